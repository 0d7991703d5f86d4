"""Damped motion: linearly implicit steps of the gradient flow, as long as they turn little."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.newton import Newton


class Damped(Newton):
    """The shift is one over the step in time. As the motion dies, this becomes Newton's method."""

    def choose_seed(self, x: Floats) -> None:
        problem, hessian, objective = self.problem, self.problem.hessian, self.objective
        self.seed, aim = hessian.solve, self.settings.max_tilt / 2
        soft = tuning.FIRST_DAMPING * objective.energy.softness
        shift = self.shift * max(self._tilt / aim, 1 / tuning.DAMPING_DROP) if self.shift else soft
        hessian.assemble(x)
        while True:
            if (shift := max(shift, problem.neutral)) > tuning.MAX_SHIFT:
                raise FloatingPointError("no shift makes the Hessian positive definite")
            if hessian.factor(shift) != 0:
                shift = max(tuning.DAMPING_GROWTH * shift, soft)
            elif (
                tilt := objective.tilt(hessian.solve(objective.state.gradient))
            ) > 2 * aim and shift < 1:
                shift = max(shift * np.clip(tilt / aim, 2, tuning.SHIFT_GROWTH), soft)
            else:
                self.shift = shift
                return

    def needs_seed(self, iteration: int, residual: float) -> bool:
        return super().needs_seed(iteration, residual) or self._tilt > tuning.LEAST_STALE_TILT
