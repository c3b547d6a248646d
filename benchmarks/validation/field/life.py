"""One history of traffic, recorded in each mode, beside the count of all its cycles."""

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import rainflow
from numpy.random import Generator

import barstress
from barstress.flows.views.life import crack_life
from barstress.flows.workspace import Workspace, get_structure
from barstress.models.arrays import FloatArray
from benchmarks.validation.field import bars, loggers
from benchmarks.validation.field.gauges import draw_noise_mm
from benchmarks.validation.field.traffic import DAY_S, HOUR_S, LONG, YEAR_S, Periods, draw_traffic
from benchmarks.validation.field.verdicts import run_site, settings_for

MODES = ("continuous", "triggered", "scheduled", "passages")
DAYS, LORRIES_PER_DAY, RATE_HZ, CRACKS = 7, 1000, 10, 3
BURST_S, SAMPLED_PASSAGES = 600, 1000
# Long records are sampled more slowly, and by a quiet gauge, so that only luck scatters them.
LONG_RATE_HZ, QUIET_MM = 5, 0.0002
NOISE_PERIOD = 1_000_003
# The design curve of EN 1992-1-1:2004 for straight bars.
KNEE_MPA, KNEE_CYCLES = 162.5 / 1.15, 1e6


class LifeOutcome(NamedTuple):
    """Damage is per year."""

    seed: int
    mode: str
    crack: str
    found: float | None
    # What barstress gives for all readings of the same gauge. None where that was not run.
    continuous: float | None
    # From the noise-free widths at the full rate, taken to stress by the published formula.
    full_count: float
    # The traffic that this mode happened to record, scaled up, over all traffic. A ratio.
    luck: float
    noise_mm: float
    # From the true stress in the bar.
    true: float
    # The 5 and 95 % bounds that barstress gives.
    interval: tuple[float, float] | None

    def holds(self, damage_per_year: float) -> bool:
        return self.interval is not None and self.interval[0] <= damage_per_year <= self.interval[1]


