"""How far the damage per year may be off: by the luck of the sample, and by the model's inputs."""

from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray
from barstress.models.bond.uncertainty import SEED, Z_95, Interval

DRAWS = 2000
# With fewer days than this, passages are resampled instead.
ENOUGH_DAYS = 5
SAMPLE = "traffic sample"


class Spread(NamedTuple):
    """The 5 and 95 % factors on the damage per year, and the share of each cause."""

    low: float
    high: float
    shares: dict[str, float]


def resample_days(damage: FloatArray, weight: FloatArray) -> FloatArray:
    """Factors on the damage per unit of weight, from whole days drawn with replacement."""
    days = len(damage)
    drawn = np.random.default_rng(SEED).multinomial(days, np.full(days, 1 / days), DRAWS)
    return np.asarray((drawn @ damage) / (drawn @ weight) / (damage.sum() / weight.sum()))


def resample_passages(total: float, squares: float, worst: FloatArray) -> FloatArray:
    """Factors on the damage if each passage came a random number of times, once on average.

    Only the worst are known singly. The many others add up to a normal variate.
    """
    random = np.random.default_rng(SEED)
    spread = np.sqrt(max(squares - float(worst @ worst), 0.0))
    others = np.maximum(random.normal(total - worst.sum(), spread, DRAWS), 0)
    # Not whole numbers of times, so that a single passage cannot vanish altogether.
    return np.asarray((random.exponential(1, (DRAWS, len(worst))) @ worst + others) / total)


def combine(sample: FloatArray, assumed: Interval | None) -> Spread:
    """`assumed` is the damage under the assumed spreads of the inputs, if the model is used."""
    # The truth stands to the sample as the sample stands to its resamples.
    luck, inputs = -np.log(np.maximum(sample, 0.01)), np.zeros(DRAWS)
    shares = {}
    if assumed is not None and assumed.low > 0:
        deviates = np.random.default_rng(SEED + 1).standard_normal(DRAWS) / Z_95
        down, up = np.log(assumed.nominal / assumed.low), np.log(assumed.high / assumed.nominal)
        inputs = deviates * np.where(deviates < 0, down, up)
        shares = {str(each.input): each.share * inputs.var() for each in assumed.influences}
    shares[SAMPLE] = luck.var()
    whole = sum(shares.values()) or 1
    low, high = np.exp(np.quantile(luck + inputs, [0.05, 0.95])).tolist()
    ranked = sorted(shares.items(), key=lambda each: -each[1])
    return Spread(min(low, 1), max(high, 1), {name: float(part / whole) for name, part in ranked})
