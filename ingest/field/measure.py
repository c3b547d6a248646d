"""The opening of each crack in one DIC frame, and the cracks that are new in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from barstress.ingest.field.profile import line_profile
from barstress.ingest.field.setup import FieldSetup
from barstress.ingest.field.steps import (
    Stairs,
    Step,
    divided,
    find_stairs,
    gauge,
    level,
    step_noise_mm,
)
from barstress.ingest.field.strip import MIN_SAMPLES, cut_strip
from barstress.ingest.measured import CrackPlace, Measured
from barstress.ingest.readings import Frame
from barstress.models.arrays import FloatArray

# How far a crack may be from the position that the site file gives it.
DECLARED_WITHIN_MM = 25.0
# A crack that is found stays for good, so chance must not find one in thousands of frames.
_NEW_CRACK_SIGMAS = 6.0
# An opening that is less certain than this says nothing about the stress in a bar.
_MAX_NOISE_MM = 0.1


@dataclass
class _Crack:
    place: CrackPlace
    # Where its main step is in this frame; secondary cracks are those near it.
    centre_mm: float
    steps: list[int] = field(default_factory=list)
    # It shares a step with another crack, and nothing tells how to divide it.
    blurred: bool = False


def measure_frame(
    frame: Frame, time_ns: int, reference: Frame, setup: FieldSetup, cracks: Sequence[CrackPlace]
) -> Measured:
    """One row of openings in mm, in the bar's direction and relative to the reference.

    Raises `InputError` if the line misses the field, and `FileRejectedError` if the frame's
    points cannot be followed from the reference.
    """
    strip = cut_strip(frame, reference, setup.line_mm)
    profile = None if strip is None else line_profile(strip)
    if profile is None or len(profile.position_mm) < MIN_SAMPLES:
        return Measured(np.full((1, len(cracks)), np.nan))
    stairs = find_stairs(profile, setup.min_width_mm / 2)
    for low_mm, high_mm in pairwise(sorted(place.position_mm for place in cracks)):
        stairs = divided(stairs, low_mm, high_mm)
    # Steps closer than two pitches cannot be told apart with any certainty.
    merge_mm = max(setup.merge_mm, 2 * profile.pitch_mm)
    noise_mm = step_noise_mm(stairs, setup.min_width_mm)
    least_mm = np.maximum(setup.min_width_mm, _NEW_CRACK_SIGMAS * noise_mm)
    _, free = _share_steps(stairs, cracks, merge_mm)
    found_mm = _new_cracks_mm(stairs, free, least_mm, merge_mm, math.dist(*setup.line_mm))
    new = [CrackPlace(position_mm, time_ns) for position_mm in found_mm]
    # Afresh, so that a new crack gets the same steps now as in the frames to come.
    every, _ = _share_steps(stairs, [*cracks, *new], merge_mm)
    noise_mm = np.interp([crack.centre_mm for crack in every], profile.position_mm, noise_mm)
    openings_mm = [
        _opening_mm(stairs, crack) if noise <= _MAX_NOISE_MM else math.nan
        for crack, noise in zip(every, noise_mm, strict=True)
    ]
    return Measured(np.array([openings_mm]), new)


def _share_steps(
    stairs: Stairs, places: Sequence[CrackPlace], merge_mm: float
) -> tuple[list[_Crack], dict[int, Step]]:
    """The cracks with their steps, each step at most once, and the steps that are left."""
    cracks = [_Crack(place, place.position_mm) for place in places]
    free = dict(enumerate(stairs.steps))
    _claim_main_steps(cracks, free, stairs.profile.pitch_mm)
    _claim_secondary_steps(stairs, cracks, free, merge_mm)
    return cracks, free


def _claim_main_steps(cracks: list[_Crack], free: dict[int, Step], pitch_mm: float) -> None:
    """Give each crack the step that is the crack itself, if it is open."""
    for step in free.values():
        within = [c for c in cracks if step.start_mm < c.place.position_mm < step.end_mm]
        for crack in within:
            crack.blurred |= len(within) > 1

    def claim(crack: _Crack, rivals: list[_Crack], reach_mm: float) -> Step | None:
        def distance_mm(step: Step, other: _Crack = crack) -> float:
            return abs(step.position_mm - other.place.position_mm)

        near = [
            index
            for index, step in free.items()
            if distance_mm(step) <= reach_mm or step.start_mm < crack.centre_mm < step.end_mm
            if all(distance_mm(step) <= distance_mm(step, rival) for rival in rivals)
        ]
        if not near:
            return None
        crack.steps.append(max(near, key=lambda index: abs(free[index].size_mm)))
        return free.pop(crack.steps[0])

    # The place of a crack that was found is known closely, so those choose first.
    for crack in cracks:
        if crack.place.found_ns is not None:
            claim(crack, cracks, max(10.0, 2 * pitch_mm))
    declared = [crack for crack in cracks if crack.place.found_ns is None]
    for crack in declared:
        if main := claim(crack, declared, DECLARED_WITHIN_MM + max(5.0, pitch_mm)):
            crack.centre_mm = main.position_mm


def _distance_mm(stairs: Stairs, crack: _Crack, step: Step) -> float:
    """From the crack's main step, whose place is uncertain by half a pitch."""
    slack_mm = stairs.profile.pitch_mm / 2
    ends_mm = [crack.centre_mm - slack_mm, crack.centre_mm + slack_mm]
    if crack.steps:
        ends_mm += stairs.steps[crack.steps[0]].core_mm
    return max(min(ends_mm) - step.position_mm, step.position_mm - max(ends_mm))


