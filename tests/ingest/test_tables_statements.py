"""What a file says about itself is used or questioned, and what it does not say is named."""

from datetime import UTC, datetime

import numpy as np
import pytest

from barstress.ingest import limits
from tests.ingest.table_reading import START, read, refusal, saved, utc

ROWS = "2026-07-01 12:00:00,0.2\n2026-07-01 13:00:00,0.3\n"


def first_time(table, name="C1"):
    return str(np.datetime64(table.times(name)[0], "ns").astype("M8[m]"))


@pytest.mark.parametrize(
    ("above", "time_name", "hour"),
    [
        ('"Timezone","Asia/Singapore"', "time", "04:00"),
        ("# time_zone = america/new_york", "time", "16:00"),
        ("Time Zone: (UTC+05:30) Chennai", "time", "06:30"),
        ("Zeitzone,MESZ", "time", "10:00"),
        ("TZ: Etc/GMT-1", "time", "11:00"),
        ("Time zone: W. Europe Standard Time", "time", "10:00"),
        ("Timezone: Eastern Time (US & Canada)", "time", "16:00"),
        ("UTC offset: -5", "time", "17:00"),
        ("UTC Offset (s),3600", "time", "11:00"),
        ("Time zone,+0100", "time", "11:00"),
        ("Site,Timezone,Serial\nNorth,PDT,7", "time", "19:00"),
        ("Site: North; Time zone: UTC-3", "time", "15:00"),
        ("All times are in GMT+2", "time", "10:00"),
        ("", '"Date Time, GMT-05:00"', "17:00"),
        ("", "Date-Time (EDT)", "16:00"),
        ("", "Date-Time (EST/EDT)", "16:00"),
        ("", "time [Europe/Zurich]", "10:00"),
        ("", "Zeit MEZ", "11:00"),
        ("", "TimestampUTC", "12:00"),
        ("", "time_utc", "12:00"),
        ("Time zone: UTC+9", "time (UTC)", "12:00"),
    ],
)
def test_a_stated_zone_outranks_the_site_file(tmp_path, above, time_name, hour):
    table = read(saved(tmp_path, f"{above}\n{time_name},C1 [mm]\n{ROWS}"), timezone="Asia/Tokyo")
    assert first_time(table) == f"2026-07-01T{hour}"
    assert not any("state no zone" in line for line in table.report.assumptions)


@pytest.mark.parametrize("apart", [" ", ","])
@pytest.mark.parametrize(
    ("zone", "hour"),
    [("EDT", "16:00"), ("Europe/Zurich", "10:00"), ("UTC+1", "11:00"), ("-0330", "15:30")],
)
def test_a_zone_in_each_cell_or_in_a_column(tmp_path, apart, zone, hour):
    header = "time,C1" if apart == " " else "time,tz,C1"
    text = f"{header}\n2026-07-01 12:00:00{apart}{zone},0.2\n"
    assert first_time(read(saved(tmp_path, text), timezone="Asia/Tokyo")) == f"2026-07-01T{hour}"


@pytest.mark.parametrize(
    "text",
    [
        f"Time zone: CST\ntime,C1\n{ROWS}",
        f"Time zone: Bridge time\ntime,C1\n{ROWS}",
        f"time (CST),C1\n{ROWS}",
        "time,C1\n2026-07-01 12:00:00 CST,0.2\n",
    ],
)
def test_a_zone_in_doubt_is_questioned_until_the_source_names_one(tmp_path, text):
    path = saved(tmp_path, text)
    assert refusal(path).key == "timezone"
    table = read(path, timezone="Asia/Shanghai", source_timezone="Asia/Shanghai")
    assert first_time(table) == "2026-07-01T04:00"


def test_a_source_that_disagrees_with_the_file_is_told(tmp_path):
    path = saved(tmp_path, f"time (UTC),C1\n{ROWS}")
    table = read(path, timezone="Asia/Tokyo", source_timezone="Asia/Tokyo")
    assert "in place of Asia/Tokyo" in table.report.notes[0]


