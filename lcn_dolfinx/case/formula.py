"""Arithmetic formulas. They are parsed against a whitelist and never executed."""

import ast
import copy
import keyword
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, suggestion
from lcn_dolfinx.base.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH
from lcn_dolfinx.case.curves import Curve


def _where(condition: Floats, yes: Floats, no: Floats) -> Floats:
    # An undefined condition must not pick a branch silently.
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


def _comparison(test: np.ufunc) -> Callable[[Floats, Floats], Floats]:
    return lambda a, b: _where(np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b)), _ONE, _ZERO)


_ZERO, _ONE = np.array(0.0), np.array(1.0)
_CONSTANTS = {"pi": math.pi, "e": math.e}
_ONE_ARGUMENT = "sin cos tan asin acos atan sinh cosh tanh exp log sqrt cbrt abs sign floor ceil"

# Each function with its number of arguments; None stands for two or more.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in _ONE_ARGUMENT.split()},
    "round": (lambda a: np.trunc(a + np.copysign(0.5, a)), 1),
    "atan2": (np.atan2, 2),
    "mod": (np.mod, 2),
    "hypot": (np.hypot, 2),
    "where": (_where, 3),
    "min": (np.minimum, None),
    "max": (np.maximum, None),
}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "UAdd": np.positive,
    "USub": np.negative,
    "Add": np.add,
    "Sub": np.subtract,
    "Mult": np.multiply,
    "Div": np.divide,
    "Mod": np.mod,
    "Pow": np.power,
    "Lt": _comparison(np.less),
    "LtE": _comparison(np.less_equal),
    "Gt": _comparison(np.greater),
    "GtE": _comparison(np.greater_equal),
    "Eq": _comparison(np.equal),
    "NotEq": _comparison(np.not_equal),
}
# Replacing ^ in the text gives it the precedence of a power. The rest comes with pasted formulas.
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*"})

FIELD_VARIABLES = ("x", "y", "r", "theta")
"""What the formula of a field may use. ``theta`` is the polar angle, from -π to π."""

STIMULI = ("time", "temperature", "light")
"""What some formulas may use too. Points may carry them as further columns, in this order."""

RESERVED = frozenset({*FIELD_VARIABLES, "pi", *_FUNCTIONS, *keyword.kwlist})
"""Names that a parameter may not take."""


class Apply(NamedTuple):
    """Replace the last `arity` values by the result of a function, or of a chain of operators."""

    names: tuple[str, ...]
    arity: int


type _Step = float | str | Apply | Curve


class _Names(NamedTuple):
    values: Mapping[str, float | str]
    curves: Mapping[str, Curve]


