"""A series by the hour: where it rests, and the damage that its passages did."""

from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.compiled import kernel

HOUR_NS = 3600 * 10**9
PROBES = 64


class Hours(NamedTuple):
    """Only hours with a reading that counts."""

    # The start of each hour.
    time_ns: IntArray
    # The median of the readings outside passages or, if there is none, of all.
    resting: FloatArray
    samples: IntArray
    traffic_damage: FloatArray


def by_hour(
    time_ns: IntArray, values: FloatArray, departure: IntArray, end: IntArray, damage: FloatArray
) -> Hours:
    """Passages are given by their first and last index, which may lie before the readings."""
    most = min(len(values), int(time_ns[-1]) // HOUR_NS - int(time_ns[0]) // HOUR_NS + 1)
    hours = Hours(
        np.empty(most, np.int64), np.empty(most), np.empty(most, np.int64), np.zeros(most)
    )
    count = _by_hour(time_ns, values, departure, end, damage, np.empty(PROBES), *hours)
    return Hours._make(column[:count] for column in hours)


def join_hours(parts: list[Hours]) -> Hours:
    """An hour that two segments share takes the mean of their medians."""
    nothing = Hours(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64), np.empty(0))
    hours = Hours._make(map(np.concatenate, zip(nothing, *parts, strict=True)))
    starts = np.flatnonzero(np.diff(hours.time_ns, prepend=hours.time_ns[:1] - 1))
    if len(starts) == len(hours.time_ns):
        return hours
    samples = np.add.reduceat(hours.samples, starts)
    resting = np.add.reduceat(hours.resting * hours.samples, starts) / samples
    damage = np.add.reduceat(hours.traffic_damage, starts)
    return Hours(hours.time_ns[starts], resting.round(12), samples, damage)


@kernel
def _by_hour(
    time_ns: IntArray,
    values: FloatArray,
    departure: IntArray,
    end: IntArray,
    damage: FloatArray,
    probes: FloatArray,
    hour_ns: IntArray,
    resting: FloatArray,
    samples: IntArray,
    traffic_damage: FloatArray,
) -> int:
    count = start = first_passage = 0
    while start < len(values):
        hour_ns[count] = time_ns[start] // HOUR_NS * HOUR_NS
        stop, step = start + 1, 1
        while step:
            if stop + step <= len(values) and time_ns[stop + step - 1] < hour_ns[count] + HOUR_NS:
                stop, step = stop + step, step * 2
            else:
                step //= 2
        taken, wanted = 0, min(PROBES, stop - start)
        for takes_any in range(2):
            passage = first_passage
            for probe in range(0 if taken else wanted):
                index = start + probe * (stop - start) // wanted
                while passage < len(end) and end[passage] < index:
                    passage += 1
                if takes_any or passage == len(end) or index < departure[passage]:
                    place = taken
                    while place and probes[place - 1] > values[index]:
                        probes[place] = probes[place - 1]
                        place -= 1
                    probes[place] = values[index]
                    taken += 1
        while first_passage < len(end) and end[first_passage] < stop:
            traffic_damage[count] += damage[first_passage]
            first_passage += 1
        # Rounded, so that it packs as well as the readings do.
        resting[count] = np.rint((probes[(taken - 1) // 2] + probes[taken // 2]) / 2 * 1e7) / 1e7
        samples[count] = stop - start
        count, start = count + 1, stop
    return count
