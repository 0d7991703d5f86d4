"""L-BFGS, seeded with the constant Sobolev matrix and, when that is slow, with the Hessian."""

from abc import abstractmethod

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.runtime.fenicsx import PETSc
from lcn_dolfinx.solvers.line_search import line_search
from lcn_dolfinx.solvers.linear import Operator
from lcn_dolfinx.solvers.method import Method, Progress, Reason
from lcn_dolfinx.solvers.objective import State
from lcn_dolfinx.solvers.problem import Problem

OPTIONS = {
    "snes_type": "qn",
    "snes_qn_type": "lbfgs",
    "snes_qn_m": 20,
    "snes_qn_scale_type": "jacobian",
    "snes_qn_restart_type": "none",
    "snes_linesearch_type": "basic",
    "snes_max_it": 2**30,
}
SOBOLEV_STEPS = 50
"""Steps before the first Hessian: about what a few of its factorizations cost."""
HESSIAN_STEPS = 25
"""Steps for which one factored Hessian is kept."""


class QuasiNewton(Method):
    """One SNES solve is L-BFGS from one seed, for as long as that serves."""

    seed: Operator

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, OPTIONS)
        self.trial: State = self.objective.state
        self.kind, self.shift, self.steps, self.decrement = "sobolev", 0.0, 0, np.inf
        self._solves, self._converged = 0, False

    def descend(self) -> bool:
        """Returns whether it converged."""
        self._converged, self.trial = False, self.objective.state
        self.run_snes()
        return self._converged

    def residual(self, x: Floats) -> Floats:
        # `inspect` has been there, unless raw options chose a line search of PETSc's.
        rounding = 4 * np.finfo(float).eps * np.abs(x).max(initial=0)
        if self.objective.comm.allreduce(np.abs(x - self.trial.x).max(initial=0) > rounding):
            self.trial = self.objective.evaluate(x)
        return self.trial.gradient

    def solve_linear(self, load: Floats) -> Floats:
        self._solves += 1
        return self.seed(load)

    def judge(self, iteration: int) -> int:
        objective, journal = self.objective, self.journal
        if iteration == 0:
            if objective.largest(objective.state.gradient) > 0:
                return Reason.ITERATING
            self._converged = True
            return Reason.CONVERGED_FNORM_ABS
        if (state := self.trial) is objective.state or state.value > objective.state.value:
            return Reason.DIVERGED_LINE_SEARCH
        objective.accept(state)
        self.steps += 1
        residual = objective.relative(self.decrement)
        tau = 1 / self.shift if self.shift else np.inf
        journal.record(self.kind, state.value * objective.energy.unit, residual, tau, self._solves)
        self._solves = 0
        small = residual < self.settings.tol and self.residual_is_small()
        self._converged = small and self.is_balanced()
        if self._converged:
            return Reason.CONVERGED_FNORM_ABS
        reseed = self.needs_seed(iteration, residual)
        return Reason.CONVERGED_ITS if reseed or journal.stopped else Reason.ITERATING

    @abstractmethod
    def needs_seed(self, iteration: int, residual: float) -> bool:
        """Whether to end this SNES solve, after a step."""

    def is_balanced(self) -> bool:
        """Whether the forces are as precise as a gathered term needs them."""
        if (gathering := self.objective.gathering) is None:
            return True
        precision = gathering.term.precision(gathering.points(self.objective.state.x))
        return 4 * self.problem.sobolev.residual() <= precision**2

    def residual_is_small(self) -> bool:
        return self.objective.relative(self.problem.sobolev.residual()) < self.settings.tol


class Fast(QuasiNewton):
    """The first step is one of the flow, linearized. Later ones learn the curvature as they go."""

    def begin(self, limit: float) -> None:
        """After `limit` steps, another method takes over."""
        self.steps, self._limit = 0, limit
        if limit:
            self.forget()

    def advance(self) -> Progress:
        start = self.objective.state
        if self.descend():
            self.steps = 0
            return Progress.CONVERGED
        gain = self.objective.relative(start.value - self.objective.state.value) ** 2
        if self.kind == "hessian" and gain < self.settings.tol / 10:
            # Creeping along a neutral mode, such as a free hinge, keeps stirring the residual up.
            # The Sobolev seed leaves such a mode alone, and settles the rest.
            self.steps = 0
        if self.objective.state is not start or self.journal.stopped:
            return Progress.MOVING
        # Not one step lowered the energy: we are at its rounding level, or at a wall.
        return Progress.CONVERGED if self.residual_is_small() else Progress.STUCK

    def linearize(self, x: Floats) -> None:
        problem = self.problem
        if problem.can_factor and self.steps >= SOBOLEV_STEPS:
            problem.hessian.assemble(x)
            self.shift = problem.hessian.make_definite(max(problem.least_shift(), self.shift / 8))
            self.kind, self.seed = "hessian", problem.hessian.solve
        else:
            self.kind, self.seed, self.shift = "sobolev", problem.sobolev.solve, 0.0

    def inspect(self, x: PETSc.Vec, direction: PETSc.Vec) -> bool:
        objective = self.objective
        self.decrement = objective.dot(objective.state.gradient, direction.array_r)
        # Long steps can land in another basin than the flow's, such as an open cube.
        reach = self.settings.max_move * objective.length / objective.largest(direction.array_r)
        length, self.trial = line_search(objective, -direction.array_r, -self.decrement, reach)
        direction.scale(length)
        return True

    def needs_seed(self, iteration: int, residual: float) -> bool:
        if self.kind == "hessian":
            return iteration >= HESSIAN_STEPS
        if self.steps >= self._limit:
            return True
        nearly_there = residual < 100 * self.settings.tol
        return self.problem.can_factor and self.steps >= SOBOLEV_STEPS * (1 + nearly_there)
