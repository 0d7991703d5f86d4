"""The tables of a case file. Their docstrings are the manual's reference of keys."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, get_args

from pydantic import Field, PrivateAttr

from lcn_dolfinx.case.schema.fabrication_table import Fabrication
from lcn_dolfinx.case.schema.file_tables import Map as Map, Paths as Paths
from lcn_dolfinx.case.schema.inverse_tables import Data as Data, Fit, Inverse, Target
from lcn_dolfinx.case.schema.material_tables import (
    ACROSS_KEYS as ACROSS_KEYS,
    ACTUATION_KEYS as ACTUATION_KEYS,
    ANGLE_KEYS as ANGLE_KEYS,
    RIVALS as RIVALS,
    TWIST_KEYS as TWIST_KEYS,
    Face as Face,
    Lift,
    Material,
    Region,
    Regularization,
    Sheet,
)
from lcn_dolfinx.case.schema.rig_tables import (
    Attachment as Attachment,
    Contact,
    Initial,
    Loads,
    Obstacle as Obstacle,
    Position as Position,
    Probe,
    Support,
)
from lcn_dolfinx.case.schema.run_tables import Output, Solver, Units as Units
from lcn_dolfinx.case.schema.shape_tables import (
    Crease,
    Drawing,
    Fold as Fold,
    Hole,
    Line,
    Mesh,
    Repeat as Repeat,
)
from lcn_dolfinx.case.schema.stimulus_tables import Function, Heat, Light, Time
from lcn_dolfinx.case.scope import Scope
from lcn_dolfinx.case.values import Converter, Table


def _defaults() -> Any:
    """A table that is left out is checked as an empty one, which saves building its own checks."""
    return Field(default_factory=dict, validate_default=True)


class Tables(Table):
    """A whole case, with its formulas parsed and its numbers worked out."""

    at_most_one = (("sheet", "regularization"),)
    title: str | None = None
    """The heading of pictures and reports."""
    parameters: dict[str, Any] = Field(default_factory=dict)
    """Names for numbers, which [formulas](../inputs.md#formulas) can use. Each may use the earlier
    ones."""
    curves: dict[str, Function] = Field(default_factory=dict)
    material: Material = _defaults()
    regions: tuple[Region, ...] = ()
    lifts: tuple[Lift, ...] = ()
    holes: tuple[Hole, ...] = ()
    creases: tuple[Crease, ...] = ()
    cuts: tuple[Line, ...] = ()
    drawing: Drawing | None = None
    mesh: Mesh = _defaults()
    regularization: Regularization = _defaults()
    sheet: Sheet | None = None
    loads: Loads = _defaults()
    supports: tuple[Support, ...] = ()
    contact: Contact = _defaults()
    lights: tuple[Light, ...] = ()
    heat: Heat | None = None
    time: Time | None = None
    probes: tuple[Probe, ...] = ()
    units: Units = _defaults()
    target: Target | None = None
    inverse: Inverse = _defaults()
    fit: Fit | None = None
    initial: Initial | None = None
    solver: Solver = _defaults()
    output: Output = _defaults()
    fabrication: Fabrication = _defaults()
    _scope: Scope = PrivateAttr(default_factory=Scope)

    @property
    def scope(self) -> Scope:
        return self._scope

    @property
    def conducts_heat(self) -> bool:
        """Whether the sheet has a temperature of its own, and not just the ambient one."""
        return self.heat is not None and self.heat.convection is not None

    @property
    def has_stimulus(self) -> bool:
        """Whether light or heat have to be worked out."""
        return bool(self.lights) or self.conducts_heat

    def named(self, path: str) -> list[tuple[str, str, Any]]:
        """The key, the name and the table of each of the supports, springs, obstacles or probes."""
        kind = path.rpartition(".")[2].removesuffix("s")
        tables = enumerate(attrgetter(path)(self))
        return [(f"{path}.{k}", table.name or f"{kind}-{k}", table) for k, table in tables]


def _keys(table: type[Table]) -> set[str]:
    return set(table.model_fields).union(*map(_keys, table.__subclasses__()))


KEYS = _keys(Table)
"""Every key of any table."""


def quantity_at(path: Sequence[str], table: type[Table] = Tables) -> str:
    """The kind of unit that the key at this path may carry, or "" if any or none."""
    name, *rest = [part for part in path if not part.isdecimal()] or [""]
    if (field := table.model_fields.get(name)) is None:
        return ""
    parts = [*field.metadata, field.annotation]
    for part in parts:
        if isinstance(converter := getattr(part, "func", None), Converter):
            return converter.quantity
        if rest and isinstance(part, type) and issubclass(part, Table):
            return quantity_at(rest, part)
        parts += get_args(part)
    return ""
