"""Carries a shape over to another mesh: as it is, or as a curved surface."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import gradients
from lcn_dolfinx.geometry.triangulation import (
    Triangulation,
    edge_keys,
    fans,
    sides,
    signed_areas,
    twins,
)

CANDIDATES = 12
FEW_PAIRS = 20_000_000
"""The number of distances that take less time than importing SciPy for its tree."""


def same_mesh(shape: Shape, mesh: Triangulation) -> bool:
    same_cells = np.array_equal(shape.triangles, mesh.triangles)
    return same_cells and np.array_equal(shape.reference, mesh.points)


def transfer(shape: Shape, mesh: Triangulation) -> Floats:
    """The shape's positions at the vertices of `mesh`, extended linearly beyond its border."""
    if same_mesh(shape, mesh):
        return shape.points.copy()
    return positions(shape, mesh.points, probes_of(mesh))


def probes_of(mesh: Triangulation) -> Floats:
    """Each vertex, moved a little into one of its triangles, since the lips of a cut coincide."""
    inward = np.empty_like(mesh.points)
    inward[mesh.triangles] = mesh.centroids[:, None]
    return mesh.points + (inward - mesh.points) / 100


def positions(shape: Shape, points: Floats, probes: Floats | None = None) -> Floats:
    """The images of flat `points`, each by the triangle that holds its probe."""
    cells, weights = locate(shape, points, probes)
    return np.einsum("nk,nkj->nj", weights, shape.points[shape.triangles[cells]])


def locate(shape: Shape, points: Floats, probes: Floats | None = None) -> tuple[Ints, Floats]:
    """The triangle that holds each probe, and the barycentric coordinates of its point."""
    probes = points if probes is None else probes
    corners = shape.reference[shape.triangles]
    inverses = np.linalg.inv((corners[:, 1:] - corners[:, :1]).mT)

    def weights(points: Floats, cells: np.ndarray) -> Floats:
        local = np.einsum("nij,nj->ni", inverses[cells], points - corners[cells, 0])
        return np.c_[1 - local.sum(axis=1), local]

    nearest = _nearest(corners.mean(axis=1), probes, min(CANDIDATES, len(corners)))
    depth = np.array([weights(probes, cells).min(axis=1) for cells in nearest.T])
    cells = nearest[np.arange(len(probes)), depth.argmax(axis=0)]
    return cells, weights(points, cells)


def _nearest(points: Floats, probes: Floats, count: int) -> Ints:
    """The `count` nearest points to each probe, the nearest first."""
    if len(points) * len(probes) > FEW_PAIRS:
        from scipy.spatial import KDTree

        return KDTree(points).query(probes, k=list(range(1, count + 1)))[1]
    centre = points.mean(axis=0)
    points, probes = points - centre, probes - centre
    squares, found = np.vecdot(points, points), []
    for batch in np.array_split(probes, 1 + len(points) * len(probes) // 2**16):
        # The squared distance, less the probe's own square.
        far = squares - 2 * batch @ points.T
        near = far.argpartition(count - 1)[:, :count]
        found.append(np.take_along_axis(near, np.take_along_axis(far, near, 1).argsort(), 1))
    return np.concatenate(found)


def smooth_transfer(shape: Shape, mesh: Triangulation) -> Floats:
    """Carry a shape over, to second order: a faceted shape has all its bending on coarse edges."""
    if same_mesh(shape, mesh):
        return shape.points.copy()
    flat, bent = shape.reference[shape.triangles], shape.points[shape.triangles]
    cells, weights = locate(shape, mesh.points, probes_of(mesh))
    offsets = mesh.points[:, None] - flat[cells]
    # The mean of the chord and the tangent is exact for a parabola.
    tangents = np.einsum("nkd,nkdj->nkj", offsets, corner_means(shape, gradients(shape))[cells])
    return np.einsum("nk,nkj->nj", weights, bent[cells] + tangents / 2)


def corner_means(shape: Shape, values: Floats) -> Floats:
    """Cell values averaged around each triangle's corners, up to creases and region borders."""
    fan = fans(*smooth_sides(shape))
    areas = np.repeat(signed_areas(shape.reference, shape.triangles), 3)
    columns = np.repeat(values.reshape(len(values), -1), 3, axis=0).T
    means = np.array([np.bincount(fan, areas * c) for c in columns]) / np.bincount(fan, areas)
    return means.T[fan].reshape(-1, 3, *values.shape[1:])


def smooth_sides(shape: Shape) -> tuple[Ints, Ints]:
    """The `twins`, and the sides across which there is no crease and no region border."""
    twin, region = twins(shape.triangles), shape.cell_data["region"]
    folds = np.isin(edge_keys(sides(shape.triangles)), edge_keys(shape.creases))
    return twin, np.flatnonzero((twin >= 0) & ~folds & (region.repeat(3) == region[twin // 3]))
