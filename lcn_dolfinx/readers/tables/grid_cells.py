"""The cells of a grid below its title, some of which may be labels or padding."""

import re

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_MAP_VALUES
from lcn_dolfinx.readers.tables.cells import Cells, Line, is_missing, is_number, is_text
from lcn_dolfinx.readers.tables.grid_labels import Table
from lcn_dolfinx.readers.tables.labels import Labels, is_monotone
from lcn_dolfinx.readers.tables.rows import ragged, trimmed


def grid_table(
    cells: Cells,
    lines: list[Line],
    filled: list[Line],
    names: list[str] | None,
    named_rows: bool,
    labels: Labels | None,
) -> Table:
    """The cells of `lines`, below a last title row of `names`."""
    first, *below = (cells.split(line) for line in filled[:4])
    left = min(next(k for k, cell in enumerate(row) if cell) for row in [first, *below])
    # R, and text in aligned columns, leave out the corner above the row labels.
    short = len(below) > 1 and all(len(row) == len(first) + 1 for row in below)
    if short and labels != "both":
        short = labels is None and all(map(is_number, first))
        short = short and is_monotone(np.array(cells.numbers(filled[0], first)))
    width = len(first) + short
    if len(lines) * width > MAX_MAP_VALUES:
        raise InputError(f"the grid has more than {MAX_MAP_VALUES:,} values")
    if names:
        names = trimmed(["", *names] if len(names) == width - 1 and len(names) > 2 else names)
        full = max(len(trimmed(row[:])) for row in [first, *below])
        names = names if len(names) >= max(full, left + 2) and all(names[left + 1 :]) else None
    values = np.full((len(lines), width), np.nan)
    empty = np.ones(values.shape, bool)
    for index, line in enumerate(lines):
        if not any(row := cells.split(line)):
            continue
        top = line is filled[0] and not names
        row = ["", *row] if short and line is filled[0] else row
        if len(row) < width or any(row[width:]):
            raise ragged(cells, line, len(row), width)
        empty[index] = [not cell for cell in row[:width]] if "" in row else False
        if top and labels in ("header", "both"):
            row = ["" if is_text(cell) else cell for cell in row]
        elif is_text(row[left]):
            corner = top and labels is None and _is_corner(cells, filled, left)
            if corner or named_rows or labels in ("index", "both"):
                row[left] = "nan"
        values[index] = cells.numbers(line, row[:width])
    table = Table(cells, values, empty, lines, 0, names, named_rows)
    if short and labels is None:
        column = values[~empty.all(axis=1), 0][1:]
        if not (named_rows or is_monotone(column)):
            raise ragged(cells, filled[1], width, width - 1)
    return table


def _is_corner(cells: Cells, lines: list[Line], left: int) -> bool:
    """Whether the first cell is a word between a row and a column of ordered numbers."""
    corner, *top = trimmed(cells.split(lines[0])[left:])
    if not is_text(corner) or corner[0].isdigit():
        return False
    side = [cell for line in lines[1:] for cell in cells.split(line)[left : left + 1]]
    return all(
        all(map(is_number, run)) and is_monotone(np.array(cells.numbers(lines[0], run)))
        for run in (top, side)
    )


def row_names(cells: Cells, lines: list[Line]) -> set[str]:
    """The words that label the rows, without their digits, if words do."""
    rows = (cells.split(line) for line in lines[:: max(1, len(lines) // 200)])
    filled = [kept for row in rows if (kept := [cell for cell in row if cell])]
    firsts = [row[0] for row in filled if any(map(is_number, row))]
    words = [cell for cell in firsts if is_text(cell)]
    stems = set(map(_stem, words))
    count = sum(is_text(row[0]) and _stem(row[0]) in stems for row in filled)
    # One row may be a header of numbers.
    return stems if count > 1 and len(words) >= len(firsts) - 1 else set()


def is_named_row(cells: Cells, line: Line, stems: set[str]) -> bool:
    if not stems:
        return False
    name, *rest = cells.split(line) or [""]
    return is_text(name) and _stem(name) in stems and bool(rest) and all(map(is_missing, rest))


def _stem(label: str) -> str:
    return "" if len(label) < 3 else re.sub(r"[\d.,+-]", "", label)


def without_padding(values: Floats, empty: Bools, lines: list[Line], titled: bool) -> Floats:
    """Drop the empty rows and columns of a spreadsheet, unless they are pixels without data."""
    rows, columns = ~empty.all(axis=1), ~empty.all(axis=0)
    if empty[rows][:, columns].any():
        if rows[0] or not titled:
            return values
    elif columns[:-1].all():  # the last may come from a delimiter that ends each line
        return values[rows][:, columns]
    raise InputError(
        f"line {lines[0].number}: empty cells may be padding or pixels without data; "
        "delete the padding, and write nan for no data"
    )
