"""Triangles in space, as points of shape (n, 3) and vertex numbers of shape (m, 3)."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.geometry.surface import face_normals


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...k,...k", vectors, vectors))


def edge_lengths(points: Floats, edges: Ints) -> Floats:
    return lengths(points[edges[:, 1]] - points[edges[:, 0]])


def vector_areas(points: Floats, triangles: Ints) -> Floats:
    """The normal of each triangle, as long as its area."""
    return face_normals(points, triangles) / 2


def areas(points: Floats, triangles: Ints) -> Floats:
    return lengths(vector_areas(points, triangles))


def cosines(first: Floats, second: Floats) -> Floats:
    """The cosines of the angles between vectors; 0 if one has no length."""
    return np.einsum("...k,...k", first, second) / (lengths(first) * lengths(second) + 1e-300)


def sums(owners: Ints, vectors: Floats, count: int) -> Floats:
    """The sum of the vectors of each of `count` owners."""
    return np.column_stack([np.bincount(owners, axis, count) for axis in vectors.T]).astype(float)


def turned(side: Ints, steps: int = 1) -> Ints:
    """The rows of `sides`, or the corners, that follow these in their triangles."""
    return side - side % 3 + (side + steps) % 3


def without_unused(points: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    used = np.bincount(triangles.ravel(), minlength=len(points)) > 0
    return points[used], (np.cumsum(used) - 1)[triangles]


def border_loops(border: Ints) -> list[list[int]]:
    """The vertices around each loop of a manifold's directed border edges."""
    following, loops = dict(border.tolist()), []
    for vertex in list(following):
        loop = []
        while vertex in following:
            loop.append(vertex)
            vertex = following.pop(vertex)
        loops += [loop] if loop else []
    return loops
