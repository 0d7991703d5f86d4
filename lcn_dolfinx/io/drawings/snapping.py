"""Makes lines meet where they nearly do, and splits them at their junctions."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely
from shapely.ops import substring

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.plane import linestrings, polylines
from lcn_dolfinx.io.drawings.sketch import MAX_ELEMENTS, ROLES

type Lines = list[tuple[str, Floats]]

_CORNER = np.radians(10)


def close_gaps(lines: Lines, gap: float) -> Lines:
    """Join ends, corners and crossings within `gap` of each other or of a line.

    The outline stays where it is, if it is closed. Of lines that coincide, one is kept.
    """
    lines = distinct(lines)
    refuse_tangle(lines, gap)
    lines = [(role, part) for role, line in chains(lines) for part in between_corners(line)]
    if not lines:
        return []
    if len(lines) > MAX_ELEMENTS:
        raise InputError(f"the drawing has more than {MAX_ELEMENTS:,} corners")
    shapes = _shapes(lines)
    on_outline = np.array([role == "outline" for role, _ in lines])
    nodes, ends = _nodes(lines, shapes, gap)

    # A node moves onto a passing line, the outline if possible, so that the line is not bent.
    node, line = shapely.STRtree(shapes).query(shapely.points(nodes), "dwithin", gap)
    passing = (ends[line] != node[:, None]).all(axis=1)
    node, line = node[passing], line[passing]
    along = shapely.line_locate_point(shapes[line], shapely.points(nodes[node]))
    feet = shapely.get_coordinates(shapely.line_interpolate_point(shapes[line], along))
    placed = set(ends[on_outline].ravel())
    stops, same = defaultdict(list), np.arange(len(nodes))
    for k in np.lexsort((line, node)):
        if node[k] not in placed:
            tips = same[ends[line[k]]]
            distances = np.linalg.norm(nodes[tips] - feet[k], axis=1)
            if distances.min() < gap:  # it would land beside that line's end, so it becomes it
                same[node[k]] = tips[distances.argmin()]
            elif np.linalg.norm(feet[k] - nodes[node[k]]) > 1e-9 * gap:
                nodes[node[k]] = feet[k]
            placed.update((node[k], same[node[k]]))
        if same[node[k]] not in same[ends[line[k]]]:
            stops[line[k]].append((along[k], same[node[k]]))
    ends = same[ends]

    joined: Lines = []
    seen: dict[tuple[int, int], list[Floats]] = defaultdict(list)
    for index, (role, points) in enumerate(lines):
        for a, b, part in _legs(points, ends[index].tolist(), stops[index], nodes, gap):
            twins = seen[min(a, b), max(a, b)]
            if not any(_coincide(part, twin, gap) for twin in twins):
                twins.append(part)
                joined.append((role, part))
    return joined


def split_at_junctions(lines: Lines, tolerance: float) -> Lines:
    """Node the lines, and return them from junction to junction in a reproducible order."""
    if not lines:
        return []
    shapes = _shapes(lines)
    parts = shapely.get_parts(shapely.union_all(shapes))
    middles = shapely.line_interpolate_point(parts, 0.5, normalized=True)
    part, line = shapely.STRtree(shapes).query(middles, "dwithin", tolerance)
    rank = np.full(len(parts), len(ROLES) - 1)
    np.minimum.at(rank, part, np.array([ROLES.index(role) for role, _ in lines])[line])
    degree = Counter(tuple(line[end].tolist()) for line in polylines(parts) for end in (0, -1))
    junctions = np.array([complex(*point) for point, count in degree.items() if count > 2])
    known = set(junctions)
    result = []
    for index, role in enumerate(ROLES):
        if index not in rank:
            continue
        merged = shapely.line_merge(shapely.multilinestrings(parts[rank == index]))
        pieces = []
        for points in polylines(shapely.get_parts(merged)):
            stops = [i for i, z in enumerate((points @ [1, 1j]).tolist()) if z in known]
            if stops and stops[0] and (points[0] == points[-1]).all():
                points = np.vstack([points[stops[0] : -1], points[: stops[0] + 1]])
                stops = [stop - stops[0] for stop in stops]
            for a, b in pairwise(sorted({0, *stops, len(points) - 1})):
                pieces.append(points[a : b + 1])
        ordered = sorted(
            polylines(shapely.normalize(linestrings(pieces))), key=lambda p: p[:2].tolist()
        )
        result += [(role, points) for points in ordered]
    return result


def distinct(lines: Lines) -> Lines:
    return list({(role, line.tobytes()): (role, line) for role, line in lines}.values())


def linked(lines: Lines, gap: float) -> Lines:
    """Chains that run on where two loose ends of one role lie within `gap`, the nearest first."""
    if not (lines := chains(lines)):
        return lines
    ends = np.vstack([points[[0, -1]] for _, points in lines])
    outward = (ends - np.vstack([points[[1, -2]] for _, points in lines])) @ [1, 1j]
    roles = np.repeat([ROLES.index(role) for role, _ in lines], 2)
    lengths = shapely.length(_shapes(lines)).repeat(2)
    _, back, counts = np.unique(np.c_[ends, roles], axis=0, return_inverse=True, return_counts=True)
    free, spots = counts[back.ravel()] == 1, shapely.points(ends)
    a, b = shapely.STRtree(spots).query(spots, "dwithin", gap)
    # A line that is drawn twice does not continue itself, and a speck is no loop.
    fit = (a < b) & (roles[a] == roles[b]) & (abs(np.angle(outward[a] / outward[b])) > _CORNER)
    fit &= (a // 2 != b // 2) | (lengths[a] > 4 * gap)
    pairs, targets = np.c_[a, b][fit], ends.copy()
    for pair in pairs[np.argsort(shapely.distance(spots[a], spots[b])[fit], kind="stable")]:
        if free[pair].all():
            free[pair], targets[pair] = False, ends[pair[lengths[pair].argmax()]]
    moved = (targets != ends).reshape(-1, 4).any(axis=1)
    return [
        (role, moved_onto(points, new, gap / 100) if changed else points)
        for (role, points), new, changed in zip(
            lines, targets.reshape(-1, 2, 2), moved, strict=True
        )
    ]


def moved_onto(points: Floats, ends: Floats, margin: float) -> Floats:
    """A line with new ends. What reaches beyond them is cut off."""
    if len(points) == 2:
        return ends
    arc = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])
    # Each end looks along its own half only, since the line may be a loop.
    line, spots = shapely.LineString(points), shapely.points(ends)
    start = substring(line, 0, arc[-1] / 2).project(spots[0])
    stop = arc[-1] / 2 + substring(line, arc[-1] / 2, arc[-1]).project(spots[1])
    return _stretch(points, arc, start, stop, ends, margin)


def _shapes(lines: Lines) -> np.ndarray:
    return linestrings([points for _, points in lines])


def refuse_tangle(lines: Lines, gap: float) -> None:
    """Count crossings before computing them, since n lines can have n² of them."""
    simple = shapely.simplify(_shapes(lines), gap / 10, preserve_topology=False)
    points, owner = shapely.get_coordinates(simple, return_index=True)
    ends = np.stack([points[:-1], points[1:]], 1)[np.diff(owner) == 0]
    segments, tips = shapely.linestrings(ends), ends @ [1, 1j]
    tree, near, crossing = shapely.STRtree(segments), 0, 0
    for start in range(0, len(segments), 32):
        a, b = tree.query(segments[start : start + 32], "dwithin", gap)
        near += len(a)
        a, b = start + a[start + a < b], b[start + a < b]
        # Segments with a common end cannot cross, and most neighbours in a pattern have one.
        apart = (tips[a, :, None] != tips[b, None, :]).all(axis=(1, 2))
        crossing += 2 * shapely.crosses(segments[a[apart]], segments[b[apart]]).sum()
        if crossing > MAX_ELEMENTS or near > 5 * MAX_ELEMENTS:
            raise InputError(f"the lines cross or overlap more than {MAX_ELEMENTS // 2:,} times")


def chains(lines: Lines) -> Lines:
    """Chain the strokes of each role, so that short segments of a curve do not count as gaps."""
    shapes, roles = _shapes(lines), np.array([role for role, _ in lines])
    return [
        (role, points)
        for role in ROLES
        if role in roles
        for points in polylines(
            shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapes[roles == role])))
        )
    ]


def between_corners(points: Floats) -> list[Floats]:
    if len(points) == 2:
        return [points]
    steps = np.diff(points, axis=0) @ [1, 1j]
    corners = 1 + np.flatnonzero(abs(np.angle(steps[1:] * steps[:-1].conj())) > _CORNER)
    return [points[a : b + 1] for a, b in pairwise([0, *corners, len(points) - 1])]


def _nodes(lines: Lines, shapes: np.ndarray, gap: float) -> tuple[Floats, Ints]:
    """One node for each cluster of ends and crossings, and the nodes at each line's ends."""
    tips = np.vstack([points[[0, -1]] for _, points in lines])
    parts = shapely.get_parts(shapely.union_all(shapes))
    found = shapely.get_coordinates([shapely.get_point(parts, end) for end in (0, -1)])
    points = np.vstack([tips, np.unique(found[~np.isin(found @ [1, 1j], tips @ [1, 1j])], axis=0)])
    # The outline leads. Then come the points that reach most lines, so that no contact is lost,
    # and of those the crossings, which is where an overshooting end belongs.
    reached = shapely.STRtree(shapes).query(shapely.points(points), "dwithin", gap)[0]
    reach = np.bincount(reached, minlength=len(points))
    rank = np.ones(len(points))
    rank[: len(tips)] = np.repeat([0 if role == "outline" else 2 for role, _ in lines], 2)
    tree, label = shapely.STRtree(shapely.points(points)), np.full(len(points), -1)
    leaders: list[int] = []
    for index in np.lexsort((rank, -reach, rank > 0)).tolist():
        if label[index] < 0:
            near = tree.query(shapely.box(*points[index] - 2 * gap, *points[index] + 2 * gap))
            near = near[((points[near] - points[index]) ** 2).sum(axis=1) <= gap * gap]
            label[near[label[near] < 0]] = len(leaders)
            leaders.append(index)
    return points[leaders], label[: len(tips)].reshape(-1, 2)


