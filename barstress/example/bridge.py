"""The simulated viaduct: its members, cracks and traffic, and how the bars truly respond."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.bond.bond_slip import bond_slip_law
from barstress.models.bond.mean_bond import confinement_factor
from barstress.models.ties.bond_slip_tie import TieStretch, cycle, load
from barstress.models.ties.tie import Tie

SEED = 2024
RATE_HZ = 10
BURSTS = 24
BURST_SECONDS = 120
BURST_EVERY_SECONDS = 7200
LORRIES_PER_BURST = 6
HEAVIEST_LORRY_TONNES = 60
REVERSE_FRICTION = 0.5


class Member(NamedTuple):
    tie: Tie
    design_stress_mpa: float
    # The stress swings this far to each side over a day.
    temperature_mpa: float
    # How long a lorry takes to cross the part of the bridge that loads this member.
    crossing_seconds: float


class Crack(NamedTuple):
    member: str
    position_mm: float
    spacing_mm: float
    permanent_mpa: float
    heaviest_lorry_mpa: float


MEMBERS = {
    "deck": Member(
        Tie(
            bar_diameter_mm=18, reinforcement_ratio=0.025, fcm_mpa=43, cover_mm=45, prior_cycles=1e4
        ),
        design_stress_mpa=260,
        temperature_mpa=6,
        crossing_seconds=2.0,
    ),
    "girder": Member(
        Tie(
            bar_diameter_mm=26, reinforcement_ratio=0.04, fcm_mpa=48, cover_mm=55, prior_cycles=1e4
        ),
        design_stress_mpa=220,
        temperature_mpa=4,
        crossing_seconds=4.0,
    ),
}
# The deck's cracks lie side by side on one bar, which carries the fibre.
CRACKS = {
    "C1": Crack("deck", 200, 160, 165, 38),
    "C2": Crack("deck", 360, 160, 170, 84),
    "C3": Crack("deck", 520, 160, 168, 54),
    "C4": Crack("deck", 680, 160, 162, 30),
    "C5": Crack("girder", 400, 210, 170, 34),
    "C6": Crack("girder", 610, 210, 150, 25),
}


@dataclass(frozen=True)
class Response:
    """A crack's true bar stress at every sample, and the tie's states over that span of stress."""

    stress_mpa: FloatArray
    levels_mpa: FloatArray
    level_widths_mm: FloatArray
    distance_mm: FloatArray
    # [level, distance]
    level_profiles_mpa: FloatArray

    @property
    def width_mm(self) -> FloatArray:
        return np.interp(self.stress_mpa, self.levels_mpa, self.level_widths_mm)

    def steel_stress_mpa(self, samples: IntArray, distance_mm: float) -> FloatArray:
        """The bar's stress at some samples, at one distance from the crack."""
        levels = [np.interp(distance_mm, self.distance_mm, row) for row in self.level_profiles_mpa]
        return np.asarray(np.interp(self.stress_mpa[samples], self.levels_mpa, levels))


class Truth(NamedTuple):
    """What the simulated bar went through, free of any model of inversion and of noise."""

    stress_max_mpa: float
    range_max_mpa: float


def elapsed_seconds() -> FloatArray:
    """The time of every sample since the first: [burst, sample]."""
    within = np.arange(BURST_SECONDS * RATE_HZ) / RATE_HZ
    return np.asarray(np.arange(BURSTS)[:, None] * BURST_EVERY_SECONDS + within, dtype=np.float64)


def stress_history_mpa(crack: Crack) -> FloatArray:
    """The bar's stress at the crack at every sample, from self-weight, temperature and lorries."""
    member, seconds = MEMBERS[crack.member], elapsed_seconds()
    # Every crack draws the same lorries.
    random = np.random.default_rng(SEED)
    shape = (BURSTS, LORRIES_PER_BURST)
    tonnes = np.clip(random.normal(30, 9, shape), 8, 48)
    # An abnormal load passes in the last burst but two, at the top of the day's swing.
    tonnes[-3, 2] = HEAVIEST_LORRY_TONNES
    slots = np.arange(LORRIES_PER_BURST) + random.uniform(0.2, 0.8, shape)
    arrivals = seconds[:, :1] + slots * BURST_SECONDS / LORRIES_PER_BURST
    phase = (seconds[:, None, :] - arrivals[:, :, None]) / member.crossing_seconds
    influence = np.cos(np.pi * np.clip(phase, -0.5, 0.5)) ** 2
    traffic = (tonnes[:, :, None] * influence).sum(axis=1) / HEAVIEST_LORRY_TONNES
    daily = np.cos(2 * np.pi * (seconds - seconds[-3, 0]) / 86_400)
    varying = crack.heaviest_lorry_mpa * traffic + member.temperature_mpa * daily
    return np.asarray(crack.permanent_mpa + varying).ravel()


def segment(crack: Crack) -> TieStretch:
    tie = MEMBERS[crack.member].tie
    cover_mm = tie.cover_mm or tie.bar_diameter_mm
    confinement = confinement_factor(cover_mm, cover_mm, tie.bar_diameter_mm)
    return TieStretch(tie, crack.spacing_mm, bond_slip_law(tie, confinement))


def response(crack: Crack) -> Response:
    """The numerical bond-slip solution for a bridge that has carried its heaviest lorry before.

    Traffic then moves each crack along its unloading branch. These ranges are too small to make
    the bond slide back, so reloading retraces that branch and a table of it serves every sample.
    """
    stress_mpa = stress_history_mpa(crack)
    peak = load(segment(crack), float(stress_mpa.max()))
    levels_mpa = np.linspace(stress_mpa.min(), stress_mpa.max(), 9, dtype=np.float64)
    states = [cycle(peak, peak, level, REVERSE_FRICTION) for level in levels_mpa]
    return Response(
        stress_mpa,
        levels_mpa,
        np.array([state.width_mm for state in states]),
        peak.segment.distance_mm,
        np.array([state.steel_stress_mpa for state in states]),
    )


def true_values() -> dict[str, Truth]:
    """The peak stress and largest range of each crack. The fibre's shorter record holds both."""
    histories = {name: stress_history_mpa(crack) for name, crack in CRACKS.items()}
    return {name: Truth(float(h.max()), float(np.ptp(h))) for name, h in histories.items()}
