"""A whole deployment from a seed: a bridge, its instruments, its site file and the truth."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray
from benchmarks.validation.field import bars, loggers
from benchmarks.validation.field.gauges import HARMLESS, Fault, draw_fault, read_gauge
from benchmarks.validation.field.traffic import (
    HOUR_S,
    LONG,
    RAILWAY,
    SHORT,
    SLAB,
    YEAR_S,
    Periods,
    Span,
    draw_traffic,
)

CRACKS_PER_BRIDGE = 5
CARD_DIVISION_MM = 0.05
# A crack below this share of every limit is healthy.
HEALTHY_SHARE = 0.75


class Plan(NamedTuple):
    """How a bridge is monitored."""

    name: str
    span: Span
    vehicles_per_day: float
    # How long the fast logger runs, or else how much traffic stands for all of it.
    hours: float
    recording: str | None = None
    rate_hz: float = 0
    # Whether the fast record is long and fast enough for a check of the traffic.
    is_adequate: bool = False
    slow_interval_s: float = 0
    has_cards: bool = False
    is_fibre: bool = False

    @property
    def title(self) -> str:
        rate = f", {self.rate_hz:g} Hz" if self.rate_hz else ""
        return f"{self.name}{rate}; {self.span.name}"


PLANS = (
    Plan("continuous", SLAB, 700, 1.5, "continuous", 100, True),
    Plan("continuous", SHORT, 500, 2.5, "continuous", 50, True),
    Plan("continuous", LONG, 400, 26, "continuous", 5, True),
    Plan("triggered", SLAB, 150, 72, "triggered", 100, True),
    Plan("triggered", RAILWAY, 40, 48, "triggered", 100, True),
    Plan("triggered, slow and cards", SHORT, 150, 96, "triggered", 50, True, HOUR_S, True),
    Plan("triggered and slow", LONG, 150, 96, "triggered", 20, True, HOUR_S),
    Plan("scheduled", LONG, 500, 72, "scheduled", 20, True),
    Plan("scheduled", SHORT, 700, 48, "scheduled", 50, True),
    Plan("fibre on the bar", LONG, 300, 2.5, "triggered", 10, True, is_fibre=True),
    Plan("too slow for the span", RAILWAY, 60, 26, "continuous", 1),
    Plan("too slow for the span", SLAB, 400, 26, "continuous", 2),
    Plan("too slow for the span", SHORT, 400, 8, "continuous", 5),
    Plan("a minute only", SHORT, 400, 8, "minute", 50),
    Plan("slow only", LONG, 400, 24, slow_interval_s=900),
    Plan("cards only", SHORT, 400, 24, has_cards=True),
)


@dataclass(frozen=True)
class Truth:
    """One crack's share of its nearest limit: range, stress or width."""

    crack: str
    plan: Plan
    fault: Fault
    # While a logger was meant to watch: without outages, and the time between scheduled bursts.
    share: float
    share_at_any_time: float
    range_mpa: float
    stress_mpa: float
    is_overloaded: bool = False

    @property
    def state(self) -> str:
        return "over" if self.share > 1 else "near" if self.share > HEALTHY_SHARE else "healthy"

    @property
    def is_well_recorded(self) -> bool:
        return self.plan.is_adequate and self.fault in HARMLESS


