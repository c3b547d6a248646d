"""The whole pipeline on a width table and on a fibre file, beside what engineers script today."""

import shutil
import sqlite3
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import barstress
from benchmarks import inputs
from benchmarks.harness import Figure, Watch, beside, best_of, measure

CHANNELS, ROWS, SCANS = 20, 800_000, 2150
WARM_UP = "warm-up"


def small_table(folder: Path) -> Path:
    site = inputs.width_site(folder, 1, name=WARM_UP)
    inputs.write_widths(folder / "inbox/a.csv", 1, 2000)
    return site


def small_fibre(folder: Path) -> Path:
    site = inputs.fibre_site(folder, WARM_UP)
    inputs.write_odisi(folder / "inbox/a.tsv", 3)
    return site


def ours(watch: Watch, site: Path, warm_up: Callable[[Path], Path]) -> dict[str, Any]:
    """Hash, read, clean, store, stress, cycles, damage and alerts, in a service that is running."""
    from barstress.flows.run import run_structure
    from barstress.flows.settings import Settings
    from barstress.flows.store.register import register_site
    from barstress.flows.workspace import Workspace
    from barstress.ingest.site.file import load_site

    with TemporaryDirectory(dir=site.parent) as scratch:
        home, small = Path(scratch) / "home", warm_up(Path(scratch))
        with Workspace.open(Settings.from_environment(home)) as workspace:
            register_site(workspace, small, load_site(small))
            run_structure(workspace, WARM_UP)
            with watch.timing():
                register_site(workspace, site, load_site(site))
                result = run_structure(workspace, "bench")
        stored = sum(file.stat().st_size for file in home.rglob("*") if file.is_file())
    assert not result.errors and all(file.status == "stored" for file in result.files)
    return {"cracks": [row.model_dump() for row in result.cracks], "bytes": stored}


def read_csv(watch: Watch, path: Path, options: dict[str, Any]) -> None:
    import pandas

    pandas.read_csv(path, nrows=2, **options)
    with watch.timing():
        pandas.read_csv(path, **options)


def scripted(watch: Watch, path: Path) -> list[tuple[float, float]]:
    """A row per reading in SQLite, the usual table for channels that come and go."""
    import pandas
    import rainflow

    answers = []
    with watch.timing(), sqlite3.connect(path.parent.with_name("scripted.db")) as connection:
        table = pandas.read_csv(path, parse_dates=["time"])
        for name in table.columns[1:]:
            width_mm = table[name].to_numpy()
            stress_mpa = barstress.stress_from_width(width_mm, inputs.SPACING_MM, inputs.TIE)
            cycles = sum(n for size, n in rainflow.count_cycles(width_mm) if size > 0.00499)
            answers.append((cycles, stress_mpa.max()))
            readings = {"time": table["time"], "crack": name, "width_mm": width_mm}
            pandas.DataFrame(readings).to_sql(
                "readings", connection, if_exists="append", index=False
            )
    return answers


def with_fosanalysis(watch: Watch, path: Path) -> list[float]:
    """Read, mask anomalies, repair and smooth every scan, and take the peak at each crack."""
    from fosanalysis import preprocessing
    from fosanalysis.datahandling.filehandler import FileHandler

    radius = round(inputs.TIE.bar_diameter_mm / inputs.PITCH_MM)
    with watch.timing():
        times, read = FileHandler(str(path)).get_measurements()
        position_m, strain = read["All"]["x_axis"], read["All"]["strain"]
        steps = [preprocessing.masking.GTM(), preprocessing.repair.ScipyInterpolation1D()]
        _, _, strain = preprocessing.Preprocessing(steps).run(
            position_m, np.array(times), np.array(strain)
        )
        # Its own sliding filter is far slower than this mean, and would flatter us.
        gauges = np.searchsorted(position_m, np.array(inputs.FIBRE_CRACKS_MM) / 1000)
        peaks = [
            np.nanmean(strain[:, at - radius : at + radius + 1], axis=1).max() for at in gauges
        ]
    return [peak * inputs.TIE.es_mpa / 1e6 for peak in peaks]


def table(folder: Path) -> Iterator[Figure]:
    site, path = inputs.width_site(folder, CHANNELS), folder / "inbox/a.csv"
    inputs.write_widths(path, CHANNELS, ROWS)
    whole, parsing = best_of(3, (ours, site, small_table), (read_csv, path, {}))
    script = measure(scripted, path)
    for row, (cycles, stress_mpa) in zip(whole.answer["cracks"], script.answer, strict=True):
        assert (row["samples"], row["cycles"]) == (ROWS, cycles)
        # The script leaves out the bond that cycles wear away.
        assert 0.9 * stress_mpa < row["stress_max_mpa"] <= stress_mpa
    work = f"CSV of {CHANNELS} x {ROWS:,}"
    yield Figure(
        f"{work}: over `read_csv`",
        whole.cpu_s / parsing.cpu_s,
        "x",
        beside(whole, parsing),
        at_most=1.5,
    )
    yield Figure(
        f"{work}: faster than pandas, rainflow, `to_sql`",
        script.cpu_s / whole.cpu_s,
        "x",
        beside(whole, script),
        at_least=20,
    )
    detail = f"{whole.wall_s:.3g} s against {parsing.wall_s:.3g} s"
    yield Figure(f"{work}: wall time over `read_csv`", whole.wall_s / parsing.wall_s, "x", detail)
    size = whole.answer["bytes"]
    yield Figure(
        "storage, everything included",
        size / (CHANNELS * ROWS),
        "bytes a sample",
        f"{size / 1e6:.1f} MB",
        at_most=2.5,
    )

    shutil.rmtree(path.parent)
    path.parent.mkdir()
    inputs.write_widths(path, CHANNELS, 10 * ROWS)
    (large,) = best_of(2, (ours, site, small_table))
    assert large.answer["cracks"][0]["samples"] == 10 * ROWS
    work = f"a file 10 times larger ({path.stat().st_size / 1e9:.1f} GB)"
    yield Figure(f"{work}: time", large.cpu_s / whole.cpu_s, "x", beside(large, whole), at_most=11)
    yield Figure(f"{work}: memory", large.peak_mb / whole.peak_mb, "x", "", at_most=1.3)
    yield Figure(f"{work}: peak memory", large.peak_mb, "MB", "", at_most=600)


def fibre(folder: Path) -> Iterator[Figure]:
    site, path = inputs.fibre_site(folder), folder / "inbox/a.tsv"
    inputs.write_odisi(path, SCANS)
    options = {"sep": "\t", "skiprows": 12, "header": None}
    whole, parsing = best_of(3, (ours, site, small_fibre), (read_csv, path, options))
    peer = measure(with_fosanalysis, path)
    assert all(row["samples"] == SCANS for row in whole.answer["cracks"])
    np.testing.assert_allclose(
        [row["stress_max_mpa"] for row in whole.answer["cracks"]], peer.answer, rtol=0.01
    )
    work = f"ODiSI file of {path.stat().st_size / 1e6:.0f} MB, {inputs.GAUGES:,} gauges, 40 cracks"
    yield Figure(
        f"{work}: over `read_csv`",
        whole.cpu_s / parsing.cpu_s,
        "x",
        beside(whole, parsing),
        at_most=1.25,
    )
    yield Figure(
        "the same: faster than fosanalysis",
        peer.cpu_s / whole.cpu_s,
        "x",
        beside(whole, peer),
        at_least=10,
    )
    yield Figure(
        "the same: storage", whole.answer["bytes"] / (SCANS * inputs.GAUGES), "bytes a sample", ""
    )
