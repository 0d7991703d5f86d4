"""Finds the probes on a mesh, and reads them off a shape. They leave the mesh as it is."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.geometry.curvature import principal_curvatures
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import angles_at, gradients, unit
from lcn_dolfinx.geometry.transfer import corner_means, locate
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.mechanics.rig import places
from lcn_dolfinx.mesh import selection

PIECES_PER_CELL, STRAIGHT = 4, 1e-6
"""The pieces of a line in each cell, and the turn of a whole line, in radians, below which it has
no helix."""


@dataclass(frozen=True)
class DrawnLine:
    """Short pieces of a polyline on the flat sheet.

    Attributes:
        cells, weights, steps: The triangle of each piece, its place there, and its flat vector.
        at_ends: Whether each piece and the next lie near an end, with no crease between them.
    """

    cells: Ints
    weights: Floats
    steps: Floats
    at_ends: Bools

    @classmethod
    def on(cls, mesh: Triangulation, corners: Floats) -> "DrawnLine":
        short = np.median(mesh.areas) ** 0.5 / PIECES_PER_CELL
        legs = [
            np.linspace(a, b, int(np.hypot(*(b - a)) / short) + 2)
            for a, b in pairwise(corners)
            if (a != b).any()
        ]
        if not legs:
            raise InputError("has no length")
        steps = np.vstack([np.diff(leg, axis=0) for leg in legs])
        # A little to one side, so that a line along a crease stays on one panel.
        middles = np.vstack([leg[1:] for leg in legs]) - steps / 2 + 1e-6 * steps[:, ::-1] * [-1, 1]
        cells, weights = locate(Shape.of(mesh), middles)
        if (outside := weights.min(axis=1) < -0.2).any():
            raise InputError(f"leaves the sheet at {spot(middles[outside][0])}")
        creases = shapely.multilinestrings(mesh.points[mesh.crease_edges])
        links = shapely.linestrings(np.stack([middles[:-1], middles[1:]], axis=1))
        from_end = np.minimum(count := np.arange(len(links)), count[::-1])
        at_ends = (from_end < 2 * PIECES_PER_CELL) & ~shapely.intersects(links, creases)
        return cls(cells, weights, steps, at_ends)

    def read(self, shape: Shape, second_forms: Floats) -> dict[str, Any]:
        """A frame that rides on the line turns about three axes. Their mean rates make a helix."""
        slopes, cells, steps = gradients(shape), self.cells, self.steps
        lengths = np.linalg.norm(np.einsum("nd,ndj->nj", steps, slopes[cells]), axis=1)
        # The triangles' own normals zigzag.
        F = np.einsum("nk,nkdj->ndj", self.weights, corner_means(shape, slopes)[cells])
        tangents, normals = (
            unit(np.einsum("nd,ndj->nj", steps, F)),
            unit(np.cross(F[:, 0], F[:, 1])),
        )
        across = np.cross(normals, tangents)

        axes = np.cross(normals[:-1], normals[1:])
        angles = np.arctan2(np.linalg.norm(axes, axis=1), np.vecdot(normals[:-1], normals[1:]))
        turn, ahead, beside = (
            angles[:, None] * unit(axes),
            *(unit(v[:-1] + v[1:]) for v in (tangents, across)),
        )
        links = np.c_[-np.vecdot(turn, beside), np.vecdot(turn, ahead)]
        sideways = np.vdot(np.diff(tangents, axis=0), beside)

        # At an end the means may be one-sided, so there the second form tells how each piece turns.
        change = (np.linalg.solve(F @ F.mT, second_forms[cells] @ steps[:, :, None]) * F).sum(
            axis=1
        )
        own = np.c_[np.vecdot(change, tangents), np.vecdot(change, across)]
        links[self.at_ends] = ((own[:-1] + own[1:]) / 2)[self.at_ends]
        bend, twist = links.sum(axis=0) + (own[0] + own[-1]) / 2

        length, curl = float(lengths.sum()), np.hypot(bend, sideways)
        square = curl**2 + twist**2
        is_helix = square > STRAIGHT**2
        return {
            "length": length,
            "mean_curvature": float(bend / length),
            "bend_angle_deg": float(np.degrees(bend)),
            "twist_deg": float(np.degrees(twist)),
            "pitch": float(2 * np.pi * length * abs(twist) / square) if is_helix else None,
            "diameter": float(2 * length * curl / square) if is_helix else None,
        }


class Spot(NamedTuple):
    """A point of the flat sheet, its triangle, and its barycentric coordinates there."""

    point: Floats
    cell: int
    weights: Floats

    def on(self, shape: Shape) -> Floats:
        return self.weights @ shape.points[shape.triangles[self.cell]]


@dataclass(frozen=True)
class Probe:
    """One spot, or two to measure between, or one on the edge `crease`, or a `line`'s ends."""

    name: str
    spots: list[Spot]
    crease: Ints | None = None
    notes: list[str] = field(default_factory=list)
    line: DrawnLine | None = None

    def read(
        self, shape: Shape, second_forms: Callable[[], Floats] | None = None
    ) -> dict[str, Any]:
        """The probe's readings on a shape.

        `second_forms` gives the second fundamental form of each triangle, for a curvature.
        """
        if self.crease is not None:
            return {"fold_angle_deg": float(np.degrees(angles_at(shape, self.crease[None])[0]))}
        if self.line:
            return self.line.read(shape, second_forms()) if second_forms else {}
        first, *other = self.spots
        position = first.on(shape)
        if other:
            return {"distance": float(np.linalg.norm(other[0].on(shape) - position))}
        found = {"position": position, "displacement": position - np.append(first.point, 0)}
        if second_forms:
            found["curvatures"] = principal_curvatures(
                shape, second_forms(), first.cell, first.point
            )
        return {name: values.tolist() for name, values in found.items()}


