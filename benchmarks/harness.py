"""Measuring one piece of work in a process of its own."""

import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from barstress.collector import collect_less_often


@dataclass
class Watch:
    """Of the quickest of the stretches that it timed. Imports and warming up stay outside."""

    cpu_s: float = float("inf")
    wall_s: float = float("inf")
    peak_mb: float = 0
    answer: Any = None

    @contextmanager
    def timing(self) -> Iterator[None]:
        cpu_s, wall_s = time.process_time(), time.perf_counter()
        yield
        self.cpu_s = min(self.cpu_s, time.process_time() - cpu_s)
        self.wall_s = min(self.wall_s, time.perf_counter() - wall_s)


class Figure(NamedTuple):
    work: str
    value: float
    unit: str
    detail: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def is_met(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )


def measure(work: Callable[..., Any], *arguments: Any) -> Watch:
    """Call `work(watch, *arguments)` in a new interpreter."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_watched, work, arguments).result()


def best_of(rounds: int, *works: tuple[Any, ...]) -> list[Watch]:
    """Measure several works in turn, so that a busy spell falls on all of them."""
    runs = [[measure(*work) for work in works] for _ in range(rounds)]
    return [min(each, key=lambda watch: watch.cpu_s) for each in zip(*runs, strict=True)]


def beside(first: Watch, second: Watch) -> str:
    return (
        f"{first.cpu_s:.3g} s against {second.cpu_s:.3g} s; "
        f"{first.peak_mb:,.0f} MB against {second.peak_mb:,.0f} MB"
    )


def _watched(work: Callable[..., Any], arguments: tuple[Any, ...]) -> Watch:
    # As in a command or a worker. It holds for the peers too.
    collect_less_often()
    watch = Watch()
    watch.answer = work(watch, *arguments)
    watch.peak_mb = _peak_mb()
    return watch


def _peak_mb() -> float:
    if sys.platform == "linux":
        # getrusage would report the parent's peak if that is higher.
        status = Path("/proc/self/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
