"""Tells numbered headers and row labels from data."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, log
from lcn_dolfinx.io.tables.cells import Row, is_missing, is_text

type Labels = Literal["none", "header", "index", "both"]
type Verdict = Literal["data", "ramp", "either", "labels"]
"""A ramp counts like labels do, but runs on into the data."""

SET_LABELS = 'set labels = "header", "index", "both" or "none"'
_INDEX_NAME = re.compile(r"|unnamed: 0|index|idx|id|rows?|[xy]( ?[(\[].*)?|\w+ ?[\\/] ?[xy]", re.I)


def find_labels(
    path: str | Path, values: Floats, rows: list[Row], corner: str | None, index: bool
) -> tuple[bool, bool]:
    """Whether the first row of a grid, and whether its first column, are labels.

    Args:
        values: With NaN for a word.
        rows: Its first rows, as they are written.
        corner: The first word of a header above them, if there is one.
        index: The first column is of words.
    """
    (first, *heads), line = rows[0].cells, f"line {rows[0].number}"
    top, left, inner, header = values[0, 1:], values[1:, 0], values[1:, 1:], False
    either = InputError(f"{line} and the first column may be labels, or data; {SET_LABELS}")
    if corner is not None:
        is_ordered = is_monotone(values[:, 0]) or not corner
        is_full = all(row.cells[0] for row in rows)
        index = index or bool(_INDEX_NAME.fullmatch(corner) and is_full and is_ordered)
    elif index and not first:
        return True, True
    elif np.isnan(values[0, 0]) and is_monotone(top) and not index and is_monotone(left):
        is_marked = counts(top) or counts(left) or _INDEX_NAME.fullmatch(first or "?")
        if max(inner.shape) < 3 and not is_marked:  # two numbers are always in order
            raise either
        if not (runs_on(top, inner) and runs_on(left, inner.T)):
            if first and not is_text(first):
                _settle(path, "labels", f"{line}, like the first column,", "labels")
            return True, True
        if not first and are_integers(heads) and are_floats(rows[1].cells[1:]):
            return True, True
        if first.lower() != "nan" and (first or is_even(top)):
            raise either
    elif not first and counts(top) and len(left) and not np.isnan(left).any():
        raise either

    rest = [cell for row in rows[1:] for cell in row.cells[1:]]
    if corner is None:
        is_whole = are_integers(rows[0].cells[index:])
        verdict = judge(values[0, index:], values[1:, index:], is_whole, are_floats(rest))
        header = _settle(path, verdict, line, "a header of column labels")
    if not index:
        body, is_whole = values[header:], are_integers([row.cells[0] for row in rows[header:]])
        verdict = judge(
            body[:, 0], body[:, 1:].T, is_whole, are_floats(rest + heads * (not header))
        )
        index = _settle(path, verdict, "the first column", "row labels")
    # Coordinates may frame the data, with any number in the corner.
    is_bare = not (header or index) and corner is None and min(values.shape) > 3
    if (
        is_bare
        and judge(top, inner, False, False) == judge(left, inner.T, False, False) == "either"
    ):
        raise either
    return header, index


def _settle(path: str | Path, verdict: Verdict, place: str, role: str) -> bool:
    if verdict == "either":
        raise InputError(f"{place} may be {role}, or data; {SET_LABELS}")
    if verdict != "data":
        taken = role if verdict == "labels" else f"data, not as {role}"
        log.warning(f"{path}: {place} is read as {taken}; to say which it is, {SET_LABELS}")
    return verdict == "labels"


def check_ticks(path: str | Path, ticks: Floats, name: str, rising: bool | None) -> None:
    """Labels do not place the pixels, so they must not contradict what does."""
    if np.isnan(ticks).any() or len(ticks) < 2 or counts(ticks):
        return
    if not is_even(ticks):
        raise InputError(
            f"the {name} labels are not evenly spaced, as a grid's pixels are;"
            ' list x, y and the value with rows = "scattered"'
        )
    if rising is not None and (ticks[1] > ticks[0]) != rising:
        log.warning(
            f"{path}: the {name} labels run from {ticks[0]:g} to {ticks[-1]:g}, against the"
            " direction that the key 'rows' gives them; the labels are ignored"
        )


def is_count(cells: Sequence[str]) -> bool:
    """Whether the cells read 0, 1, 2, ... or 1, 2, 3, ..."""
    return are_integers(cells) and counts(np.array(cells, dtype=float))


def counts(values: Floats) -> bool:
    """Whether the values are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def is_monotone(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())


def is_even(values: Floats) -> bool:
    """Whether the values are evenly spaced, but for rounding."""
    line = np.linspace(values[0], values[-1], len(values))
    slack = 0.2 if len(values) > 5 else 0.02
    return is_monotone(values) and abs(values - line).max() <= slack * abs(line[1] - line[0])


def are_integers(cells: Sequence[str]) -> bool:
    """Whether all cells are written without a decimal mark."""
    return all(re.fullmatch(r"[+-]?\d+", cell) for cell in cells)


def are_floats(cells: Sequence[str]) -> bool:
    """Whether all numbers are written with a decimal mark or an exponent, as programs do."""
    numbers = [cell for cell in cells if not is_missing(cell)]
    return bool(numbers) and all(re.search("[.,eE]", cell) for cell in numbers)


def runs_on(first: Floats, rest: Floats) -> bool:
    """Whether a monotone row is about what the rows after it extrapolate to."""
    two_rows, rest = len(rest) == 1, rest[~np.isnan(rest).all(axis=1)][:3]
    known = ~np.isnan(rest).any(axis=0)
    if not len(rest) or not known.any():
        return False
    span, first, rest = np.ptp(first), first[known], rest[:, known]
    if len(rest) == 1:
        step = first - rest[0]
        near = two_rows or abs(step[0]) <= 4 * span
        return bool(len(step) > 1 and np.ptp(step) <= span / 4 and near)
    if np.ptp(first - rest[0]) > 2 * span:
        return False
    step = rest[0] - rest[1]
    gap = np.median(abs(first - rest[0] - step))
    bend = np.median(abs(step - rest[1] + rest[2])) if len(rest) > 2 else 0
    # Noise bends enough to explain any first row, but is not monotone.
    alike = all(is_monotone(row) for row in rest[:2])
    allowed = max(3 * bend, np.median(abs(step)), span / 50)
    return bool(gap <= (allowed if alike else min(allowed, span / 8)))


def judge(first: Floats, rest: Floats, integers: bool, floats: bool) -> Verdict:
    """What the first row of a grid is.

    Args:
        first: Its values.
        rest: The other rows.
        integers: It is written without decimal marks.
        floats: The other rows are written with them.
    """
    known = np.flatnonzero(~np.isnan(first))
    # A count that lacks a label or its corner.
    if 2 < len(known) < len(first) and set(first[known] - known) in ({-1}, {0}, {1}):
        return "data" if not len(rest) or runs_on(first[known], rest[:, known]) else "either"
    if not len(rest) or not is_monotone(first):
        return "data"
    numbered, unlike = counts(first) and integers, integers and floats
    # A few values are often in order by chance.
    if len(first) < (2 if numbered and unlike else 3 if is_even(first) else 6):
        return "data"
    if runs_on(first, rest):
        return "either" if unlike else "ramp" if numbered else "data"
    mask = len(first) > 3 and np.isin(rest[~np.isnan(rest)], (0, 1)).all()
    return "labels" if numbered and (unlike or mask) else "either"
