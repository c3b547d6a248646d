"""The simulated viaduct: its members, cracks and traffic, and how the bars truly respond."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from barstress.example.weather import DAY_S, END, HOUR_S, MEAN_C, SEED, YEAR_S, concrete_c, hours_s
from barstress.models.arrays import FloatArray, IntArray
from barstress.models.bond.bond_slip import bond_slip_law
from barstress.models.bond.mean_bond import confinement_factor
from barstress.models.ties.bond_slip_tie import TieStretch, cycle, load
from barstress.models.ties.tie import Tie

RATE_HZ = 20
RECORD_SECONDS = 4
# From Monday to Sunday.
LORRIES_PER_DAY = (120, 125, 125, 130, 115, 45, 20)
HEAVIEST_LORRY_TONNES = 60
# An abnormal load crosses near the end of the week.
HEAVIEST_LORRY = -6
REVERSE_FRICTION = 0.5


class Member(NamedTuple):
    tie: Tie
    design_stress_mpa: float
    # Restraint: the stress rises as the concrete cools.
    stress_mpa_per_c: float
    # How long an axle takes to cross the part of the bridge that loads this member.
    crossing_seconds: float
    detail: str = "straight"


class Crack(NamedTuple):
    member: str
    location: str
    position_mm: float
    spacing_mm: float
    permanent_mpa: float
    heaviest_lorry_mpa: float
    story: str = "healthy"
    growth_mm_per_year: float = 0


def _tie(diameter_mm: float, ratio: float, fcm_mpa: float, cover_mm: float) -> Tie:
    return Tie(
        bar_diameter_mm=diameter_mm,
        reinforcement_ratio=ratio,
        fcm_mpa=fcm_mpa,
        cover_mm=cover_mm,
        prior_cycles=1e6,
    )


MEMBERS = {
    "deck": Member(_tie(18, 0.025, 43, 45), 260, -1.1, 1.6),
    "cantilever": Member(_tie(16, 0.022, 43, 40), 280, -0.6, 1.1, "welded"),
    "girder": Member(_tie(26, 0.04, 48, 55), 220, -0.9, 2.6),
}
FAULTY_GAUGE = "C6"
# The deck's cracks lie side by side on one bar, which carries the fibre.
CRACKS = {
    "C1": Crack("deck", "span 2 soffit", 200, 160, 165, 38),
    "C2": Crack("deck", "span 2 soffit", 360, 160, 170, 50),
    "C3": Crack("deck", "span 2 soffit", 520, 160, 168, 44),
    "C4": Crack("cantilever", "north edge", 300, 150, 120, 170, "its welded bar has a short life"),
    "C5": Crack("girder", "span 3 midspan", 400, 210, 200, 34, "it is growing", 0.05),
    "C6": Crack("girder", "span 3 midspan", 610, 210, 150, 28, "its gauge gives false readings"),
}


@dataclass(frozen=True)
class Response:
    """A crack's true bar stress at every fast sample, and the tie's states at levels of stress."""

    crack: Crack
    stress_mpa: FloatArray
    levels_mpa: FloatArray
    level_widths_mm: FloatArray
    distance_mm: FloatArray
    # [level, distance]
    level_profiles_mpa: FloatArray

    @property
    def width_mm(self) -> FloatArray:
        return self._width_mm(self.stress_mpa, elapsed_seconds().ravel())

    def resting_width_mm(self, seconds: FloatArray) -> FloatArray:
        """The width with no lorry on the bridge."""
        return self._width_mm(resting_stress_mpa(self.crack, seconds), seconds)

    def steel_stress_mpa(self, samples: IntArray, distance_mm: float) -> FloatArray:
        """The bar's stress at some samples, at one distance from the crack."""
        levels = [np.interp(distance_mm, self.distance_mm, row) for row in self.level_profiles_mpa]
        return np.asarray(np.interp(self.stress_mpa[samples], self.levels_mpa, levels))

    def _width_mm(self, stress_mpa: FloatArray, seconds: FloatArray) -> FloatArray:
        # Growth began shortly before the gauges were fitted.
        grown_mm = self.crack.growth_mm_per_year * np.maximum(seconds / YEAR_S, -2.1)
        return np.asarray(np.interp(stress_mpa, self.levels_mpa, self.level_widths_mm) + grown_mm)


