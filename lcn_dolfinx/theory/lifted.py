"""Lifted surfaces: graphs of constant slope over a shrunken sheet, which have zero energy."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lcn_dolfinx.base.arrays import Field, Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.theory.tensors import floats, perpendicular


def lifted_scale(lam: float) -> float:
    """c, by which the plan of a lifted surface shrinks: λ^(-1/2) on cooling, λ on heating."""
    if not 0 < lam < math.inf:
        raise InputError(f"the stretch must be positive, not {lam:g}")
    return min(lam, lam**-0.5)


def cone_slope(lam: float) -> float:
    """k, the slope of every lifted surface: √(λ³ - 1) on cooling, √(λ⁻³ - 1) on heating.

    It is the cone's height over its deformed radius. The half opening angle is atan(1/k).
    """
    lifted_scale(lam)
    return math.sqrt(max(lam**3, lam**-3) - 1)


def lifted_surface(height: Field, lam: float) -> Field:
    """y(x) = (c x, k height(c x)), from points (..., 2) to positions (..., 3).

    It has the target metric of `lifted_director` wherever |∇height| = 1.
    """
    scale, slope = lifted_scale(lam), cone_slope(lam)

    def surface(points: Floats) -> Floats:
        plan = scale * floats(points)
        return np.concatenate([plan, slope * height(plan)[..., None]], axis=-1)

    return surface


def lifted_director(gradient: ArrayLike, lam: float) -> Floats:
    """The director for a gradient of the height: along it on cooling, across it on heating."""
    unit = floats(gradient) / np.linalg.norm(floats(gradient), axis=-1, keepdims=True)
    return unit if lam >= 1 else perpendicular(unit)


def pyramid_height(sides: int, apothem: float, lam: float) -> float:
    """apothem √(1/λ - λ²), for a regular polygon with m parallel to its sides.

    The base shrinks by λ and each face's slant height grows by λ^(-1/2), whatever the number of
    sides.

    Raises:
        InputError: If λ > 1, where the rim is too long for a pyramid.
    """
    if sides < 3 or sides % 1:
        raise InputError(f"a polygon has a whole number of sides, at least 3, not {sides}")
    if lam > 1:
        raise InputError(f"a director along the sides gives no pyramid at stretch {lam:g} > 1")
    return apothem * lifted_scale(lam) * cone_slope(lam)
