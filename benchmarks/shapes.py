"""The whole pipeline on the shapes of table that bridges produce, beside `pandas.read_csv`."""

from collections.abc import Iterator
from pathlib import Path

import barstress
from benchmarks import inputs
from benchmarks.harness import Figure, Watch, measure
from benchmarks.pipeline import over_read_csv


def long_table(folder: Path) -> Iterator[Figure]:
    site = inputs.width_site(folder, 20)
    inputs.write_long(folder / "inbox/a.csv", 20, 200_000)
    yield over_read_csv("long table of 4 million rows", site, 200_000, at_most=2)[0]


def many_channels(folder: Path) -> Iterator[Figure]:
    site = inputs.width_site(folder, 300)
    inputs.write_widths(folder / "inbox/a.csv", 300, 30_000)
    yield over_read_csv("300 channels x 30,000 rows", site, 30_000, at_most=2.5)[0]


def event_files(folder: Path) -> Iterator[Figure]:
    site = inputs.width_site(folder, 8, keys='recording = "triggered"')
    for number in range(500):
        inputs.write_widths(folder / f"inbox/{number:03}.csv", 8, 3000, number * 60_000)
    work = "500 event files of 8 channels x 3,000 rows"
    yield over_read_csv(work, site, 500 * 3000, at_most=2.5)[0]


def _first_and_idle(_: Watch, site: Path, warm_up: Path) -> tuple[float, float]:
    first, idle = Watch(), Watch()
    barstress.run(warm_up, home=warm_up.parent / "home")
    with first.timing():
        result = barstress.run(site, home=site.parent / "home")
    assert {row.samples for row in result.cracks} == {100} and not result.errors
    for _round in range(3):
        with idle.timing():
            barstress.run(site, home=site.parent / "home")
    return first.cpu_s, idle.cpu_s


def _columns(folder: Path, channels: int, is_mapped: bool) -> tuple[float, float]:
    folder /= f"{channels}-{is_mapped}"
    keys = (f'channels.K{n + 1}.column = "C{n + 1}"' for n in range(channels * is_mapped))
    site = inputs.width_site(folder, channels, keys="\n".join(keys), prefix="CK"[is_mapped])
    inputs.write_widths(folder / "inbox/a.csv", channels, 100)
    warm_up = inputs.width_site(folder / "warm-up", 1)
    inputs.write_widths(warm_up.parent / "inbox/a.csv", 1, 2000)
    return measure(_first_and_idle, site, warm_up).answer


def many_columns(folder: Path) -> Iterator[Figure]:
    (few_s, _), (many_s, _) = (_columns(folder, count, is_mapped=True) for count in (900, 9000))
    detail = f"{many_s:.3g} s against {few_s:.3g} s"
    yield Figure("9,000 mapped channels over 900", many_s / few_s, "x", detail, at_most=11)
    first_s, idle_s = _columns(folder, 10_000, is_mapped=False)
    work, detail = (
        "an idle run with 10,000 columns, over their first",
        f"{idle_s:.2g} s, {first_s:.3g} s",
    )
    yield Figure(work, idle_s / first_s, "x", detail, at_most=0.05)
