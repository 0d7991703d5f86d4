"""Finds the probes on a mesh, and reads them off a shape. They leave the mesh as it is."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.geometry.curvature import principal_curvatures
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import angles_at
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.meshing import select
from lcn_dolfinx.rig import places
from lcn_dolfinx.rig.lines import DrawnLine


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
        """`second_forms` gives the second fundamental form of each triangle, for a curvature."""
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
    cell = select.cell_at(mesh, point)
    if side:
        cell = int(places.cells_of(mesh, places.lip_at(mesh, point, side)[None])[0])
    corners = mesh.points[mesh.triangles[cell]]
    local = np.linalg.solve((corners[1:] - corners[0]).T, point - corners[0])
    return Spot(point, cell, np.append(1 - local.sum(), local))
