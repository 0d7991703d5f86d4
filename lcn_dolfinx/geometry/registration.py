"""The nearest points of a surface in space, and the rigid motion that lays points on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, Self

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
        """Pickle it without what is cached, since the tree cannot be pickled."""
        return Surface, (self.points, self.triangles)

    @cached_property
    def areas(self) -> Floats:
        return areas(self.points, self.triangles)

    @cached_property
    def size(self) -> float:
        return float(np.ptp(self.points, axis=0).max())

    @cached_property
    def normals(self) -> Floats:
        return unit(face_normals(self.points, self.triangles))

    @cached_property
    def shares(self) -> Floats:
        """Each vertex's share of the area."""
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
        on_it = squares < 1e-20 * self.areas.sum()
        direction = unit(np.where(on_it[:, None], self.normals[cells], points - feet))
        return Nearest(np.sqrt(squares), direction, cells, feet)

    def distances(self, points: Floats) -> tuple[Floats, Floats]:
        """Signed distances, positive above the surface, and the direction in which each grows."""
        found = self.nearest(points)
        sides = np.where(np.vecdot(found.direction, self.normals[found.cell]) < 0, -1, 1)
        return sides * found.distance, sides[:, None] * found.direction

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
        """This pose, followed by a translation and a rotation vector."""
        turn = Rotation.from_rotvec(motion[3:]).as_matrix().T
        return Pose(self.turn @ turn, self.shift @ turn + motion[:3])

    @classmethod
    def between(cls, points: Floats, goal: Floats, mirror: bool = False) -> "Pose":
        """The pose that brings rows nearest to rows, after a reflection if `mirror`."""
        flip, centres = np.diag([1, 1, -1 if mirror else 1]), (points.mean(0), goal.mean(0))
        best = Rotation.align_vectors(goal - centres[1], (points - centres[0]) @ flip)[0]
        turn = flip @ best.as_matrix().T
        return cls(turn, centres[1] - centres[0] @ turn)


class Match(Protocol):
    """The misfit of points on a surface, with `terms` whose squares model its `value`."""

    @property
    def value(self) -> float: ...

    @property
    def terms(self) -> Floats: ...

    @property
    def rigid(self) -> Floats:
        """The derivatives of the terms by the six motions of `moved`."""

    def moved(self, motion: Floats) -> Self: ...


def aligned[T: Match](match: T, steps: int = 30, tol: float = 1e-4) -> T:
    """The match in the nearest pose that is best, by Gauss and Newton's method."""
    for _ in range(steps):
        # A cone or a cylinder can slide in itself.
        motion = -np.linalg.lstsq(match.rigid, match.terms, rcond=1e-3)[0]
        if np.square(match.rigid @ motion).sum() < tol * match.value:
            break
        trials = (match.moved(share * motion) for share in (1, 0.3, 0.1))
        if (better := next((t for t in trials if t.value < match.value), None)) is None:
            break
        match = better
    return match
