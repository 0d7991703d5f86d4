"""The things of a case that can be picked and dragged, with the key of each of their points."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.schema import ANGLE_KEYS
from lcn_dolfinx.case.scope import Scope
from lcn_dolfinx.designer.editing.changes import value_at
from lcn_dolfinx.designer.editing.defects import defects_of
from lcn_dolfinx.designer.editing.formulas import Point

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


@dataclass
class Item:
    """Its numbers are worked out. A thing that a formula or a file places has no points.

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
