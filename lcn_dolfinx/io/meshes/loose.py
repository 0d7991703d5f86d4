"""Tagged curves and points that share no nodes with the surface, matched to it by position."""

from functools import cached_property

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.geometry.triangulation import edge_keys, sides

_TOLERANCE = 1e-6
"""The tolerance, as a share of the sheet's size. Single precision must pass."""


class Matcher:
    """Finds a file's nodes and edges among those of its triangles.

    Args:
        coordinates: All nodes, shape (n, 3).
        vertex: Each node's vertex, or -1 if no triangle has it.
        triangles: Vertex numbers.
    """

    def __init__(self, coordinates: Floats, vertex: Ints, triangles: Ints) -> None:
        self._nodes, self._vertex, self._triangles = coordinates, vertex, triangles
        self._points = coordinates[vertex >= 0]
        self._reach = _TOLERANCE * float(np.ptp(self._points, axis=0).max())

    def vertices(self, nodes: Ints) -> Ints:
        """The vertices at these nodes. Some have none, such as the centre of an arc."""
        found = self._vertex[nodes]
        loose = self._nodes[nodes[(found < 0) & self._in_plane(nodes)]]
        if len(loose):
            near = self._tree.query(shapely.points(loose), "dwithin", self._reach)[1]
            found = np.r_[found, near]
        return found[found >= 0]

    def edges(self, name: str, pairs: Ints) -> Ints:
        """The edges along a curve's pairs of nodes. They must cover it."""
        edges = self._vertex[pairs]
        keys = edge_keys(edges)
        joined = self._keys[np.searchsorted(self._keys, keys) % len(self._keys)] == keys
        if joined.all():
            return edges
        return np.vstack([edges[joined], self._along(name, pairs[~joined])])

    def _along(self, name: str, pairs: Ints) -> Ints:
        if not (level := self._in_plane(pairs).all(axis=1)).all():
            raise _stray(name, self._nodes[pairs[level.argmin()], :2].mean(axis=0))
        ends = self._nodes[pairs, :2]
        chords = shapely.linestrings(ends)
        # A curve with other nodes than the mesh's has other chords too.
        reach = self._reach + 2 * _bulges(ends)
        near = np.zeros(len(self._points), dtype=bool)
        near[self._tree.query(chords, "dwithin", reach)[1]] = True
        edges = np.column_stack(np.divmod(self._keys, 2**32))
        edges = edges[near[edges].all(axis=1)]
        spans = self._points[edges, :2]
        slack = self._reach + 2 * _bulges(spans) * (reach.max() > 2 * self._reach)
        middles = shapely.points(spans.mean(axis=1))
        (edge, chord), gap = shapely.STRtree(chords).query_nearest(
            middles, all_matches=False, return_distance=True
        )
        kept = edge[gap <= reach[chord] + slack[edge]]
        lines = shapely.STRtree(shapely.linestrings(spans[kept]))
        for share in (0.5, 0, 1):
            probes = (1 - share) * ends[:, 0] + share * ends[:, 1]
            distance = reach + slack[kept].max(initial=0)
            covered = np.zeros(len(ends), dtype=bool)
            covered[lines.query(shapely.points(probes), "dwithin", distance)[0]] = True
            if not covered.all():
                raise _stray(name, probes[covered.argmin()])
        # One long chord may leave the edges between its probes.
        whole = shapely.union_all(chords).length
        if shapely.length(lines.geometries).sum() < 0.98 * whole:
            raise _stray(name, ends[0].mean(axis=0))
        return edges[kept]

    def _in_plane(self, nodes: Ints) -> Bools:
        return abs(self._nodes[nodes, 2] - self._points[0, 2]) <= self._reach

    @cached_property
    def _keys(self) -> Ints:
        keys = np.sort(edge_keys(sides(self._triangles)))
        return keys[np.r_[True, keys[1:] != keys[:-1]]]

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.points(self._points))


def _bulges(ends: Floats) -> Floats:
    """How far a smooth curve may lie from each of its chords, by the turns to the next chords."""
    chords = np.diff(ends, axis=1)[:, 0] @ [1, 1j]
    places, arms = (ends @ [1, 1j]).ravel(), np.column_stack([chords, -chords]).ravel()
    order = np.argsort(places)
    joints = np.flatnonzero(places[order[1:]] == places[order[:-1]])
    first, second = order[joints], order[joints + 1]
    angles = abs(np.angle(-arms[first] * arms[second].conj()))
    turns = np.zeros(len(places))
    turns[first] = turns[second] = np.where(angles < np.radians(40), angles, 0)
    return abs(chords) * turns.reshape(-1, 2).max(axis=1) / 8


def _stray(name: str, place: Floats) -> InputError:
    return InputError(
        f"curve {name[:60]!r} does not run along edges of the mesh near {spot(place)};"
        " it must be embedded in the surface, in gmsh with Curve{...} In Surface{...};"
    )
