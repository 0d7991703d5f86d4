"""SVG's and CSS's transforms as 3 × 3 matrices that act on columns."""

import math
import re
from xml.etree.ElementTree import Element

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.io.svg.svg_values import NUMBER, Ruler, angle, factor, numbers, quantity

TRANSFORMS = ("translate", "rotate", "scale", "transform")
"""The properties, from the outermost in."""

_CALL = re.compile(r"([a-z3]+)\s*\(([^()]*)\)[\s,]*")
_ARGUMENT = re.compile(rf"{NUMBER}(?:%|[a-z]*)|[^\s,]+")
_SIDES = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}


def affine(sx: float = 1, sy: float = 1, x: float = 0, y: float = 0) -> Floats:
    return np.array([[sx, 0, x], [0, sy, y], [0, 0, 1]], float)


def zoom(matrix: Floats) -> float:
    """The root of the factor on areas."""
    return abs(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]) ** 0.5


def transform_of(style: dict[str, str], box: Ruler, corner: tuple[float, float]) -> Floats:
    """All of an element's transforms. `box` and `corner` are those of its ``transform-box``."""
    x, y = np.add(corner, _origin(style.get("transform-origin", "0 0"), box))
    matrix = affine(x=x, y=y)
    for key in TRANSFORMS:
        if (text := style.get(key, "none").lower()) == "none":
            continue
        calls = text if key == "transform" else f"{key}({text})"
        if _CALL.sub("", calls):
            raise ValueError(f"{key} {text[:40]!r}")
        for name, arguments in _CALL.findall(calls):
            if (step := _step(name, _ARGUMENT.findall(arguments), box)) is None:
                raise ValueError(f"{key} {text[:40]!r}")
            matrix = matrix @ step
    return matrix @ affine(x=-x, y=-y)


def is_css(key: str, text: str) -> bool:
    """Whether a transform has the units and commas that CSS needs and an attribute does not."""
    text = text.lower()
    if key != "transform":
        return key == "scale" or not _lacks_unit(text)
    if "var(" in text or "calc(" in text:
        return True
    return not re.search(r"\)\s*,", text) and not any(
        len(_ARGUMENT.findall(arguments)) != arguments.count(",") + 1
        or (name == "rotate" and "," in arguments)
        or (name.startswith(("translate", "rotate", "skew")) and _lacks_unit(arguments))
        for name, arguments in _CALL.findall(text)
        if name != "rotate3d"
    )


def is_plain(text: str) -> bool:
    """Whether a transform is in the notation that every browser takes in an attribute."""
    call = r"(matrix|translate|scale|rotate|skewX|skewY)\s*\([-+.,\deE\s]*\)[\s,]*"
    return text == "none" or not re.sub(call, "", text).strip()


def _lacks_unit(text: str) -> bool:
    return any(value and not unit for value, unit in map(quantity, _ARGUMENT.findall(text)))


def _step(name: str, arguments: list[str], box: Ruler) -> Floats | None:
    match name, arguments:
        case "matrix", [_, _, _, _, _, _]:
            return np.vstack([np.reshape([factor(a) for a in arguments], (3, 2)).T, [0, 0, 1]])
        case "translate" | "translatex", [x]:
            return affine(x=box.x(x))
        case "translatey", [y]:
            return affine(y=box.y(y))
        case "translatez", [_]:
            return affine()
        case ("translate", [x, y]) | ("translate" | "translate3d", [x, y, _]):
            return affine(x=box.x(x), y=box.y(y))
        case "scale", [x]:
            return affine(factor(x), factor(x))
        case ("scale", [x, y]) | ("scale" | "scale3d", [x, y, _]):
            return affine(factor(x), factor(y))
        case "scalex", [x]:
            return affine(sx=factor(x))
        case "scaley", [y]:
            return affine(sy=factor(y))
        case ("rotate" | "rotatez", [a]) | ("rotate", ["z", a]):
            return _rotation(angle(a))
        case "rotate", [a, x, y]:
            cx, cy = box.x(x), box.y(y)
            return affine(x=cx, y=cy) @ _rotation(angle(a)) @ affine(x=-cx, y=-cy)
        case "skew" | "skewx", [x]:
            return _step("skew", [x, "0"], box)
        case "skewy", [y]:
            return _step("skew", ["0", y], box)
        case "skew", [x, y]:
            return np.array([[1, math.tan(angle(x)), 0], [math.tan(angle(y)), 1, 0], [0, 0, 1]])
    return None


def _rotation(radians: float) -> Floats:
    c, s = math.cos(radians), math.sin(radians)
    return np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])


def _origin(text: str, box: Ruler) -> tuple[float, float]:
    x, y, *_ = [*text.lower().split(), "center"]
    if x in ("top", "bottom") or y in ("left", "right"):
        x, y = y, x
    try:
        return box.x(_SIDES.get(x, x)), box.y(_SIDES.get(y, y))
    except ValueError as error:
        raise ValueError(f"transform-origin {error}") from None


def view_box(element: Element) -> list[float]:
    """Empty if there is none."""
    box = numbers(element.get("viewBox", ""))
    if box and (len(box) != 4 or min(box[2:]) <= 0):
        raise ValueError("its viewBox needs four numbers and a positive size")
    return box


def fitted(element: Element, box: list[float], width: float, height: float) -> Floats:
    """Takes a view box into a viewport whose corner is the origin."""
    text = element.get("preserveAspectRatio", "").strip() or "xMidYMid"
    place = "(Min|Mid|Max)"
    if not (fit := re.fullmatch(rf"(?:defer\s+)?(?:none|x{place}Y{place})\s*(meet|slice)?", text)):
        raise ValueError(f"preserveAspectRatio {text[:30]!r}")
    size = np.array([width, height])
    zooms = size / box[2:]
    if fit[1]:
        zooms[:] = zooms.max() if fit[3] == "slice" else zooms.min()
    align = [{"Mid": 0.5, "Max": 1}.get(side, 0) for side in (fit[1], fit[2])]
    return affine(*zooms, *((size - zooms * box[2:]) * align - zooms * box[:2]))
