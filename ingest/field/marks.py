"""The columns with which DIC programs mark the points that they failed to follow."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from barstress.ingest.field.names import words
from barstress.models.arrays import BoolArray, FloatArray

# Which of a column's values stand for a good point. NaN never does.
Rule = Callable[[FloatArray], BoolArray]

_RULES: dict[str, Rule] = {
    r"sigma|match|(?:\w*camera)?correlation(?:value|coefficient)(?:2d|persp)?": lambda mark: (
        mark >= 0
    ),
    r"(?:r\d[rt]\d|cost)?zncc|(?:is)?(?:valid|converged|enabled)": lambda mark: mark > 0,
    r"(?:is)?(?:invalid|failed|masked|outlier)": lambda mark: mark == 0,
}
# What DICe may write in place of SIGMA and MATCH. The flags are its kinds of success.
_DICE_RULES: dict[str, Rule] = {
    "GAMMA": lambda mark: mark >= 0,
    "STATUS_FLAG": lambda mark: np.isin(mark, (0, 1, 2, 3, 4, 6, 18)),
}
# Programs differ on whether 1 or 0 is good in these.
_UNCLEAR = re.compile(r"mask|flags?|status(?:flag)?|quality|chc")


def find_marks(names: Sequence[str], is_dice: bool) -> dict[int, Rule]:
    """By column."""
    marks = {
        column: rule
        for column, name in enumerate(names)
        for pattern, rule in _RULES.items()
        if re.fullmatch(pattern, "".join(words(name)))
    }
    if is_dice and not marks:
        spare = [(names.index(name), rule) for name, rule in _DICE_RULES.items() if name in names]
        marks = dict(spare[:1])
    return marks


def unclear_marks(names: Sequence[str]) -> list[str]:
    return [name for name in names if _UNCLEAR.fullmatch("".join(words(name)))]


def stated_valid(mark: FloatArray) -> BoolArray:
    """The rule for the column that the site file names as `valid`: 1 and 0, or else 0 and -1."""
    return mark >= 0 if (mark < 0).any() and not (mark > 0).any() else mark > 0


def failed_points(marks: Sequence[tuple[Rule, FloatArray]], count: int) -> BoolArray:
    """A column without a single value marks nothing."""
    failed = np.zeros(count, dtype=bool)
    for rule, values in marks:
        if not np.isnan(values).all():
            failed |= ~rule(values)
    return failed
