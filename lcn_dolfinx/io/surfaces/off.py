"""OFF files: a stream of numbers, in which only a face's colour is ended by its line."""

import re
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.surfaces.records import (
    MISCOUNTED,
    Polygons,
    numbers,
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

    error, by_line = InputError(MISCOUNTED), None
    if len(filled) == 1 + count + faces and ends[0] in (2, 3, 4):
        # With a line for each, it does not matter what follows the numbers that are needed.
        vertices, polygons = np.split(ends[:-1], [count])
        needed = np.r_[np.full(count, 3), np.maximum(values[polygons], 1) + 1]
        if len(short := filled[1:][lengths[filled[1:]] < needed]):
            error = unreadable(short[0] + 1, lines[short[0]], "a vertex or a face")
        else:
            by_line = _polygons(values, vertices, polygons)
            # Otherwise a stream may have as many lines by chance.
            if len(np.unique(np.diff(ends[: count + 1]))) < 2:
                return by_line
    width = 3 + sum(n for n, given in zip(_EXTRAS, keyword.groups(), strict=True) if given)
    # Some programs leave out the count of edges.
    first = 2 if ends[:2].tolist() == [2, 2 + width] else 3
    at = first + width * count
    ways = [None, np.repeat(ends, lengths[filled])] if at in ends else [None]
    if not (readings := {_faces(values, at, faces, way) for way in ways} - {None}):
        if by_line is None:
            raise error
        return by_line
    # A colour can pass for the start of another face, but then hardly of a proper one.
    if len(readings) > 1:
        readings = {starts for starts in readings if _are_proper(values, starts or (), count)}
    if len(readings) != 1:
        raise InputError("its faces can be read in two ways; put each on a line of its own")
    return _polygons(values, first + width * np.arange(count), np.array(readings.pop(), np.int64))


def _polygons(values: Floats, vertices: Ints, faces: Ints) -> Polygons:
    sizes = whole(values[faces])
    corners = np.repeat(faces + 1 - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
    return values[vertices[:, None] + np.arange(3)], whole(values[corners]), sizes


def _are_proper(values: Floats, starts: tuple[int, ...], count: int) -> bool:
    faces = (values[at + 1 : at + 1 + int(values[at])] for at in starts)
    return all(len(set(face)) == len(face) > 2 and face.max() < count for face in faces)


def _faces(values: Floats, at: int, count: int, line_ends: Ints | None) -> tuple[int, ...] | None:
    """The places where each face starts, if they use up the numbers.

    With `line_ends` they have colours.
    """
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
    return tuple(starts) if at == len(values) else None
