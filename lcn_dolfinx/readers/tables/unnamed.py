"""Tables whose header is numbered, lettered, short or absent."""

import re
from collections.abc import Sequence
from pathlib import Path

from lcn_dolfinx.base.errors import InputError, log
from lcn_dolfinx.readers.tables.cells import Cells, Line, is_number, is_text
from lcn_dolfinx.readers.tables.labels import SET_LABELS, are_floats
from lcn_dolfinx.readers.tables.rows import column_name, trimmed, without_footer


def by_position(
    path: str | Path,
    cells: Cells,
    lines: list[Line],
    first: int,
    above: list[tuple[Line, list[str]]],
    columns: Sequence[str],
    labels: str | None,
) -> tuple[int, list[int]]:
    """The first line of data and the columns' places, where no header names them."""
    count, number = len(columns), lines[first].number
    row = trimmed(cells.split(lines[first]))
    body = without_footer(cells, [line for line in lines[first:] if not line.comment])
    sample = [cells.split(line) for line in body[:200]]
    places = [place for place, cell in enumerate(row) if cell]
    header, index = _header_above(cells, above, columns, len(places), labels)
    fix = f"add a header that names {', '.join(columns)}"
    fix += f", or {SET_LABELS}" * (labels == "ask")
    guess = labels in (None, "ask")
    index = index and len(places) > count if guess else labels in ("index", "both")
    skip = labels in ("header", "both") and not header
    corner = row[-count - 1] if len(row) > count else None
    numbered = len(sample) > 1 and _is_count(row[-count:]) and not is_number(corner or "")
    if guess and not header and numbered:
        below = trimmed(sample[1][:])
        if len(below) > count and any(below[:-count]) and not (corner and is_text(below[0])):
            skip = index = True
        else:
            skip = _are_floats([cell for other in sample[1:] for cell in other[-count:]])
            if not skip and labels == "ask":
                raise InputError(f"line {number} may be a header or data; {fix}")
            taken = "a header" if skip else "data, not as a header"
            log.warning(f"{path}: line {number} is read as {taken}; to say which it is, {fix}")
    if skip:
        if len(sample) < 2:
            raise InputError("the table has no rows of numbers")
        sample = sample[1:]
        places = max(([k for k, cell in enumerate(other) if cell] for other in sample), key=len)
    if guess and not index and len(places) == count + 1:
        side = [cell for other in sample for cell in other[places[0] : places[0] + 1]]
        index = all(map(is_text, side)) or (len(side) > 1 and _is_count(side))
        if index and not header and is_number(side[0]):
            log.warning(f"{path}: the first column is read as row labels; if it is not, {fix}")
    if len(places) != count + index:
        raise InputError(
            f"line {number} has {len(places)} values and there is no header of names; {fix}"
        )
    return first + skip, places[index:]


def _header_above(
    cells: Cells,
    above: list[tuple[Line, list[str]]],
    columns: Sequence[str],
    width: int,
    labels: str | None,
) -> tuple[bool, bool]:
    """Whether a line of words is a header to pass over, and whether it has a corner."""
    count = len(columns)
    for line, names in above:
        known = any(column_name(name) in map(str.lower, columns) for name in names)
        if len(names) < max(2, min(width, count)) or (line.comment and not known):
            continue
        lettered = "".join(names[-count:]).upper() == "ABCDEFGH"[:count] and not known
        if lettered or labels in ("header", "both"):
            return True, len(trimmed(cells.split(line))) > count
        if len(names) >= width > 1:
            found, wanted = ", ".join(names)[:80], ", ".join(columns)
            raise InputError(f"line {line.number}: the columns are {found}; name them {wanted}")
    return False, False


def _are_floats(values: list[str]) -> bool:
    """Whether what wrote these would not have written a row of data as 0, 1, 2."""
    whole = any(re.fullmatch(r"-?\d+[.,]0", cell) for cell in values)
    return whole or are_floats(values)


def has_unnamed_index(cells: Cells, body: list[Line], width: int, labels: str | None) -> bool:
    """Whether rows start with a label that has no cell in the header, as R writes them."""
    rows = [trimmed(cells.split(line)) for line in body[:200]]
    if max(map(len, rows)) != width + 1:
        return False
    # Decimal commas between commas make longer rows too.
    clear = cells.delimiter != "," or any("." in line.text for line in body[:200])
    side = [row[0] for row in rows]
    counted = clear and len(rows) > 1 and _is_count(side)
    return labels in ("index", "both") or counted or all(map(is_text, side))


def _is_count(row: list[str]) -> bool:
    """Whether the cells read 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(row == [str(k + base) for k in range(len(row))] for base in (0, 1))