class Formula:
    """A number, or arithmetic on named parameters and variables.

    Operators are ``+ - * / %``, ``**`` or ``^`` for a power, and comparisons, which give 0 or 1.
    The constants are ``pi`` and ``e``. Angles are in radians, ``log`` is the natural logarithm
    and ``round`` takes halves away from zero. In ``where(condition, a, b)`` only the branch that
    is taken has to be finite.

    Args:
        source: The formula, or a plain number.
        parameters: Values by name. They are read once, here.
        variables: Names whose values come with each evaluation.
        stimuli: More variables, with the values that they have unless others come.
        curves: More functions of one argument, by name.

    Attributes:
        source: The formula as it was given.
        constant: Whether it uses none of the `variables`.
        stimuli: Those that it uses.
        steps: Its numbers, variables and operations, in the order for a stack of values.

    Raises:
        InputError: If the source is not such a formula.
    """

    def __init__(
        self,
        source: str | float,
        parameters: Mapping[str, float],
        variables: Sequence[str] = (),
        stimuli: Mapping[str, float] | None = None,
        curves: Mapping[str, Curve] | None = None,
    ) -> None:
        self.source, stimuli = source, stimuli or {}
        self._angle: Callable[[Floats], Floats] | None = None
        if isinstance(source, str):
            names: dict[str, float | str] = _CONSTANTS | {name: name for name in stimuli}
            names |= {name: _number(value) for name, value in parameters.items()}
            names |= {name: name for name in variables}
            self.steps = tuple(_postfix(_parse(source), _Names(names, curves or {}), 0))
        else:
            self.steps = (_number(source),)
        self._uses = {step for step in self.steps if isinstance(step, str)}
        self.stimuli = {name: value for name, value in stimuli.items() if name in self._uses}
        self.constant = self._uses == self.stimuli.keys()

    def __repr__(self) -> str:
        return f"Formula({self.source!r})"

    def __call__(self, points: Floats) -> Floats:
        """The values at points of the flat sheet, shape (n, 2) to shape (n,)."""
        x, y, *more = np.asarray(points, dtype=float).T
        return self.at(x, y, **dict(zip(STIMULI, more, strict=True)) if len(more) == 3 else {})

    def with_angles(self, angle: Callable[[Floats], Floats]) -> "Formula":
        """The formula with `angle` applied to the arguments of sin and cos."""
        other = copy.copy(self)
        other._angle = angle
        return other

    def on_trial(self, x: Floats, y: Floats, **more: ArrayLike) -> Floats:
        """Evaluate for stimuli that may never come: no curve notes them, and failure gives 0."""
        asked = {step: step.asked for step in self.steps if isinstance(step, Curve)}
        try:
            return self.at(x, y, **more)
        except InputError:
            return np.zeros(np.broadcast(x, *more.values()).shape)
        finally:
            for curve, before in asked.items():
                curve.asked = before

    def at(self, x: Floats, y: Floats, **more: ArrayLike) -> Floats:
        """The values at these coordinates, with `more` variables."""
        if self._uses & {"r", "theta"}:
            # Adding zero turns -0.0 into 0.0, so theta is π on the whole negative x axis.
            more |= {"r": np.hypot(x, y), "theta": np.atan2(y + 0.0, x + 0.0)}
        return self.evaluate(x=x, y=y, **more)

    def value(self) -> float:
        """The value of a formula that uses no variable."""
        return float(self.evaluate())

    def evaluate(self, /, **variables: ArrayLike) -> Floats:
        """The values, in the shape that all the given variables broadcast to.

        Raises:
            InputError: If a variable is missing or a value is not finite.
        """
        variables = {**self.stimuli, **variables}
        if missing := sorted(self._uses - set(variables)):
            raise InputError(f"{_quote(self.source)} cannot depend on '{missing[0]}' here")
        given = {name: np.asarray(value, dtype=float) for name, value in variables.items()}
        shape = np.broadcast_shapes(*(value.shape for value in given.values()))
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, Apply):
                    if self._angle and step.names[0] in ("sin", "cos"):
                        stack[-1] = self._angle(stack[-1])
                    stack[-step.arity :] = [applied(step.names, stack[-step.arity :])]
                elif isinstance(step, Curve):
                    stack[-1] = step(stack[-1])
                else:
                    stack.append(given[step] if isinstance(step, str) else np.float64(step))
        result = np.array(np.broadcast_to(stack[0], shape), dtype=float)
        if (bad := np.flatnonzero(~np.isfinite(result))).size:
            shown = ["x", "y"] if {"x", "y"} <= set(given) else list(given)
            shown = list(dict.fromkeys([*shown * (not self.constant), *self.stimuli]))
            at = ", ".join(
                f"{k} = {np.broadcast_to(given[k], shape).flat[bad[0]]:g}" for k in shown
            )
            place = f" at {at}" if at else ""
            raise InputError(f"{_quote(self.source)} is not finite{place}")
        return result


def applied(names: tuple[str, ...], values: list[Any]) -> Any:
    if names[0] in _FUNCTIONS:
        return _FUNCTIONS[names[0]][0](*values)
    if len(names) == 1:
        return _OPERATORS[names[0]](*values)
    links = zip(names, pairwise(values), strict=True)
    return reduce(np.multiply, (_OPERATORS[name](*pair) for name, pair in links))


def _quote(source: object) -> str:
    text = " ".join(str(source).split())
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise InputError(f"{_quote(value)} is not a number or a formula")
    try:
        return float(value)
    except OverflowError:
        raise InputError("a number is too large") from None


def _comma_hint(text: str) -> str:
    return "; write decimals with a point, not a comma" if re.search(r"\d,\s?\d", text) else ""


