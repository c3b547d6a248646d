"""A table as people save it gives the same readings as a clean one, or a message."""

import codecs
import gzip

import pytest

from barstress.ingest import limits
from tests.ingest.table_reading import START, read, refusal, saved, utc
from tests.shared_data import CASES, shared_file

T1, T2, T3 = "2026-03-13 08:00:00", "2026-03-13 09:00:00", "2026-03-13 10:00:00"
CLEAN = f"time,C1 [µm],load [N]\n{T1},200.5,1200.5\n{T2},240,-3\n"
SEMICOLONS = f"time;C1 [µm];load [N]\n{T1};200,5;1200,5\n{T2};240;-3\n"
ROWS = CLEAN.partition("\n")[2]

SAME_AS_CLEAN = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": SEMICOLONS,
    "semicolons with points": CLEAN.replace(",", ";"),
    "tabs with commas": SEMICOLONS.replace(";", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces with commas": SEMICOLONS.replace(";", " "),
    "padded": CLEAN.replace(",", " ,\t"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "quoted commas": '"' + SEMICOLONS.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands points": SEMICOLONS.replace("1200,5", "1.200,5"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands apostrophes": CLEAN.replace("1200.5", "1'200.5"),
    "thousands spaces": SEMICOLONS.replace("1200,5", "1\u202f200,5"),
    "typographic minus": CLEAN.replace("-3\n", "\u22123\n"),
    "units in cells": CLEAN.replace("200.5,", "200.5 µm,", 1),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "blank rows": CLEAN.replace("\n", "\n,,\n \n"),
    "title": "Bridge 7, south span\n\n" + CLEAN,
    "preamble": "Date,2026-03-13\nTime,08:00\nFactor,0.5,0.7\nStart,2026-03-13 08:00,5\n" + CLEAN,
    "preamble with a table": "No,Sensor,Factor\n" + "1,VW,0.5\n" * 45 + "\n" + CLEAN,
    "commented header": "# " + CLEAN,
    "group titles": "When,Values,\n" + CLEAN,
    "units row": "time,C1,load\n,um,N\n" + ROWS,
    "units row in brackets": "time,C1,load\nyyyy-mm-dd,[μm],[N]\n" + ROWS,
    "units and settings rows": "time,C1,load\nTS,micron,N\nMode,Sample,Sample\n" + ROWS,
    "round brackets": "time,C1 (um),load (N)\n" + ROWS,
    "wrapped names": 'time,"C1\n[µm]","load\n[N]"\n' + ROWS,
    "unit in the preamble": "Unit: µm\ntime,C1,load [N]\n" + ROWS,
    "suffix": "time,C1_um,load [N]\n" + ROWS,
    "in": "time,C1 in µm,load [N]\n" + ROWS,
    "slash": "time,C1 / µm,load [N]\n" + ROWS,
    "unknown time name": CLEAN.replace("time", "Czas"),
    "footer": CLEAN + "End of export\n\x1a",
    "repeated header": CLEAN.replace(T2, "\ufeff" + CLEAN.partition("\n")[0] + "\n" + T2),
    "time last": f"load [N],C1 [µm],time\n1200.5,200.5,{T1}\n-3,240,{T2}\n",
    "a text column": f"time,C1 [µm],status,load [N]\n{T1},200.5,ok,1200.5\n{T2},240,low 2,-3\n",
}


@pytest.mark.parametrize("content", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_the_way_of_saving_does_not_change_the_readings(tmp_path, content):
    table = read(saved(tmp_path, content))
    first, second = utc(T1, T2)
    assert table.readings == {
        ("C1", "reading", "µm"): [(first, 200.5), (second, 240)],
        ("load", "reading", "N"): [(first, 1200.5), (second, -3)],
    }
    assert table.report.channels == {"C1": "µm", "load": "N"}
    assert (table.report.rows, table.dropped) == (2, {})


def test_german_excel_case():
    table = read(CASES / "german-excel.csv")
    assert table.values() == [200.0, 240.5]
    assert table.report.channels == {"C1": "µm", "Temperatur": "°C"}
    assert table.dropped == {("C1", "spreadsheet error"): (1, 5)}


def test_sentinel_case_leaves_the_spike_to_the_caller():
    table = read(CASES / "sentinel-and-spike.csv")
    assert table.values() == [0.2, 0.21, 0.22, 61.3, 0.21, 0.2]
    assert table.dropped == {("C1", "sentinel value"): (2, 4)}


def test_unlabelled_case_states_no_unit():
    assert read(CASES / "micrometres-unlabelled.csv").report.channels == {"C1": ""}


def test_inspection_case():
    table = read(CASES / "inspection.csv", kind="inspection")
    assert table.values() == [0.15, 0.20, 0.25]
    assert table.of("C1", "splitting_width") == [(*utc("2026-05-19"), 0.1)]
    assert table.of("C1", "spacing") == [(*utc("2024-05-14"), 150)]
    assert [remark.text for remark in table.remarks] == ["damp, no rust", "=see photo 12"]
    assert table.dropped == {}


def test_beam_b9_widths_equal_a_plain_parse():
    path = shared_file("data/beam-b9/crack-widths.csv")
    table, rows = read(path), [line.split(",") for line in path.read_text().splitlines()[1:]]
    for column, name in enumerate(["load", "C1", "C2", "C3", "C4", "C5", "C6"], 1):
        assert table.values(name) == [float(row[column]) for row in rows]
    assert table.times() == utc(*(row[0].rstrip("Z") for row in rows))


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        ("", "blank"),
        *((c, "marked as missing") for c in ("NAN", '"NaN"', "-INF", "Not av.", "n/a", "-")),
        *((c, "spreadsheet error") for c in ("#VALUE!", "#WERT!", "#DIV/0!", "#N/A", "#####")),
        *((c, "sentinel value") for c in ("-9999", "-1e6", "-2000000", "9.9e37", "1e999", "-7")),
        *((c, "a bound or range, not a value") for c in ("<0.05", "> 2 mm", "0.2-0.3", "~1")),
        *((c, "not a number") for c in ("see 0.2", "0.2.1", "0x1A", "1e", "1_0")),
    ],
)
def test_each_lost_reading_is_counted_with_its_reason_and_line(tmp_path, cell, reason):
    path = saved(tmp_path, f"time,C1\n{T1},0.2\n{T2},{cell}\n{T3},0.3\n")
    table = read(path, missing_values=(-7,))
    assert table.of("C1") == list(zip(utc(T1, T3), [0.2, 0.3], strict=True))
    assert table.dropped == {("C1", reason): (1, 3)}


