"""Check the estimate from a crack's width against a fibre on its bar, and fit the bond to it."""

from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.bond.bar_stress import StressRanges, stress_from_width, stress_ranges
from barstress.models.bond.validity import RESOLUTION_MM
from barstress.models.quantities import BondFactor, BondStiffness, Strict
from barstress.models.series.alignment import LEAST_PAIRS, clean_series, clock_offset, paired
from barstress.models.ties.tie import Tie

LEAST_RANGE_MPA = 5.0
LEAST_CORRELATION = 0.8
MOST_UNLOADINGS = 200
# A parameter is determined only if halving it and doubling it both move the estimate this much.
LEAST_EFFECT = 0.02


class FibreFit(Strict):
    """Ratios are measured over estimated, with the tie as it was given.

    Each value is None where the data cannot determine it, and `notes` then says why.
    """

    samples: int
    # How far the fibre's clock is ahead of that of the widths.
    offset_s: float | None
    correlation: float | None
    stress_ratio: float | None = None
    range_ratio: float | None = None
    range_upper_ratio: float | None = None
    bond_factor: float | None = None
    # Makes the upper range match the measured one. It is a mean over the spacing, weak bond
    # beside the crack included, and so lies below the local stiffness.
    unloading_stiffness_mpa_per_mm: float | None = None
    notes: list[str]


@dataclass(frozen=True)
class _Crack:
    tie: Tie
    spacing_mm: float
    splitting_width_mm: float
    cycles: float

    def changed(self, **values: float) -> "_Crack":
        tie = self.tie.model_copy(update=values)
        return _Crack(tie, self.spacing_mm, self.splitting_width_mm, self.cycles)

    def stress_mpa(self, width_mm: FloatArray) -> FloatArray:
        state = {"splitting_width_mm": self.splitting_width_mm, "cycles": self.cycles}
        return stress_from_width(width_mm, self.spacing_mm, self.tie, **state)

    def ranges(self, low_mm: FloatArray, high_mm: FloatArray) -> StressRanges:
        state = {"splitting_width_mm": self.splitting_width_mm, "cycles": self.cycles}
        return stress_ranges(low_mm, high_mm, self.spacing_mm, self.tie, **state)


class _Unloadings(NamedTuple):
    width_min_mm: FloatArray
    width_max_mm: FloatArray
    range_mpa: FloatArray


def compare_with_fibre(
    width_time_ns: IntArray,
    width_mm: FloatArray,
    stress_time_ns: IntArray,
    stress_mpa: FloatArray,
    tie: Tie,
    spacing_mm: float,
    splitting_width_mm: float,
    cycles: float,
    absolute: bool,
) -> FibreFit | None:
    """Compare the two where they overlap in time; None if they share too few readings.

    `absolute` says that the fibre's stress counts from zero, and not from a tare under load.
    """
    if min(np.isfinite(width_mm).sum(), np.isfinite(stress_mpa).sum()) < LEAST_PAIRS:
        return None
    origin_ns = int(width_time_ns[0])
    widths = clean_series(width_time_ns, width_mm, origin_ns)
    stresses = clean_series(stress_time_ns, stress_mpa, origin_ns)
    if min(len(widths.values), len(stresses.values)) < LEAST_PAIRS:
        return None
    crack = _Crack(tie, spacing_mm, splitting_width_mm, cycles)
    offset = clock_offset(widths._replace(values=crack.stress_mpa(widths.values)), stresses)
    width_mm, stress_mpa = paired(widths, stresses, offset.seconds if offset else 0.0)
    if len(width_mm) < LEAST_PAIRS:
        return None

    notes: list[str] = []
    found: dict[str, float] = {}
    if offset is None:
        notes.append("No quick change shows in both series, so the clocks are taken to agree.")
    elif offset.ambiguous:
        notes.append("The load repeats itself, so several clock offsets fit. The least is used.")
    estimate_mpa = crack.stress_mpa(width_mm)
    spans_mpa = np.ptp(estimate_mpa), np.ptp(stress_mpa)
    correlation = float(np.corrcoef(estimate_mpa, stress_mpa)[0, 1]) if min(spans_mpa) > 0 else None
    if max(spans_mpa) >= LEAST_RANGE_MPA and (correlation or 0) < LEAST_CORRELATION:
        notes.append(
            "The width and the fibre's stress do not move together, so nothing is compared. "
            "Check the crack's position on the fibre, both clocks and the noise."
        )
    elif stress_mpa.max() > tie.fy_mpa:
        notes.append("The bar has yielded and the model does not hold, so nothing is compared.")
    else:
        if absolute:
            found |= _compare_peaks(crack, width_mm, stress_mpa, notes)
        else:
            notes.append(
                "The fibre gives changes only: no peak is compared, no bond factor fitted."
            )
        bond_factor = found.get("bond_factor", tie.bond_factor)
        found |= _compare_ranges(crack, bond_factor, _unloadings(width_mm, stress_mpa), notes)
    return FibreFit(
        samples=len(width_mm),
        offset_s=offset.seconds if offset else None,
        correlation=correlation,
        notes=notes,
        **found,
    )


