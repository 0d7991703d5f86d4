"""Gives each triangle the metric in which its sides have their natural lengths.

With metrics taken at the centroids, two triangles disagree by O(h) on the length of their common
side. In a thin plate the strain from that outweighs all the bending.
"""

from collections.abc import Callable

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.materials.sample import Sample

GAUSS = (0.5 - 12**-0.5, 0.5 + 12**-0.5)
BULGE = 1e-3
"""The step of a finite difference across a side, over its length."""


def stations(
    corners: Floats, geodesic: bool, own_side: Callable[[Floats, Floats], Floats] | None = None
) -> Floats:
    """The points of each side at which the metric is needed, shape (k, n, 3, 2).

    Args:
        corners: Shape (n, 3, 2).
        geodesic: For the shortest way between the side's ends, not the metric at its middle.
        own_side: Moves points back toward the centroids of their triangles, short of any jump.
    """
    along, centroids = _along(corners), np.repeat(corners.mean(axis=1), 3, axis=0)

    def inside(share: float) -> Floats:
        # Just inside, so that a jump along the side is seen from this triangle.
        points = (corners + share * along).reshape(-1, 2) * (1 - 1e-6) + centroids * 1e-6
        return (own_side(centroids, points) if own_side else points).reshape(along.shape)

    if not geodesic:
        return inside(0.5)[None]
    inward = along[..., ::-1] * [-1, 1]
    pairs = [(at := inside(s), at + 4 * s * (1 - s) * BULGE * inward) for s in GAUSS]
    return np.reshape(pairs, (4, *along.shape))


def squared_lengths(corners: Floats, metrics: Floats) -> Floats:
    """The squared length of each side, from the metrics at its `stations`."""
    along = _along(corners)
    if len(metrics) == 1:
        return square(along, metrics[0])
    # Of the parabolas that bulge by b times the side, the length is a parabola in b.
    inward = along[..., ::-1] * [-1, 1]
    straight, bulged, stiffness = np.zeros((3, len(along), 3))
    for s, g, beside in zip(GAUSS, metrics[::2], metrics[1::2], strict=True):
        turn, det = 4 * (1 - 2 * s), g[..., 0, 0] * g[..., 1, 1] - g[..., 0, 1] * g[..., 1, 0]
        straight += (speed := np.sqrt(square(along, g))) / 2
        stiffness += turn**2 * det * np.vecdot(along, along) ** 2 / speed**3 / 2
        bulged += np.sqrt(square(along + turn * BULGE * inward, beside)) / 2
    slope = (bulged - straight) / BULGE - stiffness * BULGE / 2
    return (straight - np.minimum(slope**2 / (2 * stiffness), straight / 10)) ** 2


def fitted(sample: Sample, corners: Floats, squares: Floats, geodesic: bool) -> Sample:
    """The sample of each centroid, prestrained so that the sides have these squared lengths."""
    along, g = _along(corners), sample.metric
    x, y = np.moveaxis(along, 2, 0)
    excess = squares - square(along, g[:, None])
    entries = np.linalg.solve(np.stack([x * x, 2 * x * y, y * y], axis=2), excess[..., None])
    change = entries[:, [[0, 1], [1, 2]], 0]
    # Across a jump or a defect inside a triangle, the three lengths may fit no triangle at all.
    (a, b), (c, d) = np.moveaxis(np.linalg.solve(g, change), 0, 2)
    strains = (a + d) / 2 + np.outer([-1, 1], np.sqrt(np.maximum((a - d) ** 2 / 4 + b * c, 0)))
    change[(strains < -0.8 if geodesic else np.abs(strains) > 0.5).any(axis=0)] = 0
    return sample.with_metric(g + change)


def square(vectors: Floats, g: Floats) -> Floats:
    x, y = vectors[..., 0], vectors[..., 1]
    return g[..., 0, 0] * x * x + (g[..., 0, 1] + g[..., 1, 0]) * x * y + g[..., 1, 1] * y * y


def _along(corners: Floats) -> Floats:
    return np.roll(corners, -1, axis=1) - corners
