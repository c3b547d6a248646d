"""Array types shared by every package."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
Floats = float | FloatArray

# A compiled loop runs faster on an unsigned index, and `int` would leave that unsigned.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
