"""A whole flat mesh as plain arrays."""

from dataclasses import dataclass, field

import numpy as np

from lcn_dolfinx.arrays import Floats, Ints


@dataclass(frozen=True)
class Triangulation:
    """Triangles of the flat sheet, with named groups.

    Attributes:
        points: Vertices, shape (n, 2). Each belongs to a triangle.
        triangles: Vertex numbers, shape (m, 3), counter-clockwise.
        surfaces: Triangle numbers by group name.
        curves: Mesh edges as vertex pairs, shape (k, 2), by group name.
        vertices: Vertex numbers by group name.
    """

    points: Floats
    triangles: Ints
    surfaces: dict[str, Ints] = field(default_factory=dict)
    curves: dict[str, Ints] = field(default_factory=dict)
    vertices: dict[str, Ints] = field(default_factory=dict)

    @property
    def centroids(self) -> Floats:
        return self.points[self.triangles].mean(axis=1)

    @property
    def areas(self) -> Floats:
        return signed_areas(self.points, self.triangles)


def signed_areas(points: Floats, triangles: Ints) -> Floats:
    """Areas of flat triangles, positive where they are counter-clockwise."""
    a, b = (points[triangles[:, k]] - points[triangles[:, 0]] for k in (1, 2))
    return (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2


def counter_clockwise(points: Floats, triangles: Ints) -> Ints:
    """The same triangles, all turning counter-clockwise."""
    return np.where(signed_areas(points, triangles)[:, None] < 0, triangles[:, ::-1], triangles)


def sides(triangles: Ints) -> Ints:
    """Vertex pairs of all sides: row 3 t + k runs from corner k of triangle t to the next."""
    return np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)


def edge_keys(edges: Ints) -> Ints:
    """One integer per vertex pair, the same in either direction."""
    a, b = edges.astype(np.int64).T
    return (np.minimum(a, b) << 32) | np.maximum(a, b)


def twins(triangles: Ints) -> Ints:
    """For each row of `sides`, the row of the same edge in the next triangle, or -1 at a border."""
    keys = edge_keys(sides(triangles))
    order = np.argsort(keys, kind="stable")
    shared = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    twin = np.full(len(keys), -1)
    twin[order[shared]], twin[order[shared + 1]] = order[shared + 1], order[shared]
    return twin


def border_edges(triangles: Ints) -> Ints:
    """Vertex pairs of the edges that have one triangle, the lips of cuts included."""
    return sides(triangles)[twins(triangles) < 0]
