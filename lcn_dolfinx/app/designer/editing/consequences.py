"""An edit from the page, and the further changes that keep the meaning of the case."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import shapely

from lcn_dolfinx.app.designer.editing import defects
from lcn_dolfinx.app.designer.editing.attachments import Attachments
from lcn_dolfinx.app.designer.editing.changes import Change, action_of, edited, rivals_of, value_at
from lcn_dolfinx.app.designer.editing.handles import (
    AREAS,
    SHEET,
    Item,
    corners_of,
    geometry_of,
    has_area,
    on_first_copy,
    sketch,
)
from lcn_dolfinx.app.designer.editing.moves import SLACK, Motion
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.case import tables_of
from lcn_dolfinx.case.scope import Scope

PLACING = ("polygon", "disc", "points", "circle")
SIZES = ("drawing.width", "drawing.scale")
CHOICES = ("unit", "title", "name", "kind", "fold", "through")
"""The keys whose text is no formula."""


def matters(change: Change) -> bool:
    """Whether it can have any."""
    key = action_of(change)[1]
    return key in SIZES or key.startswith("holes.") or bool({*key.split(".")} & {*PLACING})


class Consequences:
    """The consequences of the `edit` that has made the tables `before` into those `after`.

    Attributes:
        left: The keys of what should have followed, and cannot.
    """

    def __init__(
        self, edit: list[Change], before: dict[str, Any], after: dict[str, Any], scope: Scope
    ) -> None:
        self._before, self._after, self._scope = before, after, scope
        self.changes, self.left = list[Change](), list[str]()
        self._items = {item.key: item for item in sketch(before, scope) if item.is_sound}
        actions, keys = zip(*map(action_of, edit), strict=True)
        owners = {".".join(key.split(".")[:2]) for key in keys}
        if len(owners) > 1 or before == after:
            return
        old, key = self._items.get(owner := owners.pop()), keys[0]
        if key in SIZES and "drawing" in before:
            self._follow_drawing()
        elif (actions[0], key) == ("remove", owner):
            self.changes += self._rims_of(old) if old and old.kind == "hole" else []
        elif new := next((item for item in sketch(after, scope) if item.key == owner), None):
            if new.kind in (*SHEET, "hole") and new.form in AREAS:
                self._follow_outline(old, new)
            elif old and new.is_sound and new.kind in ("crease", "cut"):
                self.changes += self._kept_in_their_faces(old, new)

    def _attach(self, main: Item, motion: Motion) -> None:
        attachments = Attachments(self._before, self._scope, main, motion)
        self.changes, self.left = attachments.changes, attachments.left

    def _follow_outline(self, old: Item | None, new: Item) -> None:
        # Nothing could follow a broken outline back.
        for key in (f"{key}.{d}" for key in new.points for d in (0, 1) if not new.is_sound):
            with blame(key=key):
                self._scope.parse(value_at(self._after, key) or 0)
        if not (new.is_sound and (new.radius or 0) >= 0 and np.ptp(corners_of(new), 0).all()):
            raise InputError("needs numbers that give it an area", key=new.key)
        if old and len(old.points) == len(new.points) and has_area(old):
            self._attach(old, Motion(corners_of(old), corners_of(new)))
            self.changes = [self._as_its_corner(change, old, new) for change in self.changes]

    def _as_its_corner(self, change: Change, old: Item, new: Item) -> Change:
        """A coordinate that has shared a corner's formula goes on sharing it."""
        key = change.get("shift", "")
        if key.endswith((".0", ".1")) and isinstance(formula := value_at(self._before, key), str):
            for corner, at in old.points.items():
                own, step = corner + key[-2:], new.points[corner][int(key[-1])] - at[int(key[-1])]
                if value_at(self._before, own) == formula and np.isclose(step, change["value"]):
                    return {"set": key, "value": value_at(self._after, own)}
        return change

    def _follow_drawing(self) -> None:
        from lcn_dolfinx.case.drafting import drawing_of

        def corners(tables: dict[str, Any]) -> np.ndarray:
            table = schema.Drawing.model_validate(tables["drawing"], context=self._scope)
            return shapely.get_coordinates(drawing_of(table).outline.envelope)[:4]

        with suppress(ValueError):  # the case's own error then says what is wrong
            old, new = corners(self._before), corners(self._after)
            points = {str(k): (x, y) for k, (x, y) in enumerate(old.tolist())}
            self._attach(Item("drawing", "drawing", "polygon", points), Motion(old, new))

    def _rims_of(self, hole: Item) -> Iterator[Change]:
        """The supports of its rim go with it."""
        rim, slack = geometry_of(hole).boundary, SLACK * np.ptp(corners_of(hole), axis=0).max()
        for item in reversed(self._items.values()):
            if at := item.points.get(f"{item.key}.rim"):
                spot = shapely.Point(on_first_copy(at, hole, self._before, self._scope))
                if shapely.dwithin(rim, spot, slack):
                    yield {"remove": item.key}

    def _kept_in_their_faces(self, old: Item, new: Item) -> Iterator[Change]:
        """A face is named by a point, which a moved line must not pass."""
        faces = [i for i in self._items.values() if i.kind == "region" and i.form == "at"]
        lines = [shapely.get_coordinates(geometry_of(item)) for item in (old, new)]
        if not faces or len(lines[0]) != len(lines[1]) or len(lines[0]) < 2:
            return
        swept = shapely.make_valid(shapely.Polygon([*lines[0], *lines[1][::-1]]))
        for item in faces:
            ((key, at),) = item.points.items()
            if swept.intersects(spot := shapely.Point(at)):
                rest = self._face_at(spot).difference(swept)
                goal = at + (lines[1] - lines[0]).mean(axis=0)
                if rest.area:
                    goal = (
                        max(shapely.get_parts(rest), key=shapely.area).point_on_surface().coords[0]
                    )
                yield {"set": key, "value": [float(f"{value:.6g}") for value in goal]}

    def _face_at(self, spot: shapely.Point) -> shapely.Polygon:
        """Empty if the lines of the case do not enclose it, as in a drawing."""
        items = [item for item in self._items.values() if item.points]
        lines = [geometry_of(i).boundary for i in items if i.kind in SHEET and has_area(i)]
        lines += [geometry_of(i) for i in items if i.kind in ("crease", "cut")]
        grid = SLACK * np.ptp(shapely.get_coordinates(lines), axis=0).max()
        faces = shapely.get_parts(shapely.polygonize([shapely.union_all(lines, grid_size=grid)]))
        return next((face for face in faces if face.contains(spot)), shapely.Polygon())


