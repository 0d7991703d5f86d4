"""SVG's paths and shapes as straight and curved segments."""

import cmath
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import overload
from xml.etree.ElementTree import Element

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.io.drawings.sketch import Curve
from lcn_dolfinx.io.svg.svg_values import NUMBER, Ruler, numbers

type Segment = Floats | Curve
"""A segment of a path. A straight one is its two ends."""

_NUMBER = re.compile(rf"\s*({NUMBER})\s*,?")
_FLAG = re.compile(r"\s*([01])\s*,?")
_COMMAND = re.compile(r"\s*([MZLHVCSQTAmzlhvcsqta])")
_COUNTS = {"M": 2, "L": 2, "H": 1, "V": 1, "C": 6, "S": 4, "Q": 4, "T": 2, "A": 7, "Z": 0}
SHAPES = {"path", "line", "polyline", "polygon", "rect", "circle", "ellipse"}


@dataclass
class Subpath:
    segments: list[Segment] = field(default_factory=list)
    closed: bool = False


def parse_path(data: str, spend: Callable[[], None]) -> list[Subpath]:
    """The subpaths of SVG path data.

    `spend` is called for each command. A browser draws a bad path in part; here it fails.
    """
    paths: list[Subpath] = []
    here = start = handle = 0j
    last = ""
    for letter, values in _commands(data.rstrip()):
        spend()
        command, base = letter.upper(), here if letter.islower() else 0j
        if command == "M" or last == "Z":
            paths.append(Subpath())
        if command == "H":
            points = [complex(base.real + values[0], here.imag)]
        elif command == "V":
            points = [complex(here.real, base.imag + values[0])]
        else:
            pairs = values[5:] if command == "A" else values
            points = [base + complex(*pairs[i : i + 2]) for i in range(0, len(pairs), 2)] or [start]
        if command in "ST":
            # Only the handle of a curve of the same degree is reflected.
            smooth = last in (("C", "S") if command == "S" else ("Q", "T"))
            points.insert(0, 2 * here - handle if smooth else here)
        end, segments = points[-1], paths[-1].segments
        if command == "M":
            start = end
        elif command in "CSQT":
            handle = points[-2]
            segments.append(_bezier([here, *points]))
        elif end != here:
            curved = command == "A" and values[0] and values[1]
            segments.append(_arc(here, end, *values[:5]) if curved else _xy([here, end]))
        paths[-1].closed = command == "Z"
        here, last = end, command
    return [path for path in paths if path.segments]


def _commands(data: str) -> Iterator[tuple[str, list[float]]]:
    at, letter = 0, ""
    while at < len(data):
        if (match := _COMMAND.match(data, at)) and (letter or match[1] in "Mm"):
            at, letter = match.end(), match[1]
        elif letter in ("", "Z", "z"):
            raise _unexpected(data[at:])
        else:
            letter = {"M": "L", "m": "l"}.get(letter, letter)
        values = []
        for index in range(_COUNTS[letter.upper()]):
            # An arc's flags are one digit each, and need no space after them.
            token = _FLAG if letter in "Aa" and index in (3, 4) else _NUMBER
            if not (match := token.match(data, at)):
                raise _unexpected(data[at:])
            at = match.end()
            values.append(float(match[1]))
        yield letter, values


def _unexpected(rest: str) -> ValueError:
    if not rest:
        return ValueError("its path ends in the middle of a command")
    return ValueError(f"unexpected {rest.split()[0][:20]!r} in its path")


def _xy(points: list[complex] | np.ndarray) -> Floats:
    return np.array(points, complex).view(float).reshape(-1, 2)


def _bezier(controls: list[complex]) -> Curve:
    points, degree = _xy(controls), len(controls) - 1
    k = np.arange(degree + 1)
    weights = np.array([math.comb(degree, i) for i in range(degree + 1)])
    return lambda t: (weights * t[:, None] ** k * (1 - t[:, None]) ** (degree - k)) @ points


def _arc(start: complex, end: complex, *values: float) -> Curve:
    rx, ry, degrees, large, sweep = values
    rx, ry, turn = abs(rx), abs(ry), cmath.rect(1, math.radians(degrees))
    # Half the chord, in the frame where the ellipse is the unit circle.
    half = (start - end) / 2 / turn
    half = complex(half.real / rx, half.imag / ry)
    if (reach := abs(half)) > 1 - 1e-14:
        # Radii that are too small grow until the ellipse spans the chord.
        rx, ry, half, reach = rx * reach, ry * reach, half / reach, 1.0
    centre = (1j if large == sweep else -1j) * half / reach * math.sqrt(1 - reach**2)
    span = 2 * math.asin(reach)
    span = (2 * math.pi - span if large else span) * (1 if sweep else -1)

    def curve(t: Floats) -> Floats:
        z = (half - centre) * np.expm1(1j * span * t)
        return _xy(np.where(t == 1, end, start + turn * (rx * z.real + 1j * ry * z.imag)))

    return curve


