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

ROUGH_LOCAL = 0.03
"""The tolerance of unknowns inside the cells where guesses are only compared."""
STAGE_TOL = 1e-2
"""The `tol` of a state on the way, which only has to lie in the right basin."""
STAGE_STEPS, SOBOLEV_PATIENCE = 40, 10
"""The most steps of a stage, and their factor where steps are cheap."""
USELESS_TILT = 0.5
"""The tilt over the shortest stride beyond which a tangent says nothing of the way."""
STAGE_TILT = 0.5
"""The tilt that a stride is planned for, so that its prediction can be bent onto an arc."""
LONGEST_STRIDE = 3.0
"""Strides are measured against the distance from rest, the scale on which a thin sheet changes."""
BUCKLING_STRIDE = 0.5
"""The longest stride across which a sheet may buckle, so that it takes the first mode."""
RIVAL_MODES = 1
"""With more unstable modes than the lowest and its mirror image, the stride was too long."""
SHORTEST_STRIDE = 1 / 16
"""The stride whose minimization gets all the steps it needs. Only a limit point asks for less."""
LEAST_PLANNED = 1 / 4
"""The least share of that stride to plan. Near a limit point the tangent would ask for ever
less."""
LANDING_STRIDE = 1 / 128
"""The longest stride in which friction may set in, since it misses the slip of that stage."""
STRIDE_GROWTH, WARY_STRIDE_GROWTH, LABORIOUS_STEPS = 2, 1.2, 10
"""The growth of the stride: usually, and after so many steps in contact, where failing is dear."""
STRIDE_CUT = 2.5
"""The cut of the stride after a failure. It undoes the growth, and a little more."""
STRIDE_SLACK = 0.1
"""Strides stretch by this much before one more is added, so that the last is no sliver."""
NUDGE = 1e-7
"""The change of the share that gives the tangent: about the root of the rounding error."""
TAMING = 100
"""The growth of the shift while a nearly neutral mode makes the tangent useless."""
ROOT_GROWTH = 4
"""Within so many strides from rest, a sheet may still rise with the root of its strain."""
CAREFUL_TOL, CAREFUL_DRIFT, CAREFUL_TILT = 1e-4, 0.1, 0.3
"""The tolerance, the drift and the tilt between two states of a study. The dimple of a pressed cone
moves on by snaps that turn its triangles by little more than that drift."""
LIMIT_STRIDE, STRIDE_AFTER_SNAP = 1 / 256, 1 / 64
"""How closely a limit point is found, and how the path goes on. One snap often follows another."""


def rough(settings: Settings, max_steps: int) -> Settings:
    """The settings for a minimization on the way."""
    tol = max(settings.tol, STAGE_TOL)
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
        self.steps, self._stride, self.snap = 0, LONGEST_STRIDE, cast(Snap | None, None)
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
        least = LEAST_PLANNED * min(SHORTEST_STRIDE, 1 / scale)
        planned = max(
            (CAREFUL_TILT if self._careful else STAGE_TILT) / objective.tilt(scale * tangent),
            least,
        )
        before, self.snap, has_failed = self.steps, None, False
        stride, left = min(self._stride, LONGEST_STRIDE, planned), (1 - self.reached) / scale
        while True:
            # Equal strides to the end.
            stride = left / (count := max(np.ceil(left / stride - STRIDE_SLACK), 1))
            share = 1.0 if count == 1 else self.reached + stride * scale
            found = self._predict(start, tangent, share) and self._correct(stride)
            if found and not self._is_hasty(stride):
                is_wary = objective.surface and self.steps - before > LABORIOUS_STEPS
                growth = WARY_STRIDE_GROWTH if is_wary else STRIDE_GROWTH
                # Short of a limit point, the same stride brackets it.
                is_bracketing = has_failed or self._stride < SHORTEST_STRIDE
                wanted = stride if has_failed else growth * stride
                self._stride = wanted if is_bracketing else max(wanted, SHORTEST_STRIDE)
                self.reached = share
                return True
            has_failed |= self._astray and stride <= SHORTEST_STRIDE
            self._load(self.reached, start)
            objective.begin_stage()
            if self._astray and stride <= LIMIT_STRIDE:
                return self._cross(share)
            if not (found or self._astray) and stride <= SHORTEST_STRIDE / max(scale, 1):
                return False
            if self.problem.is_stiff:
                self._factor()
            stride /= STRIDE_CUT

    def _cross(self, share: float) -> bool:
        """The branch may end before this share, so go on by damped motion, along a grid.

        Where a snap ends can hang on the last digits of its start. So it always starts from the
        same grid point, whatever the strides and the states that were asked for.
        """
        objective, descent = self.objective, Descent(self.problem, self.settings)
        wanted = LIMIT_STRIDE * max(self.behind, self.reached, self.least)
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
            if turn > CAREFUL_DRIFT and at > self.reached:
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
        self.reached, self._stride = at, STRIDE_AFTER_SNAP
        return True

    def _stage(self, max_steps: int) -> Settings:
        stage = rough(self.settings, max_steps)
        return replace(stage, tol=max(self.settings.tol, CAREFUL_TOL)) if self._careful else stage

    def _is_hasty(self, stride: float) -> bool:
        if stride <= LANDING_STRIDE or not (surface := self.objective.surface):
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
        self._load(self.reached + (nudge := NUDGE * min(scale, 1) ** 0.5), state.x)
        moved = objective.state
        # A support pushes on the stiff modes, which only the very Hessian keeps from the soft ones.
        if not (exact or (factored and objective.largest(moved.x - state.x) == 0)):
            self._factor()
        while True:
            tangent = (moved.x - state.x - hessian.solve(moved.gradient - state.gradient)) / nudge
            # A nearly neutral mode, or a snap just ahead, makes the true tangent useless.
            tame = objective.tilt(tangent) * min(SHORTEST_STRIDE * scale, 1) <= USELESS_TILT
            if tame or hessian.shift >= objective.energy.softness:
                return tangent
            soft = tuning.SOFT_SHIFT * objective.energy.softness
            hessian.make_definite(max(TAMING * hessian.shift, soft))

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
        if 0 < (before := self.reached + self.behind) < ROOT_GROWTH * stride:
            # Past buckling, a thin sheet rises with the root of its strain.
            ratio = 1 + stride / before
            guesses.append((start.reshape(-1, 3) * [ratio, ratio, ratio**0.5]).ravel())
        objective.aim_at(ROUGH_LOCAL)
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
            is_crowded = self.problem.rival_modes > RIVAL_MODES
            longest = SHORTEST_STRIDE if is_crowded else BUCKLING_STRIDE
            buckled = step.kind == "escape" and (stride or 0) > longest
            self._astray = buckled or objective.tilt(objective.state.x - guess) > drift
            return self._astray

        drift = CAREFUL_DRIFT if self._careful else tuning.DRIFT
        patient = (stride or 0) <= SHORTEST_STRIDE
        limit = tuning.PATIENT_STEPS if patient else STAGE_STEPS
        limit *= 1 if self.problem.is_stiff else SOBOLEV_PATIENCE
        stage = Minimization(self.problem, self._stage(limit), "predicted")
        outcome = stage.run(None if stride is None else astray)
        self.steps += len(outcome.history) - 1
        if objective.surface and objective.surface.term.slides:
            self._astray = False  # it is no snap, and would never end
            return False
        return outcome.converged and not self._astray