def _legs(
    points: Floats, ends: list[int], stops: list[tuple[float, int]], nodes: Floats, gap: float
) -> Iterator[tuple[int, int, Floats]]:
    """The parts of a line between its ends and stops, each after its two nodes."""
    if len(points) == 2 and not stops and ends[0] != ends[1]:
        yield ends[0], ends[1], nodes[ends]
        return
    arc = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])
    for (start, a), (stop, b) in pairwise([(0.0, ends[0]), *sorted(stops), (arc[-1], ends[1])]):
        if a != b or stop - start >= 4 * gap:
            yield a, b, _stretch(points, arc, start, stop, nodes[[a, b]], gap / 100)


def _stretch(
    points: Floats, arc: Floats, start: float, stop: float, ends: Floats, margin: float
) -> Floats:
    """A part of a line moved onto new ends. The move is spread along it, which leaves no kink."""
    inner = slice(*np.searchsorted(arc, [start + margin, stop - margin]))
    if inner.start >= inner.stop:
        return ends
    move = ends - np.column_stack([np.interp([start, stop], arc, axis) for axis in points.T])
    share = (arc[inner, None] - start) / (stop - start)
    return np.vstack([ends[0], points[inner] + (1 - share) * move[0] + share * move[1], ends[1]])


def _coincide(first: Floats, second: Floats, gap: float) -> bool:
    a, b = linestrings([first, second])
    probes = shapely.line_interpolate_point(a, np.linspace(0, 1, 17), normalized=True)
    return abs(a.length - b.length) < 4 * gap and shapely.dwithin(b, probes, gap).all()
