"""Springs that a factor has not met, and a ceiling that rests on the nodes."""

import numpy as np
import pytest
from helpers import COMM
from solvers.problems import gathered, on_a_bed, problem_of

from lcn_dolfinx.solvers.energy import Walls
from lcn_dolfinx.solvers.weight import resting_height

SPRING = 5.0


@pytest.mark.parametrize("side", [-1, 1], ids=["floor", "ceiling"])
def test_new_contacts_give_the_step_of_a_factor_that_had_their_springs(side):
    energy = on_a_bed(lambda z, _: z**2)
    floor, ceiling, weight, firmness = map(energy.sheet.constant, (-0.1, 0.1, 0, 1))
    energy.walls = Walls(floor, ceiling, energy.sheet.constant(SPRING), weight, firmness)
    with problem_of(energy) as problem:
        objective, hessian = problem.objective, problem.hessian
        hessian.assemble(objective.state.x)
        hessian.make_definite(problem.neutral)
        aim = (side * 0.2 * objective.flat[:, :1] * [0, 0, 1]).ravel()
        found = hessian.contacts.clear(aim, 0.0, hessian.solve)
        pushes = np.zeros_like(found)
        pushes[2::3] = -side * SPRING * np.maximum(side * found[2::3] - 0.1, 0)
        moved, expected = (gathered(problem, x) for x in (found - aim, hessian.solve(pushes)))
        assert hessian.contacts.missing(aim) == pytest.approx(
            2 * SPRING * (0.1**2 + (0.1 / 3) ** 2)
        )
    assert np.abs(moved).max() > 0.05 and moved == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("depth", "level"), [(0.5, 2.5), (2, 1.5), (10, -1)])
def test_a_weight_sinks_until_the_springs_bear_it(depth, level):
    z = np.array_split(np.array([0.0, 3, 1, 2]), COMM.size)[COMM.rank]
    assert resting_height(z, depth, COMM) == pytest.approx(level)
