"""Points, polylines and polygons of the flat sheet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError

TOLERANCE = 1e-4
"""Points closer than this share of the sheet's size are one point."""
CURVE_SAMPLES = 1024
"""Segments of a curve as it is drawn. The mesher samples it again at the mesh size."""


@dataclass(frozen=True)
class Frame:
    """Coordinates in which the sheet has size 1, so that its mesh is the same in any unit."""

    origin: Floats
    scale: float

    @classmethod
    def around(cls, points: Floats) -> "Frame":
        return cls(points.min(axis=0), size(points))

    def enter(self, points: Floats) -> Floats:
        return np.round((points - self.origin) / self.scale, 9) + 0.0

    def enter_all(self, lines: Sequence[Floats]) -> list[Floats]:
        points = self.enter(np.vstack([np.empty((0, 2)), *lines]))
        return np.split(points, np.cumsum([len(line) for line in lines], dtype=int))[:-1]

    def length(self, length: float) -> float:
        return float(f"{length / self.scale:.9g}")

    def leave(self, points: Floats) -> Floats:
        return self.origin + self.scale * points


@dataclass(frozen=True)
class Line:
    """A polyline, or a group of a mesh file."""

    key: str
    points: Floats | None = None
    group: str | None = None


@dataclass(frozen=True)
class Crease(Line):
    """A line that folds: with `c_r` in a membrane, as a sprung hinge in a plate.

    `fold` is a drawing's "M", "V" or "U", for mountain, valley or unassigned.
    """

    c_r: float = 0.0
    stiffness: float = 0.0
    rest_angle: float = 0.0
    fold: str = "U"


def polygon(points: Floats) -> shapely.Polygon:
    """A polygon that encloses an area and does not cross itself."""
    shape = shapely.Polygon(points)
    if shape.convex_hull.area == 0:
        raise InputError("the polygon has no area")
    if not shape.is_valid:
        place = shapely.is_valid_reason(shape).partition("[")[2].rstrip("]").replace(" ", ", ")
        raise InputError(f"the polygon crosses or touches itself at ({place})")
    return shape


def circle(center: Floats, radius: float) -> Floats:
    """A closed polyline."""
    angles = np.arange(CURVE_SAMPLES + 1) % CURVE_SAMPLES * (2 * np.pi / CURVE_SAMPLES)
    return center + radius * np.c_[np.cos(angles), np.sin(angles)]


def rings(shape: shapely.Geometry) -> list[Floats]:
    """The closed polylines around a shape and its holes."""
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shape))]


def linestrings(lines: Sequence[Floats]) -> np.ndarray:
    """Polylines as an array of geometries, made in one call."""
    if not len(lines):
        return np.empty(0, dtype=object)
    owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    return shapely.linestrings(np.concatenate(lines), indices=owner)


def polylines(geometries: np.ndarray) -> list[Floats]:
    """The coordinates of each geometry."""
    ends = shapely.get_num_coordinates(geometries).cumsum()
    return np.split(shapely.get_coordinates(geometries), ends)[:-1]


def segments_of(lines: Sequence[Floats]) -> Floats:
    """The two ends of each segment of these polylines, shape (n, 2, 2)."""
    pairs = (np.stack([line[:-1], line[1:]], axis=1) for line in lines)
    return np.concatenate([np.empty((0, 2, 2)), *pairs])


def total_length(lines: Sequence[Floats]) -> float:
    return sum(np.hypot(*np.diff(line, axis=0).T).sum() for line in lines)


def containing(shapes: Sequence[shapely.Polygon], points: Floats) -> list[list[int]]:
    """The positions of the shapes that have each point inside, in rising order."""
    tree = shapely.STRtree(shapes)
    point, shape = tree.query(shapely.points(points))
    shapely.prepare(tree.geometries)
    inside = shapely.contains_xy(tree.geometries[shape], *points[point].T)
    return grouped(point[inside], shape[inside], len(points))


def grouped(owners: Ints, members: Ints, count: int) -> list[list[int]]:
    """The members of each of `count` owners, in rising order."""
    groups: list[list[int]] = [[] for _ in range(count)]
    for member, owner in sorted(zip(members.tolist(), owners.tolist(), strict=True)):
        groups[owner].append(member)
    return groups


def size(points: Floats) -> float:
    """The longer side of the bounding box."""
    return float(np.ptp(points, axis=0).max())


def spot(point: Floats) -> str:
    """A point as messages print it."""
    x, y = (0 if abs(part) < 1e-7 * max(map(abs, point[:2])) else part for part in point[:2])
    return f"({x:.6g}, {y:.6g})"


def in_space(flat: Floats) -> Floats:
    """Points or vectors of the plane, with z = 0 added."""
    return np.concatenate([flat, np.zeros((len(flat), 1), flat.dtype)], axis=1)


def blurred_ring(points: np.ndarray, width: float) -> np.ndarray:
    """A closed line, smoothed over about `width` of its points, which may be complex numbers."""
    from scipy.ndimage import gaussian_filter1d

    once = gaussian_filter1d(points, width, axis=0, mode="wrap")
    # Adding the blurred remainder undoes the shrinking of curves.
    return once + gaussian_filter1d(points - once, width, axis=0, mode="wrap")
