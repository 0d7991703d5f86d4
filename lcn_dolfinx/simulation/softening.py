"""Finds which parts of a sheet touch the floor and the ceiling, by making those soft at first.

Against hard plates, each factor settles only a few contacts. Against soft ones Newton's method
settles all at once, and then needs a few steps for each hardening.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lcn_dolfinx.base.history import Step
from lcn_dolfinx.simulation.hierarchy import Level
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.minimization import Guess, Minimization

HARDNESSES, HARDENING_TOL = (0.01, 0.03, 0.1, 0.3), 0.1
"""The hardnesses of the plates' springs on the way, and the `tol` for each. The first is about as
soft as bending."""
SINKING = 0.15
"""A sheet that sinks deeper into soft plates, against its height, may leave the shape they hold."""


def can_soften(level: Level) -> bool:
    """Friction and self-contact take their forces from hard plates."""
    assembler, goal = level
    return goal.has_walls and not assembler.contact and assembler.problem.is_stiff


class Softening:
    """Remembers from mesh to mesh how soft the plates may be.

    Attributes:
        steps: Of its last call.
    """

    def __init__(self) -> None:
        self.steps, self._stages = 0, list(HARDNESSES)

    def soften(self, level: Level, guess: Guess) -> Guess:
        """Go to a minimum at the least hardness that keeps the shape, and leave that loaded."""
        assembler, goal = level
        start, self.steps = assembler.points(), 0
        deepest = max(goal.typical[0], SINKING * np.ptp(start[:, 2]))

        def sinks(step: Step) -> bool:
            return step.kind == "hessian" and _depth(level) > deepest

        while self._stages:
            if self._minimize(level, self._stages[0], guess, sinks):
                return "near"
            del self._stages[0]
            assembler.place(start)
        assembler.load(goal)
        return guess

    def harden(self, level: Level, guess: Guess) -> Guess:
        """Go near the minimum against the hard plates."""
        guess = self.soften(level, guess)
        for hardness in self._stages[1:]:
            self._minimize(level, hardness, "near")
        level.assembler.load(level.goal)
        return guess

    def _minimize(
        self,
        level: Level,
        hardness: float,
        guess: Guess,
        stop: Callable[[Step], bool] | None = None,
    ) -> bool:
        assembler, goal = level
        assembler.load(goal.changed(hardness=hardness))
        settings = replace(
            goal.settings, tol=HARDENING_TOL, stability=False, max_steps=tuning.PATIENT_STEPS
        )
        outcome = Minimization(assembler.problem, settings, guess).run(stop)
        self.steps += len(outcome.history) - 1
        return outcome.converged and not (stop and stop(outcome.history[-1]))


def _depth(level: Level) -> float:
    walls = level.assembler.energy.walls
    assert walls
    return walls.depths(level.assembler.points()).max()