def revised(
    text: str, changes: Sequence[Change], scope_of: Callable[[dict[str, Any]], Scope]
) -> tuple[str, str]:
    """The new text, and a remark on whatever the edit has dropped or left behind.

    `scope_of` refuses tables whose files may not be read. A change that `is_meant` was typed
    over the old value, so that needs no remark.
    """
    new, dropped, before, rest = text, list[str](), tables_of(text), []
    for change in changes:
        if defects.KEY.fullmatch(action_of(change)[1]):
            own = defects.as_formula(change, tables := tables_of(new), scope_of(tables))
            dropped += _dropped(tables, own)
            new = edited(new, [own])
        else:
            dropped += _dropped(before, change)
            rest.append(change)
    new, left = edited(new, rest), list[str]()
    if placing := [*filter(matters, rest)]:
        scope_of(after := tables_of(new))
        more = Consequences(placing, before, after, scope_of(before))
        new, left = edited(new, more.changes), more.left
    remarks = [f"This has replaced {', '.join(dict.fromkeys(dropped))}. Undo brings it back."]
    remarks = remarks * bool(dropped) + [f"{key} cannot follow, and has stayed." for key in left]
    return new, " ".join(remarks)


def _dropped(tables: dict[str, Any], change: Change) -> Iterator[str]:
    """The formulas, maps and layers that it takes away in passing."""
    action, key = action_of(change)
    table, _, last = key.rpartition(".")
    if action not in ("set", "remove") or last in CHOICES or last.isdecimal():
        return
    for name in rivals_of(last) if action == "set" else [last]:
        old, new = value_at(tables, own := f"{table}.{name}".lstrip(".")), change.get("value")
        is_work = isinstance(old, str | dict) or (name == "layers" and old)
        is_kept = old == new or (isinstance(old, str) and old in str(new))
        if is_work and not (is_kept or (name == last and change.get("is_meant"))):
            yield own
