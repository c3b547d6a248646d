"""The traffic range and passages, on simulated series."""

import numpy as np
import pytest
import rainflow

from barstress.models.series import values as cutting
from barstress.models.series.method import Decision
from barstress.models.series.noise import find_noise
from barstress.models.series.passages import Rest, find_passages
from barstress.models.series.swings import find_swings
from tests.models.signals import METHOD, noise, pulses, segments, totals


def greatest_change(result):
    largest = result.traffic.best_range.largest
    return largest.high - largest.low


@pytest.mark.parametrize("seed", range(40))
def test_the_swings_hold_the_greatest_change_of_any_two_readings_within_the_window(seed):
    random = np.random.default_rng(seed)
    time_ns, window_ns = random.integers(1, 12, 150).cumsum(), int(random.integers(3, 200))
    values, start = random.normal(size=150).cumsum().round(seed % 3), int(random.integers(100))
    apart = time_ns[start:, None] - time_ns
    changes = np.abs(values[start:, None] - values)[(apart > 0) & (apart <= window_ns)]
    low, high, _ = find_swings(time_ns, values, start, window_ns)
    assert (values[high] - values[low]).max() == changes.max()
    assert (np.abs(time_ns[high] - time_ns[low]) <= window_ns).all()


def test_the_heaviest_lorry_is_not_lost_in_the_days_longest_cycle():
    seconds = np.arange(0, 86_400, 0.5)
    day = 0.15 + 0.04 * np.sin(2 * np.pi * seconds / 86_400)
    result = totals(seconds, day + pulses(seconds, [21_600, 50_000], [0.06, 0.02]))
    assert greatest_change(result) == pytest.approx(0.06, abs=1e-3)
    assert result.traffic.best_range.largest.time_ns == 21_601 * 10**9
    assert result.best.largest.high - result.best.largest.low == pytest.approx(0.14, abs=1e-3)
    assert (result.traffic.passages, result.traffic.best_range.over_limit) == (2, 1)


def test_readings_further_apart_than_the_window_have_no_traffic_range():
    assert totals([0, 900, 1800], [0.1, 0.2, 0.1]).traffic.best_range.largest is None


@pytest.mark.parametrize(
    "change",
    [{"rezeros_ns": (50 * 10**9,)}, {"decisions": (Decision(45 * 10**9, 55 * 10**9, True),)}],
)
def test_a_step_across_a_rezero_or_an_excluded_span_is_no_traffic(change):
    seconds = np.arange(100)
    widths = np.where(seconds < 50, 0.1, 0.2)
    assert greatest_change(totals(seconds, widths)) == pytest.approx(0.1)
    result = totals(seconds, widths, METHOD.model_copy(update=change))
    assert (greatest_change(result), result.traffic.passages) == (0, 0)


@pytest.mark.parametrize("rate_hz", [2, 20, 100])
@pytest.mark.parametrize("sigma", [0, 0.001, 0.0035])
@pytest.mark.parametrize("sign", [1, -1])
def test_each_vehicle_is_one_passage_whatever_the_noise_and_the_drift(rate_hz, sigma, sign):
    seconds = np.arange(0, 1200, 1 / rate_hz)
    heights = sign * np.random.default_rng(1).uniform(0.04, 0.06, 29)
    widths = 0.15 + seconds * 2e-5 + pulses(seconds, np.arange(1, 30) * 40, heights)
    assert totals(seconds, widths + noise(len(seconds), sigma)).traffic.passages == 29


def test_a_train_is_one_passage_with_the_damage_of_all_its_bogies():
    seconds = np.arange(0, 100, 0.01)
    one, train = (
        totals(seconds, 0.1 + pulses(seconds, 10 + 1.2 * np.arange(bogies), 0.04, 0.4))
        for bogies in (1, 30)
    )
    assert (one.traffic.passages, train.traffic.passages) == (1, 1)
    assert train.traffic.best.cycles == 30
    assert train.traffic.best.damage == pytest.approx(train.best.damage, rel=0.02)


@pytest.mark.parametrize("seed", range(10))
def test_a_passages_cycles_are_the_rainflow_count_of_its_closed_loop(seed):
    widths = (
        np.concatenate([[0] * 3, np.random.default_rng(seed).integers(2, 10, 30), [0] * 3]) * 1.0
    )
    found, _ = find_passages(np.arange(36) * 10**9, widths, Rest(), 0.5, 300 * 10**9, True)
    ranges, counts = np.unique(found.cycle_high - found.cycle_low, return_counts=True)
    assert list(zip(ranges, counts, strict=True)) == rainflow.count_cycles(widths)


@pytest.mark.parametrize("before_s", [0, 0.3, 2])
def test_triggered_records_are_passages_with_or_without_readings_before_the_trigger(before_s):
    seconds = np.concatenate([600 * n + np.arange(0.2 - before_s, 6, 0.02) for n in range(1, 26)])
    widths = 0.15 + 0.03 * np.sin(seconds / 3000) + pulses(seconds, 600 * np.arange(1, 26), 0.04)
    (segment,) = segments(seconds, widths)
    assert segment.totals.traffic.passages == 25
    assert segment.passages.high - segment.passages.low == pytest.approx(0.04, abs=2e-4)
    assert np.abs(segment.hours.resting - 0.15).max() < 0.031


def test_a_jump_that_stays_is_a_traffic_range_and_no_passage():
    seconds = np.arange(0, 2000, 0.2)
    result = totals(seconds, np.where(seconds < 500, 0.1, 0.2) + pulses(seconds, [1500], 0.03))
    assert (result.traffic.passages, result.traffic.best_range.over_limit) == (1, 1)


