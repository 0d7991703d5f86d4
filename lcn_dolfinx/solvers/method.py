"""What the methods share: a SNES over the objective's unknowns."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Mapping
from enum import Enum, auto
from typing import Any

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import PETSc
from lcn_dolfinx.base.history import Step
from lcn_dolfinx.solvers.linear_algebra import Shell
from lcn_dolfinx.solvers.problem import Problem
from lcn_dolfinx.solvers.recorder import Recorder
from lcn_dolfinx.solvers.settings import Settings

Reason = PETSc.SNES.ConvergedReason


class Progress(Enum):
    MOVING = auto()
    CONVERGED = auto()
    CREEPING = auto()
    STUCK = auto()


class Method(ABC):
    """A method, for which one step of the gradient-flow loop is one SNES solve."""

    snes: PETSc.SNES

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        self.problem, self.objective = problem, problem.objective
        self._options, self.snes = {"snes_stol": 0, "snes_max_funcs": 2**30, **options}, None
        # The linear solves are ours, so the matrix only tells PETSc the sizes.
        self._matrix = problem.shell(self.objective.size, lambda v: v)
        self._x, self._f = (problem.keep(vector) for vector in self._matrix.createVecs())
        self.forget()

    def forget(self) -> None:
        """Take a new SNES: PETSc's L-BFGS keeps its pairs from one solve to the next."""
        if self.snes:
            self.problem.drop(self.snes)
        self.snes = snes = PETSc.SNES().create(self.problem.comm)
        snes.setFunction(self._residual, self._f)
        snes.setJacobian(lambda _, x, *matrices: self.linearize(x.array_r), self._matrix)
        snes.ksp.setType("preonly")
        snes.ksp.pc.setType("python")
        snes.ksp.pc.setPythonContext(Shell(self.solve_linear))
        self.problem.configure(snes, "", self._options)
        snes.setLineSearchPreCheck(self.inspect)
        snes.setConvergenceTest(lambda _, iteration, norms: self.judge(iteration))

    @property
    def settings(self) -> Settings:
        return self.problem.settings

    @property
    def recorder(self) -> Recorder:
        return self.problem.recorder

    def run_snes(self, goes_on: bool = False) -> Floats:
        """Solve from the accepted state, or go on from the last solve. Returns where it ended."""
        if not goes_on:
            self._x.array_w[:] = self.objective.state.x
        self.snes.solve(None, self._x)
        return self._x.array_r.copy()

    def _residual(self, _: PETSc.SNES, x: PETSc.Vec, out: PETSc.Vec) -> None:
        out.array_w[:] = self.residual(x.array_r)

    @abstractmethod
    def advance(self) -> Generator[Step, None, Progress]:
        """Lower the energy from the accepted state, for as long as one linearization serves."""

    @abstractmethod
    def residual(self, x: Floats) -> Floats:
        """The function whose zero the SNES seeks."""

    @abstractmethod
    def linearize(self, x: Floats) -> None:
        """Called by the SNES to prepare `solve_linear` at x."""

    @abstractmethod
    def solve_linear(self, load: Floats) -> Floats: ...

    @abstractmethod
    def inspect(self, x: PETSc.Vec, direction: PETSc.Vec) -> bool:
        """See the step before it is subtracted from x. Returns whether it was changed."""

    @abstractmethod
    def judge(self, iteration: int) -> int:
        """The SNES's convergence test."""
