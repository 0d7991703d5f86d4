"""For stiff sheets: Newton's method along arcs, with L-BFGS for as long as a factor serves."""

from collections.abc import Generator

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import PETSc
from lcn_dolfinx.base.history import Step
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.arc import arc_search
from lcn_dolfinx.solvers.method import Progress
from lcn_dolfinx.solvers.problem import Problem
from lcn_dolfinx.solvers.quasi_newton import QuasiNewton

SHIFT_DROP, WARY_SHIFT_DROP = 64, 4
"""The fall of the shift from one factor to the next. The second holds after a search for it."""
CURRENT_GAIN = 1e-4
"""A factor from a state so little higher is as good as a new one."""
SHIFT_JUMP = 1e3
"""The growth of the shift after a failure, since small ones are not worth trying one by one."""
SLOW = 0.1
"""The share of the decrement left by a step, above which a new factor is the quicker way."""
STALE_TILT = 0.1
"""The most that a sheet turns on one factor. It is lowered whenever that proves too much."""
FULL_STEP, POOR_STEP = 0.5, 0.15
"""Lengths of a step. Below the first its factor is replaced; below the second, it was stale."""
OFF_BALANCE = 0.1
"""The gain of one factor's steps while the stresses of a guessed start are still spurious."""
CREEP_STEPS, CREEP_GAIN, MAX_CREEP_GAIN = 12, 10, 1e-3
"""So many steps that gain under this many `tol` only drift along a nearly neutral mode."""
IDLE_STEPS, IDLE_GAIN, MAX_IDLE_GAIN = 3, 1e-3, 1e-6
"""A drift also shows in fewer steps that gain far less."""
CREEP_RESIDUAL = 1e-2
"""The squared residual, over `tol`, below which a drifting sheet's stiff modes are at rest."""


class Newton(QuasiNewton):
    """The seed is a factor of the Hessian, shifted until it is positive definite."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.kind = "hessian"
        self._stale = min(STALE_TILT, self.objective.energy.softness**0.5)
        self._needed = 0.0  # the last shift that had to be searched for, a hint for the next
        self.begin(off_balance=False)

    def begin(self, off_balance: bool) -> None:
        """A start that is off balance has stresses that only come from how it was guessed.

        They would make the Hessian indefinite, so it is taken without them.
        """
        self._off_balance, self.shift, self._drop = off_balance, 0.0, SHIFT_DROP
        self._length = self._before = self._tilt = self._turned = 0.0
        self._full = True
        self._energies: list[float] = []

    def advance(self) -> Generator[Step, None, Progress]:
        objective, start = self.objective, self.objective.state
        self._before = np.inf
        self.forget()
        converged = yield from self.descend()
        self._off_balance &= (
            objective.relative(start.value - objective.state.value) ** 2 > OFF_BALANCE
        )
        if converged:
            return Progress.CONVERGED
        if objective.state is start and not self.recorder.stopped:
            if self.residual_is_small() and (self.shift >= 1 or self.is_balanced()):
                return Progress.CONVERGED
            # The factor may be old, or too hopeful. With a shift of 1 the step is the flow's.
            self.shift, self._full = SHIFT_JUMP * self.shift, False
            return Progress.MOVING if self.shift < SHIFT_JUMP else Progress.STUCK
        if self._creeps():
            self._energies.clear()
            return Progress.CREEPING
        return Progress.MOVING

    def _creeps(self) -> bool:
        """Whether the sheet only drifts along a nearly neutral mode, or chatters on a wall."""
        objective, tol = self.objective, self.settings.tol

        def gain(steps: int) -> float:
            if len(self._energies) <= steps:
                return np.inf
            return objective.relative(self._energies[-1 - steps] - self._energies[-1]) ** 2

        idle = gain(IDLE_STEPS) < min(IDLE_GAIN * tol, MAX_IDLE_GAIN)
        idle |= gain(CREEP_STEPS) < min(CREEP_GAIN * tol, MAX_CREEP_GAIN)
        idle = idle and (len(self._energies) > 2 * CREEP_STEPS or self.is_balanced())
        small = CREEP_RESIDUAL * tol
        return idle and objective.relative(self.problem.sobolev.residual()) ** 2 < small

    def choose_seed(self, x: Floats) -> None:
        problem, hessian, least = self.problem, self.problem.hessian, self.problem.neutral
        self.seed, hint = hessian.solve, self._needed / WARY_SHIFT_DROP
        if not self.shift and hessian.is_current(CURRENT_GAIN):
            self.shift = hessian.shift
            return

        def grown(shift: float) -> float:
            noise = problem.least_shift() / tuning.SHIFT_GROWTH
            return max(tuning.SHIFT_GROWTH * shift, SHIFT_JUMP * least, noise, hint)

        hessian.assemble(x, relief=self._off_balance)
        first = max(self.shift / (self._drop if self._full else 1), least)
        self.shift, self._drop = hessian.make_definite(first, grown), SHIFT_DROP
        if self.shift > first:
            self._needed, self._drop = self.shift, WARY_SHIFT_DROP

    def inspect(self, x: PETSc.Vec, direction: PETSc.Vec) -> bool:
        objective = self.objective
        self.decrement = objective.dot(objective.state.gradient, direction.array_r)
        self._length, self.trial = arc_search(self.problem, -direction.array_r, -self.decrement)
        direction.array_w[:] = objective.state.x - self.trial.x
        self._tilt = objective.tilt(direction.array_r)
        return True

    def needs_seed(self, iteration: int) -> bool:
        self._energies.append(self.objective.state.value)
        slow, self._before = self.decrement > SLOW * self._before, self.decrement
        if iteration == 1:
            # A first step that had to be cut short asks for no less damping.
            self._full = self._length >= FULL_STEP
        elif self._length < POOR_STEP:
            self._stale = max(min(self._stale, self._turned / 2), tuning.LEAST_STALE_TILT)
        self._turned = self._tilt + (self._turned if iteration > 1 else 0)
        return slow or self._length < FULL_STEP or self._turned > self._stale
