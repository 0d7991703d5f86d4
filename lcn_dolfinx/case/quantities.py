"""Numbers that carry a unit, such as "50 um", alone or in a formula."""

import math
import re
from collections.abc import Container, Iterator
from typing import Any

from lcn_dolfinx.base.conversion import UnitSystem, kind_of, parsed
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.formula import RESERVED, STIMULI

_NUMBER = r"(?<![\w.])(?>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_NAME = r"(?:°?[^\W\d]\w*+|°)(?:(?:\^|\*\*)-?\d(?![\d.]))?"
_FACTOR = rf"(?:\s*[*·/]\s*|\s+)(?:{_NAME}|\({_NAME}(?:[*·/ ]+{_NAME})*\))"
QUANTITY = re.compile(rf"({_NUMBER})\s*(?:(%)$|({_NAME}|/\s?(?:min|[cmuµ]?m)$)((?:{_FACTOR})*))")
COLDEST = 150
"""Fewer kelvins than this are more likely a difference, where nothing says which is meant."""
_WORDS = {*RESERVED, *STIMULI, "e", "z"} - {"min", "in"}
"""Those of formulas, which are no units."""
_TEXTS = ("title", "units", "curves", "solver", "output", "fabrication", "fit", "name", "file")


def has_quantities(node: Any) -> bool:
    """Whether a number in these tables of the sheet carries a unit."""
    if isinstance(node, dict):
        return any(has_quantities(item) for key, item in node.items() if key not in _TEXTS)
    if isinstance(node, list):
        return any(map(has_quantities, node))
    return isinstance(node, str) and bool(QUANTITY.search(node))


def without_units(text: str, quantity: str, units: UnitSystem, names: Container[str]) -> str:
    """The formula with plain numbers, in the case's units.

    A number must be a `quantity`, if that is given, unless it is a factor or an argument.
    `names` are those of the parameters.
    """
    text, parts, at = text.strip().replace("℃", "°C"), [], 0
    for match, unit, stop in _quantities(text, names, quantity not in ("", "ratio")):
        before, after = text[: match.start()].replace("−", "-"), text[stop:]
        is_alone = not after and before.strip() in ("", "+", "-")
        is_term = before.count("(") == before.count(")") and re.search(r"(^|[-+])\s*$", before)
        own = quantity if is_term and re.match(r"\s*($|[-+−])", after) else ""
        sign = -1 if is_alone and "-" in before else 1
        if not math.isfinite(float(match[1])) or re.match(r"\s*(\^|\*\*)", after):
            raise InputError(f"'{text[:60]}' is not a number with a unit")
        value = units.number(sign * float(match[1]), unit, own)
        if not own and kind_of(parsed(unit))[1]:
            raise InputError(f"'{unit}' may only end an angle's own key; give a plain number here")
        is_shifted = units.number(0, unit, own) != 0
        is_cold = is_shifted and not own and unit == "K" and float(match[1]) < COLDEST
        if is_cold or (is_shifted and not is_alone):
            raise InputError(
                f"'{text[match.start() : stop]}' may be a temperature or a difference; "
                f"give a plain number in {units.temperature}"
            )
        parts += [repr(value) if is_alone else f"{text[at : match.start()]}{value!r}"]
        at = stop
    return "".join([*parts, text[at:]])


def _quantities(
    text: str, names: Container[str], is_checked: bool
) -> Iterator[tuple[re.Match[str], str, int]]:
    """Each with its unit and its end. "2 pi" is none, and is left to the parser of formulas."""
    at = 0
    while match := QUANTITY.search(text, at):
        unit, at = match[2] or match[3], match.start(4) if match[3] else match.end()
        unit = "1" * unit.startswith("/") + unit
        whole = unit + (match[4] or "")
        is_alone = match.end() == len(text) and text[: match.start()].strip() in ("", "+", "-")
        # With a parameter s, "2 s" could lack its *. Its key says which, if it is a time.
        if is_alone and is_checked and parsed(whole) is not None:
            yield match, whole, match.end()
            return
        if unit in _WORDS or text[at : at + 1] == "(" or (unit in names and parsed(unit) is None):
            continue
        words = [unit]
        for factor in re.findall(_FACTOR, match[4] or ""):
            if parsed(unit + factor) is None:
                break
            unit, at = unit + factor, at + len(factor)
            words.append(factor.strip("*·/ "))
        for name in filter(names.__contains__, words):
            raise InputError(
                f"'{name}' may be a unit or a parameter; "
                "spell the unit out, or write a product as in (2 mm)*s"
            )
        yield match, unit, at
