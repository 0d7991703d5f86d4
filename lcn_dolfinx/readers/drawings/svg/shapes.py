"""SVG's shapes as the path data that the standard defines for them."""

import re
from collections import Counter
from xml.etree.ElementTree import Element

from lcn_dolfinx.readers.drawings.svg.values import Ruler, numbers

SHAPES = {"path", "line", "polyline", "polygon", "rect", "circle", "ellipse"}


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
    """One that is missing, auto or negative takes the other's value."""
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
