"""Finds the sheet among tidy lines, and what surrounds it or falls out of it."""

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.plane import linestrings, spot
from lcn_dolfinx.io.drawings.snapping import Lines


def enclosed(lines: list[Floats]) -> shapely.Polygon:
    """The one area that the lines enclose, less the loops inside it."""
    areas = _areas(lines)
    if not areas:
        ends = shapely.get_coordinates(shapely.MultiLineString(lines).boundary)
        where = f" at {spot(ends[0])}" if len(ends) else ""
        raise InputError(f"the outline is not closed{where}; close it, or raise snap")
    sheet, filled = areas[0], shapely.Polygon(areas[0].exterior)
    shapely.prepare(filled)
    for area in areas[1:]:
        if area.interiors and filled.covers(area):
            where = spot(area.interiors[0].coords[0])
            raise InputError(f"the outline has a separate piece inside a hole, at {where}")
        if not filled.covers(area):
            where = spot(shapely.shortest_line(area, sheet).coords[0])
            if area.intersects(sheet):
                raise InputError(
                    f"the outline crosses itself or divides the sheet at {where}; "
                    "draw inner lines as creases or cuts"
                )
            raise InputError(f"the outline has separate pieces, one at {where}")
    if not sheet.is_valid:
        raise InputError(f"the outline is not valid: {shapely.is_valid_reason(sheet)}")
    return shapely.orient_polygons(sheet.normalize())


def framed_part(lines: Lines, reach: float) -> shapely.Polygon | None:
    """The loop within a page's frame, if the outermost outline is one.

    A frame is an upright rectangle with nothing to fold or cut between it and a loop that has
    such lines, or holes of its own. A real hole is empty, but for lines that span it.
    """
    areas = _areas([points for role, points in lines if role == "outline"])
    if not areas or not areas[0].interiors:
        return None
    if not _is_upright_rectangle(shapely.union_all(areas)):
        return None
    drawn = linestrings([points for role, points in lines if role not in ("outline", "border")])
    for part in sorted(shapely.polygons(list(areas[0].interiors)), key=lambda loop: -loop.area):
        within = shapely.covers(part.buffer(reach), drawn)
        holed = any(area.interiors and part.covers(area) for area in areas[1:])
        inner = shapely.length(drawn[within & shapely.intersects(part.buffer(-reach), drawn)]).sum()
        # A legend may stand beside the part, but it touches neither that nor the frame.
        rest = drawn[~within]
        touches = shapely.dwithin(areas[0].boundary, rest, reach).any()
        if (holed or inner) and not touches and shapely.length(rest).sum() <= inner / 2:
            return part
    return None


def may_be_framed(lines: Lines, sheet: shapely.Polygon) -> bool:
    """Whether a plain part in a page's frame would be drawn just as this sheet is."""
    plain = all(role == "outline" for role, _ in lines) and len(sheet.interiors) == 1
    return plain and _is_upright_rectangle(shapely.Polygon(sheet.exterior))


def guides(lines: Lines, sheet: shapely.Polygon, gap: float) -> np.ndarray:
    """Whether each line lies clear of the sheet, and can be left out.

    If they are longer than its rim, the sheet may be a mere hole in an outline that is open.
    """
    shapes, filled = linestrings([points for _, points in lines]), shapely.Polygon(sheet.exterior)
    shapely.prepare(filled)
    clear = ~shapely.dwithin(filled, shapes, gap)
    real = clear & np.array([role != "border" for role, _ in lines])
    around = shapely.multilinestrings(shapes[real]).convex_hull.covers(filled) if real.any() else 0
    if around and shapely.length(shapes[real]).sum() > filled.length:
        return clear & ~real
    return clear


def without_loose_pieces(
    sheet: shapely.Polygon, lines: Lines
) -> tuple[shapely.Polygon, list[shapely.Polygon]]:
    """The sheet less the pieces that cuts free all round, and those pieces."""
    if not any(role == "cut" for role, _ in lines):
        return sheet, []
    areas = _areas([points for role, points in lines if role in ("outline", "cut")])
    areas = [area for area in areas if sheet.contains(area.point_on_surface())]
    loose = [area for area in areas if not area.intersection(sheet.exterior).length]
    if not loose:
        return sheet, []
    fallen = shapely.union_all(loose)
    rest = sheet.difference(fallen)
    if not isinstance(rest, shapely.Polygon):
        return sheet, []
    return shapely.orient_polygons(rest.normalize()), list(shapely.get_parts(fallen))


def _is_upright_rectangle(area: shapely.Geometry) -> bool:
    box = area.envelope
    return area.area >= 0.98 * box.area and area.length <= 1.02 * box.length


def _areas(lines: list[Floats]) -> list[shapely.Polygon]:
    """What the lines enclose, with the widest first."""
    return sorted(
        shapely.get_parts(shapely.polygonize(linestrings(lines))),
        key=lambda area: -shapely.Polygon(area.exterior).area,
    )
