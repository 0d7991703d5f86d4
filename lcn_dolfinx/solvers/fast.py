"""L-BFGS, seeded with the constant Sobolev matrix and, when that is slow, with the Hessian."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.runtime.fenicsx import PETSc
from lcn_dolfinx.solvers.line_search import line_search
from lcn_dolfinx.solvers.linear import Operator
from lcn_dolfinx.solvers.method import Method, Problem, Progress, Reason
from lcn_dolfinx.solvers.objective import State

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


class Fast(Method):
    """The first step is one of the flow, linearized. Later ones learn the curvature as they go."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, OPTIONS)
        self._trial: State = self.objective.state
        self._seed: Operator = problem.sobolev.solve
        self._kind, self._shift, self._steps = "sobolev", 0.0, 0
        self._decrement, self._solves, self._converged = np.inf, 0, False

    def advance(self) -> Progress:
        start = self.objective.state
        self._converged, self._trial = False, start
        self.run_snes()
        if self._converged:
            self._steps = 0
            return Progress.CONVERGED
        gain = self.objective.relative(start.value - self.objective.state.value) ** 2
        if self._kind == "hessian" and gain < self.settings.tol / 10:
            # Creeping along a neutral mode, such as a free hinge, keeps stirring the residual up.
            # The Sobolev seed leaves such a mode alone, and settles the rest.
            self._steps = 0
        if self.objective.state is not start or self.journal.stopped:
            return Progress.MOVING
        # Not one step lowered the energy: we are at its rounding level, or at a wall.
        return Progress.CONVERGED if self._residual_is_small() else Progress.STUCK

    def residual(self, x: Floats) -> Floats:
        # `inspect` has been there, unless raw options chose a line search of PETSc's.
        if self.objective.comm.allreduce(not np.array_equal(x, self._trial.x)):
            self._trial = self.objective.evaluate(x)
        return self._trial.gradient

    def linearize(self, x: Floats) -> None:
        problem = self.problem
        if problem.can_factor and self._steps >= SOBOLEV_STEPS:
            problem.hessian.assemble(x)
            self._shift = problem.hessian.make_definite(max(problem.least_shift(), self._shift / 8))
            self._kind, self._seed = "hessian", problem.hessian.solve
        else:
            self._kind, self._seed, self._shift = "sobolev", problem.sobolev.solve, 0.0

    def solve_linear(self, load: Floats) -> Floats:
        self._solves += 1
        return self._seed(load)

    def inspect(self, x: PETSc.Vec, direction: PETSc.Vec) -> bool:
        objective = self.objective
        self._decrement = objective.dot(objective.state.gradient, direction.array_r)
        # Long steps can land in another basin than the flow's, such as an open cube.
        reach = self.settings.max_move * objective.length / objective.largest(direction.array_r)
        length, self._trial = line_search(objective, -direction.array_r, -self._decrement, reach)
        direction.scale(length)
        return True

    def judge(self, iteration: int) -> int:
        objective, journal = self.objective, self.journal
        if iteration == 0:
            if objective.largest(objective.state.gradient) > 0:
                return Reason.ITERATING
            self._converged = True
            return Reason.CONVERGED_FNORM_ABS
        if (state := self._trial) is objective.state or state.value > objective.state.value:
            return Reason.DIVERGED_LINE_SEARCH
        objective.accept(state)
        self._steps += 1
        residual = objective.relative(self._decrement)
        tau = 1 / self._shift if self._shift else np.inf
        journal.record(self._kind, state.value * objective.energy.unit, residual, tau, self._solves)
        self._solves = 0
        self._converged = residual < self.settings.tol and self._residual_is_small()
        if self._converged:
            return Reason.CONVERGED_FNORM_ABS
        if self._kind == "hessian":
            reseed = iteration >= HESSIAN_STEPS
        else:
            nearly_there = residual < 100 * self.settings.tol
            reseed = self.problem.can_factor and self._steps >= SOBOLEV_STEPS * (1 + nearly_there)
        return Reason.CONVERGED_ITS if reseed or journal.stopped else Reason.ITERATING

    def _residual_is_small(self) -> bool:
        return self.objective.relative(self.problem.sobolev.residual()) < self.settings.tol
