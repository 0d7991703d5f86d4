"""Follows a stable branch while an energy's data change, through buckling and snaps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.history import Step
from lcn_dolfinx.solvers.arc import arc
from lcn_dolfinx.solvers.loop import descend
from lcn_dolfinx.solvers.problem import Problem
from lcn_dolfinx.solvers.settings import Settings

STAGE_TOL = 1e-2
MAX_TILT = 0.5
"""The largest turn of an edge that a stride is planned for."""
DRIFT = 0.35
"""The turn of an edge away from its prediction at which a stride may have left the branch."""
# Strides, against the distance from rest: the longest, the longest across which a sheet may buckle,
# and that which is taken whatever happens in it.
LONGEST, BUCKLING, SHORTEST = 3.0, 0.5, 1 / 16
LABORIOUS = 10
LANDING = 1 / 128
"""The longest stride in which friction may set in, since it misses the slip of that stage."""


def rough(settings: Settings, max_steps: int) -> Settings:
    """For a minimization on the way."""
    tol = max(settings.tol, STAGE_TOL)
    return replace(settings, tol=tol, stability=True, escape=True, max_steps=max_steps)


class Path:
    """From the share 0 of a change to the share 1, in stages of prediction and minimization.

    Args:
        problem: Its accepted state is in equilibrium at the share `reached`, or near it.
        settings: Those of the final minimization.
        apply: Gives the energy its data at a share, and the held nodes their positions.
        reached: Where the path begins.
        behind: How far before the share 0 the state of rest lies.
        least: A share from rest that is too small for anything to buckle.

    Attributes:
        steps: Of its minimizations, for the caller to count and clear.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        apply: Callable[[float], None],
        reached: float,
        behind: float,
        least: float,
    ) -> None:
        self.problem, self.objective, self.settings = problem, problem.objective, settings
        self.apply, self.reached, self.behind, self.least = apply, reached, behind, least
        self.steps, self._stride = 0, LONGEST

    def settle(self) -> bool:
        """Find the equilibrium where the path stands, as after a change of mesh."""
        self._load(self.reached, self.objective.state.x)
        return self._correct(0.0)

    def advance(self) -> bool:
        """Reach one more stable state. Returns False, and stays, if the shortest stride fails."""
        objective, start = self.objective, self.objective.state.x
        scale = max(self.reached + self.behind, self.least)
        objective.begin_stage(only_first=True)
        tangent = self._tangent(scale)
        if objective.gathering:
            self._load(self.reached, start)
            objective.begin_stage()
        planned = max(MAX_TILT / objective.tilt(scale * tangent), min(SHORTEST, 1 / scale) / 4)
        before = self.steps
        stride, left = min(self._stride, LONGEST, planned), (1 - self.reached) / scale
        while True:
            # Equal strides to the end, so that the last is no sliver.
            stride = left / (count := max(np.ceil(left / stride - 0.1), 1))
            share = 1.0 if count == 1 else self.reached + stride * scale
            found = self._predict(start, tangent, share) and self._correct(stride)
            if found and not self._is_hasty(stride):
                # Contact spoils the prediction, and a stage that fails in it is dear.
                growth = 1.2 if objective.gathering and self.steps - before > LABORIOUS else 2
                self.reached, self._stride = share, max(growth * stride, SHORTEST)
                return True
            self._load(self.reached, start)
            objective.begin_stage()
            if not found and stride <= SHORTEST / max(scale, 1):
                return False
            if self.problem.is_stiff:
                self._factor()
            stride /= 2.5

    def _is_hasty(self, stride: float) -> bool:
        if stride <= LANDING or not (gathering := self.objective.gathering):
            return False
        return gathering.term.has_landed(gathering.points(self.objective.state.x))

    def _load(self, share: float, x: Floats) -> None:
        objective = self.objective
        objective.u.x.array[: objective.size] = x
        self.apply(share)
        objective.load_share = min(max(share + self.behind, self.least) / (1 + self.behind), 1)
        objective.reload()

    def _factor(self) -> None:
        problem = self.problem
        problem.hessian.assemble(self.objective.state.x)
        problem.hessian.make_definite(max(problem.neutral, problem.least_shift() / 8))

    def _tangent(self, scale: float) -> Floats:
        """The rate at which the equilibrium moves with the share."""
        objective, hessian = self.objective, self.problem.hessian
        state, factored = objective.state, hessian.is_near(objective.state.x)
        self._load(self.reached + (nudge := 1e-7 * min(scale, 1) ** 0.5), state.x)
        moved = objective.state
        # A support pushes on the stiff modes, which only the very Hessian keeps from the soft ones.
        if not factored or objective.largest(moved.x - state.x) > 0:
            self._factor()
        while True:
            tangent = (moved.x - state.x - hessian.solve(moved.gradient - state.gradient)) / nudge
            # A nearly neutral mode, or a snap just ahead, makes the true tangent useless.
            tame = objective.tilt(tangent) * min(SHORTEST * scale, 1) <= MAX_TILT
            if tame or hessian.shift >= objective.energy.softness:
                return tangent
            hessian.make_definite(max(100 * hessian.shift, 1e-3 * objective.energy.softness))

    def _predict(self, start: Floats, tangent: Floats, share: float) -> bool:
        """Accept the lowest of a few guesses at the equilibrium, if the way to one is free."""
        problem, objective, stride = self.problem, self.objective, share - self.reached
        guesses = [start + stride * tangent, start.copy()]
        if problem.is_stiff:
            # For the walls to be in their new places. The material may change with them.
            self.apply(share)
            guesses.append(arc(problem, stride * tangent, 0.1 * abs(objective.state.value)))
        if 0 < (before := self.reached + self.behind) < 4 * stride:
            # Past buckling, a thin sheet rises with the root of its strain.
            ratio = 1 + stride / before
            guesses.append((start.reshape(-1, 3) * [ratio, ratio, ratio**0.5]).ravel())
        self._load(share, guesses[0])
        for guess in guesses:
            guess[objective.held] = objective.state.x[objective.held]
        states = [objective.state, *(objective.evaluate(guess, True) for guess in guesses[1:])]
        states.sort(key=lambda state: np.nan_to_num(state.value, nan=np.inf))
        for state in states:
            if not objective.gathering or objective.gathering.reach(None, state.x) >= 1:
                objective.accept(state)
                return True
        return False

    def _correct(self, stride: float) -> bool:
        """Minimize, and give up early where a shorter stride is called for."""
        objective, guess = self.objective, self.objective.state.x
        if not np.isfinite(objective.state.value):
            return False

        def astray(step: Step) -> bool:
            buckled = step.kind == "escape" and stride > BUCKLING
            return buckled or objective.tilt(objective.state.x - guess) > DRIFT

        patient = stride <= SHORTEST
        limit = (400 if patient else 40) * (1 if self.problem.is_stiff else 10)
        settings, observer = rough(self.settings, limit), None if patient else astray
        outcome = descend(self.problem, settings, observer, start="guessed", quiet=True)
        self.steps += len(outcome.history) - 1
        return outcome.converged
