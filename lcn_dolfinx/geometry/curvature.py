"""The curvature at a point of a faceted surface."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import face_normals, gradients, unit
from lcn_dolfinx.geometry.transfer import corner_means, smooth_sides
from lcn_dolfinx.geometry.triangulation import fans, signed_areas

RINGS = 2


def second_forms(shape: Shape) -> Floats:
    """The second fundamental form of each triangle, from how the mean gradient changes over it."""
    flat, means = shape.reference[shape.triangles], corner_means(shape, gradients(shape))
    normal = np.einsum("nkdj,nj->nkd", means, unit(face_normals(shape.points, shape.triangles)))
    forms = np.linalg.solve(flat[:, 1:] - flat[:, :1], normal[:, 1:] - normal[:, :1])
    return (forms + forms.mT) / 2


def principal_curvatures(shape: Shape, forms: Floats, cell: int, point: Floats) -> Floats:
    """The larger in size first, and positive where the sheet curls toward its top face.

    Both fundamental forms are fitted linearly around `cell`, which holds `point`.
    """
    fan, patch = fans(*smooth_sides(shape)).reshape(-1, 3), np.array([cell])
    for _ in range(RINGS):
        patch = np.flatnonzero(np.isin(fan, fan[patch]).any(axis=1))
    F, triangles = gradients(shape)[patch], shape.triangles[patch]
    centroids = shape.reference[triangles].mean(axis=1)
    roots = np.sqrt(signed_areas(shape.reference, triangles))[:, None]
    # Centred, so that a slope that a few triangles leave open is taken as none.
    centre = centroids.mean(axis=0)
    basis = np.c_[np.ones(len(patch) + 1), (np.vstack([centroids, point]) - centre) / roots.max()]
    values = np.c_[(F @ F.mT).reshape(-1, 4), forms[patch].reshape(-1, 4)]
    fit = np.linalg.lstsq(roots * basis[:-1], roots * values, rcond=0.05)[0]
    first, second = (basis[-1] @ fit).reshape(2, 2, 2)
    curvatures = np.linalg.eigvals(np.linalg.solve(first, second)).real
    return curvatures[np.argsort(-np.abs(curvatures))]