def test_a_unit_typed_in_a_cell_stays_with_that_cell(tmp_path):
    table = read(saved(tmp_path, f"time,C1\n{T1},0.2 mm\n{T2},250µm\n{T3},0.3\n"))
    found = {key[2]: rows[0][1] for key, rows in table.readings.items()}
    assert found == {"mm": 0.2, "µm": 250, "": 0.3}


def test_a_lone_mark_before_three_digits_needs_proof(tmp_path):
    text = "time\tC1\n" + f"{T1}\t1,250\n" * 100
    assert refusal(saved(tmp_path, text)).key == "decimal"
    assert read(saved(tmp_path, text), decimal=",").values()[0] == 1.25
    assert read(saved(tmp_path, text), decimal=".").values()[0] == 1250
    assert read(saved(tmp_path, f"{text}{T2}\t0,5\n")).values()[0] == 1.25
    assert read(saved(tmp_path, f"{text}{T2}\t0.5\n")).values()[0] == 1250
    assert read(saved(tmp_path, text), kind=None).report.notes[0].startswith("needs decimal: ")


def test_both_decimal_marks_are_read_unless_one_could_mark_thousands(tmp_path):
    text = f"time;C1\n{T1};0,2\n{T1};0,3\n{T2};0.25\n"
    assert read(saved(tmp_path, text)).values() == [0.2, 0.3, 0.25]
    assert refusal(saved(tmp_path, f"{text}{T3};1.250\n")).key == "decimal"


@pytest.mark.parametrize("end", ["\n", ",\n"])
def test_unquoted_decimal_commas_between_commas_are_refused(tmp_path, end):
    error = refusal(saved(tmp_path, end.join(["time,C1", f"{T1},0,2", f"{T2},0,25", ""])))
    assert (error.line, "wrong number of cells" in error.problem) == (2, True)


def test_short_rows_are_blank_at_the_end_and_long_rows_are_dropped(tmp_path):
    table = read(saved(tmp_path, f"time,C1,C2\n{T1},0.1\n{T2},0,2,0.3\n{T3},0.3,0.4\n"))
    assert (table.values("C1"), table.values("C2")) == ([0.1, 0.3], [0.4])
    assert table.dropped == {("C2", "blank"): (1, 2), ("", "wrong number of cells"): (1, 3)}


