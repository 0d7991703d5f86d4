"""A plate's forces and strains on each triangle, as plain arrays."""

from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats

AS_TENSOR = np.array([[0, 1], [1, 2]])
"""Picks a symmetric tensor from its entries 00, 01 and 11."""


class CellResultants(NamedTuple):
    """A plate's stresses and strains on each triangle, in the case's units.

    Each tensor is a row of three entries, with 01 doubled in a stress.

    Attributes:
        force: The derivative of the energy per area by the metric, whose elastic part is `strain`.
        moment: The same for the curvature, whose elastic part is `bend`.
        second: The second fundamental form.
        shape_bending: The energy per area that would bend a plain sheet into this shape.
    """

    force: Floats
    strain: Floats
    moment: Floats
    bend: Floats
    second: Floats
    shape_bending: Floats

    @classmethod
    def of(cls, columns: Floats) -> "CellResultants":
        return cls._make([*np.split(columns[:, :15], 5, axis=1), columns[:, 15]])


def stress_tensor(rows: Floats) -> Floats:
    return (rows * [1, 0.5, 1])[:, AS_TENSOR]
