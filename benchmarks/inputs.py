"""Simulated sites and files, from fixed seeds."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from barstress.models.arrays import FloatArray
from barstress.models.ties.tie import Tie

TIE = Tie(bar_diameter_mm=18, reinforcement_ratio=0.025, fcm_mpa=43, cover_mm=40)
SPACING_MM = 150
START = np.datetime64("2026-03-01T00:00:00", "ms")
GAUGES, PITCH_MM = 7692, 0.65
FIBRE_CRACKS_MM = [65 + 125 * number for number in range(40)]
ROWS_AT_ONCE = 100_000

_MEMBER = "".join(
    f"{key} = {value}\n" for key, value in TIE.model_dump(exclude_defaults=True).items()
)


def write_site(
    folder: Path, cracks: dict[str, str], sources: dict[str, str], name: str = "bench"
) -> Path:
    """Each source reads the folder of its name."""
    text = f'[structure]\nid = "{name}"\n[members.deck]\n{_MEMBER}'
    text += "".join(
        f'[cracks.{crack}]\nmember = "deck"\n{keys}\n' for crack, keys in cracks.items()
    )
    for source, keys in sources.items():
        (folder / source).mkdir(parents=True, exist_ok=True)
        text += f'[sources.{source}]\nfiles = "{source}/*"\n{keys}\n'
    (folder / "site.toml").write_text(text)
    return folder / "site.toml"


def width_site(
    folder: Path,
    channels: int,
    sources: tuple[str, ...] = ("inbox",),
    name: str = "bench",
    keys: str = "",
    prefix: str = "C",
) -> Path:
    cracks = {f"{prefix}{number + 1}": f"spacing_mm = {SPACING_MM}" for number in range(channels)}
    return write_site(folder, cracks, dict.fromkeys(sources, f'kind = "crack-width"\n{keys}'), name)


def fibre_site(folder: Path, name: str = "bench") -> Path:
    cracks = {f"C{number + 1}": f"position_mm = {at}" for number, at in enumerate(FIBRE_CRACKS_MM)}
    return write_site(folder, cracks, {"inbox": 'kind = "fibre"\nmember = "deck"'}, name)


def traffic(random: np.random.Generator, rows: int, rate_hz: float) -> FloatArray:
    """Load from 0 to about 1: a lorry every ten seconds on average, each passing in two."""
    arrivals = (random.random(rows) < 0.1 / rate_hz) * random.uniform(0.2, 1, rows)
    passage = np.hanning(int(2 * rate_hz) + 1)
    return np.convolve(arrivals, passage)[:rows]


def write_widths(path: Path, channels: int, rows: int, first_row: int = 0) -> None:
    """100 Hz and four decimals, with noise of 0.001 mm: a fifth of the gate."""
    random = np.random.default_rng([channels, first_row])
    with path.open("wb") as file:
        file.write(
            ",".join(["time", *(f"C{n + 1} [mm]" for n in range(channels))]).encode() + b"\n"
        )
        for start in range(first_row, first_row + rows, ROWS_AT_ONCE):
            index = np.arange(start, min(start + ROWS_AT_ONCE, first_row + rows))
            load = 0.04 * traffic(random, len(index), 100) + 0.02 * np.sin(
                index * 2 * np.pi / 8.64e6
            )
            columns = [pa.array(START + 10 * index)]
            for number in range(channels):
                width_mm = (
                    0.15 + load * (0.5 + number / channels) + random.normal(0, 0.001, len(index))
                )
                columns.append(_with_decimals(width_mm, 4))
            _write_rows(file, columns, ",")


def write_long(path: Path, channels: int, times: int) -> None:
    """The same readings as `write_widths`, with a row for each time and crack."""
    random = np.random.default_rng(channels)
    load = 0.04 * traffic(random, times, 100)[:, None] * (0.5 + np.arange(channels) / channels)
    width_mm = 0.15 + load + random.normal(0, 0.001, load.shape)
    names = pa.array([f"C{number + 1}" for number in range(channels)])
    columns = [
        pa.array(START + 10 * np.arange(times).repeat(channels)),
        names.take(np.tile(np.arange(channels), times)),
        _with_decimals(width_mm.ravel(), 4),
    ]
    with path.open("wb") as file:
        file.write(b"time,crack,width [mm]\n")
        _write_rows(file, columns, ",")


def write_slow(path: Path, channels: int, first_day: int, days: int) -> None:
    """Every 15 minutes with a temperature, counted in days from START."""
    index = np.arange(first_day * 96, (first_day + days) * 96)
    random = np.random.default_rng([abs(first_day), days])
    celsius = (
        10 - 9 * np.cos(2 * np.pi * index / (96 * 365.25)) - 4 * np.cos(2 * np.pi * index / 96)
    )
    celsius += 3 * np.sin(index / 170) + 2 * np.sin(index / 61) + random.normal(0, 0.1, len(index))
    columns = [pa.array(START + 900_000 * index), _with_decimals(celsius, 1)]
    for _ in range(channels):
        width_mm = 0.17 - 0.002 * celsius + random.normal(0, 0.001, len(index))
        columns.append(_with_decimals(width_mm, 4))
    with path.open("wb") as file:
        names = ["time", "T", *(f"C{n + 1} [mm]" for n in range(channels))]
        file.write(",".join(names).encode() + b"\n")
        _write_rows(file, columns, ",")


def write_odisi(path: Path, scans: int) -> None:
    """10 Hz with noise of 5 microstrain, 0.2 % dropouts and 0.02 % anomalies."""
    random = np.random.default_rng(scans)
    position_mm = np.arange(GAUGES) * PITCH_MM
    shape = 0.8 + 0.2 * np.cos(2 * np.pi * (position_mm - 65) / 125)
    header = {
        "Test Name": "simulated",
        "Product": "ODiSI 6104",
        "Timezone": "UTC+0",
        "File Type": "ODiSI 6xxx Data File",
        "File Version": "9",
        "Gage Pitch (mm)": PITCH_MM,
        "Sensor Type": "Strain",
        "Units": "microstrain",
        "X-Axis Units": "m",
    }
    lines = [*(f"{key}:\t{value}" for key, value in header.items()), "-" * 40]
    lines.append("Tare\t\tstrain" + "\t0" * GAUGES)
    lines.append("x-axis\t\t" + "".join(f"\t{x / 1000:g}" for x in position_mm))
    with path.open("w") as file:
        file.write("\n".join(lines) + "\n")
        for number, load in enumerate(traffic(random, scans, 10)):
            strain = (800 + 300 * load) * shape + random.normal(0, 5, GAUGES)
            fault = random.random(GAUGES)
            strain[fault < 0.002] = np.nan
            strain[fault > 0.9998] += 3000
            time = str((START + 100 * number).astype("M8[us]")).replace("T", " ")
            file.write(
                f"{time}\tmeasurement\tstrain\t"
                + "\t".join(map(str, strain.round(1).tolist()))
                + "\n"
            )


def _with_decimals(values: FloatArray, decimals: int) -> pa.Array:
    whole = np.rint(values * 10**decimals).astype(np.int64)
    return pa.Array.from_buffers(
        pa.decimal64(12, decimals), len(whole), [None, pa.py_buffer(whole)]
    )


def _write_rows(file: object, columns: list[pa.Array], separator: str) -> None:
    options = pyarrow.csv.WriteOptions(
        include_header=False, delimiter=separator, quoting_style="none"
    )
    pyarrow.csv.write_csv(
        pa.table(columns, names=[str(n) for n in range(len(columns))]), file, options
    )
