"""What every reader must do. A new format joins with a line in samples.py."""

import gzip
import json
import math
import random
import tomllib
from datetime import datetime
from importlib.util import find_spec

import numpy as np
import pytest

from barstress.cli.inspection import inspect_file
from barstress.flows.workspace import quiet
from barstress.ingest.detect import FORMATS, open_file
from barstress.ingest.readings import FileRejectedError, ReadOptions, Request, ScanBlock, TableBlock
from tests.ingest.samples import NAMES, sample
from tests.sites import STRUCTURE

# A library reads these, and any error of its own on a damaged file is a refusal.
BY_LIBRARY = {"tdms", "xlsx", "parquet", "acdm", "strain_workbook"}
SPLINTERS = [
    b"",
    b",",
    b";",
    b"\t",
    b" ",
    b"\n",
    b'"',
    b"\0",
    b"\xff",
    b"-",
    b":",
    b".",
    b"/",
    b"#",
]
SPLINTERS += [b"9" * 25, b"1e999", b"nan", b"time", b"[mm]", b"2026-10-25 02:30", b"crack", b" CST"]
SPLINTERS += [b"\xff\xff\xff\x7f", b"\0\0\xf8\x7f", b">2", b"2024", b"\r", b"(", b"UTC+99", b"\n\n"]


@pytest.fixture(params=NAMES)
def each(request):
    if request.param == "imc" and find_spec("imctermite") is None:
        pytest.skip("the imc extra is not installed")
    return sample(request.param)


@pytest.fixture
def read(each, tmp_path):
    """Reads bytes as the sample's source would. Gives each value by its place, and the report."""

    def values(content, kind=each.kind, **request):
        path = tmp_path / each.name
        path.write_bytes(content)
        keys = dict(each.keys)
        if "start" in keys:
            keys["start"] = datetime.fromisoformat(keys["start"])
        opened = open_file(Request(path, ReadOptions(kind=kind, **keys), **request))
        return {
            place: value for block in opened.blocks for place, value in flat(block)
        }, opened.report

    return values


def flat(block):
    if isinstance(block, TableBlock):
        for c in block.columns:
            for time_ns, value in zip(c.time_ns.tolist(), c.values.tolist(), strict=True):
                yield (c.name, c.quantity, time_ns), value
    elif isinstance(block, ScanBlock):
        for scan, gauge in np.argwhere(~np.isnan(block.microstrain)).tolist():
            yield (
                (block.layout.position_mm[gauge], block.time_ns[scan]),
                block.microstrain[scan, gauge],
            )
    else:
        for position, moved in zip(
            block.position_mm.tolist(), block.displacement_mm.tolist(), strict=True
        ):
            yield tuple(position), moved[0]


def cuts(each, count):
    """The last bytes, where a number is cut, and places all over the file."""
    size = len(each.content)
    count = 2 if each.reader == "imc" else count
    return sorted(
        {
            *range(max(size - count // 2, 1), size),
            *np.linspace(1, size - 1, count, dtype=int).tolist(),
        }
    )


def test_every_reader_has_a_sample():
    assert {sample(name).reader for name in NAMES} == {each.module for each in FORMATS}


def test_a_file_gives_the_same_gzipped_and_without_a_kind(each, read):
    whole, report = read(each.content)
    assert whole
    packed, packed_report = read(gzip.compress(each.content))
    assert (packed, packed_report.dropped) == (whole, report.dropped)
    unknown, unknown_report = read(each.content, kind=None)
    assert (unknown, unknown_report.kind) == (whole, each.kind)


def test_an_empty_file_is_called_empty(read):
    with pytest.raises(FileRejectedError, match="empty"):
        read(b"")


def test_a_file_that_is_cut_while_it_is_written_gives_no_wrong_value(each, read):
    whole, _ = read(each.content)
    for size in cuts(each, 24):
        try:
            part, _ = read(each.content, size=size, growing=True)
        except FileRejectedError:
            continue
        assert part.items() <= whole.items(), size


def test_a_file_that_stays_cut_has_at_most_its_last_number_wrong(each, read):
    """Nothing tells "0.2" from the start of "0.25" in a file without a last line end."""
    whole, _ = read(each.content)
    for size in cuts(each, 24):
        try:
            part, _ = read(each.content[:size])
        except FileRejectedError:
            continue
        assert len(part.items() - whole.items()) <= 1, size


def test_a_file_that_has_grown_is_read_on_to_the_same_result(each, read):
    whole, _ = read(each.content)
    for size in cuts(each, 8):
        try:
            first, report = read(each.content, size=size, growing=True)
        except FileRejectedError:
            continue
        rest, _ = read(each.content, resume=json.loads(json.dumps(report.resume)))
        assert (first | rest if report.resume else rest) == whole, size


def test_the_lines_that_inspect_proposes_read_the_file_in_a_run(each, local_bridge):
    path = local_bridge.put(each.name, each.content)
    seen = inspect_file(path, each.keys | {"member": "deck"}, quiet)
    assert seen.rejected is None
    (source,) = tomllib.loads(seen.site_lines)["sources"].values()
    assert source["kind"] == each.kind
    local_bridge.describe(STRUCTURE + seen.site_lines)
    (file,) = local_bridge.run().files
    assert file.status == ("rejected" if seen.needs else "stored")


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_mangled_file_ends_in_sound_values_or_a_reasoned_refusal(each, read):
    chance = random.Random(each.reader)
    for _ in range(2 if each.reader == "imc" else 60):
        content = each.content
        for _ in range(chance.randint(1, 3)):
            # Most of what a reader decides, it decides in the first lines.
            at, splinter = (
                chance.randrange(min(len(content) + 1, chance.choice([300, 1500, 10**6]))),
                chance.choice(SPLINTERS),
            )
            content = (
                content[:at] + splinter + content[at + chance.choice([0, 1, len(splinter), 9]) :]
            )
        try:
            values, _ = read(content, kind=chance.choice([each.kind, each.kind, None]))
        except FileRejectedError as error:
            # A cause is an exception that the reader did not foresee.
            assert error.__cause__ is None or each.reader in BY_LIBRARY, content[:600]
        else:
            assert all(map(math.isfinite, values.values())), content[:600]
