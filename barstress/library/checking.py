"""Checking a caller's arguments, with errors that name the argument and the fix."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ValidationError

from barstress.models.arrays import FloatArray
from barstress.models.errors import InputError, describe_problem

Checked = TypeVar("Checked", bound=BaseModel)


def checked(kind: type[Checked], given: Mapping[str, Any] | BaseModel) -> Checked:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        problems = (
            ": ".join([*map(str, each["loc"]), describe_problem(each, list(kind.model_fields))])
            for each in error.errors()[:20]
        )
        raise InputError("\n".join(problems)) from None


def in_range(name: str, given: ArrayLike, quantity: Any) -> FloatArray:
    values, (bounds,) = np.asarray(given, np.float64), quantity.__metadata__
    outside = values[(values < bounds.low) | (values > bounds.high)]
    if outside.size:
        raise InputError(f"{name}: {bounds.complaint(outside[0])}.")
    return values
