"""The lifted square on a fixed mesh, against values from two independent programs."""

import pytest
from helpers import ROOT

import lcn_dolfinx as lcn

pytestmark = pytest.mark.one_rank

CASE = lcn.load(ROOT / "tests/data/lifted-square-32.toml")


def figures(result):
    summary = result.summary
    return summary["energy"]["total"], summary["energy"]["stretching"], summary["metric_defect"]


def test_initial_state():
    result = lcn.solve(CASE, observer=lambda step: True)
    assert (result.summary["cells"], result.summary["dofs"], result.converged) == (
        2580,
        4065,
        False,
    )
    assert figures(result) == pytest.approx((0.1189783849, 0.0970091265, 0.2925384202), abs=5e-11)


def test_algorithm_1():
    result = lcn.solve(CASE.set({"solver.method": "flow"}))
    assert result.summary["steps"] == 216
    assert sum(step.linear_solves for step in result.history) == 652
    assert figures(result)[:2] == pytest.approx((0.03876118, 0.03059125), abs=5e-9)
    assert figures(result)[2] == pytest.approx(0.164783, abs=5e-7)


def test_minimizer():
    result = lcn.solve(CASE.set({"solver.tol": 1e-9}))
    assert result.converged and result.stable
    assert figures(result)[:2] == pytest.approx((0.03875982, 0.03049745), abs=5e-9)
    assert figures(result)[2] == pytest.approx(0.164113, abs=5e-7)
