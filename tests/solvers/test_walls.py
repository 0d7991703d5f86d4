"""Springs that a factor has not met, and a ceiling that rests on the nodes."""

import numpy as np
import pytest
from helpers import COMM
from solvers.problems import gathered, on_a_bed, problem_of

from lcn_dolfinx.solvers.energy import Walls
from lcn_dolfinx.solvers.weight import resting_height

SPRING = 5.0


@pytest.mark.parametrize("wall", range(3), ids=["floor", "ceiling", "slope"])
def test_new_contacts_give_the_step_of_a_factor_that_had_their_springs(wall):
    energy = on_a_bed(lambda z, _: z**2)
    normals = np.array([[0, 0, 1], [0, 0, -1], [0, 0.28, 0.96]])
    levels = np.where(np.arange(3) == wall, -0.1, -1e100)
    energy.walls = Walls(*map(energy.sheet.constant, (normals, levels, SPRING, 0, 1)))
    with problem_of(energy) as problem:
        objective, hessian, normal = problem.objective, problem.hessian, normals[wall]
        hessian.assemble(objective.state.x)
        hessian.make_definite(problem.neutral + 1e-3)
        aim = (-0.3 * objective.flat[:, :1] * normal).ravel()
        found = hessian.contacts.clear(aim, 0.0, hessian.solve)
        depths = -0.1 - (objective.flat + found.reshape(-1, 3)) @ normal
        pushes = np.outer(SPRING * np.maximum(depths, 0), normal).ravel()
        moved, expected = (gathered(problem, x) for x in (found - aim, hessian.solve(pushes)))
    assert np.abs(moved).max() > 0.05 and moved == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("depth", "level"), [(0.5, 2.5), (2, 1.5), (10, -1)])
def test_a_weight_sinks_until_the_springs_bear_it(depth, level):
    z = np.array_split(np.array([0.0, 3, 1, 2]), COMM.size)[COMM.rank]
    assert resting_height(z, depth, COMM) == pytest.approx(level)
