"""What is printed at each point of a region, and what that means through the thickness."""

from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from lcn_dolfinx.arrays import Field, Floats


@dataclass(frozen=True)
class Layer:
    """The director's angle, in radians, and the order parameters."""

    angle: Field
    s: Field
    s0: Field

    def sample(self, points: Floats) -> Floats:
        """The three fields, shape (3, n)."""
        return np.array([getattr(self, field.name)(points) for field in fields(self)])


@dataclass(frozen=True)
class Sample:
    """A material at some points, reduced to its middle surface.

    Attributes:
        prestrain: A such that Aᵀ g A is the mean of the metric through the thickness, where g
            belongs to the middle's director and order parameters.
        curvature: The preferred second fundamental form, times the thickness.
    """

    director: Floats
    s: Floats
    s0: Floats
    prestrain: Floats | None = None
    curvature: Floats | None = None

    @property
    def stretch(self) -> Floats:
        return np.cbrt((self.s + 1) / (self.s0 + 1))


@dataclass(frozen=True)
class Material:
    """One layer, or a bottom and a top face.

    Between the faces, the angle and the order parameters change linearly ("graded"), or jump at
    the middle ("bilayer").
    """

    bottom: Layer
    top: Layer | None = None
    through: Literal["graded", "bilayer"] = "graded"

    def sample(self, points: Floats) -> Sample:
        """Fit the metric of a bent sheet, I - 2 z II/√det I, to g(z) by least squares."""
        bottom = self.bottom.sample(points)
        if self.top is None:
            return Sample(_director(bottom[0]), bottom[1], bottom[2])
        top = self.top.sample(points)
        nodes, weights = np.polynomial.legendre.leggauss(8)
        heights = np.r_[nodes - 1, nodes + 1] / 4  # each half by itself, for the bilayer's jump
        mean, moment = np.zeros((2, len(points), 2, 2))
        for z, weight in zip(heights, np.tile(weights, 2) / 4, strict=True):
            share = z + 0.5 if self.through == "graded" else float(z > 0)
            g = metric(*(bottom + share * (top - bottom)))
            mean += weight * g
            moment += weight * z * g
        angle, s, s0 = (bottom + top) / 2
        prestrain = np.linalg.solve(_root(metric(angle, s, s0)), _root(mean))
        curvature = -6 * np.sqrt(np.linalg.det(mean))[:, None, None] * moment
        return Sample(_director(angle), s, s0, prestrain, curvature)


def metric(angle: Floats, s: Floats, s0: Floats) -> Floats:
    """g = λ² m⊗m + m⊥⊗m⊥/λ."""
    lam, m = np.cbrt((s + 1) / (s0 + 1))[:, None, None], _director(angle)
    return np.eye(2) / lam + (lam**2 - 1 / lam) * m[:, :, None] * m[:, None, :]


def _director(angle: Floats) -> Floats:
    return np.c_[np.cos(angle), np.sin(angle)]


def _root(matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return vectors * np.sqrt(values)[:, None, :] @ vectors.mT
