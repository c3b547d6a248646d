"""Streaming rainflow counting (ASTM E1049) on exact values, with a gate and a plain state.

The four-point rule closes cycles; what stays open is the residue, which counts as half cycles.
Together they equal the standard's three-point count.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.compiled import allocating_kernel

# 0.205 - 0.2 is 0.00499999... in binary, and must still count at a gate of 0.005.
GATE_SLACK = 1 - 1e-9


class Cycles(NamedTuple):
    """Cycles by their two turning points. `end` dates the later one, and `peak` the higher."""

    low: FloatArray
    high: FloatArray
    end: IntArray
    peak: IntArray


class Residue(NamedTuple):
    """The turning points that are still open: all that a count carries from block to block."""

    values: tuple[float, ...] = ()
    times: tuple[int, ...] = ()


@dataclass(frozen=True)
class Count:
    """Full cycles closed by one block, the sample that closed each, and the new residue."""

    cycles: Cycles
    closed_by: IntArray
    residue: Residue


@allocating_kernel
def _count(signal: Any, times: Any, gate: float, stack: Any, when: Any, size: int) -> Any:
    most = (len(signal) + size) // 2
    low, high = np.empty(most), np.empty(most)
    end, peak, closed_by = (
        np.empty(most, np.int64),
        np.empty(most, np.int64),
        np.empty(most, np.int64),
    )
    closed = start = 0

    # Until the signal has spanned the gate, either of its two extremes may be the first point.
    while start < len(signal) and (size < 2 or (size == 2 and abs(stack[1] - stack[0]) < gate)):
        value = signal[start]
        if size < 2:
            if np.isfinite(value) and (size == 0 or value != stack[0]):
                stack[size], when[size] = value, times[start]
                size += 1
        elif value > max(stack[0], stack[1]) or value < min(stack[0], stack[1]):
            if (value > stack[1]) != (stack[1] > stack[0]):
                stack[0], when[0] = stack[1], when[1]
            stack[1], when[1] = value, times[start]
        start += 1

    if size >= 2:
        # The top of the stack is the extreme that is still moving. NaN fails both comparisons.
        top = stack[size - 1]
        sign = 1.0 if top > stack[size - 2] else -1.0
        reversal = -max(gate, 5e-324)
        for index in range(start, len(signal)):
            value = signal[index]
            advance = sign * (value - top)
            if advance <= reversal:
                size += 1
                sign = -sign
            elif not advance > 0:
                continue
            top = value
            while size >= 4:
                first, second = stack[size - 3], stack[size - 2]
                if sign * (top - first) < 0 or sign * (second - stack[size - 4]) < 0:
                    break
                low[closed], high[closed] = min(first, second), max(first, second)
                end[closed], closed_by[closed] = when[size - 2], index
                peak[closed] = when[size - 3] if first > second else when[size - 2]
                closed += 1
                size -= 2
            stack[size - 1], when[size - 1] = top, times[index]
    return low[:closed], high[:closed], end[:closed], peak[:closed], closed_by[:closed], size


def count_block(signal: FloatArray, times: IntArray, residue: Residue, gate: float = 0.0) -> Count:
    """Go on counting from `residue`. Ranges below the gate are dropped, and NaN is skipped."""
    size = len(residue.values)
    stack, when = np.empty(size + len(signal)), np.empty(size + len(signal), np.int64)
    stack[:size], when[:size] = residue
    *cycles, closed_by, size = _count(signal, times, gate * GATE_SLACK, stack, when, size)
    residue = Residue(tuple(stack[:size].tolist()), tuple(when[:size].tolist()))
    return Count(Cycles._make(cycles), closed_by, residue)


def half_cycles(residue: Residue, gate: float = 0.0) -> Cycles:
    """The half cycles between the open turning points."""
    values, times = np.array(residue.values, float), np.array(residue.times, np.int64)
    low, high = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
    kept = high - low >= gate * GATE_SLACK
    peak = np.where(values[:-1] > values[1:], times[:-1], times[1:])
    return Cycles(low[kept], high[kept], times[1:][kept], peak[kept])


class CountedCycles(NamedTuple):
    """The ends of each cycle, and its count: 1 if closed, 0.5 if open."""

    low: FloatArray
    high: FloatArray
    counts: FloatArray


def count_cycles(signal: ArrayLike, gate: float = 0.0) -> CountedCycles:
    """Rainflow count of a whole signal. After ASTM E1049; NaN is skipped.

    Args:
        signal: Values in any unit, in order of time.
        gate: Ranges below it are dropped. It is in the signal's unit, and 0 by default.

    >>> count_cycles([0, 5, 1, 4, 0]).counts
    array([1. , 0.5, 0.5])
    """
    values = np.array(signal, dtype=np.float64)
    if values.ndim != 1 or np.isinf(values).any() or not gate >= 0:
        raise ValueError("Give a flat list of finite numbers or NaN, and a gate of 0 or more.")
    count = count_block(values, np.arange(len(values)), Residue(), float(gate))
    full, half = count.cycles, half_cycles(count.residue, gate)
    return CountedCycles(
        np.concatenate([full.low, half.low]),
        np.concatenate([full.high, half.high]),
        np.repeat([1.0, 0.5], [len(full.low), len(half.low)]),
    )
