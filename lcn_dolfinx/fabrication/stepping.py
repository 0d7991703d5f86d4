"""Makes a few uniform layers act like a sheet that changes smoothly through its thickness."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.design.fields import uniform
from lcn_dolfinx.design.laminate import Face, Layer, plate_of

CURVATURE_WEIGHT = 5
"""Of a misfit in the curvature times the thickness, against one in the metric."""


def layer_shares(count: int, middle: Floats, changes: Floats, ends_isotropic: bool) -> Floats:
    """The share of each change between the faces that each layer adds to the middle.

    Both arrays have the four fields of a `Face` as rows, and `changes` has a column for each.
    The layers then prefer nearly the metric and the curvature that the smooth sheet does.
    """
    one, heights = uniform(1), (np.arange(count) + 0.5) / count - 0.5
    # Four layers can match both. Two or three must share one number between them.
    basis = np.array([heights, 4 * heights**3])[: 1 + (count > 3)]

    def face(z: Floats | float) -> Face:
        angle, s, s0, swell = middle[:, None] + z * changes
        return Face(lambda _: angle, lambda _: s, lambda _: s0, lambda _: swell, ends_isotropic)

    def preferred(*layers: Layer) -> Floats:
        sample = plate_of(layers, changes.T)
        return np.c_[sample.metric, CURVATURE_WEIGHT * np.asarray(sample.curvature)].reshape(-1, 8)

    def shares(gains: Floats) -> Floats:
        return (gains @ basis).clip(-0.5, 0.5).T

    def stepped(gains: Floats) -> Floats:
        return preferred(*(Layer(uniform(1 / count), one, one, face(z)) for z in shares(gains)))

    wanted = preferred(Layer(one, one, one, face(-0.5), face(0.5)))
    # That of small strains: steps have a smaller first moment than the ramp through their middles.
    gains = np.outer(np.ones(changes.shape[1]), [1 / (1 - count**-2), 0][: len(basis)])
    for _ in range(4):  # Gauss-Newton
        found, nudges = stepped(gains), 1e-3 * np.eye(len(basis))
        slopes = np.stack([stepped(gains + nudge) - found for nudge in nudges], axis=2) / 1e-3
        steps = np.linalg.pinv(slopes, rtol=0.01) @ (wanted - found)[:, :, None]
        gains += steps[:, :, 0].clip(-0.2, 0.2) * (np.abs(slopes).max(axis=(1, 2)) > 1e-7)[:, None]
    return shares(gains)
