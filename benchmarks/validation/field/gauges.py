"""What a gauge makes of a true width: noise, steps of resolution, drift and faults."""

from enum import Enum
from typing import Any

import numpy as np
from numpy.random import Generator

from barstress.models.arrays import FloatArray
from benchmarks.validation.field.loggers import moment
from benchmarks.validation.field.traffic import YEAR_S


class Fault(Enum):
    NONE = "none"
    DROPOUTS = "dropouts"
    DRIFT = "drift of up to 0.01 mm a year, and wander"
    ZEROED_STATED = "zeroed on the open crack, initial width stated"
    REZERO_STATED = "set to zero again, stated"
    ZEROED = "zeroed on the open crack, not stated"
    REZERO = "set to zero again, not stated"
    SPIKES = "spikes"
    BURSTS = "runs of 1 to 12 false readings"
    PLAUSIBLE = "runs of false readings that could be real"


# With these, a healthy crack should still pass.
HARMLESS = (Fault.NONE, Fault.DROPOUTS, Fault.DRIFT, Fault.ZEROED_STATED, Fault.REZERO_STATED)
CHANCES = dict(zip(Fault, (0.3, 0.1, 0.1, 0.1, 0.07, 0.07, 0.05, 0.09, 0.09, 0.03), strict=True))


def draw_fault(random: Generator) -> Fault:
    return list(CHANCES)[random.choice(len(CHANCES), p=list(CHANCES.values()))]


def draw_noise_mm(random: Generator) -> float:
    return float(np.exp(random.uniform(np.log(0.0002), np.log(0.001))))


def read_gauge(
    random: Generator,
    fault: Fault,
    times_s: FloatArray,
    width_mm: FloatArray,
    is_at_rest: np.ndarray,
) -> tuple[FloatArray, dict[str, Any]]:
    """The readings in mm, and the keys that the engineer writes for the channel."""
    count, keys = len(times_s), dict[str, Any]()
    noise_mm = draw_noise_mm(random)
    readings = width_mm + noise_mm * random.standard_normal(count, dtype=np.float32)
    # Nobody sets a gauge to zero under a lorry.
    quiet = np.flatnonzero(is_at_rest)
    if fault in (Fault.ZEROED, Fault.ZEROED_STATED):
        readings -= width_mm[quiet[0]]
        if fault is Fault.ZEROED_STATED:
            keys["initial_width_mm"] = round(width_mm[quiet[0]], 2)
    elif fault in (Fault.REZERO, Fault.REZERO_STATED):
        first = quiet[round(len(quiet) * random.uniform(0.2, 0.8))]
        readings[first:] -= width_mm[first]
        if fault is Fault.REZERO_STATED:
            keys["rezero"] = [{"time": moment((times_s[first - 1] + times_s[first]) / 2)}]
    elif fault is Fault.DRIFT:
        readings += random.uniform(-0.01, 0.01) * (times_s - times_s[0]) / YEAR_S
        knots_s = np.linspace(times_s[0], times_s[-1], 12)
        readings += np.interp(times_s, knots_s, random.normal(0, 0.001, len(knots_s)))
    elif fault is Fault.DROPOUTS:
        readings[random.random(count) < 0.003] = np.nan
        for first in random.integers(0, count, 5):
            readings[first : first + random.integers(2, max(3, count // 500))] = np.nan
    elif fault is not Fault.NONE:
        _add_false_readings(random, fault, times_s, readings)
    step_mm = random.choice([0.0001, 0.0005, 0.001])
    return np.round(np.round(readings / step_mm) * step_mm, 4), keys


def _add_false_readings(
    random: Generator, fault: Fault, times_s: FloatArray, readings: FloatArray
) -> None:
    is_fast = np.median(np.diff(times_s[:1000])) < 0.051
    for first in random.integers(5, len(readings) - 30, random.integers(1, 9)):
        count = 1 if fault is Fault.SPIKES else random.integers(1, 13)
        if fault is Fault.PLAUSIBLE:
            size_mm = random.uniform(0.06, 0.4)
        elif random.random() < 0.3:
            size_mm = -random.uniform(0.5, 0.9)
        else:
            # From 20 Hz on, the shape alone shows that a spike is false.
            least_mm = 0.06 if is_fast and count == 1 else 1.0
            size_mm = np.exp(random.uniform(np.log(least_mm), np.log(3)))
        errors_mm = size_mm * random.uniform(0.3, 1, count)
        errors_mm[random.integers(count)] = size_mm
        readings[first : first + count] += errors_mm
        if random.random() < 0.4:
            readings[first + count : first + count + random.integers(1, 6)] = np.nan
