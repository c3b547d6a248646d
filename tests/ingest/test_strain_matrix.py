from datetime import UTC, datetime

import numpy as np
import openpyxl
import pytest

from barstress.ingest.formats import strain_matrix
from barstress.ingest.readings import FileRejectedError, Request
from tests.ingest.fibre_files import read_scans

X = [100, 102.5, 105, 107.5, 110]
METRES = ["0.1", "0.1025", "0.105", "0.1075", "0.11"]
STAMPS = [f"2026-03-01 00:00:0{second}" for second in (0, 2, 4, 6)]
SECONDS = ["0", "2", "4", "6"]
STRAIN = np.arange(20).reshape(4, 5) * 10.5 - 30
STRAIN[1, 2] = np.nan
START = {"start": datetime(2026, 3, 1, tzinfo=UTC)}
UNITS = {"unit": "microstrain", "position_unit": "m"}


def table(corner, across, down, values=STRAIN, separator=","):
    rows = [[corner, *across], *([label, *row] for label, row in zip(down, values, strict=True))]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def with_time_in(text, column):
    rows = [line.split(",") for line in text.splitlines()]
    return "".join(",".join([*r[1 : column + 1], r[0], *r[column + 1 :]]) + "\n" for r in rows)


PLAIN = table("time", METRES, STAMPS)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "strain.csv"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PLAIN, UNITS),
        (table("", METRES, STAMPS), UNITS),
        (table("time", METRES[::-1], STAMPS, STRAIN[:, ::-1]), UNITS),
        (table("time", METRES, STAMPS, separator=";").replace(".", ","), UNITS),
        (table("time", METRES, STAMPS, STRAIN / 1000), UNITS | {"unit": "mm/m"}),
        ("Sensor 4\nLength (m): 12\nUnit: µε\nPosition unit: m\n\n" + PLAIN, {}),
        ("# strain in µm/m\n" + table("time", [f"x={x} mm" for x in X], STAMPS), {}),
        (table("time", [f'"{x} m"' for x in METRES], STAMPS, separator="\t"), {"unit": "ue"}),
        (table("date,time", METRES, [stamp.replace(" ", ",") for stamp in STAMPS]), UNITS),
        (table("no,time,load", METRES, [f"7,{stamp},12.5" for stamp in STAMPS]), UNITS),
        (table("time (s)", METRES, SECONDS), UNITS | START),
        (table("t_ms", METRES, [0, 2000, 4000, 6000], separator="  "), UNITS | START),
        (table("scan", METRES, range(4)), UNITS | START | {"interval_s": 2}),
        (
            table("time", METRES, ["s", *SECONDS], [["µε"] * 5, *STRAIN]),
            START | {"position_unit": "m"},
        ),
        (table("position (mm)", STAMPS, X, STRAIN.T), {"unit": "microstrain"}),
        (table("x [m]", [f"t={s}s" for s in SECONDS], METRES, STRAIN.T), UNITS | START),
        (table("position_mm", range(4), X, STRAIN.T), START | {"unit": "ue", "interval_s": 2}),
        (table("time", METRES, SECONDS), UNITS | START),
        (table("time", METRES, [1_772_323_200 + s for s in (0, 2, 4, 6)]), UNITS),
        (with_time_in(PLAIN, 5), UNITS),
        (with_time_in(PLAIN, 2), UNITS),
        (with_time_in(table("t_s", METRES, SECONDS), 5).replace(",", " "), UNITS | START),
        (PLAIN.replace("\n", ",7\n").replace(",7\n", ",load\n", 1), UNITS),
        ("Time zone: UTC+02:00\n" + PLAIN.replace(" 00:", " 02:"), UNITS),
    ],
    ids=range(24),
)
def test_a_matrix_gives_the_same_scans_however_it_is_laid_out(path, text, options):
    scans = read_scans(path, text, **options)
    assert (scans.format, scans.seconds, scans.report.dropped) == (
        "strain-matrix",
        [0, 2, 4, 6],
        {},
    )
    assert scans.layout.position_mm.tolist() == X
    np.testing.assert_allclose(scans.microstrain, STRAIN, rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "options", "key"),
    [
        (PLAIN, {"unit": "microstrain"}, "position_unit"),
        (PLAIN, {"position_unit": "m"}, "unit"),
        ("Strain range: 15000 µε\n" + PLAIN, {"position_unit": "m"}, "unit"),
        ("Gauge length (mm): 5\n" + PLAIN, {"unit": "ue"}, "position_unit"),
        ("Unit: mm/m\n" + PLAIN, UNITS, "unit"),
        (table("time (s)", METRES, SECONDS), UNITS, "start"),
        (table("scan", METRES, SECONDS), UNITS | START, "interval_s"),
        (PLAIN.replace("2026-03-01", "03/01/2026"), UNITS, "date_order"),
        (table("time", range(5), STAMPS, [["1,250"] * 5] * 4, "\t"), UNITS, "decimal"),
    ],
    ids=range(9),
)
def test_nothing_is_guessed(path, text, options, key):
    with pytest.raises(FileRejectedError) as refusal:
        read_scans(path, text, **options)
    assert refusal.value.key == key


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("", METRES, SECONDS), "could each be time or position"),
        ("Units: GHz\n" + PLAIN, "not strain"),
        ("Temperature (°C)\n" + PLAIN, "not strain"),
        (PLAIN.replace("0.105", "0.1"), "same position"),
        (table("time", METRES, [46082.5, 46082.6, 46082.7, 46082.8]), "date long ago"),
    ],
    ids=range(5),
)
def test_what_no_key_can_settle_is_refused(path, text, message):
    with pytest.raises(FileRejectedError, match=message):
        read_scans(path, text, **UNITS, **START)


