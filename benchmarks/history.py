"""What a growing history costs: one more file, an idle run, and queries."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import barstress
from benchmarks import inputs
from benchmarks.harness import Figure, Watch, best_of, measure

# Four files fill a segment, so both histories end in an equally full one.
CHANNELS, FILE_ROWS = 20, 65_536
KNOWN_FILES, FURTHER_FILES = (12, 120), 12
STRUCTURE = "/v1/structures/bench"


def client_of(home: Path) -> tuple[Any, Any]:
    from fastapi.testclient import TestClient

    from barstress.api.app import create_app
    from barstress.flows.settings import Settings
    from barstress.flows.workspace import Workspace

    workspace = Workspace.open(Settings.from_environment(home))
    client = TestClient(create_app(workspace), "http://127.0.0.1", client=("127.0.0.1", 1))
    return client, workspace


def _ingest(watch: Watch, folder: Path) -> Any:
    with watch.timing():
        return barstress.run(folder / "site.toml", home=folder / "home").cracks[0].samples


def _add_file(folder: Path, number: int) -> None:
    inputs.write_widths(folder / f"inbox/{number}.csv", CHANNELS, FILE_ROWS, number * FILE_ROWS)


def _further_files(_: Watch, folder: Path) -> list[list[float]]:
    """CPU seconds of each further file, for the two histories in turn."""
    rounds = []
    for added in range(FURTHER_FILES):
        watches = [Watch() for _ in KNOWN_FILES]
        for watch, known in zip(watches, KNOWN_FILES, strict=True):
            _add_file(folder / str(known), known + added)
            assert _ingest(watch, folder / str(known)) == (known + added + 1) * FILE_ROWS
        rounds.append([watch.cpu_s for watch in watches])
    return rounds


def one_more_file(folder: Path) -> Iterator[Figure]:
    for known in KNOWN_FILES:
        site = inputs.width_site(folder / str(known), CHANNELS)
        for number in range(known):
            _add_file(site.parent, number)
        measure(_ingest, site.parent)
    short_s, long_s = np.transpose(measure(_further_files, folder).answer)
    ratio = float(np.median(long_s / short_s))
    detail = f"{np.median(long_s):.2g} s on 120 files, {np.median(short_s):.2g} s on 12"
    yield Figure("one more file on 10 times the history", ratio, "x", detail, at_most=1.3)


def _further_days(_: Watch, folder: Path) -> list[list[float]]:
    rounds = []
    for day in range(FURTHER_FILES):
        watches = [Watch(), Watch()]
        for watch, years in zip(watches, (1, 10), strict=True):
            inputs.write_slow(folder / f"{years}/inbox/day-{day}.csv", 8, day, 1)
            assert _ingest(watch, folder / str(years)) == (years * 366 + day + 1) * 96
        rounds.append([watch.cpu_s for watch in watches])
    return rounds


def one_more_day(folder: Path) -> Iterator[Figure]:
    for years in (1, 10):
        site = inputs.width_site(folder / str(years), 8, keys='temperature_column = "T"')
        for year in range(years):
            inputs.write_slow(site.parent / f"inbox/{year}.csv", 8, (year - years) * 366, 366)
        (row, *_) = barstress.run(site, home=site.parent / "home").cracks
        assert row.growth_mm_per_year is not None
    short_s, long_s = np.transpose(measure(_further_days, folder).answer)
    detail = f"{np.median(long_s):.2g} s against {np.median(short_s):.2g} s for 8 gauges"
    work = "one more file on ten years of 15-minute data over on one year, with the growth fit"
    yield Figure(work, float(np.median(long_s / short_s)), "x", detail, at_most=1.3)


def _idle_run(watch: Watch, folder: Path) -> int:
    opened: list[str] = []
    sys.addaudithook(lambda event, given: opened.append(str(given[0])) if event == "open" else None)
    for _ in range(3):
        assert _ingest(watch, folder) == 20_000
    return sum(name.endswith(".csv") for name in opened)


def idle_run(folder: Path) -> Iterator[Figure]:
    inputs.width_site(folder, 1)
    for number in range(10_000):
        inputs.write_widths(folder / f"inbox/{number}.csv", 1, 2, 2 * number)
    first, idle = measure(_ingest, folder), measure(_idle_run, folder)
    detail = f"{idle.cpu_s:.2g} s; storing them took {first.cpu_s / 10:.2g} ms each"
    yield Figure(
        "a run with nothing new over 10,000 files", idle.answer, "files opened", detail, at_most=0
    )


def _query(watch: Watch, folder: Path) -> None:
    client, _ = client_of(folder / "home")
    (row,) = client.get(f"{STRUCTURE}/cracks").json()["items"]
    for _ in range(30):
        with watch.timing():
            reply = client.get(f"{STRUCTURE}/cracks/C1/stress?max_points=2000")
    stress_mpa = reply.json()["stress_mpa"]
    assert 1000 < len(stress_mpa) <= 2000 and max(stress_mpa) == row["stress_max_mpa"]


def stress_query(folder: Path) -> Iterator[Figure]:
    for millions in (1, 100):
        site = inputs.width_site(folder / str(millions), 1)
        for first_row in range(0, millions * 10**6, 10**7):
            inputs.write_widths(
                site.parent / f"inbox/{first_row}.csv", 1, min(millions, 10) * 10**6, first_row
            )
        assert measure(_ingest, site.parent).answer == millions * 10**6
        shutil.rmtree(site.parent / "inbox")
    small, large = best_of(2, (_query, folder / "1"), (_query, folder / "100"))
    detail = f"{1000 * large.cpu_s:.3g} ms against {1000 * small.cpu_s:.3g} ms, over HTTP"
    yield Figure(
        "2,000-point query on 100 million samples, over 1 million",
        large.cpu_s / small.cpu_s,
        "x",
        detail,
        at_most=3,
    )


def _listing(watch: Watch, folder: Path, path: str, items: int) -> int:
    from sqlalchemy import event

    client, workspace = client_of(folder / "home")
    statements: list[str] = []
    event.listen(
        workspace.database.engine, "before_cursor_execute", lambda *a: statements.append(a[2])
    )
    for _ in range(3):
        statements.clear()
        with watch.timing():
            reply = client.get(path)
    assert len(reply.json()["items"]) == items
    return len(statements)


def crack_list(folder: Path) -> Iterator[Figure]:
    watches = []
    for cracks in (10, 1000):
        site = inputs.width_site(folder / str(cracks), cracks)
        inputs.write_widths(site.parent / "inbox/a.csv", cracks, 500)
        measure(_ingest, site.parent)
        watches.append(measure(_listing, site.parent, f"{STRUCTURE}/cracks", cracks))
    few, many = watches
    detail = f"{few.answer} for 10 cracks; {1000 * many.cpu_s:.0f} ms"
    yield Figure(
        "crack list for 1,000 cracks", many.answer, "SQL statements", detail, at_most=few.answer
    )


def overview(folder: Path) -> Iterator[Figure]:
    watches = []
    for number in range(100):
        site = inputs.width_site(folder / str(number), 10, name=f"bridge-{number}")
        inputs.write_widths(site.parent / "inbox/a.csv", 10, 500)
        barstress.run(site, home=folder / "home")
        if number + 1 in (10, 100):
            watches.append(measure(_listing, folder, "/v1/structures", number + 1))
    few, many = watches
    detail = f"{few.answer} for 10 structures; {1000 * many.cpu_s:.0f} ms"
    yield Figure(
        "overview of 100 structures", many.answer, "SQL statements", detail, at_most=few.answer
    )
