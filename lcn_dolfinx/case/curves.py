"""Measured or listed curves, which formulas call as functions."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.readers.tables.columns import Column, Columns

SLACK = 1e-3
"""The share of its range by which a curve may be passed without a warning."""
JITTER = 0.02
"""The share of its range by which a logged x may fall back, and still be one branch."""


class Curve:
    """Straight lines between points. Beyond its ends it keeps their values, or repeats."""

    def __init__(self, name: str, points: Floats, periodic: bool = False) -> None:
        self.name, (self.x, self.y), self.periodic = name, points.T, periodic
        if len(points) < 2 or self.x[0] >= self.x[-1] or (np.diff(self.x) < 0).any():
            raise InputError("needs at least two points, in the order of rising x")
        self.asked: tuple[float, float] = self.x[0], self.x[-1]

    def __call__(self, x: Floats) -> Floats:
        if not self.periodic:
            low, high = self.asked
            self.asked = np.fmin.reduce(x, None, initial=low), np.fmax.reduce(x, None, initial=high)
        return self.at(x)

    def at(self, x: Floats) -> Floats:
        """Its values, without a note of what it was `asked` for."""
        first, period = self.x[0], self.x[-1] - self.x[0]
        return np.interp(first + (x - first) % period if self.periodic else x, self.x, self.y)

    def forget(self) -> None:
        """Start anew the range that it has been `asked` for."""
        self.asked = self.x[0], self.x[-1]

    def warnings(self) -> list[str]:
        first, last = self.x[0], self.x[-1]
        slack, (low, high) = SLACK * (last - first), self.asked
        beyond = [low] * int(low < first - slack) + [high] * int(high > last + slack)
        if not beyond:
            return []
        return [
            f"curves.{self.name} covers {first:g} to {last:g}, but is needed at"
            f" {' and '.join(f'{x:.4g}' for x in beyond)}; it keeps its end value there"
        ]


def measured_points(path: Path, x: Column, y: Column) -> Floats:
    """In the order of rising x, with the mean of the rows that have the same."""
    try:
        stamp = path.stat()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    return _measured_points(path, x, y, stamp.st_mtime_ns, stamp.st_size)


@lru_cache(32)
def _measured_points(path: Path, x: Column, y: Column, *stamp: int) -> Floats:
    xs, ys = Columns(path).read([x, y]).T
    rising = xs if xs[0] < xs[-1] else -xs
    if (falls := np.maximum.accumulate(rising) - rising).max() > JITTER * np.ptp(xs):
        turn = xs[rising[: falls.argmax()].argmax()]
        raise InputError(f"the column {x!r} turns back at {turn:g}; give one branch only", path)
    distinct, which = np.unique(xs, return_inverse=True)
    if len(distinct) < 2:
        raise InputError(f"the column {x!r} needs at least two different values", path)
    return np.c_[distinct, np.bincount(which, ys) / np.bincount(which)]
