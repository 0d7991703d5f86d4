"""Names for the array types that the package passes around."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]
type Bools = NDArray[np.bool_]

type Field = Callable[[Floats], Floats]
"""Takes points of the flat sheet, shape (n, 2), to one value or one row per point."""
