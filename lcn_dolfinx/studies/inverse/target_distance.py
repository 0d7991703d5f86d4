"""A surface in space, and how far another one is from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import igl
import numpy as np
from scipy import sparse
from scipy.spatial.transform import Rotation

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.geometry.spatial import areas
from lcn_dolfinx.geometry.surface import face_normals, unit
from lcn_dolfinx.geometry.triangulation import border_edges


class Nearest(NamedTuple):
    """The distance to the nearest point, the direction from there, and its triangle."""

    distance: Floats
    direction: Floats
    cell: Ints
    point: Floats


@dataclass(frozen=True)
class Surface:
    points: Floats
    triangles: Ints

    def __reduce__(self) -> tuple[type, tuple[Floats, Ints]]:
        """Without what is cached, since the tree cannot be pickled."""
        return Surface, (self.points, self.triangles)

    @cached_property
    def areas(self) -> Floats:
        return areas(self.points, self.triangles)

    @cached_property
    def shares(self) -> Floats:
        """Of the area, for each vertex."""
        sums = np.bincount(self.triangles.ravel(), self.areas.repeat(3), len(self.points))
        return sums / sums.sum()

    @cached_property
    def border(self) -> Ints:
        return border_edges(self.triangles)

    @cached_property
    def _tree(self) -> tuple[igl.AABB, Floats, Ints]:
        arrays = np.ascontiguousarray(self.points), np.ascontiguousarray(self.triangles, np.int64)
        tree = igl.AABB()
        tree.init(*arrays)
        return tree, *arrays

    def nearest(self, points: Floats) -> Nearest:
        tree, *arrays = self._tree
        squares, cells, feet = tree.squared_distance(*arrays, np.ascontiguousarray(points))
        normals = face_normals(self.points, self.triangles[cells])
        on_it = squares < 1e-20 * self.areas.sum()
        direction = unit(np.where(on_it[:, None], normals, points - feet))
        return Nearest(np.sqrt(squares), direction, cells, feet)

    def interpolation(self, found: Nearest) -> sparse.csr_array:
        """The matrix that takes values at the vertices to these points of the surface."""
        corners = self.triangles[found.cell]
        weights = igl.barycentric_coordinates(found.point, *self.points[corners.T])
        rows = np.arange(len(corners)).repeat(3)
        shape = len(corners), len(self.points)
        return sparse.csr_array((weights.ravel(), (rows, corners.ravel())), shape=shape)


@dataclass(frozen=True)
class Pose:
    """A rigid motion, or one with a reflection."""

    turn: Floats
    shift: Floats

    def __call__(self, points: Floats) -> Floats:
        return points @ self.turn + self.shift

    def back(self, points: Floats) -> Floats:
        return (points - self.shift) @ self.turn.T

    def then(self, motion: Floats) -> "Pose":
        """Followed by a translation and a rotation vector."""
        turn = Rotation.from_rotvec(motion[3:]).as_matrix().T
        return Pose(self.turn @ turn, self.shift @ turn + motion[:3])

    @classmethod
    def between(cls, points: Floats, goal: Floats, mirror: bool = False) -> "Pose":
        """The one that brings rows nearest to rows, after a reflection if `mirror`."""
        flip, centres = np.diag([1, 1, -1 if mirror else 1]), (points.mean(0), goal.mean(0))
        best = Rotation.align_vectors(goal - centres[1], (points - centres[0]) @ flip)[0]
        turn = flip @ best.as_matrix().T
        return cls(turn, centres[1] - centres[0] @ turn)
