"""Local changes to a surface mesh that keep its topology, many at a time.

Lengths are in units of the edge length that is wanted.
"""

from dataclasses import dataclass, field

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.geometry.spatial import cosines, edge_lengths, lengths, sums, turned, vector_areas
from lcn_dolfinx.geometry.triangulation import edge_keys, sides, twins

UPRIGHT = 0.3
"""The least cosine between a new triangle's normal and that of the surface."""
FEW = 4000
"""The most collapses that are all tried before some are chosen."""


@dataclass
class Editor:
    """A mesh whose `lines`, the border among them, stay edges, and whose `fixed` vertices stay."""

    points: Floats
    triangles: Ints
    lines: Ints
    fixed: Bools
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @property
    def on_line(self) -> Bools:
        return np.bincount(self.lines.ravel(), minlength=len(self.points)) > 0

    def normals(self) -> Floats:
        """The normals at the vertices, and not of unit length."""
        faces = vector_areas(self.points, self.triangles).repeat(3, axis=0)
        return sums(self.triangles.ravel(), faces, len(self.points))

    def split(self, long: float, spread: float) -> int:
        """Halve the long edges. Returns how many there were.

        Each edge's limit is up to `spread` times `long`, by chance. A regular mesh would
        otherwise be halved all at once, and miss the edge length.
        """
        edges = sides(self.triangles)
        limit = long * self.random.uniform(1, spread, len(edges))
        keys = np.unique(edge_keys(edges[edge_lengths(self.points, edges) > limit]))
        count = len(self.points)
        middles = (self.points[keys >> 32] + self.points[keys & 0xFFFFFFFF]) / 2
        self.points = np.vstack([self.points, middles])
        self.fixed = np.pad(self.fixed, (0, len(keys)))
        for _ in range(3):
            edges = sides(self.triangles)
            size = edge_lengths(self.points, edges) * np.isin(edge_keys(edges), keys)
            faces = np.flatnonzero(size.reshape(-1, 3).any(axis=1))
            side = 3 * faces + size.reshape(-1, 3)[faces].argmax(axis=1)
            (a, b), c = edges[side].T, edges[turned(side), 1]
            middle = count + np.searchsorted(keys, edge_keys(edges[side]))
            self.triangles[faces] = np.c_[a, middle, c]
            self.triangles = np.vstack([self.triangles, np.c_[middle, b, c]])
        cut = np.isin(edge_keys(self.lines), keys)
        middle = count + np.searchsorted(keys, edge_keys(self.lines[cut]))
        a, b = self.lines[cut].T
        self.lines = np.vstack([self.lines[~cut], np.c_[a, middle], np.c_[middle, b]])
        return len(keys)

    def collapse(self, short: float) -> int:
        """Move one end of some short edges onto the other. Returns how many."""
        edges, count = sides(self.triangles), len(self.points)
        moves = np.vstack([edges[~self.on_line[edges[:, 0]]], self.lines, self.lines[:, ::-1]])
        size = edge_lengths(self.points, moves)
        wanted = (size < short) & ~self.fixed[moves[:, 0]]
        # Chance lets a move's neighbours have their turn where it is refused time and again.
        rank = size[wanted] * self.random.uniform(1, 2, wanted.sum())
        moves = moves[wanted]
        if len(moves) > FEW:
            moves = moves[_apart(moves, rank, edges, count)]
            moves = moves[self._allowed(moves, edges, 1.9 * short)]
        elif len(moves):
            allowed = self._allowed(moves, edges, 1.9 * short)
            moves = moves[allowed][_apart(moves[allowed], rank[allowed], edges, count)]
        kept = np.ones(count, bool)
        kept[moves[:, 0]] = False
        number = np.cumsum(kept) - 1
        number[moves[:, 0]] = number[moves[:, 1]]
        triangles, lines = number[self.triangles], number[self.lines]
        self.triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
        self.lines = lines[lines[:, 0] != lines[:, 1]]
        self.points, self.fixed = self.points[kept], self.fixed[kept]
        return len(moves)

    def _allowed(self, moves: Ints, edges: Ints, long: float) -> Bools:
        """Whether each keeps the topology, folds nothing over and makes no long edge."""
        from scipy.sparse import csr_array

        count, points = len(self.points), self.points
        ones = np.ones(len(edges), bool)
        corners = csr_array((ones, (edges[:, 0], np.arange(len(edges)))), (count, len(edges)))
        move, corner = corners[moves[:, 0]].nonzero()
        (a, b), c, d = moves[move].T, edges[corner, 1], edges[turned(corner), 1]
        lost = (c == b) | (d == b)

        def each(values: np.ndarray) -> np.ndarray:
            return np.bincount(move, values, len(moves))

        near = csr_array((ones, tuple(edges.T)), (count, count))
        near = near + near.T
        common = (near[moves[:, 0]] * near[moves[:, 1]]).sum(axis=1)
        valence = np.diff(corners.indptr)[moves].sum(axis=1)
        linked = (common == each(lost)) & (valence > 2)

        old, new = (vector_areas(points, np.c_[apex, c, d]) for apex in (a, b))
        normal = sums(move, old, len(moves))[move]
        worst, longest = np.full(len(moves), UPRIGHT), np.full(len(moves), long)
        np.minimum.at(worst, move, cosines(old, normal))
        np.maximum.at(longest, move, lengths(points[c] - points[a]))
        reach = np.maximum(lengths(points[c] - points[b]), lengths(points[d] - points[b]))
        bad = (cosines(new, normal) < worst[move]) | (lengths(new) < 1e-9 * reach**2)
        return linked & (each(~lost & (bad | (reach > 1.001 * longest[move]))) == 0)

    def flip(self) -> int:
        """Turn some edges that are not Delaunay, where that keeps the shape. Returns how many."""
        edges, twin, points = sides(self.triangles), twins(self.triangles), self.points
        keys = edge_keys(edges)
        side = np.flatnonzero((twin > np.arange(len(twin))) & ~np.isin(keys, edge_keys(self.lines)))
        quads = np.c_[edges[side], edges[turned(side), 1], edges[turned(twin[side]), 1]]
        a, b, c, d = points[quads.T]
        gain = -cosines(a - c, b - c) - cosines(a - d, b - d)
        order = np.flatnonzero(gain > 1e-9)
        order = order[np.argsort(-gain[order], kind="stable")]
        side, quads = side[order], quads[order]
        a, b, c, d = points[quads.T]
        normal, first, second = (
            np.cross(b - a, c - d),
            np.cross(d - a, c - a),
            np.cross(c - b, d - b),
        )
        good = (np.vecdot(first, normal) > 0) & (np.vecdot(second, normal) > 0)
        good &= (cosines(first, second) > -0.5) & ~np.isin(edge_keys(quads[:, 2:]), keys)
        good &= abs(np.vecdot(c - a, normal)) < 0.3 * lengths(normal)
        side, quads = side[good], quads[good]
        faces, turn = np.c_[side, twin[side]] // 3, np.arange(len(side))
        claim = np.full(len(self.triangles), len(side))
        np.minimum.at(claim, faces.ravel(), turn.repeat(2))
        chosen = np.flatnonzero((claim[faces] == turn[:, None]).all(axis=1))
        chosen = chosen[np.unique(edge_keys(quads[chosen, 2:]), return_index=True)[1]]
        self.triangles[faces[chosen]] = quads[chosen][:, [[0, 3, 2], [1, 2, 3]]]
        return len(chosen)

    def move(self, goals: Floats) -> None:
        """Move the vertices to these places, but for those that would fold a triangle over."""
        normal = self.normals()[self.triangles].sum(axis=1)
        least = np.minimum(cosines(vector_areas(self.points, self.triangles), normal), UPRIGHT)
        moving = ~self.fixed
        while True:
            points = np.where(moving[:, None], goals, self.points)
            folded = self.triangles[cosines(vector_areas(points, self.triangles), normal) < least]
            if not moving[folded].any():
                self.points = points
                return
            moving[folded] = False


def _apart(moves: Ints, rank: Floats, edges: Ints, count: int) -> Ints:
    """Some moves of low rank, of which no two change the same triangle or end at one vertex."""
    chosen, left = [np.empty(0, np.int64)], np.arange(len(moves))
    for _ in range(3):
        a, b = moves[left].T
        leaving, touching = np.full((2, count), np.inf)
        np.minimum.at(leaving, a, rank[left])
        np.minimum.at(touching, b, rank[left])
        touching = np.minimum(touching, leaving)
        best = np.minimum(_around(touching, edges)[a], _around(leaving, edges)[b])
        won = rank[left] <= np.minimum(best, touching[b])
        chosen.append(left[won])
        leaving, touching = np.ones((2, count))
        leaving[a[won]] = touching[a[won]] = touching[b[won]] = 0
        left = left[_around(touching, edges)[a] * _around(leaving, edges)[b] * touching[b] > 0]
    return np.concatenate(chosen)


def _around(values: Floats, edges: Ints) -> Floats:
    """The least value at each vertex and its neighbours."""
    least = values.copy()
    np.minimum.at(least, edges[:, 0], values[edges[:, 1]])
    np.minimum.at(least, edges[:, 1], values[edges[:, 0]])
    return least
