"""What a record shows of its vehicles as a whole. It is asked only where a doubt has come up."""

import numpy as np

from barstress.models.series.passages import FoundPassages, Rest, find_passages
from barstress.models.series.values import Values

# A departure from rest is more than this many times the noise.
NOISE_MULTIPLE = 6
# A record that watched for less is long enough with so many vehicles.
ENOUGH_WATCHED_S, ENOUGH_VEHICLES = 86_400, 20
# After so long, one under the gate counts too if it has this share of the heaviest one's range.
LEAST_WATCHED_S, LEAST_SHARE = 3600, 1 / 3
# Light vehicles are sought in the mean of so many readings, which halves the noise.
AVERAGED = 4
# A sharp vehicle makes this share of its range in one step.
SHARP_SHARE = 0.2
# Vehicles are gentle if so many last this long, and at most one in ten is sharp.
GENTLE_VEHICLES, GENTLE_NS = 3, 700_000_000
LONGEST_NS = 300 * 10**9


def heaviest_vehicles(
    readings: Values, before: tuple[float, ...], noise: float, resolution: float
) -> tuple[float, ...]:
    """The greatest ranges so far, in falling order, of vehicles however light."""
    if len(readings.values) <= AVERAGED:
        return before
    means = np.convolve(readings.values, np.full(AVERAGED, 1 / AVERAGED), "valid")
    threshold = max(resolution / 5, NOISE_MULTIPLE * noise / AVERAGED**0.5)
    found = _passages(Values(readings.time_ns[AVERAGED - 1 :], means), threshold)
    ranges = np.append(means[found.high] - means[found.low], before)
    return tuple(np.sort(ranges)[::-1][:ENOUGH_VEHICLES].tolist())


def is_short(watched_s: float, passages: int, heaviest: tuple[float, ...], gate: float) -> bool:
    """Where traffic moves a crack little, the gate hides vehicles that are like its heaviest."""
    if watched_s >= ENOUGH_WATCHED_S or passages >= ENOUGH_VEHICLES:
        return False
    if watched_s < LEAST_WATCHED_S or len(heaviest) < ENOUGH_VEHICLES:
        return True
    return heaviest[0] < gate or heaviest[-1] < LEAST_SHARE * heaviest[0]


def are_gentle(readings: Values, noise: float, resolution: float) -> bool:
    """Whether vehicles take long to load the crack, as they do on all but short spans."""
    time_ns, values = readings
    found = _passages(readings, max(resolution, NOISE_MULTIPLE * noise))
    if len(found.low) < GENTLE_VEHICLES:
        return False
    steps = np.abs(np.diff(values, prepend=values[0], append=values[-1]))
    spans = np.column_stack([found.departure, found.end + 1]).ravel()
    steepest = np.maximum.reduceat(steps, spans)[::2] - NOISE_MULTIPLE * noise
    is_sharp = steepest > SHARP_SHARE * (values[found.high] - values[found.low])
    is_long = time_ns[found.end] - time_ns[found.departure] >= GENTLE_NS
    return int(np.sum(is_long & ~is_sharp)) >= max(GENTLE_VEHICLES, 10 * int(is_sharp.sum()))


def _passages(readings: Values, threshold: float) -> FoundPassages:
    return find_passages(*readings, Rest(), threshold, LONGEST_NS, is_last=False)[0]
