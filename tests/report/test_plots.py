from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from barstress.flows.report import drawing, wording
from barstress.flows.report.content import gather
from barstress.flows.report.crack_plots import track_plots
from barstress.flows.workspace import Workspace
from tests.sites import START, table


@pytest.mark.parametrize(("bursts", "length"), [(3, 20), (3, 2000), (150, 20), (700, 8)])
def test_no_line_crosses_a_gap_however_many_there_are(local_bridge, monkeypatch, bursts, length):
    widths = [0.1 + number % 7 / 200 for number in range(length)]
    parts = [table(widths, first_row=burst * 3 * length) for burst in range(bursts)]
    local_bridge.put("a.csv", parts[0] + "".join(part.partition("\n")[2] for part in parts[1:]))
    local_bridge.run()
    with (
        Workspace.open(local_bridge.settings) as workspace,
        workspace.database.reading() as session,
    ):
        (track,) = gather(session, "bridge", 1).cracks[0].tracks
    monkeypatch.setattr(drawing, "to_svg", lambda figure, _: figure)
    width, stress, _, _, damage = track_plots(track, True, ZoneInfo("UTC")).axes
    for axes in (width, stress, damage):
        seconds = axes.lines[0].get_xdata() * 86_400 - START.timestamp()
        steps = np.diff((seconds + 0.5) // (3 * length))
        assert not steps[~np.isnan(steps)].any()
        assert np.nanmax(seconds) > (bursts - 1) * 3 * length
    assert np.nanmax(width.lines[0].get_ydata()) == pytest.approx(0.13)
    assert np.isfinite(np.diff(width.lines[0].get_xdata())).any()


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
