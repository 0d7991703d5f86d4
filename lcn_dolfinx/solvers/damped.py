"""Damped motion: linearly implicit steps of the gradient flow, as long as they turn little."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.newton import Newton

FIRST_DAMPING, DAMPING_GROWTH, DAMPING_DROP = 1e-3, 3, 4
"""The first shift, over the softness, and the factors by which it may change."""


class Damped(Newton):
    """The shift is one over the step in time. As the motion dies, this becomes Newton's method."""

    def choose_seed(self, x: Floats) -> None:
        problem, hessian, objective = self.problem, self.problem.hessian, self.objective
        self.seed, aim = hessian.solve, self.settings.max_tilt / 2
        soft = FIRST_DAMPING * objective.energy.softness
        shift = self.shift * max(self._tilt / aim, 1 / DAMPING_DROP) if self.shift else soft
        hessian.assemble(x)
        while True:
            shift = max(shift, problem.neutral)
            shift = hessian.make_definite(shift, lambda s: max(DAMPING_GROWTH * s, soft))
            tilt = objective.tilt(hessian.solve(objective.state.gradient))
            if not (tilt > 2 * aim and shift < 1):
                break
            shift = max(shift * np.clip(tilt / aim, 2, tuning.SHIFT_GROWTH), soft)
        self.shift = shift

    def needs_seed(self, iteration: int) -> bool:
        return super().needs_seed(iteration) or self._tilt > tuning.LEAST_STALE_TILT
