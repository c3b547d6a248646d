"""The true bars: their stress under weather and traffic, and the crack widths that follow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.signal import lfilter

from barstress import Tie
from barstress.models.arrays import FloatArray
from barstress.models.bond.bond_slip import bond_slip_law
from barstress.models.bond.mean_bond import confinement_factor
from barstress.models.ties.bond_slip_tie import TieState, TieStretch, cycle, load
from benchmarks.validation.field.traffic import DAY_S, HOUR_S, YEAR_S

RANGE_LIMIT_MPA, STRESS_LIMIT_MPA, WIDTH_LIMIT_MM = 70, 400, 0.3
TRAFFIC_WINDOW_S = 300
PRIOR_CYCLES = 1_000_000


@dataclass(frozen=True)
class Weather:
    hours_s: FloatArray
    hourly_air_c: FloatArray
    hourly_concrete_c: FloatArray

    def air_c(self, times_s: FloatArray) -> FloatArray:
        return np.interp(times_s, self.hours_s, self.hourly_air_c)

    def concrete_c(self, times_s: FloatArray) -> FloatArray:
        return np.interp(times_s, self.hours_s, self.hourly_concrete_c)


def draw_weather(random: Generator, start_s: float, end_s: float) -> Weather:
    """Seasons, days and spells of weather. The concrete follows the air some hours later."""
    hours_s = np.arange(start_s - 20 * DAY_S, end_s + DAY_S, HOUR_S, dtype=np.float64)
    season = random.uniform(7, 12) * np.cos(2 * np.pi * (hours_s / YEAR_S + random.random()))
    day = random.uniform(2, 6) * np.cos(2 * np.pi * (hours_s / DAY_S - 0.6))
    swing = season + day + _delayed(random.normal(0, 40, len(hours_s)), 96)
    return Weather(hours_s, 10 + swing, 10 + _delayed(swing, random.uniform(3, 20)))


def _delayed(hourly: FloatArray, hours: float) -> FloatArray:
    return np.asarray(lfilter([1 / hours], [1, 1 / hours - 1], hourly))


@dataclass(frozen=True)
class Bar:
    """One bar at one crack. The site file gets `stated`, and nature differs from it."""

    stated: dict[str, float]
    spacing_mm: float
    true_bond_factor: float
    true_unloading_stiffness: float
    reverse_friction: float
    permanent_mpa: float
    mpa_per_c: float
    # Negative where traffic closes the crack.
    mpa_per_tonne: float
    # Between which the stress stays.
    least_mpa: float
    greatest_mpa: float

    def stress_mpa(self, concrete_c: FloatArray, effect: FloatArray | float) -> FloatArray:
        return self.permanent_mpa + self.mpa_per_c * (concrete_c - 10) + self.mpa_per_tonne * effect

    def width_mm(self, stress_mpa: FloatArray) -> FloatArray:
        """By numerical bond-slip, on the unloading branch from the greatest stress."""
        return np.interp(stress_mpa, *self._unloading_branch)

    @cached_property
    def peak(self) -> TieState:
        tie = Tie(
            **self.stated,
            bond_factor=self.true_bond_factor,
            unloading_stiffness_mpa_per_mm=self.true_unloading_stiffness,
        )
        cover_mm = self.stated["cover_mm"]
        law = bond_slip_law(tie, confinement_factor(cover_mm, cover_mm, tie.bar_diameter_mm))
        return load(TieStretch(tie, self.spacing_mm, law, elements=40), self.greatest_mpa)

    @cached_property
    def _unloading_branch(self) -> tuple[FloatArray, FloatArray]:
        levels_mpa = np.linspace(self.least_mpa, self.greatest_mpa, 12)
        states = [cycle(self.peak, self.peak, each, self.reverse_friction) for each in levels_mpa]
        return levels_mpa, np.maximum([state.width_mm for state in states], 0)


def draw_member(random: Generator) -> tuple[dict[str, float], float]:
    """A member's keys in the site file, and its crack spacing."""
    diameter_mm = float(random.choice([14, 16, 18, 20, 26]))
    stated = {
        "bar_diameter_mm": diameter_mm,
        "reinforcement_ratio": round(random.uniform(0.018, 0.04), 3),
        "fcm_mpa": round(random.uniform(35, 55)),
        "cover_mm": round(diameter_mm * random.uniform(1.8, 2.8)),
        "prior_cycles": PRIOR_CYCLES,
    }
    return stated, round(diameter_mm * random.uniform(6.5, 9.5))


def draw_bar(
    random: Generator,
    member: tuple[dict[str, float], float],
    permanent_mpa: float,
    mpa_per_tonne: float,
    concrete_c: FloatArray,
    effect: FloatArray,
) -> Bar:
    """`concrete_c` and `effect` hold the extremes that the bar will meet."""
    mpa_per_c = random.uniform(0.4, 2.2) * random.choice([-1, 1], p=[0.8, 0.2])
    thermal_mpa = mpa_per_c * (np.array([concrete_c.min(), concrete_c.max()]) - 10)
    traffic_mpa = mpa_per_tonne * np.array([min(effect.min(), 0), effect.max()])
    # The bar stays in tension.
    permanent_mpa = max(permanent_mpa, 25 - thermal_mpa.min() - traffic_mpa.min())
    return Bar(
        *member,
        true_bond_factor=random.lognormal(0, 0.2),
        true_unloading_stiffness=random.uniform(80, 200),
        reverse_friction=random.uniform(0.2, 0.8),
        permanent_mpa=permanent_mpa,
        mpa_per_c=mpa_per_c,
        mpa_per_tonne=mpa_per_tonne,
        least_mpa=permanent_mpa + thermal_mpa.min() + traffic_mpa.min(),
        greatest_mpa=permanent_mpa + thermal_mpa.max() + traffic_mpa.max(),
    )


def greatest_change(times_s: FloatArray, effect: FloatArray) -> float:
    """Of a load effect that is 0 at rest, within the traffic window (to five seconds)."""
    if not len(times_s):
        return 0.0
    slot = ((times_s - times_s[0]) // 5).astype(np.int64)
    firsts = np.flatnonzero(np.diff(slot, prepend=-1))
    high, low = np.zeros((2, slot[-1] + 1))
    high[slot[firsts]] = np.maximum.reduceat(effect, firsts)
    low[slot[firsts]] = np.minimum.reduceat(effect, firsts)
    slots = TRAFFIC_WINDOW_S // 5
    return float((maximum_filter1d(high, slots) - minimum_filter1d(low, slots)).max())
