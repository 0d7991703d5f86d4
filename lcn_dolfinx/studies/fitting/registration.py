"""Lays a cloud of points on a surface, from anywhere in space."""

from dataclasses import dataclass

import igl
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.geometry.surface import face_normals, unit

CAUCHY = 2.385
"""In standard deviations, the distance at which a point counts half."""
ANCHORS, TURNS, SCOUTS, SAMPLES = 32, 8, 100, 4000
"""The places and turns that the cloud starts from, its points that try them, and the surface's."""
ROUGH_STEPS, FINE_STEPS, FINALISTS = 12, 30, 6
LEAST_DAMPING, SETBACK = 1e-6, 1.05
"""A step may raise the loss by the second, since points pass from one facet to the next."""


@dataclass(frozen=True)
class Pose:
    """Takes the cloud to the surface. The matrix may mirror."""

    matrix: Floats
    shift: Floats

    def __call__(self, points: Floats) -> Floats:
        return points @ self.matrix.T + self.shift


class Surface:
    def __init__(self, points: Floats, triangles: Ints) -> None:
        self.points, self.triangles = np.ascontiguousarray(points), triangles.astype(np.int64)
        self.normals, self.size = (
            face_normals(points, triangles),
            float(np.ptp(points, axis=0).max()),
        )
        self._tree = igl.AABB()
        self._tree.init(self.points, self.triangles)

    def nearest(self, points: Floats) -> tuple[Ints, Floats]:
        """The triangle and the point of it, for each."""
        return self._tree.squared_distance(self.points, self.triangles, points)[1:]

    def distances(self, points: Floats) -> tuple[Floats, Floats]:
        """Positive above the surface, with the direction in which each grows."""
        cells, feet = self.nearest(points)
        normals = unit(self.normals[cells])
        ways = unit(points - feet + 1e-12 * self.size * normals)
        ways *= np.where(np.vecdot(ways, normals) < 0, -1, 1)[:, None]
        return np.vecdot(points - feet, ways), ways


def spread(distances: Floats) -> float:
    """The standard deviation, if under half of them are outliers."""
    return 1.4826 * float(np.median(np.abs(distances)))


def motions(points: Floats, ways: Floats) -> Floats:
    """How each distance changes with turns about the centre of the points, and with shifts."""
    arms = points - np.median(points, axis=-2, keepdims=True)
    return np.concatenate([np.cross(arms, ways), ways], axis=-1)


def refined(surface: Surface, cloud: Floats, pose: Pose, noise: float | None = None) -> Pose:
    """The nearest pose that fits best. Without a `noise`, that is read off as it goes."""
    (distances, ways), damping = surface.distances(pose(cloud)), LEAST_DAMPING
    for _ in range(FINE_STEPS):
        scale = CAUCHY * max(noise or spread(distances), 1e-9 * surface.size)
        matrix, shift, gain = _step(pose(cloud), distances, ways, scale, surface.size, damping)
        trial = Pose(matrix @ pose.matrix, matrix @ pose.shift + shift)
        found = surface.distances(trial(cloud))
        # A long slide along a narrow strip can throw the cloud off it altogether.
        before, after = (np.log1p((d / scale) ** 2).sum() for d in (distances, found[0]))
        if after <= SETBACK * before:
            pose, (distances, ways), damping = trial, found, max(damping / 10, LEAST_DAMPING)
        else:
            damping *= 30
        if gain < 1e-3 * scale:
            break
    return pose


