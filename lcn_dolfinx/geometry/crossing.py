"""Whether a deformed sheet passes through itself.

The tests of Open3D, CGAL and ipctk are exact, so they count lips and layers that only touch.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.geometry.shape import Shape

TOUCH = 1e-4
"""How deep a mere touch may go, against the sheet's size."""
_TRIANGLES_AT_ONCE = 2048
_VIEWS = np.array([[0, 0, 1], [0, 1, 0], [1, 0, 0], [2, 3, 6], [-6, 2, 3], [3, -6, 2], [4, 4, -7]])


def self_intersects(shape: Shape, tolerance: float = TOUCH) -> bool:
    """Whether two triangles that share no vertex `cross`.

    Args:
        shape: The sheet.
        tolerance: How deep a touch may go, as a fraction of the flat sheet's diagonal.
    """
    slack = tolerance * float(np.linalg.norm(np.ptp(shape.reference, axis=0)))
    corners = shape.points[shape.triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lengths = np.linalg.norm(normals, axis=1)
    proper = np.isfinite(lengths) & (lengths > 0)
    corners, triangles = corners[proper], shape.triangles[proper]
    normals = normals[proper] / lengths[proper, None]
    pairs = near_pairs(triangles, corners, normals, np.zeros(len(normals)))
    return any(cross(corners, normals, i, j, slack) for i, j in pairs)


def cross(corners: Floats, normals: Floats, i: Ints, j: Ints, slack: float) -> bool:
    """Whether any triangle i crosses its partner j.

    Each must reach through the other's plane on both sides, so touching does not count: layers
    that lie on each other, the lips of a closed cut, or rims that meet.
    """
    for _ in range(2):
        keep = _straddles(_heights(corners[i], corners[j, 0], normals[j]), slack)
        i, j = j[keep], i[keep]
    if not len(i):
        return False
    # Both triangles meet the line common to their planes: do they meet the same part?
    line = np.cross(normals[i], normals[j])
    a, b = corners[i] - corners[i, :1], corners[j] - corners[i, :1]
    low_a, high_a = _chord(a, _heights(a, b[:, 0], normals[j]), line)
    low_b, high_b = _chord(b, _heights(b, a[:, 0], normals[i]), line)
    overlap = np.minimum(high_a, high_b) - np.maximum(low_a, low_b)
    return bool((overlap > slack * np.linalg.norm(line, axis=1)).any())


def near_pairs(
    triangles: Ints, corners: Floats, normals: Floats, depths: Floats
) -> Iterator[tuple[Ints, Ints]]:
    """Batches of the pairs that share no vertex, but whose bounding boxes overlap.

    Each box holds its triangle as a slab, with one of the `depths` on each side.
    """
    # The tree is plane, so look from where the fewest triangles are edge-on and hide each other.
    views = _VIEWS / np.linalg.norm(_VIEWS, axis=1, keepdims=True)
    view = views[(1 / (np.abs(normals @ views.T) + 0.01)).sum(axis=0).argmin()]
    frame = np.linalg.svd(view[None]).Vh.T
    a, b, c = np.moveaxis(corners @ frame, 1, 0)
    margins = np.abs(normals @ frame) * depths[:, None]
    near, left, bottom = (np.minimum(np.minimum(a, b), c) - margins).T
    far, right, top = (np.maximum(np.maximum(a, b), c) + margins).T
    # A diagonal has the same bounds as its box, and is made sooner.
    boxes = shapely.linestrings(np.c_[left, bottom, right, top].reshape(-1, 2, 2))
    tree, columns = shapely.STRtree(boxes), triangles.T.copy()
    for start in range(0, len(boxes), _TRIANGLES_AT_ONCE):
        i, j = tree.query(boxes[start : start + _TRIANGLES_AT_ONCE])
        i += start
        keep = (i < j) & (near[i] <= far[j]) & (near[j] <= far[i])
        i, j = i[keep], j[keep]
        apart = (columns.take(i, axis=1)[:, None] != columns.take(j, axis=1)).all(axis=(0, 1))
        yield i[apart], j[apart]


def _heights(corners: Floats, origins: Floats, normals: Floats) -> Floats:
    return np.einsum("ikd,id->ik", corners - origins[:, None], normals)


def _straddles(heights: Floats, slack: float) -> Bools:
    a, b, c = heights.T
    return (np.maximum(np.maximum(a, b), c) > slack) & (np.minimum(np.minimum(a, b), c) < -slack)


def _chord(corners: Floats, heights: Floats, line: Floats) -> tuple[Floats, Floats]:
    """Where, along a line, each triangle enters and leaves the plane of height 0."""
    along = np.einsum("ikd,id->ik", corners, line)
    next_along, next_heights = np.roll(along, 1, axis=1), np.roll(heights, 1, axis=1)
    crosses = (heights > 0) != (next_heights > 0)
    at = along + (next_along - along) * heights / np.where(crosses, heights - next_heights, 1)
    return np.where(crosses, at, np.inf).min(axis=1), np.where(crosses, at, -np.inf).max(axis=1)
