"""The factored Hessian against dense linear algebra."""

import numpy as np
import pytest
from helpers import COMM
from scipy.linalg import eigvalsh
from solvers.problems import on_a_bed, problem_of

import lcn_dolfinx as lcn
from lcn_dolfinx.solvers.minimization import Minimization
from lcn_dolfinx.solvers.polish import polish


def dense(objective, operator):
    sizes = COMM.allgather(objective.size)
    own = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1], axis=1)[COMM.rank]
    return np.hstack(COMM.allgather(np.array([operator(row.copy()) for row in own])))


@pytest.fixture
def hill():
    """A plate on a bed that pushes it away, with its Hessian's eigenvalues."""
    with problem_of(on_a_bed(lambda z, _: -0.05 * z**2)) as problem:
        objective, hessian = problem.objective, problem.hessian
        hessian.assemble(objective.state.x)
        H, metric = (dense(objective, apply) for apply in (hessian.apply, hessian.apply_metric))
        assert pytest.approx(H.T, abs=1e-10) == H
        yield hessian, eigvalsh(H, metric)


def test_the_negative_pivots_count_the_unstable_modes(hill):
    hessian, values = hill
    shifts = (1e-5, *-(values[:2] + values[1:3]) / 2, 1)
    counts = [(values < -shift).sum() for shift in shifts]
    assert [hessian.factor(shift) for shift in shifts] == counts and len(set(counts)) > 2


@pytest.mark.parametrize("growth", [2, 10])
def test_the_shift_stops_at_the_first_that_is_definite(hill, growth):
    hessian, values = hill
    shift = hessian.make_definite(1e-6, lambda shift: growth * shift)
    assert shift / growth < -values[0] < shift and hessian.definite


def test_a_matrix_that_no_shift_mends_is_an_error(hill, monkeypatch):
    hessian, _ = hill
    monkeypatch.setattr(hessian, "factor", lambda shift: 1)
    with pytest.raises(FloatingPointError, match="no shift"):
        hessian.make_definite(1e-6)


def test_the_hessian_under_a_weight_lets_the_ceiling_yield():
    # The spring leaves no free rigid motion, which the factor would take out.
    loads = {"floor": 0, "weight": 1e-4, "springs": [{"at": [0.5, 0], "stiffness": [1, 1, 0]}]}
    case = lcn.load("plate-cone").set({"mesh.h": 0.3, "loads": loads})
    with lcn.Model(case) as model:
        list(lcn.advance(model))
        objective, hessian = model.assembler.problem.objective, model.assembler.problem.hessian
        x, v = objective.state.x, np.random.default_rng(COMM.rank).normal(size=objective.size)
        change = (objective.gradient(x + 1e-8 * v) - objective.gradient(x - 1e-8 * v)) / 2e-8
        hessian.assemble(x)
        Hv = hessian.apply(v)
        assert hessian.bearing.stiffness and Hv == pytest.approx(change, abs=1e-4)
        assert hessian.factor(1) == 0
        assert hessian.solve(Hv + hessian.apply_metric(v)) == pytest.approx(v, abs=1e-8)


def test_polishing_balances_the_forces_that_a_loose_tolerance_leaves():
    with problem_of(on_a_bed(lambda z, _: (z - 0.1) ** 2 + z**4 + 1), tol=1e-2) as problem:
        objective = problem.objective
        Minimization(problem, problem.settings, "near").run()
        before = objective.largest(objective.state.gradient)
        polish(problem)
        assert objective.largest(objective.state.gradient) < 1e-4 * before
