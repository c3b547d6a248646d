"""Instruments' own text formats: TOA5, catman, LabVIEW and VIC."""

import json

import pytest

from barstress.ingest import limits
from tests.ingest.table_reading import START, read, refusal, saved, utc
from tests.shared_data import CASES, shared_file


def test_logger_download_cases():
    first, second = (read(CASES / f"logger-download-{n}.dat") for n in (1, 2))
    assert (first.format, first.report.channels) == ("toa5", {"C1": "mm"})
    assert first.dropped == {("C1", "marked as missing"): (1, 6)}
    assert second.of("C1")[:2] == first.of("C1")
    assert (second.seconds(), second.values()) == ([0, 1800, 2700], [0.2, 0.24, 0.21])


def test_logger_without_rows_case():
    table = read(CASES / "logger-no-rows.dat")
    assert (table.readings, table.dropped, table.report.channels) == ({}, {}, {"C1": "mm"})


def test_toa5_downloads_joined_end_to_end(tmp_path):
    text = b"".join((CASES / f"logger-download-{n}.dat").read_bytes() for n in (1, 2))
    assert read(saved(tmp_path, text)).values() == [0.2, 0.24, 0.2, 0.24, 0.21]


def test_toa5_saved_again_by_a_spreadsheet(tmp_path):
    text = "TOA5;Pier;CR6;1\nTIMESTAMP;RECORD;W(1);T\nTS;RN;mm;Deg C\n;;Smp;Avg\n"
    table = read(saved(tmp_path, text + "01.03.2026 00:15;0;0,25;-7999\n"))
    assert table.report.channels == {"W(1)": "mm", "T": "°C"}
    assert (table.seconds("W(1)"), table.values("W(1)")) == ([900], [0.25])
    assert table.dropped == {("T", "sentinel value"): (1, 5)}


def test_real_catman_export_equals_a_plain_parse():
    path = shared_file("data/catman/MD_2025_05_06_13_43_17.txt")
    table = read(path, timezone="Europe/Berlin")
    rows = [line.split() for line in path.read_text("cp1252").splitlines()[-16_131:]]
    assert (table.format, table.report.rows, len(table.report.channels)) == ("catman", 16_131, 13)
    assert table.values("LWA_4") == [float(row[13].replace(",", ".")) for row in rows]
    assert table.times("LWA_4")[::16_130] == utc("2025-05-06 10:49:32", "2025-05-06 11:43:18")
    assert table.report.channels["Temperatur_Brücke"] == "°C"
    assert table.dropped == {("NMA_5", "sentinel value"): (16_131, 38)}


def catman(names, units, steps, rows):
    starts = "\t".join(["T0 =01.03.2026 00:00:00"] * len(steps))
    lines = ["HBM_CATMAN_DATAFILE_40", "", "01.03.2026", "09:00", "CHANNELS: 3", "SEPARATOR: 9"]
    lines += ["MAXLINES: 4", "", names, units, starts, "\t".join(f"dt ={s}" for s in steps), ""]
    return "\r\n".join(lines + [f"{row}\t" for row in rows])


def test_catman_times_rounded_in_print_come_from_the_interval(tmp_path):
    rows = ["0,1\t0,00", "0,2\t0,01", "-999999,6\t0,01", "0,4\t0,02", "0,5\t7,50"]
    text = catman("C1 CH=1\tTime  1 - default sample rate", "mm\ts", ["5 ms"] * 2, rows)
    assert read(saved(tmp_path, text)).seconds() == [0, 0.005, 0.015, 7.5]


def test_catman_channels_keep_their_own_rates_and_colliding_names(tmp_path):
    rows = ["0\t0,1\t0\t0,5", "1\t0,2\t2\t0,6", "2\t0,3\t\t"]
    names, steps = "Zeit 1\tW CH=1\tZeit 2\tW CH=2", ["1000 ms"] * 2 + ["2000 ms"] * 2
    table = read(saved(tmp_path, catman(names, "s\tmm\ts\tmm", steps, rows)))
    assert (table.seconds("W CH=1"), table.seconds("W CH=2")) == ([0, 1, 2], [0, 2])
    assert table.dropped == {}


def test_catman_without_a_time_channel(tmp_path):
    text = catman("C1", "mm", ["3,333333 ms"], ["0,1"] * 301)
    assert read(saved(tmp_path, text)).seconds()[-1] == 1


def test_real_lvm_without_x_values():
    table = read(shared_file("data/lvm/short.lvm"))
    times = table.times("Response (Trigger)")
    assert (times[0], times[8] - times[0]) == (*utc("2013-02-19 09:51:40.727189064"), 312_500)
    assert table.values("Excitation (Trigger)")[::9] == [0.914018, 0.680572]


