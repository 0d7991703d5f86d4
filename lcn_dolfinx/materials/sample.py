"""A material at some points, reduced to its middle surface."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from lcn_dolfinx import theory
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.materials.levels import Levels, relaxed_strains
from lcn_dolfinx.theory.section_energy import level_density

IMPERFECTION = 0.1
"""How much of a twist is added as a bend at the start of the way."""


class Section(NamedTuple):
    """What a plate's layers add up to, at each point.

    Attributes:
        stiffness: Against stretching: μ t, for one layer.
        rigidity: Against bending: μ t³, for one layer.
        mass: Per area.
        swell: The stretch of the thickness, over the λ^(-1/2) that keeps the volume.
        poisson: Poisson's ratio.
    """

    thickness: Floats
    stiffness: Floats
    rigidity: Floats
    mass: Floats
    swell: Floats
    poisson: Floats


@dataclass(frozen=True, eq=False)
class Sample:
    """A material at some points.

    All but the first three attributes are a plate's, and the last three a layered one's.

    Attributes:
        prestrain: A such that Aᵀ g A is the preferred metric, where g
            belongs to the middle's director and order parameters.
        curvature: The preferred second fundamental form, times the thickness.
        sections: The parts of a `Section`, as columns.
        levels: The array of its `Levels`.
        relaxed: The strain that those prefer. The energy is theirs, moved so that its minimum
            lies at the preferred metric and curvature.
        rough: Whether `relaxed` is only an estimate. That moves the energy by a constant alone.
    """

    director: Floats
    s: Floats
    s0: Floats
    prestrain: Floats | None = None
    curvature: Floats | None = None
    sections: Floats | None = None
    levels: Floats | None = None
    relaxed: Floats | None = None
    rough: bool = False

    @classmethod
    def of(cls, mesh: Triangulation) -> "Sample":
        """What is printed on each triangle."""
        arrays: dict[str, Any] = {k: data for k, data in mesh.cell_data.items() if k != "region"}
        return cls(**arrays)

    @property
    def arrays(self) -> dict[str, Any]:
        return {
            field.name: getattr(self, field.name) for field in fields(self) if field.name != "rough"
        }

    @property
    def section(self) -> Section:
        assert self.sections is not None, "a membrane has no thickness"
        return Section(*self.sections.T)

    @property
    def through_thickness(self) -> Levels:
        """The material's levels.

        A sheet of one material has one, and a membrane the thickness 1.
        """
        if self.levels is not None:
            return Levels.of(self.levels)
        one, angle = np.ones(len(self.s)), np.arctan2(*self.director.T[::-1])
        body = Section(one, one, one, one, one, one / 2) if self.sections is None else self.section
        parts = body.thickness, body.stiffness, 0 * one, 0 * one, angle, self.s, self.s0
        return Levels(*np.array([*parts, body.swell, body.poisson])[..., None])

    @property
    def stretch(self) -> Floats:
        return np.asarray(theory.stretch(self.s, self.s0))

    @cached_property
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
        idle = Sample(self.director, self.s0, self.s0, none + np.eye(2), none, sections)
        if self.levels is None:
            return idle
        relaxed = np.stack([none + np.eye(2), none], axis=1)
        return replace(idle, levels=Levels.of(self.levels).at_rest().array, relaxed=relaxed)

    def equals(self, other: "Sample") -> bool:
        return self is other or all(
            map(np.array_equal, self.arrays.values(), other.arrays.values())
        )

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
        bent = replace(bent, levels=end.levels, relaxed=end.relaxed)
        if (
            self.levels is not None
            and end.levels is not None
            and self.levels.shape == end.levels.shape
        ):
            levels = Levels.of(self.levels).toward(Levels.of(end.levels), share).array
            if rough := self.rough or end.rough:
                relaxed = mix(self.relaxed, end.relaxed)
            else:
                relaxed = np.tensordot(share ** np.arange(5), _relaxed_between(self, end), 1)
            bent = replace(bent, levels=levels, relaxed=relaxed, rough=rough)
        return bent.with_metric(mix(self.metric, end.metric))

    def stiffened(self, factor: float) -> "Sample":
        """The same material, but as stiff in bending as if it were so many times as thick."""
        section = self.section._replace(rigidity=factor**2 * self.section.rigidity)
        stiffer = replace(self, sections=np.column_stack(section))
        if self.levels is None or self.relaxed is None:
            return stiffer
        levels = Levels.of(self.levels)
        levels = levels._replace(height=factor * levels.height, volume=factor * levels.volume)
        relaxed = self.relaxed / np.array([1, factor])[:, None, None]
        return replace(stiffer, levels=levels.array, relaxed=relaxed)

    def section_data(self) -> tuple[Floats, Floats, Floats]:
        """The prestrained levels' data, how far to move their curvature, and what they prefer."""
        return self._section_data

    def energy_toward(self, end: "Sample", share: complex, strains: Floats) -> Floats:
        """The energy of the levels per area, on the way there, at strains of shape (k, n, 6)."""
        (data, shift, _), (other, moved, _) = self._section_data, end._section_data
        data, shift = data + share * (other - data), shift + share * (moved - shift)
        own = np.moveaxis(strains - np.c_[0 * shift, shift], -1, 0)[..., None]
        return level_density(own, np.moveaxis(data, 2, 0), np.sqrt).sum(axis=-1) / 2

    @cached_property
    def _section_data(self) -> tuple[Floats, Floats, Floats]:
        assert self.levels is not None and self.relaxed is not None and self.curvature is not None
        metric, own = self.metric, self.relaxed
        prestrain = _inverse(_root(own[:, 0])) @ _root(metric)
        data = np.moveaxis(Levels.of(self.levels).data(_inverse(prestrain)), 0, 2)
        scale = self.section.thickness * np.sqrt(np.linalg.det(metric))
        bend = prestrain.mT @ own[:, 1] @ prestrain
        parts = metric, bend, self.curvature / scale[:, None, None] - bend
        first, second, shift = (part[:, [0, 0, 1], [0, 1, 1]] for part in parts)
        return data, shift, np.c_[first, second]

    def with_metric(self, target: Floats) -> "Sample":
        """The same material, prestrained so that its metric is `target`."""
        plain = replace(self, prestrain=None).metric
        return replace(self, prestrain=_inverse(_root(plain)) @ _root(target))


@lru_cache(1)
def _relaxed_between(start: Sample, end: Sample) -> Floats:
    """The coefficients of a polynomial in the share. Solving at each one would take too long."""
    a, b = (Levels.of(np.asarray(sample.levels)) for sample in (start, end))
    shares = (1 - np.cos(np.linspace(0, np.pi, 5))) / 2
    inner = [relaxed_strains(a.toward(b, share), end.director) for share in shares[1:-1]]
    inverse = np.linalg.inv(np.vander(shares, increasing=True))
    return np.tensordot(inverse, [start.relaxed, *inner, end.relaxed], 1)


def _inverse(matrices: Floats) -> Floats:
    (a, b), (c, d) = np.moveaxis(matrices, 0, 2)
    return np.moveaxis(np.array([[d, -b], [-c, a]]) / (a * d - b * c), 2, 0)


def _root(matrices: Floats) -> Floats:
    (a, b), (c, d) = np.moveaxis(matrices, 0, 2)[..., None, None]
    area = np.sqrt(a * d - b * c)
    return (matrices + area * np.eye(2)) / np.sqrt(a + d + 2 * area)
