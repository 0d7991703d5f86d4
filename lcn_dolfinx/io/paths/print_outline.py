"""The area that lines of ink cover, with a clean outline for its ragged edge."""

from collections import Counter
from itertools import pairwise

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.geometry.plane import blurred_ring, linestrings

BRIDGE, VOID = 1.3, 2.0
"""The radius of the widest gap that is closed, and that of the widest void, in spacings."""
STRAY = 0.1
"""A piece is no part of the sheet if its core is less than this share of the largest."""
CORNER = np.radians(40)
REACH = 3.0
"""The length over which the steps between line ends are evened out, in spacings."""


def cover(
    lines: list[Floats], width: float, spacing: float, cap: float, notes: Counter[str]
) -> list[shapely.Polygon]:
    """The pieces, largest first and still ragged, without skirts, priming lines and lead-ins."""
    centres = shapely.simplify(linestrings([_capped(x, cap * width) for x in lines]), width / 100)
    radius = BRIDGE * max(spacing, width)
    # Closing the ink itself would also fill the notches between slanted ends, and add area.
    between = shapely.union_all(shapely.buffer(centres, radius, quad_segs=6))
    between = _filled(between, (VOID - BRIDGE) * spacing).buffer(-radius, quad_segs=6)
    shapely.prepare(inner := between.buffer(-width))
    rim = centres[~shapely.contains_properly(inner, centres)]
    ink = shapely.buffer(rim, width / 2, cap_style="flat", join_style="mitre", mitre_limit=1.5)
    pieces = shapely.get_parts(_filled(shapely.union_all([between, *ink]), width / 2))

    cores = shapely.area(shapely.buffer(pieces, -1.6 * width))
    kept = _of_the_sheet(pieces, cores)
    if len(kept) == 1 and _is_frame(kept[0]) and kept[0].buffer(-3 * width).is_empty:
        notes["the paths form only a thin frame; if that is a skirt, choose another layer"] += 1
    trimmed = [_without_tails(piece, width) if cores.any() else piece for piece in kept]
    tails = sum(shapely.area(trimmed) < shapely.area(kept) - width**2).item()
    notes["a skirt, a priming line or a stray stroke is left out"] += (
        len(pieces) - len(kept) + tails
    )
    return sorted(trimmed, key=lambda piece: -piece.area)


def _is_frame(piece: shapely.Polygon) -> bool:
    return any(shapely.Polygon(hole).area > piece.area for hole in piece.interiors)


def _of_the_sheet(pieces: np.ndarray, cores: Floats) -> np.ndarray:
    """A frame around a piece with a core is a skirt, however many loops it has."""
    solid = np.flatnonzero(cores)
    filled = shapely.polygons(shapely.get_exterior_ring(pieces))
    outer, inner = shapely.STRtree(pieces[solid]).query(filled, "contains_properly")
    sizes = cores.copy() if len(solid) else shapely.area(pieces)
    sizes[[k for k in outer if _is_frame(pieces[k])]] = 0
    large = sizes >= STRAY * sizes.max()
    # Of a broad ring and a part inside it, either may be the sheet.
    large[solid[inner[large[outer]]]] = True
    return pieces[large]


def _capped(line: Floats, length: float) -> Floats:
    if not length or (line[0] == line[-1]).all():
        return line
    ways = line[[0, -1]] - line[[1, -2]]
    tips = line[[0, -1]] + length * ways / np.hypot(*ways.T)[:, None]
    return np.vstack([tips[0], line, tips[1]])


def _filled(shape: shapely.Geometry, radius: float) -> shapely.Geometry:
    """The shape without the holes that hold no circle of this radius."""
    parts = []
    for part in shapely.get_parts(shape):
        holes = [r for r in part.interiors if not shapely.Polygon(r).buffer(-radius).is_empty]
        parts.append(shapely.Polygon(part.exterior, holes))
    return shapely.union_all(parts)


def _without_tails(piece: shapely.Polygon, width: float) -> shapely.Polygon:
    """Cut off single lines that lead away from the sheet."""
    body = piece.buffer(-0.6 * width).buffer(0.61 * width)
    thin = shapely.get_parts(piece - body)
    long = thin[shapely.minimum_bounding_radius(thin) > 2 * width]
    # What touches the body twice is a bridge.
    tails = [part for part in long if (part.buffer(width / 100) & body).geom_type == "Polygon"]
    trimmed = piece - shapely.union_all(shapely.buffer(tails, width / 100)) if tails else piece
    return max(shapely.get_parts(trimmed), key=lambda part: part.area)


