"""One small, made-up file for each reader, with the keys of a source that takes it."""

import io
import struct
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from tests.ingest.binary_files import catman_bin, imc, tdms, tob1
from tests.ingest.test_formats_loggers import catman, lvm
from tests.shared_data import CASES

START = "2026-03-01T00:00:00Z"
WIDTHS = [0.125, 0.25, 0.375, 0.25, 0.125, 0.5]
ROWS = [(f"2026-03-01 08:00:0{n}", width) for n, width in enumerate(WIDTHS)]
FIELD = {"start": START, "interval_s": 1, "line_mm": ((0, 30), (200, 30))}


@dataclass(frozen=True)
class Sample:
    # The module of ingest.formats that reads it.
    reader: str
    content: bytes
    kind: str = "crack-width"
    keys: dict = field(default_factory=dict)
    name: str = "sample_1.dat"


def case(pattern):
    return max(CASES.glob(pattern)).read_bytes()


def _workbook():
    import openpyxl

    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in [("time", "C1 [mm]"), *ROWS]:
        book.active.append(row)
    book.save(out)
    return out.getvalue()


def _parquet():
    import pyarrow.parquet

    out = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table({"time": [t for t, _ in ROWS], "C1": WIDTHS}), out)
    return out.getvalue()


def _acdm():
    from scipy.io import savemat

    crack = {"X": [0.0, 0], "Y": [-10.0, 10], "width": [WIDTHS] * 2, "slip": np.zeros((2, 6))}
    out = io.BytesIO()
    savemat(out, {"CRACKS": crack})
    return out.getvalue()


def _text(header, row):
    return (header + "".join(row.format(n, time, w) for n, (time, w) in enumerate(ROWS))).encode()


def _catman():
    rows = [f"{n}\t{width:.3f}".replace(".", ",") for n, width in enumerate(WIDTHS)]
    return catman("Zeit\tC1", "s\tmm", ["1000 ms"] * 2, rows).encode()


def _tdms():
    wave = {"wf_start_time": np.datetime64("2026-03-01T08:00"), "wf_increment": 1.0}
    return tdms([("C1", WIDTHS[:3], wave)], [("C1", WIDTHS[3:], {})])


def _matrix():
    header = "time," + ",".join(f"{1000 + 2.5 * n}" for n in range(40))
    return _text(f"{header}\n", "{1}" + ",100.5" * 40 + "\n")


NUMBERED = {"start": START, "interval_s": 1}
STRAIN = {"unit": "microstrain", "position_unit": "mm"}
_TRACKING = "FRAME,COORDINATE_X,COORDINATE_Y,DISPLACEMENT_X,DISPLACEMENT_Y,SIGMA\n"
_MAKERS = {
    "wide": lambda: Sample("delimited", _text("Time zone: CET\ntime,C1\n,mm\n", "{1},{2:.3f}\n")),
    "long": lambda: Sample("delimited", _text("time;crack;width\n", "{1};C1;{2:.3f}\n")),
    "numpy": lambda: Sample("delimited", _text("# t C1\n", "{0} {2:.3e}\n"), keys={"start": START}),
    "hhmm": lambda: Sample("delimited", _text("Year,Day,hhmm,C1\n", "2026,60,130{0},{2:.3f}\n")),
    "bounds": lambda: Sample("delimited", case("readers/inspection-bounds/inbox/*"), "inspection"),
    "visits": lambda: Sample("delimited", case("readers/inspection-by-year/inbox/*"), "inspection"),
    "toa5": lambda: Sample("toa5", case("logger-download-2.dat")),
    "tob1": lambda: Sample(
        "tob1",
        tob1([("C1", "mm", "IEEE4")], [(n, struct.pack("<f", w)) for n, w in enumerate(WIDTHS)]),
    ),
    "catman": lambda: Sample("catman", _catman()),
    "catman-bin": lambda: Sample(
        "catman_binary", catman_bin(("Time", "s", 1000, 8, range(6)), ("C1", "mm", 1000, 4, WIDTHS))
    ),
    "imc": lambda: Sample("imc", imc("C1", "mm", 1, WIDTHS)),
    "lvm": lambda: Sample(
        "lvm",
        lvm("One", ("00:00:00", 0, "0,0.125\n0.5,0.250\n"), ("00:00:10", 0, "0,0.375\n")).encode(),
    ),
    "tdms": lambda: Sample("tdms", _tdms()),
    "xlsx": lambda: Sample("xlsx", _workbook()),
    "parquet": lambda: Sample("parquet", _parquet()),
    "vic": lambda: Sample("vic_extensometer", case("vic-two-extensometers.csv"), keys=NUMBERED),
    "acdm": lambda: Sample("acdm", _acdm(), keys=NUMBERED | {"line_mm": ((-50, 0), (50, 0))}),
    "tracking": lambda: Sample(
        "dice_tracking",
        _text(_TRACKING, "{0},10,20,{2:.3f},0.000,0.010\n"),
        keys=NUMBERED | {"mm_per_pixel": 0.1},
        name="DICe_solution_1.txt",
    ),
    "odisi": lambda: Sample("odisi", case("odisi-*").rpartition(b"\n")[0] + b"\n", "fibre"),
    "obr": lambda: Sample("single_scan", case("readers/obr-*/inbox/*"), "fibre"),
    "matrix": lambda: Sample("strain_matrix", _matrix(), "fibre", STRAIN),
    "matrix-xlsx": lambda: Sample(
        "strain_workbook",
        case("readers/fibre-matrix-xlsx/inbox/*"),
        "fibre",
        STRAIN | {"start": START},
    ),
    "matchid": lambda: Sample(
        "dic_field", case("readers/matchid-names/inbox/*"), "dic-field", FIELD
    ),
    "nodemap": lambda: Sample(
        "dic_field", case("readers/nodemap-names/inbox/*"), "dic-field", FIELD
    ),
    "dice": lambda: Sample(
        "dic_field",
        case("readers/dice-match-column/inbox/*"),
        "dic-field",
        FIELD | {"mm_per_pixel": 0.5, "line_mm": ((50, -15), (190, -15))},
    ),
}
NAMES = list(_MAKERS)


@cache
def sample(name):
    return _MAKERS[name]()
