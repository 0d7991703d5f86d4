"""Tells numbered headers and row labels from data."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.readers.tables.cells import is_missing

type Labels = Literal["none", "header", "index", "both"]
type Verdict = Literal["data", "ramp", "either", "labels"]
"""A ramp counts like labels do, but runs on into the data."""

SET_LABELS = 'set labels = "header", "index", "both" or "none"'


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
