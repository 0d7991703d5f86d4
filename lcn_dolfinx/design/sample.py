"""A material at some points, reduced to its middle surface."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from lcn_dolfinx import theory
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.triangulation import Triangulation

IMPERFECTION = 0.1
"""How much of a twist is added as a bend at the start of the way."""


class Section(NamedTuple):
    """What a plate's layers add up to, at each point.

    Attributes:
        stiffness: Against stretching: μ t, for one layer.
        rigidity: Against bending: μ t³, for one layer.
        mass: Per area.
        swell: The stretch of the thickness, over the λ^(-1/2) that keeps the volume.
    """

    thickness: Floats
    stiffness: Floats
    rigidity: Floats
    mass: Floats
    swell: Floats


@dataclass(frozen=True)
class Sample:
    """The last three attributes are a plate's.

    Attributes:
        prestrain: A such that Aᵀ g A is the mean of the metric through the thickness, where g
            belongs to the middle's director and order parameters.
        curvature: The preferred second fundamental form, times the thickness.
        sections: The parts of a `Section`, as columns.
    """

    director: Floats
    s: Floats
    s0: Floats
    prestrain: Floats | None = None
    curvature: Floats | None = None
    sections: Floats | None = None

    @classmethod
    def of(cls, mesh: Triangulation) -> "Sample":
        """What is printed on each triangle."""
        return cls(**{name: data for name, data in mesh.cell_data.items() if name != "region"})

    @property
    def section(self) -> Section:
        assert self.sections is not None, "a membrane has no thickness"
        return Section(*self.sections.T)

    @property
    def stretch(self) -> Floats:
        return np.asarray(theory.stretch(self.s, self.s0))

    @property
    def metric(self) -> Floats:
        g = theory.target_metric(self.director, self.stretch)
        return g if self.prestrain is None else self.prestrain.mT @ g @ self.prestrain

    @property
    def actuation(self) -> float:
        """How far it is from rest, on average."""
        bend = 0 if self.curvature is None else np.abs(self.curvature).mean()
        return float(np.abs(self.metric - np.eye(2)).mean() + bend)

    def strain_to(self, other: "Sample") -> float:
        """The largest change of the metric, in the middle or at a face."""
        bend = 0 if self.curvature is None else np.abs(self.curvature - other.curvature).max()  # type: ignore[operator]
        return float(max(np.abs(self.metric - other.metric).max(), bend))

    def at_rest(self) -> "Sample":
        """The same material before it is actuated."""
        if self.prestrain is None:
            return Sample(self.director, self.s0, self.s0)
        none = np.zeros_like(self.prestrain)
        sections = np.column_stack(self.section._replace(swell=np.ones(len(none))))
        return Sample(self.director, self.s0, self.s0, none + np.eye(2), none, sections)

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
        # A real sample is never that symmetric, so it bends one way until it arrives.
        change = np.subtract(end.curvature, self.curvature)  # type: ignore[arg-type]
        room = IMPERFECTION * np.linalg.norm(change, axis=(1, 2)) - np.abs(np.linalg.trace(change))
        imperfection = -share * (1 - share) * np.maximum(room, 0)[:, None, None] * np.eye(2)
        curvature = mix(self.curvature, end.curvature) + imperfection
        bent = replace(plain, curvature=curvature, sections=mix(self.sections, end.sections))
        return bent.with_metric(mix(self.metric, end.metric))

    def with_metric(self, target: Floats) -> "Sample":
        """The same material, prestrained so that its metric is `target`."""
        plain = replace(self, prestrain=None).metric
        return replace(self, prestrain=np.linalg.solve(_root(plain), _root(target)))


def _root(matrices: Floats) -> Floats:
    (a, b), (c, d) = np.moveaxis(matrices, 0, 2)[..., None, None]
    area = np.sqrt(a * d - b * c)
    return (matrices + area * np.eye(2)) / np.sqrt(a + d + 2 * area)
