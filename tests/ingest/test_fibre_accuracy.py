"""Accuracy on simulated fibre. `python -m tests.ingest.test_fibre_accuracy` prints the figures."""

import numpy as np
import pytest

from barstress.ingest.fibre.setup import FibreSetup
from barstress.models.bond.fibre import stress_from_strain
from tests.ingest.simulated_fibre import (
    BAR,
    CONCRETE,
    CRACKS_MM,
    PITCHES_MM,
    SHAPES,
    TIE,
    bar_strain,
    concrete_strain,
    damaged,
    gauges,
    measure,
)

GATE_MICROSTRAIN = 25
OFF_PEAK_MM = np.add(CRACKS_MM, [3, -4, 0, 2])
each_pitch = pytest.mark.parametrize("pitch_mm", PITCHES_MM)
each_shape = pytest.mark.parametrize("shape", SHAPES)


def smoothed_tip(shape):
    """The true strain, averaged over two diameters around the crack."""
    return bar_strain(CRACKS_MM[0] + np.linspace(-16, 16, 3201), shape).mean()


def errors(setup, shape, pitch_mm, scans, half_mm=20):
    """Relative on a bar, in mm on concrete."""
    x, rng = gauges(pitch_mm), np.random.default_rng(7)
    profile = bar_strain(x, shape) if setup is BAR else concrete_strain(x, shape, half_mm=half_mm)
    values = measure(x, damaged(rng, profile, scans), setup, OFF_PEAK_MM).values
    return values / smoothed_tip(shape) - 1 if setup is BAR else values - 0.3


def with_one_anomaly(x, profile, spread_mm, scans=600):
    rng = np.random.default_rng(8)
    strain = np.tile(profile + rng.normal(0, 5, len(x)), (scans + 1, 1))
    gauge = np.searchsorted(x, 450 + rng.uniform(-spread_mm, spread_mm, scans))
    size = rng.choice([-1, 1], scans) * 10 ** rng.uniform(1.3, 4.1, scans)
    strain[np.arange(1, scans + 1), gauge] += size
    return strain


@each_pitch
@each_shape
def test_bar_stress_is_within_2_percent_of_the_two_diameter_mean(shape, pitch_mm):
    assert np.abs(errors(BAR, shape, pitch_mm, 200)).max() < 0.02


def test_smoothing_takes_twice_the_bond_stress_off_a_pointed_peak():
    x = gauges(0.65)
    strain = 5 * (300 - 4 * 6 / 16 * np.abs(x - 455).clip(0, 150))
    for setup, loss_mpa in ((BAR, 12), (FibreSetup(smoothing_mm=8), 3)):
        stress_mpa = stress_from_strain(measure(x, strain, setup, [455]).values, TIE)
        assert stress_mpa == pytest.approx(300 - loss_mpa, abs=0.05)


@pytest.mark.parametrize("pitch_mm", PITCHES_MM[:3])
@each_shape
def test_width_is_within_a_hundredth_mm_on_peaks_of_15_gauges_or_more(shape, pitch_mm):
    assert (np.abs(errors(CONCRETE, shape, pitch_mm, 250)) < 0.01).mean() > 0.995


@each_pitch
@each_shape
def test_one_damaged_gauge_on_a_bar_is_no_cycle(shape, pitch_mm):
    x = gauges(pitch_mm)
    values = measure(x, with_one_anomaly(x, bar_strain(x, shape), 30), BAR, [450]).values
    assert np.ptp(values) < GATE_MICROSTRAIN


@pytest.mark.parametrize("pitch_mm", PITCHES_MM[:2])
@each_shape
def test_one_damaged_gauge_on_concrete_is_no_cycle(shape, pitch_mm):
    x = gauges(pitch_mm)
    strain = with_one_anomaly(x, concrete_strain(x, shape, half_mm=20), 60)
    assert np.ptp(measure(x, strain, CONCRETE, [450]).values) < 0.005


@each_pitch
@pytest.mark.parametrize(
    "fault", [[3000], [np.nan, -2091], [900, np.nan, 900], [4000, 4000], [-800, 5000, 2500]]
)
def test_anomalies_in_runs_beside_dropouts_and_at_the_ends_leave_no_trace(pitch_mm, fault):
    x = gauges(pitch_mm, 400)
    strain = np.full((3, len(x)), 500.0)
    middle = len(x) // 2
    strain[0, middle : middle + len(fault)] += fault
    strain[1, 0] += fault[-1]
    strain[2, -1] += fault[-1]
    assert (measure(x, strain, BAR, [x[0] + 5, x[middle], x[-1] - 5]).values == 500).all()
    widths_mm = measure(x, strain, CONCRETE, [80, x[middle] - 30, 320]).values
    assert (widths_mm == 0).all()


