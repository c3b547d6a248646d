"""Every way of writing time ends in the same UTC, or in a message that names the fix."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from barstress.ingest import limits
from tests.ingest.table_reading import START, read, refusal, saved, utc
from tests.shared_data import CASES

ZURICH = "Europe/Zurich"


def table_of(folder, times, header="time"):
    return saved(folder, f"{header};C1\n" + "".join(f"{time};0.2\n" for time in times))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("time", "2026-03-13T14:05:00"),
        ("time", "2026-03-13 13:05:00.000Z"),
        ("time", "2026-03-13T08:05:00-05:00"),
        ("time", "2026-03-13 18:35+0530"),
        ("time", "2026-03-13 14:05:00,0 CET"),
        ("time", "2026/3/13 14:05"),
        ("time", "20260313T130500Z"),
        ("time", "20260313140500"),
        ("time", "2026-03-13_14-05-00"),
        ("time", "13.03.2026 14:05"),
        ("time", "13.3.26 14.05"),
        ("time", "13/03/2026 14:05:00"),
        ("time", "3/13/26 2:05 PM"),
        ("time", "13-Mar-26 14:05"),
        ("time", "13. März 2026, 14:05 Uhr"),
        ("time", "March 13, 2026 2:05\u202fp.m."),
        ("time", "Fri, 13 Mar 2026 13:05:00 GMT"),
        ("time", "1773407100"),
        ("time", "1.7734071e9"),
        ("time", "2026-03-13 14:05:00:000"),
        ("installed;time", "2020-01-01;2026-03-13 14:05"),
        ("time", "1773407100000"),
        ("time [ns]", "1773407100000000000"),
        ("date", "46094.5868055556"),
        ("time (UTC)", "2026-03-13 13:05"),
        ("Date Time, GMT+02:00", "2026-03-13 15:05"),
        ("Time zone: UTC-1\ntime", "2026-03-13 12:05"),
        ("date;time", "13.03.2026;14:05:00"),
        ("Date;Heure", "13/03/2026;14h05"),
        ("Uhrzeit;Datum", "14:05;13.03.2026"),
        ("date;time", "3/13/2026;2:05 PM"),
        ("date;time", "2026-03-13 00:00:00;14:05"),
        ("date;time", "46094;0.5868055556"),
        ("year;month;day;hour;minute", "2026;3;13;14;5"),
    ],
)
def test_spellings_of_one_moment(tmp_path, header, cell):
    table = read(table_of(tmp_path, [cell], header), timezone=ZURICH)
    assert table.times() == utc("2026-03-13 13:05")
    assert list(table.report.channels) == ["C1"]


def test_noon_midnight_and_nanoseconds(tmp_path):
    cells = ["3/13/2026 12:00 AM", "3/13/2026 12:00 PM", "2026-03-13 24:00:00"]
    table = read(table_of(tmp_path, [*cells, "2026-03-14T00:00:00.123456789"]))
    expected = ("2026-03-13", "2026-03-13 12:00", "2026-03-14", "2026-03-14 00:00:00.123456789")
    assert table.times() == utc(*expected)


@pytest.mark.parametrize("cell", ["2026-02-30 08:00:00", "2026-03-13 25:00:00", "", "0001-01-01"])
def test_an_impossible_time_drops_its_row(tmp_path, cell):
    table = read(table_of(tmp_path, ["2026-03-13 08:00:00", cell, "2026-03-13 09:00:00"]))
    assert table.dropped == {("", "no readable time"): (1, 3)}


def test_ambiguous_dates_case():
    path = CASES / "ambiguous-dates.csv"
    error = refusal(path)
    assert (error.key, error.line) == ("date_order", 2)
    assert read(path, date_order="dmy").times() == utc("2026-04-03 08:00", "2026-04-04 08:00")
    assert read(path, date_order="mdy").times() == utc("2026-03-04 08:00", "2026-04-04 08:00")
    inspected = read(path, kind=None)
    assert inspected.values() == [0.2, 0.22]
    assert inspected.report.notes[0].startswith("needs date_order: ")


def test_the_last_row_settles_the_order_of_the_first(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 64)
    path = table_of(tmp_path, ["03/04/2026"] * 100 + ["03/13/2026"])
    assert read(path).times()[0] == utc("2026-03-04")[0]


def test_dates_that_contradict_each_other_or_the_site_file_are_refused(tmp_path):
    assert refusal(table_of(tmp_path, ["13/03/2026", "03/14/2026"])).key == "date_order"
    assert refusal(table_of(tmp_path, ["13/03/2026"]), date_order="mdy").key == "date_order"
    assert refusal(table_of(tmp_path, ["03.13.2026"])).key == "date_order"
    assert refusal(table_of(tmp_path, ["26-03-13"])).key == "date_order"


def test_dotted_dates_start_with_the_day(tmp_path):
    assert read(table_of(tmp_path, ["03.04.2026"])).times() == utc("2026-04-03")


def test_clocks_go_back_case():
    times = read(CASES / "clocks-go-back.csv", timezone=ZURICH).times()
    assert times[0] == utc("2026-10-24 23:45")[0]
    assert np.diff(times).tolist() == [1800e9] * 5


@pytest.mark.parametrize("block_bytes", [30, 1 << 20])
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("step_min", [1, 25, 60])
@pytest.mark.parametrize("cracks", [["C1"], ["C1", "C2"]])
def test_row_order_resolves_the_repeated_hour(
    tmp_path, monkeypatch, block_bytes, newest_first, step_min, cracks
):
    monkeypatch.setattr(limits, "BLOCK_BYTES", block_bytes)
    first = datetime(2026, 10, 24, 23, tzinfo=UTC)
    moments = [first + timedelta(minutes=m) for m in range(0, 240, step_min)]
    moments = moments[::-1] if newest_first else moments
    local = [moment.astimezone(ZoneInfo(ZURICH)).strftime("%F %T") for moment in moments]
    rows = [f"{time},{crack},0.2\n" for time in local for crack in cracks]
    table = read(saved(tmp_path, "time,crack,width\n" + "".join(rows)), timezone=ZURICH)
    assert table.times(cracks[-1]) == [int(moment.timestamp()) * 10**9 for moment in moments]


def test_a_file_that_starts_or_ends_in_the_repeated_hour_continues_its_other_rows(tmp_path):
    ending = read(table_of(tmp_path, ["2026-10-25 01:45", "2026-10-25 02:15"]), timezone=ZURICH)
    starting = read(table_of(tmp_path, ["2026-10-25 02:45", "2026-10-25 03:15"]), timezone=ZURICH)
    assert np.diff(ending.times()) == np.diff(starting.times()) == 1800e9


@pytest.mark.parametrize(
    "times",
    [
        ["2026-03-29 01:30", "2026-03-29 02:30", "2026-03-29 03:30"],
        ["2026-10-25 01:30", "2026-10-25 02:30", "2026-10-25 03:30"],
    ],
)
def test_a_logger_that_ignores_summer_time_is_told_its_fixed_zone(tmp_path, times):
    path = table_of(tmp_path, times)
    error = refusal(path, timezone=ZURICH)
    assert (error.key, error.line, '"Etc/GMT-1"' in error.problem) == ("timezone", 3, True)
    assert np.diff(read(path, timezone="Etc/GMT-1").times()).tolist() == [3600e9] * 2


@pytest.mark.parametrize(
    ("header", "cells", "seconds"),
    [
        ("time [s]", ["0", "0.1", "1e3"], [0, 0.1, 1000]),
        ("time [s]", ["0.5", "1 200.5", "30 min"], [0.5, 1200.5, 1800]),
        ("time_ms", ["0", "250"], [0, 0.25]),
        ("t (min)", ["0.5", "2"], [30, 120]),
        ("Zeit in h", ["1"], [3600]),
        ("time", ["0", "0.5"], [0, 0.5]),
        ("time", ["46094", "46095"], [46094, 46095]),
        ("elapsed", ["0:00:01", "25:00:00.5"], [1, 90000.5]),
        ("frame", ["0", "3"], [0, 6]),
        ("load", ["7", "9"], [0, 2]),
    ],
)
def test_elapsed_time_and_frames_count_from_the_start(tmp_path, header, cells, seconds):
    path = table_of(tmp_path, cells, header)
    interval_s = 2 if header in ("frame", "load") else None
    assert read(path, start=START, interval_s=interval_s).seconds() == seconds


def test_a_temperature_called_t_is_not_the_time(tmp_path):
    path = table_of(tmp_path, ["0;20", "1;21"], "frame;T")
    assert read(path, start=START, interval_s=5).seconds() == [0, 5]


def test_a_missing_start_or_interval_is_named(tmp_path):
    assert refusal(table_of(tmp_path, ["0"], "time [s]")).key == "start"
    assert refusal(table_of(tmp_path, ["0"], "load")).key == "time_column"
    path = table_of(tmp_path, ["0", "1"], "frame")
    assert refusal(path, start=START).key == "interval_s"
    inspected = read(path, kind=None)
    assert inspected.times() == [0, 10**9]
    needs = [note.partition(":")[0] for note in inspected.report.notes]
    assert needs == ["needs interval_s", "needs start"]


def test_the_start_may_come_from_the_name(tmp_path):
    path = saved(tmp_path, "time [s],C1\n1,0.2\n", "run_07_2026-03-01_0100.csv")
    assert read(path, start_from_name="%Y-%m-%d_%H%M", timezone=ZURICH).seconds() == [1]
    assert refusal(path, start_from_name="%d.%m.%Y").key == "start_from_name"


def test_times_of_day_take_their_date_from_a_start_at_midnight(tmp_path):
    path = saved(tmp_path, "time,C1\n08:00,0.2\n09:30,0.2\n", "2026-03-01.csv")
    assert read(path, start_from_name="%Y-%m-%d", timezone=ZURICH).seconds() == [25200, 30600]
    assert "without a date" in refusal(path, start=START + timedelta(hours=8)).problem
    assert refusal(table_of(tmp_path, ["23:00", "01:00"]), start=START).line == 3


def test_time_column_chooses_among_several(tmp_path):
    path = saved(tmp_path, "sent,measured,C1\n2026-03-02,2026-03-01,0.2\n")
    assert read(path, time_column="Measured").seconds() == [0]
    assert "Did you mean measured?" in refusal(path, time_column="mesured").problem


@pytest.mark.parametrize("header", ["date;time", "date;hour"])
def test_a_date_does_not_pass_for_the_time_when_hours_stand_beside_it(tmp_path, header):
    path = table_of(tmp_path, ["2026-03-13;800", "2026-03-13;900"], header)
    assert refusal(path).key == "time_column"


def test_a_gap_in_a_table_without_times_is_refused(tmp_path):
    path = saved(tmp_path, "C1\n0.1\n\n0.3\n")
    assert refusal(path, start=START, interval_s=1).line == 4
    assert read(saved(tmp_path, "C1\n0.1\nNaN\n0.3\n"), start=START, interval_s=1).seconds() == [
        0,
        2,
    ]
