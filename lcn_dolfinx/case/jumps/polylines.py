"""Joins traced polylines to each other and to a design's lines, in units of the sheet's size."""

from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import ArrayLike

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.geometry import arrangement
from lcn_dolfinx.geometry.plane import TOLERANCE, segments_of

SLACK = 10 * TOLERANCE
"""A line so near to a formula's jump follows it. Another beside it would only make slivers."""
ROUNDING = 1e-7
FACING = np.cos(np.radians(25))
"""Two ends whose directions agree so well with the gap between them are one line."""


def coordinates(lines: ArrayLike) -> list[Floats]:
    """The polylines among geometries."""
    parts = shapely.get_parts(lines)
    return [shapely.get_coordinates(part) for part in parts[shapely.length(parts) > 0]]


def geometries(lines: list[Floats]) -> np.ndarray:
    return np.array([shapely.LineString(line) for line in lines], dtype=object)


def merged(lines: np.ndarray) -> list[Floats]:
    """Lines joined wherever just two of them end."""
    return coordinates(shapely.line_merge(shapely.multilinestrings(lines))) if len(lines) else []


def distances(line: Floats) -> Floats:
    """The length up to each vertex."""
    return np.r_[0, np.hypot(*np.diff(line, axis=0).T).cumsum()]


def spline(points: Floats, step: float, scatter: float = 0.0) -> Floats:
    """A smooth curve within about `scatter` of the points, so fine that it shows no corners."""
    from scipy.interpolate import splev, splprep

    closed, arc = np.array_equal(points[0], points[-1]), distances(points)
    degree, misfit = min(3, len(points) - 1), len(points) * scatter**2
    (fit, _), *_ = splprep(points.T.copy(), u=arc, k=degree, s=misfit, per=closed, full_output=True)
    curve = np.column_stack(splev(np.linspace(0, arc[-1], int(arc[-1] / step) + 3), fit))
    return np.vstack([curve[:-1], curve[0]]) if closed else curve


def join(
    arcs: list[Floats],
    known: np.ndarray,
    reach: float,
    slack: float,
    run_out: Callable[[Floats, Floats], Floats] | None = None,
) -> list[Floats]:
    """Lines that add to the `known` ones what they lack of the arcs.

    Args:
        reach: How far an end is prolonged to meet something.
        slack: A known line so near to an arc stands for it.
        run_out: Takes an end that meets nothing, and its ray, to where the jump stops. It comes
            with formulas, whose straight arcs are exact at any slope.
    """
    lines = geometries(arcs)
    known = known[np.unique(shapely.STRtree(known).query(lines, "dwithin", reach + slack)[1])]
    rest = shapely.difference(lines, shapely.union_all(shapely.buffer(known, slack)))
    # The start of a loop is no end.
    arcs = coordinates(shapely.line_merge(rest[~shapely.is_empty(rest)]))
    loops = [arc for arc in arcs if (arc[0] == arc[-1]).all()]
    arcs = [arc for arc in arcs if (arc[0] != arc[-1]).any() and distances(arc)[-1] > slack / 2]
    if arcs:
        ends = np.vstack([arc[[0, -1]] for arc in arcs])
        ahead = ends - np.vstack([arc[[1, -2]] for arc in arcs])
        ahead /= np.hypot(*ahead.T)[:, None]
        exact = np.repeat([len(arc) == 2 for arc in arcs], 2)
        exact &= bool(run_out) | (abs(ahead).min(axis=1) < ROUNDING)
        tips = _meet(ends, ahead, exact, [*arcs, *loops], coordinates(known), reach, slack)
        for k in np.flatnonzero(np.isnan(tips[:, 0])):
            tips[k] = run_out(ends[k], reach * ahead[k]) if run_out else ends[k]
        tips = _gather(tips, exact, coordinates(known), slack / 2 if run_out else 2 * slack)
        pairs = zip(arcs, tips.reshape(-1, 2, 2), strict=True)
        arcs = [_lead(_lead(arc[::-1], first)[::-1], last) for arc, (first, last) in pairs]
    pieces = [arc for arc in [*arcs, *loops] if distances(arc)[-1] > 2 * TOLERANCE]
    if not pieces:
        return []
    pieces = _clear(merged(geometries(pieces)), known)
    # Three lines through a point cross at three points, which the second pass welds.
    for _ in range(2):
        pieces = arrangement.node(pieces, np.empty((0, 2)))
    return coordinates(shapely.simplify(geometries(merged(geometries(pieces))), ROUNDING))


def _clear(lines: list[Floats], known: np.ndarray) -> list[Floats]:
    """Drop a curve's vertices beside other lines, which would be bent to pass through them."""
    everything, cleared = shapely.STRtree([*geometries(lines), *known]), []
    for k, line in enumerate(lines):
        others = everything.query(everything.geometries[k].envelope.buffer(2 * TOLERANCE))
        others = everything.geometries[others[others != k]]
        _, vertex = shapely.STRtree(shapely.points(line)).query(others, "dwithin", 2 * TOLERANCE)
        steps = np.diff(line, axis=0) @ [1, 1j]
        smooth = np.r_[False, abs(np.angle(steps[1:] / steps[:-1])) < arrangement.CORNER, False]
        cleared.append(np.delete(line, vertex[smooth[vertex]], axis=0))
    return cleared


