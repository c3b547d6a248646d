"""When each kind of logger takes its readings, and the files that it writes."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from barstress.models.arrays import FloatArray
from benchmarks.validation.field.traffic import Periods, Traffic

# The Monday from which all times count.
ORIGIN = datetime(2024, 3, 4, tzinfo=UTC)


def moment(time_s: float) -> datetime:
    return ORIGIN + timedelta(seconds=float(time_s))


def between(start_s: float, end_s: float) -> Periods:
    return Periods(np.array([start_s], dtype=np.float64), np.array([end_s], dtype=np.float64))


def timetable(start_s: float, end_s: float, every_s: float, burst_s: float) -> Periods:
    starts_s = np.arange(start_s, end_s, every_s, dtype=np.float64)
    return Periods(starts_s, starts_s + burst_s)


def triggers(traffic: Traffic, share: float) -> Periods:
    """From 1 s before the effect exceeds a share of its greatest value, to 2 s after."""
    size = np.abs(traffic.full_effect)
    times_s = traffic.full_times_s[size > share * size.max()]
    return Periods.merged(times_s - 1, times_s + 2)


@dataclass
class SiteFile:
    """A site file that is built table by table."""

    folder: Path
    tables: dict[str, dict[str, Any]] = field(
        default_factory=lambda: {"structure": {"id": "trial"}, "schedule": {"settle_s": 0}}
    )

    def add_source(self, name: str, kind: str, last_s: float, **keys: Any) -> Path:
        """Returns the folder for its files."""
        ended = {} if kind == "inspection" else {"ended": moment(np.ceil(last_s))}
        self.tables[f"sources.{name}"] = {"kind": kind, "files": f"{name}/*", **ended, **keys}
        (self.folder / name).mkdir(parents=True)
        return self.folder / name

    def write(self) -> Path:
        path = self.folder / "site.toml"
        lines = []
        for name, keys in self.tables.items():
            lines += [f"[{name}]", *(f"{key} = {_toml(value)}" for key, value in keys.items())]
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path


def _toml(value: Any) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(each)}' for key, each in value.items())} }}"
    return str(value)


def write_table(
    folder: Path, times_s: FloatArray, columns: dict[str, FloatArray], *, as_text: bool = False
) -> None:
    """Long records go to Parquet, which keeps the trial quick."""
    micros = np.rint(times_s * 1e6).astype(np.int64) + round(ORIGIN.timestamp() * 1e6)
    table = pa.table({"time": pa.array(micros, pa.timestamp("us", "UTC")), **columns})
    if as_text or len(times_s) < 50_000:
        pyarrow.csv.write_csv(table, folder / "simulated.csv")
    else:
        pyarrow.parquet.write_table(
            table, folder / "simulated.parquet", compression="none", use_dictionary=False
        )
