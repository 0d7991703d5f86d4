"""Measured or listed curves, which formulas call as functions."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.units import UnitSystem

SLACK = 1e-3
"""The share of its range by which a curve may be passed without a warning."""


class Curve:
    """Straight lines between points. Beyond its ends it keeps their values, or repeats.

    Attributes:
        units: Those that its file names for x and y, unless they are scaled by hand.
        notes: On how its file was read.
    """

    units: tuple[str, ...] = ("", "")
    notes: tuple[str, ...] = ()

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
        """The curve's values, without a note of what it was `asked` for."""
        first, period = self.x[0], self.x[-1] - self.x[0]
        return np.interp(first + (x - first) % period if self.periodic else x, self.x, self.y)

    def check(self, axis: int, quantity: str, units: UnitSystem) -> None:
        """Refuse a column whose unit is not that of such a `quantity`. Percent may be any."""
        try:
            units.of_file(f"curves.{self.name}.{'xy'[axis]}", self.units[axis].strip("%"), quantity)
        except InputError as error:
            raise InputError(f"{error.cause}; if it is the right one, give it a scale") from None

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


def turns(x: Floats, share: float) -> list[int]:
    """The rows at which the legs begin and end. In each, x goes over this share of its range."""
    # Only the ends and the local extremes can be turns.
    slopes = np.sign(np.diff(x))
    rows = np.unique(np.r_[0, np.flatnonzero(np.diff(slopes)) + 1, len(x) - 1]).tolist()
    least, found, sense, low, high = share * np.ptp(x), list[int](), 0, 0, 0
    for k, value in zip(rows, x[rows].tolist(), strict=True):
        low, high = k if value < x[low] else low, k if value > x[high] else high
        if sense <= 0 and value > x[low] + least:
            found.append(low)
            sense, high = 1, k
        elif sense >= 0 and value < x[high] - least:
            found.append(high)
            sense, low = -1, k
    return [*found, high if sense > 0 else low] if found else [0, 0]
