"""Workbooks, Parquet and TDMS, written here by the usual libraries."""

import gzip
import zipfile
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from nptdms import ChannelObject, TdmsWriter

from barstress.ingest import limits
from tests.ingest.table_reading import START, read, refusal, saved, utc

MORNING = datetime(2026, 3, 1, 8)


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_a_sheet_reads_like_its_csv_with_row_numbers_as_lines(tmp_path):
    rows = [[], [None, "Bridge 7"], [None, "time", "C1 [mm]"], [None, date(2026, 3, 1), 1.234]]
    rows += [[None, MORNING, "#VALUE!"], [None, MORNING.replace(microsecond=250_000), "0,25"]]
    table = read(workbook(tmp_path, About=[["Measured by hand"]], Data=rows))
    assert (table.format, table.report.channels) == ("xlsx", {"C1": "mm"})
    assert (table.seconds(), table.values()) == ([0, 28_800.25], [1.234, 0.25])
    assert list(table.dropped.values()) == [(1, 5)]


def test_a_sheet_of_inspections_with_date_and_time_cells(tmp_path):
    rows = [["date", "time", "crack", "width", "note"]]
    rows += [[date(2026, 3, 1), time(8), 1, 0.2, '5" long'], [date(2026, 3, 2), None, 1, 0.3]]
    table = read(workbook(tmp_path, Data=rows), kind="inspection")
    assert (table.seconds("1"), table.remarks[0].text) == ([28_800, 86_400], '5" long')


def test_a_number_stored_as_text_needs_proof_of_its_decimal_mark(tmp_path):
    rows = [["time", "C1"], [MORNING, 1.234], [MORNING, "1.200"]]
    assert refusal(workbook(tmp_path, Data=rows)).key == "decimal"
    assert read(workbook(tmp_path, Data=rows), decimal=",").values() == [1.234, 1200]
    assert read(workbook(tmp_path, Data=[*rows, [MORNING, "0.5"]])).values() == [1.234, 1.2, 0.5]


def test_durations_in_a_sheet_are_elapsed_time(tmp_path):
    rows = [["elapsed", "C1"], [timedelta(hours=30, seconds=1.5), 0.2]]
    assert read(workbook(tmp_path, Data=rows), start=START).seconds() == [108_001.5]


def test_several_sheets_with_tables_need_a_choice(tmp_path):
    path = workbook(tmp_path, A=[["time", "C1"], [MORNING, 1]], B=[["time", "C1"], [MORNING, 2]])
    assert refusal(path).key == refusal(path, sheet="C").key == "sheet"
    assert read(path, sheet="b").values() == [2]
    assert read(path, kind=None).values() == [1]


def test_a_far_off_cell_or_a_mere_archive_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(tmp_path / "far.xlsx")
    assert "past the limit" in refusal(tmp_path / "far.xlsx").problem
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("readings.csv", "time,C1\n")
    assert "Unpack it" in refusal(tmp_path / "data.zip").problem


def parquet(folder, **columns):
    pq.write_table(pa.table(columns), folder / "table.parquet")
    return folder / "table.parquet"


def test_parquet_keeps_every_bit_and_nanosecond(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 4000)
    rng = np.random.default_rng(1)
    values = rng.normal(size=500) * 10.0 ** rng.integers(-30, 5, 500)
    time_ns = utc("2026-03-01")[0] + np.arange(500) * 1_000_000_007
    times = pa.array(time_ns, pa.timestamp("ns", "Asia/Kolkata"))
    table = read(parquet(tmp_path, C1_mm=values, __index_level_0__=times), timezone="Europe/Rome")
    assert table.readings == {("C1", "reading", "mm"): list(zip(time_ns, values, strict=True))}


def test_long_parquet_with_local_times_nulls_and_single_precision(tmp_path):
    cracks = pa.array(["C1", "C2", "C1"]).dictionary_encode()
    widths = pa.array([0.2, None, float("nan")], pa.float32())
    path = parquet(tmp_path, time=[MORNING] * 3, crack=cracks, width=widths, extra=[[1]] * 3)
    table = read(path, timezone="Europe/Zurich")
    assert (table.seconds(), table.values()) == ([7 * 3600], [0.2])
    assert table.dropped == {("C2", "blank"): (1, 2), ("C1", "marked as missing"): (1, 3)}


def tdms(folder, *segments):
    with TdmsWriter(folder / "run.tdms") as writer:
        for channels in segments:
            writer.write_segment([ChannelObject(*channel) for channel in channels])
    return folder / "run.tdms"


WAVEFORM = {"wf_start_time": np.datetime64("2026-03-01T00:00:10"), "wf_increment": 0.5}


def test_tdms_waveforms_start_in_utc_and_run_across_segments(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_CELLS", 12)
    properties = WAVEFORM | {"unit_string": "um", "wf_start_offset": 1.0}
    first = [("A", "C1", np.array([1, np.nan]), properties), ("A", "F", np.ones(1), WAVEFORM)]
    second = [("A", "C1", np.array([3.0, -9999, 5])), ("B", "F", np.arange(2), WAVEFORM)]
    table = read(tdms(tmp_path, first, second), timezone="Europe/Zurich")
    assert table.report.channels == {"C1": "µm", "A/F": "", "B/F": ""}
    assert (table.seconds(), table.values()) == ([11, 12, 13], [1, 3, 5])
    assert set(table.dropped) == {("C1", "marked as missing"), ("C1", "sentinel value")}


@pytest.mark.parametrize(
    "times",
    [
        np.array(["2026-03-01T00:00:01", "2026-03-01T00:00:04"], "M8[us]"),
        np.array([1.0, 4.0]),
        np.array([1.0, 4.0]) + 3_855_168_000,
    ],
    ids=["timestamps", "elapsed", "since 1904"],
)
def test_tdms_time_channel(tmp_path, times):
    path = tdms(tmp_path, [("A", "Time", times), ("A", "C1", np.array([0.1, 0.2]))])
    assert read(path, start=START).seconds() == [1, 4]


def test_tdms_without_a_clock_needs_one(tmp_path):
    path = tdms(tmp_path, [("A", "C1", np.ones(2), {"wf_increment": 2.0})])
    assert refusal(path).key == "start"
    assert read(path, start=START).seconds() == [0, 2]


def test_a_tdms_file_cut_short_is_read_as_far_as_it_goes(tmp_path):
    path = tdms(tmp_path, [("A", "C1", np.arange(4.0), WAVEFORM)])
    table = read(path, size=path.stat().st_size - 12)
    assert (table.values(), list(table.dropped)) == ([0, 1], [("", "last segment cut short")])


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "tdms"])
def test_binary_files_may_be_gzipped_and_damage_ends_in_a_refusal(tmp_path, kind):
    content = {
        "xlsx": lambda: workbook(tmp_path, A=[["time", "C1"], [MORNING, 0.2]]),
        "parquet": lambda: parquet(tmp_path, time=[MORNING], C1=[0.2]),
        "tdms": lambda: tdms(tmp_path, [("A", "C1", np.array([0.2]), WAVEFORM)]),
    }[kind]().read_bytes()
    assert read(saved(tmp_path, gzip.compress(content))).values() == [0.2]
    assert "damaged" in refusal(saved(tmp_path, content[:40])).problem