@overload
def moved(segment: Floats, matrix: Floats) -> Floats: ...
@overload
def moved(segment: Curve, matrix: Floats) -> Curve: ...
def moved(segment: Segment, matrix: Floats) -> Segment:
    linear, shift = matrix[:2, :2].T, matrix[:2, 2]
    if callable(segment):
        return lambda t: segment(t) @ linear + shift
    return segment @ linear + shift


def sampled(segment: Segment, steps: int = 256) -> Floats:
    return segment(np.linspace(0, 1, steps + 1)) if callable(segment) else segment


def part(segment: Segment, first: float, last: float) -> Segment:
    """The piece between two parameters."""
    if callable(segment):
        return lambda t: segment(first * (1 - t) + last * t)
    return np.array([[1 - first, first], [1 - last, last]]) @ segment


def path_data(element: Element, style: dict[str, str], ruler: Ruler, notes: Counter[str]) -> str:
    """Points and a line's ends are attributes only. The other geometry comes from `style`."""
    tag = element.tag
    if tag == "path":
        data = style.get("d", "none")
        quoted = re.fullmatch(r"""(?is)path\(\s*["'](.*)["']\s*\)""", data)
        if quoted and data != element.get("d"):
            # CSS writes a line break in a string as an escape.
            data = quoted[1].replace("\\A ", " ")
        if re.search(r"\d\.(?!\d)", data):
            notes["a number in a path ends with its point; it is read, but a browser may stop"] += 1
        return "" if data == "none" else data
    if tag in ("polyline", "polygon"):
        values = numbers(element.get("points", ""))
        if len(values) % 2:
            raise ValueError("its last point has no y")
        return f"M {' '.join(map(str, values))} {'Z' * (tag == 'polygon')}" if values else ""
    if tag == "line":
        x1, y1, x2, y2 = (element.get(key) or "0" for key in ("x1", "y1", "x2", "y2"))
        return f"M {ruler.x(x1)} {ruler.y(y1)} L {ruler.x(x2)} {ruler.y(y2)}"

    if tag != "circle" and "auto" in (element.get("rx"), element.get("ry")):
        notes["a radius of 'auto' takes the other's value, but a browser may take 0"] += 1

    def get(key: str) -> str:
        return style.get(key, "0").lower().replace("auto", "0")

    rx, ry = [ruler.diagonal(get("r"))] * 2 if tag == "circle" else _radii(style, ruler)
    w, h = (ruler.x(get("width")), ruler.y(get("height"))) if tag == "rect" else (rx, ry)
    if min(w, h) <= 0:
        notes[f"a <{tag}> whose size is zero or negative is ignored"] += 1
        return ""
    if tag == "rect":
        return _rect(ruler.x(get("x")), ruler.y(get("y")), w, h, min(rx, w / 2), min(ry, h / 2))
    x, y, arc = ruler.x(get("cx")), ruler.y(get("cy")), f"A {rx} {ry} 0 0 1"
    quarters = f"{arc} {x} {y + ry} {arc} {x - rx} {y} {arc} {x} {y - ry} {arc} {x + rx} {y}"
    return f"M {x + rx} {y} {quarters} Z"


def _radii(style: dict[str, str], ruler: Ruler) -> tuple[float, float]:
    """The two radii. One that is missing, auto or negative takes the other's value."""
    rx, ry = (
        -1 if (text := style.get(key, "auto")).lower() == "auto" else measure(text)
        for key, measure in (("rx", ruler.x), ("ry", ruler.y))
    )
    return max(ry if rx < 0 else rx, 0), max(rx if ry < 0 else ry, 0)


def _rect(x: float, y: float, w: float, h: float, rx: float, ry: float) -> str:
    if min(rx, ry) <= 0:
        return f"M {x} {y} H {x + w} V {y + h} H {x} Z"
    arc = f"A {rx} {ry} 0 0 1"
    return (
        f"M {x + rx} {y} H {x + w - rx} {arc} {x + w} {y + ry} V {y + h - ry} "
        f"{arc} {x + w - rx} {y + h} H {x + rx} {arc} {x} {y + h - ry} V {y + ry} "
        f"{arc} {x + rx} {y} Z"
    )
