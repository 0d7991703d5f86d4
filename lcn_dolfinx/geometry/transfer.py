"""Carries a shape over to another mesh."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import Triangulation

CANDIDATES = 12


def same_mesh(shape: Shape, mesh: Triangulation) -> bool:
    same_cells = np.array_equal(shape.triangles, mesh.triangles)
    return same_cells and np.array_equal(shape.reference, mesh.points)


def transfer(shape: Shape, mesh: Triangulation) -> Floats:
    """The shape's positions at the vertices of `mesh`, extended linearly beyond its border."""
    if same_mesh(shape, mesh):
        return shape.points.copy()
    # The lips of a cut coincide, so look each vertex up from a little inside one of its triangles.
    inward = np.empty_like(mesh.points)
    inward[mesh.triangles] = mesh.centroids[:, None]
    return positions(shape, mesh.points, mesh.points + (inward - mesh.points) / 100)


def positions(shape: Shape, points: Floats, probes: Floats | None = None) -> Floats:
    """The images of flat `points`, each by the triangle that holds its probe."""
    from scipy.spatial import KDTree

    probes = points if probes is None else probes
    corners = shape.reference[shape.triangles]
    inverses = np.linalg.inv((corners[:, 1:] - corners[:, :1]).mT)

    def weights(points: Floats, cells: np.ndarray) -> Floats:
        local = np.einsum("nij,nj->ni", inverses[cells], points - corners[cells, 0])
        return np.c_[1 - local.sum(axis=1), local]

    ranks = range(1, min(CANDIDATES, len(corners)) + 1)
    nearest = KDTree(corners.mean(axis=1)).query(probes, k=list(ranks))[1]
    depth = np.array([weights(probes, cells).min(axis=1) for cells in nearest.T])
    cells = nearest[np.arange(len(probes)), depth.argmax(axis=0)]
    return np.einsum("nk,nkj->nj", weights(points, cells), shape.points[shape.triangles[cells]])
