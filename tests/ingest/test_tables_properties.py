"""Laws of the table readers, on seeded random input."""

import json
import math
import subprocess
import sys
from collections import Counter
from datetime import datetime, timedelta, timezone
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from barstress.ingest import limits
from barstress.ingest.readings import FileRejectedError
from tests.ingest.table_reading import START, read, saved
from tests.ingest.test_formats_loggers import catman, lvm
from tests.shared_data import CASES, ROOT


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


NUMERALS = st.one_of(
    st.from_regex(r"[-+]?[0-9]{1,3}\.[0-9]{0,22}([eE][-+]?[01]?[0-9])?", fullmatch=True),
    st.from_regex(r"-?[0-9]?\.[0-9]{3,4}", fullmatch=True),
    st.floats(-5000, 5000).map(repr),
    st.floats(-5000, 5000).map("{:.18e}".format),
    # Half way between two floats, where rounding twice goes wrong.
    st.integers(2**52, 2**53).map(lambda n: f"{n}.5"),
)


@settings(max_examples=100)
@given(st.lists(NUMERALS, min_size=1, max_size=30), st.sampled_from(".,"))
def test_every_number_equals_float_of_its_text(folder, numerals, decimal):
    numerals = [text for text in numerals if not 9000 < abs(float(text)) < 1e8]
    cells = [text.replace(".", decimal) for text in numerals]
    rows = [f"{n};{cell};{cell};{cells[n - 1]};{cell}\n" for n, cell in enumerate(cells)]
    table = read(saved(folder, "t [s];A;B;C;D\n" + "".join(rows)), start=START, decimal=decimal)
    expected = [float(text) for text in numerals]
    assert table.values("A") == table.values("B") == table.values("D") == expected
    assert table.values("C") == expected[-1:] + expected[:-1]


@given(st.integers(0, 3), st.integers(1, 6), st.data())
def test_a_run_of_like_numbers_ends_at_the_first_that_differs(folder, whole, places, data):
    alike = st.from_regex(rf"[0-9]{{{whole}}}\.[0-9]{{{places}}}", fullmatch=True)
    cells = data.draw(st.lists(alike, min_size=6, max_size=6))
    odd, at = data.draw(st.integers(1, 5)), data.draw(st.integers(0, whole + places))
    cells[odd] = cells[odd][:at] + data.draw(st.sampled_from(":/x")) + cells[odd][at + 1 :]
    text = f"t [s],A,B,C,D,E,F\n0,1,1,1,1,1,1\n1,{','.join(cells)}\n2,1,1,1,1,1,1\n"
    table = read(saved(folder, text), start=START)
    for number, (name, cell) in enumerate(zip("ABCDEF", cells, strict=True)):
        assert table.values(name) == ([1, 1] if number == odd else [1, float(cell), 1])


