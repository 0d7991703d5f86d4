"""The changes that make formulas and maps go along with a piece of sheet."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.case.scope import Scope
from lcn_dolfinx.designer.editing.changes import Change
from lcn_dolfinx.designer.editing.formulas import PLACE, Axis, carried, mapped, only_displaces
from lcn_dolfinx.designer.editing.motion import Motion

WORDS = ("group", "through")


def pattern(key: str, value: Any, motion: Motion, scope: Scope) -> Iterator[Change]:
    """For a field, or for all those in a table of them."""
    if isinstance(value, str) and PLACE.search(value):
        yield {"set": key, "value": carried(value, motion.axes, motion)}
    elif isinstance(value, dict) and "file" in value:
        yield from _file(key, value, motion, scope)
    elif isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from () if name in WORDS else pattern(f"{key}.{name}", item, motion, scope)


def position(key: str, table: dict[str, Any], motion: Motion) -> Iterator[Change]:
    """For the x, y and z to which a support or a start takes the points."""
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
        from lcn_dolfinx.design.fields import quantity
        from lcn_dolfinx.readers.tables.maps import extent_of_table

        column = quantity(key)
        path = scope.folder / Path(table["file"]).expanduser()
        extent = extent_of_table(path, column, table.get("labels"), table.get("sheet"), scope.units)
    ends = [[mapped(end, motion.axes[d]) for end in extent[2 * d : 2 * d + 2]] for d in (0, 1)]
    rising = [pair[:: 1 if a.scale > 0 else -1] for pair, a in zip(ends, motion.axes, strict=True)]
    yield {"set": f"{key}.extent", "value": [*rising[0], *rising[1]]}
