"""The names that a case's formulas may use."""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_FORMULA_LENGTH
from lcn_dolfinx.base.units import UnitSystem
from lcn_dolfinx.case.curves import Curve
from lcn_dolfinx.case.formula import FIELD_VARIABLES, Formula
from lcn_dolfinx.case.quantities import QUANTITY, without_units

NEEDS = {
    "temperature": "[heat] with an ambient temperature, or a parameter of that name",
    "light": "a lamp in [[lights]], or a parameter of that name",
}
POWERS = ("power_per_area", "heat_transfer", "conductivity", "heat_capacity_per_volume")
CARRIED = {
    "time": "time",
    "temperature": "temperature",
    "x": "length",
    "y": "length",
    "r": "length",
}
"""What the variables are, for the unit of a curve that takes one."""


@dataclass(eq=False)
class Scope:
    """What the tables of one case share while they are checked.

    Attributes:
        sources: The parameters as they were given.
        stimuli: Those that the case has, at time 0, in the dark and at the ambient temperature.
        timed: The formulas so far that use the time.
        used: The stimuli that any formula uses.
        quantities: What each parameter is, if it stands for a key or is added to one.
        powers: The quantities of heat and light so far, each with whether it had a unit.
    """

    folder: Path = Path()
    units: UnitSystem = field(default_factory=UnitSystem)
    parameters: dict[str, float] = field(default_factory=dict)
    sources: dict[str, Any] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    stimuli: dict[str, float] = field(default_factory=dict)
    timed: list[Formula] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    quantities: dict[str, str] = field(default_factory=dict)
    powers: set[tuple[str, bool]] = field(default_factory=set)

    def parse(
        self, value: Any, variables: tuple[str, ...] = (), stimuli: tuple[str, ...] = ()
    ) -> Formula:
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise InputError("must be a number or a formula")
        if not isinstance(value, str) and not abs(value) < math.inf:
            raise InputError(f"must be finite, not {value}")
        values = {name: self.stimuli.get(name, math.nan) for name in stimuli}
        formula = Formula(self.plain(value), self.parameters, variables, values, self.curves)
        for step, later in pairwise(formula.steps):
            if isinstance(later, Curve) and step in CARRIED:
                later.check(0, CARRIED[step], self.units)  # type: ignore[index]
        for name in sorted(formula.stimuli.keys() - self.stimuli.keys()):
            raise InputError(f"uses '{name}', which needs {NEEDS[name]}")
        self.timed += [formula] * ("time" in formula.stimuli)
        self.used |= formula.stimuli.keys()
        return formula

    def plain(self, value: Any, quantity: str = "") -> Any:
        """A value with its numbers in the case's units.

        One that has a unit must be such a `quantity`.
        """
        if isinstance(value, list):
            return [self.plain(item, quantity) for item in value]
        if quantity in POWERS and value:
            self.powers.add((quantity, self._has_unit(str(value)[:MAX_FORMULA_LENGTH])))
        if not isinstance(value, str) or len(value) > MAX_FORMULA_LENGTH:
            return value
        for term in re.split(r"[-+]", re.sub(r"\(.*\)", "()", value)) if quantity else ():
            if term.strip() in self.parameters:
                self.quantities.setdefault(term.strip(), quantity)
        if QUANTITY.fullmatch(source := str(self.sources.get(value.strip(), ""))) and quantity:
            value = source
        if (call := re.fullmatch(r"\s*(\w+)\([^()]*\)\s*", value)) and call[1] in self.curves:
            self.curves[call[1]].check(1, quantity, self.units)
        if not QUANTITY.search(value):
            return value
        return without_units(value, quantity, self.units, self.parameters)

    def _has_unit(self, text: str) -> bool:
        """Whether a unit stands in it, or in a parameter or a curve that it uses."""
        names = set(re.findall(r"\w+", text))
        for name in reversed(self.parameters):
            if name in names:
                text += f"; {self.sources[name]}"
                names.update(re.findall(r"\w+", str(self.sources[name])))
        is_measured = any(self.curves[name].units[1] for name in names & self.curves.keys())
        return bool(QUANTITY.search(text)) or (is_measured and self.units.converts_files)

    def unit_notes(self) -> list[str]:
        """Plain numbers of heat and light may be in watts, but not beside those with a unit."""
        bare = sorted({name.replace("_", " ") for name, has_unit in self.powers if not has_unit})
        if not bare or not any(has_unit for _, has_unit in self.powers):
            return []
        power = f"{self.units.force}·{self.units.length}/{self.units.time or 's'}"
        return [
            f"some numbers of heat and light have a unit, but a {' and a '.join(bare)} has none, "
            f"so it counts power in {power}; give it a unit too"
        ]

    def spelled_out(self, formula: Formula) -> Formula:
        """The formula, with each parameter written out that takes a sine or a cosine."""
        text = str(formula.source)
        for name, source in reversed(self.sources.items()):
            if re.search(r"\b(sin|cos)\b", str(source)):
                text = re.sub(rf"\b{name}\b", lambda _, own=source: f"({self.plain(own)})", text)  # type: ignore[misc]
        if text == str(formula.source):
            return formula
        return Formula(text, self.parameters, FIELD_VARIABLES, formula.stimuli, self.curves)

    def warnings(self) -> list[str]:
        """The warnings about curves that have been needed beyond their ends."""
        return [note for curve in self.curves.values() for note in curve.warnings()]
