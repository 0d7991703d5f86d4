"""OFF files: a stream of numbers, in which only a face's colour is ended by its line."""

import re
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.readers.surfaces.records import (
    MISCOUNTED,
    Polygons,
    numbers,
    runs,
    text_of,
    unreadable,
    whole,
)

_KEYWORD = re.compile(r"(ST)?(C)?(N)?(C)?OFF(?!\s*BINARY)|(?=\d+\s)", re.IGNORECASE)
_EXTRAS = (2, 4, 3, 4)
"""The numbers that each prefix adds to a vertex."""


def read_off(path: Path) -> Polygons:
    text = re.sub("#.*", "", text_of(path))
    start = len(text) - len(text.lstrip())
    if text.startswith("nOFF", start) or not (keyword := _KEYWORD.match(text, start)):
        raise InputError("only text files in 3D are read, which start with OFF, COFF or NOFF")
    lines = (text[:start] + text[keyword.end() :]).split("\n")
    values, lengths = numbers(lines)
    filled = np.flatnonzero(lengths)
    ends = np.cumsum(lengths)[filled]
    count, faces = whole(values[:2]).tolist()
    if min(count, faces) < 0 or count + faces > len(values):
        raise InputError(MISCOUNTED)

    if len(filled) == 1 + count + faces and ends[0] in (2, 3, 4):
        # With a line for each, it does not matter what follows the numbers that are needed.
        vertices, polygons = np.split(ends[:-1], [count])
        needed = np.r_[np.full(count, 3), np.maximum(values[polygons], 1) + 1]
        if len(short := filled[1:][lengths[filled[1:]] < needed]):
            raise unreadable(short[0] + 1, lines[short[0]], "a vertex or a face")
    else:
        width = 3 + sum(n for n, given in zip(_EXTRAS, keyword.groups(), strict=True) if given)
        # Some programs leave out the count of edges.
        first = 2 if ends[:2].tolist() == [2, 2 + width] else 3
        vertices, at = first + width * np.arange(count), first + width * count
        # Colours could pass for the start of another face, so the ends of lines are tried first.
        found = _faces(values, at, faces, np.repeat(ends, lengths[filled])) if at in ends else None
        found = _faces(values, at, faces, None) if found is None else found
        if found is None:
            raise InputError(MISCOUNTED)
        polygons = found
    sizes = whole(values[polygons])
    return values[vertices[:, None] + np.arange(3)], whole(values[runs(polygons + 1, sizes)]), sizes


def _faces(values: Floats, at: int, count: int, line_ends: Ints | None) -> Ints | None:
    """Where each face starts, if they use up the numbers. With `line_ends` they have colours."""
    starts = []
    for _ in range(count):
        if not (at < len(values) and 1 <= values[at] < len(values) - at):
            return None
        starts.append(at)
        at += 1 + int(values[at])
        if line_ends is not None:
            if line_ends[at - 1] - at not in (0, 1, 3, 4):
                return None
            at = line_ends[at - 1]
    return np.array(starts, np.int64) if at == len(values) else None
