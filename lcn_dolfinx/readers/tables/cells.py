"""Delimited text as cells and numbers, however a spreadsheet or a person wrote it."""

import csv
import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_MAP_BYTES, MAX_MAP_VALUES
from lcn_dolfinx.readers.text import read_text

MAX_LINES = 4_000_000

_DELIMITERS = ";\t,| "
_NO_DATA = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
_TRUTHS = {"True": "1", "TRUE": "1", "False": "0", "FALSE": "0"}
_SIGNS = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)


@dataclass(frozen=True)
class Line:
    """A line that is not blank. A comment's text lacks its leading ``#``."""

    number: int
    text: str
    comment: bool


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or spells "no data"."""
    return cell.lower() in _NO_DATA


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_text(cell: str) -> bool:
    """Whether a cell is neither a number nor missing."""
    return not (is_number(cell) or is_missing(cell))


class Cells:
    """The lines of a delimited file, with its delimiter and decimal mark worked out.

    With `truths`, True and False are 1 and 0.
    """

    def __init__(self, path: str | Path, truths: bool = False) -> None:
        # A byte of an unknown code page is never part of a number, so it cannot change one.
        text = read_text(path, MAX_MAP_BYTES, legacy=True).translate(_SIGNS)
        if text.count("\n") > MAX_LINES:
            raise InputError(f"the file has more than {MAX_LINES:,} lines")
        if max(map(text.count, _DELIMITERS)) > MAX_MAP_VALUES:
            raise InputError(f"the file has more than {MAX_MAP_VALUES:,} values")
        for word, digit in _TRUTHS.items() if truths else ():
            if word in text:
                text = re.sub(rf"\b{word}\b(?! +(?!{'|'.join(_TRUTHS)})[^\W\d])", digit, text)
        self.lines = []
        for number, line in enumerate(text.split("\n"), 1):
            start = line.lstrip()
            if start.startswith(("#", "%")) and not re.match(r"#[A-Z/0]+[!?]|#N/A", start):
                self.lines.append(Line(number, start.lstrip("#% "), True))
            elif (start or "\t" in line) and not re.fullmatch(r'"?sep=\W*|```\w*\s*', start):
                self.lines.append(Line(number, line, False))
        body = [line for line in self.lines if not line.comment and line.text.strip(_DELIMITERS)]
        if not body:
            raise InputError("the file holds no numbers")
        sample = body[:: -max(1, len(body) // 40)]
        self.delimiter = max(_DELIMITERS, key=lambda delimiter: _fit(sample, delimiter))

    def split(self, line: Line) -> list[str]:
        """The cells of a line, without quotes and padding."""
        try:
            return _split(line.text, self.delimiter, strict=not line.comment)
        except csv.Error:
            raise InputError(f"line {line.number}: a quote is not closed") from None

    def numbers(self, line: Line, cells: list[str]) -> list[float]:
        """The values of some of a line's cells, NaN where they are missing."""
        if self.delimiter != ";" and "_" not in line.text and not self._has_decimal_comma:
            try:
                values = list(map(float, cells))
            except ValueError:
                pass
            else:
                if not any(map(math.isinf, values)):
                    return values
        return [self._number(line, cell) for cell in cells]

    def _number(self, line: Line, cell: str) -> float:
        if is_missing(cell):
            return math.nan
        digits = cell
        if either := _EITHER.fullmatch(cell):
            if not self._is_decimal(either[1], line, cell):
                digits = cell.replace(either[1], "")
        elif grouped := _GROUPED.fullmatch(cell):
            digits = cell.replace(grouped[1], "")
        elif not _PLAIN.fullmatch(cell):
            fix = "; save the file as UTF-8" if "\ufffd" in cell else ""
            raise InputError(f"line {line.number}: {cell[:30]!r} is not a number{fix}")
        value = float(digits.replace(",", "."))
        if math.isinf(value):
            raise InputError(f"line {line.number}: {cell[:30]!r} is not finite")
        return value

    def _is_decimal(self, mark: str, line: Line, cell: str) -> bool:
        """Whether the mark in a cell like 1,234 is decimal, judging by the rest of the file."""
        marks = self._marks or {"," if self.delimiter == ";" else "."}
        if len(marks) == 1 and (mark in marks or self._marks):
            return mark in marks
        small, large = cell.replace(",", "."), cell.replace(mark, "")
        raise InputError(
            f"line {line.number}: '{cell}' may be a fraction or thousands; "
            f"write {small}0 or {large}"
        )

    @cached_property
    def _has_decimal_comma(self) -> bool:
        hint = '"' if self.delimiter == "," else ","
        return any(hint in line.text for line in self.lines) and "," in self._marks

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks of the cells that can be read in one way only."""
        marks = set()
        for line in self.lines:
            for cell in () if line.comment else self.split(line):
                if _EITHER.fullmatch(cell):
                    continue
                if grouped := _GROUPED.fullmatch(cell):
                    marks.add(grouped[2])
                elif _PLAIN.fullmatch(cell):
                    marks.update(cell)
        return marks & {".", ","}


def _split(text: str, delimiter: str, strict: bool = False) -> list[str]:
    if delimiter == " ":
        if not re.search(r'["(\[]', text):
            return text.split()
        # A unit in brackets stays with the name before it.
        pattern = r'"[^"]{0,200}"|\S+(?: ?[(\[][^)\]]{0,20}[)\]])?'
        return [cell.strip('" ') for cell in re.findall(pattern, text)]
    cells = text.split(delimiter)
    if '"' in text:
        if strict and text.count('"') % 2 and re.search(rf'(^|[{delimiter}]) *"[^"]*$', text):
            raise csv.Error
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip("'") for cell in cells]


def _fit(sample: list[Line], delimiter: str) -> tuple[int, int]:
    """How well a delimiter explains some lines: by most numbers, then by least other text."""
    cells = [cell for line in sample for cell in _split(line.text[:2000], delimiter)]
    # A trailing comma is a delimiter that was not split at, not a decimal mark.
    numbers = sum(is_number(cell) and not cell.endswith(",") for cell in cells)
    return numbers, -sum(map(is_text, cells))
