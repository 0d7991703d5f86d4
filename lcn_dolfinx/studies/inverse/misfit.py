"""The distance between a shape and the target, both ways, after the best rigid motion."""

from dataclasses import dataclass, replace
from functools import cached_property

import igl
import numpy as np
from scipy import sparse

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.registration import Nearest, Pose, Surface, aligned
from lcn_dolfinx.geometry.surface import unit
from lcn_dolfinx.studies.inverse.target import Target


@dataclass(frozen=True)
class Misfit:
    """A sum of squares: the mean square distance, plus `rim` times that between the borders.

    Attributes:
        pose: Takes the shape onto the target.
    """

    shape: Surface
    target: Target
    pose: Pose
    rim: float = 0.0

    @cached_property
    def out(self) -> Nearest:
        """The distances from the shape's vertices to the target."""
        return self.target.surface.nearest(self.pose(self.shape.points))

    @cached_property
    def back(self) -> Nearest:
        """The distances from the target's samples to the shape."""
        return self.shape.nearest(self.pose.back(self.target.mesh.points))

    @property
    def rms(self) -> float:
        """The RMS distance over the diagonal of the target's bounding box, like `largest`."""
        both = self.shape.shares @ self.out.distance**2
        both += self.target.mesh.shares @ self.back.distance**2
        return float(np.sqrt(both / 2)) / self.target.diagonal

    @property
    def largest(self) -> float:
        return float(max(self.out.distance.max(), self.back.distance.max())) / self.target.diagonal

    @property
    def value(self) -> float:
        return float(self.terms @ self.terms)

    @property
    def terms(self) -> Floats:
        return self.linearized[0]

    @cached_property
    def linearized(self) -> tuple[Floats, sparse.csr_array]:
        """The terms, and their derivatives by the shape's coordinates."""
        shape, out, back, turn = self.shape, self.out, self.back, self.pose.turn
        own = sparse.eye_array(len(shape.points), format="csr")
        parts = [
            (shape.shares / 2, out.distance, out.direction @ turn.T, own),
            (
                self.target.mesh.shares / 2,
                back.distance,
                -back.direction,
                shape.interpolation(back),
            ),
        ]
        if self.rim:
            rim, surface = shape.border[:, 0], self.target.surface
            points = self.pose(shape.points[rim])
            squares, _, feet = igl.point_mesh_squared_distance(
                points, surface.points, surface.border
            )
            shares = np.full(len(rim), self.rim / len(rim))
            parts.append((shares, np.sqrt(squares), unit(points - feet) @ turn.T, own[rim]))
        terms = np.concatenate([np.sqrt(shares) * gaps for shares, gaps, _, _ in parts])
        slopes = np.vstack([np.sqrt(shares)[:, None] * ways for shares, _, ways, _ in parts])
        at = sparse.vstack([part[3] for part in parts]).tocoo()
        places = at.row.repeat(3), (3 * at.col[:, None] + np.arange(3)).ravel()
        values = (at.data[:, None] * slopes[at.row]).ravel()
        return terms, sparse.csr_array((values, places), shape=(len(terms), shape.points.size))

    @cached_property
    def rigid(self) -> Floats:
        """The derivatives of the terms by the six motions of `Pose.then`."""
        moved, axes = self.pose(self.shape.points), np.eye(3)
        motions = [0 * moved + axis for axis in axes] + [np.cross(axis, moved) for axis in axes]
        return self.linearized[1] @ (np.array(motions) @ self.pose.turn.T).reshape(6, -1).T

    def moved(self, motion: Floats) -> "Misfit":
        return replace(self, pose=self.pose.then(motion))


def best_misfit(shape: Surface, target: Target, guide: Floats, mirror: bool, hope: float) -> Misfit:
    """The misfit in the best pose.

    `guide` has the vertices as planned. Above the error `hope`, more poses are tried.

    A round shape can come out turned against its material, or upside down.
    """
    poses = [Pose.between(shape.points, guide, flipped) for flipped in sorted({False, mirror})]
    found = min((aligned(Misfit(shape, target, pose), 6) for pose in poses), key=lambda m: m.value)
    if found.rms > hope:
        axes = np.linalg.eigh(np.cov(target.mesh.points.T))[1].T
        overs = [np.r_[0, 0, 0, angle * axes[2]] for angle in (0, np.pi)]
        turns = [np.r_[0, 0, 0, angle * axes[0]] for angle in np.arange(12) * np.pi / 6]
        starts = [found.pose.then(over).then(turn) for over in overs for turn in turns]
        nearest = sorted((Misfit(shape, target, pose) for pose in starts), key=lambda m: m.rms)[:4]
        found = min((aligned(misfit, 6) for misfit in nearest), key=lambda m: m.value)
    return aligned(found, tol=1e-6)
