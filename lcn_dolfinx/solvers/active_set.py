"""Newton's step for a sheet that comes to lie on its floor in many places at once.

Which nodes touch is found with the step, by the primal-dual active set method. On a hard floor that
set would move by one row of nodes for each factor, so the floor starts soft and hardens.
"""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.problem import Problem


def step_onto_floor(problem: Problem, shift: float) -> Floats:
    """From the accepted state, where the Hessian is assembled. It leaves the factor of the step."""
    objective, hessian, walls = problem.objective, problem.hessian, problem.objective.energy.walls
    assert walls
    total, state = objective.space.total, objective.state
    free = np.ones(objective.size, dtype=bool)
    free[objective.held] = False
    depth = np.where(free[2::3], float(walls.floor) - state.x[2::3], -np.inf)
    present = walls.spring * (depth > 0)
    gradient = state.gradient.copy()
    gradient[2::3] += present * np.maximum(depth, 0)
    load = abs(total(gradient[2::3].sum())) / (objective.global_size / 3)
    sunk = tuning.SOFT_SINKING * objective.energy.unevenness
    spring = float(np.clip(load / sunk, tuning.SOFTEST_FLOOR * walls.spring, walls.spring))
    touching = depth > -sunk
    for _ in range(tuning.ACTIVE_SET_STEPS):
        hessian.floor_springs = spring * touching - present
        shift = hessian.make_definite(shift)
        pull = -gradient
        pull[2::3] += spring * np.where(touching, depth, 0)
        step = hessian.solve(pull)
        before, touching = touching, depth > step[2::3]
        changes, count = total(np.array([(before != touching).sum(), touching.sum()]))
        if changes <= tuning.SETTLED_SET * count + (0 if spring < walls.spring else 2):
            if spring == walls.spring:
                break
            spring = min(tuning.HARDENING * spring, walls.spring)
    return step