def _parse(source: str) -> ast.expr:
    if len(source) > MAX_FORMULA_LENGTH:
        raise InputError(f"the formula is longer than {MAX_FORMULA_LENGTH} characters")
    text = " ".join(source.translate(_SPELLINGS).split())
    if not text:
        raise InputError("the formula is empty")
    too_deep = InputError(f"the formula is nested deeper than {MAX_FORMULA_DEPTH} levels")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text, mode="eval").body
        # Python would drop whatever follows a # as a comment.
        if "#" not in text and not isinstance(tree, ast.Tuple):
            return tree
    except (RecursionError, MemoryError):
        raise too_deep from None
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise too_deep from None
    hint = _comma_hint(text)
    if not hint and re.search(r"(\b[\d.]+|\)) ?(?![eE][-+]?\d)[a-zA-Z(]", text):
        hint = "; write a product with *, as in 2*pi"
    raise InputError(f"{_quote(source)} is not arithmetic{hint}")


def _postfix(node: ast.expr, names: _Names, depth: int) -> Iterator[_Step]:
    """Check a syntax tree and flatten it to steps for a stack of values."""
    if depth > MAX_FORMULA_DEPTH:
        raise InputError(f"the formula is nested deeper than {MAX_FORMULA_DEPTH} levels")
    match node:
        case ast.Constant(value) if type(value) in (int, float):
            yield _number(value)
        case ast.Name(name) if name in names.values:
            yield names.values[name]
        case ast.Name(name) if name in _FUNCTIONS or name in names.curves:
            raise InputError(f"'{name}' is a function: write {name}(...)")
        case ast.Name(name) if name in FIELD_VARIABLES:
            raise InputError(f"this value cannot depend on the position, so it cannot use '{name}'")
        case ast.Name(name) if name in STIMULI:
            raise InputError(f"this value cannot depend on '{name}'")
        case ast.Name(name):
            raise InputError(f"unknown name {_quote(name)}; {suggestion(name, names.values)}")
        case ast.UnaryOp(sign, operand):
            yield from _postfix(operand, names, depth + 1)
            yield Apply((_operator(sign),), 1)
        case ast.BinOp():
            # A long sum is a deep tree to Python, but it is not nested to the one who wrote it.
            chain = []
            while isinstance(node, ast.BinOp):
                chain.append(node)
                node = node.left
            yield from _postfix(node, names, depth + 1)
            for link in reversed(chain):
                yield from _postfix(link.right, names, depth + 1)
                yield Apply((_operator(link.op),), 2)
        case ast.Compare(left, tests, others):
            for operand in (left, *others):
                yield from _postfix(operand, names, depth + 1)
            yield Apply(tuple(map(_operator, tests)), len(tests) + 1)
        case ast.Call(ast.Name(name), arguments, []):
            arity = _arity(name, arguments, names)
            for count, argument in enumerate(arguments, 1):
                yield from _postfix(argument, names, depth + 1)
                if count >= arity:
                    yield names.curves[name] if name in names.curves else Apply((name,), arity)
        case _:
            raise InputError(f"{_complaint(node)} is not arithmetic{_advice(node)}")


def _operator(operator: ast.AST) -> str:
    name = type(operator).__name__
    if name not in _OPERATORS:
        raise InputError("the only operators are + - * / % ^ ** < <= > >= == !=")
    return name


def _arity(name: str, arguments: Sequence[ast.expr], names: _Names) -> int:
    arities = {key: arity for key, (_, arity) in _FUNCTIONS.items()}
    if name not in (arities := arities | dict.fromkeys(names.curves, 1)):
        product = f"write a product as {name}*(...)"
        hint = product if name in names.values else suggestion(name, arities)
        raise InputError(f"unknown function {_quote(name)}; {hint}")
    arity, count = arities[name], len(arguments)
    if count == arity or (arity is None and count >= 2):
        return arity or 2
    hint = "; write decimals with a point, not a comma" if arity and count > arity else ""
    wanted = "1 argument" if arity == 1 else f"{arity or '2 or more'} arguments"
    raise InputError(f"{name} takes {wanted}, not {count}{hint}")


def _complaint(node: ast.expr) -> str:
    try:
        return _quote(ast.unparse(node))
    except (RecursionError, ValueError):
        return "the formula"


def _advice(node: ast.expr) -> str:
    match node:
        case ast.Tuple():
            return "; write decimals with a point, not a comma"
        case ast.IfExp() | ast.BoolOp():
            return "; use where(condition, a, b), and multiply conditions that must all hold"
        case ast.Call(_, _, []) if not isinstance(node.func, ast.Attribute):
            return "; write a product with *, as in 2*pi"
    return ""
