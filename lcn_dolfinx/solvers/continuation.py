"""Follows a stable branch while an energy's data change, through buckling and snaps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.history import Step
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.arc import arc
from lcn_dolfinx.solvers.minimization import Minimization
from lcn_dolfinx.solvers.problem import Problem
from lcn_dolfinx.solvers.settings import Settings


def rough(settings: Settings, max_steps: int) -> Settings:
    """For a minimization on the way."""
    tol = max(settings.tol, tuning.STAGE_TOL)
    return replace(settings, tol=tol, stability=True, escape=True, max_steps=max_steps)


class Continuation:
    """From the share 0 of a change to the share 1, in stages of prediction and minimization.

    Args:
        problem: Its accepted state is in equilibrium at the share `reached`, or near it.
        settings: Those of the final minimization.
        apply: Gives the energy its data at a share, and the held nodes their positions.
        reached: Where the path begins.
        behind: How far before the share 0 the state of rest lies.
        least: A share from rest that is too small for anything to buckle.

    Attributes:
        steps: Of all its minimizations.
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
        self.steps, self._stride = 0, tuning.LONGEST_STRIDE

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
        if objective.surface:
            self._load(self.reached, start)
            objective.begin_stage()
        least = tuning.LEAST_PLANNED * min(tuning.SHORTEST_STRIDE, 1 / scale)
        planned = max(tuning.STAGE_TILT / objective.tilt(scale * tangent), least)
        before = self.steps
        stride, left = min(self._stride, tuning.LONGEST_STRIDE, planned), (1 - self.reached) / scale
        while True:
            # Equal strides to the end.
            stride = left / (count := max(np.ceil(left / stride - tuning.STRIDE_SLACK), 1))
            share = 1.0 if count == 1 else self.reached + stride * scale
            found = self._predict(start, tangent, share) and self._correct(stride)
            if found and not self._is_hasty(stride):
                wary = objective.surface and self.steps - before > tuning.LABORIOUS_STEPS
                growth = tuning.WARY_STRIDE_GROWTH if wary else tuning.STRIDE_GROWTH
                self.reached, self._stride = share, max(growth * stride, tuning.SHORTEST_STRIDE)
                return True
            self._load(self.reached, start)
            objective.begin_stage()
            if not found and stride <= tuning.SHORTEST_STRIDE / max(scale, 1):
                return False
            if self.problem.is_stiff:
                self._factor()
            stride /= tuning.STRIDE_CUT

    def _is_hasty(self, stride: float) -> bool:
        if stride <= tuning.LANDING_STRIDE or not (surface := self.objective.surface):
            return False
        return surface.term.has_landed(surface.points(self.objective.state.x))

    def _load(self, share: float, x: Floats) -> None:
        objective = self.objective
        objective.u.x.array[: objective.size] = x
        self.apply(share)
        objective.load_share = min(max(share + self.behind, self.least) / (1 + self.behind), 1)
        objective.reload()

    def _factor(self) -> None:
        problem = self.problem
        problem.hessian.assemble(self.objective.state.x)
        problem.hessian.make_definite(
            max(problem.neutral, problem.least_shift() / tuning.SHIFT_GROWTH)
        )

    def _tangent(self, scale: float) -> Floats:
        """The rate at which the equilibrium moves with the share."""
        objective, hessian = self.objective, self.problem.hessian
        objective.aim_at(tuning.EXACT_LOCAL)
        state, factored = objective.state, hessian.is_near(objective.state.x)
        self._load(self.reached + (nudge := tuning.NUDGE * min(scale, 1) ** 0.5), state.x)
        moved = objective.state
        # A support pushes on the stiff modes, which only the very Hessian keeps from the soft ones.
        if not factored or objective.largest(moved.x - state.x) > 0:
            self._factor()
        while True:
            tangent = (moved.x - state.x - hessian.solve(moved.gradient - state.gradient)) / nudge
            # A nearly neutral mode, or a snap just ahead, makes the true tangent useless.
            tame = (
                objective.tilt(tangent) * min(tuning.SHORTEST_STRIDE * scale, 1)
                <= tuning.STAGE_TILT
            )
            if tame or hessian.shift >= objective.energy.softness:
                return tangent
            soft = tuning.SOFT_SHIFT * objective.energy.softness
            hessian.make_definite(max(tuning.TAMING * hessian.shift, soft))

    def _predict(self, start: Floats, tangent: Floats, share: float) -> bool:
        """Accept the lowest of a few guesses at the equilibrium, if the way to one is free."""
        problem, objective, stride = self.problem, self.objective, share - self.reached
        guesses = [start + stride * tangent, start.copy()]
        if problem.is_stiff:
            # For the walls to be in their new places. The material may change with them.
            self.apply(share)
            guesses.append(
                arc(problem, stride * tangent, tuning.PREDICTED_GAIN * abs(objective.state.value))
            )
        if 0 < (before := self.reached + self.behind) < tuning.ROOT_GROWTH * stride:
            # Past buckling, a thin sheet rises with the root of its strain.
            ratio = 1 + stride / before
            guesses.append((start.reshape(-1, 3) * [ratio, ratio, ratio**0.5]).ravel())
        objective.aim_at(tuning.ROUGH_LOCAL)
        self._load(share, guesses[0])
        for guess in guesses:
            guess[objective.held] = objective.state.x[objective.held]
        states = [objective.state, *(objective.evaluate(guess, True) for guess in guesses[1:])]
        states.sort(key=lambda state: np.nan_to_num(state.value, nan=np.inf))
        for state in states:
            if not objective.surface or objective.surface.reach(None, state.x) >= 1:
                objective.accept(state)
                return True
        return False

    def _correct(self, stride: float) -> bool:
        """Minimize, and give up early where a shorter stride is called for."""
        objective, guess = self.objective, self.objective.state.x
        if not np.isfinite(objective.state.value):
            return False

        def astray(step: Step) -> bool:
            buckled = step.kind == "escape" and stride > tuning.BUCKLING_STRIDE
            return buckled or objective.tilt(objective.state.x - guess) > tuning.DRIFT

        patient = stride <= tuning.SHORTEST_STRIDE
        limit = tuning.PATIENT_STEPS if patient else tuning.STAGE_STEPS
        limit *= 1 if self.problem.is_stiff else tuning.SOBOLEV_PATIENCE
        stage = Minimization(self.problem, rough(self.settings, limit), "predicted", quiet=True)
        outcome = stage.run(None if patient else astray)
        self.steps += len(outcome.history) - 1
        return outcome.converged
