"""The gradient-flow loop."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Literal

import numpy as np

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.history import Observer, Step
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.damped import Damped
from lcn_dolfinx.solvers.gradient_flow import Flow
from lcn_dolfinx.solvers.method import Progress
from lcn_dolfinx.solvers.newton import Newton
from lcn_dolfinx.solvers.problem import Problem
from lcn_dolfinx.solvers.quasi_newton import Fast
from lcn_dolfinx.solvers.recorder import Recorder
from lcn_dolfinx.solvers.settings import Outcome, Settings
from lcn_dolfinx.solvers.stability import leave_if_unstable

SMOOTHING_STEPS = 8
"""Sobolev steps that remove the strains which interpolation from a coarser mesh leaves."""
MAX_ESCAPES = 25
"""The most saddles to leave in one minimization. A sheet that needs more is crumpling."""
RUNAWAY = 100
"""A sheet that moves by so many times its size has no equilibrium."""
STALL_STEPS_NEWTON, STALL_STEPS_SOBOLEV = 30, 200
"""Steps over which a stall is judged. The cheaper steps get longer to show their progress."""
STALL_GAIN = 1 / 3
"""Many steps have stalled if together they gain less than this share of one step's promise."""
MAX_CONTACT_UPDATES = 30
"""The most updates of friction's normal forces, which settle geometrically or not at all."""
CONTACT_TOL = 1e-5
"""The least `tol` that these updates aim for. The forces themselves settle to its root."""
UNSETTLED_CONTACT = 0.05
"""The last change of the normal forces that goes without a warning."""
LOCAL_SHARE = 0.1
"""The tolerance of unknowns inside the cells, over `tol`, so that it never decides a step."""
type Guess = Literal["far", "coarse", "predicted", "near", "snapping"]
"""How a start lies to its minimum. From far, the flow's gentle steps choose the basin before
Newton's method may. A predicted start has the shape, but not yet the stresses. A coarse one also
has the strains of its interpolation. A snapping one has just lost its equilibrium, and
damped motion finds the next."""