def rough_poses(surface: Surface, cloud: Floats, mirrors: bool) -> list[Pose]:
    """The few best of many starts, each with the cloud's middle on another place of the surface."""
    samples, normals = _sampled(surface)
    tree, areas = KDTree(samples), np.linalg.norm(surface.normals, axis=1).sum() / 2
    spacing, (scouts, middle, axes) = (areas / SAMPLES) ** 0.5, _scouts(cloud)
    anchors = [0]
    while len(anchors) < ANCHORS:
        anchors.append(int(KDTree(samples[anchors]).query(samples)[0].argmax()))
    up = np.concatenate([normals[anchors], -normals[anchors]])
    first = unit(np.cross(up, [0.3, 0.5, 0.8]))
    turns = Rotation.from_rotvec(
        np.outer(np.arange(TURNS) * 2 * np.pi / TURNS, [0, 0, 1])
    ).as_matrix()
    frames = np.stack([first, np.cross(up, first), up], axis=2)[:, None] @ turns
    poses: list[Pose] = []
    for hand in (1, -1)[: 1 + mirrors]:
        matrices = (frames * [hand, 1, 1] @ axes.T).reshape(-1, 3, 3)
        shifts = np.tile(samples[anchors], (2, 1)).repeat(TURNS, axis=0) - matrices @ middle
        for k in range(ROUGH_STEPS):
            points = scouts @ matrices.mT + shifts[:, None]
            gaps, near = tree.query(points, eps=0.5)
            # Near the surface its plane tells more than its nearest sample.
            ways = np.where(
                (gaps < 2 * spacing)[..., None], normals[near], unit(points - samples[near])
            )
            distances = np.vecdot(points - samples[near], ways)
            scale = 3 * np.median(np.abs(distances), axis=1, keepdims=True) + 1e-3 * spacing
            turn, shift, _ = _step(points, distances, ways, scale, surface.size, 1e-3)
            matrices, shifts = turn @ matrices, (turn @ shifts[..., None])[..., 0] + shift
            if k in (3, ROUGH_STEPS - 1):
                misses = np.sort(np.abs(distances), axis=1)[:, : int(0.8 * len(scouts))].mean(
                    axis=1
                )
                best = np.argsort(misses)[: len(misses) // 4 if k == 3 else FINALISTS]
                matrices, shifts = matrices[best], shifts[best]
        poses += map(Pose, matrices, shifts)
    return poses


def _step(
    points: Floats,
    distances: Floats,
    ways: Floats,
    scale: Floats | float,
    size: float,
    damping: float,
) -> tuple[Floats, Floats, float]:
    """Of Gauss and Newton, for one cloud or a stack: its matrix, its shift, and its length."""
    roots, units = (1 + (distances / scale) ** 2) ** -0.5, np.array([size] * 3 + [1] * 3)
    rows = roots[..., None] * motions(points, ways) / units
    # A cone or a cylinder can slide in itself.
    normal = rows.mT @ rows + damping * np.eye(6) * np.vecdot(roots, roots)[..., None, None]
    step = -np.linalg.solve(normal, rows.mT @ (roots * distances)[..., None])
    gain, step = float(np.square(rows @ step).mean() ** 0.5), step[..., 0] / units
    matrix, centre = Rotation.from_rotvec(step[..., :3]).as_matrix(), np.median(points, axis=-2)
    return matrix, centre - (matrix @ centre[..., None])[..., 0] + step[..., 3:], gain


def _sampled(surface: Surface) -> tuple[Floats, Floats]:
    random, areas = np.random.default_rng(0), np.linalg.norm(surface.normals, axis=1)
    cells = np.searchsorted(areas.cumsum(), (np.arange(SAMPLES) + 0.5) / SAMPLES * areas.sum())
    weights = random.dirichlet([1, 1, 1], SAMPLES)[:, None]
    return (weights @ surface.points[surface.triangles[cells]])[:, 0], unit(surface.normals[cells])


def _scouts(cloud: Floats) -> tuple[Floats, Floats, Floats]:
    """Some points that are not isolated, the middle one, and its axes with the normal last."""
    some = cloud[:SAMPLES]
    room = KDTree(some).query(some, 8)[0][:, -1]
    some = some[room <= 2.5 * np.median(room)]
    middle = some[np.linalg.norm(some - np.median(some, axis=0), axis=1).argmin()]
    patch = some[np.linalg.norm(some - middle, axis=1).argsort()[: max(len(some) // 25, 8)]]
    axes = np.linalg.eigh(np.cov(patch.T))[1][:, ::-1]
    return some[:SCOUTS], middle, axes * [np.linalg.det(axes), 1, 1]
