"""Exact finite flexure: an endless laminate that rolls into a cylinder, by the paper's 3D energy.

It shares no code with the package. A wide, thin sheet takes this shape away from its edges.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from tests.references.solid_sheet import Layer


class Cylinder(NamedTuple):
    """Of the neutral surface. The sheet curves along the flat direction `angle`, in degrees."""

    curvature: float
    angle: float
    energy: float


def cylinder(layers: Sequence[Layer]) -> Cylinder:
    """The one of least energy, for layers that keep their volume."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    t, mu = np.array([(layer.thickness, layer.modulus) for layer in layers]).T
    middles, size = t.cumsum() - t / 2, t.sum()
    Z = ((middles - np.average(middles, weights=t * mu))[:, None] + t[:, None] * nodes / 2).ravel()
    weight = np.outer(t * mu, weights / 2).ravel() / (t @ mu)
    angle = np.radians([(a.angle or 0) + a.twist * nodes / 2 for a in layers]).ravel()
    lam, s0 = np.repeat([(layer.stretch, layer.s0) for layer in layers], len(nodes), axis=0).T
    s = lam**3 * (s0 + 1) - 1

    def energy(x: np.ndarray) -> float:
        """The arc, and the axis, are a X₁ and c X₁ + b X₂, in flat axes that are turned."""
        a, b, c, bend, turn = x
        # The square of the radius, over that of the neutral surface, keeps the volume.
        square = np.maximum(1 - 2 * bend * Z / size / (a * b), 1e-6)
        C00, C01, C11 = a * a * square + c * c, b * c, b * b
        m0, m1 = np.cos(angle - turn), np.sin(angle - turn)
        Cm = np.array([C00 * m0 + C01 * m1, C01 * m0 + C11 * m1])
        along, trace = Cm[0] * m0 + Cm[1] * m1, C00 + C11 + 1 / (a * a * b * b * square)
        soft = s / (s + 1) * (np.square(Cm).sum(axis=0) / along + s0 * along)
        return float(weight @ (lam * (trace + s0 * along - soft) - 3))

    starts = [[1, 1, 0, bend, turn] for bend in (-0.02, 0.02) for turn in np.arange(4) * np.pi / 4]
    options = {"jac": "3-point", "options": {"gtol": 1e-12}}
    best = min((minimize(energy, x, **options) for x in starts), key=lambda found: found.fun)
    return Cylinder(best.x[3] / size, np.degrees(best.x[4]) % 180, best.fun * (t @ mu) / 2)