class Minimization:
    """Yields each accepted step from the objective's state, which the energy then shows.

    Args:
        problem: The energy and its matrices.
        settings: The method and its tolerances.
        guess: How good the start is.
        past: The history of the run that this one continues.

    Attributes:
        outcome: Complete once the steps have run out.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        guess: Guess = "far",
        past: Sequence[Step] = (),
    ) -> None:
        self.problem, self.objective, self.settings = problem, problem.objective, settings
        self.outcome, self._guess = Outcome(history=list(past)), guess
        self._updates, self._change = 0, 0.0
        self._recorder = Recorder(self.outcome, settings)

    def __iter__(self) -> Iterator[Step]:
        for step in self._steps():
            with self._recorder.untimed():
                yield step

    def run(self, stop: Observer | None = None) -> Outcome:
        """Take all steps, or those up to the first for which `stop` is true."""
        for step in self:
            self.outcome.interrupted |= bool(stop and stop(step))
        return self.outcome

    def _steps(self) -> Iterator[Step]:
        problem, objective, outcome = self.problem, self.objective, self.outcome
        if objective.energy.dual and self.settings.method == "flow":
            # Bending is so soft that the flow's test is met long before the sheet has moved.
            cause = "'flow' is for the membrane; a plate needs 'fast'"
            raise InputError(cause, key="solver.method")
        if not np.isfinite(objective.state.value):
            raise InputError("the starting shape has a collapsed triangle", key="initial")
        objective.aim_at(LOCAL_SHARE * self.settings.tol)
        objective.begin_stage(only_first=True)
        problem.settings, problem.recorder = self.settings, self._recorder
        if outcome.history:
            # The state is the one recorded last, but its energy is now summed in another order.
            value = outcome.history[-1].energy / objective.energy.unit
            objective.state = replace(objective.state, value=value)
        else:
            yield self._record("start")
        try:
            yield from self._descend(self._guess)
        except FloatingPointError as error:
            outcome.stalled = True
            self._recorder.note(f"not converged: {error}")
        if self._slides() and not outcome.interrupted:
            # Statics leave no doubt, however slowly the steps slid.
            outcome.converged, outcome.stalled, outcome.ran_away = False, False, True
        objective.show(objective.state.x)
        for key in problem.unused():
            self._recorder.note(f"solver.petsc: the option '{key}' was never used")

    def _descend(self, guess: Guess) -> Generator[Step, None, None]:
        """Descend to an equilibrium, and on from each saddle."""
        recorder, settings, outcome = self._recorder, self.settings, self.outcome
        objective, methods = self.objective, self._methods(guess)
        may_escape = settings.method == "fast" if settings.escape is None else settings.escape
        escapes = MAX_ESCAPES * may_escape
        far = RUNAWAY * (objective.length + objective.largest(objective.state.x))
        while not recorder.stopped:
            while isinstance(progress := next(methods), Step):
                yield progress
            if objective.largest(objective.state.x) > far:
                outcome.ran_away = True
                return recorder.note("not converged: the sheet cannot bear its loads; lower them")
            if progress is Progress.STUCK or (progress is Progress.MOVING and self._stalls()):
                outcome.stalled = True
                return recorder.note("not converged: no step lowers the energy any further")
            if progress is Progress.MOVING:
                continue
            if self._updates_contact():
                yield self._record("contact")
                methods = self._methods("near")
                continue
            if not (settings.stability and self._leaves_saddle(progress, escapes > 0)):
                outcome.converged, outcome.interrupted = True, False
                return None
            yield self._record("escape")
            escapes, self._updates = escapes - 1, 0
            if self.problem.is_stiff:
                methods = self._methods(guess if guess in ("far", "snapping") else "near")
        if not outcome.interrupted:
            recorder.note("not converged within solver.max_steps")

    def _methods(self, guess: Guess) -> Iterator[Step | Progress]:
        """The steps with one linearization, and then how they went, without end."""
        problem = self.problem
        method: Flow | Fast | Newton
        if self.settings.method == "flow":
            method = problem.method(Flow, anew=True)
        elif not problem.is_stiff:
            (method := problem.method(Fast)).begin(limit=np.inf)
        else:
            # Sobolev steps choose the basin, and remove strains that change from one triangle to
            # the next. They see too little of bending to judge the end.
            limit = {"far": tuning.SOBOLEV_STEPS, "coarse": SMOOTHING_STEPS}.get(guess, 0)
            (fast := problem.method(Fast)).begin(limit)
            while fast.steps < limit and (yield from fast.advance()) is Progress.MOVING:
                yield Progress.MOVING
            method = problem.method(Damped if guess == "snapping" else Newton)
            method.begin(off_balance=guess in ("coarse", "predicted"))
        while True:
            yield Progress.MOVING if self._recorder.stopped else (yield from method.advance())

    def _updates_contact(self) -> bool:
        """Bring the data that a global term holds fixed up to date. Returns whether they moved."""
        objective = self.objective
        if (surface := objective.surface) is None:
            return False
        objective.show(objective.state.x)
        if self._updates == MAX_CONTACT_UPDATES:
            if self._change > UNSETTLED_CONTACT:
                by = f"{min(self._change, 1):.0%}"
                self._recorder.note(
                    f"the contact forces have not settled: they still change by {by}"
                )
            return False
        self._change = surface.term.update(surface.points(objective.state.x))
        if self._change:
            objective.restart(objective.state.x)
        self._updates += 1
        return self._change > max(self.settings.tol, CONTACT_TOL) ** 0.5 / 2

    def _slides(self) -> bool:
        return bool(self.objective.surface and self.objective.surface.term.slides)

    def _stalls(self) -> bool:
        """Whether many steps together have gained a small part of what each one promised."""
        count = STALL_STEPS_NEWTON if self.problem.is_stiff else STALL_STEPS_SOBOLEV
        if len(self.outcome.history) <= count or self.settings.method == "flow":
            return False
        last, objective = self.outcome.history[-count:], self.objective
        if any(step.kind == "contact" for step in last):
            return False
        gain = objective.relative((last[0].energy - last[-1].energy) / objective.energy.unit)
        return gain < STALL_GAIN * np.median([step.residual for step in last])

    def _leaves_saddle(self, progress: Progress, may_escape: bool) -> bool:
        """Judge an equilibrium's stability, and step off it if it is a saddle."""
        recorder, outcome, objective = self._recorder, self.outcome, self.objective
        # After creeping, what creeping could gain is no reason to go on.
        least = tuning.WORTHWHILE_ESCAPE * objective.energy.softness
        worthwhile = self.settings.tol if progress is Progress.CREEPING else least
        equilibrium, started = objective.state, perf_counter()
        with recorder.untimed():
            try:
                left = leave_if_unstable(self.problem, worthwhile)
            except FloatingPointError as error:
                recorder.note(f"stability is unknown: {error}")
                return False
            finally:
                outcome.stability_seconds += perf_counter() - started
        if not left:
            outcome.stable = True
        elif may_escape:
            return True
        else:
            objective.state, outcome.stable = equilibrium, False
            recorder.note(
                "the shape is unstable, a saddle of the energy: a real sheet would leave it"
            )
        return False

    def _record(self, kind: str) -> Step:
        return self._recorder.record(kind, self.objective.state.value * self.objective.energy.unit)
