"""The unit of each quantity, and conversions. Pint is loaded only where two units differ."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

from lcn_dolfinx.base.errors import InputError

DIMENSIONS = {
    "{length}": (
        "length height gap position displacement distance stroke free_height height_at_peak"
        " pitch diameter radius"
    ),
    "{length}²": "area",
    "1/{length}": "curvature curvatures mean_curvature",
    "{force}": "force peak_force grip friction moment_per_length",
    "{force}·{length}": (
        "energy moment work stored_energy dissipated kinetic_energy work_done energy_balance"
    ),
    "{force}/{length}": "stiffness",
    "{force}/{length}²": "stress",
    "{mass}": "mass",
    "{mass}/{length}³": "density",
    "{force}/{mass}": "gravity",
    "{force}·{length}/{mass}": "work_per_mass",
    "{temperature}": "temperature temperature_difference",
    "{time}": "time",
    "{force}/({length}·{time})": "power_per_area",
    "{force}/({length}·{time}·{temperature})": "heat_transfer",
    "{force}/({time}·{temperature})": "conductivity",
    "{force}/({length}²·{temperature})": "heat_capacity_per_volume",
    "{force}·{time}/{length}³": "drag",
}
FIXED = {
    "ratio": "",
    "angle_deg": "deg",
    "angle_rad": "rad",
    "length_mm": "mm",
    "speed_mm": "mm/s",
    "temperature_celsius": "°C",
}
"""The quantities whose unit is the same in all cases."""
_SI = {"length": "m", "force": "N", "mass": "kg", "time": "s", "temperature": "K"}
USUAL = {"time": "s", "temperature": "°C"}
_NAMES = """meter micron angstrom inch foot thou point pica css_pixel newton dyne force_gram
force_kilogram force_pound force_ounce pascal bar standard_atmosphere torr
pound_force_per_square_inch kip_per_square_inch gram metric_ton pound second minute hour kelvin
degree_Celsius degree_Fahrenheit delta_degree_Celsius delta_degree_Fahrenheit joule watt hertz
liter degree radian percent""".split()  # noqa: SIM905
_PREFIXES = ("", "nano", "micro", "milli", "centi", "deci", "kilo", "mega", "giga")
"""Pint takes nearly any letters for a unit: in "Length (a)" it would find years."""
_PLAIN = re.compile(
    r"(?i)\W*|a\.? ?u\.?|arb.*|\w+/\w_?[0o]|\w_?[0o]|none|unitless|dimensionless|ratio"
)
"""What stands in place of a unit where there is none."""
_SPELLINGS = {
    r"^(?i:deg(?:rees?)?\.? ?|[°o] ?)?C$": "degC",
    r"^(?i:deg(?:rees?)?\.? ?|[°o] ?)?F$": "degF",
    r"^°?K$": "K",
    r"^L$": "?",
    r"\b([mkc]?N)([mc]?m)\b": r"\1*\2",
    r"\b([kMG])pa\b": r"\1Pa",
    r"\bK(Pa|N)\b": r"k\1",
    r"\b[Ll][Bb][Ff]\b": "lbf",
    r"W/(m\^?2?)K$": r"W/(\1*K)",
    r"\bmils?\b": "thou",
    r"\bpt\b": "point",
    r"\bpc\b": "pica",
    r"(?<=[a-zA-Z])([-−]?\d)\b": r"^\1",
    "−": "-",
}


def pattern_of(quantity: str) -> str | None:
    own = (text for text, names in DIMENSIONS.items() if quantity in names.split())
    return next(own, FIXED.get(quantity))


def quantity_of(column: str) -> str:
    """The quantity of a reading's column, such as ``grip_force_x``, or "" if it is not known."""
    if column.endswith("_deg"):
        return "angle_deg"
    words = re.sub(r"_[xyz12]$|(?<=^force)_(floor|ceiling|weight)$", "", column).split("_")
    endings = ("_".join(words[k:]) for k in range(len(words)))
    return next((name for name in endings if pattern_of(name)), "")


def unit(quantity: str, units: Mapping[str, str]) -> str:
    """The label of a quantity's unit, if `units` has all that it takes."""
    try:
        return "" if quantity in FIXED else (pattern_of(quantity) or "").format_map(units)
    except KeyError:
        return ""


def titled(title: str, quantity: str, units: Mapping[str, str]) -> str:
    return f"{title} ({label})" if (label := unit(quantity, units)) else title


class Conversion(NamedTuple):
    """A value v becomes ``scale * v + offset``. `note` tells the user, if there is need."""

    scale: float = 1.0
    offset: float = 0.0
    note: str = ""

    def __call__(self, values: Any) -> Any:
        return values if self[:2] == (1, 0) else self.scale * values + self.offset

    @property
    def notes(self) -> list[str]:
        return [self.note] if self.note else []


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def parsed(text: str) -> Any:
    """The unit, if it is one that a laboratory uses. Otherwise None."""
    text = unicodedata.normalize("NFKC", text).strip()
    text = text.lower() if text.isalpha() and len(text) > 4 else text
    for spelling, own in _SPELLINGS.items():
        text = re.sub(spelling, own, text)
    if len(text) > 40 or re.search(r"\d\d|\d\W*(\^|\*\*)|[^\w\s°%·*/^()-]", text):
        return None
    try:
        names = _registry().parse_units_as_container(text)
    except Exception:  # its parser has errors of many kinds
        return None
    known = {prefix + name for prefix in _PREFIXES for name in _NAMES}
    return _registry().Unit(names) if set(names) <= known else None


def kind_of(unit: Any) -> tuple[Any, bool]:
    """Pint does not tell an angle from a plain number."""
    is_angle = unit.dimensionless and "radian" in str(_registry().get_root_units(unit)[1])
    return unit.dimensionality, is_angle


