"""Where the points of a region go when its outline is moved, resized or reshaped."""

from functools import cached_property

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.designer.editing.formulas import Axis, Point

SLACK = 1e-4
"""Points that are closer than this share of a size count as one, as they do for the mesher."""


class Motion:
    """From the corners `old` to the corners `new`.

    Attributes:
        is_affine: Whether straight lines stay straight.
        axes: The nearest motion along x and y alone, which formulas and maps can follow.
        growth: The factor for a circle's radius. It is 1 unless all lengths change alike.
    """

    def __init__(self, old: Floats, new: Floats) -> None:
        self._old, self._new = old, new
        self._middles = old.mean(axis=0), new.mean(axis=0)
        arms, later = old - self._middles[0], new - self._middles[1]
        self._matrix = np.linalg.lstsq(arms, later)[0].round(12)
        self._size = float(max(np.ptp(old, axis=0).max(), np.ptp(new, axis=0).max()))
        self.is_affine = bool(np.abs(arms @ self._matrix - later).max() < 1e-8 * self._size)
        scales = np.copysign(np.ptp(new, axis=0) / np.ptp(old, axis=0), self._matrix.diagonal())
        centres = [(corners.min(axis=0) + corners.max(axis=0)) / 2 for corners in (old, new)]
        scales[np.abs(scales - 1) < 1e-9] = 1
        x, y = map(Axis, scales.tolist(), self._clean(centres[1] - scales * centres[0]).tolist())
        self.axes = x, y
        is_similar = self.is_affine and np.allclose(self._matrix, x.scale * np.eye(2), atol=1e-8)
        self.growth = abs(x.scale) if is_similar else 1.0

    def step(self, point: Point | Floats) -> Floats:
        """How far this point goes."""
        if self.is_affine:
            moved = (point - self._middles[0]) @ self._matrix + self._middles[1]
        else:
            triangles, numbers = self._triangles
            own = numbers[shapely.distance(triangles, shapely.Point(point)).argmin()]
            corners = np.vstack([self._old[own].T, np.ones(3)])
            moved = np.linalg.solve(corners, [*point, 1]) @ self._new[own]
        return self._clean(moved - point)

    def __call__(self, point: Point) -> Point:
        x, y = self._clean(point + self.step(point)).tolist()
        return x, y

    def _clean(self, values: Floats) -> Floats:
        return np.where(np.abs(values) < 1e-9 * self._size, 0.0, values)

    @cached_property
    def _triangles(self) -> tuple[np.ndarray, list[list[int]]]:
        """With the numbers of their corners. Along a side, points then stay on that side."""
        whole = shapely.constrained_delaunay_triangles(shapely.Polygon(self._old))
        number = {tuple(corner): k for k, corner in enumerate(self._old.tolist())}
        triangles = shapely.get_parts(whole)
        return triangles, [[number[c] for c in t.exterior.coords[:3]] for t in triangles]
