"""What the solvers promise, whatever the sheet."""

import numpy as np
import pytest
from helpers import COMM, solve

import lcn_dolfinx as lcn
from lcn_dolfinx.base.fenicsx import dolfinx
from lcn_dolfinx.solvers.hessian import Hessian
from lcn_dolfinx.solvers.linear_algebra import Workspace
from lcn_dolfinx.solvers.objective import Objective
from lcn_dolfinx.solvers.sobolev import Sobolev
from tests.references.cases import SQUARE


def rises(result):
    return (np.diff([step.energy for step in result.history]) > 0).any()


@pytest.mark.parametrize("name", ["anticone", "defect-5", "lifted-square-one-cut", "plate-cone"])
@pytest.mark.one_rank
def test_energy_never_rises_and_ends_as_reported(name):
    result = solve(name, 0.1)
    assert result.converged and result.stable and not rises(result)
    assert result.history[-1].energy == pytest.approx(result.energy, rel=1e-8)
    assert sum(step.kind == "escape" for step in result.history) <= 2


def test_fast_reaches_the_shape_of_the_flow():
    fast, flow = (solve("lifted-square", 1 / 12, solver__method=m) for m in ("fast", "flow"))
    assert fast.energy <= flow.energy and fast.distance(flow) < 2e-3 and not rises(flow)


@pytest.mark.one_rank
def test_flow_halves_a_tau_that_newton_fails_at():
    result = solve("cone", 0.1, solver__method="flow", solver__tau=1)
    assert result.summary["notes"] == ["Newton failed at step 1; tau is halved to 0.5"]
    assert result.converged and not rises(result)
    assert result.distance(solve("cone", 0.1), mirror=True) < 5e-3


def test_flow_refuses_a_plate():
    with pytest.raises(lcn.InputError, match=r"solver\.method: 'flow' is for the membrane"):
        solve("plate-cone", 0.3, solver__method="flow")


@pytest.mark.parametrize("method", ["fast", "flow"])
def test_a_run_that_is_cut_short_says_so(method):
    result = solve("cone", 0.2, solver={"method": method, "max_steps": 3})
    assert (result.converged, result.stable, result.summary["steps"]) == (False, None, 3)
    assert "max_steps" in result.summary["notes"][0]


def test_a_collapsed_or_flipped_triangle_is_refused():
    with pytest.raises(lcn.InputError, match="initial: the starting shape has a collapsed"):
        solve("pyramid", 0.3, initial={"x": 0})
    run = lcn.Model(lcn.load("pyramid").set({"mesh.h": 0.3, "initial": None})).assembler
    with Workspace(COMM, {}) as space:
        objective = Objective(run.forms, space)
        x = run.energy.sheet.space.tabulate_dof_coordinates().ravel()[: objective.size]
        # The mirror image has the same energy, but no way there avoids zero area.
        assert objective.evaluate(x * np.tile([-2, 0, 0], len(x) // 3)).value == np.inf
        assert np.isfinite(objective.evaluate(-x / 2).value)


@pytest.mark.parametrize("limit", [250_000, 1], ids=["inertia", "Krylov"])
@pytest.mark.parametrize("name", ["cone", "anticone", "plate-cone"])
@pytest.mark.one_rank
def test_the_flat_state_is_a_saddle_and_is_left(name, limit):
    options = {"initial": None, "solver__hessian_limit": limit}
    saddle, left = solve(name, 0.1, solver__escape=False, **options), solve(name, 0.1, **options)
    assert saddle.converged and saddle.stable is False and saddle.height < 1e-12
    assert "saddle" in saddle.summary["notes"][0]
    assert left.stable and left.height > 0.3 and left.energy < saddle.energy


def test_flow_stays_on_a_saddle_that_it_is_started_on():
    result = solve("pyramid", 0.3, initial={"z": 0}, solver__method="flow")
    assert result.converged and result.stable is False


def test_the_only_zero_modes_of_a_cone_are_the_six_rigid_motions():
    run = lcn.Model(lcn.load("cone").set({"mesh.h": 0.2})).assembler
    run.place(solve("cone", 0.2).shape.points)
    with Workspace(COMM, {}) as space:
        objective = Objective(run.forms, space)
        hessian = Hessian(objective, Sobolev(objective, "direct").matrix)
        hessian.assemble(objective.state.x)
        assert (hessian.factor(4e-6), hessian.factor(-4e-6)) == (0, 6)


def test_a_free_hinge_is_neutral():
    case = lcn.Case(
        regions=[{"polygon": SQUARE, "angle_deg": 0, "s": 0.1}],
        creases=[{"points": [[0.5, 0], [0.5, 1]]}],
        mesh={"h": 0.2},
        initial={"z": "abs(x - 0.5) / 2"},
    )
    result = lcn.solve(case)
    assert result.stable and result.height > 0.1
    assert "escape" not in {step.kind for step in result.history}


@pytest.mark.parametrize("linear", ["gamg", "schwarz"])
def test_iterative_options_find_the_same_minimum(linear):
    direct, iterative = (solve("cone", 0.15, solver__linear=name) for name in ("direct", linear))
    assert iterative.stable and iterative.energy == pytest.approx(direct.energy, rel=1e-8)


def test_petsc_options_pass_through_and_do_not_linger():
    options = {"snes_qn_m": 1, "snes_typo": 1}
    tuned, plain = solve("pyramid", 0.2, solver__petsc=options), solve("pyramid", 0.2)
    assert tuned.summary["steps"] > plain.summary["steps"] and tuned.converged
    assert tuned.summary["notes"] == ["solver.petsc: the option 'snes_typo' was never used"]
    with pytest.raises(lcn.InputError, match=r"solver\.petsc: PETSc refuses.*nonsense"):
        solve("pyramid", 0.2, solver__petsc={"snes_type": "nonsense"})


def test_own_mesh_with_dirichlet_data():
    mesh = dolfinx.mesh.create_unit_square(COMM, 6, 6)
    energy = lcn.membrane(lcn.Sheet(mesh, director=(1, 0), s=0, s0=0))
    energy.hold(lambda x: np.isclose(abs(x[:2] - 0.5).max(axis=0), 0.5), lambda x: 1.2 * x)
    with pytest.raises(lcn.NotConverged, match="max_steps"):
        lcn.minimize(energy, max_steps=1)
    y = lcn.minimize(energy, tol=1e-9)
    assert np.allclose(y.x.array, 1.2 * y.function_space.tabulate_dof_coordinates().ravel())
    assert lcn.measure(energy)["total"] == pytest.approx(2 * 1.2**2 + 1.2**-4 - 3)
    with pytest.raises(lcn.InputError, match="did you mean 'tol'"):
        lcn.minimize(energy, toll=1)
