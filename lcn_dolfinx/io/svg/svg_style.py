"""The computed style of an SVG element: inheritance, CSS's keywords and variables."""

import math
import re
from collections import Counter
from typing import Any

import tinycss2

from lcn_dolfinx.io.svg.css import INHERITED
from lcn_dolfinx.io.svg.svg_values import NUMBER, factor, length

MAX_VARIABLES = 1000
"""The most variables in force on an element, and the most uses in one value."""
MAX_VALUE = 1_000_000

type Style = dict[str, str]


def computed(own: Style, parent: Style, notes: Counter[str]) -> Style:
    """What holds on an element. A property at its initial value is left out."""
    style = {key: value for key, value in parent.items() if key in INHERITED or key[:2] == "--"}
    variables = [key for key in own if key[:2] == "--"]
    style |= {key: own[key] for key in variables if own[key] not in ("inherit", "unset")}
    if variables and sum(key[:2] == "--" for key in style) > MAX_VARIABLES:
        raise ValueError(f"it has more than {MAX_VARIABLES:,} CSS variables")
    # A variable is resolved where it is set, and its result is inherited.
    style |= {key: _resolved(style.get(key, ""), style) or "initial" for key in variables}
    for key, text in own.items():
        if key[:2] == "--":
            continue
        if not (value := _resolved(text, style)):
            notes[f"'{key}: {text[:40]}' is ignored, since the variable has no value"] += 1
        word = value.lower() or "unset"
        if word == "inherit" or (key, word) == ("color", "currentcolor"):
            if key in parent:
                style[key] = parent[key]
        elif word == "initial":
            style.pop(key, None)
        elif word not in ("unset", "revert", "revert-layer"):
            style[key] = _font_size(word, font(parent)) if key == "font-size" else value
    for key in own.keys() & style.keys() & {"stroke-dasharray", "stroke-dashoffset"}:
        style[key] = re.sub(f"({NUMBER})em", lambda m: str(float(m[1]) * font(style)), style[key])
    return style


def font(style: Style) -> float:
    return float(style.get("font-size", 16))


def keyword(style: Style, key: str, default: str = "none") -> str:
    return style.get(key, default).lower()


def opacity(style: Style, key: str = "opacity") -> float:
    return max(factor(style.get(key, "1")), 0)


def _font_size(text: str, inherited: float) -> str:
    try:
        return str(length(text.replace("medium", "16"), inherited, inherited))
    except ValueError:
        # It is an error only if a length in em needs it.
        return str(math.nan)


def _resolved(text: str, variables: Style) -> str:
    """The text with each ``var()`` replaced. Empty if one has neither a value nor a fallback."""
    if "var(" not in text.lower():
        return text
    uses = size = 0

    def expand(tokens: list[Any], within: tuple[str, ...]) -> str:
        return "".join(replaced(token, within) for token in tokens)

    def replaced(token: Any, within: tuple[str, ...]) -> str:
        nonlocal uses, size
        if token.type != "function":
            return token.serialize()
        if token.lower_name != "var":
            return f"{token.name}({expand(token.arguments, within)})"
        name, comma, fallback = tinycss2.serialize(token.arguments).partition(",")
        value = variables.get(name := name.strip(), "initial")
        if name in within or (value == "initial" and not comma):
            raise KeyError(name)
        value, within = (fallback, within) if value == "initial" else (value, (*within, name))
        uses, size = uses + 1, size + len(value)
        if uses > MAX_VARIABLES or size > MAX_VALUE:
            raise ValueError("its CSS variables expand to too much text")
        return expand(tinycss2.parse_component_value_list(value), within)

    try:
        return expand(tinycss2.parse_component_value_list(text), ()).strip()
    except KeyError:
        return ""