class Deployment:
    """Writes its files into `folder`. The seed chooses the plan, and all that is random."""

    def __init__(self, seed: int, folder: Path) -> None:
        self.random = random = np.random.default_rng(seed)
        self.plan = plan = PLANS[seed % len(PLANS)]
        self.site = loggers.SiteFile(folder)
        self.start_s, self.end_s = 8.0 * HOUR_S, (8.0 + plan.hours) * HOUR_S
        self.traffic = draw_traffic(
            random, plan.span, self.start_s, self.end_s, plan.vehicles_per_day
        )
        years = 8 if plan.has_cards else 2 if plan.slow_interval_s else 0
        self.first_s = min(self.end_s - years * YEAR_S, self.start_s)
        self.weather = bars.draw_weather(random, self.first_s, self.end_s)
        self.fast_times_s, self.is_watched = self._fast_record()
        self.bars = self._draw_bars()
        self.faults = dict.fromkeys(self.bars, Fault.NONE)
        # When a bar yields, and the width that stays.
        self.overloads: dict[str, tuple[float, float]] = {}
        if plan.is_fibre:
            self._write_fibre()
        elif plan.rate_hz or plan.slow_interval_s:
            self._write_gauges()
        if plan.has_cards:
            self._write_cards()
        self.site_path = self.site.write()

    def truths(self) -> list[Truth]:
        times_s, effect = self.traffic.full_times_s, self.traffic.full_effect
        found = []
        for watched in (self.is_watched, slice(None)):
            change = bars.greatest_change(times_s[watched], effect[watched])
            concrete_c = self.weather.concrete_c(times_s[watched])
            found.append(
                [self._truth(name, change, concrete_c, effect[watched]) for name in self.bars]
            )
        return [replace(a, share_at_any_time=b.share) for a, b in zip(*found, strict=True)]

    def _truth(self, name: str, change: float, concrete_c: FloatArray, effect: FloatArray) -> Truth:
        bar = self.bars[name]
        stress_mpa = bar.stress_mpa(concrete_c, effect).max()
        if self.first_s < self.start_s:
            # Over years, the heaviest traffic also comes in the worst season.
            stress_mpa = bar.greatest_mpa
        range_mpa = abs(bar.mpa_per_tonne) * change
        # A fibre on the bar is not asked for a width.
        width_mm = 0 if self.plan.is_fibre else bar.width_mm(stress_mpa)
        is_overloaded = name in self.overloads
        stress_mpa = 500 if is_overloaded else stress_mpa
        share = max(
            range_mpa / bars.RANGE_LIMIT_MPA,
            stress_mpa / bars.STRESS_LIMIT_MPA,
            width_mm / bars.WIDTH_LIMIT_MM,
        )
        fault = self.faults[name]
        return Truth(name, self.plan, fault, share, share, range_mpa, stress_mpa, is_overloaded)

    def _fast_record(self) -> tuple[FloatArray, np.ndarray]:
        """The fast logger's times, and at which of the traffic's full times it was watching."""
        plan, full_s = self.plan, self.traffic.full_times_s
        watched = np.ones(len(full_s), dtype=bool)
        if not plan.rate_hz:
            return np.empty(0), watched
        periods = loggers.between(self.start_s, self.end_s)
        if plan.recording == "minute":
            start_s = self.random.uniform(self.start_s, self.end_s)
            return loggers.between(start_s, start_s + 60).times_s(plan.rate_hz), watched
        if plan.recording == "scheduled":
            periods = loggers.timetable(self.start_s, self.end_s, 2 * HOUR_S, 300)
        watched = periods.hold(full_s)
        if plan.recording == "triggered":
            periods = loggers.triggers(self.traffic, self.random.uniform(0.1, 0.25))
        times_s = periods.times_s(plan.rate_hz)
        if self.random.random() < 0.4:
            outage = self._outage(self.start_s, self.end_s)
            return times_s[~outage.hold(times_s)], watched & ~outage.hold(full_s)
        return times_s, watched

    def _outage(self, start_s: float, end_s: float) -> Periods:
        first = self.random.uniform(0.1, 0.7)
        last = first + self.random.uniform(0.02, 0.15)
        return loggers.between(*(start_s + share * (end_s - start_s) for share in (first, last)))

    def _draw_bars(self) -> dict[str, bars.Bar]:
        random, effect = self.random, self.traffic.full_effect
        change = bars.greatest_change(self.traffic.full_times_s, effect)
        concrete_c = self.weather.concrete_c(np.arange(self.first_s, self.end_s + HOUR_S, HOUR_S))
        found = {}
        for number in range(3 if self.plan.is_fibre else CRACKS_PER_BRIDGE):
            if number == 0 or not self.plan.is_fibre:
                member, member_name = bars.draw_member(random), f"m{number}"
                permanent_mpa, range_mpa = random.uniform(80, 200), random.uniform(15, 52)
                lot = random.random()
                if lot < 0.2:
                    range_mpa = random.uniform(70, 130)
                elif lot < 0.28:
                    permanent_mpa = random.uniform(370, 430)
                elif lot < 0.35:
                    range_mpa = random.uniform(52, 70)
                direction = -1 if random.random() < 0.15 else 1
            gain = direction * range_mpa / change * random.uniform(0.95, 1.05)
            name = f"C{number + 1}"
            found[name] = bars.draw_bar(random, member, permanent_mpa, gain, concrete_c, effect)
            self.site.tables[f"members.{member_name}"] = member[0]
            self.site.tables[f"cracks.{name}"] = {"member": member_name, "spacing_mm": member[1]}
        return found

    def _widths_mm(self, name: str, times_s: FloatArray, effect: FloatArray | float) -> FloatArray:
        bar = self.bars[name]
        width_mm = bar.width_mm(bar.stress_mpa(self.weather.concrete_c(times_s), effect))
        if name in self.overloads:
            time_s, stays_mm = self.overloads[name]
            width_mm += np.interp(times_s - time_s, [-0.3, 0, 0.5], [0, stays_mm + 0.2, stays_mm])
        return width_mm

    def _write_gauges(self) -> None:
        random, plan = self.random, self.plan
        records = {}
        if plan.rate_hz:
            keys = {"recording": plan.recording} if plan.recording != "minute" else {}
            records["fast"] = self.fast_times_s, self.traffic.effect(self.fast_times_s), keys
        if plan.slow_interval_s:
            times_s = np.arange(self.end_s - 2 * YEAR_S, self.end_s, plan.slow_interval_s)
            times_s = times_s[~self._outage(times_s[0], self.end_s).hold(times_s)]
            # Now and then a slow reading catches a vehicle.
            some_s = np.sort(random.uniform(self.start_s, self.end_s, len(times_s)))
            effect = random.permutation(self.traffic.effect(some_s))
            records["slow"] = times_s, effect, {"temperature_column": "T"}
        faulty_source = {name: random.choice(list(records)) for name in self.bars}
        for name in self.bars:
            self.faults[name] = draw_fault(random)
            if random.random() < 0.04:
                time_s = random.choice(records[faulty_source[name]][0])
                self.overloads[name] = time_s, random.uniform(0.3, 1.5)
        for source, (times_s, effect, keys) in records.items():
            folder = self.site.add_source(source, "crack-width", times_s[-1], **keys)
            is_at_rest = np.abs(effect) <= max(np.quantile(np.abs(effect), 0.05), 0.2)
            columns = {}
            for name in self.bars:
                fault = self.faults[name] if faulty_source[name] == source else Fault.NONE
                width_mm = self._widths_mm(name, times_s, effect)
                readings, channel = read_gauge(random, fault, times_s, width_mm, is_at_rest)
                columns[f"{name} [mm]"] = readings
                self.site.tables[f"sources.{source}.channels.{name}"] = channel
            if source == "slow":
                columns["T [°C]"] = np.round(self.weather.air_c(times_s), 1)
                columns["T [°C]"][random.integers(0, len(times_s), 3)] = -185
            loggers.write_table(folder, times_s, columns)

    def _write_cards(self) -> None:
        """Yearly visits in any season. A reading is one division off in three cases of ten."""
        visits_s = self.end_s - (np.arange(8, 0, -1) - self.random.uniform(0, 0.9, 8)) * YEAR_S
        lines = ["date,crack,width [mm]"]
        for name in self.bars:
            divisions = np.round(self._widths_mm(name, visits_s, 0) / CARD_DIVISION_MM)
            divisions += self.random.choice([-1, 0, 1], len(visits_s), p=[0.15, 0.7, 0.15])
            for time_s, width_mm in zip(visits_s, divisions * CARD_DIVISION_MM, strict=True):
                typed = f"{width_mm:.2f}" if width_mm > 0 else "<0.05"
                lines.append(f"{loggers.moment(time_s):%Y-%m-%d},{name},{typed}")
        folder = self.site.add_source("cards", "inspection", self.end_s)
        (folder / "simulated.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")

    def _write_fibre(self) -> None:
        """Strain along one bar through all cracks, with noise, dropouts and false gauges."""
        random, times_s, first = self.random, self.fast_times_s, self.bars["C1"]
        cracks_mm = (np.arange(len(self.bars)) + 0.5) * first.spacing_mm
        gauges_mm = np.arange(0, len(self.bars) * first.spacing_mm, 2.6)
        distance_mm = np.abs(gauges_mm[:, None] - cracks_mm).min(axis=1)
        peak = first.peak
        shape = np.interp(distance_mm, peak.segment.distance_mm, peak.steel_stress_mpa)
        concrete_c, effect = self.weather.concrete_c(times_s), self.traffic.effect(times_s)
        strain = np.zeros((len(times_s), len(gauges_mm)))
        for (name, bar), crack_mm in zip(self.bars.items(), cracks_mm, strict=True):
            weight = np.interp(gauges_mm, cracks_mm, cracks_mm == crack_mm) * shape / shape.max()
            strain += np.outer(bar.stress_mpa(concrete_c, effect) / 0.2, weight)
            self.site.tables[f"cracks.{name}"]["position_mm"] = crack_mm
        strain += random.normal(0, random.uniform(2, 8), strain.shape)
        is_false = random.random(strain.shape) < 0.0005
        strain[is_false] += random.choice([-1, 1], is_false.sum()) * random.uniform(300, 8000)
        strain[random.random(strain.shape) < 0.005] = np.nan
        keys = {"member": "m0", "unit": "microstrain", "initial_stress_mpa": 0}
        folder = self.site.add_source("fibre", "fibre", times_s[-1], recording="triggered", **keys)
        columns = {
            f"{x:.1f} mm": np.round(each, 1) for x, each in zip(gauges_mm, strain.T, strict=True)
        }
        loggers.write_table(folder, times_s, columns, as_text=True)
