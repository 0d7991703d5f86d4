"""A grid's cells as numbers, less its header and its row labels."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.base.errors import InputError, log
from lcn_dolfinx.readers.tables.cells import Cells, Line, is_missing
from lcn_dolfinx.readers.tables.labels import (
    SET_LABELS,
    Labels,
    Verdict,
    are_floats,
    are_integers,
    counts,
    is_even,
    is_monotone,
    judge,
    runs_on,
)

_INDEX_NAME = re.compile(r"|unnamed: 0|index|idx|id|rows?|[xy]( ?[(\[].*)?|\w+ ?[\\/] ?[xy]", re.I)
_SAMPLE = 50


@dataclass(frozen=True)
class Table:
    """The rows below a grid's title.

    Attributes:
        values: NaN where a cell is missing or is a label in words.
        empty: The cells with nothing in them.
        lines: The line of each row.
        start: The place in its line of the first column.
        names: The header in words, if there is one.
        named_rows: The first column is of words.
    """

    cells: Cells
    values: Floats
    empty: Bools
    lines: list[Line]
    start: int = 0
    names: list[str] | None = None
    named_rows: bool = False

    def part(self, rows: Bools, columns: slice) -> "Table":
        lines = [line for line, kept in zip(self.lines, rows, strict=True) if kept]
        values, empty = self.values[rows, columns], self.empty[rows, columns]
        return replace(self, values=values, empty=empty, lines=lines, start=columns.start)

    def texts(self, row: int) -> list[str]:
        return self.cells.split(self.lines[row])[self.start :][: self.values.shape[1]]


def without_labels(
    path: str | Path, table: Table, labels: Labels | None, rising: tuple[bool, bool] | None
) -> Table | None:
    """The data of a table, or None if it has no labels to drop.

    `rising` says whether coordinates should rise along the header and down the row labels.
    """
    rows, columns = ~table.empty.all(axis=1), np.flatnonzero(~table.empty.all(axis=0))
    core = table.part(rows, slice(columns[0], columns[-1] + 1))
    if labels is None:
        header, index = _find(path, core)
    else:
        header = labels in ("header", "both") and table.names is None
        index = labels in ("index", "both")
    if not (header or index):
        return None
    top, left = int(rows.argmax()), int(columns[0])
    if index and not (header or table.names) and left + 1 == table.values.shape[1]:
        raise InputError("the grid holds only labels")
    keep = ~table.empty[:, left] if index else np.ones(len(rows), dtype=bool)
    if index and (orphans := rows & ~keep)[top + header :].any():
        orphans[: top + header] = False
        raise InputError(f"line {table.lines[orphans.argmax()].number} has no row label")
    keep[: top + header] = False
    stop = columns[-1] + 1 if header else len(table.names or table.values[0])
    data = table.part(keep, slice(left + index, stop))
    if not data.values.size:
        raise InputError("the grid holds only labels")
    ticks = table.values[top, left + index : stop], table.values[keep, left]
    for axis, name in enumerate(("column", "row")):
        if (header, index)[axis]:
            _check_coordinates(path, ticks[axis], name, rising and rising[axis])
    # What has a label is a pixel, even if its whole row or column is empty.
    empty = data.empty.copy()
    if index:
        empty[data.empty.all(axis=1)] = False
    if header or table.names:
        empty[:, data.empty.all(axis=0)] = False
    return replace(data, empty=empty)


def _find(path: str | Path, table: Table) -> tuple[bool, bool]:
    """Whether the first row, and whether the first column, are labels."""
    values, number = table.values, table.lines[0].number
    top, left = values[0, 1:], values[1:, 0]
    header, index = False, table.named_rows
    if table.names:
        corner = table.names[table.start] if table.start < len(table.names) else "?"
        filled = not table.empty[:, 0].any()
        ordered = is_monotone(values[:, 0]) or not corner
        index = index or bool(_INDEX_NAME.fullmatch(corner) and filled and ordered)
    elif index and table.empty[0, 0]:
        return True, True
    elif np.isnan(values[0, 0]) and is_monotone(top) and not index and is_monotone(left):
        inner = values[1:, 1:]
        first = table.texts(0)
        if max(inner.shape) < 3 and not (
            counts(top) or counts(left) or _INDEX_NAME.fullmatch(first[0] or "?")
        ):
            # Two numbers are always in order.
            raise InputError(
                f"line {number} and the first column may be labels, or data; {SET_LABELS}"
            )
        if not (runs_on(top, inner) and runs_on(left, inner.T)):
            if first[0] and is_missing(first[0]):
                _settle(path, "labels", f"line {number}, like the first column,", "labels")
            return True, True
        if table.empty[0, 0] and are_integers(first[1:]) and are_floats(table.texts(1)[1:]):
            return True, True
        if first[0].lower() != "nan" and (not table.empty[0, 0] or is_even(top)):
            raise InputError(
                f"line {number} may be a header of column labels, or data; {SET_LABELS}"
            )
    elif table.empty[0, 0] and counts(top) and len(left) and not np.isnan(left).any():
        raise InputError(f"line {number} may be a header of column labels, or data; {SET_LABELS}")

    sample = [table.texts(row) for row in range(min(len(values), _SAMPLE))]
    if not table.names:
        first, rest = sample[0][index:], [cell for row in sample[1:] for cell in row[1:]]
        verdict = judge(
            values[0, index:], values[1:, index:], are_integers(first), are_floats(rest)
        )
        header = _settle(path, verdict, f"line {number}", "a header of column labels")
    if not index:
        body = values[header:]
        first = [row[0] for row in sample[header:]]
        rest = [cell for row in sample[header:] for cell in row[1:]]
        verdict = judge(body[:, 0], body[:, 1:].T, are_integers(first), are_floats(rest))
        index = _settle(path, verdict, "the first column", "row labels")
    if not (header or index or table.names) and min(values.shape) > 3:
        # Coordinates may frame the data, with any number in the corner.
        inner = values[1:, 1:]
        if judge(top, inner, False, False) == judge(left, inner.T, False, False) == "either":
            raise InputError(
                f"line {number} and the first column may be labels, or data; {SET_LABELS}"
            )
    return header, index


def _settle(path: str | Path, verdict: Verdict, place: str, role: str) -> bool:
    if verdict == "either":
        raise InputError(f"{place} may be {role}, or data; {SET_LABELS}")
    if verdict != "data":
        taken = role if verdict == "labels" else f"data, not as {role}"
        log.warning(f"{path}: {place} is read as {taken}; to say which it is, {SET_LABELS}")
    return verdict == "labels"


def _check_coordinates(path: str | Path, ticks: Floats, name: str, rising: bool | None) -> None:
    """Labels do not place the pixels, so they must not contradict what does."""
    if np.isnan(ticks).any() or len(ticks) < 2 or counts(ticks):
        return
    if not is_even(ticks):
        raise InputError(
            f"the {name} labels are not evenly spaced, as a grid's pixels are;"
            ' list x, y and the value with rows = "scattered"'
        )
    if rising is not None and (ticks[1] > ticks[0]) != rising:
        log.warning(
            f"{path}: the {name} labels run from {ticks[0]:g} to {ticks[-1]:g}, against the"
            " direction that the key 'rows' gives them; the labels are ignored"
        )