@pytest.mark.parametrize("gauges", [40, 60_000])
def test_inspecting_reads_a_matrix_and_names_the_keys_it_needs(path, gauges):
    x = np.round(np.arange(gauges) * 0.65, 2)
    scans = read_scans(path, table("time (s)", x, SECONDS, np.ones((4, gauges))), kind=None)
    needs = {note.split(":")[0] for note in scans.report.notes if note.startswith("needs")}
    assert needs == {"needs unit", "needs position_unit", "needs start"}
    assert scans.microstrain.shape == (4, gauges)


@pytest.mark.parametrize("names", [["C1", "C2", "C3", "C4", "C5"], [1, 2, 3, 4, 5], range(1, 41)])
def test_a_table_of_cracks_is_not_taken_for_a_fibre(path, names):
    text = table("time", names, STAMPS, np.ones((4, len(names))))
    assert not strain_matrix.sniff(text.encode(), Request(path))


def test_a_growing_matrix_gives_each_scan_once_and_keeps_its_date_order(path):
    text = table("time", METRES, ["02/28/2026 00:00", *["03/01/2026 00:00"] * 3])
    for size in range(text.index("\n") + 1, len(text), 5):
        early = read_scans(path, text[:size], growing=True, **UNITS)
        late = read_scans(path, text, resume=early.report.resume, **UNITS)
        assert early.seconds + late.seconds == [-86_400, 0, 0, 0]


def test_time_without_a_unit_is_seconds_by_assumption(path):
    scans = read_scans(path, table("time", METRES, SECONDS), **UNITS, **START)
    assert any("taken as seconds" in each for each in scans.report.assumptions)


def test_time_that_steps_backward_is_reported_also_after_resuming(path):
    text = table("time (s)", METRES, [0, 60, 30, 90])
    early = read_scans(path, text[: text.index("\n30") + 1], **UNITS, **START)
    for resume in (None, early.report.resume):
        notes = read_scans(path, text, resume=resume, **UNITS, **START).report.notes
        assert any("steps backward on line 4 by 30" in note for note in notes)


def save_workbook(path, sheets):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Notes on the test"])
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append([None if cell != cell else cell for cell in row])
    workbook.save(path)


TIMES = [datetime.fromisoformat(stamp) for stamp in STAMPS]
UPRIGHT = [[*X, "time"], *([*row, time] for row, time in zip(STRAIN, TIMES, strict=True))]
TURNED = [["position", *TIMES], *([x, *row] for x, row in zip(X, STRAIN.T, strict=True))]


@pytest.mark.parametrize("rows", [UPRIGHT, TURNED], ids=["upright", "turned"])
def test_a_workbook_gives_the_scans_of_its_one_matrix(path, rows):
    save_workbook(path, {"bar": rows})
    scans = read_scans(path, unit="microstrain", position_unit="mm", decimal=",")
    assert (scans.seconds, scans.layout.position_mm.tolist()) == ([0, 2, 4, 6], X)
    assert scans.report.resume is None
    np.testing.assert_array_equal(scans.microstrain, STRAIN)


def test_a_workbook_with_two_matrices_needs_a_sheet(path):
    save_workbook(path, {"top": UPRIGHT[:3], "bottom": UPRIGHT})
    with pytest.raises(FileRejectedError, match="top, bottom"):
        read_scans(path, **UNITS)
    assert len(read_scans(path, sheet="Bottom", **UNITS).seconds) == 4
