"""Recordings that cannot show that a bar is within its limits."""

import numpy as np
import pytest

import barstress
from tests.trial.recordings import (
    DAY,
    KINDS,
    QUICK_KINDS,
    SPACING_MM,
    TIE,
    WIDTH_KINDS,
    humps,
    lorries,
    stress_mpa,
)


@pytest.mark.parametrize("kind", QUICK_KINDS)
def test_a_good_record_of_a_finished_campaign_passes(campaign, kind):
    seen = campaign.record(*lorries(), kind).run()
    assert (seen.verdict, seen.flags, seen.row.stale) == ("within_limits", [], False)
    assert (seen.row.passages, seen.result.alerts) == (25, [])


def test_the_same_record_is_stale_unless_it_has_ended(campaign):
    campaign.record(*lorries()).sources["logger"] = 'kind = "crack-width"'
    assert campaign.run().verdict == "unverified"


@pytest.mark.parametrize("kind", WIDTH_KINDS)
def test_an_instrument_zeroed_on_an_open_crack_does_not_pass(campaign, kind):
    times, widths = lorries(1, 10, 0.03, every_s=4) if kind == "field" else lorries(height_mm=0.03)
    widths += 0.35 - 0.12
    keys = 'recording = "passages"'
    seen = campaign.record(times, widths, kind, keys=keys, is_zeroed=True).run()
    assert seen.verdict == "unverified" and "initial_width_unknown" in seen.flags
    assert "initial_width_mm" in " ".join(seen.crack.reasons)

    campaign.sources["logger"] += "\nchannels.C1.initial_width_mm = 0.35"
    seen = campaign.run()
    assert seen.verdict == "exceeded" and "initial_width_unknown" not in seen.flags
    assert seen.row.stress_max_mpa == pytest.approx(stress_mpa(0.38), rel=0.02)

    campaign.sources["logger"] = campaign.sources["logger"].replace("= 0.35", "= 0")
    assert "initial_width_unknown" not in campaign.run().flags


def test_a_field_does_not_say_that_an_old_crack_has_appeared(campaign):
    campaign.record(*lorries(1, 10, 0.04, every_s=4), "field", is_zeroed=True).run()
    text = campaign.site.read_text()
    campaign.site.write_text(text.replace("position_mm = 100", "position_mm = 30"))
    output = campaign.command("run", campaign.site)
    assert "has appeared" not in output


def test_a_crack_that_rests_far_below_its_inspected_width_does_not_pass(campaign):
    times, widths = lorries()
    campaign.record(times, widths - 0.06).visit("date,crack,width [mm]\n2024-12-20,C1,0.25\n")
    seen = campaign.run()
    assert seen.verdict == "unverified" and "initial_width_unknown" in seen.flags


@pytest.mark.parametrize("kind", KINDS)
def test_seconds_without_a_vehicle_do_not_pass(campaign, kind):
    times = np.arange(30 if kind == "field" else 600) / 20
    seen = campaign.record(times, np.full(len(times), 0.12), kind).run()
    assert seen.verdict == "unverified" and "short_record" in seen.flags


@pytest.mark.parametrize(
    ("count", "recording", "is_short"),
    [(19, "continuous", True), (20, "continuous", False), (3, "passages", False)],
)
def test_twenty_passages_or_test_runs_are_enough(campaign, count, recording, is_short):
    seen = campaign.record(*lorries(count), keys=f'recording = "{recording}"').run()
    assert ("short_record" in seen.flags, seen.verdict == "unverified") == (is_short, is_short)


def test_test_runs_without_a_vehicle_do_not_pass(campaign):
    times = np.arange(600) / 20
    seen = campaign.record(times, np.full(600, 0.12), keys='recording = "passages"').run()
    assert seen.verdict == "unverified"


def trains(rate_hz):
    """Each bogie loads a short span for half a second."""
    random, times = np.random.default_rng(2), np.arange(0, 24 * 40, 1 / rate_hz)
    bogies = np.arange(24)[:, None] * 40 + random.uniform(5, 15, (24, 1)) + np.arange(8) * 0.83
    heights = np.tile([0.03, 0.028, *[0.014] * 6], 24)
    return times, 0.12 + humps(times, bogies.ravel(), heights, 0.5)


@pytest.mark.parametrize("kind", QUICK_KINDS)
@pytest.mark.parametrize("rate_hz", [1, 2, 5])
def test_trains_on_a_short_span_are_undersampled_at_a_few_hertz(campaign, kind, rate_hz):
    seen = campaign.record(*trains(rate_hz), kind).run()
    assert seen.verdict == "unverified" and "undersampled" in seen.flags