def tidy(piece: shapely.Polygon, spacing: float) -> shapely.Polygon:
    """Straight or smooth sides between the corners, through the middle of the steps."""
    reach = min(REACH * spacing, piece.area / piece.length)
    for share in (1, 0.5, 0.25):  # the sides of a narrow neck may cross once smoothed
        rings = [_ring(ring, share * reach, share * spacing) for ring in shapely.get_rings(piece)]
        if min(map(len, rings)) > 2 and (shape := shapely.Polygon(rings[0], rings[1:])).is_valid:
            return shapely.orient_polygons(shape)
    return shapely.orient_polygons(piece.simplify(spacing / 4))


def _ring(ring: shapely.LinearRing, reach: float, spacing: float) -> Floats:
    reach = min(reach, ring.length / 16)
    count = int(max(16 * ring.length / reach, 256))
    stations, xy = np.arange(count) * ring.length / count, shapely.get_coordinates(ring)
    z = xy @ [1, 1j]
    arc = np.r_[0, np.cumsum(abs(np.diff(z)))]
    points, steps = np.interp(stations, arc, z), round(reach * count / ring.length)
    if not len(corners := _corners(points, steps)):
        smooth = blurred_ring(points, steps)
    else:
        points = np.roll(points, -corners[0])
        stops = [*(corners - corners[0]), count]
        sides = [np.r_[points, points[0]][a : b + 1] for a, b in pairwise(stops)]
        smooth = _joined(sides, steps, reach, spacing)
    return np.column_stack([smooth.real, smooth.imag])


def _corners(points: np.ndarray, steps: int) -> Ints:
    """The points where the ring turns as much from near as from afar.

    An arc turns in proportion.
    """

    def turn(k: int) -> Floats:
        return np.angle((np.roll(points, -k) - points) * (points - np.roll(points, k)).conj())

    near, far = turn(steps), turn(2 * steps)
    sharp = (
        (abs(near) > CORNER + 2 * np.pi * steps / len(points))
        & (near * far > 0)
        & (abs(far) > CORNER)
    )
    sharp &= abs(near) > np.minimum(0.7 * np.maximum(abs(far), abs(turn(4 * steps))), 1.2)
    chosen: list[int] = []
    for k in np.flatnonzero(sharp)[np.argsort(-abs(near[sharp]), kind="stable")]:
        apart = abs(np.array(chosen) - k)
        if (np.minimum(apart, len(points) - apart) > 1.5 * steps).all():
            chosen.append(k)
    if len(chosen) < 3 and len(points) < 24 * steps:
        # A small round hole has a step on each side, where the lines graze it.
        chosen = [k for k in chosen if abs(near[k]) > np.radians(100)]
    return np.sort(chosen)


def _joined(sides: list[np.ndarray], steps: int, reach: float, spacing: float) -> np.ndarray:
    """Corners go where their sides would meet, since line ends blunt or fray them."""
    middles = [side[steps // 2 : -(steps // 2)] for side in sides]
    straight = [_is_straight(middle, spacing) for middle in middles]
    arms = [len(m) if flat else 5 * steps // 2 for m, flat in zip(middles, straight, strict=True)]
    tips = [
        _tip(middles[k - 1][-arms[k - 1] :], middles[k][: arms[k]], side[0], reach)
        for k, side in enumerate(sides)
    ]
    parts = [
        np.array(ends) if flat else _bowed(side, *ends, steps)
        for side, ends, flat in zip(sides, pairwise([*tips, tips[0]]), straight, strict=True)
    ]
    return np.concatenate([part[:-1] for part in parts])


def _normal(points: np.ndarray) -> complex:
    """The normal of the line which fits best."""
    return 1j * np.exp(0.5j * np.angle(((points - points.mean()) ** 2).sum()))


def _is_straight(points: np.ndarray, spacing: float) -> bool:
    """Lines that end at a grazing angle leave a straight side long steps, but no bow."""
    away = ((points - points.mean()) / _normal(points)).real / spacing
    bow = np.polyfit(np.linspace(-1, 1, len(away)), away, 2)[0]
    return bool(abs(away).max() < 0.65 and abs(bow) < 0.2)


def _tip(before: np.ndarray, after: np.ndarray, corner: complex, reach: float) -> complex:
    normals = np.array([_normal(before), _normal(after)])
    offsets = ((np.array([before.mean(), after.mean()]) - corner) / normals).real
    shift = complex(*np.linalg.lstsq(np.column_stack([normals.real, normals.imag]), offsets)[0])
    return corner + (shift if abs(shift) < reach else 0)


def _bowed(side: np.ndarray, start: complex, end: complex, steps: int) -> np.ndarray:
    # An odd extension holds the two corners in place.
    chord = np.linspace(start, end, len(side))
    bow = (side - chord)[1:-1]
    return chord + blurred_ring(np.r_[0, bow, 0, -bow[::-1]], steps)[: len(side)]
