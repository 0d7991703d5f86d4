"""A z-buffer in NumPy: which triangle is in front at each pixel, and which lines show.

Matplotlib only sorts whole triangles, which fails where a sheet overlaps itself, and VTK and
pyrender need an OpenGL context, which cluster nodes lack.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints

# Small enough for the work arrays to stay in the processor's cache.
_BATCH = 2**15


@dataclass(frozen=True)
class Window:
    """A grid of square pixels on the picture plane, with row 0 at the bottom.

    Attributes:
        origin: The centre of the first pixel.
        step: The side of a pixel.
        width: The number of columns.
        height: The number of rows.
    """

    origin: Floats
    step: float
    width: int
    height: int

    @classmethod
    def around(cls, points: Floats, step: float) -> "Window":
        """The grid that covers the points' x and y, with a little to spare around them."""
        low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
        # Even counts: an image centred on a whole pixel of the figure then lies on its grid.
        counts = 2 * (np.rint((high - low) / step).astype(int) // 2) + 4
        return cls((low + high - (counts - 1) * step) / 2, step, *counts.tolist())

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top, as ``imshow`` takes them."""
        x, y = self.origin - self.step / 2
        return x, x + self.width * self.step, y, y + self.height * self.step

    def pixels(self, points: Floats) -> Floats:
        """Column, row and depth, all in pixels. Points of the plane get depth 0."""
        depth = points[:, 2] if points.shape[1] == 3 else np.zeros(len(points))
        return np.column_stack([points[:, :2] - self.origin, depth]) / self.step


class Raster:
    """Triangles seen along the z axis, from above.

    Attributes:
        window: The pixels.
        front: The triangle that shows at each pixel, or -1, shape (height, width).
    """

    def __init__(self, window: Window, points: Floats, triangles: Ints) -> None:
        self.window, self._triangles = window, triangles
        self._points = window.pixels(points)
        depth = self._points[:, 2]
        # Depth above and triangle below in one integer, so one maximum finds both.
        ranks = (depth - depth.min()) * (2**29 / max(np.ptp(depth), 1))
        buffer = np.full(window.height * window.width, -1)
        for start in range(0, len(triangles), _BATCH):
            self._fill(buffer, ranks, start)
        self.front = np.where(buffer < 0, -1, buffer & 0xFFFFFFFF).reshape(window.height, -1)

    def at(self, pixels: Floats) -> Ints:
        """The triangle at the pixel nearest to each column and row, or -1."""
        column, row = np.rint(pixels[:, :2]).astype(int).T
        height, width = self.front.shape
        inside = (column >= 0) & (column < width) & (row >= 0) & (row < height)
        return np.where(inside, self.front[row % height, column % width], -1)

    def interpolate(self, values: Floats) -> Floats:
        """Spread values at the corners, shape (m, 3), over the pixels. The rest get NaN."""
        planes = np.append(_planes(self._points, self._triangles, values), [[np.nan]] * 3, axis=1)
        rows, columns = np.ogrid[: self.window.height, : self.window.width]
        a, b, c = planes
        return a[self.front] * columns + b[self.front] * rows + c[self.front]

    def visible(self, edges: Ints) -> Floats:
        """The parts of mesh edges that nothing hides, as segments, shape (k, 2, 2)."""
        start, end = self._points[edges[:, 0]], self._points[edges[:, 1]]
        longest = 2 * (self.window.width + self.window.height)
        counts = np.linalg.norm((end - start)[:, :2], axis=1).clip(max=longest).astype(int) + 1
        edge, k = _ranges(np.zeros_like(counts), counts)
        step = (end - start)[edge] / counts[edge, None]
        samples = start[edge] + (k[:, None] + 0.5) * step
        shows = np.zeros(len(samples), dtype=bool)
        for offset in ((-0.5, -0.5), (-0.5, 0.5), (0.5, -0.5), (0.5, 0.5)):
            # Compare with the neighbour's plane at the sample itself: at the pixel's centre
            # both walls of a valley are nearer than its floor.
            front = self.at(samples[:, :2] + offset)
            triangles = self._triangles[front]
            a, b, c = _planes(self._points, triangles, self._points[triangles, 2])
            shows |= (front < 0) | (a * samples[:, 0] + b * samples[:, 1] + c < samples[:, 2] + 1)
        joined = shows & np.roll(shows, 1) & (k > 0)
        first, last = shows & ~joined, shows & ~np.roll(joined, -1)
        edge = edge[first]
        t = (np.column_stack([k[first], k[last] + 1]) / counts[edge, None])[:, :, None]
        ends = (1 - t) * start[edge, None] + t * end[edge, None]
        return ends[:, :, :2] * self.window.step + self.window.origin

    def _fill(self, buffer: Ints, ranks: Floats, start: int) -> None:
        """Draw one batch of triangles, row by row."""
        triangles = self._triangles[start : start + _BATCH]
        # With corners from the bottom up, neighbours round their common edge alike: no cracks.
        triangles = np.take_along_axis(triangles, self._points[triangles, 1].argsort(axis=1), 1)
        (x0, x1, x2), (y0, y1, y2) = self._points[triangles, :2].T
        a, b, c = _planes(self._points, triangles, ranks[triangles])
        width, height = self.window.width, self.window.height
        for t, row in _integers_between(y0, y2, height):
            long = _across(row, x0[t], y0[t], x2[t], y2[t])
            short = np.where(
                row < y1[t],
                _across(row, x0[t], y0[t], x1[t], y1[t]),
                _across(row, x1[t], y1[t], x2[t], y2[t]),
            )
            slope, offset = a[t], b[t] * row + c[t]
            left, right = np.minimum(long, short), np.maximum(long, short)
            for span, column in _integers_between(left, right, width):
                rank = (slope[span] * column + offset[span]).clip(0, 2**29).astype(np.int64)
                np.maximum.at(buffer, row[span] * width + column, rank << 32 | t[span] + start)


def _across(y: Ints, x0: Floats, y0: Floats, x1: Floats, y1: Floats) -> Floats:
    return x0 + (x1 - x0) * (y - y0) / np.where(y1 > y0, y1 - y0, 1)


def _planes(points: Floats, triangles: Ints, values: Floats) -> Floats:
    """Rows a, b, c such that a x + b y + c takes the values at each triangle's corners."""
    (x0, x1, x2), (y0, y1, y2) = points[:, 0][triangles.T], points[:, 1][triangles.T]
    v0, v1, v2 = values.T
    area = (x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0)
    area[np.abs(area) < 1e-9] = np.inf  # Seen edge-on, a triangle is given a constant.
    a = ((v1 - v0) * (y2 - y0) - (v2 - v0) * (y1 - y0)) / area
    b = ((v2 - v0) * (x1 - x0) - (v1 - v0) * (x2 - x0)) / area
    return np.array([a, b, v0 - a * x0 - b * y0])


def _ranges(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """All members of many ranges: the range that each is from, and its value."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + np.repeat(starts + counts - counts.cumsum(), counts)


def _integers_between(low: Floats, high: Floats, size: int) -> Iterator[tuple[Ints, Ints]]:
    """Batches of `_ranges` for the integers with low ≤ k < high and 0 ≤ k < size."""
    starts, stops = (np.ceil(bound).clip(0, size).astype(np.int64) for bound in (low, high))
    counts = stops - starts
    breaks = np.searchsorted(counts.cumsum(), np.arange(_BATCH, counts.sum(), _BATCH))
    for first, last in pairwise([0, *breaks, len(counts)]):
        owner, values = _ranges(starts[first:last], counts[first:last])
        yield owner + first, values
