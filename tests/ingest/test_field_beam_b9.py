"""The measured field of beam B9, against the steps in its median displacement."""

import numpy as np
import pytest

from barstress.ingest.detect import open_file
from barstress.ingest.field.setup import FieldSetup
from barstress.ingest.measured import CrackPlace
from barstress.ingest.readings import ReadOptions, Request
from tests.beam_b9 import CRACKS_X_MM, LINE_MM, write_frames
from tests.ingest.simulated_field import follow
from tests.shared_data import shared_file

SETUP = FieldSetup(line_mm=LINE_MM)
(START_MM, LEVEL_MM), _ = LINE_MM


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    paths = write_frames(tmp_path_factory.mktemp("b9"))
    options = ReadOptions(kind="dic-field")
    return [frame for path in paths for frame in open_file(Request(path, options)).blocks]


@pytest.fixture(scope="module")
def found(frames):
    return follow(frames, SETUP)


@pytest.fixture
def expected_mm():
    path = shared_file("data/beam-b9/crack-widths.csv")
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(2, 8))


def test_the_six_cracks_of_crack_widths_csv_are_found(found, expected_mm):
    cracks, widths = found
    for x_mm, series_mm in zip(CRACKS_X_MM, expected_mm.T, strict=True):
        (n,) = (n for n, c in enumerate(cracks) if abs(START_MM + c.position_mm - x_mm) <= 25)
        since = cracks[n].found_ns
        assert widths[since:, n] == pytest.approx(series_mm[since:], abs=0.03)
        assert series_mm[:since].max() < 0.05


def test_the_last_stage_alone_shows_the_same_cracks_and_widths(frames, found):
    cracks, widths = follow([frames[0], frames[-1]], SETUP)
    assert [c.position_mm for c in cracks] == pytest.approx(
        [c.position_mm for c in found[0]], abs=15
    )
    assert widths[-1] == pytest.approx(found[1][-1], abs=0.005)


def test_declared_cracks_match_crack_widths_csv_in_every_frame(frames, expected_mm):
    cracks, widths = follow(frames, SETUP, [CrackPlace(x - START_MM) for x in CRACKS_X_MM])
    declared = [crack.found_ns is None for crack in cracks]
    assert widths[:, declared] == pytest.approx(expected_mm, abs=0.03)


def test_every_crack_found_is_a_step_in_the_median_displacement(frames, found):
    x, y = frames[0].position_mm.T
    for crack in found[0]:
        shift = frames[crack.found_ns].displacement_mm[:, 0]
        left, right = (
            np.median(shift[(abs(y - LEVEL_MM) < 10) & (abs(x - at_mm) < 7.5)])
            for at_mm in START_MM + crack.position_mm + np.array([-15, 15])
        )
        assert right - left > 0.025
