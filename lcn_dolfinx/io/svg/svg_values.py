"""Numbers, lengths and angles as SVG and CSS write them. A bad one is a `ValueError`."""

import math
import re
from dataclasses import dataclass

NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
PIXELS = {"": 1, "px": 1, "pt": 96 / 72, "pc": 16, "in": 96}
PIXELS |= {"cm": 96 / 2.54, "mm": 96 / 25.4, "q": 96 / 101.6}
_DEGREES = {"": 1, "deg": 1, "grad": 0.9, "rad": 180 / math.pi, "turn": 360}
_QUANTITY = re.compile(rf"\s*({NUMBER})\s*([a-z]*|%)\s*")


@dataclass(frozen=True)
class Ruler:
    """What percentages and ``em`` refer to. NaN is a size that the file does not give."""

    width: float = math.nan
    height: float = math.nan
    font: float = 16.0

    def x(self, text: str) -> float:
        return length(text, self.width, self.font)

    def y(self, text: str) -> float:
        return length(text, self.height, self.font)

    def diagonal(self, text: str) -> float:
        """A length that has no direction, such as a radius."""
        return length(text, math.hypot(self.width, self.height) / math.sqrt(2), self.font)


def quantity(text: str) -> tuple[float, str]:
    """The number and its unit. The unit of anything else is "?"."""
    match = _QUANTITY.fullmatch(text.lower())
    return (float(match[1]), match[2]) if match else (math.nan, "?")


def length(text: str, whole: float, font: float) -> float:
    value, unit = quantity(text)
    if unit in PIXELS:
        return value * PIXELS[unit]
    if unit not in ("%", "em"):
        raise ValueError(f"{text[:30]!r} is not a length in px, mm, cm, in, pt, pc, em or %")
    if value and math.isnan(whole if unit == "%" else font):
        needed = "a viewBox or the page's size" if unit == "%" else "a font-size in px"
        raise ValueError(f"{text[:30]!r} needs {needed}")
    return value and value * (whole / 100 if unit == "%" else font)


def angle(text: str) -> float:
    """An angle, in radians."""
    value, unit = quantity(text)
    if unit not in _DEGREES or not math.isfinite(value):
        raise ValueError(f"{text[:30]!r} is not an angle")
    return math.radians(value * _DEGREES[unit])


def factor(text: str) -> float:
    value, unit = quantity(text)
    if unit not in ("", "%"):
        raise ValueError(f"{text[:30]!r} is not a number")
    return value / 100 if unit else value


def numbers(text: str) -> list[float]:
    if rest := re.sub(NUMBER, "", text).replace(",", "").strip():
        raise ValueError(f"{rest[:30]!r} is not a number")
    return [float(number) for number in re.findall(NUMBER, text)]


def fragment(text: str) -> str | None:
    """The id in ``url(#id)``."""
    match = re.match(r"""(?i)url\(\s*["']?#([^"')]*)""", text)
    return match[1].strip() if match else None
