"""Carries a shape over to a finer mesh as a curved surface."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import locate, probes_of, same_mesh
from lcn_dolfinx.geometry.triangulation import (
    Triangulation,
    components,
    edge_keys,
    sides,
    signed_areas,
    twins,
)


def smooth_transfer(shape: Shape, mesh: Triangulation) -> Floats:
    """Like `transfer`, but of second order: a faceted shape has all its bending on coarse edges."""
    if same_mesh(shape, mesh):
        return shape.points.copy()
    flat, bent = shape.reference[shape.triangles], shape.points[shape.triangles]
    gradients = np.linalg.solve(flat[:, 1:] - flat[:, :1], bent[:, 1:] - bent[:, :1])
    cells, weights = locate(shape, mesh.points, probes_of(mesh))
    offsets = mesh.points[:, None] - flat[cells]
    # The mean of the chord and the tangent is exact for a parabola.
    tangents = np.einsum("nkd,nkdj->nkj", offsets, corner_means(shape, gradients)[cells])
    return np.einsum("nk,nkj->nj", weights, bent[cells] + tangents / 2)


def corner_means(shape: Shape, values: Floats) -> Floats:
    """Cell values averaged around each triangle's corners, up to creases and region borders."""
    twin, region = twins(shape.triangles), shape.cell_data["region"]
    own = np.arange(len(twin))
    folds = np.isin(edge_keys(sides(shape.triangles)), edge_keys(shape.creases))
    joined = own[(twin >= 0) & ~folds & (region[own // 3] == region[twin // 3])]
    # Side k starts at corner k. Its twin runs the other way, so the twin ends at that vertex.
    fan = components(len(twin), joined, twin[joined] - twin[joined] % 3 + (twin[joined] + 1) % 3)
    areas = np.repeat(signed_areas(shape.reference, shape.triangles), 3)
    columns = np.repeat(values.reshape(len(values), -1), 3, axis=0).T
    means = np.array([np.bincount(fan, areas * c) for c in columns]) / np.bincount(fan, areas)
    return means.T[fan].reshape(-1, 3, *values.shape[1:])
