"""Brings a sheet and its stimulus to agree, where each decides the other."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace

import numpy as np

from lcn_dolfinx.assembly.assembler import Assembler
from lcn_dolfinx.assembly.parameters import Parameters
from lcn_dolfinx.assembly.preparing import MeshedCase
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.design.exposure import Stimulus
from lcn_dolfinx.simulation.exposing import Lag, Stimuli
from lcn_dolfinx.simulation.hierarchy import Level
from lcn_dolfinx.simulation.path import Approach, Way
from lcn_dolfinx.simulation.placing import settle
from lcn_dolfinx.simulation.state import PathRecord, State, on_path
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.minimization import Guess, Minimization
from lcn_dolfinx.solvers.settings import Outcome

NONE_FOUND = (
    "no steady state was found: the light or the heat may keep the sheet moving; see lcn evolve"
)


class Relaxation:
    """Aitken's method. Its steps are positive, so it only ends at a state that is not repelling.

    Attributes:
        scales: The largest mean rise of temperature, and the largest mean light, that it has seen.
    """

    def __init__(self, stimuli: Stimuli, dark: Stimulus, scales: Floats | None = None) -> None:
        self._stimuli, self._dark = stimuli, stimuli.weighted(dark)
        self.scales = np.zeros(2) if scales is None else scales
        self.share = 1.0
        self._residuals: list[list[Floats]] = []

    def mismatch(self, had: Stimulus, found: Stimulus) -> float:
        """Between the stimulus that the material had, and the one on the shape that it took."""
        before, after = self._stimuli.weighted(had), self._stimuli.weighted(found)
        sizes = [np.abs(new - dark).sum() for new, dark in zip(after, self._dark, strict=True)]
        noise = [1e-9 * np.abs(part).sum() + 1e-300 for part in before]
        self.scales = np.max([self.scales, sizes, noise], axis=0)
        self._residuals = [
            *self._residuals[-1:],
            [b - a for a, b in zip(before, after, strict=True)],
        ]
        return float(np.abs(self._scaled(-1)).sum())

    def next(self, had: Stimulus, found: Stimulus) -> Stimulus:
        """After `mismatch` of the same two."""
        if len(self._residuals) > 1:
            last, change = self._scaled(0), self._scaled(1) - self._scaled(0)
            best = -self.share * (last @ change) / max(change @ change, 1e-300)
            # Where the residual grows along itself, the sheet is on its way elsewhere.
            wanted = best if best > 0 else tuning.RELAXATION_GROWTH * self.share
            most = min(tuning.RELAXATION_GROWTH * self.share, 1)
            self.share = float(
                np.clip(wanted, tuning.LEAST_RELAXATION, max(most, tuning.LEAST_RELAXATION))
            )
        return had.toward(found, self.share)._replace(time=found.time)

    def _scaled(self, k: int) -> Floats:
        return np.concatenate([r / s for r, s in zip(self._residuals[k], self.scales, strict=True)])


class Coupling:
    """For a sheet that is always in equilibrium. The assembler holds its present one.

    Attributes:
        record, outcome: Of the way so far, and of the last minimization.
        found: The stimulus on the present shape.
    """

    found: Stimulus

    def __init__(
        self, assembler: Assembler, stimuli: Stimuli, record: PathRecord, tol: float
    ) -> None:
        self._assembler, self._stimuli, self.record, self._tol = assembler, stimuli, record, tol
        self.outcome = Outcome(converged=True)

    def agree(
        self, meshed: MeshedCase, first: Stimulus, relaxation: Relaxation, lag: Lag | None = None
    ) -> Way[bool]:
        """Go to this case, beginning with the `first` stimulus. Returns whether the two agree."""
        assembler, stimuli, wanted = self._assembler, self._stimuli, first
        best, since = np.inf, 0
        while since < tuning.FRUITLESS_RELAXATIONS:
            before = assembler.parameters.meshed.stimulus or stimuli.dark(meshed)
            # The light of a shape that has turned far is not this one.
            wary = stimuli.follows_shape and stimuli.responds
            share = yield from self.follow(stimuli.parameters(meshed, wanted), wary)
            if share < 1:
                wanted = before.toward(wanted, share)._replace(time=wanted.time)
                relaxation.share *= share
                yield from self.follow(stimuli.parameters(meshed, wanted), False)
            if not self.outcome.converged:
                return False
            self.found = stimuli.on(assembler.points(), meshed, lag)
            if (mismatch := relaxation.mismatch(wanted, self.found)) < self._tol:
                return True
            best, since = (mismatch, 0) if mismatch < tuning.FRUITFUL * best else (best, since + 1)
            wanted = relaxation.next(wanted, self.found)
        return False

    def follow(self, goal: Parameters, wary: bool) -> Way[float]:
        """To the equilibrium there. If `wary`, only as far as a moderate turn: returns that share."""
        assembler, before = self._assembler, self._assembler.parameters
        if not before.strain_to(goal) and before.material.equals(goal.material):
            assembler.load(goal)
            return 1.0
        objective, approach = (
            assembler.problem.objective,
            Approach(Level(assembler, goal), self.record),
        )
        start = objective.state.x
        guess = yield from _until(
            approach.from_present(before),
            lambda state: (
                wary
                and state.share < 1
                and objective.tilt(objective.state.x - start) > tuning.COUPLED_TILT
            ),
        )
        self.record = approach.record
        if isinstance(guess, State):
            return guess.share
        yield from self.minimize(guess)
        return 1.0

    def minimize(self, guess: Guess) -> Way[None]:
        assembler, goal = self._assembler, self._assembler.parameters
        settings = replace(
            goal.settings, tol=max(goal.settings.tol, tuning.COUPLED_SHARE * self._tol)
        )
        self.outcome = Minimization(assembler.problem, settings, guess, quiet=True).run()
        self.record = replace(self.record, steps=self.record.steps + len(self.outcome.history) - 1)
        if self.outcome.converged:
            settle(assembler, goal)
            yield on_path(assembler.shape(), self.record, 1.0, self.outcome.history[-1].energy)


def _until[T](way: Way[T], stop: Callable[[State], bool]) -> Generator[State, None, T | State]:
    """What the way returns, or else the state at which it was stopped."""
    with closing(way):
        while True:
            try:
                state = next(way)
            except StopIteration as end:
                return end.value
            yield state
            if stop(state):
                return state
