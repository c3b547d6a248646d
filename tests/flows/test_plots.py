"""The lines that the page draws: breaks, outages and the S-N curve."""

from datetime import timedelta

import numpy as np
import pytest

from barstress.flows.views.cracks import pick_track
from barstress.flows.views.spectrum import spectrum
from barstress.flows.views.trace import MOST_GAPS, trace
from barstress.models.series import values
from tests.sites import SITE, START, table, traffic, viewing

TWO_DAYS_S = 2 * 86_400


def record(bridge, starts_s, length, recording=None):
    """Bursts of a reading a second."""
    bridge.describe(SITE + (f'recording = "{recording}"\n' if recording else ""))
    bursts = (table([0.1, 0.11] * (length // 2), start).partition("\n")[2] for start in starts_s)
    bridge.put("bursts.csv", "time,C1 [mm]\n" + "".join(bursts))
    bridge.run()


def view(bridge, function, **options):
    with viewing(bridge) as (session, site):
        return function(pick_track(session, site, "C1", None), **options)


def seconds(spans):
    return [tuple((time - START).total_seconds() for time in span) for span in spans]


def test_the_line_breaks_at_every_gap_however_far_it_is_thinned(bridge):
    record(bridge, range(0, 10_000, 100), 50)
    found = view(bridge, trace, max_points=20)
    expected = [(start - 51, start) for start in range(100, 10_000, 100)]
    assert found.thinned and seconds(found.outages) == seconds(found.gaps) == expected
    assert seconds(found.time[n - 1 : n + 1] for n in found.line_starts) == expected
    assert found.share_in_gaps == pytest.approx(99 * 51 / 9949)


@pytest.mark.parametrize(
    ("recording", "outages"), [("continuous", 3), ("triggered", 1), ("passages", 0)]
)
@pytest.mark.parametrize("is_outline", [False, True])
def test_only_a_silence_that_the_recording_does_not_explain_is_an_outage(
    bridge, monkeypatch, recording, outages, is_outline
):
    if is_outline:
        monkeypatch.setattr(values, "SEGMENT_SAMPLES", 64)
    record(bridge, [0, 1000, 2000, TWO_DAYS_S], 200, recording)
    found = view(bridge, trace, max_points=60)
    gaps = [(199, 1000), (1199, 2000), (2199, TWO_DAYS_S)]
    assert seconds(found.gaps) == gaps and len(found.line_starts) == 3
    assert seconds(found.outages) == gaps[len(gaps) - outages :]
    assert found.has_natural_gaps == (recording != "continuous")


def test_of_very_many_gaps_only_those_that_a_plot_can_show_are_given(bridge):
    record(bridge, [*range(0, 20 * (MOST_GAPS + 5), 20), TWO_DAYS_S], 4)
    assert [end for _, end in seconds(view(bridge, trace).gaps)] == [TWO_DAYS_S]


def test_a_span_without_readings_is_empty(bridge):
    record(bridge, [0, 1000], 10)
    found = view(
        bridge, trace, start=START + timedelta(minutes=1), end=START + timedelta(minutes=2)
    )
    assert (found.time, found.gaps, found.share_in_gaps) == ([], [], 0)


def test_the_spectrum_adds_up_and_its_curve_is_the_codes(bridge):
    bridge.put("lorries.csv", table(traffic(5) + traffic(2, height_mm=0.05), interval_s=0.2))
    (row,) = bridge.run().cracks
    found = view(bridge, spectrum)
    assert (found.counted.range_mpa[0], found.counted.cycles[-1]) == (row.range_max_mpa, row.cycles)
    assert found.counted_upper.range_mpa[0] == row.range_max_upper_mpa
    # EN 1992-1-1:2004, straight bar: 162.5 MPa at a million cycles, slopes 5 and 9, over 1.15.
    cycles, ranges = np.log([found.sn_curve.cycles, found.sn_curve.range_mpa])
    drawn = np.exp(np.interp(np.log([1e4, 1e8]), cycles, ranges))
    assert drawn == pytest.approx(162.5 / 1.15 * np.array([100 ** (1 / 5), 0.01 ** (1 / 9)]))
