"""Whole profiles along a fibre, for plots and for the API."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel, Field

from barstress.ingest.fibre.setup import FibreSetup
from barstress.ingest.fibre.sides import locate, strains
from barstress.ingest.measured import CrackPlace
from barstress.ingest.readings import FibreLayout, ScanBlock
from barstress.models.arrays import FloatArray
from barstress.models.bond import fibre
from barstress.models.ties.tie import Tie

Values = list[float | None]


class Profile(BaseModel):
    """One scan along the fibre. Null is a missing value, or a quantity that does not apply."""

    position_mm: list[float]
    microstrain: Values = Field(description="cleaned strain since the tare; smoothed on a bar")
    stress_mpa: Values | None = None
    bond_stress_mpa: Values | None = Field(
        default=None, description="positive where stress rises along the fibre; null past yield"
    )
    slip_mm: Values | None = Field(
        default=None, description="positive before a crack, negative after it"
    )
    curvature_per_mm: Values | None = Field(
        default=None, description="positive where the first side is stretched more than the second"
    )
    mean_bond_stress_mpa: Values | None = Field(default=None, description="one value per crack")


def cleaned_strain(
    block: ScanBlock, reference: FibreLayout, setup: FibreSetup, tie: Tie
) -> tuple[FloatArray, FloatArray]:
    """Positions in mm, and microstrain as [scan, position]: cleaned, and on a bar smoothed."""
    installation = locate(block.layout, reference, setup, tie)
    grid = installation.first.grid
    microstrain = np.empty((len(block.time_ns), len(grid.position_mm)))
    for batch in strains(block, installation):
        microstrain[batch.rows] = batch.smoothed if grid.on_bar else batch.cleaned
    return grid.position_mm, microstrain


def scan_profile(
    block: ScanBlock,
    reference: FibreLayout,
    setup: FibreSetup,
    tie: Tie,
    cracks: Sequence[CrackPlace],
) -> Profile:
    """The profile of the block's first scan. Cracks that were found later play no part in it."""
    installation = locate(block.layout, reference, setup, tie)
    grid = installation.first.grid
    x = grid.position_mm
    scan = next(strains(block, installation))
    if not grid.on_bar:
        return Profile(position_mm=x.tolist(), microstrain=_listed(scan.cleaned[0]))

    microstrain = scan.smoothed[0]
    stress_mpa = fibre.stress_from_strain(
        microstrain, tie, setup.initial_stress_mpa, setup.hardening_modulus_mpa
    )
    bond_mpa, slip_mm = np.empty(len(x)), np.empty(len(x))
    mean_bond_mpa = np.full(len(cracks), np.nan)
    for piece in map(slice, grid.bounds[:-1], grid.bounds[1:]):
        here = [
            i
            for i, crack in enumerate(cracks)
            if x[piece][0] <= crack.position_mm <= x[piece][-1]
            and (crack.found_ns is None or crack.found_ns <= block.time_ns[0])
        ]
        cracks_mm = [cracks[i].position_mm for i in here]
        bond_mpa[piece] = fibre.bond_stress_mpa(x[piece], stress_mpa[piece], tie)
        slip_mm[piece] = fibre.slip_mm(x[piece], microstrain[piece], cracks_mm)
        mean_bond_mpa[here] = fibre.mean_bond_stress_mpa(
            x[piece], microstrain[piece], bond_mpa[piece], cracks_mm
        )
    curvature = None
    if scan.smoothed_second_side is not None:
        second = scan.smoothed_second_side[0]
        curvature = _listed(fibre.curvature_per_mm(2 * microstrain - second, second, tie))
    return Profile(
        position_mm=x.tolist(),
        microstrain=_listed(microstrain),
        stress_mpa=_listed(stress_mpa),
        bond_stress_mpa=_listed(bond_mpa),
        slip_mm=_listed(slip_mm),
        curvature_per_mm=curvature,
        mean_bond_stress_mpa=_listed(mean_bond_mpa),
    )


def _listed(values: FloatArray) -> Values:
    return [value if math.isfinite(value) else None for value in values.tolist()]
