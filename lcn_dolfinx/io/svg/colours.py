"""SVG colours, and what a stroke's colour means."""

import colorsys
import re
from collections import Counter
from functools import lru_cache

from tinycss2.color4 import Color, parse_color

# Origami Simulator's colours, then CSS green, then the usual CMYK swatches as exported to RGB.
_COLOURS = {
    "outline": ("#000000", "#231f20", "#1d1d1b"),
    "mountain": ("#ff0000", "#ed1c24", "#e30613"),
    "valley": ("#0000ff", "#2e3192", "#312783"),
    "crease": ("#ff00ff", "#ec008c", "#e6007e"),
    "cut": ("#00ff00", "#008000", "#00a651", "#009640"),
    "ignore": ("#ffff00", "#fff200", "#ffed00"),
}
_HUES = {0: "mountain", 60: "ignore", 120: "cut", 240: "valley", 300: "crease", 360: "mountain"}


@lru_cache(maxsize=256)
def hex_colour(text: str) -> str:
    """A CSS colour as ``#rrggbb``, "none" if it is invisible, or else the text itself."""
    text = text.split("icc-color")[0].strip().lower()
    if text in ("none", ""):
        return "none"
    try:
        colour = parse_color(text)
        if not isinstance(colour, Color):
            return text
        if not colour.alpha:
            return "none"
        channels = colour.to("srgb").coordinates
        return "#" + bytes(round(255 * min(max(x or 0, 0), 1)) for x in channels).hex()
    except (NotImplementedError, ValueError, TypeError, LookupError, ArithmeticError):
        return text


def colour_role(colour: str, notes: Counter[str]) -> str:
    """The role of a stroke colour. One that is only near a known colour, or not, is noted."""
    for role, known in _COLOURS.items():
        if colour in known:
            return role
    role = "ignore"
    if re.fullmatch("#[0-9a-f]{6}", colour):
        hue, saturation, value = colorsys.rgb_to_hsv(*(x / 255 for x in bytes.fromhex(colour[1:])))
        if value < 0.2:
            role = "outline"
        elif saturation > 0.6 and value > 0.45:
            role = next((r for h, r in _HUES.items() if abs(360 * hue - h) < 15), role)
    meaning = "is ignored; give it a role in layers" if role == "ignore" else f"is read as {role}"
    notes[f"the stroke colour {colour[:40]} {meaning}"] += 1
    return role
