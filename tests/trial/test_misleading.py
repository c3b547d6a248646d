"""Faults of gauges and loggers that would hide a heavy load, or invent one."""

import numpy as np
import pytest

from tests.trial.recordings import humps, lorries

TIMES, WIDTHS = lorries()
NOISE = np.random.default_rng(5).normal(0, 0.0002, len(TIMES))
# One lorry gives over 110 MPa.
HEAVY = WIDTHS + humps(TIMES, [100], 0.06)


@pytest.mark.parametrize(
    ("widths", "keys"),
    [
        pytest.param(np.where(TIMES > 190, 12, WIDTHS), "", id="opens past the valid range"),
        pytest.param(HEAVY, "channels.C1.valid_range_mm = [0, 0.16]", id="peak out of range"),
        pytest.param(np.where(HEAVY > 0.16, np.nan, HEAVY), "", id="peak not recorded"),
        pytest.param(np.minimum(lorries(height_mm=0.08)[1] + NOISE, 0.15), "", id="saturates"),
        pytest.param(
            np.repeat(0.12 + (NOISE + humps(TIMES, np.arange(25) * 8.13 + 3, 0.03, 1.2))[::20], 20),
            "",
            id="each value held for a second",
        ),
    ],
)
def test_a_gauge_that_misses_the_peak_does_not_pass(campaign, widths, keys):
    # A logger that saturates, or holds a value, repeats it exactly.
    campaign.gauge_noise_mm = 0
    assert campaign.record(TIMES, widths, keys=keys).run().verdict != "within_limits"


def test_a_large_gate_hides_no_lorry(campaign):
    campaign.more = "[fatigue]\ngate_mm = 0.1"
    assert campaign.record(TIMES, HEAVY).run().verdict == "exceeded"


def test_a_lorry_still_counts_with_a_false_reading_on_it(campaign):
    seen = campaign.record(TIMES, HEAVY + 2 * (np.abs(TIMES - 99.7) < 0.01)).run()
    assert (seen.verdict, seen.row.suspect) == ("exceeded", 1)


def test_a_bound_without_an_upper_end_at_the_latest_visit_does_not_pass(campaign):
    campaign.record(TIMES, WIDTHS + 0.08).visit("date,crack,width [mm]\n2025-06-20,C1,>0.2\n")
    assert campaign.run().verdict != "within_limits"


@pytest.mark.parametrize(
    "widths",
    [np.where(TIMES >= 96, WIDTHS - 0.12, WIDTHS), np.append(1.5, WIDTHS[1:])],
    ids=["set to zero unannounced", "false at power-up"],
)
def test_a_jump_that_no_load_can_cause_neither_passes_nor_is_critical(campaign, widths):
    seen = campaign.record(TIMES, widths).run()
    assert seen.verdict != "within_limits" and not seen.critical
