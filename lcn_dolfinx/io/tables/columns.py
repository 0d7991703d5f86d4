"""Columns of numbers from a table, as instruments and spreadsheets save them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import dropwhile
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame, log
from lcn_dolfinx.io.tables.blocks import PREAMBLE, Block, Column, find_blocks
from lcn_dolfinx.io.tables.cells import Cells, Row, is_missing, is_text, line_numbers, unit_in
from lcn_dolfinx.io.tables.headings import places_of, unit_of
from lcn_dolfinx.io.tables.row_labels import SET_LABELS, Labels, are_floats, is_count
from lcn_dolfinx.io.tables.sheets import has_numbers, read_cells


class Table(NamedTuple):
    """The columns that were asked for, in that order.

    Attributes:
        values: With NaN for a gap.
        units: What the file gives as the unit of each, or "".
        others: The headings of the other columns that hold anything.
        steps: How many blocks of rows were joined.
    """

    columns: list[Column]
    values: Floats
    units: list[str]
    others: list[str]
    steps: int
    rows: list[Row]

    def __call__(self, column: Column) -> Floats:
        return self.values[:, self.columns.index(column)]

    def shared_unit(self, columns: Sequence[Column]) -> str:
        """The unit of coordinates, of which one may name it for all."""
        if len(units := {self.units[self.columns.index(own)] for own in columns} - {""}) > 1:
            raise InputError(f"its coordinates are in {' and '.join(sorted(units))}; use one unit")
        return "".join(units)

    def without_gaps(self, path: str | Path) -> Floats:
        if not (gaps := np.isnan(self.values)).any():
            return self.values
        partial = line_numbers(self.rows)[gaps.any(axis=1) & ~gaps.all(axis=1)]
        _warn(path, "rows that lack a value are left out", partial.tolist())
        return self.values[~gaps.any(axis=1)]

    def warn_of_others(self, path: str | Path, advice: str) -> None:
        if names := self.others:
            listed = ", ".join(repr(name[:40]) for name in names[:8]) + ", ..." * (len(names) > 8)
            verb = "is" if len(names) == 1 else "are"
            log.warning(f"{path}: {listed} {verb} in the table but not used; {advice}")


def read_columns(
    path: str | Path, columns: Sequence[Column], sheet: str | None = None, step: int | None = None
) -> Table:
    """The columns that the user has chosen.

    All steps that have them are joined, or `step` picks one.

    Raises:
        InputError: A column is absent, a value is no number, or the file has two readings.
    """
    with blame(path):
        is_named = any(isinstance(column, str) for column in columns)
        fits = (
            (lambda cells: bool(find_blocks(cells.rows, columns, ()))) if is_named else has_numbers
        )
        return columns_of(path, read_cells(path, sheet, fits), columns, step)


def columns_of(
    path: str | Path, cells: Cells, columns: Sequence[Column], step: int | None = None
) -> Table:
    if not (blocks := find_blocks(cells.rows, columns, ())):
        raise _absent(cells.rows, columns)
    if step is not None and step > len(blocks):
        raise InputError(f"has no step {step}, only {len(blocks)}")
    if step is not None:
        blocks = [blocks[step - 1]]
        blocks[0].rival = None
    elif all(isinstance(column, int) for column in columns):
        blocks = _longest(blocks)
    elif len(blocks) > 1:
        # A short table of results may have some of the same headings.
        main = max(blocks, key=lambda block: block.size)
        odd = [b for b in blocks if {*b.header} != {*main.header} or b.size == 1]
        short = [block for block in odd if 4 * block.size <= main.size]
        _warn(path, "a short table of results is left out", [b.rows[0].number for b in short])
        blocks = [block for block in blocks if block not in short]
    table = _table(path, cells, blocks, list(columns), None, False)
    for column, values in zip(columns, table.values.T, strict=True):
        if np.isnan(values[0]) and np.isnan(values).all():
            raise InputError(f"no row has numbers in the column {column!r}")
    return table


def read_table(
    path: str | Path,
    columns: Sequence[str],
    *,
    gaps: Sequence[str] = (),
    optional: Sequence[str] = (),
    labels: Labels | Literal["ask"] | None = None,
    cells: Cells | None = None,
    sheet: str | None = None,
) -> Table:
    """Columns that a format fixes: by their names, or by position if there is no header.

    Args:
        path: The file, which is read unless its `cells` are given.
        columns: The names. Case, what joins two words and a unit do not matter.
        gaps: Columns where a missing value is NaN and not an error.
        optional: More columns, which are read if the header names them.
        labels: What a table without these names has. With "ask", a first row that may be either
            a header or data is an error that asks for this key, and not a warning.
    """
    with blame(path):
        known, wanted = [*columns, *optional], list[Column](columns)
        cells = cells or read_cells(path, sheet, lambda c: bool(find_blocks(c.rows, wanted, known)))
        if blocks := find_blocks(cells.rows, wanted, known):
            if more := [n for n in optional if places_of(n, blocks[0].captions[0], None, known)]:
                blocks = find_blocks(cells.rows, wanted := [*wanted, *more], known)
        else:
            blocks = [_by_position(path, cells, columns, labels)]
        table = _table(path, cells, blocks, wanted, labels, True)
        for name, unit, lacks in zip(wanted, table.units, np.isnan(table.values).T, strict=True):
            if unit == "%":
                raise InputError(f"the column '{name}' is in percent; give plain ratios")
            if name not in gaps and lacks.any():
                line = line_numbers(table.rows)[lacks.argmax()]
                raise InputError(f"line {line}: the value of '{name}' is missing")
        return table


def _table(
    path: str | Path,
    cells: Cells,
    blocks: list[Block],
    columns: list[Column],
    labels: str | None,
    is_fixed: bool,
) -> Table:
    """The table of some blocks.

    If the format `is_fixed`, rows may have labels, and a short one is no gap.
    """
    parts, rows, units, others = [], list[Row](), set[tuple[str, ...]](), dict[str, None]()
    for block in blocks:
        body, summaries = block.data()
        width = len(block.header) or max(len(body[0].cells), max(block.places) + 1)
        if is_fixed and block.header and _has_unnamed_index(cells, block, body[:200], labels):
            block.captions = [row._replace(cells=["", *row.cells]) for row in block.captions]
            width, block.places = width + 1, [place + 1 for place in block.places]
        elif cells.delimiter == " ":
            width = width if any(isinstance(c, str) for c in columns) else len(body[0].cells)
            odd = [row for row in block.captions if len(row.cells) != width]
            lines = [row.number for row in odd if re.search(r"[(\[]", row.text)]
            _warn(path, "units that do not line up with the columns are not read", lines)
            block.captions = [row for row in block.captions if row not in odd]
        for row in body:
            if len(row.cells) != width:
                cells.check_width(row, width, max(block.places) + 1 if is_fixed else 0)
        _check_end(path, block, body[-1])
        _warn(
            path, "rows that look like a summary are left out", sorted(r.number for r in summaries)
        )
        parts.append(cells.numbers(body, block.places))
        rows += body
        units.add(tuple(_unit(block, body, place) for place in block.places))
        others |= dict.fromkeys(_others(block, body, width, labels))
    if len(units) > 1:
        raise InputError("its steps have different units; choose one with the key step")
    values = np.concatenate(parts) if len(parts) > 1 else parts[0]
    return Table(columns, values, list(units.pop()), list(others), len(blocks), rows)


def _check_end(path: str | Path, block: Block, last: Row) -> None:
    first = block.rows[0].number
    inner = [line for line in block.remarks if first < line < last.number]
    _warn(path, "remarks among the rows are passed over", inner)
    if block.rival and (below := block.rival[1]).width == last.width:
        words = block.rival[0]
        if last.number + 1 == words.number == below.number - 1 and not words.is_summary:
            word = max(words.at(block.places), key=len)
            raise InputError(f"line {words.number}: {word[:30]!r} is not a number")
        _warn(path, "a table with other headings is left out", [words.number])


def _unit(block: Block, body: list[Row], place: int) -> str:
    cells = ((row, row.at([place])[0]) for row in body)
    own = {unit_in(cell): row for row, cell in cells if not is_missing(cell)}
    if len(own) > 1:
        lines = [f"line {row.number} has {unit or 'no unit'}" for unit, row in own.items()]
        raise InputError(f"{' and '.join(lines[:2])}; write column {place + 1} in one way")
    return "".join(own) or unit_of(block.captions, place)


def _others(block: Block, body: list[Row], width: int, labels: str | None) -> list[str]:
    names = Row(0, block.header).at(range(width))
    rest = {
        k: [row.at([k])[0] for row in body[:200]] for k in range(width) if k not in block.places
    }
    # pandas and R leave the heading of their row labels empty.
    is_index = names[0].lower() in ("", "unnamed: 0") and _are_labels(rest.get(0, []))
    if is_index or labels in ("index", "both"):
        rest.pop(0, None)
    return [names[k] or f"column {k + 1}" for k in rest if not all(map(is_missing, rest[k]))]


def _warn(path: str | Path, text: str, lines: list[int]) -> None:
    if lines:
        more = f" and {len(lines) - 1} more" * (len(lines) > 1)
        log.warning(f"{path}: {text}: line {lines[0]}{more}")


def _longest(blocks: list[Block]) -> list[Block]:
    """The blocks under the header that has by far the most rows."""
    groups = defaultdict[object, list[Block]](list)
    for block in blocks:
        groups[tuple(block.header) or id(block)].append(block)
    sizes = {key: sum(b.size for b in own) if len(groups) > 1 else 1 for key, own in groups.items()}
    *rest, most = sorted(sizes, key=sizes.__getitem__)
    if rest and 2 * sizes[rest[-1]] > sizes[most]:
        lines = ", ".join(str(block.rows[0].number) for block in blocks[:9])
        raise InputError(f"it has tables from the lines {lines}; choose one with the key step")
    return groups[most]


def _absent(rows: list[Row], columns: Sequence[Column]) -> InputError:
    names = [column for column in columns if isinstance(column, str)]

    def lacking(row: Row) -> list[str]:
        return [name for name in names if not places_of(name, row)]

    headers = [row for row in rows if row.is_words and row.filled][: PREAMBLE * bool(names)]
    best = min(headers, key=lambda row: (len(lacking(row)), -len(row.filled)), default=None)
    if best and lacking(best):
        listed = ", ".join(repr(word[:40]) for word in best.filled[:40])
        return InputError(f"has no column '{lacking(best)[0]}'; its columns are {listed}")
    if names and not best:
        return InputError(f"has no header with '{names[0]}'; give the column's number")
    return InputError(f"no row has numbers in the columns {' and '.join(map(repr, columns))}")


def _are_labels(side: list[str]) -> bool:
    return all(map(is_text, side)) or (len(side) > 1 and is_count(side))


def _has_unnamed_index(cells: Cells, block: Block, rows: list[Row], labels: str | None) -> bool:
    """Whether rows start with a label that has no cell in the header, as R writes them."""
    is_longer = len(rows[0].cells) > len(block.header)
    if not is_longer or max(row.width for row in rows) != block.captions[0].width + 1:
        return False
    side = [row.cells[0] for row in rows]
    # Decimal commas between commas make longer rows too.
    is_clear = cells.delimiter != "," or any("." in "".join(row.cells) for row in rows)
    return labels in ("index", "both") or (_are_labels(side) and (is_clear or is_text(side[0])))


def _by_position(
    path: str | Path, cells: Cells, columns: Sequence[str], labels: str | None
) -> Block:
    """The table of a file whose header is numbered, lettered or absent."""
    count, wanted, guess = len(columns), ", ".join(columns), labels in (None, "ask")
    fix = f"add a header that names {wanted}" + f", or {SET_LABELS}" * (labels == "ask")
    widest = max((row.width for row in cells.rows[-20:] if not row.is_words), default=0)
    if not (blocks := find_blocks(cells.rows, [max(widest, count)], ())):
        raise InputError(f"found no table with the columns {wanted}")
    block = max(blocks, key=lambda block: len(block.rows))
    block.rows = list(
        dropwhile(lambda row: row.width < count and is_text(row.cells[0]), block.rows)
    )
    top, *below = block.rows[:200]
    above = [row for row in cells.rows[:PREAMBLE] if row.number == top.number - 1 and row.is_words]
    named = [r for r in block.captions or above if not r.is_comment and len(r.filled) >= count]
    is_lettered = any("".join(row.filled[-count:]).upper() == "ABCDEFGH"[:count] for row in named)
    if len(blocks) > 1 or (named and not is_lettered and labels not in ("header", "both")):
        row = (named or [top])[0]
        found = ", ".join(row.filled)[:80]
        raise InputError(f"line {row.number}: the columns are {found}; name them {wanted}")
    is_header = not named and labels in ("header", "both")
    is_numbered = (
        is_count(top.filled[-count:])
        and len(top.filled) >= count
        and all(map(is_text, top.filled[:-count]))
    )
    if guess and not named and below and is_numbered:
        has_names = is_text(top.filled[0]) and is_text(below[0].filled[0])
        is_header = max(len(row.filled) for row in below) > count and not has_names
        if not is_header:
            rest = [cell for row in below for cell in row.filled[-count:]]
            is_header = are_floats(rest) or any(re.fullmatch(r"-?\d+[.,]0", cell) for cell in rest)
            if not is_header and labels == "ask":
                raise InputError(f"line {top.number} may be a header or data; {fix}")
            taken = "a header" if is_header else "data, not as a header"
            log.warning(f"{path}: line {top.number} is read as {taken}; to say which it is, {fix}")
    if not (rows := block.rows[is_header:]):
        raise InputError("the table has no rows of numbers")
    places = sorted({k for row in rows[:20] for k, cell in enumerate(row.cells) if cell})
    has_index = labels in ("index", "both")
    if guess and len(places) == count + 1:
        side = [row.at(places)[0] for row in rows[:200]]
        has_index = bool(named or is_header) or _are_labels(side)
        if has_index and not (named or is_header or is_text(side[0])):
            log.warning(f"{path}: the first column is read as row labels; if it is not, {fix}")
    if len(places) != count + has_index:
        cause = f"line {top.number} has {len(places)} values and there is no header of names"
        raise InputError(f"{cause}; {fix}")
    return Block([], places[has_index:], rows, block.remarks, block.rival)
