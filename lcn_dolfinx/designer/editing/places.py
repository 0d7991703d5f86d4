"""Where the things of a case lie, as shapes."""

from contextlib import suppress
from typing import Any

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.formula import FIELD_VARIABLES
from lcn_dolfinx.case.scope import Scope
from lcn_dolfinx.designer.editing.changes import value_at
from lcn_dolfinx.designer.editing.formulas import Point
from lcn_dolfinx.designer.editing.sketch import Item

SHEET, AREAS = ("region", "lift"), ("polygon", "disc")
EVERYWHERE = shapely.box(-1e100, -1e100, 1e100, 1e100)
"""Stands for a part of the sheet whose outline is in a file."""


def corners_of(item: Item) -> Floats:
    """Those of a circle are those of its square."""
    points = np.array([*item.points.values()])
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    return points if item.radius is None else points + item.radius * square


def has_area(item: Item) -> bool:
    return item.form in AREAS and geometry_of(item).is_valid and geometry_of(item).area > 0


def geometry_of(item: Item) -> shapely.Geometry:
    points = [*item.points.values()]
    if item.radius is not None:
        disc = shapely.Point(points[0]).buffer(item.radius, 128)
        return disc.exterior if item.form == "circle" else disc
    if item.form == "polygon" and len(points) > 2:
        return shapely.Polygon(points)
    is_line = item.form == "line" or item.kind in ("crease", "cut")
    return shapely.LineString(points) if is_line and points[1:] else shapely.MultiPoint(points)


def place_of(
    item: Item, tables: dict[str, Any], scope: Scope, parts: list[Item]
) -> shapely.Geometry | None:
    """Also of what a formula or a file places. `parts` are those that make the sheet."""
    if item.points:
        return geometry_of(item)
    table, parse = value_at(tables, item.key), scope.parse
    with suppress(InputError, LookupError, TypeError, ValueError, AttributeError):
        if "mask" in table:
            x0, x1, y0, y1 = (parse(end).value() for end in table["mask"]["extent"])
            return shapely.box(x0, y0, x1, y1)
        if curve := table.get("curve"):
            first, last = (parse(end).value() for end in curve.get("t", [0, 1]))
            t = np.linspace(first, last)
            return shapely.linestrings(*(parse(curve[name], ("t",)).evaluate(t=t) for name in "xy"))
        if (where := table.get("where")) and (
            areas := [*map(geometry_of, filter(has_area, parts))]
        ):
            border = shapely.union_all(areas).boundary
            points = shapely.get_coordinates(border.segmentize(border.length / 500))
            holds = parse(1 if where == "boundary" else where, FIELD_VARIABLES)(points)
            return shapely.multipoints(points[holds != 0])
    return EVERYWHERE if table.keys() & ("paths", "group") and item.kind in SHEET else None


def on_first_copy(point: Point, item: Item, tables: dict[str, Any], scope: Scope) -> Point:
    """A point near any copy of a repeated thing, taken back to the first."""
    if not (repeat := value_at(tables, f"{item.key}.repeat")):
        return point
    step, count = (np.array(item.point(repeat.get(name), scope)) for name in ("step", "count"))
    away = point - corners_of(item).mean(axis=0)
    number = np.clip(np.round(away / np.where(step, step, np.inf)), 0, count - 1)
    x, y = (point - number * step).tolist()
    return x, y
