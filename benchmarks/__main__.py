"""Generate the inputs, run barstress and its peers, check the answers, and print the figures."""

import argparse
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import fleet, history, kernels, pipeline, processes, shapes
from benchmarks.harness import Figure

BENCHMARKS = {
    each.__name__: each
    for each in (
        pipeline.table,
        shapes.long_table,
        shapes.many_channels,
        shapes.event_files,
        pipeline.fibre,
        shapes.many_columns,
        kernels.rainflow,
        kernels.chunks,
        kernels.models,
        history.one_more_file,
        history.one_more_day,
        history.idle_run,
        history.stress_query,
        history.crack_list,
        history.overview,
        processes.api_load,
        processes.start_up,
        fleet.busy_bridge,
        fleet.workers,
    )
}


def row(figure: Figure) -> str:
    target = ""
    if figure.at_most is not None:
        target = f"at most {figure.at_most:g}"
    elif figure.at_least is not None:
        target = f"at least {figure.at_least:g}"
    measured = f"{figure.value:.3g} {figure.unit}" + ("" if figure.is_met else " (**missed**)")
    return f"| {figure.work} | {measured} | {target} | {figure.detail} |"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all: {', '.join(BENCHMARKS)}")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - BENCHMARKS.keys():
        parser.error(f"there is no benchmark {min(unknown)}")
    # Never the user's own database.
    os.environ.pop("BARSTRESS_DATABASE_URL", None)
    versions = ", ".join(
        f"{name} {version(name)}" for name in ("pandas", "rainflow", "pylife", "fosanalysis")
    )
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(f"{machine}, {versions}\n")
    print("| work | measured | target | detail |\n|---|---|---|---|", flush=True)
    all_met = True
    for name in names:
        with TemporaryDirectory(prefix="barstress-benchmark-") as folder:
            for figure in BENCHMARKS[name](Path(folder)):
                print(row(figure), flush=True)
                all_met &= figure.is_met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