class Truth(NamedTuple):
    """What the simulated bar went through in the week of passages, free of noise."""

    stress_max_mpa: float
    range_max_mpa: float


@cache
def elapsed_seconds() -> FloatArray:
    """The time of every fast sample, in seconds before the end: [passage, sample]."""
    random = np.random.default_rng(SEED)
    monday_s = -6 * DAY_S - END.hour * HOUR_S
    # Lorries drive from 04:00 to 20:00 UTC, each in a minute of its own.
    starts = [
        monday_s + day * DAY_S + 60 * np.sort(240 + random.choice(960, count, replace=False))
        for day, count in enumerate(LORRIES_PER_DAY)
    ]
    starts_s = np.concatenate(starts) + random.integers(0, 50, sum(LORRIES_PER_DAY))
    within = np.arange(RECORD_SECONDS * RATE_HZ) / RATE_HZ
    return np.asarray(starts_s[:, None] + within, dtype=np.float64)


def resting_stress_mpa(crack: Crack, seconds: FloatArray) -> FloatArray:
    per_c = MEMBERS[crack.member].stress_mpa_per_c
    return crack.permanent_mpa + per_c * (concrete_c(seconds) - MEAN_C)


def stress_history_mpa(crack: Crack) -> FloatArray:
    """The bar's stress at every fast sample, from self-weight, temperature and lorries."""
    member, seconds = MEMBERS[crack.member], elapsed_seconds()
    # Every crack draws the same lorries.
    tonnes = np.clip(np.random.default_rng(SEED).normal(32, 8, len(seconds)), 14, 50)
    tonnes[HEAVIEST_LORRY] = HEAVIEST_LORRY_TONNES
    from_middle_s = seconds[0] - seconds[0].mean()
    # The tractor's axles, then the trailer's.
    influence = sum(
        share
        * np.cos(np.pi * np.clip((from_middle_s - at_s) / member.crossing_seconds, -0.5, 0.5)) ** 2
        for at_s, share in ((-0.25, 0.4), (0.25, 0.6))
    )
    traffic = np.outer(tonnes / HEAVIEST_LORRY_TONNES, influence / np.max(influence))
    return np.ravel(resting_stress_mpa(crack, seconds) + crack.heaviest_lorry_mpa * traffic)


def segment(crack: Crack) -> TieStretch:
    tie = MEMBERS[crack.member].tie
    cover_mm = tie.cover_mm or tie.bar_diameter_mm
    confinement = confinement_factor(cover_mm, cover_mm, tie.bar_diameter_mm)
    return TieStretch(tie, crack.spacing_mm, bond_slip_law(tie, confinement))


def response(crack: Crack) -> Response:
    """The numerical bond-slip solution for a bridge that has carried its heaviest lorry before.

    Traffic and temperature then move each crack along its unloading branch. Reloading is taken
    to retrace that branch, so a table of it serves every sample.
    """
    stress_mpa = stress_history_mpa(crack)
    all_mpa = np.append(stress_mpa, resting_stress_mpa(crack, hours_s()))
    peak = load(segment(crack), float(all_mpa.max()))
    levels_mpa = np.linspace(all_mpa.min(), all_mpa.max(), 9, dtype=np.float64)
    states = [cycle(peak, peak, level, REVERSE_FRICTION) for level in levels_mpa]
    return Response(
        crack,
        stress_mpa,
        levels_mpa,
        np.array([state.width_mm for state in states]),
        peak.segment.distance_mm,
        np.array([state.steel_stress_mpa for state in states]),
    )


def true_values() -> dict[str, Truth]:
    """The peak stress and largest range of each crack in the week of passages."""
    histories = {name: stress_history_mpa(crack) for name, crack in CRACKS.items()}
    return {name: Truth(float(h.max()), float(np.ptp(h))) for name, h in histories.items()}
