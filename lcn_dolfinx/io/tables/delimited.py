"""Delimited text as rows of cells. pandas parses the long runs of plain rows."""

import csv
import io
import mmap
import os
import re
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_MAP_BYTES, MAX_MAP_LINES, MAX_MAP_VALUES
from lcn_dolfinx.io.tables.cells import NO_DATA, Cells, Row, is_number, is_summary, is_text
from lcn_dolfinx.io.text import decoded, opened

PIECE, EDGE = 2**21, 2**11
"""Two lengths, in bytes. Less than a piece is split sooner than pandas loads. Headings are at the
edges."""
WIDEST = 20_000
SIGNS = str.maketrans("−－．０１２３４５６７８９’\xa0\u202f\u2009", "--.0123456789'   ")
_DELIMITERS = ";\t| ,"
"""The delimiters. The first that fits wins, since a comma may be a decimal mark."""
_COMMENT = re.compile(r' *(#(?![A-Z/0]+[!?]|N/A)|%(?![\t,;|])|"?sep=|```)')
_DATA = re.compile(r'(^|[;\t|, ])"?[-+.]?\d[\d.eE+%-]*(°.?)?"? *($|[;\t|, ])')
_WORDS = re.compile(r"(?<![^;\t|,])(?=[^;\t|,]*(?:[^\W\deE]|[:/]|\d-\d))[^;\t|,]*")
_SPACED = re.compile(r'"[^"]{0,200}"|[^\s(\[]+ ?[(\[][^)\]]{0,20}[)\]]\S*|\S+')
"""A cell between spaces. A unit in brackets stays with the name before it."""


