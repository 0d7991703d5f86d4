"""The part of each obstacle that is near the sheet, as triangles."""

from typing import NamedTuple

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.geometry.setup import Body, Setup
from lcn_dolfinx.geometry.surface import unit

COLOUR = "#3f6b5a"
WHOLE, PAD = 0.6, 0.08
"""The largest radius that is drawn whole, and a patch's overhang, as shares of the sheet's size."""
STEPS = 48


class Patch(NamedTuple):
    """A grid of points on a body, and the outward normals there, both of shape (m, n, 3).

    It is `whole` if it encloses the body, or a length of a cylinder.
    """

    body: Body
    grid: Floats
    normals: Floats
    whole: bool

    @property
    def points(self) -> Floats:
        return self.grid.reshape(-1, 3)

    @property
    def triangles(self) -> Ints:
        number = np.arange(len(self.points)).reshape(self.grid.shape[:2])
        a, b, c, d = number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]
        return np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)

    def outline(self, view: Floats) -> Floats:
        """The closed line around it, as a camera sees it. Edge-on, a plane has two points."""
        hull = shapely.multipoints(self.points @ view[:, :2]).convex_hull
        return shapely.get_coordinates(hull)


def patches(setup: Setup | None, points: Floats) -> list[Patch]:
    """The patches for a sheet at these points.

    A body so far off as to dwarf the sheet is left out.
    """
    size, found = float(np.ptp(points, axis=0).max()), []
    for body in setup.obstacles if setup else ():
        if np.abs(body.gaps(points)).min() <= size:
            build = {"plane": _plane, "sphere": _sphere, "cylinder": _cylinder}[body.kind]
            whole = 0 < body.radius <= WHOLE * size
            grid, normals = build(body, points - body.centre, PAD * size, whole)
            found.append(Patch(body, body.centre + grid, normals, whole))
    return found


def _plane(body: Body, offsets: Floats, pad: float, whole: bool) -> tuple[Floats, Floats]:
    u, v = _tangents(body.axis)
    grid = _ends(offsets @ u, pad)[:, None, None] * u + _ends(offsets @ v, pad)[:, None] * v
    return grid, np.broadcast_to(body.axis, grid.shape)


def _sphere(body: Body, offsets: Floats, pad: float, whole: bool) -> tuple[Floats, Floats]:
    pole = _toward(offsets, np.array([0.0, 0.0, 1.0]))
    widest = np.arctan2(np.linalg.norm(np.cross(offsets, pole), axis=1), offsets @ pole).max()
    opening = np.pi if whole else min(widest + pad / body.radius, np.pi / 2)
    ring = _arc(*_tangents(pole), -np.pi, np.pi)
    polar = np.linspace(0, opening, STEPS // 2 + 1)[:, None, None]
    normals = np.cos(polar) * pole + np.sin(polar) * ring
    return body.radius * normals, normals


def _cylinder(body: Body, offsets: Floats, pad: float, whole: bool) -> tuple[Floats, Floats]:
    axis = body.axis
    u = _toward(body.across(offsets), _tangents(axis)[0])
    v = np.cross(axis, u)
    angles = _ends(np.arctan2(offsets @ v, offsets @ u), pad / body.radius)
    ring = _arc(u, v, *((-np.pi, np.pi) if whole else angles.clip(-np.pi / 2, np.pi / 2)))
    ends = _ends(offsets @ axis, pad)[:, None, None] * axis
    wall, normals = ends + body.radius * ring, np.stack([ring, ring])
    if not whole:
        return wall, normals
    # The rims come twice, so that the lids are shaded flat.
    hubs, lid = ends + 0 * ring, axis + 0 * normals
    grid = np.stack([hubs[0], wall[0], *wall, wall[1], hubs[1]])
    return grid, np.concatenate([-lid, normals, lid])


def _toward(offsets: Floats, otherwise: Floats) -> Floats:
    middle = offsets.mean(axis=0)
    return unit(middle) if np.linalg.norm(middle) > 1e-6 * np.abs(offsets).max() else otherwise


def _tangents(normal: Floats) -> tuple[Floats, Floats]:
    u = unit(np.cross(normal, np.eye(3)[np.abs(normal).argmin()]))
    return u, np.cross(normal, u)


def _ends(values: Floats, pad: float) -> Floats:
    return np.array([values.min() - pad, values.max() + pad])


def _arc(u: Floats, v: Floats, start: float, end: float) -> Floats:
    angles = np.linspace(start, end, STEPS + 1)[:, None]
    return np.cos(angles) * u + np.sin(angles) * v