def test_each_assumption_is_named(tmp_path):
    said = read(saved(tmp_path, f"time,C1\n{ROWS}"), timezone="Asia/Tokyo").report.assumptions
    assert ["Asia/Tokyo" in said[0], "C1" in said[1] and "mm" in said[1]] == [True, True]
    path = saved(tmp_path, "time,C1 [mm]\n0,0.1\n0.5,0.2\n")
    assert "seconds" in read(path, start=START).report.assumptions[0]
    assert not read(saved(tmp_path, f"time (UTC),C1 [mm]\n{ROWS}")).report.assumptions


@pytest.mark.parametrize(
    "units",
    [
        ",(in),(°C),,0",
        "Units:,inches,degC,5,0",
        "0,in,°C,0,0",
        "2026-02-01,[in],°C,,0",
        ",in,new,a,b",
    ],
)
@pytest.mark.parametrize("times", [("2026-03-01 00:00", "2026-03-01 01:00"), ("0", "3600")])
def test_a_row_of_units_with_stray_cells(tmp_path, units, times):
    rows = "".join(f"{time},0.01,20.5,1,0.001\n" for time in times)
    table = read(saved(tmp_path, f"time,C1,Temp,x,Change\n{units}\n{rows}"), start=START)
    assert (table.report.channels["C1"], table.seconds()) == ("in", [0, 3600])
    assert not table.dropped


def test_metres_alone_in_such_a_row(tmp_path):
    rows = ROWS.replace("\n", ",1\n")
    assert read(saved(tmp_path, f"time,C1,x\n,m,0\n{rows}")).report.channels["C1"] == "m"


def test_such_a_row_further_down_is_refused(tmp_path):
    rows = ROWS.replace("\n", ",1\n")
    assert refusal(saved(tmp_path, f"time,C1 [mm],x\n{rows},(in),0\n{rows}")).line == 4


@pytest.mark.parametrize(
    "text",
    [
        "t1 [s],F,t2 [s],C1\n0,1,0,0.1\n0.1,1,2,0.2\n0.2,1,,\n",
        "Time,F,Time,C1\ns,kN,ms,mm\n0,1,0,0.1\n0.1,1,2000,0.2\n0.2,1,,\n",
        "F,time [s],C1,time [s]\n1,0,0.1,0\n1,0.1,0.2,2\n1,0.2,,\n",
        "time F [s],time C1 [s],F,C1\n0,0,1,0.1\n0.1,2,1,0.2\n0.2,,1,\n",
        "date,time,F,date,time,C1\n2026-03-01,08:00:00,1,2026-03-01,00:00:00,0.1\n"
        "2026-03-01,08:00:01,1,2026-03-01,00:00:02,0.2\n2026-03-01,08:00:02,1,,,\n",
        "Timestamp,F,Timestamp.1,C1\n2026-03-01 08:00,1,2026-03-01 00:00:00,0.1\n"
        "2026-03-01 09:00,1,2026-03-01 00:00:02,0.2\n2026-03-01 10:00,1,,\n",
    ],
)
def test_each_device_has_its_own_time_column(tmp_path, text):
    table = read(saved(tmp_path, text), start=START)
    assert (table.seconds(), table.values(), len(table.of("F"))) == ([0, 2], [0.1, 0.2], 3)
    assert not table.dropped
    assert any("its own time column" in line for line in table.report.assumptions)


def test_many_devices_may_repeat_the_same_two_names(tmp_path):
    titles = ",".join(f"C{n}," for n in range(1, 9))
    rows = "".join(",".join(f"{row * n},0.2" for n in range(1, 9)) + "\n" for row in range(3))
    text = f"{titles}\n{','.join(['time [s],width [mm]'] * 8)}\n{rows}"
    assert read(saved(tmp_path, text), start=START).seconds("C8 width") == [0, 8, 16]


@pytest.mark.parametrize("other", ["received time", "F_TMx", "calibration date"])
def test_a_time_about_a_reading_is_no_second_clock(tmp_path, other):
    text = f"time,F,{other},C1\n2026-03-01 00:00,1,2026-03-05 10:00,0.1\n"
    text += "2026-03-01 00:01,1,2026-03-05 11:00,0.1\n"
    assert read(saved(tmp_path, text)).seconds() == [0, 60]


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("TimeMs", 0.002),
        ("Elapsed hours", 7200),
        ("millis", 0.002),
        ("Time (days)", 172_800),
        ("Time unit: min\ntime", 120),
    ],
)
def test_a_stated_unit_of_time(tmp_path, header, seconds):
    table = read(saved(tmp_path, f"{header},C1\n0,0.1\n2,0.2\n"), start=START)
    assert table.seconds() == [0, seconds]


