"""The things of a case that can be picked and dragged, with their places and their keys."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from lcn_dolfinx.app.designer.editing.changes import value_at
from lcn_dolfinx.app.designer.editing.defects import defects_of
from lcn_dolfinx.app.designer.editing.formula_edits import Point
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.formula import FIELD_VARIABLES
from lcn_dolfinx.case.schema import ANGLE_KEYS
from lcn_dolfinx.case.scope import Scope

KINDS = {
    "regions": "region",
    "lifts": "lift",
    "holes": "hole",
    "creases": "crease",
    "cuts": "cut",
    "supports": "support",
    "loads.forces": "force",
    "loads.springs": "spring",
    "probes": "probe",
    "lights": "lamp",
}
OUTLINES, SPOTS = ("polygon", "points", "line", "between"), ("at", "crease", "rim")
ROUND = ("disc", "circle")
SHEET, AREAS = ("region", "lift"), ("polygon", "disc")
EVERYWHERE = shapely.box(-1e100, -1e100, 1e100, 1e100)
"""Stands for a part of the sheet whose outline is in a file."""


@dataclass
class Item:
    """A thing on the page, with its numbers worked out.

    One that a formula or a file places has no points.

    Attributes:
        form: The key that places it, with ``at`` for any single point.
        is_sound: False if a number of it has a mistake, and stands here as 0.
    """

    key: str
    kind: str
    form: str | None = None
    points: dict[str, Point] = field(default_factory=dict)
    radius: float | None = None
    direction: list[float] | None = None
    charge: float | None = None
    is_sound: bool = True

    def number(self, value: Any, scope: Scope) -> float:
        if type(value) in (int, float) and abs(value) < 1e100:
            return float(value)
        try:
            return scope.parse(value, stimuli=("time",)).value()
        except InputError:
            self.is_sound = False
            return 0.0

    def point(self, value: Any, scope: Scope) -> Point:
        x, y = value if isinstance(value, list) and len(value) == 2 else (None, None)
        return self.number(x, scope), self.number(y, scope)


def sketch(tables: dict[str, Any], scope: Scope) -> list[Item]:
    """A mistake elsewhere in the case does not hide a thing."""
    items = [
        _item(Item(f"{path}.{k}", kind), table, scope)
        for path, kind in KINDS.items()
        if isinstance(listed := value_at(tables, path), list)
        for k, table in enumerate(listed)
        if isinstance(table, dict)
    ]
    regions = {item.key: value_at(tables, item.key) for item in items if item.kind == "region"}
    is_inherited = not regions or not all(t.keys() & ANGLE_KEYS for t in regions.values())
    if is_inherited and isinstance(tables.get("material"), dict):
        regions["material"] = tables["material"]
    return items + [item for pair in regions.items() for item in _defects(*pair, scope)]


def _item(item: Item, table: dict[str, Any], scope: Scope) -> Item:
    for name, value in table.items():
        key = f"{item.key}.{name}"
        if name in OUTLINES and isinstance(value, list) and value:
            item.form = name
            item.points = {f"{key}.{n}": item.point(at, scope) for n, at in enumerate(value)}
        elif name in SPOTS:
            item.form, item.points = "at", {key: item.point(value, scope)}
        elif name in ROUND and isinstance(value, dict):
            item.form, item.radius = name, item.number(value.get("radius"), scope)
            item.points = {f"{key}.center": item.point(value.get("center", [0, 0]), scope)}
        elif name == "direction" and isinstance(value, list) and len(value) == 3:
            item.direction = [item.number(part, scope) for part in value]
    return item


def _defects(key: str, table: dict[str, Any], scope: Scope) -> Iterator[Item]:
    for k, (_, at, charge) in enumerate(defects_of(table, scope)):
        own = f"{key}.defects.{k}"
        yield Item(own, "defect", "at", {f"{own}.at": at}, charge=charge)


def corners_of(item: Item) -> Floats:
    """The corners of an item. A circle has those of its square."""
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
    """Where an item lies, also if a formula or a file places it.

    `parts` are the items that make the sheet.
    """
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
