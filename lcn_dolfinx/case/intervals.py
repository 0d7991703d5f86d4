"""Interval arithmetic: bounds on a formula and on its slope that hold over whole spans of time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.case.curves import Curve
from lcn_dolfinx.case.formula import Apply, applied

MARGIN = 1.01
"""A factor on a bound that follows from the slope, so that rounding hides no jump at the end of a
span."""


@dataclass(frozen=True)
class Interval:
    low: Any
    high: Any

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __mul__(self, other: "Interval") -> "Interval":
        products = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        # Zero times a jump is no jump.
        return _around([np.where(np.isnan(product), 0.0, product) for product in products])

    def __pow__(self, power: Any) -> "Interval":
        low = np.where(power % 1 == 0, self.low, np.maximum(self.low, 0))
        nearest = np.clip(0.0, low, self.high)
        ends = _around([np.power(base, power) for base in (low, nearest, self.high)])
        has_pole = (power < 0) & (power % 2 == 1) & (low < 0) & (self.high >= 0)
        return _either(has_pole, ANY, ends)

    def through(self, monotone: Callable[[Any], Any]) -> "Interval":
        return _around([monotone(self.low), monotone(self.high)])

    @property
    def width(self) -> Floats:
        return self.high - self.low


ZERO, ONE, ANY = Interval(0.0, 0.0), Interval(1.0, 1.0), Interval(-np.inf, np.inf)


class Bounds(NamedTuple):
    """Bounds on a value and its slope over each span.

    The slope of a jump is `ANY`, and `middle` is the value halfway.
    """

    value: Interval
    slope: Interval
    middle: Any

    @property
    def jumps(self) -> Bools:
        return np.isinf(self.slope.low) & np.isinf(self.slope.high)


type Step = Apply | Curve | Floats | None
"""A step of a formula, where None is the time, and all that does not depend on it is an array."""
type Pair = tuple[Interval, Interval]


def bounds(steps: Sequence[Step], start: Floats, end: Floats) -> Bounds:
    """A formula's bounds: a row for each span from `start` to `end`, a column for each place."""
    radius, stack = (end - start)[:, None] / 2, []
    with np.errstate(all="ignore"):
        for step in steps:
            if step is None:
                span = Interval(start[:, None], end[:, None])
                stack.append(Bounds(span, ONE, span.low + radius))
            elif isinstance(step, Curve):
                middle = step.at(stack[-1].middle)
                stack[-1] = _tightened(_of_curve(step, stack[-1]), middle, radius)
            elif isinstance(step, Apply):
                stack[-step.arity :] = [_applied(step.names, stack[-step.arity :], radius)]
            else:
                stack.append(Bounds(Interval(step, step), ZERO, step))
    return stack[0]


def _applied(names: tuple[str, ...], operands: list[Bounds], radius: Floats) -> Bounds:
    def of(name: str, *parts: Bounds) -> Bounds:
        return _applied((name,), list(parts), radius)

    name, a, b = names[0], operands[0], operands[-1]
    if len(names) > 1:
        links = [of(name, *pair) for name, pair in zip(names, pairwise(operands), strict=True)]
        return reduce(lambda p, q: of("Mult", p, q), links)
    middle = applied(names, [operand.middle for operand in operands])
    if name in ("Lt", "LtE", "Gt", "GtE", "Eq", "NotEq"):
        signs = of("Sub", a, b).value.through(np.sign)
        outcomes = [applied(names, [np.clip(s, signs.low, signs.high), 0.0]) for s in (-1, 0, 1)]
        found = _stepped(_around(outcomes))
    elif name in ("floor", "ceil", "round", "sign"):
        found = _stepped(a.value.through(lambda x: applied(names, [x])))
    elif name in ("mod", "Mod"):
        found = of("Sub", a, of("Mult", b, of("floor", of("Div", a, b))))[:2]
    elif name == "tan":
        found = of("Div", of("sin", a), of("cos", a))[:2]
    elif name in SMOOTH:
        value, rate = SMOOTH[name](a.value)
        found = value, rate * a.slope
    else:
        found = RULES[name](*operands)
    return _tightened(found, middle, radius)


