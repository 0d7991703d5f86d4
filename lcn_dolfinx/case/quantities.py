"""Numbers that carry a unit, such as "50 um", alone or in a formula."""

import re
from collections.abc import Container, Iterator
from typing import Any

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.units import USUAL, UnitSystem, kind_of, parsed
from lcn_dolfinx.case.formula import RESERVED, STIMULI, Formula

_LITERAL = r"(?>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|pi\b)"
_NUMBER = rf"(?<![\w.])(?>{_LITERAL}(?:\s*(?:\*\*|[*×/^])\s*-?{_LITERAL})*)"
"""A unit goes with all of 1/16 or 3*10^5."""
_NAME = r"(?:°?[^\W\d]\w*+|[°℃])(?:(?:\^|\*\*)-?\d(?![\d.]))?"
_FACTOR = rf"(?:\s*[*·/]\s*|\s+)(?:{_NAME}|\({_NAME}(?:[*·/ ]+{_NAME})*\))"
QUANTITY = re.compile(rf"({_NUMBER})\s*(?:(%)$|({_NAME}|/\s?(?:min|[cmuµ]?m)$)((?:{_FACTOR})*))")
COLDEST = 150
"""The fewest kelvins that count as a temperature, and not as a difference, where nothing says which
is meant."""
_WORDS = {*RESERVED, *STIMULI, "e", "z"} - {"min", "in"}
"""The words of formulas, which are no units."""
_TEXTS = ("title", "units", "curves", "solver", "output", "fabrication", "fit", "name", "file")


def quantities_in(node: Any) -> Iterator[str]:
    """The units that numbers carry in these tables of a sheet."""
    if isinstance(node, dict | list):
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from () if key in _TEXTS else quantities_in(item)
    elif isinstance(node, str):
        yield from (
            match[0][match.end(1) - match.start() :].strip() for match in QUANTITY.finditer(node)
        )


def implied_units(tables: dict[str, Any]) -> dict[str, str]:
    """Plain times and temperatures may be in any unit, until one of them carries its own."""
    units = list(quantities_in(tables))
    has_inertia = isinstance(tables.get("time"), dict) and tables["time"].get("inertia")
    kinds = {
        "time": any(has_inertia or re.search(r"\b([mµu]?s|sec\w*|min\w*|h)\b", u) for u in units),
        "temperature": any(re.fullmatch(r"(°|deg ?)?[CFK]|℃|kelvin", unit) for unit in units),
    }
    return {base: label for base, label in USUAL.items() if kinds[base]}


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
        is_chain = bool(re.search(r"[*×/^]", match[1]))
        if re.match(r"\s*(\^|\*\*)", after) or re.search(
            rf"(\^|\*\*{'|/' * is_chain})\W*$", before
        ):
            raise InputError(f"in '{text[:60]}', put brackets around what the unit goes with")
        number = Formula("-" * (is_alone and "-" in before) + match[1], {}).value()
        is_gravity = quantity == "gravity" and re.search(r"/\s*s(\^2|²|\*\*2|2)|/\s*k?g", unit)
        value = units.number(number, unit, own := "gravity" if is_gravity else own)
        if not own and kind_of(parsed(unit))[1]:
            raise InputError(f"'{unit}' may only end an angle's own key; give a plain number here")
        is_shifted = units.number(0, unit, own) != 0
        is_cold = is_shifted and not own and unit == "K" and number < COLDEST
        if is_cold or (is_shifted and not is_alone):
            raise InputError(
                f"'{text[match.start() : stop]}' may be a temperature or a difference; "
                f"give a plain number in {units.temperature or USUAL['temperature']}"
            )
        parts += [repr(value) if is_alone else f"{text[at : match.start()]}{value!r}"]
        at = stop
    return "".join([*parts, text[at:]])


def _quantities(
    text: str, names: Container[str], is_checked: bool
) -> Iterator[tuple[re.Match[str], str, int]]:
    """Each number in a text, with its unit and its end.

    "2 pi" is none, and is left to the parser of formulas.
    """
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