def test_real_lvm_that_overstates_its_samples():
    table = read(shared_file("data/lvm/with_empty_fields.lvm"))
    assert table.times("Dev0/Ai2")[::6] == utc("2016-08-11 15:37:48.375", "2016-08-11 15:37:48.381")
    assert table.values("Dev0/Ai0 1")[-1] == -0.020074
    assert table.dropped["Untitled", "blank"] == (7, 24)


def lvm(x_columns, *segments):
    text = f"LabVIEW Measurement,\nSeparator,Comma\nX_Columns,{x_columns}\n***End_of_Header***,\n"
    for time, x0, rows in segments:
        text += f",\nChannels,1,\nDate,2026/03/01,\nTime,{time},\nY_Unit_Label,mm,\nX0,{x0},\n"
        text += f"Delta_X,0.5,\n***End_of_Header***,,\nX_Value,C1,Comment\n{rows}"
    return text


@pytest.mark.parametrize(
    ("time", "x0"), [("00:00:10", 0), ("00:00:00", 10), ("00:00:10", 10)], ids=str
)
@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
def test_a_later_lvm_segment_moves_on_once(tmp_path, x_columns, time, x0):
    def rows(x):
        return ",0.1\n,0.2,a, b\n" if x_columns == "No" else f"{x},0.1\n{x + 0.5},0.2,a, b\n"

    special = "***Start_Special***\nTime,9\n1,2\n***End_Special***\n"
    text = lvm(x_columns, ("00:00:00", 0, rows(0) + special), (time, x0, rows(x0)))
    table = read(saved(tmp_path, text))
    assert (table.seconds(), table.report.channels) == ([0, 0.5, 10, 10.5], {"C1": "mm"})


def test_lvm_resumes_at_every_byte(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 40)
    text = lvm("No", ("00:00:00", 0, ",0.1\n,0.2\n"), ("00:00:10", 10, ",0.3\n,0.4\n"))
    path = saved(tmp_path, text)
    for size in range(40, len(text), 3):
        first = read(path, size=size, growing=True)
        rest = read(path, resume=json.loads(json.dumps(first.report.resume)))
        assert first.seconds() + rest.seconds() == [0, 0.5, 10, 10.5]


def test_vic_two_extensometers_case():
    table = read(CASES / "vic-two-extensometers.csv", start=START, interval_s=0.5)
    assert (table.format, table.report.channels) == ("vic-extensometer", {"C1": "mm", "C2": "mm"})
    assert (table.seconds("C1"), table.values("C1")) == ([0, 0.5, 1], [0, 0.1, 0.2])
    assert (table.seconds("C2"), table.values("C2")) == ([0, 1], [0, 0.12])


def test_vic_snap_log_gives_the_times_without_its_calibration_images(tmp_path):
    path = saved(tmp_path, (CASES / "vic-two-extensometers.csv").read_bytes())
    assert refusal(path, start=START, time_log="log.csv").key == "time_log"
    log = "Count,Filename_0_1,Filename_0_0,Time_0_1,Time_0_0\n0,a-cal-0_1.tif,a-cal-0_0.tif,3,3\n"
    log += "0,a-0_1.tif,a-0_0.tif,900.1,900.1\n1,a-1_1.tif,a-1_0.tif,900.6,900.6\n"
    saved(tmp_path, log, "log.csv")
    assert "image 2 is not in" in refusal(path, start=START, time_log="log.csv").problem
    saved(tmp_path, log + "2,a-2_1.tif,a-2_0.tif,903.1,903.1\n", "log.csv")
    assert read(path, start=START, time_log="log.csv").seconds() == [0, 0.5, 3]


def test_vic_names_that_have_slipped_from_their_gauges_are_refused(tmp_path):
    text = (CASES / "vic-two-extensometers.csv").read_text("utf-8-sig")
    mirrored = "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines())
    assert "not every gauge" in refusal(saved(tmp_path, mirrored), kind=None).problem


def test_vic_extensions_in_pixels_need_a_scale(tmp_path):
    text = '"E0",,,,\n"Index [1]","ΔL/L0 [1]","ΔL [pixel]","L1 [pixel]","L0 [pixel]"\n0,0,2,42,40\n'
    path = saved(tmp_path, text)
    assert refusal(path, start=START, interval_s=1).key == "mm_per_pixel"
    table = read(path, start=START, interval_s=1, mm_per_pixel=0.25)
    assert (table.report.channels, table.values("E0")) == ({"E0": "mm"}, [0.5])
