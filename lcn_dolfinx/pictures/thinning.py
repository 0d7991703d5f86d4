"""A coarser copy of a large mesh, for display only."""

import numpy as np

from lcn_dolfinx.base.arrays import Ints
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import components, sides, signed_areas


def representatives(shape: Shape, border: Ints, triangles: int) -> Ints:
    """For each vertex, the vertex that stands in for it on a coarser mesh.

    The vertices in each square of a grid on the flat sheet are merged. Only those that the mesh
    connects within the square are, so cuts stay open.

    Args:
        shape: The sheet.
        border: Its border edges.
        triangles: About how many triangles should keep three different corners.
    """
    count = len(shape.reference)
    side = np.sqrt(2 * signed_areas(shape.reference, shape.triangles).sum() / triangles)
    squares, within = np.divmod((shape.reference - shape.reference.min(axis=0)) / side, 1)
    square = squares[:, 0] + squares[:, 1] * (squares[:, 0].max() + 1)
    a, b = sides(shape.triangles).T
    same = square[a] == square[b]
    cluster = components(count, a[same], b[same])

    # Prefer vertices on lines, and most of all where lines meet, so that outlines stay sharp.
    lines = np.bincount(np.concatenate([border, shape.creases]).ravel(), minlength=count)
    order = np.lexsort((np.hypot(*(within - 0.5).T), -lines, cluster))
    return order[np.unique(cluster[order], return_index=True)[1]][cluster]