@pytest.mark.parametrize("last", [T3[:12], f"{T3},0.3", f"{T3},0.3000,0.3", f"{T3},0.3000,0"])
def test_a_last_line_cut_short_is_reported(tmp_path, last):
    table = read(saved(tmp_path, f"time,C1,C2\n{T1},0.1000,0.2000\n{T2},0.2000,0.3900\n{last}"))
    assert (table.values("C1"), table.values("C2")) == ([0.1, 0.2], [0.2, 0.39])
    assert table.dropped == {("", "last line cut short"): (1, 4)}


def test_a_total_is_not_a_reading(tmp_path):
    table = read(saved(tmp_path, f"time,C1\n{T1},0.2\nTotal,0.2\nMean,0.2\n"))
    assert table.values() == [0.2]
    assert table.dropped == {("", "a label in place of the time"): (2, 3)}


@pytest.mark.parametrize("header", ["time,C2,C1", "time,C1,C3,C2", ",µm,µm", "Zeit,C2,C1"])
def test_another_header_among_the_rows_is_refused(tmp_path, header):
    text = f"time,C1,C2\n,mm,mm\n{T1},0.1,0.2\n{header}\n{T2},0.2,0.1\n"
    assert refusal(saved(tmp_path, text)).line == 4


@pytest.mark.parametrize(
    "rows",
    [
        f"{T1},0.2\n31 Foo 2026,0.2\n32 Foo 2026,0.2\n",
        f"{T1},0.2\n" + "Total,0.2\n" * 20,
        "Monday,0.2\nTuesday,0.3\n",
        f"{T1},0.2 wide\n{T2},0.3 wide\n",
    ],
)
def test_a_file_that_mostly_fails_is_refused(tmp_path, rows):
    assert "most r" in refusal(saved(tmp_path, "time,C1\n" + rows)).problem


