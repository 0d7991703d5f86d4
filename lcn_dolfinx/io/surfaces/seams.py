"""Joins triangles that touch without sharing their vertices. The surface has an area of 1."""

from collections import Counter

import numpy as np
from scipy.spatial import KDTree

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.geometry.spatial import areas, cosines, edge_lengths, lengths, turned
from lcn_dolfinx.geometry.triangulation import components, sides, twins

SAME = 1e-5
"""Points this close are one, and a triangle this narrow has no area."""
GAP, GAP_PER_EDGE = 1e-3, 0.1
"""The widest crack that is closed, and the same as a share of the edges beside it."""


def weld(points: Floats, triangles: Ints, repairs: Counter[str]) -> Ints:
    """Merge vertices that coincide, and those that face each other across a crack."""
    order = np.lexsort(points.T)
    fresh = np.r_[True, np.diff(points[order], axis=0).any(axis=1)]
    same = np.empty(len(points), np.int64)
    same[order] = order[fresh][np.cumsum(fresh) - 1]
    triangles = _merged(points, same[triangles], order[fresh], np.full(fresh.sum(), SAME))
    triangles = prune(points, triangles, repairs)

    border = sides(triangles)[twins(triangles) < 0]
    shortest = np.full(len(points), np.inf)
    np.minimum.at(shortest, border.ravel(), edge_lengths(points, border).repeat(2))
    rim = np.unique(border)
    triangles = _merged(points, triangles, rim, np.minimum(GAP_PER_EDGE * shortest[rim], GAP))
    repairs["duplicate vertices merged"] += len(points) - len(np.unique(triangles))
    return triangles


def _merged(points: Floats, triangles: Ints, among: Ints, reach: Floats) -> Ints:
    if not len(among):
        return triangles
    gaps, near = KDTree(points[among]).query(points[among], 8, distance_upper_bound=reach.max())
    first, k = np.nonzero(gaps <= np.minimum(reach[:, None], np.append(reach, 0)[near]))
    group = components(len(points), among[first], among[near[first, k]])
    return np.unique(group, return_index=True)[1][group[triangles]]


def prune(points: Floats, triangles: Ints, repairs: Counter[str]) -> Ints:
    """Drop repeated triangles and those with no area. `stitch` closes the cracks they leave."""
    longest = edge_lengths(points, sides(triangles)).reshape(-1, 3).max(axis=1)
    solid = triangles[2 * areas(points, triangles) > SAME * longest]
    repairs["triangles without area removed"] += len(triangles) - len(solid)
    ranked = np.sort(solid, axis=1)
    order = np.lexsort(ranked.T)
    repeated = order[1:][~np.diff(ranked[order], axis=0).any(axis=1)]
    repairs["repeated triangles removed"] += len(repeated)
    return np.delete(solid, repeated, axis=0)


def stitch(points: Floats, triangles: Ints, repairs: Counter[str]) -> Ints:
    """Split the border edges on which a vertex of another stretch of the border lies."""
    for _ in range(3):  # one side of a triangle at a time
        side, vertex = _junctions(points, triangles)
        if not len(side):
            break
        found, first, count = np.unique(side, return_index=True, return_counts=True)
        faces, chosen = np.unique(found // 3, return_index=True)
        fans = []
        for k in chosen:
            a, b, c = np.roll(triangles[found[k] // 3], -(found[k] % 3))
            chain = np.r_[a, vertex[first[k] : first[k] + count[k]], b]
            fans.append(np.column_stack([chain[:-1], chain[1:], np.full(count[k] + 1, c)]))
        repairs["T-junctions joined"] += int(count[chosen].sum())
        triangles = np.vstack([np.delete(triangles, faces, axis=0), *fans])
    return triangles


def _junctions(points: Floats, triangles: Ints) -> tuple[Ints, Ints]:
    """Rows of `sides`, each with a vertex on it, in order along it."""
    side = np.flatnonzero(twins(triangles) < 0)
    if not len(side):
        return side, side
    edges, apex = sides(triangles)[side], triangles.ravel()[turned(side, 2)]
    start, along = points[edges[:, 0]], points[edges[:, 1]] - points[edges[:, 0]]
    size = lengths(along)
    near = KDTree(points[edges.ravel()]).query_ball_point(start + along / 2, size / 2)
    edge = np.repeat(np.arange(len(side)), [len(ends) for ends in near])
    end = np.concatenate(near).astype(np.int64)
    vertex = edges.ravel()[end]
    offset = points[vertex] - start[edge]
    share = np.vecdot(offset, along[edge]) / size[edge] ** 2
    away = lengths(offset - share[:, None] * along[edge])
    margin = np.minimum(share, 1 - share) * size[edge]
    on = (margin > SAME) & (away < np.minimum(0.02 * margin + SAME, GAP))
    on &= (vertex != apex[edge]) & (abs(cosines(along[edge], along[end // 2])) > 0.99)
    # The two sides of a narrow tip or strip are no crack: their triangles lie between them.
    height = 2 * areas(points, triangles[side // 3]) / size
    on &= away < 0.1 * np.minimum(height[edge], height[end // 2]) + SAME
    pairs = np.column_stack([edge, vertex])[on]
    once = np.unique(pairs[:, 0] * len(points) + pairs[:, 1], return_index=True)[1]
    once = once[np.lexsort([share[on][once], pairs[once, 0]])]
    return side[pairs[once, 0]], pairs[once, 1]
