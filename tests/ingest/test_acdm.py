"""ACDM results, simulated with SciPy's writer after the published layout."""

import io
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from barstress.ingest.detect import open_file
from barstress.ingest.field import matlab
from barstress.ingest.formats import acdm
from barstress.ingest.readings import FileRejectedError, ReadOptions, Request

KEYS = {"start": datetime(1970, 1, 1, 0, 1, tzinfo=UTC), "interval_s": 2}
NAN = np.nan
CRACKS = [
    ([50, 50, 52], [0, 10, 20], [[0, 0.4, 0.3], [0, 0.2, 0.35], [0, 0.1, NAN]]),
    ([90, 90], [50, 60], [[0, 0.1, 0.1], [0, 0.05, 0.2]]),
    ([], [], []),
    ([150, 150], [15, 25], [[NAN, 0.5, 0.6], [0, NAN, 0.1]]),
]


def saved(cracks=CRACKS, name="CRACKS", compressed=False):
    structs = np.zeros((1, len(cracks)), [(key, "O") for key in ("X", "Y", "width", "label")])
    for n, (x, y, width) in enumerate(cracks):
        structs[0, n] = (np.c_[x], np.c_[y], np.array(width, float), "text")
    file = io.BytesIO()
    scipy.io.savemat(file, {"other": np.eye(3), name: structs}, do_compression=compressed)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, kind="crack-width", **keys):
        (tmp_path / "result.mat").write_bytes(content)
        reading = open_file(Request(tmp_path / "result.mat", ReadOptions(kind=kind, **keys)))
        return {c.name: c for block in reading.blocks for c in block.columns}, reading.report

    return read


@pytest.mark.parametrize("compressed", [False, True])
def test_without_a_line_each_crack_is_read_at_its_widest_point(read, compressed):
    columns, report = read(saved(compressed=compressed), **KEYS)
    widths = {name: column.values.tolist() for name, column in columns.items()}
    assert widths == {"C1": [0, 0.4, 0.3], "C2": [0, 0.05, 0.2], "C4": [0.5, 0.6]}
    assert columns["C4"].time_ns.tolist() == [62 * 10**9, 64 * 10**9]
    assert (report.rows, report.dropped["C4", "marked as unreliable"].count) == (3, 1)


def test_with_a_line_widths_are_interpolated_where_cracks_cross_it(read):
    columns, report = read(saved(), line_mm=((0, 15), (200, 15)), **KEYS)
    assert list(columns) == ["C1", "C4"]
    assert columns["C1"].values == pytest.approx([0, 0.15])
    assert columns["C4"].values == pytest.approx([0.5, 0.6])
    assert report.notes == ["Cracks that do not cross line_mm: C2."]


def test_stages_need_a_start_and_an_interval_except_when_inspecting(read):
    with pytest.raises(FileRejectedError) as refusal:
        read(saved(), start=KEYS["start"])
    assert refusal.value.key == "interval_s"
    columns, report = read(saved(), kind=None)
    assert columns["C1"].time_ns[0] == 0
    assert {note.split(":")[0] for note in report.notes} == {"needs start", "needs interval_s"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(), "crosses none of the cracks, which lie from x = 50 to 150"),
        (saved(name="results"), "no struct array CRACKS"),
        (saved([([1, 2], [1, 2], [[0.1, 0.2]] * 3)]), r"CRACKS\(1\) needs"),
        (saved(compressed=True)[:-9], "damaged or incomplete"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "-v7"),
    ],
    ids=["line", "name", "shape", "cut", "hdf5"],
)
def test_a_result_that_cannot_be_used_is_refused(read, content, message):
    with pytest.raises(FileRejectedError, match=message):
        read(content, line_mm=((0, 500), (200, 500)), **KEYS)


def test_a_result_that_unpacks_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(matlab, "MAX_BYTES", 10_000)
    with pytest.raises(FileRejectedError, match="the limit"):
        read(saved([([1], [1], [[0] * 5000])], compressed=True), **KEYS)


@pytest.mark.parametrize("version", ["6.1_SOL2", "6.5.1_GLNX86", "7.4_GLNX86"])
def test_structs_that_matlab_wrote_read_as_in_scipy(version):
    path = Path(scipy.io.__file__).parent / f"matlab/tests/data/teststruct_{version}.mat"
    if not path.exists():
        pytest.skip("this SciPy comes without its test files")
    fields = ("stringfield", "doublefield", "complexfield")
    (struct,) = matlab.read_structs(path.read_bytes(), "teststruct", fields)
    assert list(struct) == ["doublefield"]
    expected = scipy.io.loadmat(path)["teststruct"][0, 0]["doublefield"]
    assert np.array_equal(struct["doublefield"], expected)


@pytest.mark.filterwarnings("error")
@settings(max_examples=200)
@given(st.booleans(), st.lists(st.tuples(st.integers(120, 5000), st.integers(0, 255)), max_size=3))
def test_a_damaged_result_ends_in_data_or_a_rejection(tmp_path, compressed, changes):
    content = bytearray(saved(compressed=compressed))
    for at, byte in changes:
        content[at % len(content)] = byte
    (tmp_path / "result.mat").write_bytes(content)
    options = ReadOptions(kind="crack-width", line_mm=((0, 15), (200, 15)), **KEYS)
    try:
        (block,) = acdm.read(Request(tmp_path / "result.mat", options)).blocks
    except FileRejectedError as error:
        assert error.problem.endswith(".")
    else:
        assert all(np.isfinite(column.values).all() for column in block.columns)
