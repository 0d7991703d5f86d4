"""Shapes around point defects: two exact lifted surfaces and two approximate ones."""

import math
from functools import partial

import numpy as np

from lcn_dolfinx.base.arrays import Field, Floats
from lcn_dolfinx.base.errors import InputError, suggestion
from lcn_dolfinx.theory.lifted import lifted_director, lifted_surface
from lcn_dolfinx.theory.tensors import floats

PROFILES = ("cone", "degree-half", "degree-n", "degree-three-halves")


def profile(name: str, lam: float, *, degree: float = 2, a: float = 0.75) -> Field:
    """A defect's shape, from points (..., 2) to positions (..., 3), continuous on the whole plane.

    It belongs to the director of `profile_director`. The approximate profiles have its target
    metric only around the point whose image in the plan is (a, 0), and the mirror images of that.
    Their formulas diverge at the origin, so within the radius a/e of the plan they are replaced by
    straight lines to the centre.

    Args:
        name: One of `PROFILES`.
        lam: The stretch, above or below 1.
        degree: The degree of ``degree-n``, a whole number of at least 2.
        a: The radius in the plan at which the approximate profiles fit.
    """
    _check(name, degree)
    if not 0 < a < math.inf:
        raise InputError(f"the radius a must be positive, not {a:g}")
    heights: dict[str, Field] = {
        "cone": lambda p: 1 - np.hypot(p[..., 0], p[..., 1]),
        "degree-half": lambda p: 1 - np.hypot(np.minimum(p[..., 0], 0), p[..., 1]),
        "degree-n": partial(_degree_n, n=degree, a=a),
        "degree-three-halves": partial(_degree_three_halves, a=a),
    }
    return lifted_surface(heights[name], lam)


def profile_director(name: str, lam: float, *, degree: float = 2) -> Field:
    """The director that a profile belongs to, from points (..., 2) to unit vectors (..., 2).

    On cooling its angle is θ for the cone and n θ for degree n. For degree 1/2 it is π/2 where
    x ≥ 0 and θ elsewhere, and for degree 3/2 it is θ more than that. On heating add π/2.
    """
    _check(name, degree)

    def director(points: Floats) -> Floats:
        x, y = np.moveaxis(floats(points), -1, 0)
        theta = np.atan2(y, x)
        half = np.where(x >= 0, np.pi / 2, theta)
        angle = (theta, half, degree * theta, half + theta)[PROFILES.index(name)]
        return lifted_director(np.stack([np.cos(angle), np.sin(angle)], axis=-1), lam)

    return director


def _check(name: str, degree: float) -> None:
    if name not in PROFILES:
        raise InputError(f"unknown profile '{name}'; {suggestion(name, PROFILES)}")
    if name == "degree-n" and not (2 <= degree <= 100 and degree % 1 == 0):
        raise InputError(f"the degree must be a whole number from 2 to 100, not {degree:g}")


def _log_polar(plan: Floats, a: float) -> tuple[Floats, Floats, Floats]:
    """v/a = (1 + log(ρ/a), |θ|), held at the core ρ = a/e, and a factor that fades to 0 inside."""
    radius = np.hypot(plan[..., 0], plan[..., 1]) * math.e / a
    angle = np.abs(np.atan2(plan[..., 1], plan[..., 0]))
    return np.log(np.maximum(radius, 1)), angle, np.minimum(radius, 1)


def _degree_n(plan: Floats, n: float, a: float) -> Floats:
    u, angle, fade = _log_polar(plan, a)
    # The line field repeats after this turn, which for n = 2 is the reflection in the y axis.
    period = np.pi / (n - 1)
    angle = (angle + period / 2) % period - period / 2
    return fade * a * np.hypot(u, angle) ** n / n


def _degree_three_halves(plan: Floats, a: float) -> Floats:
    u, angle, fade = _log_polar(plan, a)
    t = np.minimum(angle, np.pi - angle)
    # The integral of √(σ² + u²) from 0 to t. Its second term vanishes with u.
    beak = (t * np.hypot(t, u) + u**2 * np.asinh(t / np.where(u > 0, u, 1))) / 2
    bump = (u**2 + t**2) / 2
    # The halves disagree on the y axis, so the left one turns into the right one over 45°.
    right = np.sin(2 * np.clip(3 * np.pi / 4 - angle, 0, np.pi / 4)) ** 2
    return 1 - fade * a * (right * beak + (1 - right) * bump)
