"""A connected area to fill, with its director on a grid.

Lengths here are in line widths, and points and directions are complex numbers.
"""

from cmath import sqrt

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from lcn_dolfinx.base.arrays import Field, Floats

type Complexes = NDArray[np.complex128]

NODES = 3
"""The grid's nodes to a line width."""
MARGIN = 2.0137
"""The margin around the area. It is no round number, so that no node falls on a defect or a
border."""


class Patch:
    """An area of the flat sheet, and the field of angles in it, for lines of a `width`."""

    def __init__(self, area: shapely.Polygon, angle: Field, width: float) -> None:
        low, high = np.reshape(area.bounds, (2, 2))
        self.origin, self.width = low - MARGIN * width, width
        self.area = shapely.transform(area, lambda p: (p - self.origin) / width)
        shapely.prepare(self.area)
        columns, self.rows = (((high - low) / width + 2 * MARGIN) * NODES + 2).astype(int).tolist()
        x, y = np.ogrid[:columns, : self.rows]
        inside = shapely.contains_xy(self.area, x / NODES, y / NODES)
        self.nodes: Complexes = joined(np.argwhere(inside) / NODES)
        # Doubled angles blend across the half turn by which a director is ambiguous.
        doubled = np.zeros(inside.shape, complex)
        doubled[inside] = np.exp(2j * angle(self.leave(self.nodes)))
        nearest = ndimage.distance_transform_edt(
            ~inside, return_distances=False, return_indices=True
        )
        self._doubled = doubled[*nearest].ravel()
        self._deep = ndimage.binary_erosion(inside, np.ones((5, 5))).tobytes()

    def leave(self, z: Complexes) -> Floats:
        """The points in the sheet's coordinates."""
        return self.origin + self.width * pairs(z)

    def contains(self, z: complex) -> bool:
        k = int(z.real * NODES) * self.rows + int(z.imag * NODES)
        return bool(self._deep[k] or shapely.intersects_xy(self.area, z.real, z.imag))

    def heading(self, z: complex, before: complex) -> complex:
        """The director at one point, in the sense that is nearer to `before`."""
        x, y = z.real * NODES, z.imag * NODES
        i, j, node = int(x), int(y), self._doubled.item
        k, u, v = i * self.rows + j, x - i, y - j
        left = node(k) * (1 - v) + node(k + 1) * v
        right = node(k + self.rows) * (1 - v) + node(k + self.rows + 1) * v
        m = sqrt(left + (right - left) * u) or before
        return m / abs(m) if (m / before).real > 0 else -m / abs(m)

    def directors(self, z: Complexes) -> Complexes:
        """The directors at many points, each in either sense."""
        grid = self._doubled.reshape(-1, self.rows)
        doubled = ndimage.map_coordinates(grid, pairs(z).T * NODES, order=1, mode="nearest")
        return np.exp(0.5j * np.angle(doubled))


def joined(points: Floats) -> Complexes:
    return points[:, 0] + 1j * points[:, 1]


def pairs(z: Complexes) -> Floats:
    return np.column_stack([z.real, z.imag])
