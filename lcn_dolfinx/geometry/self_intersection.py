"""Whether a deformed sheet passes through itself, or keeps clear by its thickness."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.geometry.plane import size
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import face_normals, unit
from lcn_dolfinx.geometry.triangulation import border_edges, edge_keys, sides, twins

TOUCH = 1e-4
"""How deep a mere touch may go, against the sheet's size."""
_TRIANGLES_AT_ONCE = 2048
_VIEWS = np.array([[0, 0, 1], [0, 1, 0], [1, 0, 0], [2, 3, 6], [-6, 2, 3], [3, -6, 2], [4, 4, -7]])
CLOSE = 0.95
"""The share of the thickness below which two parts overlap. Self-contact keeps them further."""
STEEPEST = 0.1
"""The cosine of the steepest slope at which a sheet's shadow can still show it to be clear."""
FOLD, CREASED_FOLD = 4, 20
"""How far through the material, in thicknesses, the two sides of a sharp fold may be too close."""


def self_intersects(shape: Shape, tolerance: float = TOUCH) -> bool:
    """Whether two triangles that share no vertex `cross`.

    Args:
        shape: The sheet.
        tolerance: How deep a touch may go, as a fraction of the flat sheet's diagonal.
    """
    slack = tolerance * float(np.linalg.norm(np.ptp(shape.reference, axis=0)))
    corners = shape.points[shape.triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lengths = np.linalg.norm(normals, axis=1)
    proper = np.isfinite(lengths) & (lengths > 0)
    corners, triangles = corners[proper], shape.triangles[proper]
    normals = normals[proper] / lengths[proper, None]
    pairs = near_pairs(triangles, corners, normals, np.zeros(len(normals)))
    return any(cross(corners, normals, i, j, slack) for i, j in pairs)


def cross(corners: Floats, normals: Floats, i: Ints, j: Ints, slack: float) -> bool:
    """Whether any triangle i crosses its partner j.

    Each must reach through the other's plane on both sides, so touching does not count: layers
    that lie on each other, the lips of a closed cut, or rims that meet.
    """
    for _ in range(2):
        keep = _straddles(_heights(corners[i], corners[j, 0], normals[j]), slack)
        i, j = j[keep], i[keep]
    if not len(i):
        return False
    # Both triangles meet the line common to their planes: do they meet the same part?
    line = np.cross(normals[i], normals[j])
    a, b = corners[i] - corners[i, :1], corners[j] - corners[i, :1]
    low_a, high_a = _chord(a, _heights(a, b[:, 0], normals[j]), line)
    low_b, high_b = _chord(b, _heights(b, a[:, 0], normals[i]), line)
    overlap = np.minimum(high_a, high_b) - np.maximum(low_a, low_b)
    return bool((overlap > slack * np.linalg.norm(line, axis=1)).any())


def near_pairs(
    triangles: Ints, corners: Floats, normals: Floats, depths: Floats
) -> Iterator[tuple[Ints, Ints]]:
    """Batches of the pairs that share no vertex, but whose bounding boxes overlap.

    Each box holds its triangle as a slab, with one of the `depths` on each side.
    """
    # The tree is plane, so look from where the fewest triangles are edge-on and hide each other.
    views = _VIEWS / np.linalg.norm(_VIEWS, axis=1, keepdims=True)
    view = views[(1 / (np.abs(normals @ views.T) + 0.01)).sum(axis=0).argmin()]
    frame = np.linalg.svd(view[None]).Vh.T
    a, b, c = np.moveaxis(corners @ frame, 1, 0)
    margins = np.abs(normals @ frame) * depths[:, None]
    near, left, bottom = (np.minimum(np.minimum(a, b), c) - margins).T
    far, right, top = (np.maximum(np.maximum(a, b), c) + margins).T
    # A diagonal has the same bounds as its box, and is made sooner.
    boxes = shapely.linestrings(np.c_[left, bottom, right, top].reshape(-1, 2, 2))
    tree, columns = shapely.STRtree(boxes), triangles.T.copy()
    for start in range(0, len(boxes), _TRIANGLES_AT_ONCE):
        i, j = tree.query(boxes[start : start + _TRIANGLES_AT_ONCE])
        i += start
        keep = (i < j) & (near[i] <= far[j]) & (near[j] <= far[i])
        i, j = i[keep], j[keep]
        apart = (columns.take(i, axis=1)[:, None] != columns.take(j, axis=1)).all(axis=(0, 1))
        yield i[apart], j[apart]


def _heights(corners: Floats, origins: Floats, normals: Floats) -> Floats:
    return np.einsum("ikd,id->ik", corners - origins[:, None], normals)


def _straddles(heights: Floats, slack: float) -> Bools:
    a, b, c = heights.T
    return (np.maximum(np.maximum(a, b), c) > slack) & (np.minimum(np.minimum(a, b), c) < -slack)


def _chord(corners: Floats, heights: Floats, line: Floats) -> tuple[Floats, Floats]:
    """The places along a line where each triangle enters and leaves the plane of height 0."""
    along = np.einsum("ikd,id->ik", corners, line)
    next_along, next_heights = np.roll(along, 1, axis=1), np.roll(heights, 1, axis=1)
    crosses = (heights > 0) != (next_heights > 0)
    at = along + (next_along - along) * heights / np.where(crosses, heights - next_heights, 1)
    return np.where(crosses, at, np.inf).min(axis=1), np.where(crosses, at, -np.inf).max(axis=1)


class Clearance:
    """The test of clearance for the shapes on one mesh, with a `thickness` for each triangle.

    The lips of a cut may slide over each other by half a thickness, as they do in self-contact.
    """

    def __init__(self, shape: Shape, thickness: Floats) -> None:
        self.triangles, self._flat, self._thickness = shape.triangles, shape.reference, thickness
        self._border = border_edges(shape.triangles)
        self._fold = CREASED_FOLD if len(shape.creases) else FOLD
        halves = np.flatnonzero(np.isin(edge_keys(sides(self.triangles)), edge_keys(shape.creases)))
        others = twins(self.triangles)[halves]
        self._hinges = np.array([halves, others])[:, others >= 0] // 3
        # Each vertex of a lip is drawn back toward the middles of its triangles.
        cells, corner = np.nonzero(np.isin(shape.triangles, shape.cuts))
        self._lips, self._cells = shape.triangles[cells, corner], cells
        away = self._flat[shape.triangles[cells]].mean(axis=1) - self._flat[self._lips]
        shares = np.minimum(thickness[cells] / np.linalg.norm(away, axis=1) / 2, 0.5)
        self._shares = (shares / np.bincount(self._lips)[self._lips])[:, None]

    def overlaps(self, points: Floats, share: float = CLOSE) -> bool:
        """Whether it crosses itself, or two parts are closer than this share of a thickness."""
        if not np.isfinite(points).all():
            return False
        # However short its flap is, and however few triangles that has.
        this, that = unit(face_normals(points, self.triangles))[self._hinges]
        if (np.vecdot(this, that) < -np.cos(2 * share / CREASED_FOLD)).any():
            return True
        points = self._drawn_back(points)
        normals = unit(areas := face_normals(points, self.triangles))
        if self._casts_one_shadow(points, normals, unit(areas.sum(axis=0))):
            return False
        corners, reach = points[self.triangles], share * self._thickness
        for i, j in near_pairs(self.triangles, corners, normals, reach / 2):
            if cross(corners, normals, i, j, TOUCH * size(self._flat)):
                return True
            counts = ~self._are_one_fold(normals, i, j)
            i, j = np.r_[i[counts], j[counts]], np.r_[j[counts], i[counts]]
            if _lie_on(corners[i], corners[j], normals[j], np.minimum(reach[i], reach[j])):
                return True
        return False

    def _drawn_back(self, points: Floats) -> Floats:
        moves = points[self.triangles[self._cells]].mean(axis=1) - points[self._lips]
        points = points.copy()
        np.add.at(points, self._lips, self._shares * moves)
        return points

    def _casts_one_shadow(self, points: Floats, normals: Floats, axis: Floats) -> bool:
        """Seen along the axis, no part hides another if all face us and the outline is simple."""
        if (normals @ axis).min() < STEEPEST:
            return False
        outline = points[self._border] @ np.linalg.svd(axis[None]).Vh[1:].T
        return bool(shapely.is_simple(shapely.multilinestrings(outline)))

    def _are_one_fold(self, normals: Floats, i: Ints, j: Ints) -> Bools:
        middles, radii = self._extents
        apart = np.linalg.norm(middles[i] - middles[j], axis=1)
        return (np.vecdot(normals[i], normals[j]) < 0) & (apart < radii[i] + radii[j])

    @cached_property
    def _extents(self) -> tuple[Floats, Floats]:
        corners = self._flat[self.triangles]
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        return corners.mean(axis=1), longest + self._fold * self._thickness / 2


def _lie_on(these: Floats, those: Floats, normals: Floats, reach: Floats) -> bool:
    """Whether a corner or the middle of any triangle lies over its partner, and within reach."""
    offsets = np.concatenate([these, these.mean(axis=1, keepdims=True)], axis=1) - those[:, :1]
    pair, point = np.nonzero(np.abs(np.vecdot(offsets, normals[:, None])) < reach[:, None])
    rays = those[pair] - those[pair, :1] - offsets[pair, point, None]
    turns = np.vecdot(np.cross(rays, np.roll(rays, -1, axis=1)), normals[pair, None])
    return bool((turns > 0).all(axis=1).any())
