from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

from barstress import count_cycles
from barstress.models.fatigue.rainflow import Residue, count_block

# Whole numbers from a short range give many ties, which is where counters go wrong.
signals = st.lists(st.integers(-8, 8).map(float), max_size=60)


def spectrum(signal, gate=0.0):
    counted = Counter()
    for low, high, count in zip(*count_cycles(signal, gate), strict=True):
        counted[high - low] += count
    return dict(counted)


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        ([-2, 1, -3, 5, -1, 3, -4, 4, -2], {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}),
        ([0, 5], {5: 0.5}),
        ([0, 5, 0], {5: 1}),
        ([1, 2, 3, 4, 5], {4: 0.5}),
        ([1, 1, 0, 0], {1: 0.5}),
        ([0, 5, np.nan, 1, 4, 0], {3: 1, 5: 1}),
        ([np.nan, 0, np.nan, 5], {5: 0.5}),
        ([0, 0, 0], {}),
        ([3], {}),
        ([], {}),
    ],
)
def test_counts_match_astm_e1049_and_the_edge_cases(signal, expected):
    assert spectrum(signal) == expected


@settings(max_examples=400)
@given(signals.filter(lambda signal: len(signal) > 2), st.sampled_from([0, 1, 2.5, 4, 9]))
def test_counts_match_the_rainflow_package_above_any_gate(signal, gate):
    expected = {size: n for size, n in rainflow.count_cycles(signal) if size >= gate and size > 0}
    assert spectrum(signal, gate) == expected


def test_a_long_random_walk_matches_the_rainflow_package():
    signal = np.random.default_rng(1).normal(size=20_000).cumsum()
    assert spectrum(signal) == dict(rainflow.count_cycles(signal))


@settings(max_examples=200)
@given(signals, st.lists(st.integers(0, 60), max_size=4), st.sampled_from([0.0, 3.0]))
def test_splitting_a_signal_anywhere_keeps_its_cycles(signal, cuts, gate):
    values, times = np.array(signal), np.arange(len(signal))
    whole = count_block(values, times, Residue(), gate)
    residue, cycles = Residue(), []
    for part in np.split(times, sorted(cuts)):
        count = count_block(values[part], part, residue, gate)
        residue = count.residue
        cycles += zip(*count.cycles, part[count.closed_by], strict=True)
    assert cycles == list(zip(*whole.cycles, whole.closed_by, strict=True))
    assert residue == whole.residue


def test_a_range_equal_to_the_gate_counts_despite_binary_rounding():
    assert count_cycles([0.2, 0.205, 0.2], gate=0.005).counts.sum() == 1
