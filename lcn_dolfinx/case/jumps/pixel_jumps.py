"""Traces the jumps between the pixels of a map. Pixel (i, j) spans i to i + 1 and j to j + 1."""

from contextlib import suppress
from itertools import pairwise

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Field, Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.jumps.polylines import distances, merged, spline
from lcn_dolfinx.geometry.plane import Frame
from lcn_dolfinx.geometry.triangulation import components
from lcn_dolfinx.materials.source import Source

CONTRAST = 4
"""A jump is so many times the steps beside it."""
LEAST_SIDES = 8
"""The fewest connected sides of pixels in a jump. Fewer are a speck, or the core of a defect."""
CORNER = np.radians(40)
SCATTER = 0.1**0.5
"""A little more than the standard deviation of rounding to pixels."""


def scan(source: Source, values: Floats) -> tuple[Floats, Floats, bool]:
    """Sides of pixels with a jump, shape (n, 2, 2); places of noise; whether edges are blurred."""
    sides, noise, blurred = [], [], []
    for rows, order in ((values, [0, 1]), (values.T, [1, 0])):
        steps = source.wrap(np.diff(rows, axis=0))
        i, j = np.nonzero(abs(steps) > source.least)
        padded = np.pad(steps, ((2, 2), (0, 0)), constant_values=np.nan)
        near = np.array([padded[i + k, j] for k in range(5)])
        far_back, back, step, ahead, far_ahead = abs(near)
        sharp = step > CONTRAST * np.maximum(back, ahead)
        # Anti-aliasing spreads a jump over three steps. The one that passes halfway stands for it.
        rise = near[1:4].sum(axis=0)
        level = rise / 2 + abs(rise) / 1000  # a pixel just halfway is low from every direction
        shared = ((near[1] - level) * (near[1] + near[2] - level) < 0) & (near[2] * rise > 0)
        shared &= ~sharp & (abs(rise) > CONTRAST**2 * np.maximum(far_back, far_ahead))
        corners = np.c_[i + 1, j]
        sides.append(np.stack([corners, np.c_[i + 1, j + 1]], axis=1)[sharp | shared][..., order])
        blurred.append(shared[sharp | shared])
        zigzag = (near[[1, 3]] * np.sign(near[2]) < -source.least / 2).all(axis=0)
        noise.append(corners[zigzag][:, order])
    found = np.vstack(sides)
    soft = bool(np.concatenate(blurred).sum() > len(found) / 10)
    if len(found):
        found = _tidy(found, soft, min(LEAST_SIDES, *values.shape))
    return found.astype(float), np.vstack(noise).astype(float), soft


def _tidy(sides: Ints, soft: bool, least: int) -> Ints:
    """The sides that make lines of at least `least` of them."""
    stride = sides.max() + 2
    ends = sides @ [stride, 1]
    if soft:
        # Along a flat slope, anti-aliasing hides the steps of the staircase and adds spurs.
        _, node, degree = np.unique(ends, return_inverse=True, return_counts=True)
        degrees = degree[node].reshape(-1, 2)
        spur = (degrees.min(axis=1) == 1) & (degrees.max(axis=1) > 2)
        ends, tips = ends[~spur], ends[~spur][degrees[~spur] == 1]
        gaps = [tips[np.isin(tips + k, tips), None] + [0, k] for k in (1, stride)]
        ends = np.unique(np.vstack([ends, *gaps]), axis=0)
    nodes = np.unique(ends, return_inverse=True)[1].reshape(-1, 2)
    part = components(ends.size, *nodes.T)[nodes[:, 0]]
    return np.stack(np.divmod(ends[np.bincount(part)[part] >= least], stride), axis=2)


def trace(sides: Floats) -> tuple[list[Floats], bool]:
    """Arcs that stop short of corners and junctions, and whether all follow pixels exactly."""
    chains = merged(shapely.linestrings(sides))
    stairs = [shapely.get_coordinates(shapely.LineString(chain).simplify(0)) for chain in chains]
    # Only a slope has runs of one pixel.
    blocks = all(np.diff(distances(s))[1:-1].min(initial=2) > 1 for s in stairs)
    blocks &= all(distances(s)[-1] > 1 for s in stairs)
    arcs = []
    for chain, stair in zip(chains, stairs, strict=True):
        places = distances(stair).astype(int)
        runs = np.diff(places)
        square = places[1:-1][blocks | (np.minimum(runs[1:], runs[:-1]) >= 3)]
        if blocks:
            arcs += [s + (s[::-1] - s) / np.ptp(s, axis=0).max() / 4 for s in _runs(stair)]
            continue
        middles = (chain[1:] + chain[:-1]) / 2
        parts = [part for side in np.split(middles, square) for part in _between_corners(side)]
        if len(parts) == 1 and (chain[0] == chain[-1]).all():
            parts = [np.vstack([middles, middles[0]])]
        arcs += [_fit(part) for part in parts if len(part) >= 3]
    return arcs, blocks


def _runs(stair: Floats) -> Floats:
    return np.stack([stair[:-1], stair[1:]], axis=1)


def _between_corners(points: Floats) -> list[Floats]:
    if len(points) < 3:
        return []
    coarse = shapely.get_coordinates(shapely.LineString(points).simplify(1.0))
    bends = np.array([abs(points - bend).sum(axis=1).argmin() for bend in coarse[1:-1]], dtype=int)
    # Near a bend, a curve hardly turns and a corner does.
    around = np.clip(bends[:, None] + [-LEAST_SIDES, 0, LEAST_SIDES], 0, len(points) - 1)
    before, after = np.diff(points[around] @ [1, 1j]).T
    stops = bends[abs(np.angle(after / before)) > CORNER]
    return [points[a + 1 : b] for a, b in pairwise([-1, *stops, len(points)])]


def _fit(points: Floats) -> Floats:
    """A straight line if the points allow it, or else a smooth curve."""
    # Pixels blunt the corners at the ends.
    core = points[2:-2] if len(points) >= LEAST_SIDES else points
    centre = core.mean(axis=0)
    across, along = np.linalg.eigh(np.cov(core.T))[1].T
    if ((core - centre) @ across).std() <= SCATTER:
        return centre + np.outer((core[[0, -1]] - centre) @ along, along)
    return spline(points, 0.25, SCATTER)


def sharpened(
    field: Field, frame: Frame, blend: shapely.Geometry, faces: list[shapely.Polygon]
) -> Field:
    """The field, but a point in `blend` reads the nearest point of its face that is outside it.

    `blend` and `faces` are in the coordinates of `frame`.
    """
    tree, cores = shapely.STRtree(faces), shapely.difference(faces, blend)
    shapely.prepare([blend, *cores])

    def evaluate(points: Floats) -> Floats:
        values, places = field(points), (points - frame.origin) / frame.scale
        rows = np.flatnonzero(shapely.contains_xy(blend, *places.T))
        spots = shapely.points(places[rows])
        k, face = tree.query(spots, "intersects")
        ways, which = shapely.get_coordinates(
            shapely.shortest_line(cores[face], spots[k]), return_index=True
        )
        # A core may reach beyond the map's data, where the blend is all there is.
        with suppress(InputError):
            values[rows[k[which[::2]]]] = field(frame.leave(ways[::2]))
        return values

    return evaluate