def test_a_coarse_gauge_that_flickers_sees_no_traffic():
    widths = (0.155 + noise(5000, 0.001)).round(2)
    assert totals(np.arange(5000), widths).traffic.passages == 0


@pytest.mark.parametrize(
    ("rate_hz", "duration_s", "is_too_slow"),
    [
        (1, 0.8, True),
        (1, 2.3, True),
        (5, 0.4, True),
        (5, 4, False),
        (1, 20, False),
        (100, 0.4, False),
    ],
)
def test_the_sampling_rate_is_judged_from_the_signal(rate_hz, duration_s, is_too_slow):
    seconds = np.arange(0, 1500, 1 / rate_hz)
    starts = 50 * np.arange(1, 29) + np.random.default_rng(2).random(28)
    widths = 0.15 + pulses(seconds, starts, 0.03, duration_s) + noise(len(seconds), 0.0005)
    assert totals(seconds, widths).traffic.is_undersampled == is_too_slow


@pytest.mark.parametrize("length", [97, 400, 1013])
def test_cutting_a_series_into_segments_loses_no_passage_range_or_suspect(monkeypatch, length):
    seconds = np.arange(0, 600, 0.05)
    heights = np.random.default_rng(3).uniform(0.02, 0.07, 19)
    widths = 0.12 + pulses(seconds, 30 * np.arange(1, 20), heights, 3) + noise(12_000, 0.0003)
    for start in (length - 1, 2 * length + 5, 3 * length - 2):
        widths[start : start + 3] = 2
    whole = totals(seconds, widths)
    monkeypatch.setattr(cutting, "SEGMENT_SAMPLES", length)
    cut = totals(seconds, widths)
    assert (whole.traffic.passages, whole.suspect.samples, whole.suspect.excursions) == (19, 9, 3)
    assert (cut.traffic.passages, cut.suspect.samples, cut.suspect.excursions) == (19, 9, 3)
    assert cut.traffic.best_range.largest == whole.traffic.best_range.largest
    assert cut.traffic.best.damage == pytest.approx(whole.traffic.best.damage, rel=0.02)
    assert cut.best.damage == pytest.approx(whole.best.damage)
    assert (
        segments(seconds, widths, cuts=[5, 700, 701, 9000])[-1].totals
        == segments(seconds, widths)[-1].totals
    )


def lorries(rate_hz=20, height=0.07):
    seconds = np.arange(0, 900, 1 / rate_hz)
    heights = np.linspace(0.7, 1, 28) * height
    load = pulses(seconds, 30 * np.arange(1, 29) + 0.37, heights)
    return seconds, (0.12 + load + noise(len(seconds), 0.0005)).round(4)


def test_peaks_that_the_gauge_cut_off_or_lost_are_noticed():
    seconds, widths = lorries()
    assert not totals(seconds, widths).traffic.has_cut_peaks
    assert totals(seconds, np.minimum(widths, 0.15)).traffic.has_cut_peaks
    assert totals(seconds[widths < 0.15], widths[widths < 0.15]).traffic.has_cut_peaks
    dropouts = np.random.default_rng(0).random(len(seconds)) > 0.05
    assert not totals(seconds[dropouts], widths[dropouts]).traffic.has_cut_peaks


def test_repeating_each_reading_does_not_hide_slow_sampling():
    _, widths = lorries(rate_hz=1)
    assert totals(np.arange(18_000) / 20, widths.repeat(20)).traffic.is_undersampled


def test_a_large_gate_hides_no_traffic_range():
    result = totals(*lorries(), METHOD.model_copy(update={"gate": 0.1}))
    assert greatest_change(result) == pytest.approx(0.07, abs=0.004)


def test_a_fall_to_zero_that_stays_is_a_reset_gauge_and_no_traffic():
    seconds, widths = lorries(height=0.03)
    result = totals(seconds, widths - 0.12 * (seconds >= 440))
    assert result.traffic.zeroed_ns == 440 * 10**9 and greatest_change(result) < 0.035
    assert totals(seconds, widths - 0.12 * (abs(seconds - 440) < 2)).traffic.zeroed_ns is None


@pytest.mark.parametrize("sigma", [0.0004, 0.0006, 0.001, 0.002])
def test_the_noise_of_a_coarse_gauge_is_not_rounded_to_its_digit(sigma):
    widths = np.round(0.1203 + noise(5000, sigma), 3)
    assert find_noise(widths, 0.005).level == pytest.approx(widths.std(), rel=0.15)


@pytest.mark.parametrize(("closing_s", "is_reset"), [(0.01, True), (20, False)])
def test_a_narrow_crack_too_is_reset_only_if_it_falls_in_one_step(closing_s, is_reset):
    seconds = np.arange(0, 900, 0.1)
    widths = np.interp(seconds, [400, 400 + closing_s], [0.033, 0]) + noise(9000, 0.0005)
    assert (totals(seconds, widths).traffic.zeroed_ns is not None) == is_reset


def test_a_reset_is_noticed_though_most_readings_after_it_are_under_a_train():
    seconds = (200 * np.arange(6)[:, None] + np.arange(600) / 50).ravel()
    widths = 0.15 + pulses(seconds, 200 * np.arange(6) + 1, 0.03, 9) + noise(3600, 0.0005)
    widths[1800:] -= 0.15
    result = totals(seconds, widths)
    assert result.traffic.zeroed_ns == 600 * 10**9 and greatest_change(result) < 0.035
