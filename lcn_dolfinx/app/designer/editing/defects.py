"""A defect is a term of a director's formula. The page edits it as if it were a table."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lcn_dolfinx.app.designer.editing.changes import Change, action_of, value_at
from lcn_dolfinx.app.designer.editing.formula_edits import NUMBER, TURN, Point, around, centre, tidy
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.formula import FIELD_VARIABLES
from lcn_dolfinx.case.schema import ANGLE_KEYS
from lcn_dolfinx.case.scope import Scope

KEY = re.compile(r"(.*)\.defects(?:\.(\d+)(?:\.at\.([01]))?)?")
"""The key of the list, of one defect, or of one of its coordinates."""
_ANYWHERE = np.array([[0.371, 0.613], [1.93, 0.177]])


class Defect(NamedTuple):
    term: re.Match[str]
    at: Point
    charge: float


def defects_of(table: dict[str, Any], scope: Scope) -> list[Defect]:
    name, formula = _director(table)
    return list(_defects(formula, scope, np.pi / 180 if name == "angle_deg" else 1))


def as_formula(change: Change, tables: dict[str, Any], scope: Scope) -> Change:
    """A change to a defect, as one to the director. Any other stays as it is."""
    action, key = action_of(change)
    if not (found := KEY.fullmatch(key)):
        return change
    owner, number, axis = found.groups()
    table = value_at(tables, owner) or {}
    if not table.keys() & ANGLE_KEYS:
        table = tables.get("material", {})
    (name, formula), defects = _director(table), defects_of(table, scope)
    if action == "add":
        name, formula = _with(name, formula, defects, **change["value"])
    elif action == "remove":
        formula = _without(formula, defects[int(number)].term)
    else:
        term, at, _ = defects[int(number)]
        moved, value = [*at], scope.parse(change["value"]).value()
        moved[int(axis)] = round(value + at[int(axis)] * (action == "shift"), 12)
        formula = formula[: term.start()] + around((moved[0], moved[1])) + formula[term.end() :]
    # Only the first defect replaces a pattern.
    return {"set": f"{owner}.{name}", "value": formula, "is_meant": bool(defects)}


def _director(table: dict[str, Any]) -> tuple[str, str]:
    names = (name for name in ("angle_rad", "angle_deg") if isinstance(table.get(name), str))
    name = next(names, "")
    return name, table.get(name, "")


def _defects(formula: str, scope: Scope, radians: float) -> Iterator[Defect]:
    """The terms of which the angle has a fixed multiple."""
    for term in TURN.finditer(formula):
        texts = (f"{formula[: term.start()]}{k}{formula[term.end() :]}" for k in range(3))
        try:
            values = [scope.parse(text, FIELD_VARIABLES)(_ANYWHERE) for text in texts]
        except InputError:
            continue
        charges = radians * np.diff(values, axis=0)
        if np.ptp(charges) < 1e-9 and (charge := round(float(charges[0, 0]), 6)):
            yield Defect(term, centre(term), tidy(charge))


def _with(
    name: str, formula: str, defects: list[Defect], at: Point, charge: float
) -> tuple[str, str]:
    """The formula with one more defect.

    The first makes circles for a charge of 1, and one in the same place gives way.
    """
    if not defects:
        name, formula = "angle_rad", "pi/2"
    for twin in [defect for defect in defects if around(defect.at) == around(at)][::-1]:
        formula = _without(formula, twin.term)
    term = f"{tidy(float(charge))}*" * (charge != 1) + around(at)
    return name, f"{term}{'*180/pi' * (name == 'angle_deg')} + {formula}".replace("+ -", "- ")


def _without(formula: str, term: re.Match[str]) -> str:
    before, after = formula[: term.start()], formula[term.end() :]
    lead = re.search(rf"(?:^\s*-?|(?<=[\w)])(?<!\de)\s*[-+])\s*(?:{NUMBER}\*)?$", before)
    tail = re.match(rf"(?:[*/](?:{NUMBER}|pi))*(?=\s*(?:[-+]|$))", after)
    if not (lead and tail):
        return f"{before}0{after}"
    return (before[: lead.start()] + after[tail.end() :]).lstrip(" +") or "0"
