"""What a pattern prints on each triangle of a mesh, and the derivative of that.

The data of a triangle depend on the fields at a few of its points, so a handful of finite
differences over all triangles at once give the whole derivative.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.design.sample import Sample
from lcn_dolfinx.design.side_lengths import fitted, squared_lengths, stations
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.inverse.pattern import Pattern

NUDGE = 1e-6


class PatternSampler:
    """For patterns with the same splines and defects."""

    def __init__(self, pattern: Pattern, mesh: Triangulation) -> None:
        self._process, self._corners = pattern.process, mesh.points[mesh.triangles]
        points = stations(self._corners, geodesic=True)
        self._shape = (*points.shape, 2)
        places = mesh.centroids, points.reshape(-1, 2)
        self._bases = [pattern.splines.at(at) for at in places]
        self._windings = [pattern.winding(at) for at in places]

    def sample(self, pattern: Pattern) -> Sample:
        centres, sides = self._values(pattern)
        squares = squared_lengths(self._corners, self._metrics(sides))
        return fitted(self._process.sample(centres), self._corners, squares, True)

    def derivative(
        self, pattern: Pattern, data: Callable[[Sample], Floats]
    ) -> tuple[sparse.bsr_array, sparse.csr_array]:
        """Of `data`, which has a row for each triangle, by the coefficients: as two factors.

        Between them stand each triangle's three squared lengths, and the fields at its centroid.
        """
        process, corners, (centres, sides) = self._process, self._corners, self._values(pattern)
        count, nudges = len(corners), NUDGE * np.eye(len(centres))[:, :, None]
        metrics, middle = self._metrics(sides), process.sample(centres)
        squares = squared_lengths(corners, metrics)

        def printed(sample: Sample, squares: Floats) -> Floats:
            return data(fitted(sample, corners, squares, True))

        columns = [printed(middle, squares * (1 + NUDGE * side)) for side in np.eye(3)]
        columns += [printed(process.sample(centres + nudge), squares) for nudge in nudges]
        blocks = (np.stack(columns, axis=2) - printed(middle, squares)[:, :, None]) / NUDGE
        outer = sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1)))

        width, inner = blocks.shape[2], []
        rows = (width * np.arange(count)[:, None] + np.arange(3)).ravel()
        for k, nudge in enumerate(nudges):
            change, slopes = self._metrics(sides + nudge) - metrics, []
            for station in np.eye(len(metrics))[:, :, None, None, None, None]:
                # Central, since a geodesic's length is sharply curved in each station alone.
                ahead, behind = (
                    squared_lengths(corners, metrics + sign * station * change) for sign in (1, -1)
                )
                slopes.append((ahead - behind) / (2 * NUDGE * squares))
            places = np.tile(rows, len(metrics)), np.arange(np.size(slopes))
            by_sides = sparse.csr_array((np.ravel(slopes), places), (width * count, sides.shape[1]))
            places = width * np.arange(count) + 3 + k, np.arange(count)
            by_centres = sparse.csr_array((np.ones(count), places), (width * count, count))
            inner.append(by_centres @ self._bases[0] + by_sides @ self._bases[1])
        return outer, sparse.hstack(inner, format="csr")

    def _values(self, pattern: Pattern) -> list[Floats]:
        values = [(basis @ pattern.coefficients.T).T for basis in self._bases]
        for rows, winding in zip(values, self._windings, strict=True):
            rows[0] += winding
        return values

    def _metrics(self, values: Floats) -> Floats:
        return self._process.metric(values).reshape(self._shape)
