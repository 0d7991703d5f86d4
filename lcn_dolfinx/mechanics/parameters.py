"""The numbers of a case that can change while its mesh and its compiled forms stay."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.mechanics.term import Parameter, Role
from lcn_dolfinx.mechanics.terms import TERMS
from lcn_dolfinx.solvers.settings import Settings


def declared() -> dict[str, Parameter]:
    return {name: item for term in TERMS for name, item in term.parameters.items()}


def _named(*roles: Role) -> list[str]:
    return [name for name, item in declared().items() if item.role in roles]


@dataclass(frozen=True, eq=False, repr=False)
class Parameters:
    """A value for each parameter that a term declares. Each is an attribute too, such as `floor`.

    Attributes:
        meshed: The case that they come from, or that they are on the way to.
    """

    meshed: MeshedCase
    values: Mapping[str, Any]

    @classmethod
    def of(cls, meshed: MeshedCase) -> "Parameters":
        return cls(meshed, {name: item.read(meshed) for name, item in declared().items()})

    def __getattr__(self, name: str) -> Any:
        if name == "values" or name not in self.values:
            raise AttributeError(name)
        return self.values[name]

    def __repr__(self) -> str:
        return f"<Parameters of {self.case.title!r}>"

    def changed(self, **values: Any) -> "Parameters":
        return Parameters(self.meshed, {**self.values, **values})

    @property
    def case(self) -> Case:
        return self.meshed.case

    @cached_property
    def settings(self) -> Settings:
        return solver_settings(self.case, from_flat=self.case.spec.initial is None)

    @property
    def is_loaded(self) -> bool:
        return any(np.any(self.values[name]) for name in _named("load", "gravity"))

    @property
    def has_walls(self) -> bool:
        return bool(self.weight or np.isfinite([self.floor, self.ceiling]).any())

    @property
    def flat_height(self) -> float:
        """The height where the sheet lies before anything acts on it."""
        if self.meshed.rig.anchored[2] or self.floor == -np.inf:
            return min(max(0, self.floor), self.ceiling)
        return self.floor if self.ceiling == np.inf else (self.floor + self.ceiling) / 2

    @property
    def flat(self) -> Floats:
        """The vertices there."""
        return self.meshed.mesh.flat + np.array([0, 0, self.flat_height])

    def taking(self, other: "Parameters", *roles: Role) -> "Parameters":
        """These parameters, with the other's values for the parameters of these roles."""
        return self.changed(**{name: other.values[name] for name in _named(*roles)})

    def at_rest(self, points: Floats) -> "Parameters":
        """The parameters with nothing acting on a sheet that lies at these points."""
        idle = {
            **self.values,
            **{name: 0 * self.values[name] for name in _named("load", "gravity")},
        }
        return self.changed(
            **{
                name: item.at_rest(idle[name], points, self.meshed)
                for name, item in declared().items()
            }
        )

    def toward(self, end: "Parameters", share: float) -> "Parameters":
        """Part of the way to others, which this one `leads_to` on the same mesh."""
        if share == 1:
            return end
        return end.changed(
            **{
                name: item.between(self.values[name], end.values[name], share, end.meshed)
                for name, item in declared().items()
                if not item.in_matrices
            }
        )

    def strain_to(self, end: "Parameters") -> float:
        """About the strain that the change would cause in a flat sheet."""
        pairs = declared().items()
        return float(max(p.strain(self.values[k], end.values[k], end.meshed) for k, p in pairs))

    def zero_toward(self, end: "Parameters") -> float:
        """The share of the way at which the number that changes most would be zero."""
        strains = {
            k: p.strain(self.values[k], end.values[k], end.meshed) for k, p in declared().items()
        }
        name = max(strains, key=lambda name: strains[name])
        a, b = (np.ravel(declared()[name].numbers(own.values[name])) for own in (self, end))
        with np.errstate(invalid="ignore"):
            changes = np.nan_to_num(b - a, posinf=0, neginf=0)
        k = np.abs(changes).argmax()
        return float(-a[k] / changes[k]) if changes[k] else 0.0

    def leads_to(self, end: "Parameters") -> bool:
        """Whether they are of one sheet with the same supports, as far as two meshes can tell."""
        a, b = self.meshed, end.meshed
        if a.outline != b.outline or len(self.obstacles) != len(end.obstacles):
            return False
        if (a.spec.sheet is None) != (b.spec.sheet is None):
            return False
        return not a.has_mesh_of(b) or np.array_equal(a.rig.holder, b.rig.holder)


def solver_settings(case: Case, from_flat: bool = False) -> Settings:
    # The flow never leaves the plane by itself.
    given = case.spec.solver.model_dump(exclude_none=True)
    return Settings(**({"escape": True} if from_flat else {}) | given)
