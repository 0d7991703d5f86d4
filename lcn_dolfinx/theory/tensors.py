"""Vector algebra over the last axes."""

import numpy as np
from numpy.typing import ArrayLike

from lcn_dolfinx.base.arrays import Floats


def floats(value: ArrayLike) -> Floats:
    return np.asarray(value, dtype=np.float64)


def perpendicular(m: ArrayLike) -> Floats:
    """Plane vectors turned a quarter counter-clockwise."""
    return floats(m)[..., ::-1] * [-1, 1]


def component(a: ArrayLike, matrix: ArrayLike, b: ArrayLike) -> Floats:
    """a · matrix b."""
    return np.einsum("...i,...ij,...j->...", floats(a), floats(matrix), floats(b))


def uniaxial(m: ArrayLike, along: ArrayLike, across: ArrayLike) -> Floats:
    """The symmetric matrix with one eigenvalue along the unit vector m and another across it."""
    m = floats(m)
    projection = m[..., :, None] * m[..., None, :]
    rest = np.eye(m.shape[-1]) - projection
    return floats(along)[..., None, None] * projection + floats(across)[..., None, None] * rest
