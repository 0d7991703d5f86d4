"""Lays a cloud of points on a surface, from anywhere in space."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.registration import Pose, Surface, aligned
from lcn_dolfinx.geometry.surface import unit

CAUCHY = 2.385
"""The distance at which a point counts half, in standard deviations."""
ANCHORS, TURNS, SCOUTS, SAMPLES = 32, 8, 100, 4000
"""The places and turns that the cloud starts from, its points that try them, and the surface's."""
ROUGH_STEPS, FINALISTS = 12, 6
NOISE_ROUNDS = 5
"""The most times that the noise is read off anew while a pose is refined."""


@dataclass(frozen=True)
class Overlay:
    """A cloud on a surface, as a `Match` with Cauchy's loss, in which an outlier counts little."""

    surface: Surface
    cloud: Floats
    pose: Pose
    noise: float

    @cached_property
    def points(self) -> Floats:
        return self.pose(self.cloud)

    @cached_property
    def _distances(self) -> tuple[Floats, Floats]:
        return self.surface.distances(self.points)

    @cached_property
    def _ratios(self) -> Floats:
        return self._distances[0] / (CAUCHY * self.noise)

    @property
    def value(self) -> float:
        return float((CAUCHY * self.noise) ** 2 * np.log1p(self._ratios**2).sum())

    @property
    def terms(self) -> Floats:
        return self._distances[0] / np.hypot(1, self._ratios)

    @cached_property
    def rigid(self) -> Floats:
        slopes = motions(self.points, self._distances[1], self.surface.size)
        return slopes / np.hypot(1, self._ratios)[:, None]

    def moved(self, motion: Floats) -> "Overlay":
        turn, shift = _rigid(self.points, motion, self.surface.size)
        return replace(self, pose=Pose(self.pose.turn @ turn.T, turn @ self.pose.shift + shift))


def spread(distances: Floats) -> float:
    """The standard deviation, if under half of them are outliers."""
    return 1.4826 * float(np.median(np.abs(distances)))


def motions(points: Floats, ways: Floats, size: float) -> Floats:
    """How each distance changes with shifts, and with turns about the centre of the points."""
    arms = points - np.median(points, axis=-2, keepdims=True)
    return np.concatenate([ways, np.cross(arms, ways) / size], axis=-1)


def refined(surface: Surface, cloud: Floats, pose: Pose, noise: float | None = None) -> Pose:
    """The nearest pose that fits best. Without a `noise`, that is read off as it goes."""
    before = np.inf
    for _ in range(NOISE_ROUNDS):
        level = max(noise or spread(surface.distances(pose(cloud))[0]), 1e-9 * surface.size)
        if level > 0.9 * before:
            break
        pose, before = aligned(Overlay(surface, cloud, pose, level), tol=1e-6).pose, level
    return pose


def rough_poses(surface: Surface, cloud: Floats, mirrors: bool) -> list[Pose]:
    """The few best of many starts, each with the cloud's middle on another place of the surface."""
    samples, normals = _sampled(surface)
    tree, areas = KDTree(samples), surface.areas.sum()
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
            motion = _steps(points, distances, ways, scale, surface.size)
            turn, shift = _rigid(points, motion, surface.size)
            matrices, shifts = turn @ matrices, (turn @ shifts[..., None])[..., 0] + shift
            if k in (3, ROUGH_STEPS - 1):
                misses = np.sort(np.abs(distances), axis=1)[:, : int(0.8 * len(scouts))].mean(
                    axis=1
                )
                best = np.argsort(misses)[: len(misses) // 4 if k == 3 else FINALISTS]
                matrices, shifts = matrices[best], shifts[best]
        poses += map(Pose, matrices.mT, shifts)
    return poses


def _steps(points: Floats, distances: Floats, ways: Floats, scale: Floats, size: float) -> Floats:
    """One damped motion toward the surface for each cloud of a stack."""
    roots = 1 / np.hypot(1, distances / scale)
    rows = roots[..., None] * motions(points, ways, size)
    normal = rows.mT @ rows + 1e-3 * np.eye(6) * np.vecdot(roots, roots)[..., None, None]
    return -np.linalg.solve(normal, rows.mT @ (roots * distances)[..., None])[..., 0]


def _rigid(points: Floats, motion: Floats, size: float) -> tuple[Floats, Floats]:
    """The matrix and the shift of one of `motions`, for one cloud or a stack."""
    matrix, centre = Rotation.from_rotvec(motion[..., 3:] / size).as_matrix(), np.median(points, -2)
    return matrix, centre - (matrix @ centre[..., None])[..., 0] + motion[..., :3]


def _sampled(surface: Surface) -> tuple[Floats, Floats]:
    random, areas = np.random.default_rng(0), surface.areas
    cells = np.searchsorted(areas.cumsum(), (np.arange(SAMPLES) + 0.5) / SAMPLES * areas.sum())
    weights = random.dirichlet([1, 1, 1], SAMPLES)[:, None]
    return (weights @ surface.points[surface.triangles[cells]])[:, 0], surface.normals[cells]


def _scouts(cloud: Floats) -> tuple[Floats, Floats, Floats]:
    """Some points that are not isolated, the middle one, and its axes with the normal last."""
    some = cloud[:SAMPLES]
    room = KDTree(some).query(some, 8)[0][:, -1]
    some = some[room <= 2.5 * np.median(room)]
    middle = some[np.linalg.norm(some - np.median(some, axis=0), axis=1).argmin()]
    patch = some[np.linalg.norm(some - middle, axis=1).argsort()[: max(len(some) // 25, 8)]]
    axes = np.linalg.eigh(np.cov(patch.T))[1][:, ::-1]
    return some[:SCOUTS], middle, axes * [np.linalg.det(axes), 1, 1]
