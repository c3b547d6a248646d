"""Growth and steps, on simulated gauges whose truth is known."""

import numpy as np
import pytest

from barstress.models.series.growth.gauge import gauge_growth, whole_curves
from barstress.models.series.growth.outcome import DAY_NS, HOUR_NS, Hourly
from barstress.models.series.growth.robust import hourly_medians
from barstress.models.series.growth.visits import visit_growth
from benchmarks.validation.growth import Outcome, try_crack
from benchmarks.validation.growth_gauges import START_NS, simulate


def day_ns(gauge, day):
    return gauge.start_ns + int(day * DAY_NS)


def step_days(gauge, growth):
    return [(step.time_ns - gauge.start_ns) / DAY_NS for step in growth.steps]


def plain_weather(days, first_day=0):
    """Seasons and days with no spells, and a crack that follows them at once."""
    hours = np.arange(24 * first_day, 24 * (first_day + days))
    celsius = 10 - 10 * np.cos(2 * np.pi * hours / 8766) + 3 * np.sin(2 * np.pi * hours / 24)
    width_mm = 0.24 - 0.004 * celsius + np.random.default_rng(1).normal(0, 0.001, len(hours))
    return START_NS + hours * HOUR_NS, width_mm, celsius


@pytest.mark.parametrize("with_temperature", [True, False])
def test_a_part_of_the_trial(with_temperature):
    outcomes = [try_crack(seed, with_temperature, (2, 5, 9, 15)) for seed in range(20_000, 20_012)]
    counts = Outcome(*np.sum(outcomes, axis=0))
    assert counts.alert_in_any_month <= 1
    assert min(counts.rate_found, counts.step_found) >= 10
    assert min(counts.interval_holds_dormant, counts.interval_holds_growth) >= 10


@pytest.mark.parametrize("with_temperature", [True, False])
def test_a_third_wider_in_a_month_is_growth_and_has_no_rate_yet(with_temperature):
    time_ns, width_mm, celsius = plain_weather(30, 180)
    width_mm += np.linspace(0, 0.31 * 0.2, len(time_ns))
    temperature = Hourly(time_ns, celsius) if with_temperature else None
    growth = gauge_growth(Hourly(time_ns, width_mm), temperature)
    assert (growth.state, growth.rate, growth.steps) == ("growing", None, ())
    assert growth.widening.size_mm == pytest.approx(0.062, abs=0.01)
    assert time_ns[24 * 13] <= growth.widening.time_ns <= time_ns[-1]


@pytest.mark.parametrize("with_temperature", [True, False])
@pytest.mark.parametrize("days", [20, 60, 120, 180])
def test_a_dormant_crack_that_opens_in_winter_is_not_growing(with_temperature, days):
    time_ns, width_mm, celsius = plain_weather(days, 200)
    temperature = Hourly(time_ns, celsius) if with_temperature else None
    growth = gauge_growth(Hourly(time_ns, width_mm), temperature)
    assert (growth.state, growth.widening, growth.steps) == ("unknown", None, ())
    assert "too short to tell" in growth.note


def test_the_temperature_does_not_soak_up_growth_that_starts_late():
    time_ns, width_mm, celsius = plain_weather(150, 200)
    added_mm = 0.1 * np.maximum(np.arange(len(time_ns)) / 24 - 90, 0) / 60
    record = Hourly(time_ns, width_mm + added_mm), Hourly(time_ns, celsius)
    growth, curves = gauge_growth(*record), whole_curves(*record)
    assert growth.widening.size_mm == pytest.approx(0.1, abs=0.01)
    assert growth.thermal_mm_per_c == pytest.approx(-0.004, rel=0.1)
    assert np.ptp(curves.trend_mm - added_mm) < 0.01
    assert np.std(curves.without_temperature_mm - curves.trend_mm) < 0.002


@pytest.mark.parametrize("size_mm", [0.05, -0.08, 3])
def test_a_step_is_dated_and_measured_and_is_no_growth(size_mm):
    gauge = simulate(1)
    stepped = gauge.plus(size_mm * (gauge.days() >= 300.5))
    growth = gauge_growth(stepped.widths, gauge.temperature)
    assert step_days(gauge, growth) == [300.5]
    assert growth.steps[0].size_mm == pytest.approx(size_mm, abs=0.006)
    assert growth.state == "steady"


@pytest.mark.parametrize("with_temperature", [True, False])
def test_what_comes_back_within_a_day_is_no_step(with_temperature):
    gauge = simulate(2, 200)
    knocked = gauge.plus(0.2 * (np.abs(gauge.days() - 100) < 0.4))
    growth = gauge_growth(knocked.widths, gauge.temperature if with_temperature else None)
    assert (growth.steps, growth.widening) == ((), None)


@pytest.mark.parametrize("with_temperature", [True, False])
@pytest.mark.parametrize("days", [0, 0.3, 20])
@pytest.mark.parametrize("day", [1, 200, 396])
def test_a_declared_break_is_neither_step_nor_growth(with_temperature, days, day):
    gauge = simulate(3, 398 + int(days))
    widths = gauge.plus(0.2 * (gauge.days() >= day)).widths
    span = day_ns(gauge, day), day_ns(gauge, day + days)
    widths = widths.where((widths.time_ns < span[0]) | (widths.time_ns >= span[1]))
    growth = gauge_growth(widths, gauge.temperature if with_temperature else None, [span])
    assert (growth.steps, growth.widening) == ((), None)


def test_a_step_on_the_day_after_an_exclusion_is_found():
    gauge = simulate(3, 120)
    stepped = gauge.plus(0.06 * (gauge.days() >= 61)).widths
    growth = gauge_growth(stepped, gauge.temperature, [(day_ns(gauge, 59.9), day_ns(gauge, 60))])
    assert step_days(gauge, growth) == [61]


