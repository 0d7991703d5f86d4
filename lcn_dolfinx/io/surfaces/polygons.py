"""Triangles for the polygons of a file, and for small holes."""

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats, Ints


def triangulate(points: Floats, corners: Ints, sizes: Ints) -> Ints:
    """Triangles that turn as their polygons do. `corners` has the `sizes` of them in a row."""
    starts, parts = np.cumsum(sizes) - sizes, [np.empty((0, 3), np.int64)]
    for size in np.unique(sizes[sizes >= 3]):
        faces = corners[starts[sizes == size, None] + np.arange(size)]
        fans = faces[:, [[0, k, k + 1] for k in range(1, size - 1)]]
        spokes = points[faces[:, 1:]] - points[faces[:, :1]]
        normals = np.cross(spokes[:, :-1], spokes[:, 1:])
        whole = normals.sum(axis=1, keepdims=True)
        folded = (np.vecdot(normals, whole) < 1e-9 * np.vecdot(whole, whole)).any(axis=1)
        for k in np.flatnonzero(folded):
            if (inner := span(points[faces[k]])) is not None:
                fans[k] = faces[k][inner]
        parts.append(fans.reshape(-1, 3))
    return np.vstack(parts)


def span(ring: Floats) -> Ints | None:
    """Triangles between the points of a ring, or None if it crosses itself seen face on."""
    ring = ring - ring.mean(axis=0)
    normal = np.cross(ring, np.roll(ring, -1, axis=0)).sum(axis=0)
    if not normal.any():
        return None
    flat = ring @ np.linalg.svd(normal[None])[2][1:].T
    # This also mends a ring that runs out to a hole and back along one line.
    shape = shapely.make_valid(shapely.Polygon(flat), method="structure", keep_collapsed=False)
    number = {point: k for k, point in enumerate(map(tuple, flat.tolist()))}
    corners = shapely.get_coordinates(shapely.constrained_delaunay_triangles(shape))
    found = np.array([number.get(tuple(point), -1) for point in corners.tolist()], np.int64)
    triangles = found.reshape(-1, 4)[:, :3]
    if len(triangles) != len(ring) - 2 or (found < 0).any():
        return None
    a, b, c = ring[triangles.T]
    return np.where((np.cross(b - a, c - a) @ normal < 0)[:, None], triangles[:, ::-1], triangles)
