"""Smooth fields over the flat sheet, as cubic B-splines on a square grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from lcn_dolfinx.base.arrays import Floats

MARGIN = 3
"""Knots beyond the first outline, so that it can move."""


@dataclass(frozen=True)
class Splines:
    """Cubic B-splines on a square grid.

    `low` is the grid's corner, and `counts` are its intervals along x and y.
    """

    low: Floats
    step: float
    counts: tuple[int, int]

    @classmethod
    def around(cls, points: Floats, step: float) -> "Splines":
        x, y = np.ceil(np.ptp(points, axis=0) / step).astype(int) + 2 * MARGIN
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        return cls(centre - step * np.array([x, y]) / 2, step, (int(x), int(y)))

    @property
    def size(self) -> int:
        return (self.counts[0] + 3) * (self.counts[1] + 3)

    def at(self, points: Floats) -> sparse.csr_array:
        """The matrix that takes coefficients to values. Beyond the grid they stay as they are."""
        places = np.clip((points - self.low) / self.step, 0, self.counts)
        x, y = (
            BSpline.design_matrix(place, np.arange(-3.0, count + 4), 3)
            for place, count in zip(places.T, self.counts, strict=True)
        )
        values = x.data.reshape(-1, 4, 1) * y.data.reshape(-1, 1, 4)
        columns = x.indices.reshape(-1, 4, 1) * (self.counts[1] + 3) + y.indices.reshape(-1, 1, 4)
        rows = 16 * np.arange(len(points) + 1)
        return sparse.csr_array((values.ravel(), columns.ravel(), rows), (len(points), self.size))

    @cached_property
    def roughness(self) -> sparse.csr_array:
        """The matrix of about ∫ f² + |∇f|² + (1.5 step)² |∇²f|², over π."""
        x, y = (sparse.eye_array(count + 3, format="csr") for count in self.counts)
        dx, dy = x[1:] - x[:-1], y[1:] - y[:-1]
        laplacian = sparse.kron(dx.T @ dx, y) + sparse.kron(x, dy.T @ dy)
        mass = self.step**2 * sparse.eye_array(self.size)
        return (mass + laplacian + 1.5**2 * laplacian @ laplacian).tocsr() / np.pi
