"""Rows of cells, and the numbers in them, however a spreadsheet or a person wrote them."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError

_MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none")
NO_DATA = {form(word) for word in _MISSING for form in (str.lower, str.upper, str.title)} | {"NaN"}
_PLAIN = r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?"
_UNIT = r"(?: ?(?P<unit>%|°[CF]?|[nuµμmck]m|[mk]N|[kMG]?Pa)| (?P<word>[mNKs]|min|deg|rad|in|lbf))?"
_NUMBER = re.compile(rf"(?:{_PLAIN}|{_GROUPED})(?P<end>){_UNIT}", re.ASCII)
_EITHER = re.compile(rf"[+-]?[1-9]\d{{0,2}}([.,])\d{{3}}{_UNIT}", re.ASCII)
_SUMMARY = re.compile(
    r"(?i)\W*(mean|average|avg|median|std?\.? ?dev\w*|standard dev\w*|std|sd|variance|range|count"
    r"|(sub|grand )?totals?|sum|min(imum)?|max(imum)?|coefficient of variation|cv"
    r"|mittelwert|summe|gesamt|moyenne|somme|media|promedio)( value)?\W*"
)


class Row(NamedTuple):
    """A line of a file.

    Attributes:
        cells: Without quotes, padding and the ``#`` of a comment.
        run: In a long file, the columns of this line and of the like ones that it stands for.
        text: As it is written, if spaces part its cells.
    """

    number: int
    cells: list[str]
    is_comment: bool = False
    run: tuple[np.ndarray, ...] = ()
    text: str = ""

    @property
    def lines(self) -> int:
        """How many it stands for."""
        return len(self.run[0]) if self.run else 1

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def width(self) -> int:
        """The row's width, up to its last cell that is not empty."""
        return next((k for k in range(len(self.cells), 0, -1) if self.cells[k - 1]), 0)

    @property
    def is_words(self) -> bool:
        return self.is_comment or all(is_text(cell) for cell in self.cells if cell)

    @property
    def is_summary(self) -> bool:
        return any(is_summary(cell) for cell in self.cells if not cell[-1:].isdigit())

    def spread(self, data: "Row") -> "Row":
        """Words between spaces as a heading for each cell of `data`, if that can be told."""
        wide = re.split(r"\s{2,}", self.text.strip())
        ended = re.findall(r"\S.*?[)\]]|\S.*", self.text)
        # A first column that counts the rows has nothing above it.
        first_end = len(re.split(r"(?<=\S)\s", data.text)[0])
        shifted = ["", *self.cells] * self.text[: first_end + 1].isspace()
        ways = (
            cells for cells in (self.cells, wide, ended, shifted) if len(cells) == len(data.cells)
        )
        return self._replace(cells=next(ways, self.cells)) if self.text else self

    def at(self, places: Sequence[int]) -> list[str]:
        return [self.cells[k] if k < len(self.cells) else "" for k in places]


def is_summary(cell: str) -> bool:
    return _SUMMARY.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell in NO_DATA


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark, marks between thousands, or a unit."""
    return _NUMBER.fullmatch(cell) is not None


def unit_in(cell: str) -> str:
    match = _NUMBER.fullmatch(cell)
    return (match["unit"] or match["word"] or "") if match else ""


def is_text(cell: str) -> bool:
    return not (is_number(cell) or is_missing(cell))


def line_numbers(rows: Sequence[Row]) -> Ints:
    """The line of each row that `Cells.numbers` gives."""
    counts = np.array([row.lines for row in rows])
    firsts = [row.number for row in rows] - (np.cumsum(counts) - counts)
    return firsts.repeat(counts) + np.arange(counts.sum())


@dataclass
class Cells:
    """A text file, or one sheet of a workbook."""

    rows: list[Row]
    delimiter: str = ""

    def numbers(self, rows: Sequence[Row], places: Sequence[int]) -> Floats:
        """The values in these columns, with NaN where one is missing. "5%" and "5 mm" are 5."""
        marks, at = cache(lambda: _decimal_marks(rows)), 0
        values = np.empty((sum(row.lines for row in rows), len(places)), order="F")
        for row in rows:
            if not row.run:
                values[at] = [self._number(row, cell, marks) for cell in row.at(places)]
            for k, place in enumerate(places) if row.run else ():
                self._number(row, row.at([place])[0], marks)  # which refuses a word
                values[at : at + row.lines, k] = row.run[place] if place < len(row.run) else np.nan
            at += row.lines
        return values

    def check_width(self, row: Row, width: int, least: int) -> None:
        """Refuse a short row between spaces, since it does not say which value it lacks."""
        count, is_long = len(row.cells), any(row.cells[width:])
        if is_long or count < (width if self.delimiter == " " else least):
            commas = "; decimal commas need semicolons between values" * (self.delimiter == ",")
            hint = commas if is_long else "; is the file truncated?"
            raise InputError(f"line {row.number} has {count} values, not {width}{hint}")

    def _number(self, row: Row, cell: str, marks: Callable[[], set[str]]) -> float:
        if is_missing(cell):
            return math.nan
        if not (match := _NUMBER.fullmatch(cell)):
            raise InputError(f"line {row.number}: {cell[:30]!r} is not a number")
        between = match[1] or ""
        if either := _EITHER.fullmatch(cell):
            mark, usual = either[1], "," if self.delimiter == ";" else "."
            if len(marks()) == 2 or not (marks() or mark == usual):
                ways = f"write {cell.replace(',', '.')}0 or {cell.replace(mark, '')}"
                cause = f"'{cell}' may be a fraction or thousands; {ways}"
                raise InputError(f"line {row.number}: {cause}")
            between = "" if marks() <= {mark} else mark
        if math.isinf(
            value := float(cell[: match.start("end")].replace(between, "").replace(",", "."))
        ):
            raise InputError(f"line {row.number}: {cell[:30]!r} is not finite")
        return value


def _decimal_marks(rows: Sequence[Row]) -> set[str]:
    """The decimal marks of the cells that can be read in one way only."""
    marks = set[str]()
    for cell in {cell for row in rows for cell in row.cells}:
        if (match := _NUMBER.fullmatch(cell)) and not _EITHER.fullmatch(cell):
            marks.update(set(cell) - {match[1]})
    return marks & {".", ","}
