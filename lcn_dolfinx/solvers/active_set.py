"""Newton's step for a sheet that meets its floor or its ceiling in many places at once.

Which nodes touch is found with the step, by the primal-dual active set method. On a hard floor that
set would move by one row of nodes for each factor, so a lone floor starts soft and hardens.
"""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.problem import Problem
from lcn_dolfinx.solvers.weight import Bearing


def step_onto_walls(problem: Problem, shift: float) -> Floats:
    """The step from the accepted state, where the Hessian is assembled.

    It leaves the factor of the step.
    """
    objective, hessian, walls = problem.objective, problem.hessian, problem.objective.energy.walls
    assert walls
    total, x, hard = objective.space.total, objective.state.x, walls.spring
    free = np.ones(objective.size, dtype=bool)
    free[objective.held] = False
    z, free = x[2::3], free[2::3]
    depth, over = np.where(free, [float(walls.floor) - z, z - float(walls.ceiling)], -np.inf)
    lying, pressed = depth > 0, z > float(walls.ceiling)
    present = hard * (lying | (over > 0))
    gradient = objective.state.gradient.copy()
    gradient[2::3] += hard * (np.maximum(depth, 0) - np.maximum(over, 0))
    spring = hard
    if not total(int(pressed.sum())):
        load = abs(total(gradient[2::3].sum())) / (objective.global_size / 3)
        sunk = tuning.SOFT_SINKING * objective.energy.unevenness
        spring, lying = (
            float(np.clip(load / sunk, tuning.SOFTEST_FLOOR * hard, hard)),
            depth > -sunk,
        )
    for _ in range(tuning.ACTIVE_SET_STEPS):
        hessian.wall_springs = spring * lying + hard * (pressed & free) - present
        hessian.bearing = bearing = Bearing(walls, pressed, objective.held, objective.comm)
        shift = hessian.make_definite(shift)
        pull = -gradient
        pull[2::3] += spring * np.where(lying, depth, 0)
        pull[2::3] -= hard * np.where(pressed & free, z - bearing.ceiling(x), 0)
        step = hessian.solve(pull)
        before = np.array([lying, pressed])
        lying, pressed = depth > step[2::3], z + step[2::3] > bearing.ceiling(x + step)
        changes, count = total(np.array([(before != [lying, pressed]).sum(), before.sum()]))
        new = total(int(([lying, pressed] > before).sum()))
        if changes <= tuning.SETTLED_SET * count + 2 * (spring == hard):
            if spring < hard:
                spring = min(tuning.HARDENING * spring, hard)
            elif new <= tuning.MAX_NEW_CONTACTS / 2:
                break
    return step