def read_delimited(path: str | Path) -> Cells:
    with opened(path, MAX_MAP_BYTES) as stream:
        head = stream.read(EDGE)
        is_long = os.path.getsize(path) > PIECE and b"\0" not in head and b"\n" in head
        # Pieces are cut at the byte of a newline, which UTF-16 and old Macs do not have.
        data: Any = (
            mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
            if is_long
            else decoded(head + stream.read(), path).encode()
        )
    if len(data) > 2 * MAX_MAP_VALUES and max(map(data[:].count, b";\t|,")) > MAX_MAP_VALUES:
        raise InputError(f"the file has more than {MAX_MAP_VALUES:,} values")
    sample = (data[a : a + 1000].partition(b"\n")[0] for a, _ in _cut(data, 0, len(data), 100))
    delimiter, spans = _delimiter(decoded(b"\n".join(sample), path)), [(0, len(data))]
    if len(data) > PIECE:
        start, stop = (data.rfind(b"\n", 0, k) + 1 for k in (EDGE, len(data) - EDGE))
        spans = [(0, start), *_cut(data, start, stop, len(data) // PIECE + 1), (stop, len(data))]

    def parts(start: int, stop: int) -> list[Row | slice]:
        """Runs, and between them the shortest pieces that have anything else."""
        if len(data) <= PIECE or stop - start < 4 * EDGE:
            return [slice(start, stop)]
        if run := _run(data[start:stop], delimiter):
            return [run]
        smaller = _cut(data, start, stop, 16)
        return [p for own in smaller for p in parts(*own)] if smaller[1:] else [slice(start, stop)]

    rows, line = list[Row](), 1
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        for part in chain.from_iterable(pool.map(parts, *zip(*spans, strict=True))):
            text = decoded(data[part], path) if isinstance(part, slice) else ""
            own = (
                [part._replace(number=line)]
                if isinstance(part, Row)
                else _rows(text, delimiter, line)
            )
            line += part.lines if isinstance(part, Row) else text.count("\n")
            if line > MAX_MAP_LINES + 1:
                raise InputError(f"the file has more than {MAX_MAP_LINES:,} lines")
            rows += own
    return Cells(rows, delimiter)


def _cut(data: Any, start: int, stop: int, count: int) -> list[tuple[int, int]]:
    """At most `count` spans of whole lines."""
    cuts = {
        data.rfind(b"\n", start, k) + 1 for k in range(start, stop, (stop - start) // count + 1)
    }
    return list(pairwise(sorted(cuts - {0} | {start, stop})))


def _delimiter(sample: str) -> str:
    """The delimiter of the most common kind of row with numbers, since a preamble may differ."""
    lines = (line for line in sample.translate(SIGNS).split("\n") if not _COMMENT.match(line))
    kinds = Counter(_outline(line) for line in lines if _DATA.search(line))
    sniffer = csv.Sniffer()
    sniffer.preferred = list(_DELIMITERS)
    try:
        return sniffer.sniff(
            max(kinds, key=lambda kind: (kinds[kind], len(kind), kind)), _DELIMITERS
        ).delimiter
    except (csv.Error, ValueError):  # one column, or no numbers
        return " "


def _outline(line: str) -> str:
    """The line with 0 for each number and each run of words, and spaces only between cells."""
    line = re.sub(r"(?<=\d) (?=\d{3}[.,]\d)|(?<=[;\t|,]) +", "", line.strip(" "))
    line = re.sub(r"a([;|,]a)+", "a", _WORDS.sub(_masked, re.sub(r'"[^"]*"', "0", line)))
    return re.sub(r" +", " ", re.sub(r"[^;\t|, ]+", "0", line))


def _masked(words: re.Match[str]) -> str:
    return "0" if is_number(words[0].strip()) else "a"


def _rows(text: str, delimiter: str, first: int) -> Iterator[Row]:
    """Blank lines give none."""
    lines = (text if text.isascii() else text.translate(SIGNS)).split("\n")
    comments = {k for k, line in enumerate(lines) if _COMMENT.match(line)}
    for k in comments:
        lines[k] = lines[k].lstrip("#% ").replace('"', '"' * (1 - lines[k].count('"') % 2))
    texts = lines if delimiter == " " else [""] * len(lines)
    if delimiter == " ":
        lines = ["\t".join(_SPACED.findall(line)) for line in lines]
    mark = delimiter.replace(" ", "\t")
    reader = csv.reader((line + "\n" for line in lines), delimiter=mark, skipinitialspace=True)
    k, swallowed = 0, re.compile(rf"\n[^\n]*\d[{mark}]|\n\Z")
    try:
        for cells in reader:
            # A heading may have a line break in it, but not rows of numbers.
            if (reader.line_num > k + 1 or k + 1 == len(lines)) and swallowed.search(
                "".join(cells)
            ):
                raise csv.Error
            if len(cells) > 1 or "".join(cells).strip():
                cells = [cell.strip().strip("'") for cell in cells]
                yield Row(first + k, cells, k in comments, text=texts[k])
            k = reader.line_num
    except csv.Error:
        raise InputError(f"line {first + k}: a quote is not closed") from None


def _run(piece: bytes, delimiter: str) -> Row | None:
    """One row for all of a piece, if each of its lines has numbers where the first one has."""
    import pandas as pd

    try:
        first = next(_rows(piece[: piece.find(b"\n")].decode("latin-1").rstrip("\r"), delimiter, 0))
        if first.is_words or len(first.cells) > WIDEST:
            return None
        has_commas = delimiter != "," and re.search(rb"\d,\d", piece[:EDGE])
        frame = pd.read_csv(
            io.BytesIO(piece),
            sep=r"\s+" if delimiter == " " else delimiter,
            decimal="," if has_commas else ".",
            header=None,
            na_values=NO_DATA,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            encoding_errors="replace",
        )
    except (ValueError, StopIteration):
        return None
    columns = [column.to_numpy() for _, column in frame.items()]
    if [own.dtype.kind not in "iuf" for own in columns] != list(map(is_text, first.cells)):
        return None
    labels = (own for own, cell in zip(columns, first.cells, strict=True) if cell[:1].isalpha())
    if any(is_summary(str(label)) for own in labels for label in pd.unique(own)):
        return None
    numbers = [own for own in columns if own.dtype.kind in "iuf"]
    # A blank line may end a block, and between spaces a short row shifts its values.
    if not all(np.isfinite(own).all() for own in numbers) and (
        delimiter == " " or np.isinf(numbers).any() or np.isnan(numbers).all(axis=0).any()
    ):
        return None
    words = np.broadcast_to(np.nan, len(frame))
    return first._replace(run=tuple(own if own.dtype.kind in "iuf" else words for own in columns))
