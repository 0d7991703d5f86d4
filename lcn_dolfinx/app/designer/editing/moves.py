"""How points, formulas and maps follow an outline that is moved, resized or reshaped."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lcn_dolfinx.app.designer.editing.changes import Change
from lcn_dolfinx.app.designer.editing.formula_edits import (
    PLACE,
    Axis,
    Point,
    carried,
    mapped,
    only_displaces,
)
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.case.scope import Scope

SLACK = 1e-4
"""Points that are closer than this share of a size count as one, as they do for the mesher."""
WORDS = ("group", "through")


class Motion:
    """The map from the corners `old` to the corners `new`.

    Attributes:
        is_affine: Whether straight lines stay straight.
        axes: The nearest motion along x and y alone, which formulas and maps can follow.
        growth: The factor for a circle's radius. It is 1 unless all lengths change alike.
    """

    def __init__(self, old: Floats, new: Floats) -> None:
        self._old, self._new = old, new
        self._middles = old.mean(axis=0), new.mean(axis=0)
        arms, later = old - self._middles[0], new - self._middles[1]
        self._matrix = np.linalg.lstsq(arms, later)[0].round(12)
        self._size = float(max(np.ptp(old, axis=0).max(), np.ptp(new, axis=0).max()))
        self.is_affine = bool(np.abs(arms @ self._matrix - later).max() < 1e-8 * self._size)
        scales = np.copysign(np.ptp(new, axis=0) / np.ptp(old, axis=0), self._matrix.diagonal())
        centres = [(corners.min(axis=0) + corners.max(axis=0)) / 2 for corners in (old, new)]
        scales[np.abs(scales - 1) < 1e-9] = 1
        x, y = map(Axis, scales.tolist(), self._clean(centres[1] - scales * centres[0]).tolist())
        self.axes = x, y
        is_similar = self.is_affine and np.allclose(self._matrix, x.scale * np.eye(2), atol=1e-8)
        self.growth = abs(x.scale) if is_similar else 1.0

    def step(self, point: Point | Floats) -> Floats:
        """How far this point goes."""
        if self.is_affine:
            moved = (point - self._middles[0]) @ self._matrix + self._middles[1]
        else:
            triangles, numbers = self._triangles
            own = numbers[shapely.distance(triangles, shapely.Point(point)).argmin()]
            corners = np.vstack([self._old[own].T, np.ones(3)])
            moved = np.linalg.solve(corners, [*point, 1]) @ self._new[own]
        return self._clean(moved - point)

    def __call__(self, point: Point) -> Point:
        x, y = self._clean(point + self.step(point)).tolist()
        return x, y

    def _clean(self, values: Floats) -> Floats:
        return np.where(np.abs(values) < 1e-9 * self._size, 0.0, values)

    @cached_property
    def _triangles(self) -> tuple[np.ndarray, list[list[int]]]:
        """The outline's triangles, with the numbers of their corners.

        Points along a side stay on that side.
        """
        whole = shapely.constrained_delaunay_triangles(shapely.Polygon(self._old))
        number = {tuple(corner): k for k, corner in enumerate(self._old.tolist())}
        triangles = shapely.get_parts(whole)
        return triangles, [[number[c] for c in t.exterior.coords[:3]] for t in triangles]


def pattern(key: str, value: Any, motion: Motion, scope: Scope) -> Iterator[Change]:
    """The changes that move a field, or all fields in a table of them."""
    if isinstance(value, str) and PLACE.search(value):
        yield {"set": key, "value": carried(value, motion.axes, motion)}
    elif isinstance(value, dict) and "file" in value:
        yield from _file(key, value, motion, scope)
    elif isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from () if name in WORDS else pattern(f"{key}.{name}", item, motion, scope)


def position(key: str, table: dict[str, Any], motion: Motion) -> Iterator[Change]:
    """The changes to the x, y and z to which a support or a start takes the points."""
    for name, axis in zip("xyz", (*motion.axes, Axis(1, 0)), strict=True):
        value = table.get(name)
        if value is not None and not only_displaces(str(value), name):
            own = carried(value, motion.axes, motion) if isinstance(value, str) else value
            yield {"set": f"{key}.{name}", "value": mapped(own, axis)}


def translation(step: Floats) -> Motion:
    corners = np.array([[0.0, 0], [1, 0], [0, 1]]) * (np.abs(step).max() or 1)
    return Motion(corners, corners + step)


def _file(key: str, table: dict[str, Any], motion: Motion, scope: Scope) -> Iterator[Change]:
    if key.endswith("paths"):
        # A printed bead keeps its size.
        old = [scope.parse(value).value() for value in table.get("shift", [0, 0])]
        for d, step in enumerate(motion.step(np.array(old)).tolist()):
            yield {"shift": f"{key}.shift.{d}", "value": step}
        return
    if (extent := table.get("extent")) is None:
        from lcn_dolfinx.case.fields import quantity
        from lcn_dolfinx.io.tables.maps import extent_of_table

        column = quantity(key)
        path = scope.folder / Path(table["file"]).expanduser()
        extent = extent_of_table(path, column, table.get("labels"), table.get("sheet"), scope.units)
    ends = [[mapped(end, motion.axes[d]) for end in extent[2 * d : 2 * d + 2]] for d in (0, 1)]
    rising = [pair[:: 1 if a.scale > 0 else -1] for pair, a in zip(ends, motion.axes, strict=True)]
    yield {"set": f"{key}.extent", "value": [*rising[0], *rising[1]]}
