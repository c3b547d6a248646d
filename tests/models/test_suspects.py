"""Readings are set aside on physical grounds only. All series are simulated."""

import numpy as np
import pytest

from barstress.models.series.conversion import FromStrain
from barstress.models.series.method import Decision
from tests.models.signals import METHOD, TIE, noise, pulses, segments, totals

QUARTER_HOURS = np.arange(2000) * 900


def slow_gauge():
    return 0.11 + 0.015 * np.sin(QUARTER_HOURS / 86_400 * 2 * np.pi) + noise(2000)


def set_aside(seconds, values, method=METHOD):
    (segment,) = segments(seconds, values, method)
    return [] if segment.status is None else np.flatnonzero(segment.status).tolist()


@pytest.mark.parametrize(
    "fault",
    [
        [1.6],
        [0.9] * 12,
        [0.3, 1.6, 0.4],
        [1.2, 0.35, -0.4, 1.5, 0.2],
        [-0.3],
        [0.01, -0.2],
        [0.8] * 300,
    ],
)
def test_a_whole_impossible_excursion_that_comes_back_is_set_aside(fault):
    widths = slow_gauge()
    widths[700 : 700 + len(fault)] = fault
    assert set_aside(QUARTER_HOURS, widths) == list(range(700, 700 + len(fault)))
    assert totals(QUARTER_HOURS, widths).highest.value < 0.14


def test_a_fault_beside_a_dropout_of_half_a_day_is_set_aside():
    widths, seconds = slow_gauge(), QUARTER_HOURS.copy()
    widths[700:703] = 1.6
    kept = np.r_[:703, 750:2000]
    assert set_aside(seconds[kept], widths[kept]) == [700, 701, 702]


@pytest.mark.parametrize(
    "ending",
    [[1.6], [1.6] * 50, [0.9, 0.3, 0.3, 0.3], [0.45, 0.11], [0.9, 0.11, *[0.3] * 30], [-0.3] * 9],
)
def test_the_latest_a_lasting_and_a_possible_jump_count(ending):
    assert set_aside(np.arange(2000 + len(ending)) * 900, [*slow_gauge(), *ending]) == []


def test_a_false_first_reading_is_set_aside_once_the_crack_shows_an_ordinary_width():
    assert set_aside([0, 900, 1800], [1.6, 0.1, 0.1]) == []
    assert set_aside([0, 900, 1800, 2700], [1.6, 0.1, 0.1, 0.1]) == [0]
    assert set_aside([0, 900, 1800, 2700], [0.9, 0.4, 0.4, 0.4]) == []


@pytest.mark.parametrize("height", [0.02, 0.3])
@pytest.mark.parametrize("rate_hz", [1, 2, 10, 20, 25, 50, 100])
@pytest.mark.parametrize("duration_s", [0.15, 0.5, 3])
def test_no_vehicle_is_set_aside_at_any_rate(rate_hz, duration_s, height):
    seconds = np.arange(0, 900, 1 / rate_hz)
    starts = 30 * np.arange(1, 29) + np.random.default_rng(rate_hz).random(28)
    heights = np.random.default_rng(1).uniform(0.5, 1, 28) * height
    widths = 0.12 + pulses(seconds, starts, heights, duration_s) + noise(len(seconds))
    assert set_aside(seconds, widths) == []


@pytest.mark.parametrize(("rate_hz", "is_told"), [(10, False), (20, True), (100, True)])
def test_shape_tells_a_rare_spike_from_20_hz_on(rate_hz, is_told):
    seconds = np.arange(0, 600, 1 / rate_hz)
    widths = 0.12 + pulses(seconds, 30 * np.arange(1, 19), 0.04) + noise(len(seconds))
    spikes = [100 * rate_hz, 200 * rate_hz, 200 * rate_hz + 1, 301 * rate_hz]
    widths[spikes] += [0.1, -0.08, -0.08, 0.15]
    assert set_aside(seconds, widths) == (spikes if is_told else [])


def test_jumps_that_come_often_are_not_spikes():
    widths = np.full(12_000, 0.12)
    widths[300::300] = 0.18
    assert set_aside(np.arange(12_000) / 20, widths) == []


