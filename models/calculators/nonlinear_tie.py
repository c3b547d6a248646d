"""`nonlinear-tie`: the cracks that form one by one as a tie is pulled."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from barstress.models.calculators.tension_stiffening import LoadedPrism
from barstress.models.errors import InputError
from barstress.models.quantities import Between, Strict
from barstress.models.ties.linear_tie import LINEAR_SLIP_MM
from barstress.models.ties.nonlinear_tie import cracking, laws
from barstress.models.ties.nonlinear_tie.equilibrium import Prism, State

MAX_ELEMENTS = 5000
# The longest element that is trusted, in default elements.
COARSE_MESH = 5

LinearBond = Annotated[
    float, Between(1, 5000, "slope of a linear bond law, in MPa/mm; left out, the MC90 law applies")
]
FractureEnergy = Annotated[
    float, Between(0.001, 0.5, "fracture energy, in N/mm (0.07 for 70 N/m); or the MC90 estimate")
]
StrengthGradient = Annotated[
    float, Between(0, 0.5, "rise in tensile strength from end to end, as a fraction of its mean")
]
FarEnd = Annotated[
    Literal["pulled", "held"],
    Field(description="whether the far end is pulled by the bar too, or bar and concrete are held"),
]
ElementLength = Annotated[
    float, Between(0.05, 100, "length of a finite element, in mm; left out, it suits the bond")
]


class NonlinearTieInputs(LoadedPrism):
    length_mm: Annotated[float, Between(20, 50_000, "length of the tie, in mm")]
    bond_stiffness_mpa_per_mm: LinearBond | None = None
    fracture_energy_n_per_mm: FractureEnergy | None = None
    strength_gradient: StrengthGradient = 0.05
    far_end: FarEnd = "pulled"
    element_mm: ElementLength | None = None

    @property
    def prism(self) -> Prism:
        linear, energy = self.bond_stiffness_mpa_per_mm, self.fracture_energy_n_per_mm
        return Prism(
            length_mm=self.length_mm,
            bar_diameter_mm=self.bar_diameter_mm,
            concrete_area_mm2=self.concrete_area_mm2,
            es_mpa=self.es_mpa,
            ec_mpa=self.concrete_modulus_mpa,
            fct_mpa=self.tensile_strength_mpa,
            fracture_energy_n_per_mm=energy or laws.fracture_energy_n_per_mm(self.fcm_mpa),
            bond=laws.BondLaw(linear) if linear else laws.mc90_bond(self.fcm_mpa),
            strength_gradient=self.strength_gradient,
            far_end_held=self.far_end == "held",
        )


class TieCracks(Strict):
    """From one end to the other: each crack's final width, and the load that formed it."""

    position_mm: list[float]
    width_mm: list[float]
    cracking_load_kn: list[float]


class TieProfile(Strict):
    """At the final load. A crack's position stands twice, once for each face."""

    position_mm: list[float]
    slip_mm: list[float]
    bond_stress_mpa: list[float]
    stress_mpa: list[float]
    concrete_stress_mpa: list[float]


class LoadStrain(Strict):
    mean_strain: list[float]
    load_kn: list[float]


class NonlinearTie(Strict):
    """The cracking load and the spacing are missing where `load_kn` forms no crack."""

    first_cracking_kn: float | None
    crack_count: int
    mean_spacing_mm: float | None
    width_mean_mm: float
    width_max_mm: float
    stress_mpa: float
    mean_strain: float
    mean_concrete_stress_mpa: float
    element_mm: float
    cracks: TieCracks
    profile: TieProfile
    load_strain: LoadStrain
    flags: list[str]


def _profile(state: State) -> TieProfile:
    mesh, prism = state.mesh, state.mesh.prism
    # From the centre of an element, half its bond leads to the node at either end.
    half_bond_mm2 = math.pi * prism.bar_diameter_mm * mesh.lengths_mm / 2
    concrete_n = np.append(
        state.concrete_force_n + half_bond_mm2 * state.bond_mpa[:-1],
        state.concrete_force_n[-1] - half_bond_mm2[-1] * state.bond_mpa[-1],
    )
    return TieProfile(
        position_mm=mesh.x_mm.tolist(),
        slip_mm=state.slip_mm.tolist(),
        bond_stress_mpa=state.bond_mpa.tolist(),
        stress_mpa=((state.load_n - concrete_n) / prism.steel_area_mm2).tolist(),
        concrete_stress_mpa=(concrete_n / prism.concrete_area_mm2).tolist(),
    )


def nonlinear_tie(tie: NonlinearTieInputs) -> NonlinearTie:
    prism = tie.prism
    suited_mm = cracking.default_element_mm(prism)
    element_mm = tie.element_mm or suited_mm
    if tie.length_mm > MAX_ELEMENTS * element_mm:
        raise InputError(
            f"A tie of {tie.length_mm:g} mm needs over {MAX_ELEMENTS} elements of "
            f"{element_mm:.3g} mm, which would run long. Lower length_mm, or raise element_mm."
        )
    history = cracking.pull(prism, 1000 * tie.load_kn, element_mm)
    state, widths_mm = history.state, np.maximum(history.state.widths_mm, 0.0)
    cracking_kn = np.array(history.cracking_loads_n) / 1000
    along = np.argsort(history.crack_positions_mm)
    slip_mm, is_linear = np.abs(state.slip_mm).max(), prism.bond.peak_mpa is None
    applying = {
        "above_yield": tie.stress_mpa > tie.fy_mpa,
        "beyond_peak_bond": not is_linear and slip_mm > laws.PEAK_SLIP_MM,
        "beyond_linear_bond": is_linear and slip_mm > LINEAR_SLIP_MM,
        "gradual_cracking": history.cracked_gradually,
        "coarse_mesh": element_mm > COARSE_MESH * suited_mm,
    }
    return NonlinearTie(
        first_cracking_kn=float(cracking_kn[0]) if len(cracking_kn) else None,
        crack_count=len(widths_mm),
        mean_spacing_mm=cracking.mean_spacing_mm(state),
        width_mean_mm=float(widths_mm.sum()) / max(len(widths_mm), 1),
        width_max_mm=float(widths_mm.max(initial=0)),
        stress_mpa=tie.stress_mpa,
        mean_strain=state.mean_strain,
        mean_concrete_stress_mpa=state.mean_concrete_force_n / tie.concrete_area_mm2,
        element_mm=element_mm,
        cracks=TieCracks(
            position_mm=sorted(history.crack_positions_mm),
            width_mm=widths_mm.tolist(),
            cracking_load_kn=cracking_kn[along].tolist(),
        ),
        profile=_profile(state),
        load_strain=LoadStrain(
            mean_strain=history.mean_strains, load_kn=[load / 1000 for load in history.loads_n]
        ),
        flags=[flag for flag, applies in applying.items() if applies],
    )
