"""A 3D scan, laid on a face of the computed sheet."""

from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.case import schema
from lcn_dolfinx.geometry.registration import Pose, Surface
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import face_normals, gradients, unit, vertex_sums
from lcn_dolfinx.geometry.triangulation import border_edges
from lcn_dolfinx.io.surfaces.scan import read_scan
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.studies.fitting.scan_poses import (
    CAUCHY,
    motions,
    refined,
    rough_poses,
    spread,
)

POINTS, TRIED, PATCHES = 10_000, 500, 24
"""The points of a scan that are fitted, those that choose its pose, and its patches. More points
would only average out a noise that is far below the error of the model. Errors are taken as
independent between patches."""
MIRRORED, TWO_FACED = 0.8, 0.5
"""The shares of the misfit with which a mirror image and both faces must win. Two faces always fit
noise better than one."""
OUTLIER = 5
"""The distance of an outlier, in standard deviations."""
PLACING = {"scale", "extent", "rows", "labels", "sheet", "step"}


class Faces(NamedTuple):
    """A shape, with the vertices of its bottom and its top face."""

    shape: Shape
    bottom: Floats
    top: Floats

    @classmethod
    def of(cls, shape: Shape, material: Sample) -> "Faces":
        if material.sections is None:
            return cls(shape, shape.points, shape.points)
        levels, F = material.through_thickness, gradients(shape)
        total = levels.thickness.sum(axis=1)
        middle = np.vecdot(levels.thickness, levels.height) / total
        # The material keeps its volume, but for its swelling.
        thinning = material.section.swell**2 / np.sqrt(np.linalg.det(F @ F.mT))
        heights = (middle + np.outer([-0.5, 0.5], total)) * thinning
        values = np.c_[face_normals(shape.points, shape.triangles), *heights, np.ones(len(total))]
        sums = vertex_sums(shape, values[:, None].repeat(3, axis=1))
        return cls(
            shape, *(shape.points + unit(sums[:, :3]) * sums[:, [k]] / sums[:, 5:] for k in (3, 4))
        )

    def surface(self, face: str) -> Surface:
        triangles = self.shape.triangles
        if face != "both":
            return Surface(getattr(self, face), triangles)
        (a, b), count = border_edges(triangles).T, len(self.top)
        rim = np.r_[np.c_[b, a, a + count], np.c_[b, a + count, b + count]]
        closed = np.r_[triangles, count + triangles[:, ::-1], rim]
        return Surface(np.r_[self.top, self.bottom], closed)


class Scan:
    """One ``[[fit.data]]`` with a scan.

    Attributes:
        face, pose, noise: Of the last `place`.
        patches: The number of each point's patch.
    """

    def __init__(self, table: schema.Data, mirrors: bool) -> None:
        """A sheet `mirrors` if it could as well have buckled the other way."""
        assert table.scan
        points, self._scale, notes = read_scan(
            table.scan,
            POINTS,
            **table.model_dump(include=PLACING, exclude_unset=True),
            units=table.units,
        )
        self.notes = [f"{table.scan.name}: {note}" for note in notes]
        self.table, self._mirrors, self._centre = table, mirrors, np.median(points, axis=0)
        self.points, self.face, self.noise = points - self._centre, str(table.face), 0.0
        self.pose: Pose | None = None
        seeds = self.points[:PATCHES]
        self.patches: Ints = np.linalg.norm(self.points[:, None] - seeds, axis=2).argmin(axis=1)

    def place(self, faces: Faces) -> None:
        """Search all poses and faces anew, and read the noise off the best."""
        names: list[str] = [self.table.face] if self.table.face else ["top", "bottom", "both"]
        names = names if (faces.top != faces.bottom).any() else ["top"]
        surfaces, some = {name: faces.surface(name) for name in names}, self.points[:TRIED]
        middle = Surface(faces.shape.points, faces.shape.triangles)
        poses = rough_poses(middle, self.points, self._mirrors) + ([self.pose] if self.pose else [])
        tries = []
        for name, surface in surfaces.items():
            for pose in (refined(surface, some, pose) for pose in poses):
                misses = np.sort(np.abs(surface.distances(pose(some))[0]))[: int(0.8 * len(some))]
                handicap = MIRRORED ** (np.linalg.det(pose.turn) < 0) * TWO_FACED ** (
                    name == "both"
                )
                tries.append((misses.mean() / handicap, name, pose))
        _, self.face, pose = min(tries, key=lambda item: item[0])
        self.pose = refined(surface := surfaces[self.face], self.points, pose)
        self.noise = max(spread(surface.distances(self.pose(self.points))[0]), 1e-6 * surface.size)

    def residuals(self, faces: Faces, nudged: list[Faces]) -> tuple[Floats, Floats]:
        """The residuals in the best pose, and their change with each other shape as it follows.

        Their squares sum to Cauchy's loss, in which an outlier counts little.
        """
        assert self.pose
        surface, scale = faces.surface(self.face), CAUCHY * self.noise
        distances, ways = surface.distances(
            points := refined(surface, self.points, self.pose, self.noise)(self.points)
        )
        ratios = distances / scale
        residuals = np.sign(ratios) * np.sqrt(np.log1p(ratios**2))
        slopes = np.divide(ratios, residuals, out=np.ones_like(ratios), where=residuals != 0) / (
            1 + ratios**2
        )
        changes = np.zeros((len(points), len(nudged)))
        for k, other in enumerate(nudged):
            after = other.surface(self.face).distances(points)[0]
            # Beyond the rim, a point changes sides without moving.
            flips = np.abs(after + distances) < np.abs(after - distances) / 100
            changes[:, k] = np.where(flips, -after, after) - distances
        changes, free = (
            slopes[:, None] * changes,
            slopes[:, None] * motions(points, ways, surface.size),
        )
        changes -= free @ np.linalg.lstsq(free, changes, rcond=1e-3)[0]
        return CAUCHY * residuals, changes / self.noise

    def mapped(self, faces: Faces) -> tuple[Floats, Floats]:
        """The place of each point on the flat sheet, and its distance from the face."""
        assert self.pose
        surface, shape = faces.surface(self.face), faces.shape
        self.pose = refined(surface, self.points, self.pose, self.noise)
        points = self.pose(self.points)
        # With both faces, each point of the flat sheet is there twice.
        flat = np.resize(shape.reference, (len(surface.points), 2))
        return surface.interpolation(surface.nearest(points)) @ flat, surface.distances(points)[0]

    @property
    def matrix(self) -> Floats:
        """4 × 4, from the scan's own coordinates to those of the result."""
        assert self.pose
        shift = self.pose(-self._centre)
        return np.r_[np.c_[self._scale * self.pose.turn.T, shift], [[0, 0, 0, 1]]]
