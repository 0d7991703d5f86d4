"""Rigid spheres, cylinders and half-spaces."""

from dataclasses import dataclass, replace

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case import schema
from lcn_dolfinx.geometry.setup import Body
from lcn_dolfinx.geometry.surface import unit

UP = np.array([0.0, 0.0, 1.0])
DEEPEST = 0.75
"""The share of its distance from the centre that a point inside an obstacle keeps in one step."""


@dataclass(frozen=True)
class Obstacle(Body):
    """A body that the sheet must stay out of.

    Attributes:
        away: The direction from which it arrives, if it is in the flat sheet's way.
    """

    away: Floats

    @classmethod
    def of(cls, name: str, table: schema.Obstacle) -> "Obstacle":
        if plane := table.plane:
            return cls.plane(name, np.array(plane.point or plane.center), np.array(plane.normal))
        round_one = table.sphere or table.cylinder
        assert round_one
        above = table.side == "above" if table.side else round_one.center[2] >= 0
        axis = np.array(getattr(round_one, "axis", np.zeros(3)))
        return cls(name, np.array(round_one.center), axis, round_one.radius, UP if above else -UP)

    @classmethod
    def plane(cls, name: str, point: Floats, normal: Floats) -> "Obstacle":
        return cls(name, point, normal, 0.0, -normal)

    def normals(self, points: Floats) -> Floats:
        return unit(self.across(points - self.centre)) if self.radius else 0 * points + self.axis

    def turning(self, points: Floats) -> Floats:
        """The derivative of a round body's normals by the points."""
        n = self.normals(points)
        around = self.across(np.eye(3)) - n[:, :, None] * n[:, None]
        return around / (self.gaps(points) + self.radius)[:, None, None]

    def reach(self, start: Floats, end: Floats) -> float:
        """The share of a straight move that does not jump through it."""
        if not self.radius:
            return 1.0
        here, way = self.across(start - self.centre), self.across(end - start)
        least = DEEPEST * np.minimum(np.linalg.norm(here, axis=1), self.radius)
        entries = _crossings(here, way, least)[0]
        return float(entries[entries > 0].min(initial=1))

    def clear_of(self, points: Floats) -> "Obstacle":
        """Moved away until it just touches these points."""
        depth = max(-self.gaps(points).min(), 0)
        if self.radius and np.linalg.norm(way := self.across(self.away)) > 1e-3:
            offsets = self.across(self.centre - points)
            depth = _crossings(offsets, 0 * points + way, self.radius)[1].max(initial=0)
        elif self.radius and depth:
            raise InputError(f"'{self.name}' stands in the flat sheet", key="contact.obstacles")
        return replace(self, centre=self.centre + depth * self.away)

    def toward(self, end: "Obstacle", share: float) -> "Obstacle":
        return replace(
            end,
            centre=self.centre + share * (end.centre - self.centre),
            axis=unit(self.axis + share * (end.axis - self.axis)),
            radius=self.radius + share * (end.radius - self.radius),
        )


def _crossings(starts: Floats, ways: Floats, radii: Floats | float) -> Floats:
    """The multiples of the ways at which lines enter and leave balls about the origin."""
    a, b = np.vecdot(ways, ways), np.vecdot(starts, ways)
    room = b**2 - a * (np.vecdot(starts, starts) - radii**2)
    return (np.outer([-1, 1], np.sqrt(room[room > 0])) - b[room > 0]) / a[room > 0]
