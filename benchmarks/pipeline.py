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


def read_csv(watch: Watch, paths: list[Path], options: dict[str, Any]) -> None:
    import pandas

    pandas.read_csv(paths[0], nrows=2, **options)
    with watch.timing():
        for path in paths:
            pandas.read_csv(path, **options)


def _in_turn(_: Watch, site: Path, warm_up: Callable[[Path], Path], options: dict[str, Any]) -> Any:
    whole, parsing = Watch(), Watch()
    for _round in range(3):
        whole.answer = ours(whole, site, warm_up)
        read_csv(parsing, sorted((site.parent / "inbox").iterdir()), options)
    return whole, parsing


def over_read_csv(
    work: str,
    site: Path,
    samples: int,
    at_most: float,
    warm_up: Callable[[Path], Path] = small_table,
    **options: Any,
) -> tuple[Figure, Watch]:
    """The best of three of each, in turn, in one started process."""
    whole, parsing = measure(_in_turn, site, warm_up, options).answer
    assert {row["samples"] for row in whole.answer["cracks"]} == {samples}
    detail = f"{whole.cpu_s:.3g} s against {parsing.cpu_s:.3g} s"
    ratio = whole.cpu_s / parsing.cpu_s
    return Figure(f"{work}: over `read_csv`", ratio, "x", detail, at_most=at_most), whole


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
    work = f"wide table of {CHANNELS} x {ROWS:,}"
    for _ in range(5):
        figure, whole = over_read_csv(work, site, ROWS, at_most=1.5)
        yield figure
    whole.peak_mb = measure(ours, site, small_table).peak_mb
    script = measure(scripted, path)
    for row, (cycles, stress_mpa) in zip(whole.answer["cracks"], script.answer, strict=True):
        assert (row["samples"], row["cycles"]) == (ROWS, cycles)
        # The script leaves out the bond that cycles wear away.
        assert 0.9 * stress_mpa < row["stress_max_mpa"] <= stress_mpa
    yield Figure(
        f"{work}: faster than pandas, rainflow, `to_sql`",
        script.cpu_s / whole.cpu_s,
        "x",
        beside(whole, script),
        at_least=20,
    )
    detail = f"{whole.wall_s:.3g} s against {whole.cpu_s:.3g} s"
    yield Figure(
        f"{work}: wall time over CPU time", whole.wall_s / whole.cpu_s, "x", detail, at_most=0.7
    )
    size = whole.answer["bytes"]
    yield Figure(
        "storage, everything included",
        size / (CHANNELS * ROWS),
        "bytes a sample",
        f"{size / 1e6:.1f} MB",
        at_most=1.2,
    )

    shutil.rmtree(path.parent)
    path.parent.mkdir()
    inputs.write_widths(path, CHANNELS, 10 * ROWS)
    (large,) = best_of(2, (ours, site, small_table))
    assert large.answer["cracks"][0]["samples"] == 10 * ROWS
    work = f"a file 10 times larger ({path.stat().st_size / 1e9:.1f} GB)"
    yield Figure(f"{work}: time", large.cpu_s / whole.cpu_s, "x", beside(large, whole), at_most=11)
    yield Figure(f"{work}: memory", large.peak_mb / whole.peak_mb, "x", "", at_most=1.3)
    yield Figure(f"{work}: peak memory", large.peak_mb, "MB", "", at_most=500)


def fibre(folder: Path) -> Iterator[Figure]:
    site, path = inputs.fibre_site(folder), folder / "inbox/a.tsv"
    inputs.write_odisi(path, SCANS)
    work = f"ODiSI file of {path.stat().st_size / 1e6:.0f} MB, {inputs.GAUGES:,} gauges, 40 cracks"
    options = {"sep": "\t", "skiprows": 12, "header": None}
    figure, whole = over_read_csv(work, site, SCANS, 0.7, small_fibre, **options)
    yield figure
    peer = measure(with_fosanalysis, path)
    np.testing.assert_allclose(
        [row["stress_max_mpa"] for row in whole.answer["cracks"]], peer.answer, rtol=0.01
    )
    yield Figure(
        "the same: faster than fosanalysis",
        peer.cpu_s / whole.cpu_s,
        "x",
        f"{whole.cpu_s:.3g} s against {peer.cpu_s:.3g} s",
        at_least=10,
    )
    yield Figure(
        "the same: storage", whole.answer["bytes"] / (SCANS * inputs.GAUGES), "bytes a sample", ""
    )
