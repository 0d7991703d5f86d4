"""What is printed at each point of a region, and what that means through the thickness."""

from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import numpy as np

from lcn_dolfinx import theory
from lcn_dolfinx.base.arrays import Field, Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.design.source import Source
from lcn_dolfinx.geometry.triangulation import Triangulation

GAUSS = (0.5 - 12**-0.5, 0.5 + 12**-0.5)
BULGE = 1e-3
"""The step of a finite difference across a side, over its length."""

LEAN = 0.1
"""How much of a twist is added as a bend at the start of the way."""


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

    def at_rest(self) -> "Sample":
        """The same material before it is actuated."""
        if self.prestrain is None:
            return Sample(self.director, self.s0, self.s0)
        none = np.zeros_like(self.prestrain)
        return Sample(self.director, self.s0, self.s0, none + np.eye(2), none)

    def equals(self, other: "Sample") -> bool:
        return self is other or all(map(np.array_equal, vars(self).values(), vars(other).values()))

    def toward(self, end: "Sample", share: float) -> "Sample":
        """Part of the way to `end`. A plate's metric moves linearly, so its sides keep agreeing."""
        if self.equals(end):
            return self

        def mix(a: Any, b: Any) -> Floats:
            return a + share * (b - a)

        alike = np.where(np.vecdot(self.director, end.director) < 0, -1, 1)[:, None]
        m = mix(self.director * alike, end.director)
        plain = Sample(m / np.hypot(*m.T)[:, None], mix(self.s, end.s), mix(self.s0, end.s0))
        if self.prestrain is None:
            return plain
        # A pure twist can roll up either way, and the mesh would choose anew in each part of it.
        # A real sample is never that symmetric, so it leans one way until it arrives.
        change = np.subtract(end.curvature, self.curvature)  # type: ignore[arg-type]
        room = LEAN * np.linalg.norm(change, axis=(1, 2)) - np.abs(np.linalg.trace(change))
        lean = -share * (1 - share) * np.maximum(room, 0)[:, None, None] * np.eye(2)
        bent = replace(plain, curvature=mix(self.curvature, end.curvature) + lean)
        return bent.with_metric(mix(self.metric, end.metric))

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

    def sample_edges(self, corners: Floats, geodesic: bool = False) -> Sample:
        """One sample per triangle, whose metric gives each side its own natural length.

        With metrics taken at the centroids, two triangles disagree by O(h) on the length of their
        common side. In a thin plate the strain from that outweighs all the bending.

        Args:
            corners: Shape (n, 3, 2).
            geodesic: Take the shortest way between the side's ends, not the metric at its middle.
        """
        along = np.roll(corners, -1, axis=1) - corners
        sample = self.sample(corners.mean(axis=1))
        if not self.sources:
            return sample
        try:
            squares = self._squares(corners, along, geodesic)
        except InputError:
            return sample  # a map that stops a little short of the border
        g, (x, y) = sample.metric, np.moveaxis(along, 2, 0)
        excess = squares - _square(along, g[:, None])
        entries = np.linalg.solve(np.stack([x * x, 2 * x * y, y * y], axis=2), excess[..., None])
        change = entries[:, [[0, 1], [1, 2]], 0]
        # Across a jump or a defect inside a triangle, the three lengths may fit no triangle at all.
        strains = np.linalg.eigvals(np.linalg.solve(g, change)).real
        change[(strains < -0.8 if geodesic else np.abs(strains) > 0.5).any(axis=1)] = 0
        return sample.with_metric(g + change)

    def _squares(self, corners: Floats, along: Floats, geodesic: bool) -> Floats:
        """The squared natural length of each side."""
        centroids = np.repeat(corners.mean(axis=1), 3, axis=0)

        def inside(share: float) -> Floats:
            # Just inside, so that a jump along the side is seen from this triangle.
            points = (corners + share * along).reshape(-1, 2) * (1 - 1e-6) + centroids * 1e-6
            return self._own_side(centroids, points).reshape(along.shape)

        def metric(points: Floats) -> Floats:
            return self.sample(points.reshape(-1, 2)).metric.reshape(-1, 3, 2, 2)

        if not geodesic:
            return _square(along, metric(inside(0.5)))
        # Of the parabolas that bulge by b times the side, the length is a parabola in b.
        inward, (straight, bulged, stiffness) = (
            along[..., ::-1] * [-1, 1],
            np.zeros((3, len(along), 3)),
        )
        for s in GAUSS:
            g, turn = metric(points := inside(s)), 4 * (1 - 2 * s)
            straight += (speed := np.sqrt(_square(along, g))) / 2
            stiffness += turn**2 * np.linalg.det(g) * np.vecdot(along, along) ** 2 / speed**3 / 2
            g = metric(points + 4 * s * (1 - s) * BULGE * inward)
            bulged += np.sqrt(_square(along + turn * BULGE * inward, g)) / 2
        slope = (bulged - straight) / BULGE - stiffness * BULGE / 2
        return (straight - np.minimum(slope**2 / (2 * stiffness), straight / 10)) ** 2

    def _own_side(self, centroids: Floats, middles: Floats) -> Floats:
        """Stop short of any jump on the way out: a chord's middle may lie beyond its curve."""
        for source in self.sources:
            if source.jumps:
                rows, before = source.crossings(centroids, middles)
                rows, first = np.unique(rows, return_index=True)
                middles[rows] = before[first] * (1 - 1e-6) + centroids[rows] * 1e-6
        return middles


def _square(vectors: Floats, g: Floats) -> Floats:
    return np.vecdot(vectors, (g @ vectors[..., None])[..., 0])


def _director(angle: Floats) -> Floats:
    return np.c_[np.cos(angle), np.sin(angle)]


def _root(matrices: Floats) -> Floats:
    (a, b), (c, d) = np.moveaxis(matrices, 0, 2)[..., None, None]
    area = np.sqrt(a * d - b * c)
    return (matrices + area * np.eye(2)) / np.sqrt(a + d + 2 * area)
