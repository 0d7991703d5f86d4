"""The neo-classical energy of the three-dimensional network."""

import numpy as np
from numpy.typing import ArrayLike

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.theory.tensors import floats, uniaxial


def step_length(m: ArrayLike, s: ArrayLike, power: float = 1) -> Floats:
    """L = (s + 1)^(-1/3) (Id + s m⊗m), or a power of it, shape (..., 3, 3).

    A director with two components lies in the plane of the sheet.
    """
    ratio = floats(s) + 1
    return uniaxial(_in_space(m), ratio ** (2 * power / 3), ratio ** (-power / 3))


def bulk_density(F: ArrayLike, m: ArrayLike, s: ArrayLike, s0: ArrayLike) -> Floats:
    """W_3D = tr(Fᵀ L_n⁻¹ F L_m) - 3 with n = Fm/|Fm|, for F of shape (..., 3, 3) and det F = 1."""
    return np.square(_elastic_part(F, m, s, s0)).sum(axis=(-2, -1)) - 3


def distance_to_rotations(F: ArrayLike, m: ArrayLike, s: ArrayLike, s0: ArrayLike) -> Floats:
    """dist(L_n^(-1/2) F L_m^(1/2), SO(3)) in the Frobenius norm, for F of shape (..., 3, 3)."""
    elastic = _elastic_part(F, m, s, s0)
    stretches = np.linalg.svd(elastic, compute_uv=False)
    stretches[..., -1] *= np.sign(np.linalg.det(elastic))
    return np.linalg.norm(stretches - 1, axis=-1)


def _elastic_part(F: ArrayLike, m: ArrayLike, s: ArrayLike, s0: ArrayLike) -> Floats:
    n = (floats(F) @ _in_space(m)[..., None])[..., 0]
    n /= np.linalg.norm(n, axis=-1, keepdims=True)
    return step_length(n, s, -1 / 2) @ floats(F) @ step_length(m, s0, 1 / 2)


def _in_space(m: ArrayLike) -> Floats:
    m = floats(m)
    return m @ np.eye(m.shape[-1], 3)
