"""The kinds of value that a case file holds, and the base of its tables."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from lcn_dolfinx.base.errors import InputError, suggestion
from lcn_dolfinx.base.units import UnitSystem
from lcn_dolfinx.case.formula import FIELD_VARIABLES, STIMULI, Formula
from lcn_dolfinx.case.quantities import QUANTITY
from lcn_dolfinx.case.scope import Scope

TIME = ("time",)


def _number(value: Any, info: ValidationInfo, stimuli: tuple[str, ...] = ()) -> float:
    if type(value) is int and abs(value) < 2**53:
        return float(value)
    if type(value) is not float or not math.isfinite(value):
        value = _formula(value, info, (), stimuli).value()
    if abs(value) > 1e100:
        raise InputError(f"{value:g} is too large")
    return value


def _formula_of(*variables: str, stimuli: tuple[str, ...] = ()) -> PlainValidator:
    return PlainValidator(lambda value, info: _formula(value, info, variables, stimuli))


def _formula(
    value: Any, info: ValidationInfo, variables: tuple[str, ...], stimuli: tuple[str, ...]
) -> Formula:
    """A key that may carry a unit says so with `unit_of`, which has taken it away by now."""
    if isinstance(value, str) and QUANTITY.search(value):
        value = _scope(info).plain(value, "ratio")
    return _scope(info).parse(value, variables, stimuli)


@dataclass(frozen=True)
class Converter:
    quantity: str

    def __call__(self, value: Any, info: ValidationInfo) -> Any:
        return _scope(info).plain(value, self.quantity)


def unit_of(quantity: str) -> BeforeValidator:
    """Marks a key whose numbers may carry a unit of this kind, or with "", of any."""
    return BeforeValidator(Converter(quantity))


def _column(value: Any) -> str | int:
    if (type(value) is int and value > 0) or (isinstance(value, str) and value.strip()):
        return value
    raise InputError("must be a column's name in quotes, or its number counted from 1")


def _file(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str) or not value or "\0" in value:
        raise InputError("must be the name of a file, in quotes")
    return _scope(info).folder / Path(value).expanduser()


def _name(value: Any) -> str:
    if not (isinstance(value, str) and value.isprintable() and 0 < len(value.strip()) <= 60):
        raise InputError("must be one short line of text, in quotes")
    return value.strip()


def _direction(vector: tuple[float, ...]) -> tuple[float, ...]:
    if not (length := math.hypot(*vector)):
        raise InputError("must not be zero")
    return tuple(part / length for part in vector)


def dotted(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        is_nested = isinstance(value, dict) and value and "column" not in value
        flat |= {f"{key}.{k}": v for k, v in dotted(value).items()} if is_nested else {key: value}
    return flat


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) and value and isinstance(value[0], list) else [value]


def _scope(info: ValidationInfo) -> Scope:
    return info.context or Scope()


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, BeforeValidator(_number), Field(gt=0)]
Spatial = Annotated[Formula, _formula_of(*FIELD_VARIABLES)]
Timed = Annotated[float, BeforeValidator(lambda value, info: _number(value, info, TIME))]
"""A number whose formula may use the time."""
TimedPositive = Annotated[Timed, Field(gt=0)]
TimedNonNegative = Annotated[Timed, Field(ge=0)]
TimedVector = tuple[Timed, Timed, Timed]
TimedSpatial = Annotated[Formula, _formula_of(*FIELD_VARIABLES, stimuli=TIME)]
InSpace = Annotated[Formula, _formula_of(*FIELD_VARIABLES, "z", stimuli=TIME)]
Responsive = Annotated[Formula, _formula_of(*FIELD_VARIABLES, stimuli=STIMULI)]
Dotted = BeforeValidator(dotted)
"""TOML takes the dots of a key without quotes for tables within tables."""
Column = Annotated[str | int, PlainValidator(_column)]
Parametric = Annotated[Formula, _formula_of("t")]
File = Annotated[Path, PlainValidator(_file)]
Group = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
LENGTH, DEGREES, STRESS, RATIO, ANY = map(unit_of, ("length", "angle_deg", "stress", "ratio", ""))
Length = Annotated[Positive, LENGTH]
Point = Annotated[tuple[Number, Number], LENGTH]
Extent = Annotated[tuple[Number, Number, Number, Number], LENGTH]
Points = Annotated[list[Point], BeforeValidator(_listed)]
"""One point, or a list of them."""
Name = Annotated[str, BeforeValidator(_name)]
Direction = Annotated[TimedVector, AfterValidator(_direction)]
Polyline = Annotated[list[Point], Field(min_length=2)]
Polygon = Annotated[list[Point], Field(min_length=3)]


class Table(BaseModel):
    """Refuses unknown keys.

    Attributes:
        at_most_one: Sets of keys that exclude each other.
        exactly_one: Keys of which one must be given.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)
    at_most_one: ClassVar[tuple[tuple[str, ...], ...]] = ()
    exactly_one: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            raise InputError("must be a table")
        known = cls.model_fields
        for key in data:
            if key not in known:
                raise InputError(f"unknown key; {suggestion(key, known)}", key=key)
        for keys in (*cls.at_most_one, cls.exactly_one):
            if len(given := [key for key in keys if key in data]) > 1:
                raise InputError(f"give only one of {' and '.join(given)}")
        if cls.exactly_one and not data.keys() & set(cls.exactly_one):
            raise InputError(f"needs one of: {', '.join(cls.exactly_one)}")
        return data


class FileTable(Table):
    """A table that names a file, whose own units are converted to `units`."""

    _units: UnitSystem = PrivateAttr(default_factory=UnitSystem)

    def model_post_init(self, context: Scope | None) -> None:
        self._units = context.units if context else self._units

    @property
    def units(self) -> UnitSystem:
        return self._units