def _tightened(found: Pair, middle: Floats, radius: Floats) -> Bounds:
    """Tighter bounds, by the mean value theorem, which knows that time - time is 0."""
    value, slope = found
    has_pole = np.isinf(value.low) & np.isinf(value.high)
    slope = _either(has_pole | np.isnan(slope.low) | np.isnan(slope.high), ANY, slope)
    reach = MARGIN * radius * np.maximum(-slope.low, slope.high)
    low, high = np.fmax(value.low, middle - reach), np.fmin(value.high, middle + reach)
    return Bounds(Interval(np.fmin(low, middle), np.fmax(high, middle)), slope, middle)


def _around(values: Sequence[Any]) -> Interval:
    return Interval(reduce(np.fmin, values), reduce(np.fmax, values))


def _hull(a: Interval, b: Interval) -> Interval:
    return _around([a.low, a.high, b.low, b.high])


def _either(first: Any, a: Interval, b: Interval) -> Interval:
    return Interval(np.where(first, a.low, b.low), np.where(first, a.high, b.high))


def _stepped(value: Interval) -> Pair:
    return value, _either(value.low < value.high, ANY, ZERO)


def _sine(x: Interval, phase: float = 0.0) -> Interval:
    def passes(angle: float) -> Bools:
        return x.through(lambda v: np.floor((v + phase - angle) / (2 * np.pi))).width > 0

    ends = x.through(lambda v: np.sin(v + phase))
    low = np.where(passes(-np.pi / 2), -1.0, ends.low)
    return Interval(low, np.where(passes(np.pi / 2), 1.0, ends.high))


def _size(x: Interval) -> Interval:
    return _around([np.abs(v) for v in (x.low, np.clip(0.0, x.low, x.high), x.high)])


SMOOTH: dict[str, Callable[[Interval], Pair]] = {
    "UAdd": lambda x: (x, ONE),
    "USub": lambda x: (-x, -ONE),
    "abs": lambda x: (_size(x), x.through(np.sign)),
    "sin": lambda x: (_sine(x), _sine(x, np.pi / 2)),
    "cos": lambda x: (_sine(x, np.pi / 2), -_sine(x)),
    "asin": lambda x: (x.through(lambda v: np.asin(np.clip(v, -1, 1))), (ONE + -(x**2)) ** -0.5),
    "acos": lambda x: (x.through(lambda v: np.acos(np.clip(v, -1, 1))), -((ONE + -(x**2)) ** -0.5)),
    "atan": lambda x: (x.through(np.atan), (ONE + x**2) ** -1),
    "sinh": lambda x: (x.through(np.sinh), _size(x).through(np.cosh)),
    "cosh": lambda x: (_size(x).through(np.cosh), x.through(np.sinh)),
    "tanh": lambda x: (x.through(np.tanh), _size(x).through(np.cosh) ** -2),
    "exp": lambda x: (x.through(np.exp), x.through(np.exp)),
    "log": lambda x: (x.through(lambda v: np.log(np.maximum(v, 0))), _size(x) ** -1),
    "sqrt": lambda x: (x**0.5, x**-0.5 * Interval(0.5, 0.5)),
    "cbrt": lambda x: (x.through(np.cbrt), _size(x) ** (-2 / 3) * Interval(1 / 3, 1 / 3)),
}
"""The bounds on each function and on its derivative, from those on its argument."""


def _power(a: Bounds, b: Bounds) -> Pair:
    power, logarithm = b.value.low, SMOOTH["log"](a.value)
    fixed = a.value**power, Interval(power, power) * a.value ** (power - 1) * a.slope
    if not np.any(varies := b.value.width > 0):
        return fixed
    value = _either(a.value.low < 0, ANY, (b.value * logarithm[0]).through(np.exp))
    slope = value * (b.slope * logarithm[0] + b.value * logarithm[1] * a.slope)
    return _either(varies, value, fixed[0]), _either(varies, slope, fixed[1])