def test_the_same_trains_pass_at_fifty_hertz(campaign):
    seen = campaign.record(*trains(50)).run()
    assert (seen.verdict, seen.row.passages) == ("within_limits", 24)


@pytest.mark.parametrize(("queue_mm", "verdict"), [(0.002, "within_limits"), (0.02, "unverified")])
def test_a_triggered_logger_that_sees_no_rest_in_a_jam_does_not_pass(campaign, queue_mm, verdict):
    times, widths = lorries()
    late, loaded = lorries(1, height_mm=0.028)
    times, widths = np.r_[times, late + 1200], np.r_[widths, loaded + queue_mm]
    seen = campaign.record(times, widths, keys='recording = "triggered"').run()
    assert (seen.verdict, "rest_unseen" in seen.flags) == (verdict, verdict == "unverified")


def test_a_long_span_passes_at_five_hertz(campaign):
    assert campaign.record(*lorries(25, 5, 0.02, 5, 21.13)).run().verdict == "within_limits"


@pytest.mark.parametrize("kind", ["gauge", "concrete-fibre"])
def test_widths_on_plain_bars_never_pass(campaign, kind):
    campaign.member = 'bar_type = "plain"'
    seen = campaign.record(*lorries(), kind).run()
    assert seen.verdict == "unverified" and "plain" in " ".join(seen.crack.reasons).lower()


def test_a_day_of_watching_is_enough_on_a_quiet_road(campaign):
    times = np.arange(0, 1.05 * DAY, 1.0)
    seen = campaign.record(times, 0.12 + humps(times, [3e4, 5e4, 7e4], 0.02, 16)).run()
    assert (seen.verdict, seen.row.passages) == ("within_limits", 3)


@pytest.mark.parametrize(
    ("hours", "heaviest_mm", "verdict"),
    [
        (1.2, 0.007, "within_limits"),
        # One lorry among cars, cars alone, and too brief a look at light lorries.
        (1.2, 0.02, "unverified"),
        (1.2, 0.0035, "unverified"),
        (0.5, 0.007, "unverified"),
    ],
)
def test_vehicles_under_the_gate_count_if_they_are_like_the_heaviest(
    campaign, hours, heaviest_mm, verdict
):
    times = np.arange(0, hours * 3600, 0.2)
    heights = np.r_[heaviest_mm, np.full(29, 0.0035)]
    widths = 0.12 + humps(times, np.linspace(30, times[-1] - 30, 30), heights, 6)
    seen = campaign.record(times, widths).run()
    assert (seen.verdict, seen.row.passages) == (verdict, heaviest_mm > 0.005)
    assert ("short_record" in seen.flags) == (verdict == "unverified")


@pytest.mark.parametrize(("winter_mm", "verdict"), [(0.18, "within_limits"), (0.245, "unverified")])
def test_summer_traffic_is_added_to_the_width_of_winter(campaign, winter_mm, verdict):
    hours = np.arange(-365 * 24, 0)
    seasons = 0.12 + (winter_mm - 0.12) * np.sin(np.pi * hours / len(hours)) ** 2
    campaign.record(*lorries(height_mm=0.025)).record(3600 * hours, seasons, name="slow")
    seen = campaign.run()
    assert stress_mpa(winter_mm) < 400 and not seen.critical
    assert (stress_mpa(winter_mm + 0.025) > 400) == (verdict == "unverified")
    assert (seen.verdict, "season_unseen" in seen.flags) == (verdict, verdict == "unverified")


@pytest.mark.parametrize(
    ("true_mpa", "verdict"), [(375, "within_limits"), (385, "unverified"), (405, "exceeded")]
)
def test_a_stress_within_the_models_error_of_its_limit_does_not_pass(campaign, true_mpa, verdict):
    times, widths = lorries()
    widths += barstress.width_from_stress(true_mpa, SPACING_MM, TIE) - widths.max()
    seen = campaign.record(times, widths).run()
    assert (seen.verdict, "near_limit" in seen.flags) == (verdict, verdict == "unverified")


@pytest.mark.parametrize(("limit_mm", "verdict"), [(0.15, "within_limits"), (0.143, "unverified")])
def test_a_width_within_a_gauges_error_of_its_limit_does_not_pass(campaign, limit_mm, verdict):
    campaign.more = f"[fatigue]\nwidth_limit_mm = {limit_mm}"
    assert campaign.record(*lorries()).run().verdict == verdict
