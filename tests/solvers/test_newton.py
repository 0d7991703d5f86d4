"""Single steps: L-BFGS, Newton's step, and its arc."""

from itertools import islice

import numpy as np
import pytest
from solvers.problems import gathered, on_a_bed, problem_of, rubber

import lcn_dolfinx as lcn
from lcn_dolfinx.solvers.arc import arc
from lcn_dolfinx.solvers.minimization import Minimization
from lcn_dolfinx.solvers.quasi_newton import line_search


def test_newtons_step_solves_a_quadratic_at_once():
    with problem_of(on_a_bed(lambda z, _: (z - 0.01) ** 2)) as problem:
        _, step = islice(Minimization(problem, problem.settings, "near"), 2)
        assert step.kind == "hessian" and step.linear_solves == 1
        assert gathered(problem)[:, 2] == pytest.approx(0.01, rel=1e-5)


def test_an_indefinite_hessian_is_shifted_and_the_energy_still_falls():
    energy = on_a_bed(lambda z, _: 1e-3 * (z**2 - 1) ** 2)
    energy.place(lambda x: x + np.array([[0], [0], [0.1]]))
    with problem_of(energy) as problem:
        outcome = Minimization(problem, problem.settings, "near").run()
        assert gathered(problem)[:, 2] == pytest.approx(1, abs=1e-6)
    # The shift 1/τ must outweigh the bed's curvature, in units of μ t/2 and of the matrix 4 H¹.
    assert outcome.stable and 1 / outcome.history[1].tau > 1e-3 * (4 - 12 * 0.1**2) / 0.15 / 4
    assert (np.diff([step.energy for step in outcome.history]) <= 0).all()


def test_l_bfgs_keeps_its_pairs_from_one_snes_solve_to_the_next():
    """With a seed that is 1,000 times too stiff, steps without a memory would take hundreds."""
    energy = lcn.membrane(rubber(), 1)
    energy.add("bed", 2e-3 * (energy.u[2] - 0.01) ** 2 * energy.sheet.dx)
    energy.place(lambda x: x * np.array([[1.001], [1], [1]]))
    with problem_of(energy, hessian_limit=1, stability=False, tol=1e-8) as problem:
        outcome = Minimization(problem, problem.settings).run()
        assert gathered(problem)[:, 2] == pytest.approx(0.01, rel=1e-4)
    assert outcome.converged and len(outcome.history) < 40


def test_an_arc_turns_a_thin_sheet_where_a_straight_step_would_stretch_it():
    with problem_of(lcn.plate(rubber(), 1e-3)) as problem:
        objective = problem.objective
        problem.hessian.assemble(objective.state.x)
        problem.hessian.make_definite(problem.neutral)
        step = (0.3 * objective.flat[:, :1] * [0, 0, 1]).ravel()
        straight, bent = (objective.evaluate(x).value for x in (step, arc(problem, step, 1e-12)))
    assert straight == pytest.approx(1.09 + 1 / 1.09 - 2) and bent < 1e-6 * straight


@pytest.mark.parametrize("guess", [1e-3, 1e3])
def test_the_line_search_lengthens_and_shortens_a_step(guess):
    with problem_of(on_a_bed(lambda z, _: (z - 1) ** 2)) as problem:
        objective = problem.objective
        way = np.tile([0, 0, guess], objective.size // 3)
        length, _ = line_search(
            objective, way, objective.dot(objective.state.gradient, way), np.inf
        )
    assert 0.1 <= length * guess < 2