def _quotient(a: Bounds, b: Bounds) -> Pair:
    inverse = b.value**-1
    return a.value * inverse, (a.slope + -(a.value * inverse * b.slope)) * inverse


def _extreme(choose: np.ufunc, sign: int) -> Callable[[Bounds, Bounds], Pair]:
    def rule(a: Bounds, b: Bounds) -> Pair:
        lead = (a.value + -b.value) * Interval(sign, sign)
        slope = _either(lead.high <= 0, b.slope, _hull(a.slope, b.slope))
        value = Interval(choose(a.value.low, b.value.low), choose(a.value.high, b.value.high))
        return value, _either(lead.low >= 0, a.slope, slope)

    return rule


def _where(condition: Bounds, yes: Bounds, no: Bounds) -> Pair:
    size = _size(condition.value)
    value = _either(size.high == 0, no.value, _hull(yes.value, no.value))
    slope = _either(size.high == 0, no.slope, ANY)
    return _either(size.low > 0, yes.value, value), _either(size.low > 0, yes.slope, slope)


def _hypot(a: Bounds, b: Bounds) -> Pair:
    value = (a.value**2 + b.value**2) ** 0.5
    return value, (a.value * a.slope + b.value * b.slope) * value**-1


def _atan2(y: Bounds, x: Bounds) -> Pair:
    slope = (x.value * y.slope + -(y.value * x.slope)) * (x.value**2 + y.value**2) ** -1
    wraps = (x.value.low < 0) & (y.value.low < 0) & (y.value.high >= 0)
    return Interval(-np.pi, np.pi), _either(wraps, ANY, slope)


RULES: dict[str, Callable[..., Pair]] = {
    "Add": lambda a, b: (a.value + b.value, a.slope + b.slope),
    "Sub": lambda a, b: (a.value + -b.value, a.slope + -b.slope),
    "Mult": lambda a, b: (a.value * b.value, a.slope * b.value + a.value * b.slope),
    "Div": _quotient,
    "Pow": _power,
    "min": _extreme(np.minimum, -1),
    "max": _extreme(np.maximum, 1),
    "where": _where,
    "hypot": _hypot,
    "atan2": _atan2,
}


def _of_curve(curve: Curve, argument: Bounds) -> Pair:
    x, y, span = curve.x, curve.y, argument.value
    if curve.periodic:
        period = x[-1] - x[0]
        start = np.nan_to_num(x[0] + (span.low - x[0]) % period, nan=x[0])
        span = Interval(start, start + np.fmin(span.width, period))
        x, y = np.r_[x[-1] - period, x, x + period], np.r_[y[-1], y, y]
    # Segment k ends at point k. Two points with the same x make a jump.
    first, last = np.searchsorted(x, span.low, "left"), np.searchsorted(x, span.high, "right")
    rises, ends = np.diff(y), span.through(lambda v: np.interp(v, x, y))
    slopes = np.r_[0, np.where(rises == 0, 0, rises / np.diff(x)), 0]
    inner = _within(y, np.minimum(first, len(y) - 1), np.maximum(last - 1, 0))
    rate = _within(slopes, first, last)
    slope = _either(np.isinf(rate.width) | np.isnan(rate.width), ANY, rate) * argument.slope
    return _either(first < last, _hull(ends, inner), ends), slope


def _within(values: Floats, first: Any, last: Any) -> Interval:
    """The extremes from each `first` to each `last` entry, by blocks of doubling length."""
    low, high, size = values, values, 1
    found = Interval(values[first], values[first])
    while np.any(is_long := last - first + 1 >= size):
        blocks = np.where(is_long, first, 0), np.where(is_long, last - size + 1, 0)
        extremes = _around([table[k] for table in (low, high) for k in blocks])
        found = _either(is_long, extremes, found)
        low, high = np.fmin(low[:-size], low[size:]), np.fmax(high[:-size], high[size:])
        size *= 2
    return found
