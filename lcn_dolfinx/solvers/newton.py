"""For stiff sheets: Newton's method along arcs, with L-BFGS for as long as a factor serves."""

from collections.abc import Generator, Iterator

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import PETSc
from lcn_dolfinx.base.history import Step
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.active_set import step_onto_walls
from lcn_dolfinx.solvers.arc import arc_search
from lcn_dolfinx.solvers.method import Progress
from lcn_dolfinx.solvers.problem import Problem
from lcn_dolfinx.solvers.quasi_newton import QuasiNewton


class Newton(QuasiNewton):
    """The seed is a factor of the Hessian, shifted until it is positive definite."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.kind = "hessian"
        self._stale = min(tuning.STALE_TILT, self.objective.energy.softness**0.5)
        self._needed = 0.0  # the last shift that had to be searched for, a hint for the next
        self.begin(off_balance=False)

    def begin(self, off_balance: bool) -> None:
        """A start that is off balance has stresses that only come from how it was guessed.

        They would make the Hessian indefinite, so it is taken without them.
        """
        self._off_balance, self.shift, self._drop = off_balance, 0.0, tuning.SHIFT_DROP
        self._length = self._before = self._tilt = self._turned = 0.0
        self._full = True
        self._energies: list[float] = []

    def advance(self) -> Generator[Step, None, Progress]:
        objective, start = self.objective, self.objective.state
        if self._is_barred():
            yield from self._lie_down()
        self._before = np.inf
        self.forget()
        converged = yield from self.descend()
        self._off_balance &= (
            objective.relative(start.value - objective.state.value) ** 2 > tuning.OFF_BALANCE
        )
        if converged:
            return Progress.CONVERGED
        if objective.state is start and not self.recorder.stopped:
            if self.residual_is_small() and (self.shift >= 1 or self.is_balanced()):
                return Progress.CONVERGED
            # The factor may be old, or too hopeful. With a shift of 1 the step is the flow's.
            self.shift, self._full = tuning.SHIFT_JUMP * self.shift, False
            return Progress.MOVING if self.shift < tuning.SHIFT_JUMP else Progress.STUCK
        if self._creeps():
            self._energies.clear()
            return Progress.CREEPING
        return Progress.MOVING

    def _is_barred(self) -> bool:
        """Whether the last step was cut short by more contacts than a factor can take in."""
        problem = self.problem
        return 0 < self._length < 1 and problem.has_factor and problem.hessian.contacts.is_full

    def _lie_down(self) -> Iterator[Step]:
        objective, problem, start = self.objective, self.problem, self.objective.state
        problem.hessian.assemble(start.x, relief=self._off_balance)
        step = step_onto_walls(problem, max(self.shift, problem.neutral))
        slope = objective.dot(start.gradient, step)
        if (state := arc_search(problem, step, slope)[1]) is not start:
            objective.accept(state)
            energy, tau = state.value * objective.energy.unit, 1 / problem.hessian.shift
            yield self.recorder.record(self.kind, energy, objective.relative(slope), tau, 1)

    def _creeps(self) -> bool:
        """Whether the sheet only drifts along a nearly neutral mode, or chatters on a wall."""
        objective, tol = self.objective, self.settings.tol

        def gain(steps: int) -> float:
            if len(self._energies) <= steps:
                return np.inf
            return objective.relative(self._energies[-1 - steps] - self._energies[-1]) ** 2

        idle = gain(tuning.IDLE_STEPS) < min(tuning.IDLE_GAIN * tol, tuning.MAX_IDLE_GAIN)
        idle |= gain(tuning.CREEP_STEPS) < min(tuning.CREEP_GAIN * tol, tuning.MAX_CREEP_GAIN)
        idle = idle and (len(self._energies) > 2 * tuning.CREEP_STEPS or self.is_balanced())
        small = tuning.CREEP_RESIDUAL * tol
        return idle and objective.relative(self.problem.sobolev.residual()) ** 2 < small

    def choose_seed(self, x: Floats) -> None:
        problem, hessian, least = self.problem, self.problem.hessian, self.problem.neutral
        self.seed, last = hessian.solve, self.shift
        if not last and hessian.is_current(tuning.CURRENT_GAIN):
            self.shift = hessian.shift
            return
        hessian.assemble(x, relief=self._off_balance)
        self.shift = max(last / (self._drop if self._full else 1), least)
        self._drop, hint = tuning.SHIFT_DROP, self._needed / tuning.WARY_SHIFT_DROP
        while hessian.factor(self.shift) != 0:
            if self.shift > tuning.MAX_SHIFT:
                raise FloatingPointError("no shift makes the Hessian positive definite")
            noise = problem.least_shift() / tuning.SHIFT_GROWTH
            self.shift = max(tuning.SHIFT_GROWTH * self.shift, tuning.SHIFT_JUMP * least, noise)
            self._drop, self.shift = tuning.WARY_SHIFT_DROP, max(self.shift, hint)
            self._needed = self.shift

    def inspect(self, x: PETSc.Vec, direction: PETSc.Vec) -> bool:
        objective = self.objective
        self.decrement = objective.dot(objective.state.gradient, direction.array_r)
        self._length, self.trial = arc_search(self.problem, -direction.array_r, -self.decrement)
        direction.array_w[:] = objective.state.x - self.trial.x
        self._tilt = objective.tilt(direction.array_r)
        return True

    def needs_seed(self, iteration: int, residual: float) -> bool:
        self._energies.append(self.objective.state.value)
        slow, self._before = self.decrement > tuning.SLOW * self._before, self.decrement
        if iteration == 1:
            # A first step that had to be cut short asks for no less damping.
            self._full = self._length >= tuning.FULL_STEP
        elif self._length < tuning.POOR_STEP:
            self._stale = max(min(self._stale, self._turned / 2), tuning.LEAST_STALE_TILT)
        self._turned = self._tilt + (self._turned if iteration > 1 else 0)
        touches = (
            self.problem.hessian.contacts.missing(self.objective.state.x)
            > tuning.SLOW * self.decrement
        )
        return slow or touches or self._length < tuning.FULL_STEP or self._turned > self._stale