def _meet(
    ends: Floats,
    ahead: Floats,
    exact: Bools,
    arcs: list[Floats],
    known: list[Floats],
    reach: float,
    slack: float,
) -> Floats:
    """The points where each end first meets a line or another prolonged end, or NaN."""
    rays = shapely.linestrings(np.stack([ends, ends + reach * ahead], axis=1))
    # The distance to go, the end, the other end if there is one, the place, whether they face.
    events: list[tuple[float, int, int, Floats, bool]] = []

    walls = segments_of([*arcs, *known])
    i, j = shapely.STRtree(shapely.linestrings(walls)).query(rays, "dwithin", ROUNDING)
    far, _ = _cross(ends[i], ahead[i], walls[j, 0], walls[j, 1] - walls[j, 0])
    hit = (far > ROUNDING) & (far <= reach)
    events += [
        (t, k, k, ends[k] + t * ahead[k], False) for k, t in zip(i[hit], far[hit], strict=True)
    ]

    stops = np.reshape([line[[0, -1]] for line in known], (-1, 2))
    for k, stop in shapely.STRtree(shapely.points(stops)).query(rays, "dwithin", slack).T:
        events.append((np.hypot(*(stops[stop] - ends[k])) + slack, k, k, stops[stop], False))

    for a, b in shapely.STRtree(rays).query(rays, "dwithin", slack).T:
        if a >= b:
            continue
        gap = ends[b] - ends[a]
        length, (s, t) = np.hypot(*gap), _cross(ends[a], ahead[a], ends[b], ahead[b])
        if exact[a] and exact[b]:
            facing = min(gap @ ahead[a], -gap @ ahead[b]) >= length * (1 - ROUNDING)
        else:
            facing = min(gap @ ahead[a], -gap @ ahead[b]) >= length * FACING - slack / 2
        if facing and ahead[a] @ ahead[b] < -FACING and length < reach:
            share = 0.5 + (int(exact[b]) - int(exact[a])) / 2
            events.append((length, a, b, ends[a] + share * gap, True))
        elif min(s, t) > -slack and max(s, t) <= reach:
            events.append((float(max(s, t)), a, b, ends[a] + s * ahead[a], False))

    tips, left = np.full(ends.shape, np.nan), np.full(len(ends), np.inf)
    for _, a, b, place, facing in sorted(events, key=lambda event: event[0]):
        pair = np.array([a, b])
        needs, free = np.hypot(*(place - ends[pair]).T), np.isinf(left[pair])
        if free.all() if facing else (needs <= left[pair] + slack).all():
            tips[pair[free]], left[pair[free]] = place, needs[free]
    return tips


def _cross(p: Floats, u: Floats, q: Floats, v: Floats) -> tuple[Floats, Floats]:
    """s and t with p + s u = q + t v. They are NaN for parallel lines."""
    gap, a, b = ((vector @ [1, 1j]) for vector in (q - p, u, v))
    sine = (a.conj() * b).imag
    sine = np.where(abs(sine) > 1e-3 * abs(a * b), sine, np.nan)
    return (gap.conj() * b).imag / sine, (gap.conj() * a).imag / sine


def _gather(tips: Floats, exact: Bools, known: list[Floats], radius: float) -> Floats:
    """Move inexact tips onto a corner or another tip nearby, so that no tiny edge is left."""
    corners = [arrangement.resample(line, np.inf) for line in known]
    order = np.argsort(~exact, kind="stable")
    points = np.vstack([*corners, tips[order]])
    first, places = len(points) - len(tips), shapely.points(points)
    pairs = shapely.STRtree(places).query(places, "dwithin", radius).T
    target = np.arange(len(points))
    for i, j in pairs[np.lexsort(pairs.T[::-1])]:
        if i >= first + exact.sum() and j < i and target[i] == i and target[j] == j:
            target[i] = j
    return points[target[first:]][np.argsort(order)]


def _lead(arc: Floats, tip: Floats) -> Floats:
    """The arc, ending at `tip`. A curve bends there gently, since a kink would be a vertex."""
    if len(arc) == 2:
        return np.array([arc[0], tip])
    ahead = (arc[-1] - arc[-2]) / np.hypot(*(arc[-1] - arc[-2]))
    if (beyond := (tip - arc[-1]) @ ahead) > 0:
        arc = np.vstack([arc, arc[-1] + beyond * ahead])
    move, back = tip - arc[-1], distances(arc[::-1])[::-1]
    span = min(back[0], np.hypot(*move) / (arrangement.CORNER / 2) + ROUNDING)
    return np.vstack([(arc + np.maximum(1 - back / span, 0)[:, None] * move)[:-1], tip])