@each_pitch
def test_a_long_run_of_false_readings_gives_no_value(pitch_mm):
    x = gauges(pitch_mm)
    strain = bar_strain(x) + 3000 * (np.abs(x - 450) < 16)
    assert np.isnan(measure(x, strain, BAR, [450]).values).all()


@pytest.mark.parametrize(
    ("pitch_mm", "lost"), [(0.65, 1), (0.65, 12), (1.3, 6), (2.6, 3), (5.2, 1)]
)
@each_shape
def test_a_dropout_on_the_tip_is_rebuilt(shape, pitch_mm, lost):
    x = gauges(pitch_mm)
    hole = np.argsort(np.abs(x - 450))[:lost]
    on_bar, on_concrete = bar_strain(x, shape), concrete_strain(x, shape, half_mm=15)
    on_bar[hole] = on_concrete[hole] = np.nan
    assert measure(x, on_bar, BAR, [450]).values == pytest.approx(smoothed_tip(shape), rel=0.003)
    assert measure(x, on_concrete, CONCRETE, [450]).values == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("pitch_mm", PITCHES_MM[:3])
@each_shape
def test_a_narrow_peak_on_concrete_is_not_masked(shape, pitch_mm):
    x = gauges(pitch_mm)
    for offset_mm in np.linspace(0, pitch_mm, 8):
        place = [450 + offset_mm]
        strain = concrete_strain(x, shape, 0.1, place, half_mm=max(2, 1.2 * pitch_mm), own=0)
        area_mm = strain.sum() * pitch_mm / 1e6
        assert measure(x, strain, CONCRETE, place).values == pytest.approx(area_mm, abs=0.001)


def test_a_lone_spike_on_a_crack_in_concrete_is_neither_a_width_nor_zero():
    x = gauges(5.2)
    strain = np.where(np.abs(x - 450) < 2.6, 9000.0, 0)
    assert np.isnan(measure(x, strain, CONCRETE, [450]).values).all()


@each_pitch
def test_the_steep_peak_of_a_yielding_bar_is_kept(pitch_mm):
    x = gauges(pitch_mm)
    stress_mpa = 530 - 1.5 * np.abs(x - 450).clip(0, 200)
    strain = np.where(stress_mpa > 500, 2500 + (stress_mpa - 500) / 850e-6, stress_mpa * 5)
    measured_mpa = stress_from_strain(measure(x, strain, BAR, [450]).values, TIE)
    assert measured_mpa == pytest.approx(518, abs=1)


@pytest.mark.parametrize("pitch_mm", PITCHES_MM)
@pytest.mark.parametrize("initial_mpa", [0, 200])
@pytest.mark.parametrize("plastic_mm", [6, 10, 20])
def test_one_scan_with_a_short_plastic_zone_shows_yield(pitch_mm, initial_mpa, plastic_mm):
    x = gauges(pitch_mm)
    elastic = 2480 - 7 * np.abs(x - 450).clip(0, 200)
    overload = np.where(np.abs(x - 450) < plastic_mm / 2, 15_000, elastic)
    scans = np.array([elastic / 2, overload, elastic / 2]) - 5 * initial_mpa
    setup = BAR.model_copy(update={"initial_stress_mpa": initial_mpa})
    quiet, peak, _ = measure(x, scans, setup, [450]).values[:, 0] + 5 * initial_mpa
    assert quiet == pytest.approx(1212, abs=5)
    assert peak == pytest.approx(overload[np.abs(x - 450) <= 16].mean(), rel=0.15)


if __name__ == "__main__":
    print("smoothing loss", {shape: f"{1 - smoothed_tip(shape) / 1500:.1%}" for shape in SHAPES})
    print("mounting, breadth, pitch: 99th percentile, worst, past the target, no value")
    for setup, half_mm, target in [(BAR, 60, 0.02)] + [(CONCRETE, h, 0.01) for h in (20, 10, 5)]:
        for pitch_mm in PITCHES_MM:
            off = np.abs([errors(setup, shape, pitch_mm, 2500, half_mm) for shape in SHAPES])
            print(
                f"{setup.mounting}, {2 * half_mm}, {pitch_mm}: {np.nanpercentile(off, 99):.4f}, "
                f"{np.nanmax(off):.4f}, {(off > target).mean():.3%}, {np.isnan(off).mean():.2%}"
            )
