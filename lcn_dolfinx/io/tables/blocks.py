"""The rows of a file that hold some columns: under any preamble, and in any number of steps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby, zip_longest

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.tables.cells import Row, is_number, is_text
from lcn_dolfinx.io.tables.headings import places_of

type Column = str | int
"""A name in the header, or a position counted from 1."""

PREAMBLE = 500
"""The rows within which a header is looked for, if it has numbers in it."""


@dataclass
class Block:
    """A header and the rows up to the next one.

    Attributes:
        captions: The header, if there is one, and the rows of units below it.
        places: Of the wanted columns, counted from 0.
        remarks: The lines of words that interrupt its `rows`.
        rival: The header of other columns that ends it, and the first row below that.
    """

    captions: list[Row]
    places: list[int]
    rows: list[Row]
    remarks: list[int] = field(default_factory=list)
    rival: tuple[Row, Row] | None = None

    @property
    def header(self) -> list[str]:
        return self.captions[0].cells if self.captions else []

    @property
    def size(self) -> int:
        """How many of its rows have all the wanted numbers."""
        full = (row for row in self.rows if all(map(is_number, row.at(self.places))))
        return sum(row.lines for row in full)

    def data(self) -> tuple[list[Row], list[Row]]:
        """The block's rows of data, and those with a mean, a total or the like.

        Above the data there may be settings, and below it results, which each start with a word.
        """
        rows, typical = self.rows, self._typical()

        def is_labelled(row: Row) -> bool:
            k = row.cells.index(label := row.filled[0])
            is_unlike = is_number(typical.at([k])[0]) or len(row.cells) < len(typical.cells)
            return is_unlike and is_text(label) and not label[0].isdigit()

        def is_slip(k: int) -> bool:
            return any(map(is_text, rows[k].at(self.places)))

        def is_alike(k: int, beside: int) -> bool:
            low, high = sorted((rows[k].number, rows[beside].number))
            is_apart = high - low > 1 or rows[k].is_summary or _are_units(rows[k])
            return rows[k].width == typical.width and not is_apart

        first = next((k for k, row in enumerate(rows) if not is_labelled(row)), 0)
        last = next(
            k for k in range(len(rows), first, -1) if k == 1 or not is_labelled(rows[k - 1])
        )
        first -= (
            first > 0 and is_alike(first - 1, first) and bool(self.captions or is_slip(first - 1))
        )
        last += last < len(rows) and is_alike(last, last - 1) and is_slip(last)
        self.captions += [row for row in rows[:first] if self.captions and _are_units(row)]
        body, summaries = list[Row](), list[Row]()
        for row in rows[first:last]:
            (summaries if row.is_summary and not typical.is_summary else body).append(row)
        ends = [row for row in rows[:first] if not _are_units(row)] + rows[last:]
        aside = summaries + [row for row in ends if row.width == typical.width or row.is_summary]
        return body, [row for row in aside if any(map(is_number, row.at(self.places)))]

    def _typical(self) -> Row:
        """The first of the rows with the most numbers, unless that one stands alone."""
        ends = self.rows[:PREAMBLE] + self.rows[PREAMBLE:][-20:]
        ranked = sorted(ends, key=lambda row: (row.is_summary, -sum(map(is_number, row.cells))))
        return ranked[min(1, (len(ranked) - 1) // 2)]


def _are_units(row: Row) -> bool:
    """Some instruments write 1 for "no unit"."""
    return all(cell == "1" or not re.search(r"^\d|\d$", cell) for cell in row.cells)


def find_blocks(
    rows: Sequence[Row], columns: Sequence[Column], known: Sequence[str]
) -> list[Block]:
    """The blocks with these names. For columns that are all numbers, each table in the file."""
    rows = [_spaced(row) for row in _with_signals(rows) if any(row.cells)]
    names = [column for column in columns if isinstance(column, str)]
    blocks = _blocks(rows, columns, known, set())
    if names and not blocks:
        mixed = {row.number for row in rows[:PREAMBLE] if _heads(row, None, names, known)}
        series = [
            row.cells for row in rows if any(places_of(n, Row(0, row.filled[:1])) for n in names)
        ]
        if mixed:
            return _blocks(rows, columns, known, mixed)
        if len(series) >= len(set(names)) > 1:
            turned = [
                Row(k, [*cells]) for k, cells in enumerate(zip_longest(*series, fillvalue=""), 1)
            ]
            return _blocks([row for row in turned if any(row.cells)], columns, known, set())
    return blocks


def _with_signals(rows: Sequence[Row]) -> Sequence[Row]:
    """The rows, with a header for TA's list of Sig1, Sig2, and LabVIEW's units below its own."""
    head = [(row.cells[0], row) for row in rows[:PREAMBLE] if row.cells]
    signals = [row.cells[1] for key, row in head if re.fullmatch(r"Sig\d+", key) and row.width > 1]
    units = [row._replace(cells=["", *row.cells[1:]]) for key, row in head if key == "Y_Unit_Label"]
    if not (signals or units):
        return rows
    found = list[Row]()
    for row in rows:
        found.append(Row(row.number, signals) if row.cells[:1] == ["StartOfData"] else row)
        found += units[:1] * (row.cells[:1] == ["X_Value"])
    return found


def _spaced(row: Row) -> Row:
    """A comment may name the columns with other marks between them."""
    if row.is_comment and len(row.cells) == 1:
        return row._replace(cells=re.findall(r"[^\s,]+(?: [(\[]\S*[)\]])?", row.cells[0]) or ["#"])
    return row


def _heads(row: Row, below: Row | None, names: Sequence[str], known: Sequence[str]) -> bool:
    return all(places_of(name, row, below, known) for name in names)


def _blocks(
    rows: list[Row], columns: Sequence[Column], known: Sequence[str], headers: set[int]
) -> list[Block]:
    blocks, current, words = list[Block](), None, list[Row]()
    is_named = any(isinstance(column, str) for column in columns)
    for is_words, group in groupby(rows, lambda row: row.is_words or row.number in headers):
        if is_words:
            words = list(group)
            continue
        body = list(group)
        words = [row.spread(body[len(body) // 2]) for row in words]
        found = _headed(words, body, columns, known)
        spoken = [row for row in words if not row.is_comment]
        others = [row for row in spoken if row.is_summary or _is_header(row, current)]
        if current and not (others or (found and found.captions)):
            current.rows += body
            current.remarks += [row.number for row in spoken if len(row.filled) == 1]
            continue
        is_step = found and current and (found.header == current.header or is_named)
        if current and others and not is_step:
            current.rival = others[0], body[0]
        blocks += [current] if (current := found) else []
    return [b for b in blocks if any(any(map(is_number, row.at(b.places))) for row in b.rows)]


def _is_header(row: Row, block: Block | None) -> bool:
    """Otherwise it is a remark, or a row of this block with words only in its other columns."""
    is_gap = block and len(row.cells) >= len(block.rows[-1].cells) and not any(row.at(block.places))
    return len(row.filled) > 1 and not is_gap


def _is_heading(comment: Row, width: int) -> bool:
    return comment.width == width and not any(cell.endswith(":") for cell in comment.cells)


def _headed(
    words: list[Row], body: list[Row], columns: Sequence[Column], known: Sequence[str]
) -> Block | None:
    if not (names := [column for column in columns if isinstance(column, str)]):
        width = max(body[len(body) // 2].width, 2)
        wide = [row for row in words[-3:] if row.width >= width and len(row.filled) > 1]
        wide = [row for row in wide if not row.is_comment or _is_heading(row, width)]
        captions = words[words.index(wide[0]) :] if wide else []
        return Block(captions, [int(column) - 1 for column in columns], body)
    for k, row in reversed(list(enumerate(words))):
        if _heads(row, below := (words[k + 1 :] or [None])[0], names, known):  # type: ignore[list-item]
            places = list[int]()
            for column in columns:
                own = (
                    places_of(column, row, below, known)
                    if isinstance(column, str)
                    else [column - 1]
                )
                if len(own) > 1:
                    numbers = " or ".join(str(place + 1) for place in own)
                    fix = "rename one" if known else f"give its number, {numbers}"
                    raise InputError(f"line {row.number}: '{column}' heads several columns; {fix}")
                places += own
            return Block(
                [own for own in words[k:] if own.is_comment <= row.is_comment], places, body
            )
    return None
