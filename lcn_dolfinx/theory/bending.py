"""The bending energy of a sheet that has its target metric.

``II`` is the second fundamental form ∂ᵢⱼy · ν in the coordinates of the flat sheet, (..., 2, 2).
"""

import numpy as np
from numpy.typing import ArrayLike

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.theory.stretching import stretch, target_metric
from lcn_dolfinx.theory.tensors import component, floats, perpendicular


def curvatures(I: ArrayLike, II: ArrayLike) -> tuple[Floats, Floats]:
    """H = ½ tr(-II I⁻¹) and K = det(II I⁻¹). H is positive on a sphere with its outward normal."""
    shape = -floats(II) @ np.linalg.inv(floats(I))
    return np.linalg.trace(shape) / 2, np.linalg.det(shape)


def bending_density(II: ArrayLike, m: ArrayLike, s: ArrayLike, s0: ArrayLike) -> Floats:
    """W_bend = (4/λ) [(tr S)² - det S - s/(s + 1) S₁₂²].

    S = g^(-1/2) II g^(-1/2), in the frame (m, m⊥).
    """
    s, lam, across = floats(s), stretch(s, s0), perpendicular(m)
    S11 = component(m, II, m) / lam**2
    S22 = component(across, II, across) * lam
    S12 = component(m, II, across) / np.sqrt(lam)
    return 4 / lam * ((S11 + S22) ** 2 - (S11 * S22 - S12**2) - s / (s + 1) * S12**2)


def bending_density_expanded(II: ArrayLike, m: ArrayLike, s: ArrayLike, s0: ArrayLike) -> Floats:
    """The bending density, as the paper writes it.

    W_bend = 16 H²/J + s/(s + 1) (J/C_m) (8 H κ + 4 κ²) + C(g), with κ = m · II m / C_m and
    C(g) = -4 K/(λ (s + 1)).
    """
    s, lam = floats(s), stretch(s, s0)
    H, K = curvatures(target_metric(m, lam), II)
    J, C_m = lam, lam**2
    kappa = component(m, II, m) / C_m
    intrinsic = -4 * K / (lam * (s + 1))
    return 16 * H**2 / J + s / (s + 1) * J / C_m * (8 * H * kappa + 4 * kappa**2) + intrinsic


def thickness_offset(x3: ArrayLike, I: ArrayLike, II: ArrayLike) -> Floats:
    """φ in u = y + φ ν: how far from the mid-surface the layer at height x₃ ends up.

    φ = α x₃ - H α² x₃² + α³ (6 H² - K)/3 x₃³ with α = (det I)^(-1/2) gives det ∇u = 1 + O(x₃³).
    """
    H, K = curvatures(I, II)
    first = floats(x3) / np.sqrt(np.linalg.det(floats(I)))
    return first - H * first**2 + (6 * H**2 - K) / 3 * first**3
