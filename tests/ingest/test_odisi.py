import gzip

import numpy as np
import pytest

from barstress.ingest.readings import FileRejectedError
from tests.ingest.fibre_files import read_scans
from tests.ingest.simulated_fibre import BAR, measure, odisi_text
from tests.shared_data import CASES

CASE = CASES / "odisi-anomalies_ch1_full.tsv"
X = [80, 82.6, 85.2, 87.8]
STRAIN = [[1.5, -20.3, np.nan, 4], [2.5, 1200.1, 0, -0.1], [3, 4, 5, 678.9]]
TEXT = odisi_text(X, STRAIN, tare=[10, 20, np.nan, 40.5])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "deck_ch1_full.tsv"


def test_the_anomalies_case_gives_500_1000_500_and_reports_its_cut_off_scan():
    scans = read_scans(CASE)
    measured = measure(scans.layout.position_mm, scans.microstrain, BAR, [132])
    assert measured.values.tolist() == [[500], [1000], [500]]
    assert scans.microstrain[1, 20] == -2091.3
    assert scans.report.rows == 3
    assert scans.report.dropped["", "last line cut short"].count == 1


@pytest.mark.parametrize(
    "saved",
    [
        TEXT,
        TEXT.lower(),
        TEXT.removesuffix("\n"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\n\n"),
        TEXT.replace("\n", "\t\t\n"),
        TEXT.replace(".", ","),
        TEXT.replace("\t", ","),
        TEXT.replace("\t", ";").replace(".", ","),
        TEXT.replace("nan", "NaN").replace("1200.1", " 1.2001E+3"),
        TEXT.replace("nan", ""),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-8-sig"),
        gzip.compress(TEXT.encode(), mtime=0),
    ],
    ids=range(14),
)
def test_a_file_gives_the_same_scans_however_it_was_saved(path, saved):
    scans = read_scans(path, saved)
    assert (scans.format, scans.seconds, scans.report.dropped) == ("odisi", [0, 1, 2], {})
    assert scans.layout.position_mm.tolist() == X
    np.testing.assert_array_equal(scans.layout.tare_microstrain, [10, 20, np.nan, 40.5])
    np.testing.assert_array_equal(scans.microstrain, STRAIN)


@pytest.mark.parametrize(
    ("zone", "hours"),
    [("UTC+2", -2), ("UTC-5", 5), ("UTC+5:30", -5.5), ("UTC+5.5", -5.5), (None, -1)],
)
def test_the_headers_zone_outranks_the_site_files(path, zone, hours):
    scans = read_scans(path, odisi_text(X, STRAIN, Timezone=zone), timezone="Europe/Zurich")
    assert scans.seconds[0] == hours * 3600
    assert not scans.layout.tare_microstrain.any()


def test_a_gages_file_gives_each_gauge_once_and_its_segments(path):
    names = ["mid span", "7", *(f"All Gages[{i}]" for i in range(4)), "A 1[0]", "A 1[1]", "2[0]"]
    order = [2, 0, 0, 1, 2, 3, 2, 1, 3]
    text = odisi_text(np.take(X, order), np.take(STRAIN, order, axis=1), order, names)
    scans = read_scans(path, text)
    assert scans.layout.position_mm.tolist() == X
    assert scans.layout.tare_microstrain.tolist() == [0, 1, 2, 3]
    assert scans.layout.segments == {"A 1": (82.6, 85.2), "2": (87.8, 87.8)}
    np.testing.assert_array_equal(scans.microstrain, STRAIN)


def test_200_000_gauges_stay_apart_where_six_digits_do_not_separate_them(path):
    x = 80 + 0.65 * np.arange(200_000)
    head, scan, _ = odisi_text(x, [np.arange(200_000) % 9]).rsplit("\n", 2)
    scans = read_scans(path, f"{head}\n" + f"{scan}\n" * 12)
    assert np.abs(scans.layout.position_mm - x).max() < 0.5
    assert (scans.microstrain == np.arange(200_000) % 9).all()
    assert scans.report.rows == 12


def test_a_growing_file_read_at_any_length_gives_each_scan_once(path):
    for size in range(TEXT.index("Sensor"), len(TEXT), 3):
        early = read_scans(path, TEXT[:size], growing=True)
        late = read_scans(path, TEXT, resume=early.report.resume)
        assert early.seconds + late.seconds == [0, 1, 2]
        assert not early.report.dropped
        assert not late.report.dropped
        np.testing.assert_array_equal(late.microstrain, STRAIN[len(early.seconds) :])


def test_a_cut_off_scan_is_read_once_it_is_complete(path):
    early = read_scans(path, TEXT[: TEXT.index("678.9")])
    late = read_scans(path, TEXT, resume=early.report.resume)
    assert (early.seconds, late.seconds) == ([0, 1], [2])
    assert list(early.report.dropped) == [("", "last line cut short")]


def test_damaged_rows_and_cells_are_dropped_and_counted(path):
    text = TEXT.replace("\t-20.3", "").replace("1200.1", "#VALUE!").replace("678.9", "-9999")
    scans = read_scans(
        path, text + "never\tmeasurement\tstrain\t1\t2\t3\t4\n", missing_values=(-9999,)
    )
    np.testing.assert_array_equal(scans.microstrain, [[2.5, np.nan, 0, -0.1], [3, 4, 5, np.nan]])
    assert {reason: drop.first_line for (_, reason), drop in scans.report.dropped.items()} == {
        "wrong number of cells": 10,
        "not a number": 11,
        "listed in missing_values": 12,
        "unreadable time": 13,
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (odisi_text(X, STRAIN, Units="GHz"), '"GHz", not strain'),
        (odisi_text(X, STRAIN, Units="Celsius"), "not strain"),
        (TEXT.replace("Type:\tStrain", "Type:\tTemperature"), "temperature"),
        (TEXT.replace("t\tstrain", "t\tspectral shift"), "not strain"),
        (TEXT[:200], "x-axis row is missing"),
        (TEXT + TEXT, "second export"),
        (TEXT.replace("1200.1", "1,200.1"), "thousands separator"),
        (TEXT.replace("0.0826", "0.08"), "same position"),
        (TEXT.replace("2026-03-01 00:", ""), "no scan has a readable time"),
        (TEXT.replace("t\tstrain", "t\tstrain\t1"), "no row has the 4 values"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_with_certainty_is_refused(path, text, message):
    with pytest.raises(FileRejectedError, match=message):
        read_scans(path, text)


def test_a_missing_unit_is_asked_for_and_only_noted_when_inspecting(path):
    text = odisi_text(X, STRAIN, **{"X-Axis Units": None})
    with pytest.raises(FileRejectedError) as refusal:
        read_scans(path, text)
    assert refusal.value.key == "position_unit"
    assert read_scans(path, kind=None).report.notes[0].startswith("needs position_unit: ")
    assert read_scans(path, position_unit="m").layout.position_mm.tolist() == X
