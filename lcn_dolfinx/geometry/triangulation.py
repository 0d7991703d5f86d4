"""A whole flat mesh as plain arrays."""

from copy import copy
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.geometry.plane import Crease, in_space

CUTS = "(cuts)"
"""The name of the group that holds the lips of all cuts."""


@dataclass(frozen=True)
class Triangulation:
    """Triangles of the flat sheet, with named groups.

    Attributes:
        points: Vertices, shape (n, 2). Each belongs to a triangle.
        triangles: Vertex numbers, shape (m, 3), counter-clockwise.
        surfaces: Triangle numbers by group name.
        curves: Mesh edges as vertex pairs, shape (k, 2), by group name.
        vertices: Vertex numbers by group name.
        cell_data: What is printed on each triangle, and its ``region``'s position in the design.
        creases: Each crease with its interior edges.
    """

    points: Floats
    triangles: Ints
    surfaces: dict[str, Ints] = field(default_factory=dict)
    curves: dict[str, Ints] = field(default_factory=dict)
    vertices: dict[str, Ints] = field(default_factory=dict)
    cell_data: dict[str, np.ndarray] = field(default_factory=dict)
    creases: list[tuple[Crease, Ints]] = field(default_factory=list)

    @property
    def flat(self) -> Floats:
        """The vertices in space."""
        return in_space(self.points)

    @property
    def crease_edges(self) -> Ints:
        return stack_edges([edges for _, edges in self.creases])

    @cached_property
    def cell_tree(self) -> shapely.STRtree:
        """The triangles, to look up by place."""
        return shapely.STRtree(shapely.polygons(self.points[self.triangles]))

    @cached_property
    def centroids(self) -> Floats:
        return self.points[self.triangles].mean(axis=1)

    @property
    def areas(self) -> Floats:
        return signed_areas(self.points, self.triangles)

    def with_cell_data(self, changed: dict[str, np.ndarray]) -> "Triangulation":
        """A copy that keeps what has been worked out of the triangles."""
        twin = copy(self)
        vars(twin)["cell_data"] = self.cell_data | changed
        return twin

    def vertex_areas(self, cells: Ints | slice = slice(None)) -> Floats:
        """A third of the area of these triangles around each vertex."""
        thirds = np.repeat(self.areas[cells] / 3, 3)
        return np.bincount(self.triangles[cells].ravel(), thirds, len(self.points)).astype(float)


def stack_edges(groups: list[Ints]) -> Ints:
    return np.vstack([np.empty((0, 2), dtype=np.int64), *groups])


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
    return _twins(triangles.astype(np.int64, copy=False).tobytes()).copy()


@lru_cache(1)
def _twins(triangles: bytes) -> Ints:
    """Every check of a result asks for those of the same mesh."""
    keys = edge_keys(sides(np.frombuffer(triangles, dtype=np.int64).reshape(-1, 3)))
    order = np.argsort(keys, kind="stable")
    shared = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    twin = np.full(len(keys), -1)
    twin[order[shared]], twin[order[shared + 1]] = order[shared + 1], order[shared]
    return twin


def inner_edges(triangles: Ints) -> Ints:
    """Vertex pairs of the edges that have two triangles."""
    twin = twins(triangles)
    return sides(triangles)[twin > np.arange(len(twin))]


def border_edges(triangles: Ints) -> Ints:
    """Vertex pairs of the edges that have one triangle, the lips of cuts included."""
    return sides(triangles)[twins(triangles) < 0]


def fans(twin: Ints, joined: Ints) -> Ints:
    """A number for each corner. Corners at one vertex share it if `joined` sides link them."""
    # Side k starts at corner k. Its twin runs the other way, so the twin ends at that vertex.
    return components(len(twin), joined, twin[joined] - twin[joined] % 3 + (twin[joined] + 1) % 3)


def components(count: int, first: Ints, second: Ints) -> Ints:
    """The connected part that each of `count` nodes is in, with links from `first` to `second`.

    Parts are numbered in the order of their lowest nodes. SciPy's routine gives the same, but takes
    longer to import than a small sheet takes to solve.
    """
    root = np.arange(count)
    while (apart := first != second).any():
        first, second = first[apart], second[apart]
        np.minimum.at(root, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(above := root[root], root):
            root = above
        first, second = root[first], root[second]
    return (np.cumsum(root == np.arange(count)) - 1)[root]
