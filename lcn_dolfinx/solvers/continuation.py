"""Follows a stable branch while an energy's data change, through buckling and snaps."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.history import Step
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.arc import arc
from lcn_dolfinx.solvers.minimization import Minimization
from lcn_dolfinx.solvers.problem import Problem
from lcn_dolfinx.solvers.settings import Settings
from lcn_dolfinx.solvers.snap import Descent, Snap


def rough(settings: Settings, max_steps: int) -> Settings:
    """The settings for a minimization on the way."""
    tol = max(settings.tol, tuning.STAGE_TOL)
    return replace(settings, tol=tol, stability=True, escape=True, max_steps=max_steps)


class Continuation:
    """The way from the share 0 of a change to 1, in stages of prediction and minimization.

    Args:
        problem: Its accepted state is in equilibrium at the share `reached`, or near it.
        settings: Those of the final minimization.
        apply: Gives the energy its data at a share, and the held nodes their positions.
        reached: Where the path begins.
        behind: How far before the share 0 the state of rest lies.
        least: A share from rest that is too small for anything to buckle.
        careful: Whether small snaps matter too, as they do for a curve of forces.
        zero, unit: The origin and the unit of a grid that all changes along this line share.

    Attributes:
        steps: Of all its minimizations.
        snap: The one that the last stage went through, if any.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        apply: Callable[[float], None],
        reached: float,
        behind: float,
        least: float,
        careful: bool = False,
        zero: float = 0.0,
        unit: float = 1.0,
    ) -> None:
        self.problem, self.objective, self.settings = problem, problem.objective, settings
        self.apply, self.reached, self.behind, self.least = apply, reached, behind, least
        self.steps, self._stride, self.snap = 0, tuning.LONGEST_STRIDE, cast(Snap | None, None)
        self._careful, self._astray, self._has_forked = careful, False, False
        self._zero, self._unit = zero, unit

    def settle(self) -> bool:
        """Find the equilibrium where the path stands, as after a change of mesh."""
        self._load(self.reached, self.objective.state.x)
        return self._correct(None)

    def advance(self) -> bool:
        """Reach one more stable state. Returns False, and stays, if the shortest stride fails."""
        start = self.objective.state.x
        try:
            return self._stride_on(start)
        except FloatingPointError:
            self._load(self.reached, start)
            return False

    def _stride_on(self, start: Floats) -> bool:
        objective = self.objective
        scale = max(self.reached + self.behind, self.least)
        objective.begin_stage(only_first=True)
        tangent = self._tangent(scale)
        if objective.surface:
            self._load(self.reached, start)
            objective.begin_stage()
        least = tuning.LEAST_PLANNED * min(tuning.SHORTEST_STRIDE, 1 / scale)
        planned = max(
            (tuning.CAREFUL_TILT if self._careful else tuning.STAGE_TILT)
            / objective.tilt(scale * tangent),
            least,
        )
        before, self.snap, has_failed = self.steps, None, False
        stride, left = min(self._stride, tuning.LONGEST_STRIDE, planned), (1 - self.reached) / scale
        while True:
            # Equal strides to the end.
            stride = left / (count := max(np.ceil(left / stride - tuning.STRIDE_SLACK), 1))
            share = 1.0 if count == 1 else self.reached + stride * scale
            found = self._predict(start, tangent, share) and self._correct(stride)
            if found and not self._is_hasty(stride):
                wary = objective.surface and self.steps - before > tuning.LABORIOUS_STEPS
                growth = tuning.WARY_STRIDE_GROWTH if wary else tuning.STRIDE_GROWTH
                # Short of a limit point, the same stride brackets it.
                floor = (
                    0
                    if has_failed or self._stride < tuning.SHORTEST_STRIDE
                    else tuning.SHORTEST_STRIDE
                )
                self.reached, self._stride = (
                    share,
                    max((1 if has_failed else growth) * stride, floor),
                )
                return True
            has_failed |= self._astray and stride <= tuning.SHORTEST_STRIDE
            self._load(self.reached, start)
            objective.begin_stage()
            if self._astray and stride <= tuning.LIMIT_STRIDE:
                return self._cross(share)
            if not (found or self._astray) and stride <= tuning.SHORTEST_STRIDE / max(scale, 1):
                return False
            if self.problem.is_stiff:
                self._factor()
            stride /= tuning.STRIDE_CUT

    def _cross(self, share: float) -> bool:
        """The branch may end before this share, so go on by damped motion, along a grid.

        Where a snap ends can hang on the last digits of its start. So it always starts from the
        same grid point, whatever the strides and the states that were asked for.
        """
        objective, descent = self.objective, Descent(self.problem, self.settings)
        wanted = tuning.LIMIT_STRIDE * max(self.behind, self.reached, self.least)
        spacing = self._unit * 2 ** np.floor(np.log2(wanted / self._unit))
        start, origin, stops = objective.state.x, self._zero % spacing, [share]
        # Friction would not forget a step back, and a very short change is its own grid.
        if spacing < 1 and not objective.surface:
            first = np.floor((self.reached - origin) / spacing + 1e-6)
            first = max(first, np.ceil((-self.behind - origin) / spacing))
            stops = list(origin + spacing * np.arange(first, (share - origin) / spacing + 1))
        turn: float | None = 0.0
        for at in stops:
            self._load(at, objective.state.x)
            if (turn := descent.run("near" if at <= self.reached else "snapping")) is None:
                break
            if turn > tuning.CAREFUL_DRIFT and at > self.reached:
                tries = turn > tuning.DRIFT and not self._has_forked and self.problem.is_stiff
                self.snap = Snap(min(at, 1), turn, tries and descent.forks())
                self._has_forked |= self.snap.forks
                break
        if turn is not None and at > 1:
            self._load(at := 1.0, objective.state.x)
            turn = descent.run("near")
        self.steps += descent.steps
        if turn is None:
            self._load(self.reached, start)
            objective.begin_stage()
            return False
        self.reached, self._stride = at, tuning.STRIDE_AFTER_SNAP
        return True

    def _stage(self, max_steps: int) -> Settings:
        stage = rough(self.settings, max_steps)
        return (
            replace(stage, tol=max(self.settings.tol, tuning.CAREFUL_TOL))
            if self._careful
            else stage
        )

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
        exact = hessian.is_at(state.x)
        self._load(self.reached + (nudge := tuning.NUDGE * min(scale, 1) ** 0.5), state.x)
        moved = objective.state
        # A support pushes on the stiff modes, which only the very Hessian keeps from the soft ones.
        if not (exact or (factored and objective.largest(moved.x - state.x) == 0)):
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
        self._astray = False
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

    def _correct(self, stride: float | None) -> bool:
        """Minimize, and give up early where a shorter stride, if there is one, is called for."""
        objective, guess = self.objective, self.objective.state.x
        if not np.isfinite(objective.state.value):
            return False

        def astray(step: Step) -> bool:
            # The lowest of many unstable modes need not be the one that a real sheet meets first.
            is_crowded = self.problem.rival_modes > tuning.RIVAL_MODES
            longest = tuning.SHORTEST_STRIDE if is_crowded else tuning.BUCKLING_STRIDE
            buckled = step.kind == "escape" and (stride or 0) > longest
            self._astray = buckled or objective.tilt(objective.state.x - guess) > drift
            return self._astray

        drift = tuning.CAREFUL_DRIFT if self._careful else tuning.DRIFT
        patient = (stride or 0) <= tuning.SHORTEST_STRIDE
        limit = tuning.PATIENT_STEPS if patient else tuning.STAGE_STEPS
        limit *= 1 if self.problem.is_stiff else tuning.SOBOLEV_PATIENCE
        stage = Minimization(self.problem, self._stage(limit), "predicted")
        outcome = stage.run(None if stride is None else astray)
        self.steps += len(outcome.history) - 1
        if objective.surface and objective.surface.term.slides:
            self._astray = False  # it is no snap, and would never end
            return False
        return outcome.converged and not self._astray