@given(
    st.lists(st.datetimes(datetime(1971, 1, 1), datetime(2199, 1, 1)), min_size=1, max_size=9),
    st.integers(-48, 52),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%d.%m.%Y %H:%M:%S,%f", "%b %d %Y %I:%M:%S.%f %p"]),
)
def test_timestamps_equal_those_of_the_standard_library(folder, moments, quarters, pattern):
    zone = timezone(timedelta(minutes=15 * quarters))
    moments = [moment.replace(tzinfo=zone) for moment in moments]
    rows = [f"{moment.strftime(pattern)}{moment.isoformat()[-6:]};1\n" for moment in moments]
    since_1970 = [moment - datetime.fromtimestamp(0, zone) for moment in moments]
    table = read(saved(folder, "time;C1\n" + "".join(rows)))
    assert table.times() == [span // timedelta(microseconds=1) * 1000 for span in since_1970]


CELLS = st.sampled_from(["0.2", "0.25", "-1.5e-3", "", "NAN", "-9999", "#N/A", '"0.3"', "0.4 mm"])
NOTES = st.sampled_from(["", "süd", '"two\nlines"', '"a, b"', '"'])


@st.composite
def tables(draw):
    rows = draw(st.lists(st.tuples(st.sampled_from("AB"), CELLS, NOTES), min_size=1, max_size=25))
    long = draw(st.booleans())
    text = "Bridge 7\n" + ("time,crack,width [mm],note\n" if long else "time,A [mm],B [mm]\n")
    for number, (crack, cell, note) in enumerate(rows):
        time = f"2026-03-01 08:{number:02}:00"
        text += f"{time},{crack},{cell},{note}\n" if long else f"{time},{cell},0.1\n"
        text += draw(st.sampled_from(["", "", "", "\n", ",,\n"]))
    text = text.replace("\n", draw(st.sampled_from(["\n", "\r\n", "\r"])))
    return text.encode(draw(st.sampled_from(["utf-8-sig", "cp1252", "utf-16"]))), len(rows), long


@given(tables(), st.integers(1, 200), st.integers(1, 40))
def test_block_size_does_not_change_the_result(folder, table, block_bytes, block_cells):
    content, rows, long = table
    path = saved(folder, content)
    whole = read(path)
    with patch.multiple(limits, BLOCK_BYTES=block_bytes, BLOCK_CELLS=block_cells):
        parts = read(path)
    assert (parts.readings, parts.dropped) == (whole.readings, whole.dropped)
    assert Counter(parts.remarks) == Counter(whole.remarks)
    kept = sum(map(len, whole.readings.values()))
    assert kept + sum(count for count, _ in whole.dropped.values()) == rows * (1 if long else 2)


@settings(max_examples=100)
@given(tables(), st.lists(st.floats(0, 1), min_size=1, max_size=4))
def test_resuming_anywhere_gives_each_reading_once(folder, table, shares):
    content, _, _ = table
    path = saved(folder, content)
    header_size = min(90, len(content))
    sizes = sorted(header_size + int(share * (len(content) - header_size)) for share in shares)
    resume, readings, dropped = None, {}, Counter()
    for size in [*sizes, None]:
        part = read(path, size=size, growing=size is not None, resume=resume)
        resume = json.loads(json.dumps(part.report.resume))
        for key, rows in part.readings.items():
            readings.setdefault(key, []).extend(rows)
        dropped.update({key: count for key, (count, _) in part.dropped.items()})
    whole = read(path)
    assert readings == whole.readings
    assert dropped == {key: count for key, (count, _) in whole.dropped.items()}


def test_a_last_line_without_its_end_is_read_again(folder):
    path = saved(folder, "t [s],C1\n0,0.1\n1,0.25\n2,0.3\n")
    first = read(path, size=20, start=START)
    assert first.values() == [0.1, 0.2]
    assert read(path, resume=first.report.resume, start=START).values() == [0.25, 0.3]


SAMPLES = [path.read_bytes() for path in sorted(CASES.iterdir()) if path.suffix in (".csv", ".dat")]
SAMPLES += [lvm("One", ("00:00:00", 0, "0,0.1\n0.5,0.2\n"), ("00:00:10", 0, "0,0.3\n")).encode()]
SAMPLES += [catman("Zeit\tC1", "s\tmm", ["5 ms"] * 2, ["0\t0,1", "0,01\t0,2"]).encode()]
SPLINTERS = [b"", b",", b";", b"\t", b" ", b"\n", b'"', b"\0", b"\xff", b"-", b":", b".", b"/"]
SPLINTERS += [b"9" * 25, b"1e999", b"nan", b"time", b"[mm]", b"2026-10-25 02:30", b"crack"]
EDITS = st.tuples(st.floats(0, 1), st.integers(0, 30), st.sampled_from(SPLINTERS))


@pytest.mark.filterwarnings("error")
@settings(max_examples=400)
@given(st.sampled_from(SAMPLES), st.lists(EDITS, max_size=4), st.booleans())
def test_a_mangled_file_ends_in_sound_data_or_a_reasoned_refusal(folder, content, edits, inspect):
    for share, length, splinter in edits:
        at = int(share * len(content))
        content = content[:at] + splinter + content[at + length :]
    options = {"kind": None} if inspect else {"start": START, "interval_s": 1}
    try:
        table = read(saved(folder, content), timezone="Europe/Zurich", **options)
    except FileRejectedError as error:
        # A cause would be an exception that the reader did not foresee.
        assert error.__cause__ is None
        return
    for (name, _, _), rows in table.readings.items():
        assert name in table.report.channels
        assert all(math.isfinite(value) and abs(time_ns) < 7.3e18 for time_ns, value in rows)


def test_reading_a_csv_imports_neither_pandas_nor_pyarrow():
    script = (
        "import sys, pathlib; from barstress.ingest.detect import open_file, Request;"
        "list(open_file(Request(pathlib.Path(sys.argv[1]))).blocks);"
        "sys.exit('pandas' in sys.modules or 'pyarrow' in sys.modules)"
    )
    command = [sys.executable, "-c", script, CASES / "german-excel.csv"]
    assert subprocess.run(command, cwd=ROOT, check=False).returncode == 0
