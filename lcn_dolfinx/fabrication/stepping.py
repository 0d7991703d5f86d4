"""Makes a few uniform layers act like a sheet that changes smoothly through its thickness."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.design.fields import uniform
from lcn_dolfinx.design.laminate import Face, Layer, plate_of

CURVATURE_WEIGHT = 5
"""Of a misfit in the curvature times the thickness, against one in the metric."""


def gains(count: int, middle: Floats, changes: Floats) -> Floats:
    """By how much so many layers must exaggerate each change from the bottom face to the top.

    Both arrays have the four fields of a `Face` as rows, and `changes` has a column for each gain.
    """
    one, heights = uniform(1), (np.arange(count) + 0.5) / count - 0.5

    def face(z: Floats | float) -> Face:
        values = middle[:, None] + z * changes
        return Face(*(lambda _, row=row: row for row in values))  # type: ignore[misc]

    def preferred(*layers: Layer) -> Floats:
        sample = plate_of(layers, changes.T)
        return np.c_[sample.metric, CURVATURE_WEIGHT * np.asarray(sample.curvature)].reshape(-1, 8)

    def stepped(gain: Floats) -> Floats:
        return preferred(*(Layer(uniform(1 / count), one, one, face(gain * z)) for z in heights))

    wanted = preferred(Layer(one, one, one, face(-0.5), face(0.5)))
    # That of small strains: steps have a smaller first moment than the ramp through their middles.
    gain = np.full(changes.shape[1], 1 / (1 - count**-2))
    for _ in range(4):  # Gauss-Newton
        slope = (stepped(gain + 1e-3) - (found := stepped(gain))) / 1e-3
        step = np.vecdot(slope, wanted - found) / (np.vecdot(slope, slope) + 1e-14)
        # No layer lies beyond a face.
        gain = np.clip(gain + step, 0.5, count / (count - 1))
    return gain
