"""Carries a sheet from a limit point to its next equilibrium, by damped motion."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.history import Step
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.minimization import Guess, Minimization
from lcn_dolfinx.solvers.problem import Problem
from lcn_dolfinx.solvers.settings import Settings

SNAP_TILT, SNAP_TOL, SNAP_STEPS = 0.2, 1e-6, 1000
"""The most that a step of damped motion turns, its tolerance, and the most steps."""
BURST_TILT = 10
"""A tilt that is a stretch without end: turning changes an edge by at most twice its length."""
FLAW_TILT = 0.1
"""The push that stands for the flaws of a real sheet."""


class Snap(NamedTuple):
    """A jump from one branch to another.

    Attributes:
        share: Of the way, at which it happens.
        turn: The largest tilt of an edge in it.
        forks: Whether a small push the other way sends the sheet to another shape.
    """

    share: float
    turn: float
    forks: bool = False


class Descent:
    """Minimizations with short steps.

    Attributes:
        steps: Of all of them.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        tol = max(settings.tol, SNAP_TOL)
        limits = {"max_tilt": SNAP_TILT, "max_steps": SNAP_STEPS}
        self._settings = replace(settings, tol=tol, stability=True, escape=True, **limits)  # type: ignore[arg-type]
        self._problem, self._objective, self.steps = problem, problem.objective, 0
        self._start = self._onset = problem.objective.state.x

    def run(self, guess: Guess = "snapping") -> float | None:
        """Descend from the accepted state.

        Returns how far it turned, or None if it found no rest.
        """
        objective = self._objective
        self._start = self._onset = start = objective.state.x

        def watch(step: Step) -> bool:
            if objective.tilt(self._onset - start) < FLAW_TILT:
                self._onset = objective.state.x
            return objective.tilt(objective.state.x - start) > BURST_TILT

        run = Minimization(self._problem, self._settings, guess)
        with suppress(FloatingPointError):
            run.run(watch)
        outcome = run.outcome
        self.steps += len(outcome.history) - 1
        return objective.tilt(objective.state.x - start) if outcome.converged else None

    def forks(self) -> bool:
        """Try the last run again, from a start that is pushed against the way it took."""
        objective, start = self._objective, self._start
        end: Floats = objective.state.x
        push = (start - self._onset) * FLAW_TILT / objective.tilt(start - self._onset)
        objective.restart(start)
        if (pushed := objective.evaluate(start + push)).value < float("inf"):
            objective.accept(pushed)
        arrives = self.run() is not None
        apart = min(objective.tilt(objective.state.x - x) for x in (start, end))
        objective.restart(end)
        if objective.surface:
            self.run("near")  # for the normal forces
        return arrives and apart > tuning.DRIFT
