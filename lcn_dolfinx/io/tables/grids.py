"""A matrix of numbers from a table, less its title, its header, its row labels and its padding."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.base.errors import InputError, blame, log
from lcn_dolfinx.base.limits import check_grid
from lcn_dolfinx.io.tables.cells import Cells, Row, is_missing, is_number, is_text, unit_in
from lcn_dolfinx.io.tables.headings import name_and_unit
from lcn_dolfinx.io.tables.row_labels import Labels, check_ticks, find_labels

_TRUTHS = {"True": "1", "TRUE": "1", "False": "0", "FALSE": "0"}


def grid_of(
    path: str | Path,
    cells: Cells,
    labels: Labels | None = None,
    rising: tuple[bool, bool] | None = None,
) -> Floats:
    """The matrix, with NaN where a cell is empty.

    Args:
        labels: Whether it has a header and row labels. By default the file must show it.
        rising: Whether labels that are coordinates should rise along the header, and downward.

    Raises:
        InputError: The file is not such a matrix, or can be read in two ways.
    """
    with blame(path):
        rows = [row for row in cells.rows if not row.is_comment]
        rows = [row._replace(cells=[_TRUTHS.get(c, c) for c in row.cells]) for row in rows]
        stems = set() if labels in ("none", "header") else _row_names(rows)
        title, rows = _without_title(path, rows, stems)
        filled = [row for row in rows if row.filled]
        left = min(row.cells.index(row.filled[0]) for row in filled[:4])
        top, width = filled[0], len(filled[0].cells)
        # R, and text in aligned columns, leave out the corner above the row labels.
        is_short = len(filled) > 2 and all(len(row.cells) == width + 1 for row in filled[1:4])
        if is_short and labels in (None, "both"):
            top.cells.insert(0, "")
            width += 1
        names = title.cells[: title.width] if title else []
        names = ["", *names] if title and len(title.cells) == width - 1 > 2 else names
        if len(names) < max(left + 2, *(r.width for r in filled[:4])) or not all(names[left + 1 :]):
            names = []
        for row in filled:
            cells.check_width(row, width, width)
        check_grid(width * (rows[-1].number - top.number))

        def without_words(row: Row) -> Row:
            if is_top := row is top and not names:
                if labels in ("header", "both"):
                    return row._replace(cells=["" if is_text(c) else c for c in row.cells])
                is_top = labels is None and not row.cells[left][:1].isdigit()
            is_label = is_top or stems or labels in ("index", "both")
            if is_label and is_text(row.at([left])[0]):
                return row._replace(cells=[*row.cells[:left], "nan", *row.cells[left + 1 :]])
            return row

        values = cells.numbers([*map(without_words, rows)], range(width))
        if cell := next((c for c in filled[-1].filled[1:] if unit_in(c)), None):
            raise InputError(f"{cell!r} has a unit; a grid holds plain numbers")
        counts = [row.lines for row in rows]
        empty = np.repeat([[not c for c in row.at(range(width))] for row in rows], counts, axis=0)
        empty &= np.isnan(values)
        down, across = ~empty.all(axis=1), np.flatnonzero(~empty.all(axis=0))
        core = slice(across[0], across[-1] + 1)
        header, index = labels in ("header", "both") and not names, labels in ("index", "both")
        if labels is None:
            texts = [r._replace(cells=r.at(range(width))[core]) for r in rows if r.filled][:50]
            corner = "".join(names[core][:1]) if names else None
            header, index = find_labels(path, values[down, core], texts, corner, bool(stems))
            if is_short and not (header and index):
                cells.check_width(filled[1], width - 1, 0)
            if is_text(top.cells[left]) and not (header or index):
                cells.numbers([top], [left])
        if not (header or index or cells.delimiter):
            # A workbook keeps no empty margin on two sides, so that on the others is no pixels.
            if empty[down, core].any() and not (down.all() and across[0] == 0):
                raise _padding_error(top.number)
            return values[down, core]
        if not (header or index):
            return _without_padding(values, empty, rows[0].number, title is not None)

        first, left = int(down.argmax()), int(across[0])
        keep = ~empty[:, left] if index else np.ones(len(down), dtype=bool)
        keep[: first + header], down[: first + header] = False, False
        if (down & ~keep).any():
            line = np.repeat([row.number for row in rows], counts)[(down & ~keep).argmax()]
            raise InputError(f"line {line} has no row label")
        inner = slice(left + index, across[-1] + 1 if header else len(names) or width)
        if not values[keep, inner].size:
            raise InputError("the grid holds only labels")
        if header:
            check_ticks(path, values[first, inner], "column", rising and rising[0])
        if index:
            check_ticks(path, values[keep, left], "row", rising and rising[1])
        # What has a label is a pixel, even if its whole row or column is empty.
        empty = empty[keep, inner]
        empty[empty.all(axis=1) & index] = False
        empty[:, empty.all(axis=0) & (header or bool(names))] = False
        return _without_padding(values[keep, inner], empty, top.number, False)


def _without_title(
    path: str | Path, rows: list[Row], stems: set[str]
) -> tuple[Row | None, list[Row]]:
    """The last row of words above the grid, and the rows from there to any closing remarks."""
    filled = [row for row in rows if row.filled]
    widths = Counter(len(row.cells) for row in filled if not row.is_words)
    width = max(widths, key=lambda own: (widths[own], own), default=0)

    def is_data(row: Row) -> bool:
        first, *rest = row.cells
        is_named = is_text(first) and _stem(first) in stems and rest and all(map(is_missing, rest))
        is_full = any(map(is_number, row.cells)) and len(row.cells) == width
        is_setting = is_text(first) and len(row.filled) == 2 < width - 1 and not stems
        return bool(is_named or (is_full and not is_setting) or not any(map(is_text, row.cells)))

    while len(filled) > 1 and filled[-1].is_summary and is_data(last := filled[-1]):
        log.warning(f"{path}: line {last.number} sums up the others, and is left out")
        rows, filled = rows[: rows.index(last)], filled[:-1]
    if (first := next((k for k, row in enumerate(filled) if is_data(row)), None)) is None:
        raise InputError("the file holds no numbers")
    for row in filled[:first]:
        if {"x", "y"} <= {name_and_unit(cell)[0].lower() for cell in row.cells}:
            raise InputError('this is a table of points, not a grid; set rows = "scattered"')
    last = next(row for row in reversed(filled) if is_data(row) or not _is_remark(row))
    start = filled[first - 1].number if first else 0
    stop = min((row.number for row in filled if row.number > last.number), default=np.inf)
    return filled[first - 1] if first else None, [r for r in rows if start < r.number < stop]


def _is_remark(row: Row) -> bool:
    return all(map(is_text, row.filled[: 1 if len(row.filled) == 2 else 2]))


def _row_names(rows: list[Row]) -> set[str]:
    """The words that label the rows, without their digits, if words do."""
    filled = [row.filled for row in rows[:: max(1, len(rows) // 200)] if row.filled]
    firsts = [cells[0] for cells in filled if any(map(is_number, cells))]
    stems = {_stem(cell) for cell in firsts if is_text(cell)}
    count = sum(is_text(cells[0]) and _stem(cells[0]) in stems for cells in filled)
    # One row may be a header of numbers.
    return stems if count > 1 and sum(map(is_text, firsts)) >= len(firsts) - 1 else set()


def _stem(label: str) -> str:
    return "" if len(label) < 3 else re.sub(r"[\d.,+-]", "", label)


def _without_padding(values: Floats, empty: Bools, line: int, is_titled: bool) -> Floats:
    """Drop the empty rows and columns of a spreadsheet, unless they are pixels without data."""
    rows, columns = ~empty.all(axis=1), ~empty.all(axis=0)
    if empty[rows][:, columns].any():
        if rows[0] or not is_titled:
            return values
    elif columns[:-1].all():  # the last may come from a delimiter that ends each line
        return values[rows][:, columns]
    raise _padding_error(line)


def _padding_error(line: int) -> InputError:
    return InputError(
        f"line {line}: empty cells may be padding or pixels without data; "
        "delete the padding, and write nan for no data"
    )
