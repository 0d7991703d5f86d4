"""What the caller tells the solver, and what it tells back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from lcn_dolfinx.base.history import Step
from lcn_dolfinx.solvers import tuning


@dataclass(frozen=True)
class Settings:
    """The keys of a case's ``[solver]`` table, which the schema describes.

    Attributes:
        max_tilt: The most that an edge turns in one step of a stiff sheet.
    """

    method: Literal["fast", "flow"] = "fast"
    path: Literal["gradual", "direct"] | None = None
    tol: float = 1e-6
    tau: float = 0.1
    tol_flow: float = 1e-6
    tol_newton: float = 1e-10
    max_steps: int = 20_000
    max_move: float = 0.05
    linear: Literal["direct", "gamg", "schwarz"] = "direct"
    hessian_limit: int = 250_000
    stability: bool = True
    escape: bool | None = None
    max_tilt: float = tuning.ARC_TILT
    petsc: Mapping[str, str | float | bool] = field(default_factory=dict)

    def can_factor(self, unknowns: int) -> bool:
        """Whether the Hessian may be factored."""
        return self.linear == "direct" and unknowns <= self.hessian_limit


@dataclass
class Outcome:
    """How a minimization went.

    Attributes:
        stable: None when the check was not made.
        notes: What the user should know, such as a halved time step.
        ran_away: Whether the loads have no equilibrium.
    """

    converged: bool = False
    stable: bool | None = None
    interrupted: bool = False
    stalled: bool = False
    ran_away: bool = False
    history: list[Step] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    stability_seconds: float = 0.0