def test_an_unknown_unit_of_time_is_asked_for(tmp_path):
    path = saved(tmp_path, "time [ticks],C1\n0,0.1\n2,0.2\n")
    assert refusal(path, start=START).key == "time_unit"
    assert read(path, start=START, time_unit="ms").seconds() == [0, 0.002]


def test_ranges_are_no_times(tmp_path):
    assert "no readable time" in refusal(saved(tmp_path, "t,C1\n0.1-0.2,0.2\n")).problem


def test_matlab_day_numbers(tmp_path):
    path = saved(tmp_path, "time,C1\n740042.000000,0.2\n740042.041667,0.2\n740042.083333,0.2\n")
    assert read(path).seconds() == read(path, start=START).seconds() == [0, 3600, 7200]
    earlier = datetime(2026, 2, 1, tzinfo=UTC)
    assert refusal(path, start=earlier).key == "time_unit"
    assert read(path, start=earlier, time_unit="matlab").seconds() == [0, 3600, 7200]
    assert read(path, start=START, time_unit="s").seconds()[0] == 740_042


@pytest.mark.parametrize(
    "text",
    [
        "Year,Day,Time,Secs,C1\n2026,60,1305,0,0.1\n2026,60,2400,0,0.2\n",
        "Year_RTM,Day_RTM,Hour_Minute_RTM,C1\n2026,60,1305,0.1\n2026,61,0,0.2\n",
        "year,DOY,hour,minute,C1\n2026,60,13,5,0.1\n2026,61,0,0,0.2\n",
        "year,month,day,time,C1\n2026,3,1,13:05,0.1\n2026,3,2,00:00,0.2\n",
        "Year,Month,Day,hhmm,C1\n26,3,1,1305,0.1\n26,3,2,0000,0.2\n",
        "101,2026,60,1305,0.1\n101,2026,60,2400,0.2\n",
    ],
)
def test_year_day_and_hhmm(tmp_path, text):
    table = read(saved(tmp_path, text))
    (name,) = table.report.channels
    assert table.times(name) == utc("2026-03-01T13:05", "2026-03-02")


def test_a_day_that_the_year_does_not_have_is_dropped(tmp_path):
    rows = "2026,365,1200,0.1\n2026,366,1200,0.2\n2026,1,1261,0.2\n2028,366,0,0.3\n2029,1,0,0.4\n"
    assert read(saved(tmp_path, f"year,day,hhmm,C1\n{rows}")).values() == [0.1, 0.3, 0.4]


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize(
    "header",
    [
        "time C1 F",
        "time [s], C1 [mm], load cell [kN]",
        "Beam 3 of series\ntime(s) C1(mm) F(kN)",
        "time\tC1\tF\ns\tmm\tkN",
        "time (s)   C1 (mm)   load cell",
        "Column 1: time (s)\nColumn 2: C1 (mm)\nColumn 3: load",
    ],
)
def test_numpys_comment_headers(tmp_path, header, delimiter):
    np.savetxt(tmp_path / "a.txt", [[0, 0.1, 5], [2, 0.2, 6]], header=header, delimiter=delimiter)
    table = read(tmp_path / "a.txt", start=START)
    assert (table.seconds(), table.values()) == ([0, 2], [0.1, 0.2])


@pytest.mark.parametrize("header", ["", "time C1", "written by the rig on day 3"])
def test_columns_that_no_comment_names_go_by_their_number(tmp_path, header):
    np.savetxt(tmp_path / "a.txt", [[0, 0.1, 5], [2, 0.2, 6]], header=header)
    if header != "time C1":
        assert refusal(tmp_path / "a.txt", start=START).key == "time_column"
    options = {} if header == "time C1" else {"time_column": "column 1"}
    table = read(tmp_path / "a.txt", start=START, **options)
    assert (table.seconds("column 2"), table.values("column 2")) == ([0, 2], [0.1, 0.2])