def test_a_fault_on_top_of_a_vehicle_leaves_the_vehicle():
    seconds = np.arange(0, 60, 0.1)
    widths = 0.12 + pulses(seconds, [30], 0.08, 4)
    widths[318] = 3
    assert set_aside(seconds, widths) == [318]
    assert totals(seconds, widths).highest.value == pytest.approx(0.2)


def test_a_smooth_excursion_past_one_and_a_half_fy_goes_with_its_rise_and_fall():
    seconds = np.arange(0, 200, 0.02)
    widths = 0.12 + pulses(seconds, [100], 1.0, 4)
    assert totals(seconds, widths).highest.value <= 0.14


def test_a_strain_that_would_not_spring_back_is_set_aside():
    conversion = FromStrain(tie=TIE, initial_stress_mpa=100, hardening_modulus_mpa=1000)
    method = METHOD.model_copy(update={"conversion": conversion, "gate": 25})
    strains = np.full(50, 100.0)
    strains[[10, 20, 30]] = 3400, 3200, -9000
    assert set_aside(np.arange(50), strains, method) == [10, 30]


def test_a_person_keeps_a_whole_excursion_and_the_later_decision_holds():
    widths = slow_gauge()
    widths[700:703] = 0.4, 1.6, 0.4
    keep = Decision(701 * 900 * 10**9, 701 * 900 * 10**9, excludes=False)
    exclude = Decision(690 * 900 * 10**9, 709 * 900 * 10**9, excludes=True)

    def after(*decisions):
        result = totals(QUARTER_HOURS, widths, METHOD.model_copy(update={"decisions": decisions}))
        return result.samples, result.suspect.samples, result.excluded, result.highest.value > 1

    assert after() == (2000, 3, 0, False)
    assert after(keep) == (2000, 0, 0, True)
    assert after(keep, exclude) == (2000, 0, 20, False)
    assert after(exclude, keep) == (2000, 0, 19, True)


@pytest.mark.parametrize("rate_hz", [20, 50, 100])
def test_ragged_bursts_are_set_aside_and_hide_no_spike(rate_hz):
    seconds = np.arange(0, 600, 1 / rate_hz)
    widths = 0.08 + pulses(seconds, 30 * np.arange(1, 19), 0.04) + noise(len(seconds))
    starts = rate_hz * np.array([100, 200, 280, 400])
    for start in starts:
        widths[start : start + 7] += [0.12, 0.1, 0.24, 0.13, 0.23, 0.16, 0.11]
    widths[500 * rate_hz] += 0.08
    assert set_aside(seconds, widths) == [*(starts[:, None] + np.arange(7)).ravel(), 500 * rate_hz]


@pytest.mark.parametrize("rate_hz", [20, 25, 50, 100])
@pytest.mark.parametrize("lorries", [4, 8, 28])
def test_no_lorry_on_a_short_slab_is_taken_for_a_burst(rate_hz, lorries):
    seconds, random = np.arange(0, 900, 1 / rate_hz), np.random.default_rng([rate_hz, lorries])
    starts = 30 * np.arange(1, lorries + 1) + random.random(lorries)
    axles = (starts[:, None] + np.array([0, 3.6, 8.8, 10.1, 11.4]) / 23).ravel()
    heights = (random.uniform(0.02, 0.06, (lorries, 1)) * [0.6, 1, 0.8, 0.8, 0.8]).ravel()
    widths = 0.12 + pulses(seconds, axles, heights, 0.22) + noise(len(seconds), 0.0005)
    assert set_aside(seconds, widths) == []


def test_a_spike_is_found_beside_a_dropout_and_beside_greater_faults():
    seconds, widths = np.arange(6000) / 20, 0.08 + noise(6000)
    for start in (500, 1500, 2500):
        widths[start : start + 3] = 0.5, 1.2, 3
    widths[[4000, 5000]] += 0.08
    kept = np.r_[:4001, 4006:6000]
    assert set_aside(seconds[kept], widths[kept])[9:] == [4000, 4995]