def check_kind(unit: str, quantity: str) -> None:
    pattern = pattern_of(quantity)
    if pattern is not None and kind_of(parsed(unit)) != kind_of(parsed(pattern.format_map(_SI))):
        name = re.sub(r"_(deg|rad|mm|celsius)$", "", quantity).replace("_", " ")
        name = pattern[1:-1] if pattern[1:-1] in _SI else name
        wanted = f"a unit of {name}" if pattern else "right for a plain number"
        raise InputError(f"{unit} is not {wanted}")


@dataclass(frozen=True)
class UnitSystem:
    """The labels of ``[units]``. With `convert` off, they do not apply to files and to inertia."""

    length: str | None = None
    force: str | None = None
    mass: str | None = None
    temperature: str | None = None
    time: str | None = None
    convert: bool = True

    @property
    def converts_files(self) -> bool:
        return self.convert and any(getattr(self, base) for base in _SI)

    @property
    def inertia(self) -> float:
        """The force that gives a unit of mass a unit of acceleration: 1e-6 with mm, N, g and s."""
        labels = self.mass, self.length, self.time, self.force
        if not (self.convert and all(labels)) or labels == ("t", "mm", "s", "N"):
            return 1.0
        try:
            mass, length, time, force = map(self._base, ("mass", "length", "time", "force"))
        except InputError:
            return 1.0
        return _rounded((1 * mass * length / time**2).m_as(force))

    def number(self, value: float, unit: str, quantity: str = "") -> float:
        """Convert a number that the case gives in this unit.

        Without a `quantity`, it may be of any kind.
        """
        if parsed(unit) is None:
            raise InputError(f"'{unit}' is not a unit that is known")
        check_kind(unit, quantity)
        usual = {base: getattr(self, base) or label for base, label in USUAL.items()}
        return _rounded(_between(replace(self, **usual), unit, quantity)(value))  # type: ignore[arg-type]

    def of_file(self, what: str, unit: str, quantity: str = "") -> Conversion:
        """The conversion for `what` a file gives in this unit.

        A `quantity` makes one of another kind an error.
        """
        own = (pattern_of(quantity) or "").format_map(vars(self))
        if not self.converts_files or unit in ("", "-", "1", own):
            return Conversion()
        usual = {base: getattr(self, base) or label for base, label in USUAL.items()}
        if unit == usual.get(quantity) or (
            not quantity and unit in ("%", self.length, self.force, *usual.values())
        ):
            return Conversion()
        if (found := parsed(unit)) is None:
            note = f"{what} is in '{unit}', which is no known unit, so it is not converted"
            return Conversion(note=note * (not _PLAIN.fullmatch(unit)))
        if not quantity and found.dimensionless:
            return Conversion()
        try:
            check_kind(unit, quantity)
        except InputError as error:
            raise InputError(f"{what}: {error.cause}") from None
        try:
            scale, offset, target = _between(self, unit, quantity)
            scale, offset = _rounded(scale), _rounded(offset)
        except InputError as error:
            is_usual = found in map(parsed, USUAL.values())
            return Conversion(note="" if is_usual else f"{what} stays in {unit}: {error.cause}")
        note = f"{what} is converted from {unit} to {target or 'a ratio'}"
        return Conversion(scale, offset, note) if (scale, offset) != (1, 0) else Conversion()

    def _base(self, base: str) -> Any:
        if (label := getattr(self, base)) is None:
            raise InputError(f"converting needs units.{base}")
        unit = parsed(label)
        if unit is None or kind_of(unit) != kind_of(parsed(_SI[base])):
            raise InputError(f"converting needs a known unit in units.{base}, not '{label}'")
        return unit

    def target(self, unit: Any, quantity: str) -> Any:
        """The case's own unit of this kind."""
        powers = {base: unit.dimensionality[f"[{base}]"] for base in _SI}
        mass, length, time = powers["mass"], powers["length"], powers["time"]
        if unit.dimensionality == parsed("K").dimensionality and "delta" not in str(unit):
            return self._base("temperature")
        # Masses need not fit the forces. Gravity is then a force per mass, and so are its like.
        if (mass and (time or not self.mass)) and (self.force or not self.mass):
            force = mass
        else:
            force = int(bool(self.mass and self.force) and not mass and time == -2 and length > 0)
            if force and quantity not in ("gravity", "work_per_mass") and self.inertia != 1:
                raise InputError(f"with masses in {self.mass}, it may stand only in loads.gravity")
        powers |= {"force": force, "mass": mass - force}
        powers |= {"length": length - force, "time": time + 2 * force}
        target = _registry().dimensionless
        for base in ("force", "mass", "length", "time", "temperature"):
            if power := powers[base]:
                target = target * _degree(self._base(base)).units ** power
        return target


@cache
def _between(system: UnitSystem, unit: str, quantity: str) -> Conversion:
    """The conversion from a unit into a system. Its note is the name of the target."""
    source, quantities = parsed(unit), _registry().Quantity
    target = parsed(FIXED[quantity]) if quantity in FIXED else system.target(source, quantity)
    try:
        offset = quantities(0.0, source).m_as(target)
    except TypeError:
        raise InputError(f"{unit} is a difference, and not a temperature") from None
    return Conversion(_degree(source).m_as(_degree(target).units), offset, f"{target:~P}")


def _degree(unit: Any) -> Any:
    """One step of a unit, which for °C is not a temperature."""
    return _registry().Quantity(1.0, unit) - _registry().Quantity(0.0, unit)


def _rounded(value: float) -> float:
    """The value without its last digits, so that "50 um" is the very number 0.05."""
    return float(f"{value:.14g}")