def test_a_start_above_the_header_is_used_unless_the_source_has_one(tmp_path):
    path = saved(tmp_path, "Start time: 2026-03-01 08:00:00\ntime [s],C1\n0,0.1\n2,0.2\n")
    assert read(path).seconds() == [28_800, 28_802]
    table = read(path, start=START)
    assert table.seconds() == [0, 2]
    assert "08:00:00" in table.report.assumptions[0]


@pytest.mark.parametrize(("above", "cell"), [("", "-2147483648"), ("Missing value: -999", "-999")])
def test_an_integers_or_a_stated_sentinel(tmp_path, above, cell):
    table = read(saved(tmp_path, f"{above}\ntime,C1\n{ROWS}2026-07-01 14:00,{cell}\n"))
    assert table.dropped == {("C1", "sentinel value"): (1, 5)}


@pytest.mark.parametrize(
    ("hours", "words"),
    [
        ((8, 9, 10, 7, 11), "once on line 5, by 3 hours"),
        ((9, 8, 7), "newest row comes first"),
        ((1, 2, 3, 2, 3), "set timezone"),
    ],
)
def test_time_that_steps_backward_is_reported(tmp_path, hours, words):
    rows = "".join(f"2026-03-01 {hour:02}:00,0.2\n" for hour in hours)
    assert words in read(saved(tmp_path, f"time,C1\n{rows}")).report.notes[0]


def test_a_long_table_may_be_sorted_by_crack(tmp_path):
    rows = "".join(f"{t},C{crack},0.2\n" for crack in (1, 2) for t in range(1500))
    table = read(saved(tmp_path, f"t [s],crack,width\n{rows}"), start=START)
    assert (table.seconds("C2"), table.report.notes) == (list(range(1500)), [])


def test_elapsed_time_that_starts_again_is_refused(tmp_path):
    rows = "".join(f"{t},0.2\n" for t in (0, 1, 2, 3, 0.5, 1.5, 2.5))
    assert refusal(saved(tmp_path, f"t [s],C1\n{rows}"), start=START).line == 6


@pytest.mark.parametrize("line", ["a line of text\n", "\n", "# key: 5\n"])
def test_the_limit_of_the_preamble_is_exact(tmp_path, line):
    table = f"time,C1\n{ROWS}"
    assert read(saved(tmp_path, line * limits.MAX_PREAMBLE_LINES + table)).values() == [0.2, 0.3]
    too_long = saved(tmp_path, line * (limits.MAX_PREAMBLE_LINES + 1) + table)
    assert "500" in refusal(too_long).problem


def test_a_line_just_past_the_limit_is_refused(tmp_path):
    text = f"time,C1\n{ROWS * 30}{'x' * (limits.MAX_LINE_BYTES + 1)}\n{ROWS}"
    error = refusal(saved(tmp_path, text))
    assert (error.line, "16 MB" in error.problem) == (62, True)


@pytest.mark.parametrize(
    "text",
    [
        "Start time: 2026-03-01 08:00:00\n\n"
        "Events\nType\tEvent\tTime\n1\tstarted\t0\n2\tstopped\t5\n\n"
        "Data1\nTime (s)\tC1 (mm)\n0\t0.1\n0.5\t0.2\n",
        "Date&Time,ms,C1-in-mm\n2026/03/01 08:00:00,0,0.1\n2026/03/01 08:00:00,500,0.2\n",
        "time,C1 [mm]\nSun Mar  1 08:00:00 2026,0.1\nSun Mar  1 09:00:00.5 CET 2026,0.2\n",
        "# Logger time (UTC+1)\ntime,C1 [mm]\n2026-03-01 09:00:00,0.1\n2026-03-01 09:00:00.5,0.2\n",
        "time,UTC time,C1 [mm]\n2026-03-01 17:00,2026-03-01 08:00:00,0.1\n"
        "2026-03-01 17:00,2026-03-01 08:00:00.5,0.2\n",
    ],
    ids=["events above", "column of ms", "year last", "zone in a remark", "local and UTC"],
)
def test_shapes_of_loggers_exports(tmp_path, text):
    table = read(saved(tmp_path, text))
    assert (table.seconds(), table.report.channels["C1"]) == ([28_800, 28_800.5], "mm")