def _claim_secondary_steps(
    stairs: Stairs, cracks: list[_Crack], free: dict[int, Step], merge_mm: float
) -> None:
    """A step in reach of two cracks stays with the older, so that a newcomer takes nothing."""
    for index, step in list(free.items()):
        near = [
            (-math.inf if crack.place.found_ns is None else crack.place.found_ns, distance_mm, n)
            for n, crack in enumerate(cracks)
            if (distance_mm := _distance_mm(stairs, crack, step)) <= merge_mm
        ]
        if near:
            cracks[min(near)[2]].steps.append(index)
            del free[index]


def _new_cracks_mm(
    stairs: Stairs,
    free: dict[int, Step],
    least_mm: FloatArray,
    merge_mm: float,
    length_mm: float,
) -> list[float]:
    """The widest of neighbouring steps is the main crack."""
    new = []
    for index in sorted(free, key=lambda index: -abs(free[index].size_mm)):
        position_mm = round(stairs.steps[index].position_mm, 1)
        if index not in free or not 0 <= position_mm <= length_mm:
            continue
        crack = _Crack(CrackPlace(position_mm), position_mm, [index])
        limit_mm = float(np.interp(position_mm, stairs.profile.position_mm, least_mm))
        if not _is_clear(free[index].size_mm, limit_mm):
            continue
        rest = {other: step for other, step in free.items() if other != index}
        _claim_secondary_steps(stairs, [crack], rest, merge_mm)
        if _is_clear(_opening_mm(stairs, crack), limit_mm):
            new.append(position_mm)
            free = rest
    return sorted(new)


def _is_clear(opening_mm: float, limit_mm: float) -> bool:
    """A crack that was open in the reference can close, but noise is the likelier cause."""
    return opening_mm >= limit_mm or opening_mm <= -2 * limit_mm


def _opening_mm(stairs: Stairs, crack: _Crack) -> float:
    profile = stairs.profile
    # Any longer stretch without sound points could hide a second crack.
    blind_mm = max(80.0, 8 * profile.pitch_mm)
    if crack.blurred:
        return math.nan
    if crack.steps:
        spans = [(stairs.steps[i].start_mm, stairs.steps[i].end_mm) for i in crack.steps]
        if any(end_mm - start_mm > blind_mm for start_mm, end_mm in spans):
            return math.nan
        first, last = min(crack.steps), max(crack.steps)
        others_mm = sum(stairs.steps[i].size_mm for i in range(first, last) if i not in crack.steps)
        before, after = stairs.plateaus[first], stairs.plateaus[last + 1]
        return _jump_mm(stairs, before, after, min(spans)[0], max(spans)[1]) - others_mm
    # Closed, or open by less than the frame resolves: measure across its place all the same.
    beyond = int(np.searchsorted(profile.position_mm, crack.centre_mm))
    plateau = next((p for p in stairs.plateaus if p.start < beyond < p.stop), None)
    if plateau is None or np.ptp(profile.position_mm[beyond - 1 : beyond + 1]) > blind_mm:
        return math.nan
    reach_mm = DECLARED_WITHIN_MM if crack.place.found_ns is None else profile.pitch_mm
    before, after = slice(plateau.start, beyond), slice(beyond, plateau.stop)
    return _jump_mm(stairs, before, after, crack.centre_mm - reach_mm, crack.centre_mm + reach_mm)


def _jump_mm(stairs: Stairs, before: slice, after: slice, start_mm: float, end_mm: float) -> float:
    """How far two plateaus have parted, along the bar as it now lies between them."""
    profile = stairs.profile
    left, right = gauge(profile, before, start_mm, -1), gauge(profile, after, end_mm, 1)
    along_mm, across_mm, length_mm = (
        level(values_mm[right]) - level(values_mm[left])
        for values_mm in (stairs.level_mm, profile.shift_across_mm, profile.position_mm)
    )
    rotation_rad = (level(profile.rotation_rad[left]) + level(profile.rotation_rad[right])) / 2
    return along_mm + rotation_rad * (across_mm - rotation_rad * length_mm)
