"""From triangles that meet in any way to one oriented manifold. The surface has an area of 1."""

from collections import Counter
from itertools import combinations

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.spatial import areas, cosines, turned, vector_areas
from lcn_dolfinx.geometry.triangulation import components, edge_keys, fans, sides

STRAY = 0.2
"""The most area that may be dropped, as a share of what is kept."""
MOST_AT_AN_EDGE = 12
TWISTED, SHARP = 0.1, np.cos(np.radians(45))
"""The largest share of the area that a flaw has, and the cosine of the least bend in one."""


class OneSided(Exception):
    """The surface cannot be oriented. The argument is a point where its two sides meet."""


def main_piece(points: Floats, triangles: Ints, repairs: Counter[str]) -> Ints:
    """The largest piece, without its fins, facing as most of its area does."""
    area, count = areas(points, triangles), len(triangles)
    first, second = _hinges(points, triangles, area)
    piece = components(count, first // 3, second // 3)
    sizes = np.bincount(piece, area)
    if sizes.sum() > (1 + STRAY) * sizes.max():
        shares = " and ".join(f"{share:.0%}" for share in np.sort(sizes)[:-3:-1] / sizes.sum())
        raise InputError(
            f"the mesh has {len(sizes):,} separate pieces, the largest with {shares} of the area; "
            "keep one, or join them"
        )
    repairs["stray pieces and fins removed"] += len(sizes) - 1
    kept = piece == sizes.argmax()

    clash = triangles.ravel()[first] == triangles.ravel()[second]
    front, back = _facings(count, first, second, clash)[:, kept]
    if front[0] == back[0]:
        own = kept[first // 3]
        twisted = _twisted(points, triangles, first[own], second[own], clash[own])
        if area[twisted].sum() > TWISTED * sizes.max():
            raise OneSided(points[triangles[twisted.argmax(), 0]])
        repairs["twisted triangles removed"] += int(twisted.sum())
        return main_piece(points, triangles[kept & ~twisted], repairs)
    flipped = front != np.bincount(front, area[kept]).argmax()
    repairs["flipped triangles turned over"] += int(flipped.sum())
    return np.where(flipped[:, None], triangles[kept, ::-1], triangles[kept])


def _facings(count: int, first: Ints, second: Ints, clash: Bools) -> Ints:
    """The piece of each triangle, listed twice: once for each way that it may face."""
    others = second // 3 + count * np.array([clash, ~clash])
    ends = np.r_[first // 3, first // 3 + count], others.ravel()
    return components(2 * count, *ends).reshape(2, -1)


def _twisted(points: Floats, triangles: Ints, first: Ints, second: Ints, clash: Bools) -> Bools:
    """The triangles that join front to back: strips one triangle wide, or those at sharp bends."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    count, pairs = len(triangles), np.array([first, second]) // 3
    border = np.delete(sides(triangles), np.r_[first, second], axis=0)
    thin = np.isin(triangles, border).all(axis=1)
    straight = cosines(*vector_areas(points, triangles)[pairs]) * np.where(clash, -1, 1)
    # Oriented along its soundest hinges, the surface disagrees with itself at the worst.
    order = np.lexsort((-straight, thin[pairs].sum(axis=0)))
    ranks = coo_array(
        (1.0 + np.arange(len(order)), pairs[:, order].astype(np.int32)), (count, count)
    )
    tree = order[minimum_spanning_tree(ranks).data.astype(int) - 1]
    front = _facings(count, first[tree], second[tree], clash[tree])[0]
    seam = (front[pairs[0]] != front[pairs[1]]) != clash
    wide = seam & ~thin[pairs].any(axis=0)
    if (smooth := wide & (straight > SHARP)).any():
        raise OneSided(points[triangles.ravel()[first[smooth.argmax()]]])
    strip = components(count, *pairs[:, thin[pairs].all(axis=0)])
    twisted = thin & np.isin(strip, strip[pairs[:, seam]])
    twisted[pairs[:, wide]] = True
    return twisted


def _hinges(points: Floats, triangles: Ints, area: Floats) -> tuple[Ints, Ints]:
    """Pairs of `sides` that join. Of more at one edge, those of large patches that run straight."""
    edges = sides(triangles)
    keys = edge_keys(edges)
    order = np.argsort(keys, kind="stable")
    _, start, count = np.unique(keys[order], return_index=True, return_counts=True)
    first, second = order[start[count == 2]], order[start[count == 2] + 1]
    if not (count > 2).any():
        return first, second
    patch = components(len(triangles), first // 3, second // 3)
    weight = np.log10(np.bincount(patch, area))[patch].repeat(3)
    firsts, seconds = [first], [second]
    for size in np.unique(count[count > 2]):
        choices = list(combinations(range(min(size, MOST_AT_AN_EDGE)), 2))
        pairs = order[start[count == size, None, None] + choices]
        low, high = points[edges[pairs].min(axis=-1)], points[edges[pairs].max(axis=-1)]
        normals = np.cross(high - low, points[triangles.ravel()[turned(pairs, 2)]] - low)
        score = weight[pairs].sum(axis=2) - cosines(normals[:, :, 0], normals[:, :, 1])
        best = pairs[np.arange(len(pairs)), score.argmax(axis=1)]
        firsts.append(best[:, 0])
        seconds.append(best[:, 1])
    return np.concatenate(firsts), np.concatenate(seconds)


def unpinched(triangles: Ints, twin: Ints) -> tuple[Ints, Ints]:
    """Triangles with a vertex for each fan of them, and the old number of each new vertex."""
    fan = fans(twin, np.flatnonzero(twin >= 0))
    old = np.empty(fan.max() + 1, np.int64)
    old[fan] = triangles.ravel()
    return fan.reshape(-1, 3), old


def without_flaps(triangles: Ints, repairs: Counter[str]) -> Ints:
    """Drop the triangles that run along an edge the same way as an earlier one."""
    edges = sides(triangles)
    keys = edges[:, 0] << 32 | edges[:, 1]
    order = np.argsort(keys, kind="stable")
    flaps = np.unique(order[1:][np.diff(keys[order]) == 0] // 3)
    repairs["overlapping triangles removed"] += len(flaps)
    return np.delete(triangles, flaps, axis=0)
