"""The error of a field that is constant on each triangle, after Zienkiewicz and Zhu.

The true field is smooth, so what averaging around the vertices takes away is error.
"""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import smooth_sides
from lcn_dolfinx.geometry.triangulation import fans, signed_areas


class Recovery:
    """Averages stop at creases and region borders, where the field may truly jump."""

    def __init__(self, shape: Shape) -> None:
        self._fans, self.areas = (
            fans(*smooth_sides(shape)),
            signed_areas(shape.reference, shape.triangles),
        )
        self._weights = (
            self.areas.repeat(3) / np.bincount(self._fans, self.areas.repeat(3))[self._fans]
        )

    def errors(self, values: Floats) -> Floats:
        """The error at the corners, shape (n, 3, k), of a row of values in each triangle."""
        return self._less_means(np.repeat(values[:, None], 3, axis=1))

    def product(self, a: Floats, b: Floats) -> Floats:
        """The integral of a·b over each triangle, for two such errors."""
        return self.areas * np.einsum("nik,nik->n", a, _mass(b))

    def slope(self, errors: Floats) -> Floats:
        """The derivative of the sum of ``product(errors, b)`` by the values behind b, per area."""
        return self._less_means(_mass(errors)).sum(axis=1)

    def _less_means(self, corners: Floats) -> Floats:
        columns = corners.reshape(len(self._fans), -1).T
        means = np.array([np.bincount(self._fans, self._weights * c)[self._fans] for c in columns])
        return corners - means.T.reshape(corners.shape)


def _mass(corners: Floats) -> Floats:
    return (corners + corners.sum(axis=1, keepdims=True)) / 12