def find_probes(spec: schema.Tables, mesh: Triangulation) -> list[Probe]:
    probes = []
    for key, name, table in spec.named("probes"):
        with blame(key=key):
            probes.append(_probe(mesh, key, name, table))
    return probes


def _probe(mesh: Triangulation, key: str, name: str, table: schema.Probe) -> Probe:
    if table.crease:
        point, edges = np.array(table.crease), mesh.crease_edges
        lines = shapely.linestrings(mesh.points[edges])
        gaps = shapely.distance(lines, shapely.Point(point))
        if not len(edges) or gaps.min() > shapely.length(lines[gaps.argmin()]) / 2:
            raise InputError(f"the point {spot(point)} is on no crease")
        return Probe(name, [_spot(mesh, point, None)], edges[gaps.argmin()])
    if table.line:
        corners = np.array(table.line)
        ends = [_spot(mesh, point, None) for point in corners[[0, -1]]]
        return Probe(name, ends, line=DrawnLine.on(mesh, corners))
    points = np.array(table.between or [table.at])
    on_cut = [len(places.lips_near(mesh, point)) > 0 for point in points]
    if table.side and not any(on_cut):
        raise InputError(places.NO_CUT)
    sides = (table.side or []) * 2
    spots = [
        _spot(mesh, p, sides[k] if sides and on_cut[k] else None) for k, p in enumerate(points)
    ]
    doubtful = any(on_cut) and not sides
    return Probe(name, spots, None, places.at_points(mesh, points, None).warnings(key) * doubtful)


def _spot(mesh: Triangulation, point: Floats, side: places.Side) -> Spot:
    cell = selection.cell_at(mesh, point)
    if side:
        cell = int(places.cells_of(mesh, places.lip_at(mesh, point, side)[None])[0])
    corners = mesh.points[mesh.triangles[cell]]
    local = np.linalg.solve((corners[1:] - corners[0]).T, point - corners[0])
    return Spot(point, cell, np.append(1 - local.sum(), local))
