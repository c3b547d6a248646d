from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from barstress.ingest.detect import open_file
from barstress.ingest.formats import dice_tracking
from barstress.ingest.readings import FileRejectedError, ReadOptions, Request
from tests.shared_data import shared_file

KEYS = {"start": datetime(1970, 1, 1, 0, 1, tzinfo=UTC), "interval_s": 0.5, "mm_per_pixel": 0.1}
TRACK = (
    "***\n*** Made up, x positive right, y positive down\n***\n"
    "FRAME,COORDINATE_X,COORDINATE_Y,DISPLACEMENT_X,DISPLACEMENT_Y,SIGMA\n"
    "10,2.0E+02,3.0E+02,0.0E+00,0.0E+00,1.0E-03\n"
    "11,2.0E+02,3.0E+02,9.0E+00,9.0E+00,-1.0E+00\n"
    "12,2.0E+02,3.0E+02,2.0E+00,5.0E-01,1.0E-03\n"
)


def read(path, kind="crack-width", **keys):
    reading = open_file(Request(path, ReadOptions(kind=kind, **keys)))
    return [column for block in reading.blocks for column in block.columns], reading.report


@pytest.fixture
def track(tmp_path):
    path = tmp_path / "run2_DICe_solution_07.4.0.txt"
    path.write_text(TRACK)
    return path


@pytest.mark.parametrize("separator", [",", " "])
def test_a_point_gives_its_displacement_in_mm_with_y_upward(track, separator):
    track.write_text(TRACK.replace(",", separator))
    (x, y), report = read(track, **KEYS)
    assert report.channels == {"point7_x": "mm", "point7_y": "mm"}
    assert (x.values.tolist(), y.values.tolist()) == ([0, 0.2], [0, -0.05])
    assert x.time_ns.tolist() == [65 * 10**9, 66 * 10**9]
    assert (report.rows, report.dropped["", "marked as not correlated"].first_line) == (3, 6)


def test_a_row_cut_before_its_sigma_is_dropped(track):
    track.write_text(TRACK + "13,2.0E+02,3.0E+02,2.0E+00,5.0")
    (x, _), report = read(track, **KEYS)
    assert (len(x.values), report.dropped["", "last line cut short"].count) == (2, 1)


@pytest.mark.parametrize("key", KEYS)
def test_a_missing_key_is_named(track, key):
    with pytest.raises(FileRejectedError) as refusal:
        read(track, **KEYS | {key: None})
    assert refusal.value.key == key


def test_a_name_without_a_number_is_refused(track):
    with pytest.raises(FileRejectedError, match="no number"):
        read(track.rename(track.with_name("left.txt")), **KEYS)


def test_the_real_track_of_94_frames_can_be_inspected_without_keys():
    (x, y), report = read(shared_file("data/dice/tracking_DICe_solution_0.txt"), kind=None)
    assert (x.name, x.unit, report.rows, len(x.values)) == ("point0_x", "px", 94, 94)
    assert (x.values[-1], y.values[-1]) == (4.2426e-3, 1.2329e-1)
    assert {note.split(":")[0] for note in report.notes} == {f"needs {key}" for key in KEYS}


@pytest.mark.filterwarnings("error")
@given(st.integers(0, len(TRACK)), st.integers(0, 9), st.text(',"\n -.E9nax\0', max_size=4))
def test_a_damaged_track_ends_in_data_or_a_rejection(track, at, lost, added):
    track.write_text(TRACK[:at] + added + TRACK[at + lost :])
    try:
        reading = dice_tracking.read(Request(track, ReadOptions(kind="crack-width", **KEYS)))
        values = [value for block in reading.blocks for value in block.columns[0].values]
    except FileRejectedError as error:
        assert error.problem.endswith(".")
    else:
        assert np.isfinite(values).all()
        drops = sum(drop.count for drop in reading.report.dropped.values())
        assert len(values) + drops == reading.report.rows
