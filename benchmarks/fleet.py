"""The figures that size a fleet: a busy bridge's run, Prefect's share, and Dask workers."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import psutil
import pytest

import barstress
from benchmarks import inputs
from benchmarks.harness import Figure, Watch, measure
from benchmarks.processes import free_port, running
from tests.postgres import postgres_database

CHANNELS, RUN_ROWS, RUNS = 300, 30_000, 12
STRUCTURES, FILES, ROWS = 4, 5, 800_000
IDLE_RUNS = 20


def _passes(watch: Watch, folder: Path) -> tuple[float, float]:
    """Mean CPU seconds of a run, since the last segment fills and empties by turns, and bytes."""
    site, spent_s = inputs.width_site(folder, CHANNELS), 0.0
    for number in range(RUNS + 1):
        inputs.write_widths(folder / f"inbox/{number}.csv", CHANNELS, RUN_ROWS, number * RUN_ROWS)
        before_s = time.process_time()
        result = barstress.run(site, home=folder / "home")
        spent_s += time.process_time() - before_s if number else 0
    readings = sum(row.samples for row in result.cracks)
    assert readings == (RUNS + 1) * CHANNELS * RUN_ROWS
    return spent_s / RUNS, (folder / "home/barstress.db").stat().st_size / readings


def busy_bridge(folder: Path) -> Iterator[Figure]:
    watch = measure(_passes, folder)
    cpu_s, size = watch.answer
    detail = f"{size:.2f} bytes a sample; {watch.peak_mb:.0f} MB"
    yield Figure("a run over five minutes of 300 channels at 100 Hz", cpu_s, "s", detail)


def _on_workers(watch: Watch, folder: Path, sites: list[Path], count: int, url: str) -> Any:
    from barstress.service.once import run_sites
    from barstress.service.prefect_server import temporary_server

    home, port = folder / f"home-{count}", free_port()
    os.environ.update(BARSTRESS_HOME=str(home), BARSTRESS_DATABASE_URL=url)
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    small = [inputs.width_site(folder / f"{count}-{n}", 1, name=f"small-{n}") for n in range(8)]
    for site in small:
        inputs.write_widths(site.parent / "inbox/a.csv", 1, 2000)
    with temporary_server(home), ExitStack() as processes:
        server = max(psutil.Process().children(), key=lambda each: each.memory_info().rss)
        processes.enter_context(running([*dask, "scheduler", "--port", str(port), *local], port))
        for _ in range(count):
            worker = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]
            processes.enter_context(running(worker))
        for _ in range(2):
            run_sites(small, address)
        with watch.timing():
            results = run_sites(sites, address)
        before_s, own_s = sum(server.cpu_times()[:2]), time.process_time()
        for _ in range(IDLE_RUNS):
            run_sites(small[:1])
        idle_s = sum(server.cpu_times()[:2]) - before_s, time.process_time() - own_s
    return [result.cracks for result in results], [each / IDLE_RUNS for each in idle_s]


def workers(folder: Path) -> Iterator[Figure]:
    sites = [inputs.width_site(folder / f"b{n}", 20, name=f"b{n}") for n in range(STRUCTURES)]
    for number in range(FILES):
        first = sites[0].parent / f"inbox/{number}.csv"
        inputs.write_widths(first, 20, ROWS, number * ROWS)
        for site in sites[1:]:
            (site.parent / "inbox" / first.name).hardlink_to(first)
    watches = []
    try:
        for count in (1, 2):
            with postgres_database() as url:
                watches.append(measure(_on_workers, folder, sites, count, url))
    except pytest.skip.Exception as reason:
        print(f"Dask workers are not measured: {reason}", file=sys.stderr)
        return
    one, two = watches
    assert one.answer[0] == two.answer[0] and two.answer[0][0][0].samples == FILES * ROWS
    detail = f"{two.wall_s:.3g} s against {one.wall_s:.3g} s of wall time"
    work = "320 million readings of 4 structures into PostgreSQL: two Dask workers faster than one"
    yield Figure(work, one.wall_s / two.wall_s, "x", detail)
    server_s, runner_s = one.answer[1]
    detail = f"and {runner_s:.2g} s in the runner"
    yield Figure("an idle flow run of one source, in the Prefect server", server_s, "s", detail)
