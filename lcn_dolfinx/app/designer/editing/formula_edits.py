"""Rewrites the formulas of a case, so that they keep their words and stay short."""

import re
from collections.abc import Callable
from typing import NamedTuple

type Point = tuple[float, float]

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
PLACE = re.compile(r"\b(?:x|y|r|theta)\b")
_OFFSET = re.compile(rf"(.*[^-+*/^(,<>=%\s])\s([-+])\s({NUMBER})")
_PLUS = rf"\s*[-+]\s*{NUMBER}"
TURN = re.compile(rf"\btheta\b|\batan2\(\s*y(?P<dy>{_PLUS})?\s*,\s*x(?P<dx>{_PLUS})?\s*\)")
"""The angle around a point."""
_ALONE = (
    rf"(?P<left>(?:^|(?<=[(,<>=]))\s*)(?P<open>\()?(?P<axis>[xy])(?P<plus>{_PLUS})?"
    rf"(?(open)\)/(?P<by>-?{NUMBER})|(?(plus)|(?:/(?P<over>-?{NUMBER}))?))(?=\s*(?:[),<>=!]|$))"
)
"""A coordinate as an earlier move has left it, with nothing that binds to it."""
_TERMS = re.compile(rf"(?P<turn>{TURN.pattern})|{_ALONE}|\b(?P<bare>[xyr])\b")


class Axis(NamedTuple):
    """A coordinate c becomes scale·c + offset."""

    scale: float
    offset: float


def tidy(number: float) -> float:
    number = float(f"{number:.10g}")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def shifted(old: float | str, by: float) -> float | str:
    """A formula gets the number added at its end."""
    if not isinstance(old, str):
        return _sum(old, by) if by else old
    formula, offset = old, 0.0
    if not by:
        return old
    if _compares(formula):
        formula = f"({formula})"
    elif found := _OFFSET.fullmatch(formula):
        formula, offset = found[1], float(found[2] + found[3])
    return formula + _signed(_sum(offset, by))


def mapped(old: float | str, axis: Axis) -> float | str:
    """The coordinate that this one becomes."""
    if tidy(axis.scale) == 1:
        return shifted(old, axis.offset)
    scale = tidy(axis.scale)
    return shifted(f"{scale}*({old})" if isinstance(old, str) else old * scale, axis.offset)


def carried(formula: str, axes: tuple[Axis, Axis], carry: Callable[[Point], Point]) -> str:
    """The field that has moved with the sheet. `carry` moves its defects, which stay round."""

    def coordinate(name: str, plus: float = 0, by: float = 1) -> str:
        scale, offset = axes["xy".index(name)]
        text, over = name + _signed(_sum(plus * scale, -offset)), tidy(by * scale)
        return text if over == 1 else f"{text if text == name else f'({text})'}/{over}"

    def term(found: re.Match[str]) -> str:
        if found["turn"]:
            place = carry(old := centre(found))
            return found[0] if around(place) == around(old) else around(place)
        if found["bare"] == "r":
            return f"hypot({coordinate('x')}, {coordinate('y')})".replace("hypot(x, y)", "r")
        if found["bare"]:
            return f"({coordinate(found['bare'])})"
        by = float(found["by"] or found["over"] or 1)
        return found["left"] + coordinate(found["axis"], _number(found["plus"]), by)

    return re.sub(r"(?<!\w)(?<!\w )\(([xy])\)", r"\1", _TERMS.sub(term, formula))


def only_displaces(formula: str, name: str) -> bool:
    """Whether it is this coordinate, plus something that is the same everywhere."""
    found = re.fullmatch(rf"\s*{name}\s*([-+].*)?", formula)
    return bool(found and not (PLACE.search(found[1] or "") or _compares(formula)))


def centre(turn: re.Match[str]) -> Point:
    return 0 - _number(turn["dx"]), 0 - _number(turn["dy"])


def around(point: Point) -> str:
    return f"atan2(y{_signed(-point[1])}, x{_signed(-point[0])})"


def _compares(formula: str) -> bool:
    """Outside its brackets. A comparison binds less tightly than a sum."""
    while (outer := re.sub(r"\([^()]*\)", "", formula)) != formula:
        formula = outer
    return bool(re.search("[<>=]", formula))


def _number(text: str | None) -> float:
    return float("".join((text or "0").split()))


def _sum(a: float, b: float) -> float:
    return tidy(0.0 if abs(a + b) < 1e-9 * abs(b) else float(a + b))


def _signed(number: float) -> str:
    return f" {'+' if number > 0 else '-'} {tidy(float(abs(number)))}" if number else ""
