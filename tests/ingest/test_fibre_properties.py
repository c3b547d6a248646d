"""Laws that hold for any input to the fibre readers and to the measuring."""

from contextlib import suppress

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from barstress.ingest.fibre.cells import parse_rows
from barstress.ingest.fibre.measure import measure_scans
from barstress.ingest.fibre.profile import scan_profile
from barstress.ingest.formats import odisi, strain_matrix
from barstress.ingest.measured import CrackPlace
from barstress.ingest.readings import FileRejectedError, ReadOptions, Request
from tests.ingest.simulated_fibre import BAR, CONCRETE, TIE, block_of, odisi_text

FILES = [
    odisi_text([80, 82.6, 85.2], [[1.5, np.nan, 3]] * 3, [1, 2, 3], ["A[0]", "A[1]", "g"]),
    "Unit: µε\ntime;0,1;0,2;0,3;0,4\n" + "2026-03-01 00:00:01;1,5;;3;4\n" * 3,
    "no,time (s),0.1 m,0.2 m,0.3 m,0.4 m\n,s,ue,ue,ue,ue\n" + "1,0.5,1,2,3,4\n" * 3,
    "x (mm)\t2026-03-01 00:00\t2026-03-01 00:01\n1\t5\t6\n2\t5\t6\n3\t5\t6\n",
]
PIECES = [
    "",
    "\n",
    "\t",
    ",",
    ";",
    " ",
    '"',
    "-",
    ".",
    "e",
    "nan",
    "inf",
    "1e999",
    "9" * 30,
    "\0",
    "µ",
]


@st.composite
def damaged_files(draw):
    text = draw(st.sampled_from(FILES))
    for _ in range(draw(st.integers(0, 4))):
        start = draw(st.integers(0, len(text)))
        end = start + draw(st.sampled_from([0, 1, 2, 9, 40, 1000]))
        text = text[:start] + draw(st.sampled_from(PIECES) | st.text(max_size=3)) + text[end:]
    return text.encode(errors="ignore")


@settings(max_examples=500)
@given(damaged_files(), st.sampled_from([None, "fibre"]), st.booleans())
def test_a_damaged_file_ends_in_scans_or_a_rejection(tmp_path, content, kind, growing):
    path = tmp_path / "fibre.txt"
    path.write_bytes(content)
    request = Request(path, ReadOptions(kind, unit="ue"), growing=growing)
    # The readers are called directly, since detection would turn any error into a rejection.
    for reader in (odisi, strain_matrix):
        reader.sniff(content, request)
        with suppress(FileRejectedError):
            reading = reader.read(request)
            blocks = list(reading.blocks)
            assert reading.report.rows == sum(len(block.time_ns) for block in blocks)
            for block in blocks:
                assert (np.diff(block.layout.position_mm) > 0).all()
                assert block.microstrain.shape[1] == len(block.layout.position_mm)
                assert not np.isinf(block.microstrain).any()


@settings(max_examples=300)
@given(
    st.lists(st.floats(-1e7, 1e7) | st.floats(-1e30, 1e30), min_size=1, max_size=4),
    st.sampled_from(["{:.1f}", "{:.6g}", "{:.14e}", "{:.15g}", "{:.18e}", "{!r}", "{:+.0f}"]),
)
def test_numbers_are_parsed_to_the_same_bits_as_float(numbers, form):
    cells = [form.format(number) for number in numbers]
    data = ("\t".join(cells) + "\n").encode()
    spans, lines = np.array([[0, len(data) - 1]]), np.array([1])
    values, _, _ = parse_rows(data, spans, lines, len(cells), "\t", ".")
    assert values.tobytes() == np.array([float(cell) for cell in cells]).tobytes()


@settings(max_examples=200)
@given(st.integers(0, 2**32), st.integers(3, 150), st.sampled_from([BAR, CONCRETE]))
def test_any_profile_on_any_grid_is_measured_without_an_error(seed, count, setup):
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.choice([1.3, 1.4, 0.2, 40], count, p=[0.6, 0.3, 0.07, 0.03]))
    strain = np.cumsum(rng.normal(0, 10 ** rng.uniform(0, 4), (5, count)), axis=1)
    strain[rng.random(strain.shape) < rng.choice([0, 0.05, 0.6])] = np.nan
    block = block_of(x, strain)
    cracks = [CrackPlace(place) for place in rng.uniform(-10, x[-1] + 10, rng.integers(4))]
    with suppress(FileRejectedError):
        measured = measure_scans(block, block.layout, setup, TIE, cracks)
        assert measured.values.shape == (5, len(cracks) + len(measured.new_cracks))
        assert not np.isinf(measured.values).any()
        assert len(scan_profile(block, block.layout, setup, TIE, cracks).microstrain) == count
