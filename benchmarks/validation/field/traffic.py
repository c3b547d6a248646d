"""Vehicles and trains as axles on an influence line. Times are in seconds from a Monday, 00:00."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from barstress.models.arrays import FloatArray, IntArray

HOUR_S, DAY_S, YEAR_S = 3600, 86_400, 31_557_600
DAMPING = 0.025
# Distance behind the first axle in m, and share of the weight.
LORRIES = (
    ((0, 4.5), (0.38, 0.62)),
    ((0, 3.8, 5.1), (0.28, 0.38, 0.34)),
    ((0, 3.7, 9.4, 10.7, 12.0), (0.17, 0.27, 0.19, 0.19, 0.18)),
)
CAR = ((0, 2.7), (0.55, 0.45))


class Span(NamedTuple):
    name: str
    # Of the influence line.
    length_m: float
    frequency_hz: float
    # The truth is sampled at this rate.
    full_rate_hz: int
    is_railway: bool = False
    # A load on the next span relieves this one.
    is_continuous: bool = False


SLAB = Span("slab, 5 m", 5, 14, 400)
SHORT = Span("beam, 14 m", 14, 7, 200)
LONG = Span("continuous girder, 45 m", 45, 2.2, 50, is_continuous=True)
RAILWAY = Span("railway, 9 m", 9, 11, 400, is_railway=True)


class Periods(NamedTuple):
    """Stretches of time, in order and apart from each other."""

    start_s: FloatArray
    end_s: FloatArray

    @classmethod
    def merged(cls, start_s: FloatArray, end_s: FloatArray) -> "Periods":
        order = np.argsort(start_s)
        start_s, end_s = start_s[order], np.maximum.accumulate(end_s[order])
        is_apart = start_s[1:] > end_s[:-1]
        return cls(start_s[np.append(True, is_apart)], end_s[np.append(is_apart, True)])

    def times_s(self, rate_hz: float) -> FloatArray:
        first, last = (np.ceil(each * rate_hz).astype(np.int64) for each in self)
        return _all_between(first, last)[1] / rate_hz

    def hold(self, times_s: FloatArray) -> np.ndarray:
        return np.searchsorted(self.start_s, times_s, "right") > np.searchsorted(
            self.end_s, times_s, "right"
        )


class Vehicle(NamedTuple):
    arrival_s: float
    speed_m_s: float
    axles_m: FloatArray
    axles_tonnes: FloatArray
    # The amplitude of the free vibration that it leaves, in tonnes at the influence line's peak.
    ringing_tonnes: float


@dataclass(frozen=True)
class Traffic:
    span: Span
    vehicles: list[Vehicle]

    def effect(self, times_s: FloatArray) -> FloatArray:
        """The load effect at times in order, in tonnes at the influence line's peak."""
        span, (enter_s, crossing_s, tonnes) = self.span, self._axles
        spans = 2 if span.is_continuous else 1
        axle, sample = _within(times_s, enter_s, enter_s + spans * crossing_s)
        place = (times_s[sample] - enter_s[axle]) / crossing_s[axle]
        effect = np.bincount(sample, tonnes[axle] * _influence(place), len(times_s))
        start_s, amplitude = self._ringing
        vehicle, sample = _within(times_s, start_s, start_s + self._ringing_s)
        phase = 2 * np.pi * span.frequency_hz * (times_s[sample] - start_s[vehicle])
        # It builds up over the first cycles, then dies away.
        wave = np.sin(phase) * (np.exp(-DAMPING * phase) - np.exp(-0.3 * phase))
        return effect + np.bincount(sample, amplitude[vehicle] * wave, len(times_s))

    @cached_property
    def full_times_s(self) -> FloatArray:
        """Times at the full rate, wherever the bridge is not at rest."""
        enter_s, crossing_s, _ = self._axles
        ringing_s = self._ringing[0]
        start_s = np.append(enter_s, ringing_s)
        leave_s = enter_s + (1 + self.span.is_continuous) * crossing_s
        end_s = np.append(leave_s, ringing_s + self._ringing_s)
        return Periods.merged(start_s - 0.05, end_s + 0.05).times_s(self.span.full_rate_hz)

    @cached_property
    def full_effect(self) -> FloatArray:
        return self.effect(self.full_times_s)

    @property
    def _ringing_s(self) -> float:
        return 3 / (2 * np.pi * self.span.frequency_hz * DAMPING)

    @cached_property
    def _axles(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        counts = [len(each.axles_m) for each in self.vehicles]
        arrival_s, speed = np.repeat([each[:2] for each in self.vehicles], counts, axis=0).T
        behind_m = np.concatenate([each.axles_m for each in self.vehicles])
        tonnes = np.concatenate([each.axles_tonnes for each in self.vehicles])
        return arrival_s + behind_m / speed, self.span.length_m / speed, tonnes

    @cached_property
    def _ringing(self) -> tuple[FloatArray, FloatArray]:
        arrival_s, speed, tonnes = np.array(
            [
                (v.arrival_s, v.speed_m_s, v.ringing_tonnes)
                for v in self.vehicles
                if v.ringing_tonnes
            ]
        ).T
        return arrival_s + self.span.length_m / 2 / speed, tonnes


def draw_traffic(
    random: Generator, span: Span, start_s: float, end_s: float, per_day: float
) -> Traffic:
    """`per_day` lorries or trains on a working day. Nights and weekends are quieter."""
    candidates_s = random.uniform(start_s, end_s, round(1.7 * per_day * (end_s - start_s) / DAY_S))
    daily = 1 - 0.7 * np.cos(2 * np.pi * (candidates_s / DAY_S - 0.03))
    weekly = np.array([1, 1, 1, 1, 1, 0.4, 0.2])[(candidates_s // DAY_S % 7).astype(int)]
    arrivals_s = np.sort(candidates_s[random.random(len(candidates_s)) < daily * weekly / 1.7])
    if span.is_railway:
        # One track, with three minutes between trains.
        is_clear = np.diff(arrivals_s, prepend=-np.inf) > 180
        return Traffic(span, [_train(random, time_s) for time_s in arrivals_s[is_clear]])
    vehicles = []
    for time_s in arrivals_s:
        speed = random.uniform(16, 25)
        vehicles.append(_lorry(random, span, time_s, speed))
        if random.random() < 0.1:
            vehicles.append(_lorry(random, span, time_s + random.uniform(1.2, 3), speed))
        if random.random() < 0.5:
            axles_m, shares = map(np.array, CAR)
            vehicles.append(Vehicle(time_s + random.uniform(2, 30), 28, axles_m, 1.8 * shares, 0))
    for jam_s in random.uniform(
        start_s, end_s, random.poisson(0.5 + (end_s - start_s) / 4 / DAY_S)
    ):
        speed = random.uniform(0.5, 2)
        behind_m = np.cumsum(random.uniform(18, 45, random.integers(4, 12)))
        vehicles += [_lorry(random, span, jam_s + each / speed, speed) for each in behind_m]
    return Traffic(span, vehicles)


def _lorry(random: Generator, span: Span, time_s: float, speed: float) -> Vehicle:
    kind = np.searchsorted((0.25, 0.4), random.random())
    is_loaded = random.random() < 0.6
    tonnes = (17, 25, 39)[kind] * (1 if is_loaded else 0.5) * random.lognormal(0, 0.09)
    if random.random() < 0.004:
        tonnes *= random.uniform(1.15, 1.4)
    axles_m, shares = map(np.array, LORRIES[kind])
    on_span_tonnes = tonnes * min(1, span.length_m / 12)
    ringing = on_span_tonnes * random.uniform(0.01, 0.08) * speed / 22
    return Vehicle(time_s, speed, axles_m, tonnes * shares, ringing)


def _train(random: Generator, time_s: float) -> Vehicle:
    is_freight = random.random() < 0.35
    length_m, count = (15, random.integers(15, 30)) if is_freight else (26, random.integers(3, 10))
    bogies_m = np.array([1.5, 3.6, length_m - 3.6, length_m - 1.5])
    axles_m = (np.arange(count)[:, None] * length_m + bogies_m).ravel()
    tonnes = random.uniform(6, 22.5, count) if is_freight else random.normal(12, 1, count)
    tonnes[0] = 21
    speed = random.uniform(17, 25) if is_freight else random.uniform(25, 36)
    return Vehicle(time_s, speed, axles_m, np.repeat(tonnes, 4), random.uniform(0.5, 2.5))


def _influence(place: FloatArray) -> FloatArray:
    """Bending at midspan, for an axle at a share of the span. The deck rounds the peak."""
    rounding = 0.15
    edge = np.hypot(1, rounding)
    own_span = (edge - np.hypot(2 * place - 1, rounding)) / (edge - rounding)
    return np.where(place <= 1, own_span, 0.2 * np.sin(np.pi * place))


def _within(
    times_s: FloatArray, start_s: FloatArray, end_s: FloatArray
) -> tuple[IntArray, IntArray]:
    return _all_between(np.searchsorted(times_s, start_s), np.searchsorted(times_s, end_s))


def _all_between(first: IntArray, last: IntArray) -> tuple[IntArray, IntArray]:
    """Each pair's index, beside every whole number from its `first` to before its `last`."""
    counts = last - first
    pair = np.repeat(np.arange(len(counts)), counts)
    return pair, np.arange(len(pair)) - np.repeat(np.cumsum(counts) - counts - first, counts)
