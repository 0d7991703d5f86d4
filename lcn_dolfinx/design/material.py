"""What is printed at each point of a region, and what that means through the thickness."""

from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from lcn_dolfinx import theory
from lcn_dolfinx.base.arrays import Field, Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.design.source import Source
from lcn_dolfinx.geometry.triangulation import Triangulation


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

    @classmethod
    def of(cls, mesh: Triangulation) -> "Sample":
        """What is printed on each triangle."""
        return cls(**{name: data for name, data in mesh.cell_data.items() if name != "region"})

    @property
    def stretch(self) -> Floats:
        return np.asarray(theory.stretch(self.s, self.s0))

    @property
    def metric(self) -> Floats:
        g = theory.target_metric(self.director, self.stretch)
        return g if self.prestrain is None else self.prestrain.mT @ g @ self.prestrain

    def with_metric(self, target: Floats) -> "Sample":
        """The same material, prestrained so that its metric is `target`."""
        plain = replace(self, prestrain=None).metric
        return replace(self, prestrain=np.linalg.solve(_root(plain), _root(target)))


@dataclass(frozen=True)
class Material:
    """One layer, or a bottom and a top face.

    Between the faces, the angle and the order parameters change linearly ("graded"), or jump at
    the middle ("bilayer"). `sources` are the keys behind them that vary over the sheet.
    """

    bottom: Layer
    top: Layer | None = None
    through: Literal["graded", "bilayer"] = "graded"
    sources: tuple[Source, ...] = ()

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
            angle, s, s0 = bottom + share * (top - bottom)
            g = Sample(_director(angle), s, s0).metric
            mean += weight * g
            moment += weight * z * g
        angle, s, s0 = (bottom + top) / 2
        curvature = -6 * np.sqrt(np.linalg.det(mean))[:, None, None] * moment
        return Sample(_director(angle), s, s0, curvature=curvature).with_metric(mean)

    def sample_edges(self, corners: Floats) -> Sample:
        """One sample per triangle, whose metric gives each side the length it has at its middle.

        With metrics taken at the centroids, two triangles disagree by O(h) on the length of their
        common side. In a thin plate the strain from that outweighs all the bending.

        Args:
            corners: Shape (n, 3, 2).
        """
        centroids, along = corners.mean(axis=1), np.roll(corners, -1, axis=1) - corners
        sample, tangents = self.sample(centroids), along / np.linalg.norm(along, axis=2)[..., None]
        # Just inside, so that a jump along the side is seen from this triangle.
        middles = (corners + along / 2) * (1 - 1e-6) + centroids[:, None] * 1e-6
        try:
            places = self._own_side(np.repeat(centroids, 3, axis=0), middles.reshape(-1, 2))
            at_sides = self.sample(places).metric.reshape(-1, 3, 2, 2)
        except InputError:
            return sample  # a map that stops a little short of the border
        g, (x, y) = sample.metric, np.moveaxis(tangents, 2, 0)
        excess = np.einsum("nki,nkij,nkj->nk", tangents, at_sides - g[:, None], tangents)
        if not excess.any():
            return sample
        entries = np.linalg.solve(np.stack([x * x, 2 * x * y, y * y], axis=2), excess[..., None])
        change = entries[:, [[0, 1], [1, 2]], 0]
        # Across a jump inside a triangle, the three lengths may fit no triangle at all.
        change[np.abs(np.linalg.solve(g, change)).sum(axis=2).max(axis=1) > 0.5] = 0
        return sample.with_metric(g + change)

    def _own_side(self, centroids: Floats, middles: Floats) -> Floats:
        """Stop short of any jump on the way out: a chord's middle may lie beyond its curve."""
        for source in self.sources:
            if source.jumps:
                rows, before = source.crossings(centroids, middles)
                rows, first = np.unique(rows, return_index=True)
                middles[rows] = before[first] * (1 - 1e-6) + centroids[rows] * 1e-6
        return middles


def _director(angle: Floats) -> Floats:
    return np.c_[np.cos(angle), np.sin(angle)]


def _root(matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return vectors * np.sqrt(values)[:, None, :] @ vectors.mT
