"""Traces the jumps of a formula. All coordinates here are in units of the sheet's size."""

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.case.jumps.polylines import coordinates, merged, spline
from lcn_dolfinx.geometry.plane import TOLERANCE
from lcn_dolfinx.materials.source import Source

AXES = np.array([[np.cos(0.4), np.sin(0.4)], [-np.sin(0.4), np.cos(0.4)]])
"""Askew, so that no usual line or thin stripe runs between the rows of a scan."""
STRAIGHT = 1e-5
"""An angle that is only rounding."""


def scan(source: Source, bounds: Floats, step: float) -> Floats:
    """The points where the sides of a grid over the box `bounds`, shape (2, 2), cross a jump."""
    centre, half = bounds.mean(axis=0), np.ptp(bounds, axis=0) / 2 + 2 * step
    # No node is on the centre, where defects tend to sit.
    u, v = (np.arange(-reach, reach, step) + step / np.pi for reach in abs(AXES) @ half)
    x, y = (u[:, None] * AXES[0, k] + v * AXES[1, k] for k in (0, 1))
    inside = (abs(x) < half[0]) & (abs(y) < half[1])
    nodes, values = np.stack([x + centre[0], y + centre[1]], axis=2), np.full(x.shape, np.nan)
    values[inside] = source(nodes[inside])
    starts, ends = [], []
    for grid, rows in ((nodes, values), (nodes.swapaxes(0, 1), values.T)):
        steps = source.wrap(np.diff(rows, axis=0))
        smooth = np.isnan(steps)
        smooth[1:-1] |= abs(steps[1:-1] - (steps[2:] + steps[:-2]) / 2) < source.least / 2
        starts.append(grid[:-1][~smooth])
        ends.append(grid[1:][~smooth])
    return source.crossings(np.vstack(starts), np.vstack(ends))[1]


def trace(source: Source, points: Floats, step: float) -> list[Floats]:
    """Smooth arcs through the points of a scan. They stop short of corners and junctions."""
    from scipy.spatial import KDTree

    twins = KDTree(points).query_pairs(step / 5, output_type="ndarray")
    points, headings = _headings(source, np.delete(points, twins[:, 1], axis=0), step / 50)
    i, j = KDTree(points).query_pairs(3 * step, output_type="ndarray").T
    i, j = np.r_[i, j], np.r_[j, i]
    chords = (points[j] - points[i]) @ [1, 1j]
    here, there = (np.angle((headings[k] / chords) ** 2) / 2 for k in (i, j))
    straight = np.maximum(abs(here), abs(there)) < STRAIGHT
    on_line = np.bincount(i[straight], minlength=len(points)) > 0
    # An arc meets its chord at opposite angles; a step over to the next line does not.
    curved = (abs(here + there) < 0.02 + abs(here - there) / 3) & (abs(here - there) < np.pi / 4)
    fits = np.flatnonzero(straight | (curved & ~on_line[i] & ~on_line[j]))
    fits = fits[np.argsort(abs(chords[fits]))]
    way = 2 * i + ((chords / headings[i]).real > 0)
    nearest = fits[np.unique(way[fits], return_index=True)[1]]
    links, votes = np.unique(np.sort(np.c_[i, j][nearest]), axis=0, return_counts=True)
    arcs = []
    for arc in merged(shapely.linestrings(points[links[votes == 2]])):
        plain = coordinates(shapely.LineString(arc).simplify(STRAIGHT * step * 10))[0]
        arcs.append(plain if len(plain) == 2 else spline(arc, max(step / 3, 3 * TOLERANCE)))
    return arcs


def run_out(source: Source, end: Floats, ray: Floats) -> Floats:
    """How far along `ray` a jump goes on from `end`, as a branch cut does up to its defect."""
    across = ray[::-1] * [1e-6, -1e-6]
    for _ in range(4):
        ray = ray / 32
        stations = end + np.arange(1, 33)[:, None] * ray
        rows, _ = source.crossings(stations - across, stations + across)
        end = end + np.isin(np.arange(32), rows).cumprod().sum() * ray
    return end


def _headings(source: Source, points: Floats, radius: float) -> tuple[Floats, np.ndarray]:
    """The points where just one line passes, and its direction there as a complex number."""
    diamond = points[:, None] + radius * np.vstack([AXES, -AXES])
    rows, found = source.crossings(diamond.reshape(-1, 2), np.roll(diamond, 1, 1).reshape(-1, 2))
    single = np.bincount(rows // 4, minlength=len(points)) == 2
    pairs = found[single[rows // 4]].reshape(-1, 2, 2)
    return points[single], (pairs[:, 1] - pairs[:, 0]) @ [1, 1j]
