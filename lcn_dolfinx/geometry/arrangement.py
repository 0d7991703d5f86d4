"""Joins lines that cross, overlap or nearly touch into one planar graph.

All coordinates here are in units of the sheet's size.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.geometry.plane import TOLERANCE

GRID = 1e-10
CORNER = np.radians(5)
"""A line that turns by more than this at a vertex has a corner there."""
ARC = np.radians(20)
"""The most that a curve may turn along one mesh edge."""


def node(lines: Sequence[Floats], anchors: Floats) -> list[Floats]:
    """Polylines that cover `lines` and meet only at their ends.

    They also end at each of the `anchors` that they pass, and wherever one of `lines` ends.
    """
    # Typed corners come first, so that they keep their place and sampled curves give way.
    order = sorted(lines, key=len)
    points = _weld(np.vstack([*order, anchors]))
    *welded, anchors = np.split(points, np.cumsum([len(line) for line in order]))
    segments = np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in welded])
    segments = segments[(segments[:, 0] != segments[:, 1]).any(axis=1)]
    graph = shapely.union_all(_thread(segments, np.unique(points, axis=0)), grid_size=GRID)
    stops = np.vstack([anchors, *(line[[0, -1]] for line in welded)])
    merged = map(shapely.get_coordinates, shapely.get_parts(shapely.line_merge(graph)))
    tree = shapely.STRtree(shapely.points(stops))
    return [part for line in merged for part in _split(line, near(tree, line, 10 * GRID))]


def resample(line: Floats, step: float, at_least: int = 1) -> Floats:
    """Points along `line` at most `step` apart, with its corners among them."""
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
    return np.column_stack([np.interp(np.concatenate(places), arc, x) for x in line.T])


def faces(lines: Sequence[Floats]) -> list[shapely.Polygon]:
    """The bounded faces of lines that meet only at their ends."""
    return list(shapely.get_parts(shapely.polygonize([shapely.LineString(x) for x in lines])))


def near(tree: shapely.STRtree, points: Floats, distance: float) -> Bools:
    found = np.zeros(len(points), dtype=bool)
    found[tree.query(shapely.points(points), "dwithin", distance=distance)[0]] = True
    return found


def _weld(points: Floats) -> Floats:
    """Move each point onto the first earlier one nearby that has not moved itself."""
    geometries = shapely.points(points)
    later, earlier = shapely.STRtree(geometries).query(geometries, "dwithin", distance=TOLERANCE)
    pairs = np.c_[later, earlier][earlier < later]
    target = np.arange(len(points))
    for i, j in pairs[np.lexsort(pairs.T[::-1])]:
        if target[i] == i and target[j] == j:
            target[i] = j
    return points[target]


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
    at[[0, -1]] = True
    return [line[a : b + 1] for a, b in pairwise(np.flatnonzero(at))]
