"""Finds the points, lines and patches at which something is attached, and the lips of cuts."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.plane import size, spot
from lcn_dolfinx.geometry.triangulation import CUTS, Triangulation, edge_keys, sides, stack_edges
from lcn_dolfinx.mesh import selection

type Side = tuple[float, float] | None
NO_CUT = "has a side, but lies on no cut"


@dataclass(frozen=True)
class Place:
    """Vertices, with the edges or the triangles that they stand for.

    Attributes:
        shares: Of the length or the area, for each vertex. They sum to 1.
        doubt: How a cut was dealt with, if no lip was named.
    """

    vertices: Ints
    shares: Floats
    edges: Ints = field(default_factory=lambda: stack_edges([]))
    cells: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    doubt: str = ""

    def warnings(self, key: str) -> list[str]:
        return [f"{key} lies on a cut and {self.doubt}: name one with side"] * bool(self.doubt)


def at_points(mesh: Triangulation, points: Floats, side: Side, both: bool = False) -> Place:
    """The nearest vertices. On a cut with no side that is any one lip, or else `both`."""
    vertices: list[int] = []
    split = touches = False
    for point in points:
        vertex = selection.vertex_at(mesh, point)
        twins = np.flatnonzero((mesh.points == mesh.points[vertex]).all(axis=1))
        split, touches = split or len(twins) > 1, touches or vertex in mesh.curves[CUTS]
        if side and len(twins) > 1:
            vertex = np.intersect1d(lip_at(mesh, mesh.points[vertex], side), twins)[0]
        vertices += list(twins) if both and not side else [vertex]
    if side and not touches:
        raise InputError(NO_CUT)
    doubt = "takes both lips" if both else "takes whichever lip the mesh has first"
    found = np.unique(vertices)
    return Place(found, np.full(len(found), 1 / len(found)), doubt=doubt * (split and not side))


def along(mesh: Triangulation, edges: Ints, side: Side) -> Place:
    if not len(edges):
        raise InputError("the line has no length")
    lips = np.isin(edge_keys(edges), edge_keys(mesh.curves[CUTS]))
    if side:
        if not lips.any():
            raise InputError(NO_CUT)
        edges = np.vstack([edges[~lips], edges[lips][_facing(mesh, edges[lips], side)]])
    lengths = np.linalg.norm(np.diff(mesh.points[edges], axis=1)[:, 0], axis=1)
    vertices, index = np.unique(edges.ravel(), return_inverse=True)
    shares = np.bincount(index, lengths.repeat(2)) / (2 * lengths.sum())
    return Place(vertices, shares, edges, doubt="takes both lips" * bool(lips.any() and not side))


def over(mesh: Triangulation, cells: Ints) -> Place:
    if not len(cells):
        raise InputError("covers no part of the sheet")
    areas = mesh.vertex_areas(cells)
    return Place(np.flatnonzero(areas), areas[areas != 0] / areas.sum(), cells=cells)


def of_group(mesh: Triangulation, name: str, side: Side) -> Place:
    """A physical point or curve of a mesh file."""
    if name in mesh.vertices:
        return at_points(mesh, mesh.points[mesh.vertices[name]], side, both=True)
    return along(mesh, selection.named(mesh.curves, name, "curve"), side)


def lips_near(mesh: Triangulation, point: Floats) -> Ints:
    """The edges of cuts that pass through a point, or as near as a chord does to its curve."""
    edges = mesh.curves[CUTS]
    lines = shapely.linestrings(mesh.points[edges])
    return edges[shapely.distance(lines, shapely.Point(point)) <= shapely.length(lines) / 20]


def lip_at(mesh: Triangulation, point: Floats, side: tuple[float, float]) -> Ints:
    """The edge at this point of a cut, on the lip that faces `side`."""
    if not len(edges := lips_near(mesh, point)):
        raise InputError(NO_CUT)
    edges = edges[_facing(mesh, edges, side)]
    # Where cuts meet, several lips face it.
    way = np.subtract(side, point)
    ahead = point + way / np.hypot(*way) * size(mesh.points[edges[0]]) / 10
    triangles = shapely.polygons(mesh.points[mesh.triangles[cells_of(mesh, edges)]])
    return edges[shapely.distance(triangles, shapely.Point(ahead)).argmin()]


def cells_of(mesh: Triangulation, edges: Ints) -> Ints:
    """A triangle of each edge."""
    keys = edge_keys(sides(mesh.triangles))
    order = np.argsort(keys)
    return order[np.searchsorted(keys, edge_keys(edges), sorter=order)] // 3


def _facing(mesh: Triangulation, lips: Ints, side: tuple[float, float]) -> Bools:
    """Whether each lip is on the same hand of its cut as `side`, so that a cut may curve."""
    ends = mesh.points[lips]
    lines = shapely.get_parts(shapely.line_merge(shapely.union_all(shapely.linestrings(ends))))
    own = lines[shapely.STRtree(lines).nearest(shapely.points(ends.mean(axis=1)))]
    step = shapely.length(shapely.linestrings(ends)) / 1000

    def hand(points: Floats, at: Floats) -> Floats:
        reach = shapely.line_locate_point(own, shapely.points(at))
        behind, ahead = (
            shapely.get_coordinates(shapely.line_interpolate_point(own, np.maximum(reach + d, 0)))
            for d in (-step, step)
        )
        return np.linalg.det(np.stack([ahead - behind, points - behind], axis=1))

    wanted = hand(np.array(side), np.array(side))
    if (np.abs(wanted) <= 1e-4 * step**2).any():
        raise InputError(f"its side {spot(np.array(side))} is in line with the cut: move it off")
    return wanted * hand(mesh.centroids[cells_of(mesh, lips)], ends.mean(axis=1)) > 0
