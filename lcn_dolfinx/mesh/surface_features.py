"""The lines and points of a surface that a new mesh must keep. Lengths are in its edge length."""

from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.geometry.spatial import border_loops, cosines, edge_lengths, lengths, vector_areas
from lcn_dolfinx.geometry.triangulation import components, sides, stack_edges, twins

RIDGE, CORNER = np.radians(30), np.radians(25)
"""The least fold of a ridge, and the least turn of a line at a corner."""
SHORTEST_RIDGE = 2


def features(points: Floats, triangles: Ints) -> tuple[Ints, Ints]:
    """The edges of the border and of long ridges; and the corners, ends and tips."""
    edges, twin = sides(triangles), twins(triangles)
    lines = [np.array([*loop, loop[0]]) for loop in border_loops(edges[twin < 0])]
    normals = vector_areas(points, triangles)
    inner = np.flatnonzero(twin > np.arange(len(twin)))
    sharp = inner[cosines(normals[inner // 3], normals[twin[inner] // 3]) < np.cos(RIDGE)]
    taken = np.vstack([_stations(points[line]) for line in lines])
    for ridge in _ridges(points, edges[sharp], np.concatenate(lines)):
        stations = _stations(points[ridge])
        # Two lines closer than an edge would have only slivers between them.
        if np.median(KDTree(taken).query(stations)[0]) > 0.5:
            lines.append(ridge)
            taken = np.vstack([taken, stations])
    kept = stack_edges([np.column_stack([line[:-1], line[1:]]) for line in lines])
    degree = np.bincount(kept.ravel(), minlength=len(points))
    corners = [line[_corners(points[line])] for line in lines]
    tips = _tips(points, triangles, degree)
    return kept, np.concatenate([*corners, tips, np.flatnonzero((degree > 0) & (degree != 2))])


def _ridges(points: Floats, edges: Ints, border: Ints) -> list[Ints]:
    """Chains of these edges between junctions, longest first. Noise makes short or bent ones."""
    ends = edges.ravel()
    passing = np.bincount(ends, minlength=len(points)) == 2
    passing[border] = False
    through = np.flatnonzero(passing[ends])
    pairs = through[np.argsort(ends[through], kind="stable")].reshape(-1, 2)
    chain = components(len(edges), pairs[:, 0] // 2, pairs[:, 1] // 2)
    size = np.bincount(chain, edge_lengths(points, edges))
    arms = points[ends[pairs ^ 1]] - points[ends[pairs]]
    kinks = np.bincount(chain[pairs[:, 0] // 2], cosines(arms[:, 0], arms[:, 1]) > -0.8, len(size))
    good = np.flatnonzero((size >= SHORTEST_RIDGE) & (kinks <= size / SHORTEST_RIDGE))
    return [
        _in_order(edges[chain == k], passing) for k in good[np.argsort(-size[good], kind="stable")]
    ]


def _in_order(edges: Ints, passing: Bools) -> Ints:
    near = defaultdict(list)
    for a, b in edges.tolist():
        near[a].append(b)
        near[b].append(a)
    line = [min(near, key=lambda vertex: passing[vertex])]
    for _ in edges:
        line.append(near[line[-1]].pop())
        near[line[-1]].remove(line[-2])
    return np.array(line)


def _arc(line: Floats) -> Floats:
    return np.r_[0, np.cumsum(lengths(np.diff(line, axis=0)))]


def _at(line: Floats, places: Floats) -> Floats:
    arc = _arc(line)
    places = places % arc[-1] if (line[0] == line[-1]).all() else places
    return np.column_stack([np.interp(places, arc, axis) for axis in line.T])


def _stations(line: Floats) -> Floats:
    return _at(line, np.arange(0, _arc(line)[-1], 0.25))


def _corners(line: Floats) -> list[int]:
    """The points where the line turns, and still does when seen from an edge length away."""
    arc = _arc(line)

    def turn(reach: float) -> Floats:
        before, after = line - _at(line, arc - reach), _at(line, arc + reach) - line
        return np.arccos(cosines(before, after).clip(-1, 1))

    near, far = turn(0.25), turn(min(1, arc[-1] / 6))
    sharp = (np.minimum(near, far) > CORNER) & (near > np.minimum(0.6 * far, 1))
    # A ragged line turns a little everywhere, so a blunt corner needs straight arms.
    straight = np.minimum(*(lengths(_at(line, arc + arm) - line) for arm in (-0.6, 0.6))) > 0.59
    found = np.flatnonzero(sharp & (straight | (far > 1)))
    chosen: list[int] = []
    for k in found[np.argsort(-(near + far)[found], kind="stable")]:
        apart = abs(arc[chosen] - arc[k])
        if (np.minimum(apart, arc[-1] - apart) > 0.4).all():
            chosen.append(k)
    return chosen


def _tips(points: Floats, triangles: Ints, on_line: Ints) -> Ints:
    """Vertices like a cone's apex, whose edges are too long to be noise."""
    edges = sides(triangles)
    along = (points[edges[:, 1]] - points[edges[:, 0]]).reshape(-1, 3, 3)
    angles = np.arccos(cosines(along, -np.roll(along, 1, axis=1)).clip(-1, 1))
    deficit = 2 * np.pi - np.bincount(edges[:, 0], angles.ravel(), len(points))
    short = np.bincount(edges[:, 0], lengths(along).ravel() < 0.75, len(points))
    return np.flatnonzero((deficit > RIDGE) & (short == 0) & (on_line == 0))
