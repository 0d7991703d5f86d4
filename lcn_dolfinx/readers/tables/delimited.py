"""Tables with named columns, and grids of numbers, from delimited text."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.readers.tables.cells import Cells, Line, is_number, is_text
from lcn_dolfinx.readers.tables.grid_cells import (
    grid_table,
    is_named_row,
    row_names,
    without_padding,
)
from lcn_dolfinx.readers.tables.grid_labels import without_labels
from lcn_dolfinx.readers.tables.labels import Labels
from lcn_dolfinx.readers.tables.rows import (
    column_name,
    ragged,
    trimmed,
    unused_columns,
    warn_of_unused,
    without_footer,
)
from lcn_dolfinx.readers.tables.unnamed import by_position, has_unnamed_index

_ALIASES = {
    "angle": ("theta", "θ", "director"),
    "stretch": ("lambda", "λ", "stretchalong"),
    "stretchacross": ("lambdaacross", "λacross"),
}
_ROW_LABELS = ("", "unnamed: 0")
"""What pandas and R write above their row numbers."""


def read_table(
    path: str | Path,
    columns: Sequence[str],
    *,
    units: Mapping[str, str] | None = None,
    gaps: Sequence[str] = (),
    optional: Sequence[str] = (),
    labels: Labels | Literal["ask"] | None = None,
    unused: list[str] | None = None,
) -> dict[str, Floats]:
    """Read columns of numbers by header name, or by position if there is no header.

    Args:
        path: A delimited text file.
        columns: The names. Case, what joins two words and a unit in brackets do not matter.
        units: "deg" or "rad" by column, to refuse a header that states the other.
        gaps: Columns where a missing value is NaN and not an error.
        optional: More columns, which are read if the header names them.
        labels: What a table without these names has. With "ask", a first row that may be either
            a header or data is an error that asks for this key, and not a warning.
        unused: Receives the headings of the other columns that hold anything. Without this list
            they get a warning.

    Raises:
        InputError: The file is not such a table, or can be read in two ways.
    """
    with blame(path):
        cells = Cells(path)
        lines = [line for line in cells.lines if line.comment or any(cells.split(line))]
        known = [*columns, *optional]
        start, places, header = _locate(path, cells, lines, columns, known, labels)
        for name in optional:
            if header and (found := _match(lines[start - 1], header, [name], known)):
                columns, places = [*columns, name], places + found
        body = without_footer(cells, [line for line in lines[start:] if not line.comment])
        captions = [header] if header else []
        if header and body and not any(map(is_number, cells.split(body[0]))):
            captions.append(cells.split(body.pop(0)))
        if not body:
            raise InputError("the table has no rows of numbers")
        for name, place in zip(columns, places, strict=True):
            _check_unit(
                [row[place] for row in captions if place < len(row)], (units or {}).get(name)
            )
        width = len(header) or max(len(trimmed(cells.split(body[0]))), max(places) + 1)
        if header and has_unnamed_index(cells, body, width, labels):
            width, places, header = width + 1, [place + 1 for place in places], ["", *header]
        values = np.empty((len(body), len(columns)))
        for index, line in enumerate(body):
            row = cells.split(line)
            # Without marked empty cells, a short row does not say which value it lacks.
            if any(row[width:]) or len(row) < (
                width if cells.delimiter == " " else max(places) + 1
            ):
                raise ragged(cells, line, len(row), width)
            values[index] = cells.numbers(line, [row[place] for place in places])
        for name, column in zip(columns, values.T, strict=True):
            if name not in gaps and np.isnan(column).any():
                line = body[np.isnan(column).argmax()]
                raise InputError(f"line {line.number}: the value of '{name}' is missing")
        if header and len(header) > len(places):
            labelled = labels in ("index", "both") or (
                header[0].lower() in _ROW_LABELS and _are_row_labels(cells, body)
            )
            others = unused_columns(header, map(cells.split, body), places + [0] * labelled)
            if unused is None:
                warn_of_unused(path, others, f"the columns that can be read are {', '.join(known)}")
            else:
                unused += others
        return dict(zip(columns, values.T.copy(), strict=True))


def read_grid(
    path: str | Path, labels: Labels | None = None, rising: tuple[bool, bool] | None = None
) -> Floats:
    """Read a matrix of numbers, with NaN where a cell is empty.

    Args:
        path: A delimited text file.
        labels: Whether it has a header and row labels. By default the file must show it.
        rising: Whether labels that are coordinates should rise along the header, and downward.

    Raises:
        InputError: The file is not such a matrix, or can be read in two ways.
    """
    with blame(path):
        cells = Cells(path, truths=True)
        lines = [line for line in cells.lines if not line.comment]
        stems = set() if labels in ("none", "header") else row_names(cells, lines)
        # A row with a name and no data is not a title or a closing remark.
        named = [i for i, line in enumerate(lines) if is_named_row(cells, line, stems)]
        lines = lines[: max(len(without_footer(cells, lines)), named[-1] + 1 if named else 0)]
        filled = [line for line in lines if any(cells.split(line))]
        width = len(cells.split(filled[len(filled) // 2])) if filled else 0
        title, names = 0, None
        for line in filled:
            row = cells.split(line)
            if not any(map(is_text, row)) or (any(map(is_number, row)) and len(row) == width):
                break
            if is_named_row(cells, line, stems):
                break
            if ["x", "y"] in ([column_name(cell) for cell in row[k : k + 2]] for k in (0, 1)):
                raise InputError('this is a table of points, not a grid; set rows = "scattered"')
            title, names = line.number, row
        filled = [line for line in filled if line.number > title]
        if not filled:
            raise InputError("the file holds no numbers")
        lines = [line for line in lines if line.number > title]
        table = grid_table(cells, lines, filled, names, bool(stems), labels)
        if data := without_labels(path, table, labels, rising):
            return without_padding(data.values, data.empty, data.lines, titled=False)
        return without_padding(table.values, table.empty, lines, titled=title > 0)


def _locate(
    path: str | Path,
    cells: Cells,
    lines: list[Line],
    columns: Sequence[str],
    known: Sequence[str],
    labels: str | None,
) -> tuple[int, list[int], list[str]]:
    """The index of the first line of data, the place of each column, and the header if any."""
    wanted = ", ".join(columns)
    above: list[tuple[Line, list[str]]] = []
    first = None
    for index, line in enumerate(lines):
        row = trimmed(cells.split(line))
        if line.comment and len(row) == 1:
            row = row[0].replace(",", " ").split()
        if (places := _match(line, row, columns, known)) is not None:
            return index + 1, places, row
        filled = [cell for cell in row if cell]
        numbers = sum(map(is_number, filled))
        data = numbers == len(filled) or numbers >= 2 or (numbers and len(filled) == len(columns))
        if first is None and not line.comment and data:
            first = index
        if first is None:
            above.append((line, filled))
        elif index > first + 50:  # a preamble may hold numbers too
            break
    if first is None:
        raise InputError(f"found no table with the columns {wanted}")
    start, places = by_position(path, cells, lines, first, above, columns, labels)
    return start, places, []


def _are_row_labels(cells: Cells, body: list[Line]) -> bool:
    return all(cell.isdecimal() or is_text(cell) for cell, *_ in map(cells.split, body))


def _joined(name: str) -> str:
    return re.sub(r"(?<=[^\W_])[\s_.(\[-]+(?=[^\W_])|[)\]]$", "", name[:100].lower())


def _match(
    line: Line, row: list[str], columns: Sequence[str], known: Sequence[str]
) -> list[int] | None:
    # In "Stretch (across)" the brackets hold no unit.
    whole = set(map(_joined, known))
    names = [_joined(cell if _joined(cell) in whole else column_name(cell)) for cell in row]
    found = []
    for column in map(_joined, columns):
        spellings = (column,) if column in names else _ALIASES.get(column, ())
        found.append([place for place, name in enumerate(names) if name in spellings])
    if not all(found):
        return None
    for column, places in zip(columns, found, strict=True):
        if len(places) > 1:
            raise InputError(f"line {line.number}: two columns are named '{column}'; rename one")
    return [places[0] for places in found]


def _check_unit(labels: list[str], unit: str | None) -> None:
    for label in labels:
        if "%" in label:
            raise InputError(f"the column {label!r} is in percent; give plain ratios")
        other = {"rad": r"(?<![a-z])deg|°", "deg": r"(?<![a-z])rad"}.get(unit or "")
        if other and re.search(other, label.lower()):
            raise InputError(f'the header says {label!r}, but unit is "{unit}"')
