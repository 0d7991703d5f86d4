"""L-BFGS, seeded with the constant Sobolev matrix and, when that is slow, with the Hessian."""

from abc import abstractmethod
from collections.abc import Generator
from itertools import count

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import PETSc
from lcn_dolfinx.base.history import Step
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.linear_algebra import Operator
from lcn_dolfinx.solvers.method import Method, Progress, Reason
from lcn_dolfinx.solvers.objective import Iterate, Objective
from lcn_dolfinx.solvers.problem import Problem

FLATTENING = 0.9
"""Wolfe's second constant, as usual for a quasi-Newton method."""
LINE_TRIALS = 30
"""The most trials of a line search. So many cuts take any step down to rounding."""
LINE_GROWTH = 4
"""The growth of a step along which the energy keeps falling steeply."""
LINE_CUT = (0.1, 0.5)
"""Bounds on the factor that shortens a failed step, since its parabola can be far off."""
PAIRS = 20
"""The memory of L-BFGS. More pairs save few steps, and make each one dearer."""
NEARLY_THERE = 100
"""Within so many times `tol`, the Sobolev steps get as many again. A factor triples the memory."""
HESSIAN_STEPS = 25
"""Steps for which a membrane keeps one factored Hessian."""
IDLE_HESSIAN = 0.1
"""The gain of those steps, over `tol`, below which they only stir a neutral mode."""

OPTIONS = {
    "snes_type": "qn",
    "snes_qn_type": "lbfgs",
    "snes_qn_m": PAIRS,
    "snes_qn_scale_type": "jacobian",
    "snes_qn_restart_type": "none",
    "snes_linesearch_type": "basic",
    "snes_max_it": 2**30,
}


class QuasiNewton(Method):
    """L-BFGS. Each SNES solve is one step, and keeps its pairs for the next."""

    seed: Operator

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, OPTIONS)
        self.trial: Iterate = self.objective.state
        self.kind, self.shift, self.steps, self.decrement = "sobolev", 0.0, 0, np.inf
        self._solves = 0

    def descend(self) -> Generator[Step, None, bool]:
        """The steps from one seed. Returns whether they converged."""
        objective, recorder = self.objective, self.recorder
        if objective.largest(objective.state.gradient) == 0:
            return True
        self.trial = objective.state
        self.choose_seed(objective.state.x)
        for iteration in count(1):
            self.run_snes(goes_on=iteration > 1)
            if (state := self.trial) is objective.state or state.value > objective.state.value:
                break
            objective.accept(state)
            residual, tau = (
                objective.relative(self.decrement),
                1 / self.shift if self.shift else np.inf,
            )
            solves, self._solves, self.steps = self._solves, 0, self.steps + 1
            yield recorder.record(
                self.kind, state.value * objective.energy.unit, residual, tau, solves
            )
            if residual < self.settings.tol and self.residual_is_small() and self.is_balanced():
                return True
            if self.needs_seed(iteration) or recorder.stopped:
                break
        return False

    def residual(self, x: Floats) -> Floats:
        # `inspect` has been there, unless raw options chose a line search of PETSc's.
        rounding = tuning.ROUNDING * np.finfo(float).eps * np.abs(x).max(initial=0)
        if self.objective.comm.allreduce(np.abs(x - self.trial.x).max(initial=0) > rounding):
            self.trial = self.objective.evaluate(x)
        return self.trial.gradient

    def solve_linear(self, load: Floats) -> Floats:
        self._solves += 1
        return self.seed(load)

    def linearize(self, x: Floats) -> None:
        """The seed is chosen outside the SNES, since it serves many solves."""

    def judge(self, iteration: int) -> int:
        return Reason.CONVERGED_ITS if iteration else Reason.ITERATING

    @abstractmethod
    def choose_seed(self, x: Floats) -> None:
        """Set `seed`, the inverse of the first guess at the Hessian."""

    @abstractmethod
    def needs_seed(self, iteration: int) -> bool:
        """Whether the seed has served, after a step."""

    def is_balanced(self) -> bool:
        """Whether the forces are as precise as a global term needs them."""
        if (surface := self.objective.surface) is None:
            return True
        precision = surface.term.precision(surface.points(self.objective.state.x))
        return 4 * self.problem.sobolev.residual() <= precision**2

    def residual_is_small(self) -> bool:
        return self.objective.relative(self.problem.sobolev.residual()) < self.settings.tol


class Fast(QuasiNewton):
    """L-BFGS whose first step is one of the flow, linearized.

    Later ones learn the curvature as they go.
    """

    def begin(self, limit: float) -> None:
        """Begin anew. After `limit` steps, another method takes over."""
        self.steps, self._limit = 0, limit
        if limit:
            self.forget()

    def advance(self) -> Generator[Step, None, Progress]:
        start = self.objective.state
        if (yield from self.descend()):
            self.steps = 0
            return Progress.CONVERGED
        gain = self.objective.relative(start.value - self.objective.state.value) ** 2
        if self.kind == "hessian" and gain < IDLE_HESSIAN * self.settings.tol:
            # Creeping along a neutral mode, such as a free hinge, keeps stirring the residual up.
            # The Sobolev seed leaves such a mode alone, and settles the rest.
            self.steps = 0
        if self.objective.state is not start or self.recorder.stopped:
            return Progress.MOVING
        # Not one step lowered the energy: we are at its rounding level, or at a wall.
        return Progress.CONVERGED if self.residual_is_small() else Progress.STUCK

    def choose_seed(self, x: Floats) -> None:
        problem = self.problem
        if problem.can_factor and self.steps >= tuning.SOBOLEV_STEPS:
            problem.hessian.assemble(x)
            least = max(problem.least_shift(), self.shift / tuning.SHIFT_GROWTH)
            self.shift = problem.hessian.make_definite(least)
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

    def needs_seed(self, iteration: int) -> bool:
        if self.kind == "hessian":
            return iteration >= HESSIAN_STEPS
        is_near = self.objective.relative(self.decrement) < NEARLY_THERE * self.settings.tol
        is_slow = self.problem.can_factor and self.steps >= tuning.SOBOLEV_STEPS * (1 + is_near)
        return is_slow or self.steps >= self._limit


def line_search(
    objective: Objective, direction: Floats, slope: float, longest: float
) -> tuple[float, Iterate]:
    """The multiple of `direction` to add, and the state there; the accepted state if none helps."""
    start = objective.state
    best, length, grows = (0.0, start), min(1.0, longest), True
    for _ in range(LINE_TRIALS if slope < 0 else 0):
        state = objective.evaluate(start.x + length * direction)
        if state.change <= tuning.DECREASE * length * slope and state.value <= best[1].value:
            best = length, state
            steep = objective.dot(state.gradient, direction) < FLATTENING * slope
            if not (steep and grows and length < longest):
                break
            length = min(LINE_GROWTH * length, longest)
        elif best[0]:
            break
        else:
            vertex = -slope * length / (2 * (state.change - slope * length))
            length, grows = length * float(np.clip(vertex, *LINE_CUT)), False
    return best
