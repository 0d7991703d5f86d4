"""Finds the parts of a design in a triangulation."""

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError, suggestion
from lcn_dolfinx.geometry.plane import TOLERANCE, Line, size, spot
from lcn_dolfinx.geometry.triangulation import Triangulation, edge_keys, sides


def named(groups: dict[str, Ints], name: str, kind: str) -> Ints:
    if name not in groups:
        raise InputError(f"the mesh has no {kind} group '{name}'; {suggestion(name, groups)}")
    return groups[name]


def cells_in(mesh: Triangulation, shape: shapely.Polygon) -> Ints:
    shapely.prepare(shape)
    (left, bottom, right, top), (x, y) = shape.bounds, mesh.centroids.T
    boxed = np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))
    return boxed[shapely.contains_xy(shape, x[boxed], y[boxed])]


def edges_of(mesh: Triangulation, line: Line, fit: bool = True) -> Ints:
    """The edges of a line; with `fit` off, those of all the triangles that it passes through."""
    if line.points is None:
        return named(mesh.curves, str(line.group), "curve")
    if line.key in mesh.curves:
        return mesh.curves[line.key]
    if fit:
        return edges_along(mesh, line.points)
    crossed = mesh.cell_tree.query(shapely.LineString(line.points), "intersects")
    return _distinct(sides(mesh.triangles[crossed]))


def edges_along(mesh: Triangulation, points: Floats) -> Ints:
    """The edges that lie on a polyline. They must cover it."""
    path = shapely.LineString(points)
    band = path.buffer(2 * TOLERANCE * size(mesh.points))
    shapely.prepare(band)
    edges = sides(mesh.triangles)
    edges = _distinct(edges[shapely.contains_xy(band, *mesh.points.T)[edges].all(axis=1)])
    lengths = np.hypot(*np.diff(mesh.points[edges], axis=1)[:, 0].T)
    # The chord of a curve leaves it a little; an edge across a corner leaves it by far more.
    along = shapely.distance(shapely.points(mesh.points[edges].mean(axis=1)), path) < lengths / 10
    if lengths[along].sum() < 0.98 * path.length:
        raise InputError("the line does not run along edges of the mesh")
    return edges[along]


def vertex_at(mesh: Triangulation, point: Floats) -> int:
    """The nearest vertex to a point of the sheet."""
    corners = mesh.triangles[cell_at(mesh, point)]
    return int(corners[np.hypot(*(mesh.points[corners] - point).T).argmin()])


def cell_at(mesh: Triangulation, point: Floats) -> int:
    corners = mesh.points[mesh.triangles]
    nearest = np.argsort(np.hypot(*(corners.mean(axis=1) - point).T))[:24]
    gaps = shapely.distance(shapely.polygons(corners[nearest]), shapely.Point(point))
    cell = nearest[gaps.argmin()]
    # A point of a curved border lies a little outside its chords.
    if gaps.min() > size(corners[cell]) / 10:
        raise InputError(f"the point {spot(point)} is not on the sheet")
    return int(cell)


def _distinct(edges: Ints) -> Ints:
    return edges[np.unique(edge_keys(edges), return_index=True)[1]]
