"""A curve from two columns of a table."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.base.files import stamp
from lcn_dolfinx.case.curves import Curve, turns
from lcn_dolfinx.case.schema import Function

JITTER = 0.02
"""The share of its range by which a logged x may fall back, and still be one branch."""
WHOLE = 0.9
"""The share of the range that a branch must cover."""


def measured_curve(name: str, table: Function) -> Curve:
    """A table's curve, by rising x, with the mean of the rows that have the same."""
    assert table.file
    with blame(table.file):
        points, units, notes = _points(table, stamp(table.file))
    curve = Curve(name, points, table.periodic)
    curve.units, curve.notes = units, tuple(f"curves.{name}: {note}" for note in notes)
    return curve


@lru_cache(32)
def _points(table: Function, _stamp: object) -> tuple[Floats, tuple[str, ...], list[str]]:
    from lcn_dolfinx.io.tables.columns import read_columns

    if not (table.file and table.x and table.y):
        raise InputError("needs the columns x and y, by name or by number")
    series = table.x, table.y
    read = read_columns(table.file, [own.column for own in series], table.sheet, table.step)
    raw, units, notes, columns = read.without_gaps(table.file), [], [], []
    for own, unit, values in zip(series, read.units, raw.T, strict=True):
        conversion = own.conversion(table.units, unit)
        columns.append(own.values(values, conversion))
        units.append("" if own.is_scaled else unit)
        notes += conversion.notes
    x, y = (column[~np.isnan(columns[0] + columns[1])] for column in columns)
    if len(x) < 2 or not np.ptp(x):
        raise InputError(f"the column {table.x.column!r} needs at least two different values")
    kept, note = _branch(x, table, read.steps)
    distinct, which = np.unique(x[kept], return_inverse=True)
    points = np.c_[distinct, np.bincount(which, y[kept]) / np.bincount(which)]
    return points, tuple(units), notes + [note] * bool(note)


def _branch(x: Floats, table: Function, steps: int) -> tuple[slice, str]:
    """The rows in which x runs one way, and a note if that took a choice."""
    ends = turns(x, JITTER)
    legs = [(a, b) for a, b in pairwise(ends) if abs(x[b] - x[a]) >= WHOLE * np.ptp(x)]
    way = table.branch or "rising"
    if len(ends) == 2 and not table.branch:
        return slice(None), f"its {steps} steps are joined; step picks one" * (steps > 1)
    if len(ends) - 1 > max(len(x) / 3, 2) and not table.branch:
        return slice(None), "its rows are in no order, so they are sorted"
    assert table.x
    turning = f"the column {table.x.column!r} turns back at {x[ends[1]]:g}"
    # A jump back to the start of another run is no branch.
    legs = [(a, b) for a, b in legs if b - a > 1 or len(x) < 4]
    if not (own := [(a, b) for a, b in legs if (x[b] > x[a]) == (way == "rising")]):
        fix = "choose with step or branch" if steps > 1 else "choose with branch, or sort the rows"
        cause = f"{turning}, and" if len(ends) > 2 else f"the column {table.x.column!r}"
        raise InputError(f"{cause} is nowhere {way} all the way; {fix}")
    keys = "step" if steps > 1 else "branch"
    note = f"{turning}, so its first {way} part is taken; {keys} picks another"
    return slice(own[0][0], own[0][1] + 1), "" if table.branch and len(own) == 1 else note
