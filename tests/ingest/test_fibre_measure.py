"""Measuring at cracks, on simulated fibre."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from barstress.ingest.fibre.measure import measure_scans
from barstress.ingest.fibre.profile import cleaned_strain, scan_profile
from barstress.ingest.fibre.setup import FibreSetup
from barstress.ingest.measured import CrackPlace
from barstress.ingest.readings import FileRejectedError
from tests.ingest.simulated_fibre import (
    BAR,
    CONCRETE,
    CRACKS_MM,
    SHAPES,
    TIE,
    bar_strain,
    block_of,
    concrete_strain,
    damaged,
    gauges,
    measure,
)

X = gauges(1.3)
DECLARED = [CrackPlace(place_mm) for place_mm in CRACKS_MM]
MOUNTINGS = pytest.mark.parametrize(
    ("setup", "strain_of"),
    [(BAR, bar_strain), (CONCRETE, concrete_strain)],
    ids=["bar", "concrete"],
)


def values(block, setup=BAR, reference=None, cracks=DECLARED):
    return measure_scans(block, reference or block.layout, setup, TIE, cracks).values


@MOUNTINGS
@pytest.mark.parametrize("declared", [[], [CrackPlace(452.0)]])
def test_cutting_scans_into_blocks_changes_no_bit(setup, strain_of, declared):
    rng = np.random.default_rng(1)
    stages = [strain_of(X, cracks_mm=CRACKS_MM[:count]) for count in range(5)]
    block = block_of(X, np.concatenate([damaged(rng, stage, 60) for stage in stages]))
    for finding in (True, False):
        setup = setup.model_copy(update={"find_cracks": finding})
        whole = measure_scans(block, block.layout, setup, TIE, declared)
        cracks, joined = list(declared), np.full_like(whole.values, np.nan)
        for rows in np.split(np.arange(300), [1, 2, 60, 61, 119, 250]):
            part = replace(block, time_ns=block.time_ns[rows], microstrain=block.microstrain[rows])
            measured = measure_scans(part, block.layout, setup, TIE, cracks)
            cracks += measured.new_cracks
            joined[rows, : len(cracks)] = measured.values
        assert cracks == declared + whole.new_cracks
        assert len(cracks) == (4 if finding else len(declared))
        np.testing.assert_array_equal(joined, whole.values)
        np.testing.assert_array_equal(values(block, setup, cracks=cracks), whole.values)


@MOUNTINGS
@pytest.mark.parametrize("shape", SHAPES)
def test_a_crack_is_found_when_it_opens(setup, strain_of, shape):
    rng = np.random.default_rng(2)
    stages = [strain_of(X, shape, cracks_mm=CRACKS_MM[:count]) for count in (0, 1, 4)]
    measured = measure(X, np.concatenate([damaged(rng, s, 100) for s in stages]), setup, ())
    found = sorted(measured.new_cracks, key=lambda crack: crack.position_mm)
    assert [crack.position_mm for crack in found] == pytest.approx(CRACKS_MM, abs=3)
    assert [crack.found_ns / 1e9 for crack in found] == pytest.approx([101, 201, 201, 201], abs=1)
    assert np.isnan(measured.values[:100]).all()
    assert np.isnan(measured.values[:200, 1:]).all()


@pytest.mark.parametrize("setup", [BAR, CONCRETE])
def test_noise_a_bending_moment_and_a_broken_fibre_are_no_cracks(setup):
    rng = np.random.default_rng(3)
    x = gauges(1.3, 4000)
    strain = damaged(rng, 200 * np.sin(np.pi * x / 4000), 300, anomalies=0.01)
    strain[:, x > 3000] = rng.uniform(-1e4, 1e4, (300, (x > 3000).sum()))
    measured = measure(x, strain, setup, ())
    assert measured.new_cracks == []
    assert measured.values.shape == (300, 0)


@MOUNTINGS
def test_declared_cracks_stop_the_search_unless_it_is_asked_for(setup, strain_of):
    assert measure(X, strain_of(X), setup, [305]).new_cracks == []
    asked = setup.model_copy(update={"find_cracks": True})
    found = measure(X, strain_of(X), asked, [305]).new_cracks
    assert [crack.position_mm for crack in found] == pytest.approx(CRACKS_MM[1:], abs=1)


@MOUNTINGS
def test_a_crack_off_the_fibre_or_in_a_large_hole_has_no_value(setup, strain_of):
    strain = np.where(np.abs(X - 450) < 25, np.nan, strain_of(X))
    row = measure(X, strain, setup, [-20, 300, 450, 1060, 9000]).values[0]
    assert np.isnan(row).tolist() == [True, False, True, True, True]
    assert np.isnan(measure(X, strain, setup, [9000]).values).all()
    assert np.isnan(measure(X, strain * np.nan, setup).values).all()


@MOUNTINGS
@pytest.mark.parametrize("later_x", [X, gauges(0.65, start_mm=0.2), gauges(2.6)])
def test_a_changed_tare_changes_nothing(setup, strain_of, later_x):
    def tared(x, load):
        tare = 300 + 40 * np.sin(x / 30) + load * strain_of(x)
        tare[np.searchsorted(x, 460)] += 4000 * (load == 0)
        return block_of(x, 300 + 40 * np.sin(x / 30) + strain_of(x) - tare, tare)

    first, later = tared(X, 0), tared(later_x, 0.6)
    assert values(later, setup, first.layout) == pytest.approx(values(first, setup), rel=0.005)


@MOUNTINGS
def test_a_reference_segment_takes_temperature_out(setup, strain_of):
    strain = np.where(X > 950, 0, strain_of(X)) + np.array([[0], [240], [-150]]) * (1 + (X <= 950))
    strain[1, -5], strain[2, -9] = 6000, np.nan
    keys = {"temperature_segment": "loose", "temperature_factor": 2}
    block = block_of(X, strain, segments={"loose": (950.1, 1050)})
    expected = measure(X[X <= 950], strain_of(X[X <= 950]), setup).values.repeat(3, axis=0)
    assert values(block, setup.model_copy(update=keys)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "keys",
    [
        {"segment": "out", "second_side": "back"},
        {"segment": [0, 1000], "second_side": [2200, 1200]},
    ],
)
def test_two_sides_give_axial_strain_and_curvature(keys):
    x = gauges(1.3, 2201)
    along_mm = np.minimum(x, 2200 - x)
    strain = bar_strain(along_mm) + np.where(x < 1100, 1, -1) * 0.3 * along_mm
    block = block_of(x, strain, segments={"out": (0, 1000), "back": (1200, 2200)})
    setup = FibreSetup(**keys)
    assert values(block, setup) == pytest.approx(measure(X, bar_strain(X)).values, abs=0.5)
    profile = scan_profile(block, block.layout, setup, TIE, DECLARED)
    at = np.searchsorted(profile.position_mm, 500)
    assert profile.curvature_per_mm[at] == pytest.approx(2 * 0.3 * 500e-6 / 12, rel=0.01)
    block.microstrain[0, np.abs(x - 1900) < 30] = np.nan
    assert np.isnan(values(block, setup)[0]).tolist() == [True, False, False, False]


def test_a_bar_tared_under_load_shows_its_whole_range():
    loaded = measure(X, bar_strain(X), BAR, [304]).values
    assert measure(X, -bar_strain(X), BAR, [304]).values == pytest.approx(-loaded)


@pytest.mark.parametrize("width_mm", [-0.1, 0, 0.02, 0.3])
@pytest.mark.parametrize("own", [-400, 0, 80, 500])
def test_width_is_the_peak_alone_plus_the_initial_width(width_mm, own):
    setup = FibreSetup(mounting="concrete", initial_width_mm=0.15)
    strain = concrete_strain(X, width_mm=width_mm, own=own)
    assert measure(X, strain, setup).values == pytest.approx(0.15 + width_mm, abs=0.002)


def test_an_undeclared_neighbour_is_not_counted_and_a_shared_peak_counts_once():
    strain = concrete_strain(X)
    assert measure(X, strain, CONCRETE, [450]).values == pytest.approx(0.3, abs=0.001)
    assert measure(X, strain, CONCRETE, [444, 458]).values.sum() == pytest.approx(0.3, abs=0.001)


def test_a_peak_cut_by_the_end_of_the_fibre_has_no_width():
    strain = concrete_strain(X, cracks_mm=[8])
    assert np.isnan(measure(X, strain, CONCRETE, [8]).values).all()


def test_the_profile_of_a_tension_chord_gives_its_bond_and_slip():
    cracks = [CrackPlace(500.0), CrackPlace(300.0), CrackPlace(700.0), CrackPlace(9e3)]
    strain = 1000 - 7.5 * np.abs((X + 200) % 200 - 100)
    strain[X > 1000] = np.nan
    block = block_of(X, strain)
    setup = FibreSetup(initial_stress_mpa=50, smoothing_mm=2)
    profile = scan_profile(block, block.layout, setup, TIE, [*cracks, CrackPlace(400.0, 1)])
    at = np.searchsorted(X, 500) - 1
    assert profile.stress_mpa[at] == pytest.approx(250, abs=2)
    assert profile.bond_stress_mpa[at - 30] == pytest.approx(6)
    assert profile.slip_mm[at] == pytest.approx(625e-6 * 100, rel=0.02)
    assert profile.mean_bond_stress_mpa[:3] == pytest.approx([6, 6, 6], rel=0.02)
    assert profile.mean_bond_stress_mpa[3:] == [None, None]
    assert profile.microstrain[-1] is None
    assert profile.curvature_per_mm is None
    assert type(profile).model_validate_json(profile.model_dump_json()) == profile


@MOUNTINGS
def test_the_map_holds_each_scans_profile(setup, strain_of):
    block = block_of(X, damaged(np.random.default_rng(4), strain_of(X), 200))
    before = block.microstrain.copy()
    position_mm, microstrain = cleaned_strain(block, block.layout, setup, TIE)
    profile = scan_profile(block_of(X, before[150]), block.layout, setup, TIE, [])
    assert profile.position_mm == position_mm.tolist()
    np.testing.assert_array_equal(np.array(profile.microstrain, float), microstrain[150])
    np.testing.assert_array_equal(block.microstrain, before)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"segment": "A2"}, 'no segment "A2"'),
        ({"segment": [2000, 3000]}, "the fibre runs from 0"),
        ({"segment": [0, 400], "second_side": [1000, 500]}, "cannot be paired"),
        ({"segment": [0, 600], "second_side": [1000, 400]}, "overlap"),
        ({"temperature_segment": [0, 1050]}, "gauges are left"),
    ],
)
def test_a_setup_that_does_not_fit_the_file_is_explained(keys, message):
    with pytest.raises(FileRejectedError, match=message):
        values(block_of(X, bar_strain(X), segments={"A1": (0, 500)}), FibreSetup(**keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"initial_width_mm": 0.2}, 'needs mounting = "concrete"'),
        ({"mounting": "concrete", "initial_stress_mpa": 80}, 'needs mounting = "bar"'),
        ({"second_side": "B"}, "needs segment"),
        ({"segment": [0.08, 1.3]}, "Give it in mm"),
        ({"segment": 3}, "in quotes"),
        ({"hardening_modulus_mpa": 2}, "in MPa"),
    ],
)
def test_impossible_keys_are_refused_with_the_fix(keys, message):
    with pytest.raises(ValidationError, match=message):
        FibreSetup(**keys)