@pytest.mark.parametrize(
    ("burst", "is_fault"),
    [
        ([0.21, 0.12], True),
        ([0.07, 0.11, 0.06, 0.04], True),
        ([0.1, 0.09, 0.14, 0.15, 0.17, 0.12, 0.08], True),
        # A fast and heavy axle.
        (0.2 * np.sin(np.pi * np.arange(1, 7) / 7), False),
    ],
)
@pytest.mark.parametrize("crossing_s", [0.3, 3])
def test_a_steep_burst_is_a_fault_only_where_vehicles_take_long(burst, is_fault, crossing_s):
    seconds = np.arange(0, 600, 0.05)
    widths = 0.08 + pulses(seconds, 30.02 * np.arange(1, 19), 0.03, crossing_s) + noise(12_000)
    widths[2000 : 2000 + len(burst)] += burst
    expected = list(range(2000, 2000 + len(burst))) if is_fault and crossing_s == 3 else []
    assert set_aside(seconds, widths) == expected


def test_a_dropout_after_a_long_burst_does_not_hide_it():
    widths = 0.08 + noise(6000)
    widths[3000:3012] += np.resize([0.1, 0.25], 12)
    kept = np.r_[:3012, 3017:6000]
    assert set_aside(kept / 20, widths[kept]) == list(range(3000, 3012))


@pytest.mark.parametrize("place", [1500, 1999])
@pytest.mark.parametrize("crossing_s", [0.3, 3])
def test_a_spike_is_found_at_either_end_of_a_recording(place, crossing_s):
    seconds = (600 * np.arange(8)[:, None] + np.arange(500) / 50).ravel()
    widths = 0.08 + pulses(seconds, 600 * np.arange(8) + 3, 0.03, crossing_s) + noise(4000)
    widths[place] += 0.15
    assert set_aside(seconds, widths) == ([place] if crossing_s == 3 else [])


def test_a_recording_that_begins_or_ends_under_a_vehicle_keeps_it():
    seconds = (600 * np.arange(8)[:, None] + np.arange(500) / 50).ravel()
    starts = [*(600 * np.arange(8) + 3), 1198.5, 1808.5]
    widths = 0.08 + pulses(seconds, starts, [0.03] * 8 + [0.15] * 2, 3) + noise(4000)
    assert set_aside(seconds, widths) == []


def test_a_burst_that_outlasts_a_gap_between_recordings_is_one_fault():
    seconds = (600 * np.arange(8)[:, None] + np.arange(500) / 100).ravel()
    widths = 0.05 + noise(4000)
    widths[1497:1503] += 0.2, 0.09, 0.09, 0.16, 0.18, 0.28
    assert set_aside(seconds, widths) == list(range(1497, 1503))


@pytest.mark.parametrize(("rate_hz", "is_told"), [(20, False), (50, True)])
def test_a_jump_that_does_not_go_on_is_no_rise_even_without_other_vehicles(rate_hz, is_told):
    widths = 0.08 + noise(3000)
    widths[1000:1008] += 0.14, 0.15, 0.19, 0.22, 0.24, 0.17, 0.13, 0.09
    expected = list(range(1000, 1008)) if is_told else []
    assert set_aside(np.arange(3000) / rate_hz, widths) == expected


@pytest.mark.parametrize("rate_hz", [20, 25, 50, 100])
@pytest.mark.parametrize("crossing_s", [0.3, 0.45, 0.6])
def test_one_fast_and_heavy_axle_among_slow_lorries_counts_at_any_phase(rate_hz, crossing_s):
    seconds = np.arange(0, 300, 1 / rate_hz)
    calm = 0.08 + pulses(seconds, 30 * np.arange(1, 9), 0.03, 3) + noise(len(seconds))
    for phase in np.linspace(0, 1 / rate_hz, 12):
        assert set_aside(seconds, calm + pulses(seconds, [100 + phase], 0.15, crossing_s)) == []


def test_a_clock_that_jitters_hides_no_burst():
    seconds = np.resize([0.047, 0.053], 3000).cumsum()
    widths = 0.08 + noise(3000)
    widths[1000:1010] += np.resize([0.1, 0.25], 10)
    assert set_aside(seconds, widths) == list(range(1000, 1010))
