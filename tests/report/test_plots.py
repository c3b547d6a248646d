from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from barstress.flows.assess.decisions import decide
from barstress.flows.report import drawing, wording
from barstress.flows.report.content import gather
from barstress.flows.report.crack_plots import crack_plots
from barstress.flows.workspace import Workspace
from tests.sites import SITE, START, table, viewing


@pytest.fixture
def plots(local_bridge, monkeypatch):
    """The axes of C1's width and stress."""
    monkeypatch.setattr(drawing, "to_svg", lambda figure, _: figure)

    def draw():
        local_bridge.run()
        with viewing(local_bridge) as (session, _):
            (crack,) = gather(session, "bridge", 1).cracks
        return crack_plots(crack, ZoneInfo("UTC")).axes[:2]

    return draw


def in_bursts(starts, length):
    widths = [0.1 + number % 7 / 200 for number in range(length)]
    parts = [table(widths, first_row=start) for start in starts]
    return parts[0] + "".join(part.partition("\n")[2] for part in parts[1:])


def marks(axes, marker):
    return [y for line in axes.lines if line.get_marker() == marker for y in line.get_ydata()]


@pytest.mark.parametrize(("bursts", "length"), [(3, 20), (3, 2000), (150, 20), (700, 8)])
def test_no_line_crosses_a_gap_however_many_there_are(local_bridge, plots, bursts, length):
    local_bridge.put("a.csv", in_bursts(range(0, bursts * 3 * length, 3 * length), length))
    width, stress = plots()
    for axes in (width, stress):
        x, y = axes.lines[0].get_data()
        seconds = np.where(np.isnan(y), np.nan, x * 86_400 - START.timestamp())
        steps = np.diff((seconds + 0.5) // (3 * length))
        assert not steps[~np.isnan(steps)].any()
        assert np.nanmax(seconds) > 0.98 * (bursts - 1) * 3 * length
    assert np.nanmax(width.lines[0].get_ydata()) == pytest.approx(0.13)
    assert np.isfinite(np.diff(width.lines[0].get_ydata())).any()


def test_the_wait_for_a_lorry_is_no_outage_but_a_long_silence_is(local_bridge, plots):
    local_bridge.put("a.csv", in_bursts([0, 600, 1200, 20_000, 20_600], 20))
    assert len(plots()[0].collections[0].get_paths()) == 4
    local_bridge.describe(SITE + 'recording = "triggered"\nsilent_after_s = 7200\n')
    (outage,) = plots()[0].collections[0].get_paths()
    assert np.ptp(outage.vertices[:, 0]) * 86_400 == pytest.approx(20_000 - 1219, abs=1)


def test_a_spike_is_marked_as_what_it_is_and_flattens_nothing(local_bridge, plots):
    local_bridge.put("a.csv", table([*[0.1, 0.12] * 50, 5, *[0.1, 0.12] * 50]))
    spike = (START + timedelta(seconds=100),) * 2
    for action, marker in ((None, "x"), ("keep", "^"), ("exclude", "+")):
        if action:
            with Workspace.open(local_bridge.settings) as workspace:
                decide(workspace, "bridge", "C1", action, spike, "checked", "inspector")
        width, stress = plots()
        assert width.get_ylim()[1] < 0.4
        assert stress.get_ylim()[1] < 600
        assert {each: marks(width, each) for each in "x^+" if marks(width, each)} == {
            marker: [width.get_ylim()[1]]
        }
        assert ("5.000" in [text.get_text() for text in width.texts]) == (action == "keep")


def test_rounding_never_turns_an_excess_into_the_limit_itself():
    shown = [wording.percent(share).split()[0] for share in (0.996, 1, 1.004)]
    assert shown == ["99", "100", "101"]


def test_small_and_large_numbers_keep_their_digits():
    shown = [wording.digits(value, 2) for value in (0, 0.0123, 1234, 9.96e-9)]
    assert shown == ["0", "0.012", "1,200", "1.0×10⁻⁸"]


def test_a_fixed_offset_is_written_with_its_usual_sign():
    zone = ZoneInfo("Etc/GMT-1")
    assert wording.zone_name(zone) == "UTC+1"
    assert wording.moment(datetime.fromisoformat("2026-07-01T12:00Z"), zone).endswith(
        "13:00:00 UTC+01"
    )


def test_a_time_axis_has_a_few_ticks_at_the_local_times_they_name_over_any_span():
    zone, first = ZoneInfo("Asia/Kolkata"), START.timestamp() / 86_400
    axes = drawing.panel(drawing.new_figure(2), 0, 1, 0.2, 1)
    for span_s in [0, *np.geomspace(1e-3, 200 * 3.2e7, 100)]:
        drawing.time_axis(axes, first, first + span_s / 86_400, zone, 3.5)
        low, high = axes.get_xlim()
        shown = [tick for tick in axes.get_xticklabels() if low <= tick.get_position()[0] <= high]
        assert 1 <= len(shown) <= 4
        for tick in shown:
            time = datetime.fromtimestamp(round(tick.get_position()[0] * 86_400), zone)
            assert tick.get_text() in f"{time:%Y-%m %d %b %H:%M:%S}"