def _compare_peaks(
    crack: _Crack, width_mm: FloatArray, stress_mpa: FloatArray, notes: list[str]
) -> dict[str, float]:
    """Only the peak lies on the loading curve, and only if the bar has never carried more."""
    # The fibre picks the samples, so that noise in the width averages out.
    top = stress_mpa >= stress_mpa.max() - max(0.02 * np.ptp(stress_mpa), 1.0)
    peak_mm, measured_mpa = width_mm[top].mean(keepdims=True), float(stress_mpa[top].mean())

    def estimate_mpa(bond_factor: float) -> float:
        return float(crack.changed(bond_factor=bond_factor).stress_mpa(peak_mm)[0])

    nominal_mpa = estimate_mpa(crack.tie.bond_factor)
    if peak_mm[0] < RESOLUTION_MM or min(measured_mpa, nominal_mpa) < LEAST_RANGE_MPA:
        notes.append("The crack is all but closed: no peak is compared, no bond factor fitted.")
        return {}
    found = {"stress_ratio": measured_mpa / nominal_mpa}
    factors = _candidates(BondFactor)
    estimates_mpa = np.array([estimate_mpa(factor) for factor in factors])
    factor = float(np.interp(measured_mpa, estimates_mpa, factors))
    if not estimates_mpa[0] < measured_mpa < estimates_mpa[-1]:
        notes.append(
            f"No bond factor from {factors[0]:g} to {factors[-1]:g} explains the peak stress. "
            "Check the initial width, the spacing, the shrinkage and the fibre's tare."
        )
    elif measured_mpa - estimate_mpa(factor / 2) < LEAST_EFFECT * measured_mpa:
        notes.append("Bond carries too little of the peak stress to determine the bond factor.")
    else:
        found["bond_factor"] = factor
    return found


def _compare_ranges(
    crack: _Crack, bond_factor: float, unloadings: _Unloadings, notes: list[str]
) -> dict[str, float]:
    low_mm, high_mm, measured_mpa = unloadings
    nominal = crack.ranges(low_mm, high_mm)
    if nominal.range_mpa.sum() <= 0:
        notes.append("The load never falls far enough to compare a range or to fit a stiffness.")
        return {}
    found = {
        "range_ratio": float(measured_mpa.sum() / nominal.range_mpa.sum()),
        "range_upper_ratio": float(measured_mpa.sum() / nominal.range_upper_mpa.sum()),
    }

    def upper_mpa(stiffness: float) -> FloatArray:
        changed = crack.changed(bond_factor=bond_factor, unloading_stiffness_mpa_per_mm=stiffness)
        return changed.ranges(low_mm, high_mm).range_upper_mpa

    stiffnesses = _candidates(BondStiffness)
    misfits = [np.linalg.norm(upper_mpa(stiffness) - measured_mpa) for stiffness in stiffnesses]
    best = int(np.argmin(misfits))
    stiffness = float(stiffnesses[best])
    effect = min(np.linalg.norm(upper_mpa(stiffness * k) - upper_mpa(stiffness)) for k in (0.5, 2))
    scatter = 2 * misfits[best] / np.sqrt(len(measured_mpa))
    inside = 0 < best < len(stiffnesses) - 1
    if inside and effect > max(LEAST_EFFECT * np.linalg.norm(measured_mpa), scatter):
        found["unloading_stiffness_mpa_per_mm"] = stiffness
    elif found["range_ratio"] <= 1 + LEAST_EFFECT:
        notes.append(
            "The measured ranges are about those of the loading curve or less, "
            "so they cannot determine the unloading stiffness."
        )
    else:
        notes.append(
            "The ranges cannot determine the unloading stiffness: they scatter too widely, "
            "or another stiffness would explain them as well."
        )
    return found


def _candidates(quantity: object) -> FloatArray:
    """Values about 2 % apart, over all that a quantity of the glossary allows."""
    bounds = get_args(quantity)[1]
    count = round(np.log(bounds.high / bounds.low) / 0.02)
    return np.geomspace(bounds.low, bounds.high, count, dtype=np.float64)


def _unloadings(width_mm: FloatArray, stress_mpa: FloatArray) -> _Unloadings:
    """The largest falls in stress, each end averaged over its samples to quieten the noise.

    Rises will not do: a first loading follows the loading curve, whatever the stiffness.
    """
    deepest_mpa = float((np.maximum.accumulate(stress_mpa) - stress_mpa).max())
    falls = _falls(stress_mpa.tolist(), max(deepest_mpa / 2, LEAST_RANGE_MPA))
    falls.sort(key=lambda fall: stress_mpa[fall[1]] - stress_mpa[fall[0]])
    rows = []
    for peak, trough in falls[:MOST_UNLOADINGS]:
        width, stress = width_mm[peak : trough + 1], stress_mpa[peak : trough + 1]
        margin_mpa = 0.1 * (stress[0] - stress[-1])
        top, bottom = stress >= stress[0] - margin_mpa, stress <= stress[-1] + margin_mpa
        range_mpa = stress[top].mean() - stress[bottom].mean()
        rows.append((width[bottom].mean(), width[top].mean(), range_mpa))
    return _Unloadings(*np.array(rows).reshape(-1, 3).T)


def _falls(signal: list[float], gate: float) -> list[tuple[int, int]]:
    """The peak's and the trough's index of each fall of at least the gate."""
    falls, peak, trough = [], 0, 0
    for index, value in enumerate(signal):
        fallen = signal[peak] - signal[trough] >= gate
        if value < signal[trough]:
            trough = index
        elif value > signal[peak] or (fallen and value - signal[trough] >= gate):
            if fallen:
                falls.append((peak, trough))
            peak = trough = index
    if signal[peak] - signal[trough] >= gate:
        falls.append((peak, trough))
    return falls
