"""How much a series moves when nothing loads the crack."""

from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray
from barstress.models.compiled import kernel

PROBES = 512
# The lower quartile of the size of a second difference, for noise of standard deviation 1.
QUARTILE = 0.3186 * 6**0.5


class Noise(NamedTuple):
    # About its standard deviation, and never more than the resolution.
    level: float
    # The smallest step of a gauge that is never still; infinite for one that is.
    digit: float


def find_noise(values: FloatArray, resolution: float) -> Noise:
    """The calmest quarter of the readings is taken to be at rest.

    A coarse gauge that flickers by one digit counts as having a noise of a quarter of that digit.
    """
    if len(values) < 3:
        return Noise(0.0, np.inf)
    bends = np.empty(min(PROBES, len(values) - 2))
    digit = _probe(values, bends)
    bends.partition(len(bends) // 4)
    quartile = float(bends[len(bends) // 4])
    flicker = digit / 4 if digit <= 2.02 * resolution else 0.0
    is_never_still = quartile > 1e-9
    if flicker and quartile < 2.5 * digit:
        # Bends come in whole digits, which would make the noise twice too great or too small.
        low, high = max(quartile - digit / 2, 0), quartile + digit / 2
        below, up_to = np.count_nonzero(bends < low), np.count_nonzero(bends < high)
        quartile = low + (high - low) * (len(bends) / 4 - below) / (up_to - below)
    level = min(max(quartile / QUARTILE, flicker), resolution)
    return Noise(level, digit if is_never_still else np.inf)


@kernel
def _probe(values: FloatArray, bends: FloatArray) -> float:
    """Fills in second differences at even distances, and gives the smallest step among them."""
    digit = np.inf
    for probe in range(len(bends)):
        index = probe * (len(values) - 2) // len(bends)
        step = values[index + 1] - values[index]
        bends[probe] = abs(values[index + 2] - values[index + 1] - step)
        if 0 < abs(step) < digit:
            digit = abs(step)
    return digit