class History:
    """Days on a long span, with cracks whose heaviest lorry gives 60 to 150 MPa."""

    def __init__(self, seed: int, days: int = DAYS) -> None:
        self.seed, self.random = seed, np.random.default_rng(seed)
        self.end_s, is_long = days * DAY_S, days > DAYS
        self.rate_hz = LONG_RATE_HZ if is_long else RATE_HZ
        span = LONG._replace(full_rate_hz=LONG_RATE_HZ) if is_long else LONG
        self.traffic = draw_traffic(self.random, span, 0, self.end_s, LORRIES_PER_DAY)
        self.weather = bars.draw_weather(self.random, 0, self.end_s)
        self.triggers = loggers.triggers(self.traffic, 0.12)
        names = [f"C{number + 1}" for number in range(1 if is_long else CRACKS)]
        self.bars = {name: self._draw_bar(self.random) for name in names}
        self.noise_mm = {
            name: QUIET_MM if is_long else draw_noise_mm(self.random) for name in names
        }
        # Only the turning points matter to a count.
        effect = self.traffic.full_effect
        turns = np.flatnonzero(np.diff(np.sign(np.diff(effect)))) + 1
        self.turn_times_s, self.turn_effect = self.traffic.full_times_s[turns], effect[turns]

    def _draw_bar(self, random: Generator) -> bars.Bar:
        effect = self.traffic.full_effect
        gain = random.uniform(60, 150) / np.ptp(effect)
        member, permanent_mpa = bars.draw_member(random), random.uniform(100, 200)
        concrete_c = self.weather.concrete_c(np.arange(0.0, self.end_s + HOUR_S, HOUR_S))
        return bars.draw_bar(random, member, permanent_mpa, gain, concrete_c, effect)

    def periods(self, mode: str) -> tuple[Periods, float]:
        """When a logger records, and the share of all traffic that this stands for."""
        if mode == "scheduled":
            return loggers.timetable(0, self.end_s, HOUR_S, BURST_S), BURST_S / HOUR_S
        if mode == "passages":
            count = len(self.triggers.start_s)
            chosen = np.sort(self.random.choice(count, SAMPLED_PASSAGES, replace=False))
            return Periods(*(each[chosen] for each in self.triggers)), SAMPLED_PASSAGES / count
        return (self.triggers if mode == "triggered" else loggers.between(0, self.end_s)), 1

    def count(self, bar: bars.Bar) -> tuple[float, float]:
        """Damage per year by the widths and by the true stress, with the rainflow package."""
        concrete_c = self.weather.concrete_c(self.turn_times_s)
        stress_mpa = _without_ripple(bar.stress_mpa(concrete_c, self.turn_effect))
        ranges_mpa, means_mpa, counts = np.array(
            [c[:3] for c in rainflow.extract_cycles(stress_mpa)]
        ).T
        ends_mm = (bar.width_mm(means_mpa + side * ranges_mpa / 2) for side in (-1, 1))
        read = barstress.stress_ranges(*ends_mm, bar.spacing_mm, barstress.Tie(**bar.stated))
        years = self.end_s / YEAR_S
        return _damage(read.range_mpa, counts) / years, _damage(ranges_mpa, counts) / years

    def share_of_damage(self, periods: Periods) -> float:
        """The share of the traffic's damage that falls in some periods, on a slope of 9."""
        size = np.maximum(self.turn_effect, 0) ** 9
        return float(size[periods.hold(self.turn_times_s)].sum() / size.sum())

    def write(self, mode: str, periods: Periods, folder: Path) -> Path:
        site, times_s = loggers.SiteFile(folder), periods.times_s(self.rate_hz)
        concrete_c, effect = self.weather.concrete_c(times_s), self.traffic.effect(times_s)
        per_year = round(len(self.triggers.start_s) * YEAR_S / self.end_s)
        site.tables["traffic"] = {"since": 1990, "passages_per_year": per_year}
        columns = {}
        samples = np.rint(times_s * self.rate_hz).astype(np.int64)
        for number, (name, bar) in enumerate(self.bars.items()):
            site.tables[f"members.{name}"] = bar.stated
            site.tables[f"cracks.{name}"] = {"member": name, "spacing_mm": bar.spacing_mm}
            width_mm = bar.width_mm(bar.stress_mpa(concrete_c, effect))
            # Each mode gets the same noise at the same moment.
            noise = np.random.default_rng([self.seed, number]).standard_normal(NOISE_PERIOD)
            noise_mm = self.noise_mm[name] * noise[samples % NOISE_PERIOD]
            columns[f"{name} [mm]"] = np.round(width_mm + noise_mm, 4)
        source = site.add_source("logger", "crack-width", times_s[-1], recording=mode)
        loggers.write_table(source, times_s, columns)
        return site.write()


def _without_ripple(stress_mpa: FloatArray) -> list[float]:
    """Leaves out swings under 0.5 MPa, which do no damage and make the count slow."""
    kept, last = [], np.inf
    for value in stress_mpa.tolist():
        if abs(value - last) > 0.5:
            kept.append(last := value)
    return kept


def _damage(ranges_mpa: FloatArray, counts: FloatArray) -> float:
    slopes = np.where(ranges_mpa > KNEE_MPA, 5, 9)
    return float(np.sum(counts * (ranges_mpa / KNEE_MPA) ** slopes) / KNEE_CYCLES)


def _interval(site_path: Path, crack: str) -> tuple[float, float] | None:
    """What the route of a crack's life answers."""
    with (
        Workspace.open(settings_for(site_path)) as workspace,
        workspace.database.reading() as session,
    ):
        found = crack_life(session, get_structure(session, "trial")[1], crack)
    low, high = found.damage_per_year_low, found.damage_per_year_high
    return None if low is None or high is None else (low, high)


def run_history(seed: int, modes: Iterable[str] = MODES, days: int = DAYS) -> list[LifeOutcome]:
    history, outcomes = History(seed, days), []
    continuous: dict[str, float | None] = {}
    counts = {name: history.count(bar) for name, bar in history.bars.items()}
    for mode in modes:
        periods, share = history.periods(mode)
        with TemporaryDirectory() as folder:
            site = history.write(mode, periods, Path(folder))
            for found in run_site(site).verdicts:
                full, true = counts[found.crack]
                if mode == "continuous":
                    continuous[found.crack] = found.damage_per_year
                interval = _interval(site, found.crack)
                outcomes.append(
                    LifeOutcome(
                        seed,
                        mode,
                        found.crack,
                        found.damage_per_year,
                        continuous.get(found.crack),
                        full,
                        history.share_of_damage(periods) / share,
                        history.noise_mm[found.crack],
                        true,
                        interval,
                    )
                )
    return outcomes
