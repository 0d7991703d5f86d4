"""Whether two shapes of one sheet are the same shape."""

import numpy as np

from lcn_dolfinx.geometry.plane import size
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import distance, fold_angles
from lcn_dolfinx.geometry.transfer import positions
from lcn_dolfinx.geometry.triangulation import signed_areas

CLOSE = 0.005
"""The RMS distance, as a share of the sheet's size, below which two shapes are one."""


def congruent(a: Shape, b: Shape) -> bool:
    """Whether a rigid motion or a mirror takes one surface to the other.

    The sheet may be turned or flipped in its plane first. A symmetric pattern has copies of a
    shape that differ only in which point of the sheet went where.
    """
    close = CLOSE * size(a.reference)
    if distance(a.points, b.points, mirror=True) < close:
        return True
    cells = a.triangles[np.random.default_rng(0).permutation(len(a.triangles))[:100]]
    flat, bent = a.reference[cells].mean(axis=1), a.points[cells].mean(axis=1)
    centroids = a.reference[a.triangles].mean(axis=1)
    centre = np.average(centroids, axis=0, weights=signed_areas(a.reference, a.triangles))
    z = (flat - centre) @ [1, 1j]
    turned = np.exp(1j * np.radians(np.arange(360)))[:, None, None] * [z, z.conj()]
    images = positions(b, centre + np.c_[turned.real.ravel(), turned.imag.ravel()])
    return any(distance(bent, image, mirror=True) < close for image in images.reshape(720, -1, 3))


def same_mechanism(a: Shape, b: Shape) -> bool:
    """Whether the panels are bent alike and each crease folds the same way, up to a mirror.

    Such shapes differ only in how far their free hinges have moved.
    """
    if not len(a.creases):
        return False
    (first, hinge), (second, _) = fold_angles(a), fold_angles(b)
    allowed = 0.05 * np.linalg.norm(first[~hinge]) + 1e-3
    return any(
        np.linalg.norm((first - other)[~hinge]) < allowed and (first * other)[hinge].min() > -1e-6
        for other in (second, -second)
    )
