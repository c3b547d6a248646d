"""Curvature between the uncracked and the cracked section, by the codes' rules."""

from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray


class Rigidity(NamedTuple):
    """Modulus times inertia of the transformed section, and the moment that cracks it."""

    uncracked_nmm2: float
    cracked_nmm2: float
    cracking_moment_nmm: float


def _cracking_share(moments_nmm: FloatArray, rigidity: Rigidity) -> FloatArray:
    return rigidity.cracking_moment_nmm / np.maximum(moments_nmm, rigidity.cracking_moment_nmm)


def ec2_curvature(moments_nmm: FloatArray, rigidity: Rigidity) -> FloatArray:
    """Interpolated at every section, with beta = 1 (Temesgen Eq. 2.13)."""
    zeta = 1 - _cracking_share(moments_nmm, rigidity) ** 2
    return moments_nmm * (zeta / rigidity.cracked_nmm2 + (1 - zeta) / rigidity.uncracked_nmm2)


def branson_curvature(moments_nmm: FloatArray, rigidity: Rigidity) -> FloatArray:
    """One effective inertia for the span, from its largest moment (ACI 318; Temesgen Eq. 2.10)."""
    weight = float(_cracking_share(moments_nmm, rigidity).min()) ** 3
    return moments_nmm / (weight * rigidity.uncracked_nmm2 + (1 - weight) * rigidity.cracked_nmm2)


def bischoff_curvature(moments_nmm: FloatArray, rigidity: Rigidity) -> FloatArray:
    """One effective flexibility for the span, with exponent 2 (Temesgen 4.1.4)."""
    weight = float(_cracking_share(moments_nmm, rigidity).min()) ** 2
    return moments_nmm * (weight / rigidity.uncracked_nmm2 + (1 - weight) / rigidity.cracked_nmm2)