def test_many_excluded_spans_do_not_hide_growth():
    gauge = simulate(4)
    breaks = [(day_ns(gauge, day), day_ns(gauge, day + 0.1)) for day in range(5, 730, 7)]
    growing = gauge.plus(0.05 * gauge.days() / 365.25)
    growth = gauge_growth(growing.widths, gauge.temperature, breaks)
    assert growth.rate.mm_per_year == pytest.approx(0.05, rel=0.2)


@pytest.mark.parametrize("reading_c", [-185, 0, 21.5])
def test_a_thermometer_that_fails_for_good_hides_no_step_and_makes_none(reading_c):
    gauge = simulate(5)
    time_ns, celsius = gauge.temperature
    failing = Hourly(time_ns, np.where(time_ns > day_ns(gauge, 500), reading_c, celsius))
    growth = gauge_growth(gauge.plus(0.08 * (gauge.days() >= 600)).widths, failing)
    assert step_days(gauge, growth) == [600]
    assert growth.widening is None
    assert growth.thermal_mm_per_c == pytest.approx(gauge.thermal_mm_per_c, rel=0.2)
    assert "no usable temperature" in growth.note


@pytest.mark.parametrize("kept", ["daily", "weekly", "triggered"])
def test_readings_of_some_hours_only_give_the_rate(kept):
    gauge = simulate(6)
    widths = gauge.plus(0.08 * gauge.days() / 365.25).widths
    hour = widths.time_ns // HOUR_NS
    by_chance = (np.random.default_rng(0).random(len(hour)) < 0.2) & (hour % 24 > 6)
    keep = {"daily": hour % 24 == 9, "weekly": hour % 168 == 9, "triggered": by_chance}[kept]
    growth = gauge_growth(widths.where(keep), gauge.temperature)
    assert (growth.state, growth.steps) == ("growing", ())
    assert growth.rate.mm_per_year == pytest.approx(0.08, rel=0.2)


def test_steps_of_years_ago_are_kept_and_counted_once():
    gauge, days = simulate(7, 6 * 365), [100, 365, 1095, 2100]
    stepped = gauge.plus(0.06 * np.searchsorted(days, gauge.days(), "right"))
    growth = gauge_growth(stepped.widths, gauge.temperature)
    assert step_days(gauge, growth) == pytest.approx(days, abs=1)
    assert np.isfinite(whole_curves(stepped.widths).trend_mm).all()


@pytest.mark.parametrize("seed", range(40))
def test_any_record_gives_finite_numbers(seed):
    """Few, bunched, constant or wild readings, with breaks anywhere."""
    random = np.random.default_rng(seed)

    def series(spreads):
        gaps = random.choice([1, 5, 24, 700, 20_000], random.choice([0, 7, 9, 40, 400]), p=shares)
        values = random.choice(spreads) * random.standard_t(2, len(gaps))
        return Hourly(START_NS + np.cumsum(gaps) * HOUR_NS, values.round(random.integers(1, 4)))

    shares = random.dirichlet([1, 1, 2, 0.2, 0.02])
    widths, temperature = series([0, 0.002, 0.03, 5]), series([0, 5, 100])
    breaks = [(t, t + random.integers(99) * HOUR_NS) for t in widths.time_ns[:: seed + 1][:20]]
    with np.errstate(all="raise", under="ignore"):
        growth = gauge_growth(widths, temperature, breaks * (seed % 2))
        curves = whole_curves(widths, temperature, breaks * (seed % 2))
    assert np.isfinite([growth.thermal_mm_per_c or 0, *(growth.rate or ())]).all()
    assert growth.note and len(curves.trend_mm) == len(widths.time_ns)


def test_hourly_medians_skip_what_is_missing():
    time_ns = np.array([5, 10, 20, 30, HOUR_NS + 1])
    hours = hourly_medians(time_ns, np.array([1, np.nan, 9, 2, 4.0]))
    assert (hours.time_ns.tolist(), hours.values.tolist()) == ([5, HOUR_NS + 1], [2, 4])


def yearly(*widths_mm, **more):
    time_ns = START_NS + 365 * DAY_NS * np.arange(len(widths_mm))
    return visit_growth(time_ns, np.array(widths_mm), **more)


def test_one_division_either_way_is_never_growth():
    random = np.random.default_rng(0)
    for _ in range(400):
        widths_mm = 0.05 * (random.integers(2, 12) + random.integers(-1, 2, random.integers(2, 9)))
        assert yearly(*widths_mm).state == "steady"


def test_more_than_two_divisions_is_growth_dated_by_the_visit_that_showed_it():
    growth = yearly(0.2, 0.25, 0.3, 0.35, 0.4)
    assert growth.widening == pytest.approx(
        (0.2, 0.1, START_NS, START_NS + 3 * 365 * DAY_NS), 1e-12
    )
    assert growth.rate.mm_per_year == pytest.approx(0.05, rel=0.01)
    assert 0 < growth.rate.low_mm_per_year < 0.05 < growth.rate.high_mm_per_year


def test_visits_before_a_rezero_are_not_compared_and_one_visit_cannot_tell():
    assert yearly(0.1, 0.4, 0.4, rezeros_ns=[START_NS + DAY_NS]).state == "steady"
    assert yearly(0.3).state == yearly().state == "unknown"


@pytest.mark.parametrize("seed", [10_010, 10_021, 10_162, 10_171])
def test_a_thermometer_that_sticks_for_hours_beside_an_outage_makes_no_step(seed):
    gauge = simulate(seed)
    assert gauge_growth(gauge.widths, gauge.temperature).steps == ()
