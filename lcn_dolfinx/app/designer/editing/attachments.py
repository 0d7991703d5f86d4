"""Whatever lies on a region, or on the rim of a hole, follows its outline."""

from typing import Any

import numpy as np
import shapely

from lcn_dolfinx.app.designer.editing.changes import Change, rivals_of, value_at
from lcn_dolfinx.app.designer.editing.formula_edits import Point, mapped
from lcn_dolfinx.app.designer.editing.handles import (
    AREAS,
    EVERYWHERE,
    OUTLINES,
    ROUND,
    SHEET,
    SPOTS,
    Item,
    corners_of,
    geometry_of,
    has_area,
    on_first_copy,
    place_of,
    sketch,
)
from lcn_dolfinx.app.designer.editing.moves import SLACK, Motion, pattern, position, translation
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.case.scope import Scope

PLACING = (*OUTLINES, *ROUND, *SPOTS, "outer", "repeat", "width")


class Attachments:
    """The attachments of the one part of a case that has moved.

    Attributes:
        changes: To all that follows it.
        left: The keys of what cannot follow.
    """

    def __init__(self, tables: dict[str, Any], scope: Scope, main: Item, motion: Motion) -> None:
        """`main` is a region, a lift, a hole, or the whole of a drawing."""
        self._tables, self._scope, self._main, self._motion = tables, scope, main, motion
        self.changes, self.left = list[Change](), list[str]()
        self._slack = SLACK * np.ptp(corners_of(main), axis=0).max()
        self._carriers = [(self._reach(main), motion)]
        items = [i for i in sketch(tables, scope) if i.is_sound and i.kind != "defect"]
        parts = [item for item in items if item.kind in SHEET]
        places = {item.key: place_of(item, tables, scope, parts) for item in items}
        later = parts[parts.index(main) + 1 :] if main in parts else []
        riders = [item for item in later if self._covers(places[item.key])]
        # A face, and a region with no shape, add nothing to the sheet.
        others = [p for p in parts if p not in (main, *riders) and p.form != "at" and places[p.key]]
        self._above = [self._near(places[p.key]) for p in others if p in later]
        self._others = [self._near(places[p.key]) for p in others]
        self._borders = [self._near(geometry_of(p).boundary) for p in others if has_area(p)]
        if "drawing" in tables or value_at(tables, "mesh.file"):
            self._others.append(EVERYWHERE)
        self._is_alone = main.kind == "drawing" or (main in parts and not self._others)
        self._follow_whole(main, motion)
        for item in items:
            is_part = item.kind in SHEET and item.form != "at"
            if item == main or item.kind == "lamp" or (is_part and main.kind == "hole"):
                continue
            if item in riders or self._is_alone or (not is_part and self._bears(places[item.key])):
                self._follow(item, places[item.key])
            elif item.kind not in SHEET and item.form not in (*AREAS, "circle"):
                self._follow_ends(item)
        if self._is_alone:
            self._follow_sheet()

    def _covers(self, place: shapely.Geometry | None) -> bool:
        return bool(place and self._carriers[0][0].covers(place))

    def _bears(self, place: shapely.Geometry | None) -> bool:
        """Whether this lies on the moved part, and not on another one over it or beside it."""
        if self._covers(place):
            # What is on the border of the sheet under a patch belongs to that sheet.
            return not any(other.covers(place) for other in (*self._above, *self._borders))
        is_touched = self._main.kind in SHEET and self._carriers[0][0].intersects(place)
        return bool(is_touched and not any(other.intersects(place) for other in self._others))

    def _step(self, point: Point | Floats) -> Floats:
        spot = shapely.Point(point)
        under = (motion for reach, motion in self._carriers[::-1] if reach.covers(spot))
        return next(under, self._motion).step(point)

    def _shift(self, key: str, step: Floats) -> None:
        self.changes += [{"shift": f"{key}.{d}", "value": v} for d, v in enumerate(step.tolist())]

    def _follow_ends(self, item: Item) -> None:
        """A line that also lies on other parts keeps its ends on this one."""
        for key, point in item.points.items():
            if self._main.kind == "hole":
                point = on_first_copy(point, self._main, self._tables, self._scope)
            spot = shapely.Point(point)
            is_shared = self._main.kind in SHEET and any(o.covers(spot) for o in self._others)
            if self._covers(spot) and not is_shared:
                self._shift(key, self._step(point))

    def _follow(self, item: Item, place: shapely.Geometry | None) -> None:
        points, motion = np.array([*item.points.values()]), self._motion
        steps = np.array([self._step(point) for point in item.points.values()])
        outline = self._carriers[0][0].boundary
        if item.form == "polygon" and not (
            motion.is_affine or shapely.dwithin(outline, place, 3 * self._slack)
        ):
            steps[:] = self._step(points.mean(axis=0))
        for key, step in zip(item.points, steps, strict=True):
            self._shift(key, step)
        if item.radius:
            growth = (motion.growth - 1) * item.radius
            self.changes.append({"shift": f"{item.key}.{item.form}.radius", "value": growth})
        if item.kind in (*SHEET, "hole") and has_area(item):
            old = corners_of(item)
            new = old + steps + ((motion.growth - 1) * (old - points) if item.radius else 0)
            self._carriers.append((self._reach(item), motion := Motion(old, new)))
        self._follow_whole(item, motion)
        self._follow_formulas(item, place)

    def _follow_whole(self, item: Item, motion: Motion) -> None:
        """Move an item's further points, and its material."""
        table = value_at(self._tables, item.key)
        for name in table.keys() & ("side", "outer"):
            is_list = isinstance(table[name][0], list)
            for k, point in enumerate(table[name] if is_list else [table[name]]):
                step = motion.step(item.point(point, self._scope))
                self._shift(f"{item.key}.{name}" + f".{k}" * is_list, step)
        if item != self._main or self._is_alone:
            for d, step in enumerate(value_at(table, "repeat.step") or ()):
                value = mapped(step, self._motion.axes[d]._replace(offset=0))
                self.changes.append({"set": f"{item.key}.repeat.step.{d}", "value": value})
        if item.kind not in SHEET:
            return
        own = {name: value for name, value in table.items() if name not in PLACING}
        shared = {} if self._is_alone or item.kind == "lift" else self._tables.get("material", {})
        for name, value in shared.items():
            # The other regions stay, so this one needs a copy of its own.
            if not own.keys() & rivals_of(name) and any(pattern(name, value, motion, self._scope)):
                self.changes.append({"set": f"{item.key}.{name}", "value": value})
                own[name] = value
        self.changes += pattern(item.key, own, motion, self._scope)

    def _follow_formulas(self, item: Item, place: shapely.Geometry | None) -> None:
        table, motion = value_at(self._tables, item.key), self._motion
        for name, axis in zip("xy", motion.axes, strict=True) if "curve" in table else ():
            value = mapped(table["curve"][name], axis)
            self.changes.append({"set": f"{item.key}.curve.{name}", "value": value})
        if item.kind == "support":
            self.changes += pattern(f"{item.key}.where", table.get("where"), motion, self._scope)
            # A grip travels as far as before, whatever the size of the sheet.
            grip = translation(self._step(place.centroid.coords[0])) if place else motion
            self.changes += position(item.key, table, grip)
            self.left += [f"{item.key}.profile"] * ("profile" in table)

    def _follow_sheet(self) -> None:
        for key in ("material", "heat.source"):
            self.changes += pattern(key, value_at(self._tables, key), self._motion, self._scope)
        initial = self._tables.get("initial", {})
        self.changes += position("initial", initial, self._motion)
        self.left += [f"initial.{name}" for name in ("profile", "result") if name in initial]

    def _near(self, place: shapely.Geometry) -> shapely.Geometry:
        return place if place is EVERYWHERE else place.buffer(self._slack)

    def _reach(self, item: Item) -> shapely.Geometry:
        area = geometry_of(item)
        reach = self._near(area.boundary if item.kind == "hole" else area)
        shapely.prepare(reach)
        return reach
