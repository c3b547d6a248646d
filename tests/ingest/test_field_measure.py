"""Openings in simulated fields, against the widths that were put in."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from barstress.ingest.field.measure import measure_frame
from barstress.ingest.field.pairing import NO_ID
from barstress.ingest.field.setup import FieldSetup
from barstress.ingest.measured import CrackPlace
from barstress.ingest.readings import FileRejectedError, Frame
from barstress.models.errors import InputError
from tests.ingest.simulated_field import CASES, WIDTHS_MM, Specimen, follow, moved_rigidly

LOADS = (0.5, 1.0, 0.1, 0.0, 0.8)


def without(frame, lost):
    return Frame(frame.point_id[~lost], frame.position_mm[~lost], frame.displacement_mm[~lost])


def opened(specimen, *widths_mm):
    return [specimen.frame(), *(specimen.frame(row, n) for n, row in enumerate(widths_mm))]


def assert_as_simulated(frames, specimen):
    cracks, widths = follow(frames, specimen.setup())
    assert [c.position_mm for c in cracks] == pytest.approx(specimen.cracks_mm, abs=5)
    assert widths[-1] == pytest.approx(WIDTHS_MM, abs=0.005)


@pytest.mark.parametrize("case", CASES)
def test_cracks_open_close_and_reopen_as_simulated(case):
    specimen = CASES[case]
    loaded = [specimen.frame(WIDTHS_MM * f, n, strain=1e-4 * f) for n, f in enumerate(LOADS)]
    cracks, widths = follow([specimen.frame(), *loaded], specimen.setup())
    assert [c.position_mm for c in cracks] == pytest.approx(specimen.cracks_mm, abs=12)
    tolerance_mm = max(0.01, 5 * specimen.noise_mm)
    assert widths[2:] == pytest.approx(np.outer(LOADS[1:], WIDTHS_MM), abs=tolerance_mm)


@pytest.mark.parametrize("strain", [0, 2e-4, 3e-3, -3e-3])
@pytest.mark.parametrize(
    "keys",
    [
        {"noise_mm": 0},
        {"noise_mm": 0.03},
        {"noise_mm": 0.005, "noise_length_mm": 15},
        {"spacing_mm": 15, "outlier_share": 0.05},
        {"scattered": True, "outlier_share": 0.05, "lost_share": 0.2},
    ],
)
def test_even_strain_and_noise_are_no_crack(keys, strain):
    specimen = Specimen(cracks_mm=(), **keys)
    frames = [specimen.frame(), *(specimen.frame((), n, strain) for n in range(2))]
    assert follow(frames, specimen.setup())[0] == []


def test_bending_without_cracks_is_no_crack():
    specimen = Specimen(cracks_mm=(), noise_mm=0.001)
    frame = specimen.frame(())
    x, y = frame.position_mm.T
    bent = frame.displacement_mm + 2e-8 * np.column_stack([(150 - y) * x**2 / 2, x**3 / 6])
    frames = [specimen.frame(), replace(frame, displacement_mm=bent)]
    assert follow(frames, specimen.setup())[0] == []


def test_the_concretes_own_strain_is_not_part_of_an_opening():
    specimen = Specimen()
    assert_as_simulated([specimen.frame(), specimen.frame(WIDTHS_MM, strain=2e-3)], specimen)


@pytest.mark.parametrize(
    ("turn_deg", "by_mm"),
    [
        ((0, 0, 0), (5, 10)),
        ((0, 0, 2), (-3, 8)),
        ((0, 0, 170), (900, -4000)),
        ((20, -35, 50), (10, 20, 300)),
    ],
)
def test_rigid_movement_changes_no_opening(turn_deg, by_mm):
    specimen = Specimen(outlier_share=0.02)
    reference, frame = opened(specimen, WIDTHS_MM)
    still = follow([reference, frame], specimen.setup())
    reference = moved_rigidly(reference, (0, 0, 0), np.zeros(len(by_mm)))
    moved = follow([reference, moved_rigidly(frame, turn_deg, by_mm)], specimen.setup())
    assert moved[0] == still[0]
    assert moved[1][1] == pytest.approx(still[1][1], abs=1e-4)


def test_a_tilted_surface_gives_the_opening_in_the_surface():
    specimen = Specimen()
    tilt = np.array([[np.cos(0.5), 0, np.sin(0.5)], [0, 1, 0]])
    frames = [
        Frame(f.point_id, f.position_mm @ tilt, f.displacement_mm @ tilt)
        for f in opened(specimen, WIDTHS_MM)
    ]
    assert follow(frames, specimen.setup())[1][1] == pytest.approx(WIDTHS_MM, abs=0.005)


def test_reversing_the_line_mirrors_positions_and_keeps_widths():
    specimen = Specimen()
    setup = FieldSetup(line_mm=((800, 0), (0, 0)))
    cracks, widths = follow(opened(specimen, WIDTHS_MM), setup)
    assert [800 - c.position_mm for c in cracks] == pytest.approx(specimen.cracks_mm[::-1], abs=5)
    assert widths[1] == pytest.approx(WIDTHS_MM[::-1], abs=0.005)


def test_a_line_along_the_edge_of_the_field_is_measured_on_the_line():
    specimen = Specimen()
    frames = opened(specimen, WIDTHS_MM)
    assert_as_simulated([without(f, f.position_mm[:, 1] < 0) for f in frames], specimen)


def test_only_cracks_between_the_ends_of_the_line_are_found():
    setup = FieldSetup(line_mm=((125, 0), (440, 0)))
    cracks, widths = follow(opened(Specimen(), WIDTHS_MM), setup)
    assert [c.position_mm for c in cracks] == pytest.approx([5, 165], abs=3)
    assert widths[1] == pytest.approx(WIDTHS_MM[:2], abs=0.005)


def test_openings_are_relative_to_a_reference_that_is_loaded_and_moved():
    specimen = Specimen()
    frames = [
        moved_rigidly(specimen.frame(WIDTHS_MM * load, n), (0, 0, 10 * load), (40, 3))
        for n, load in enumerate((1, 0, 2))
    ]
    cracks, widths = follow(frames, specimen.setup())
    assert [c.found_ns for c in cracks] == [1] * 4
    assert widths[1:] == pytest.approx(np.outer([-1, 1], WIDTHS_MM), abs=0.008)


def test_a_late_crack_is_found_once_and_keeps_its_identity():
    specimen = Specimen(cracks_mm=(200, 400))
    late_mm = [0, 0.005, 0.1, 0, 0.2]
    cracks, widths = follow(opened(specimen, *[(w, 0.3) for w in late_mm]), specimen.setup())
    assert [c.found_ns for c in cracks] == [3, 1]
    assert np.isnan(widths[:3, 0]).all()
    assert widths[3:, 0] == pytest.approx(late_mm[2:], abs=0.005)


@pytest.mark.parametrize("off_mm", [-25, -12, 0, 25])
@pytest.mark.parametrize("spacing_mm", [2, 5, 15])
def test_declared_cracks_are_measured_from_the_start_and_never_found(off_mm, spacing_mm):
    specimen = Specimen(spacing_mm=spacing_mm, subset_mm=10)
    loads = np.array([0, 0.05, 1, 0])
    declared = [CrackPlace(x + off_mm) for x in specimen.cracks_mm]
    frames = opened(specimen, *np.outer(loads[1:], WIDTHS_MM))
    cracks, widths = follow(frames, specimen.setup(), declared)
    assert cracks == declared
    assert widths == pytest.approx(np.outer(loads, WIDTHS_MM), abs=0.008)


def test_one_opening_between_two_declared_cracks_is_counted_once():
    specimen = Specimen(cracks_mm=(300,))
    _, widths = follow(opened(specimen, [0.3]), specimen.setup(), map(CrackPlace, (290, 322)))
    assert widths[1] == pytest.approx([0.3, 0], abs=0.005)


GROWING_MM = np.array([0, 0.01, 0.02, 0.04, 0.1, 0.35, 0.02])


@pytest.mark.parametrize(("apart_mm", "keys"), [(-10, {}), (18, {}), (45, {"merge_mm": 50})])
def test_a_secondary_crack_adds_to_its_main_crack_as_in_corres_section_4_1(apart_mm, keys):
    specimen = Specimen(cracks_mm=(300, 300 + apart_mm), subset_mm=10)
    frames = opened(specimen, *[(0.25, w) for w in GROWING_MM])
    cracks, widths = follow(frames, specimen.setup(**keys))
    assert [c.position_mm for c in cracks] == pytest.approx([300], abs=3)
    assert widths[1:, 0] == pytest.approx(0.25 + GROWING_MM, abs=0.008)


@pytest.mark.parametrize("apart_mm", [35, 50])
def test_a_new_neighbour_puts_no_step_in_a_cracks_series(apart_mm):
    specimen = Specimen(cracks_mm=(300, 300 + apart_mm), subset_mm=10)
    _, widths = follow(opened(specimen, *[(0.25, w) for w in GROWING_MM]), specimen.setup())
    assert widths[1:, 0] == pytest.approx(0.25, abs=0.008)
    assert widths[4:, 1] == pytest.approx(GROWING_MM[3:], abs=0.008)


def test_a_secondary_crack_stays_with_its_main_crack_when_a_nearer_one_opens():
    specimen = Specimen(cracks_mm=(300, 318, 331), spacing_mm=2)
    _, widths = follow(opened(specimen, (0.3, 0.1, 0), (0.3, 0.1, 0.2)), specimen.setup())
    assert widths[1:, 0] == pytest.approx(0.4, abs=0.005)
    assert widths[2, 1] == pytest.approx(0.2, abs=0.005)


def test_cracks_that_share_a_hole_or_lie_off_the_field_are_nan():
    specimen = Specimen(cracks_mm=(200, 240, 500, 700))
    frames = opened(specimen, WIDTHS_MM, WIDTHS_MM)
    x = frames[2].position_mm[:, 0]
    frames[2] = without(frames[2], (abs(x - 220) < 30) | (abs(x - 500) < 60))
    cracks, widths = follow(frames, specimen.setup(), [CrackPlace(2000)])
    assert len(cracks) == 5
    assert widths[2] == pytest.approx([np.nan] * 3 + [WIDTHS_MM[3], np.nan], abs=0.005, nan_ok=True)


@pytest.mark.parametrize("lost_below_mm", [40, 1000])
def test_a_frame_that_has_lost_the_line_is_nan(lost_below_mm):
    specimen = Specimen()
    reference, frame = opened(specimen, WIDTHS_MM)
    frame = without(frame, frame.position_mm[:, 1] < lost_below_mm)
    measured = measure_frame(frame, 1, reference, specimen.setup(), [CrackPlace(130)])
    assert np.isnan(measured.values).all()
    assert measured.new_cracks == []


@pytest.mark.parametrize("size_mm", [15, 30, 50])
def test_a_patch_of_points_left_at_zero_is_no_crack(size_mm):
    specimen = Specimen()
    reference, frame = opened(specimen, WIDTHS_MM)
    frame.displacement_mm[abs(frame.position_mm[:, 0] - 370) < size_mm / 2] = 0
    assert_as_simulated([reference, frame], specimen)


@pytest.mark.parametrize("deformed", [False, True])
@pytest.mark.parametrize("first_load", [0, 0.5])
def test_reference_or_deformed_positions_in_any_order_give_the_same(deformed, first_load):
    specimen = Specimen(lost_share=0.1, noise_mm=0.001)
    frames = []
    for number, load in enumerate((first_load, first_load + 1)):
        # Two spacings, so that the deformed grid falls almost on the first.
        frame = moved_rigidly(specimen.frame(WIDTHS_MM * load, number), (0, 0, 0), (10 * number, 0))
        order = np.random.default_rng(number).permutation(len(frame.point_id))
        written = (frame.position_mm + deformed * frame.displacement_mm).round(2)
        frames.append(Frame(frame.point_id, written[order], frame.displacement_mm[order].round(4)))
    assert_as_simulated(frames, specimen)


def test_deformed_positions_alone_are_joined_by_their_ids():
    specimen = Specimen()
    frames = []
    for number, frame in enumerate(opened(specimen, WIDTHS_MM)):
        ids = np.random.default_rng(number).permutation(len(frame.point_id))[:-300]
        place = (frame.position_mm + frame.displacement_mm)[ids]
        frames.append(Frame(ids, place, np.zeros_like(place)))
    assert_as_simulated(frames, specimen)
    renumbered = replace(frames[1], point_id=np.sort(frames[1].point_id))
    with pytest.raises(FileRejectedError, match="same point ids"):
        follow([frames[0], renumbered], specimen.setup())


def test_frames_with_points_of_their_own_are_measured_only_while_that_is_unambiguous():
    specimen = Specimen(scattered=True)
    reference, frame = specimen.frame(), replace(specimen, seed=1).frame(WIDTHS_MM)
    frame = moved_rigidly(frame, (0, 0, -0.1), (0, 0))
    assert_as_simulated([reference, frame], specimen)
    with pytest.raises(FileRejectedError, match="few points in common"):
        follow([reference, moved_rigidly(frame, (0, 0, 0), (30, 0))], specimen.setup())


@pytest.mark.parametrize(
    ("line_mm", "scale"), [(((0, 100), (800, 100)), 1), (((0, 0), (800, 0)), 1e-3)]
)
def test_a_line_that_misses_the_field_is_refused_with_the_extent(line_mm, scale):
    frame = Specimen().frame()
    frame = replace(frame, position_mm=frame.position_mm * scale)
    with pytest.raises(InputError, match=r"line_mm = \[\[0, .* from x = -\S+ to \S+ mm and y ="):
        measure_frame(frame, 0, frame, FieldSetup(line_mm=line_mm), [])


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"line_mm": [[0, 0], [1.2, 0]]},
        {"line_mm": [[0, 0], [float("nan"), 0]]},
        {"line_mm": [0, 0, 100, 0]},
        {"line_mm": [[0, 0], [100, 0]], "min_width_mm": 25},
        {"line_mm": [[0, 0], [100, 0]], "merge_mm": 0.02},
    ],
)
def test_impossible_keys_are_refused(keys):
    with pytest.raises(ValidationError):
        FieldSetup(**keys)


@pytest.mark.filterwarnings("error")
@given(
    seed=st.integers(0, 10**6),
    count=st.integers(0, 400),
    height_mm=st.sampled_from([0, 5, 60]),
    noise_mm=st.sampled_from([0, 0.01, 1, 1e6]),
    axes=st.sampled_from([2, 3]),
    places=st.lists(st.floats(-50, 250), max_size=4),
)
def test_any_cloud_of_points_ends_in_a_row_or_a_clear_error(
    seed, count, height_mm, noise_mm, axes, places
):
    rng = np.random.default_rng(seed)
    position = (rng.random((count, axes)) * [200, height_mm, 3][:axes]).round(seed % 3 - 1)
    reference = Frame(np.full(count, NO_ID), position, np.zeros_like(position))
    shift = noise_mm * rng.standard_cauchy(position.shape) + 0.2 * (position > 90)
    frame = without(replace(reference, displacement_mm=shift), rng.random(count) < rng.random())
    setup = FieldSetup(line_mm=((0, 0), (200, 0)))
    try:
        measured = measure_frame(frame, 1, reference, setup, [CrackPlace(x) for x in places])
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert measured.values.shape == (1, len(places) + len(measured.new_cracks))
        assert not np.isinf(measured.values).any()
