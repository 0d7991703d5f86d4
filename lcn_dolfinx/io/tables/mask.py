"""The outline of a sheet from a pixel mask."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.geometry.plane import blurred_ring
from lcn_dolfinx.io.tables.pixels import Extent, Rows, checked_extent, is_image, read_pixels
from lcn_dolfinx.io.tables.row_labels import Labels

MAX_RUNS = 50_000
"""Stretches of sheet pixels along the rows. Only noise has more."""

_CORNER = np.radians(40)


def read_mask(
    path: str | Path,
    *,
    rows: Rows,
    extent: Extent | None,
    labels: Labels | None = None,
    sheet: str | None = None,
) -> shapely.Polygon:
    """Trace the pixels that are nonzero, or light in an image.

    Staircases become straight or smooth edges within about a pixel, and corners stay sharp.

    Args:
        path: A CSV, NPY, PNG or TIFF grid.
        rows: Its layout, as for `read_map`.
        extent: Its outer edge, (xmin, xmax, ymin, ymax).
        labels, sheet: As for `read_map`.

    Raises:
        InputError: The mask cannot be read, is empty or has several pieces.
    """
    with blame(path):
        low, high = np.reshape(checked_extent(extent), (2, 2)).T
        values = np.nan_to_num(read_pixels(path, rows, colour=True, labels=labels, sheet=sheet))
        part = values > values.max() / 2 if is_image(path) else values != 0
        if not part.any():
            raise InputError("the mask is empty; the sheet is where it is nonzero or light")
        pixel = (high - low) / part.shape
        pieces = _staircases(part)
        if len(pieces) > 1:
            smallest = min(pieces, key=lambda piece: piece.area)
            x, y = low + pixel * smallest.point_on_surface().coords[0]
            raise InputError(
                f"the mask has {len(pieces)} separate pieces; the smallest is at ({x:.4g}, {y:.4g})"
            )
        rings = [_smooth(shapely.get_coordinates(ring)) for ring in shapely.get_rings(pieces[0])]
        # Rings that are a pixel apart may cross once smoothed.
        for traced in (shapely.Polygon(rings[0], rings[1:]), pieces[0].simplify(1.0), pieces[0]):
            outline = shapely.transform(traced, lambda p: low + pixel * np.clip(p, 0, part.shape))
            if outline.is_valid:
                break
        return shapely.orient_polygons(outline)


def _staircases(sheet: Bools) -> list[shapely.Polygon]:
    steps = np.diff(np.pad(sheet, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    if np.count_nonzero(steps) > 2 * MAX_RUNS:
        raise InputError("the mask is too intricate to be an outline; is it noisy or dithered?")
    (x, start), (_, end) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    union = shapely.union_all(shapely.box(x, start, x + 1, end))
    return list(shapely.get_parts(shapely.normalize(union).simplify(0)))


def _turns(ring: Floats) -> Floats:
    """The turning angle at each vertex of a ring whose first vertex is not repeated."""
    steps = (np.roll(ring, -1, axis=0) - ring) @ [1, 1j]
    return np.angle(steps / np.roll(steps, 1))


def _smooth(staircase: Floats) -> Floats:
    """Replace a closed staircase by straight and smooth edges between its corners."""
    if len(staircase) == 5 or np.ptp(staircase, axis=0).max() < 5:
        return staircase
    after = abs(np.diff(staircase, axis=0)).sum(axis=1)
    before, turns = np.roll(after, 1), _turns(staircase[:-1])
    # Of two runs that meet on a digitized slope, one is short. A narrow tab's end is no slope.
    tab = (turns * np.roll(turns, -1) > 0) & (before >= 3) & (np.roll(after, -1) >= 3)
    square = (np.minimum(before, after) >= 3) | tab | np.roll(tab, 1)
    arc = np.concatenate([[0], np.cumsum(after)])
    stations = np.sort(np.concatenate([np.arange(0.5, arc[-1]), arc[:-1][square]]))
    ring = np.column_stack([np.interp(stations, arc, axis) for axis in staircase.T])
    corner = stations % 1 == 0

    coarse = shapely.get_coordinates(shapely.Polygon(ring).simplify(1.0))[:-1]
    tips = ring[corner] if corner.any() else np.full((1, 2), np.inf)
    for point in coarse[abs(_turns(coarse)) > _CORNER]:
        if np.linalg.norm(tips - point, axis=1).min() > 3:
            corner[np.linalg.norm(ring - point, axis=1).argmin()] = True
    if not corner.any():
        return shapely.get_coordinates(shapely.Polygon(_without_stairs(ring)).simplify(0.2))
    start = corner.argmax()
    ring = np.vstack([ring[start:], ring[: start + 1]])
    stops = [*(np.flatnonzero(corner) - start), len(ring) - 1]
    sides = [ring[a : b + 1] for a, b in pairwise(stops)]
    edges = [_edge(side) for side in sides]
    for k, edge in enumerate(edges):
        if len(edge) == len(edges[k - 1]) == 2 and (edge[0] % 1).any():
            edge[0] = _tip(sides[k - 1], sides[k])
    smooth = np.vstack([edge[:-1] for edge in edges])
    return smooth if len(smooth) >= 3 else staircase


def _tip(before: Floats, after: Floats) -> Floats:
    """The point where two straight sides meet, since pixels blunt a slanted corner."""
    if min(len(before), len(after)) < 8:
        return after[0]
    sides = before[2:-2], after[2:-2]
    centres = np.array([side.mean(axis=0) for side in sides])
    normals = np.array([np.linalg.eigh(np.cov(side.T))[1][:, 0] for side in sides])
    tip = np.linalg.lstsq(normals, (normals * centres).sum(axis=1))[0]
    return tip if np.linalg.norm(tip - after[0]) < 3 else after[0]


def _edge(points: Floats) -> Floats:
    chord = np.linspace(points[0], points[-1], len(points))
    # The corners of a slanted side are blunt, so its straightness is judged without them.
    middle = shapely.LineString(points[2:-2] if len(points) > 20 else points)
    if len(middle.simplify(1.0).coords) == 2:
        return chord[[0, -1]]
    # An odd extension holds the two corners in place.
    bow = points - chord
    bow = _without_stairs(np.vstack([bow, -bow[-2:0:-1]]))[: len(points)]
    return shapely.get_coordinates(shapely.LineString(chord + bow).simplify(0.2))


def _without_stairs(points: Floats) -> Floats:
    move = blurred_ring(points, 4.0) - points
    # What would move by more than a pixel is a feature, not a staircase.
    return points + move / np.maximum(np.linalg.norm(move, axis=1, keepdims=True), 1)
