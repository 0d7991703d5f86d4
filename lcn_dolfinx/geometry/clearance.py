"""Whether a sheet of some thickness keeps clear of itself."""

from functools import cached_property

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.geometry.crossing import TOUCH, cross, near_pairs
from lcn_dolfinx.geometry.plane import size
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import face_normals, unit
from lcn_dolfinx.geometry.triangulation import border_edges, edge_keys, sides, twins

CLOSE = 0.95
"""The share of the thickness below which two parts overlap. Self-contact keeps them further."""
STEEPEST = 0.1
"""The cosine of the steepest slope at which a sheet's shadow can still show it to be clear."""
FOLD, CREASED_FOLD = 4, 20
"""In thicknesses through the material: how far the two sides of a sharp fold may be too close."""


class Clearance:
    """For the shapes on one mesh, with a `thickness` for each triangle.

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
