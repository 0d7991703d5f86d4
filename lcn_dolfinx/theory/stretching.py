"""The stretching energy of a thin sheet, and the metric at which it vanishes."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.theory.bulk import distance_to_rotations
from lcn_dolfinx.theory.tensors import component, floats, uniaxial


@overload
def stretch(s: float, s0: float) -> float: ...
@overload
def stretch(s: ArrayLike, s0: ArrayLike) -> Floats | float: ...
def stretch(s: ArrayLike, s0: ArrayLike) -> Floats | float:
    """λ = ((s + 1)/(s0 + 1))^(1/3): above 1 on cooling, below 1 on heating."""
    return stretch_formula(floats(s), floats(s0))


def stretch_formula(s: Any, s0: Any) -> Any:
    """`stretch` for anything with arithmetic, such as UFL expressions."""
    return ((s + 1) / (s0 + 1)) ** (1 / 3)


def target_metric(m: ArrayLike, lam: ArrayLike) -> Floats:
    """g = λ² m⊗m + λ⁻¹ m⊥⊗m⊥, shape (..., 2, 2)."""
    return uniaxial(m, floats(lam) ** 2, 1 / floats(lam))


def stretching_density(F: ArrayLike, m: ArrayLike, s: ArrayLike, s0: ArrayLike) -> Floats:
    """W_str = λ [1/J + (tr I + s0 C_m + s J/C_m)/(s + 1)] - 3, for F of shape (..., 3, 2).

    Here I = FᵀF, J = det I and C_m = m · I m.
    """
    F, s, s0 = floats(F), floats(s), floats(s0)
    I = F.mT @ F
    J, C_m = np.linalg.det(I), component(m, I, m)
    return stretch(s, s0) * (1 / J + (np.linalg.trace(I) + s0 * C_m + s * J / C_m) / (s + 1)) - 3


def incompressible_extension(F: ArrayLike) -> Floats:
    """[F, b] with b = F₁×F₂/|F₁×F₂|²: of all with determinant 1, the one of least W_3D."""
    F = floats(F)
    normal = np.cross(F[..., 0], F[..., 1])
    b = normal / np.square(normal).sum(axis=-1, keepdims=True)
    return np.concatenate([F, b[..., None]], axis=-1)


def nondegeneracy_bounds(
    F: ArrayLike, m: ArrayLike, s: ArrayLike, s0: ArrayLike
) -> tuple[Floats, Floats]:
    """d² and 3 d², which enclose W_str. d is `distance_to_rotations` of [F, b]."""
    lower = distance_to_rotations(incompressible_extension(F), m, s, s0) ** 2
    return lower, 3 * lower


def inextensible_gap(lam: ArrayLike) -> Floats:
    """λ + 2 λ^(-1/2) - 3, the least W_str of a sheet that has to keep its area."""
    return floats(lam) + 2 / np.sqrt(floats(lam)) - 3
