"""Chosen columns of a table of measurements, as instruments and spreadsheets save them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame, log
from lcn_dolfinx.readers.tables.cells import Cells, Line, is_missing, is_number, is_text
from lcn_dolfinx.readers.tables.rows import (
    column_name,
    ragged,
    trimmed,
    unused_columns,
    warn_of_unused,
    without_footer,
)

type Column = str | int
"""A name in the header, or a position counted from 1."""
type Row = tuple[Line, list[str]]

PREAMBLE = 500
"""The lines within which a header is looked for."""


class Columns:
    """A table, split into its cells."""

    def __init__(self, path: str | Path) -> None:
        self._path = path
        with blame(path):
            self._cells = cells = Cells(path)
            self._rows = [(line, cells.split(line)) for line in without_footer(cells, cells.lines)]

    def has(self, names: Sequence[str]) -> bool:
        return any(
            all(_places(name, row, []) for name in names) for _, row in self._rows[:PREAMBLE]
        )

    def read(self, columns: Sequence[Column], gaps: bool = False, advice: str = "") -> Floats:
        """One row for each line that has all these columns. With `gaps`, the others too, with NaN.

        Where the user did not choose the columns, the others get a warning with this `advice`.

        Raises:
            InputError: A column is not there or is there twice, or a value is no number.
        """
        with blame(self._path):
            cells, rows = self._cells, self._rows
            start, places = _header(rows, columns)
            body = [(line, row) for line, row in rows[start:] if not line.comment and any(row)]
            partial = [] if gaps else _partial(body, places)
            body = body[_first_data(body, places, columns, gaps) :]
            width = len(rows[start - 1][1]) if start else len(body[0][1])
            values = np.empty((len(body), len(places)))
            for k, (line, row) in enumerate(body):
                # Between spaces, a short row does not say which value it lacks.
                if any(row[width:]) or (cells.delimiter == " " and len(row) < width):
                    raise ragged(cells, line, len(row), width)
                values[k] = cells.numbers(line, _picked(row, places))
            if partial:
                lines = f"line {partial[0]}" + f" and {len(partial) - 1} more" * (len(partial) > 1)
                log.warning(f"{self._path}: rows that lack a value are left out: {lines}")
            if advice:
                header = rows[start - 1][1] if start else []
                others = unused_columns(header, (row for _, row in body), places)
                warn_of_unused(self._path, others, advice)
            return values if gaps else values[~np.isnan(values).any(axis=1)]


def _picked(row: list[str], places: list[int]) -> list[str]:
    return [row[place] if place < len(row) else "" for place in places]


def _partial(body: list[Row], places: list[int]) -> list[int]:
    """The lines that have a number in one of these columns and a gap in another."""
    picked = ((line, _picked(row, places)) for line, row in body if len(row) > 1)
    return [
        line.number
        for line, own in picked
        if any(map(is_missing, own)) and any(map(is_number, own))
    ]


def _first_data(body: list[Row], places: list[int], columns: Sequence[Column], gaps: bool) -> int:
    """Above it there may be units and remarks, but no row with both a number and a word."""
    for k, (line, row) in enumerate(body):
        own = _picked(row, places)
        if all(map(is_number, own)) or (
            gaps and sum(map(is_number, own)) > 1 and not any(map(is_text, own))
        ):
            return k
        # A preamble has such lines too, but they are narrower than the table.
        is_mixed = any(map(is_number, own)) and any(map(is_text, own))
        if is_mixed and len(row) >= len(body[-1][1]):
            raise InputError(f"line {line.number}: {max(own, key=is_text)!r} is not a number")
    raise InputError(f"no row has numbers in the columns {' and '.join(map(repr, columns))}")


def _header(rows: list[Row], columns: Sequence[Column]) -> tuple[int, list[int]]:
    """The index of the row after the header, and the place of each column."""
    names = [column for column in columns if isinstance(column, str)]
    if not names:
        return _table_start(rows), [int(column) - 1 for column in columns]
    best: tuple[int, list[str], str] = (0, [], names[0])
    for k, (line, row) in enumerate(rows[:PREAMBLE]):
        below = rows[k + 1][1] if k + 1 < len(rows) else []
        found = {name: _places(name, row, below) for name in names}
        if all(found.values()):
            for name, places in found.items():
                if len(places) > 1:
                    numbers = " or ".join(str(place + 1) for place in places)
                    cause = f"'{name}' heads several columns; give its number, {numbers}"
                    raise InputError(f"line {line.number}: {cause}")
            return k + 1, [found[c][0] if isinstance(c, str) else c - 1 for c in columns]
        words = [cell for cell in row if is_text(cell)]
        score = 1000 * sum(map(bool, found.values())) + len(words)
        if score > best[0]:
            best = score, words, next(name for name in names if not found[name])
    _, words, missing = best
    if not words:
        raise InputError(f"has no header with '{missing}'; give the column's number")
    listed = ", ".join(repr(word if len(word) < 45 else word[:40] + "...") for word in words)
    raise InputError(f"has no column '{missing}'; its columns are {listed}")


def _table_start(rows: list[Row]) -> int:
    """Past the header, if words that are as wide as the table stand above its first numbers."""
    width = max(len(trimmed([*row])) for line, row in rows[len(rows) // 2 :][:20])
    for k, (line, row) in enumerate(rows[:PREAMBLE]):
        if line.comment or len(trimmed([*row])) < width:
            continue
        if any(map(is_number, row)):
            break
        if any(map(is_text, row)):
            return k + 1
    return 0


def _places(name: str, row: list[str], below: list[str]) -> list[int]:
    """As it is written; or with the unit from the row below; or without its unit."""
    cells, wanted = [_plain(cell) for cell in row], _plain(name)
    if exact := [k for k, cell in enumerate(row) if cell == name.strip()]:
        return exact
    units = [_plain(unit) if is_text(unit) else "" for unit in below] + [""] * len(row)
    for spellings in (
        cells,
        [f"{cell} {unit}" for cell, unit in zip(cells, units, strict=False)],
        [_plain(column_name(cell)) for cell in row],
    ):
        if places := [k for k, spelling in enumerate(spellings) if spelling == wanted]:
            return places
    return []


def _plain(text: str) -> str:
    """A byte of an unknown code page is mostly a degree or a micro sign."""
    return " ".join(text.casefold().translate(_SPELLINGS).split())


_SPELLINGS = str.maketrans(dict.fromkeys("()[]", " ") | dict.fromkeys("°µμ²³\ufffd", "?"))
