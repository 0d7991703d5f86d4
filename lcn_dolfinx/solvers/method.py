"""What the two methods share: a SNES over the objective's unknowns."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import Enum, auto
from functools import cached_property
from typing import Any

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.runtime.fenicsx import PETSc
from lcn_dolfinx.solvers.hessian import Hessian
from lcn_dolfinx.solvers.journal import Journal
from lcn_dolfinx.solvers.linear import Shell
from lcn_dolfinx.solvers.objective import Objective
from lcn_dolfinx.solvers.settings import Settings
from lcn_dolfinx.solvers.sobolev import Sobolev

Reason = PETSc.SNES.ConvergedReason


class Progress(Enum):
    MOVING = auto()
    CONVERGED = auto()
    STUCK = auto()


class Problem:
    """An objective with its matrices, each built when it is first needed."""

    def __init__(self, objective: Objective, settings: Settings, journal: Journal) -> None:
        self.objective, self.settings, self.journal = objective, settings, journal
        self.can_factor = (
            settings.linear == "direct" and objective.global_size <= settings.hessian_limit
        )

    @cached_property
    def sobolev(self) -> Sobolev:
        return Sobolev(self.objective, self.settings.linear)

    @cached_property
    def hessian(self) -> Hessian:
        self.journal.untimed(lambda: self.objective.forms.hessian)
        return Hessian(self.objective, self.sobolev.matrix)

    def least_shift(self) -> float:
        """The eigenvalue of P⁻¹H below which a mode cannot be told from a rigid motion.

        At an exact equilibrium the rigid motions have the eigenvalue zero. Away from it the
        rotations move by about the residual.
        """
        objective = self.objective
        residual = (self.sobolev.residual() / objective.forms.area) ** 0.5
        return max(1e-6 * objective.energy.softness, residual)


class Method(ABC):
    """One step of the gradient-flow loop is one SNES solve."""

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        self.problem, self.objective = problem, problem.objective
        self.settings, self.journal = problem.settings, problem.journal
        space = self.objective.space
        # The linear solves are ours, so the matrix only tells PETSc the sizes.
        matrix = space.shell(self.objective.size, lambda v: v)
        self._x, residual = (space.keep(vector) for vector in matrix.createVecs())
        self.snes = snes = PETSc.SNES().create(space.comm)
        snes.setFunction(self._residual, residual)
        snes.setJacobian(lambda _, x, *matrices: self.linearize(x.array_r), matrix)
        snes.ksp.setType("preonly")
        snes.ksp.pc.setType("python")
        snes.ksp.pc.setPythonContext(Shell(self.solve_linear))
        space.configure(snes, "", {"snes_stol": 0, "snes_max_funcs": 2**30, **options})
        snes.setLineSearchPreCheck(self.inspect)
        snes.setConvergenceTest(lambda _, iteration, norms: self.judge(iteration))

    def run_snes(self) -> Floats:
        """Solve from the accepted state, and return where the SNES ended."""
        self._x.array_w[:] = self.objective.state.x
        self.snes.solve(None, self._x)
        return self._x.array_r.copy()

    def _residual(self, _: PETSc.SNES, x: PETSc.Vec, out: PETSc.Vec) -> None:
        out.array_w[:] = self.residual(x.array_r)

    @abstractmethod
    def advance(self) -> Progress:
        """Lower the energy from the accepted state."""

    @abstractmethod
    def residual(self, x: Floats) -> Floats:
        """The function whose zero the SNES seeks."""

    @abstractmethod
    def linearize(self, x: Floats) -> None:
        """Prepare `solve_linear` at x."""

    @abstractmethod
    def solve_linear(self, load: Floats) -> Floats: ...

    @abstractmethod
    def inspect(self, x: PETSc.Vec, direction: PETSc.Vec) -> bool:
        """See the step before it is subtracted from x. Returns whether it was changed."""

    @abstractmethod
    def judge(self, iteration: int) -> int:
        """The SNES's convergence test."""
