"""Joins lines that cross, overlap or nearly touch into one planar graph.

All coordinates here are in units of the sheet's size.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.geometry.plane import TOLERANCE, linestrings, polylines

GRID = 1e-10
CORNER = np.radians(5)
"""A line that turns by more than this at a vertex has a corner there."""
ARC = np.radians(20)
"""The most that a curve may turn along one mesh edge."""


def node(lines: Sequence[Floats], anchors: Floats) -> list[Floats]:
    """Polylines that cover `lines` and meet only at their ends.

    They also end at each of the `anchors` that they pass, and wherever one of `lines` ends.
    """
    return list(_node(tuple(np.asarray(part, dtype=float).tobytes() for part in [*lines, anchors])))


@lru_cache(1)
def _node(parts: tuple[bytes, ...]) -> list[Floats]:
    """Remembered, since each mesh of a design asks again."""
    *lines, anchors = (np.frombuffer(part).reshape(-1, 2) for part in parts)
    # Typed corners come first, so that they keep their place and sampled curves give way.
    order = sorted(lines, key=len)
    points = _weld(np.vstack([*order, anchors]))
    *welded, anchors = np.split(points, np.cumsum([len(line) for line in order]))
    segments = segments_of(welded)
    segments = segments[(segments[:, 0] != segments[:, 1]).any(axis=1)]
    # A region's border mostly repeats a crease or the outline, and the union pays for each copy.
    ends = np.sort(segments @ [1, 1j], axis=1).view(float)
    segments = segments[np.sort(np.unique(ends, axis=0, return_index=True)[1])]
    graph = shapely.union_all(_thread(segments, np.unique(points, axis=0)), grid_size=GRID)
    stops = np.vstack([anchors, *(line[[0, -1]] for line in welded)])
    merged = polylines(shapely.get_parts(shapely.line_merge(graph)))
    at = near(shapely.STRtree(shapely.points(stops)), np.vstack(merged), 10 * GRID)
    marks = np.split(at, np.cumsum([len(line) for line in merged]))
    return [part for line, at in zip(merged, marks, strict=False) for part in _split(line, at)]


def segments_of(lines: Sequence[Floats]) -> Floats:
    """The end points of all segments of the polylines, shape (n, 2, 2)."""
    starts, ends = [line[:-1] for line in lines], [line[1:] for line in lines]
    return np.stack([np.concatenate(starts), np.concatenate(ends)], axis=1)


def resample(line: Floats, step: float, at_least: int = 1) -> Floats:
    """Points along `line` at most `step` apart, with its corners among them."""
    if len(line) == 2:
        arc, places = _divide(float(np.hypot(*(line[1] - line[0]))), step, at_least)
    else:
        arc, places = _places(line, step, at_least)
    return np.column_stack([np.interp(places, arc, x) for x in line.T])


@lru_cache(maxsize=1024)
def _divide(length: float, step: float, at_least: int) -> tuple[Floats, Floats]:
    """`_places` for a straight line. A pattern has thousands, of few lengths."""
    arc, work = np.array([0, length]), length / step
    count = max(at_least, int(np.ceil(work - 1e-6)))
    return arc, np.interp(np.linspace(0, work, count + 1), [0, work], arc)


def _places(line: Floats, step: float, at_least: int) -> tuple[Floats, Floats]:
    """The arc length at each of the line's points, and at each of the new ones."""
    along = np.diff(line, axis=0)
    lengths = np.hypot(*along.T)
    heading = np.unwrap(np.arctan2(along[:, 1], along[:, 0]))
    turns = np.r_[0, np.abs(np.diff(heading)), 0]
    # A slight turn between long segments is a corner too: a curve is sampled more finely.
    long = np.r_[False, np.maximum(lengths[1:], lengths[:-1]) > max(step, 0.02), False]
    corners = (turns > CORNER) | (long & (turns > 1e-6))
    corners[[0, -1]] = True
    arc, turned = np.r_[0, np.cumsum(lengths)], np.cumsum(np.where(corners, 0, turns))
    places = [np.zeros(1)]
    for a, b in pairwise(np.flatnonzero(corners)):
        span = slice(a, b + 1)
        work = np.r_[0, np.maximum(np.diff(arc[span]) / step, np.diff(turned[span]) / ARC).cumsum()]
        count = max(at_least, int(np.ceil(work[-1] - 1e-6)))
        places.append(np.interp(np.linspace(0, work[-1], count + 1)[1:], work, arc[span]))
    return arc, np.concatenate(places)


def faces(lines: Sequence[Floats]) -> list[shapely.Polygon]:
    """The bounded faces of lines that meet only at their ends."""
    return list(shapely.get_parts(shapely.polygonize(linestrings(lines))))


def near(tree: shapely.STRtree, points: Floats, distance: float) -> Bools:
    found = np.zeros(len(points), dtype=bool)
    found[tree.query(shapely.points(points), "dwithin", distance=distance)[0]] = True
    return found


def _weld(points: Floats) -> Floats:
    """Move each point onto the first earlier one nearby that has not moved itself."""
    # Copies of a point end up where its first one does, so only that is looked at.
    _, first, copy = np.unique(points @ [1, 1j], return_index=True, return_inverse=True)
    order = np.argsort(first)
    distinct = points[first[order]]
    geometries = shapely.points(distinct)
    later, earlier = shapely.STRtree(geometries).query(geometries, "dwithin", distance=TOLERANCE)
    pairs = np.c_[later, earlier][earlier < later]
    target = np.arange(len(distinct))
    for i, j in pairs[np.lexsort(pairs.T[::-1])].tolist():
        if target[i] == i and target[j] == j:
            target[i] = j
    return distinct[target[np.argsort(order)[copy]]]


def _thread(segments: Floats, points: Floats) -> list[shapely.LineString]:
    """Lead each segment through the points that lie beside it, which closes T-junctions."""
    lines = shapely.linestrings(segments)
    tree = shapely.STRtree(shapely.points(points))
    segment, point = tree.query(lines, "dwithin", distance=TOLERANCE)
    start, along = segments[segment, 0], segments[segment, 1] - segments[segment, 0]
    share = ((points[point] - start) * along).sum(axis=1) / (along**2).sum(axis=1)
    keep = (share >= 0) & (share <= 1)
    segment, point, share = segment[keep], point[keep], share[keep]
    order: Ints = np.lexsort((share, segment))
    return list(shapely.linestrings(points[point[order]], indices=segment[order]))


def _split(line: Floats, at: Bools) -> list[Floats]:
    if len(line) == 2:
        return [line]
    at[[0, -1]] = True
    return [line[a : b + 1] for a, b in pairwise(np.flatnonzero(at))]