def test_endless_text_below_a_table_is_refused_early(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TEXT_LINES", 10)
    assert refusal(saved(tmp_path, f"time,C1\n{T1},0.2\n" + "so, what\n" * 99)).line == 18


def test_equal_names_are_told_apart_and_neither_passes_for_the_crack(tmp_path):
    text = f"time,C1,C1,,C2 [mm],C2 [°C],\n{T1},0.1,0.2,0.3,0.4,5,\n"
    names = ["C1 (column 2)", "C1 (column 3)", "column 4", "C2", "C2 (column 6)"]
    assert list(read(saved(tmp_path, text)).report.channels) == names


def test_repeated_names_take_the_title_above_them(tmp_path):
    text = f",North,,South,\ntime,width,temp,width,temp\n{T1},0.1,5,0.2,6\n"
    assert read(saved(tmp_path, text)).values("South width") == [0.2]


def test_numbers_may_name_the_columns_and_a_header_may_be_absent(tmp_path):
    assert read(saved(tmp_path, f"time,1,2\n{T1},0.1,0.2\n")).values("2") == [0.2]
    assert read(saved(tmp_path, "t [s],1,2\n0,0.1,0.2\n"), start=START).values("2") == [0.2]
    assert read(saved(tmp_path, f"{T1},0.1,0.2\n")).values("column 3") == [0.2]


def test_a_header_without_rows_is_an_empty_table(tmp_path):
    table = read(saved(tmp_path, "Bridge 7\ntime;C1\n;mm\n"))
    assert (table.readings, table.report.channels) == ({}, {"C1": "mm"})


def test_two_different_units_for_one_column_are_refused(tmp_path):
    assert "row of units" in refusal(saved(tmp_path, f"time,C1 [mm]\n,µm\n{T1},1\n")).problem


def test_vibrating_wire_logger_export(tmp_path):
    preamble = "Logger:,VW 4,,,\nDownload time:,14/03/2026 9:00,,,\nInterval,60,min,,\n,,,,\n"
    preamble += "".join(f"Channel {n},VW,0.0123,3000,\n" for n in range(20))
    text = preamble + (
        "Date/time,Disp_Lower,,Disp_Upper,\n,Digits,°C,mm,°C\n"
        "9/03/2026 8:00,5120.4,4.5,77.61,4.6\n9/03/2026 8:00,Not av.,4.5,77.62,4.6\n"
        "13/03/2026 14:00,5121.9,6.5,#VALUE!,6.6\n"
    )
    table = read(saved(tmp_path, text.encode("cp1252")))
    units = {"Disp_Lower": "digits", "column 3": "°C", "Disp_Upper": "mm", "column 5": "°C"}
    assert table.report.channels == units
    assert table.times("Disp_Lower") == utc("2026-03-09 08:00", "2026-03-13 14:00")
    assert table.values("Disp_Upper") == [77.61, 77.62]
    assert len(table.dropped) == 2


@pytest.mark.parametrize(
    "header",
    ["time,crack,width", "Datum,Riss Nr.,Rissbreite", "time,sensor,value", "time,Crack ID,w_max"],
)
def test_a_long_table_gives_a_channel_per_crack(tmp_path, header):
    table = read(saved(tmp_path, f"{header}\n{T1},C1,0.1\n{T1},C2,\n{T2}, C1 ,0.3\n{T2},,0.4\n"))
    assert table.of("C1") == list(zip(utc(T1, T2), [0.1, 0.3], strict=True))
    assert list(table.report.channels) == ["C1", "C2"]
    assert table.dropped == {("C2", "blank"): (1, 3), ("", "no crack named"): (1, 5)}


def test_a_long_table_may_give_units_by_row_and_number_its_cracks(tmp_path):
    table = read(saved(tmp_path, f"crack,time,value,unit\n1,{T1},0.1,mm\n2.0,{T1},150,um\n"))
    assert list(table.readings) == [("1", "reading", "mm"), ("2", "reading", "µm")]


def test_a_long_table_without_one_width_keeps_its_sensors_apart(tmp_path):
    table = read(saved(tmp_path, f"time,sensor,x,y\n{T1},A,1,2\n{T1},B,3,4\n"))
    assert (table.values("A y"), table.values("B x")) == ([2], [3])


def test_who_measured_does_not_make_a_table_long(tmp_path):
    text = f"date,name,C1,C2\n{T1},A,0.1,0.2\n{T2},B,0.2,0.3\n"
    assert read(saved(tmp_path, text)).values("C2") == [0.2, 0.3]


def test_the_spacing_of_the_bars_is_not_that_of_the_cracks(tmp_path):
    table = read(saved(tmp_path, f"date,crack,width,bar spacing\n{T1},C1,0.1,150\n"))
    assert (table.values("C1", "spacing"), table.values("bar spacing")) == ([], [150])


def test_a_column_called_crack_may_hold_the_widths(tmp_path):
    assert read(saved(tmp_path, f"time,crack,load\n{T1},0.1,5\n")).values("crack") == [0.1]


def test_notes_keep_their_text_and_never_swallow_rows(tmp_path):
    notes = ['"two\nlines, ""quoted"""', "wet, rusty", '"', '"', '"5 cm long', "fine"]
    rows = [f"2026-03-1{n},C1,0.{n},{note}\n" for n, note in enumerate(notes, 1)]
    table = read(saved(tmp_path, "date,crack,width,note\n" + "".join(rows)), kind="inspection")
    assert table.values() == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    assert [remark.text for remark in table.remarks] == ['two\nlines, "quoted"', *notes[1:]]


def test_a_stray_byte_does_not_garble_the_utf8_around_it(tmp_path):
    content = f"time,Süd 1,Tr?ger\n{T1},1,2\n".encode().replace(b"?", b"\xe4")
    assert list(read(saved(tmp_path, content)).report.channels) == ["Süd 1", "Träger"]


def test_other_code_pages_are_pointed_out_and_can_be_named(tmp_path):
    path = saved(tmp_path, f"time,Трещина\n{T1},0.2\n".encode("cp1251"))
    assert "set encoding" in read(path).report.notes[0]
    assert read(path, encoding="cp1251").values("Трещина") == [0.2]
    assert refusal(path, encoding="klingon").key == "encoding"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (codecs.BOM_UTF8 + b"\n\n", "no header"),
        (bytes(range(256)) * 8, "not known"),
        (b"Dear colleague,\nthe data follows tomorrow.\n", "no header"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged"),
        (b"time," + b"C," * (limits.MAX_CHANNELS + 1) + b"\n", "columns, the limit"),
        (b"7" * (limits.MAX_LINE_BYTES + 9), "the limit"),
    ],
    ids=["empty", "blank", "binary", "prose", "cut gzip", "too wide", "too long"],
)
def test_what_is_no_table_gets_a_clear_refusal(tmp_path, content, words):
    assert words in refusal(saved(tmp_path, content)).problem


def test_a_file_of_another_kind_is_refused_by_name(tmp_path):
    error = refusal(CASES / "odisi-anomalies_ch1_full.tsv")
    assert (error.key, "ODiSI" in error.problem) == ("kind", True)
    assert refusal(CASES / "logger-download-1.dat", kind="fibre").key == "kind"
    assert refusal(saved(tmp_path, "X,Y,U,V\n0,0,0.1,0\n5,0,0.1,0\n")).key == "kind"
