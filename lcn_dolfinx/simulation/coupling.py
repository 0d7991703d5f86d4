"""Brings a sheet and its stimulus to agree, where each decides the other."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from lcn_dolfinx.assembly.assembler import Assembler
from lcn_dolfinx.assembly.parameters import Parameters
from lcn_dolfinx.assembly.preparing import MeshedCase
from lcn_dolfinx.design.exposure import Stimulus
from lcn_dolfinx.simulation.exposing import Lag, Stimuli
from lcn_dolfinx.simulation.hierarchy import Level
from lcn_dolfinx.simulation.path import Approach, Way
from lcn_dolfinx.simulation.placing import settle
from lcn_dolfinx.simulation.relaxation import Relaxation
from lcn_dolfinx.simulation.state import PathRecord, on_path
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.minimization import Guess, Minimization
from lcn_dolfinx.solvers.settings import Outcome


class Coupling:
    """For a sheet that is always in equilibrium. The assembler holds its present one.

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
        while since < tuning.FRUITLESS_RELAXATIONS:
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
            best, since = (mismatch, 0) if mismatch < tuning.FRUITFUL * best else (best, since + 1)
            wanted = relaxation.next(wanted, found)

    def follow(self, goal: Parameters, wary: bool) -> Way[float]:
        """To the equilibrium there, or if `wary` as far as a moderate turn. Returns that share."""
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
                if wary and state.share < 1 and turn > tuning.COUPLED_TILT:
                    return state.share
        self.record = approach.record
        yield from self.minimize(guesses[0])
        return 1.0

    def minimize(self, guess: Guess) -> Way[None]:
        assembler, goal = self._assembler, self._assembler.parameters
        settings = replace(
            goal.settings, tol=max(goal.settings.tol, tuning.COUPLED_SHARE * self._tol)
        )
        self.outcome = Minimization(assembler.problem, settings, guess).run()
        self.record = replace(self.record, steps=self.record.steps + len(self.outcome.history) - 1)
        if self.outcome.converged:
            settle(assembler, goal)
            yield on_path(assembler.shape(), self.record, 1.0, self.outcome.history[-1].energy)
