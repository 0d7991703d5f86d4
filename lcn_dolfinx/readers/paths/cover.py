"""The area that lines of ink cover."""

from collections import Counter

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.plane import linestrings

BRIDGE, VOID = 1.3, 2.0
"""In spacings: the radius of the widest gap that is closed, and that of the widest void."""
STRAY = 0.1
"""A piece is no part of the sheet if its core is less than this share of the largest."""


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
    """Without the holes that hold no circle of this radius."""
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
