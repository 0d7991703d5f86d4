"""Thickens a shape into the closed surface of a body."""

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.geometry.plane import TOLERANCE, size
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.spatial import sums
from lcn_dolfinx.geometry.triangulation import border_edges, fans, sides, signed_areas, twins

MITRE = 3.0
"""The longest offset at a sharp fold, in half thicknesses."""
STEP = 1.25
"""Neighbours within a region whose thicknesses differ by this factor meet in a step."""


def thicken(shape: Shape, thickness: Floats) -> tuple[Floats, Ints]:
    """Vertices and outward triangles, half of each triangle's `thickness` to either side of it."""
    twin = twins(shape.triangles)
    inner = twin >= 0
    ratio = np.repeat(thickness, 3) / thickness[twin // 3]
    apart = np.repeat(shape.cell_data["region"], 3) != shape.cell_data["region"][twin // 3]
    step = inner & (np.abs(np.log(ratio)) > np.where(apart, 1e-6, np.log(STEP)))

    # Parts of the sheet that share only a vertex get one each, as do the two sides of a step.
    whole = fans(twin, np.flatnonzero(inner))
    level = fans(twin, np.flatnonzero(inner & ~step))
    corners = shape.points[shape.triangles]
    areas = np.repeat(signed_areas(shape.reference, shape.triangles), 3)
    offsets = _offsets(corners, whole)
    rows = np.column_stack([corners.reshape(-1, 3), offsets[whole], np.repeat(thickness, 3)])
    joints, table = _means(whole, rows, areas), _means(level, rows, areas)
    inward = (corners.mean(axis=1, keepdims=True) - corners).reshape(-1, 3)
    hair = TOLERANCE * size(shape.reference)

    # Formats without topology merge vertices that coincide, as on the lips of a closed cut.
    lips = _crowded(joints[:, :3], border_edges(whole.reshape(-1, 3)), hair)
    shifts = lips[:, None] * _shortened(_means(whole, inward, areas), hair)
    joints[:, :3] += shifts
    table[:, :3] += _means(level, shifts[whole], areas)

    # Each side of a step draws back by a hair, and a steep strip joins it to the edge.
    upper, edge = sides(level.reshape(-1, 3))[step], sides(whole.reshape(-1, 3))[step]
    moved = np.unique(upper)
    table[moved, :3] += _shortened(_means(level, inward, areas), hair)[moved]
    used, number = np.unique(edge, return_inverse=True)
    strips = _strips(number.reshape(-1, 2) + len(table), upper)
    table, middle = np.vstack([table, joints[used]]), np.vstack([level.reshape(-1, 3), strips])

    points, reach, rim = table[:, :3], table[:, 3:6] * table[:, 6:] / 2, border_edges(middle)
    triangles = [middle, middle[:, ::-1] + len(points), _strips(rim + len(points), rim)]
    return np.vstack([points + reach, points - reach]), np.vstack(triangles)


def _offsets(corners: Floats, vertex: Ints) -> Floats:
    """The move of each vertex that comes nearest to lifting all its triangles by 1."""
    ahead, behind = (np.roll(corners, k, axis=1) - corners for k in (-1, 1))
    normals = np.cross(ahead, behind).reshape(-1, 3)
    lengths = np.linalg.norm(normals, axis=1) + 1e-300
    angles = np.arctan2(lengths, np.vecdot(ahead, behind).ravel())
    normals /= lengths[:, None]
    mean = _means(vertex, normals, angles)
    spread = _means(vertex, (normals[:, :, None] * normals[:, None]).reshape(-1, 9), angles)
    # Where the sheet is smooth, the mean normal decides. Where it is folded shut, there is none.
    shut = np.linalg.norm(mean, axis=1) < 1e-3
    mean[shut] = normals[np.unique(vertex, return_index=True)[1][shut]]
    pull = mean + 0.01 * mean / np.linalg.norm(mean, axis=1, keepdims=True)
    moves = np.linalg.solve(spread.reshape(-1, 3, 3) + 0.01 * np.eye(3), pull[..., None])[..., 0]
    lengths = np.linalg.norm(moves, axis=1, keepdims=True)
    return moves * np.clip(lengths, 1, MITRE) / lengths


def _means(vertex: Ints, values: Floats, weights: Floats) -> Floats:
    """The weighted means over the corners at each vertex."""
    totals = np.bincount(vertex, weights)
    return sums(vertex, weights[:, None] * values, len(totals)) / totals[:, None]


def _crowded(points: Floats, border: Ints, gap: float) -> Bools:
    """The vertices of the border that have another within `gap`."""
    from scipy.spatial import KDTree

    rim, found = np.unique(border), np.zeros(len(points), bool)
    found[rim] = KDTree(points).query(points[rim], k=2)[0][:, 1] < gap
    return found


def _shortened(vectors: Floats, most: float) -> Floats:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300
    return vectors * np.minimum(0.1, most / lengths)


def _strips(right: Ints, left: Ints) -> Ints:
    """Two triangles between each pair of edges that run the same way."""
    return np.vstack([np.c_[right, left[:, 1]], np.c_[right[:, 0], left[:, ::-1]]])
