"""Brings a sheet and its stimulus to agree, where each decides the other."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.mechanics.stimulus.exposure import Stimulus
from lcn_dolfinx.simulation.hierarchy import Level
from lcn_dolfinx.simulation.illumination import Lag, Stimuli
from lcn_dolfinx.simulation.path import Approach, Way
from lcn_dolfinx.simulation.placement import settle
from lcn_dolfinx.simulation.state import PathRecord, on_path
from lcn_dolfinx.solvers.minimization import Guess, Minimization
from lcn_dolfinx.solvers.settings import Outcome

COUPLED_SHARE = 0.3
"""The `tol` of the minimizations in between, over `STEADY_TOL`. Their last step gains two
digits."""
COUPLED_TILT = 0.25
"""The turn after which the light is worked out anew."""
LEAST_RELAXATION, RELAXATION_GROWTH = 0.01, 2
"""The least share of the mismatch that one round takes, and the most that it grows by."""
FRUITLESS_RELAXATIONS, FRUITFUL = 40, 0.8
"""So many rounds that do not lower the mismatch by this factor are going in circles."""


class Relaxation:
    """Aitken's method. Its steps are positive, so it only ends at a state that is not repelling.

    Attributes:
        scales: The largest mean rise of temperature, and the largest mean light, that it has seen.
    """

    def __init__(self, stimuli: Stimuli, dark: Stimulus, scales: Floats | None = None) -> None:
        self._stimuli, self._dark = stimuli, stimuli.weighted(dark)
        self.scales: Floats = np.zeros(2) if scales is None else scales
        self.share = 1.0
        self._residuals: list[list[Floats]] = []

    def mismatch(self, had: Stimulus, found: Stimulus) -> float:
        """The mismatch of the stimulus that the material had with the one on its shape."""
        before, after = self._stimuli.weighted(had), self._stimuli.weighted(found)
        sizes = [np.abs(new - dark).sum() for new, dark in zip(after, self._dark, strict=True)]
        noise = [1e-9 * np.abs(part).sum() + 1e-300 for part in before]
        self.scales = np.array([self.scales, sizes, noise], dtype=float).max(axis=0)
        self._residuals = [
            *self._residuals[-1:],
            [b - a for a, b in zip(before, after, strict=True)],
        ]
        return float(np.abs(self._scaled(-1)).sum())

    def next(self, had: Stimulus, found: Stimulus) -> Stimulus:
        """The stimulus for the next round, after `mismatch` of the same two."""
        if len(self._residuals) > 1:
            last, change = self._scaled(0), self._scaled(1) - self._scaled(0)
            best = -self.share * float(last @ change) / max(float(change @ change), 1e-300)
            # Where the residual grows along itself, the sheet is on its way elsewhere.
            wanted = best if best > 0 else RELAXATION_GROWTH * self.share
            most = min(RELAXATION_GROWTH * self.share, 1)
            self.share = float(np.clip(wanted, LEAST_RELAXATION, max(most, LEAST_RELAXATION)))
        return had.toward(found, self.share)

    def _scaled(self, k: int) -> Floats:
        return np.concatenate(
            [part / float(self.scales[j]) for j, part in enumerate(self._residuals[k])]
        )


class Coupling:
    """The coupling for a sheet that is always in equilibrium. The assembler holds its present one.

    Attributes:
        record, outcome: Of the way so far, and of the last minimization.
        found: The stimulus on the present shape, once it agrees with the material's.
    """

    def __init__(
        self, assembler: Assembler, stimuli: Stimuli, record: PathRecord, tol: float
    ) -> None:
        self._assembler, self._stimuli, self.record, self._tol = assembler, stimuli, record, tol
        self.outcome = Outcome(converged=True)
        self.found: Stimulus | None = None

    def agree(
        self, meshed: MeshedCase, first: Stimulus, relaxation: Relaxation, lag: Lag | None = None
    ) -> Way[None]:
        """Go to this case, beginning with the `first` stimulus."""
        assembler, stimuli, wanted = self._assembler, self._stimuli, first
        best, since = np.inf, 0
        while since < FRUITLESS_RELAXATIONS:
            before = assembler.parameters.meshed.stimulus or stimuli.dark(meshed)
            # The light of a shape that has turned far is not this one.
            wary = stimuli.follows_pose and stimuli.responds
            share = yield from self.follow(stimuli.parameters(meshed, wanted), wary)
            if share < 1:
                wanted = before.toward(wanted, share)
                relaxation.share *= share
                yield from self.follow(stimuli.parameters(meshed, wanted), False)
            if not self.outcome.converged:
                return
            found = stimuli.on(assembler.points(), meshed, lag)
            if (mismatch := relaxation.mismatch(wanted, found)) < self._tol:
                self.found = found
                return
            best, since = (mismatch, 0) if mismatch < FRUITFUL * best else (best, since + 1)
            wanted = relaxation.next(wanted, found)

    def follow(self, goal: Parameters, wary: bool) -> Way[float]:
        """Go to the equilibrium there, or if `wary` as far as a moderate turn.

        Returns that share.
        """
        assembler, before = self._assembler, self._assembler.parameters
        if not (self._stimuli.responds or goal.case.spec.scope.timed):
            assembler.load(goal)
            return 1.0
        objective, approach = (
            assembler.problem.objective,
            Approach(Level(assembler, goal), self.record),
        )
        start = objective.state.x
        guesses: list[Guess] = []

        def way() -> Way[None]:
            guesses.append((yield from approach.from_present(before)))

        with closing(way()) as states:
            for state in states:
                # These lie on no straight way between two cases, so no run can go on from them.
                yield replace(state, origin=None, share=1.0)
                self.record, turn = approach.record, objective.tilt(objective.state.x - start)
                if wary and state.share < 1 and turn > COUPLED_TILT:
                    return state.share
        self.record = approach.record
        yield from self.minimize(guesses[0])
        return 1.0

    def minimize(self, guess: Guess) -> Way[None]:
        assembler, goal = self._assembler, self._assembler.parameters
        settings = replace(goal.settings, tol=max(goal.settings.tol, COUPLED_SHARE * self._tol))
        self.outcome = Minimization(assembler.problem, settings, guess).run()
        self.record = replace(self.record, steps=self.record.steps + len(self.outcome.history) - 1)
        if self.outcome.converged:
            settle(assembler, goal)
            yield on_path(assembler.shape(), self.record, 1.0, self.outcome.history[-1].energy)
