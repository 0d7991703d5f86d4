"""The two sparse factors, against dense linear algebra and against each other."""

import numpy as np
import pytest

import lcn_dolfinx as lcn
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.solvers.factors import Mumps
from lcn_dolfinx.solvers.linear_algebra import Workspace
from tests.references.cases import case

pytestmark = pytest.mark.one_rank


@pytest.mark.parametrize("factor", ["Pardiso", "Mumps"])
def test_a_factor_counts_the_unstable_modes_of_a_flat_sheet_and_solves(factor, monkeypatch):
    if factor == "Pardiso":
        pytest.importorskip("pymklpardiso")
    monkeypatch.setenv("LCN_NO_PARDISO", "" if factor == "Pardiso" else "1")
    clamp = [{"where": "r > 0.99", "kind": "clamped"}]
    grown = case("plate-cone", 0.3, supports=clamp, thickness=0.05)
    with lcn.Model(grown, MPI.COMM_SELF) as model:
        model.assembler.place(model.meshed.mesh.flat)
        hessian = model.assembler.problem.hessian
        objective = hessian.objective
        hessian.assemble(objective.state.x)
        free = np.setdiff1d(np.arange(objective.size), objective.held)
        dense = np.array([hessian.apply(unit) for unit in np.eye(objective.size)[free]])[:, free]
        assert hessian.factor(0.0) == (np.linalg.eigvalsh(dense) < 0).sum() > 0
        assert type(hessian._factor).__name__ == factor
        load = np.sin(np.arange(objective.size))
        assert dense @ hessian.solve(load)[free] == pytest.approx(load[free], abs=1e-8)


def test_raw_options_for_the_hessian_reach_mumps():
    tuned = case("plate-cone", 0.3, solver__petsc={"hessian_mat_mumps_icntl_7": 0})
    with lcn.Model(tuned, MPI.COMM_SELF) as model:
        *_, last = lcn.advance(model)
        assert isinstance(model.assembler.problem.hessian._factor, Mumps)
        assert last.converged and not last.outcome.notes


def test_mumps_goes_on_after_a_singular_matrix():
    with Workspace(MPI.COMM_SELF, {}) as space:
        factor = Mumps(space, "hessian_", 3, np.arange(3), np.arange(3))
        counts = [factor.update(np.array(row)) for row in ([0.0, 1, 1], [2.0, -1, 4])]
        assert counts == [None, 1] and factor.solve(np.ones(3)) == pytest.approx([0.5, -1, 0.25])
