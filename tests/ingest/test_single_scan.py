"""Fibre files with one scan each. All are made up."""

from datetime import UTC, datetime

import numpy as np
import pytest

from barstress.ingest.readings import FileRejectedError
from tests.ingest.fibre_files import read_scans

SETTINGS = (
    "Acquired on 3/1/2026 at 00:01:40\nCalibrated on 2/21/2023 at 03:14:48\n"
    "Scan Range (nm):  1545.4  --  1588.0\nGage length:  1.0 cm\n"
    "Number of Data Points (in this file):  3\n\n"
)
ROWS = "1.000000E+003\t1.250000E+001\t\n1.005000E+003\tNaN\t\n1.010000E+003\t-3.000000E+002\t\n"
OBR = f"{SETTINGS}Length (mm)\tStrain (microstrain)\t\n{ROWS}"
TWO_PLOTS = (
    f"{SETTINGS}Length (m)\tLength (m)\tAmplitude (dB/mm)\tStrain (microstrain)\t\n"
    "0.1\t1\t-90\t12.5\t\n0.2\t1.005\t-90\t\t\n0.3\t1.01\t-90\t-300\t\n0.4\t\t-90\t\t\n"
    "0.5\t0\t-90\t0\t\n"
)
PLAIN = "position [m],strain [mm/m]\n1.01,-0.3\n1.005,\n1,0.0125\n"
START = datetime(2026, 3, 1, tzinfo=UTC)


@pytest.mark.parametrize(
    ("content", "name", "keys"),
    [
        (OBR, "a.txt", {}),
        (OBR.replace("\n", "\r\n").encode("utf-16"), "a.txt", {}),
        (OBR.replace(".", ","), "a.txt", {}),
        (OBR.replace("3/1/", "1/3/").replace("2/21/", "21/2/"), "a.txt", {}),
        (OBR.replace("00:01:40", "1:01:40 AM"), "a.txt", {"timezone": "Europe/Zurich"}),
        (TWO_PLOTS, "a.txt", {}),
        ("# Date: 2026-03-01\n# Time: 01:01:40\n# Time zone: UTC+1\n" + PLAIN, "a.csv", {}),
        (PLAIN, "bar_20260301_000140.csv", {"start_from_name": "%Y%m%d_%H%M%S"}),
        (PLAIN, "scan-010.csv", {"start": START, "interval_s": 10}),
    ],
    ids=range(9),
)
def test_a_scan_reads_the_same_however_it_was_saved(tmp_path, content, name, keys):
    scans = read_scans(tmp_path / name, content, **keys)
    assert (scans.seconds, scans.report.rows, scans.report.dropped) == ([100], 1, {})
    assert scans.layout.position_mm.tolist() == [1000, 1005, 1010]
    np.testing.assert_allclose(scans.microstrain, [[12.5, np.nan, -300]])


def test_a_date_that_can_be_read_both_ways_is_an_assumption(tmp_path):
    scans = read_scans(tmp_path / "a.txt", OBR.replace("2/21/", "2/2/"))
    assert scans.seconds == [100]
    assert any("month is taken to come first" in each for each in scans.report.assumptions)
    assert read_scans(tmp_path / "a.txt", date_order="dmy").seconds == [100 - 57 * 86_400]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (OBR.replace("Strain (microstrain)", "Spectral Shift (GHz)"), {}, "Export strain"),
        (OBR.replace("3/1/", "3/32/"), {}, "not a date"),
        (OBR + ROWS, {}, "same position"),
        (OBR, {"kind": "crack-width"}, 'source of kind "fibre"'),
        (PLAIN, {"start": START}, "holds no time"),
    ],
    ids=range(5),
)
def test_a_scan_in_doubt_is_refused(tmp_path, content, keys, message):
    with pytest.raises(FileRejectedError, match=message):
        read_scans(tmp_path / "a.txt", content, **keys)


def test_a_scan_cut_anywhere_gives_no_wrong_strain(tmp_path):
    whole = {1000: 12.5, 1010: -300}
    for size in range(OBR.index("1.000000E"), len(OBR) - 2):
        assert read_scans(tmp_path / "a.txt", OBR[:size], growing=True).seconds == []
        scans = read_scans(tmp_path / "a.txt")
        assert scans.report.dropped
        for scan in scans.microstrain:
            read = zip(scans.layout.position_mm, scan, strict=True)
            assert all(np.isnan(value) or whole[x] == value for x, value in read)
