"""The UFL energies: their invariances, their zeros, and their derivatives."""

import numpy as np
import pytest
from helpers import COMM
from hypothesis import assume, given, settings, strategies as st
from scipy.spatial.transform import Rotation

import lcn_dolfinx as lcn
from lcn_dolfinx import theory
from lcn_dolfinx.base.fenicsx import dolfinx, fem
from lcn_dolfinx.base.jit import compile_form
from lcn_dolfinx.mechanics.measures import Measures
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.hessian import Hessian
from lcn_dolfinx.solvers.linear_algebra import Workspace
from lcn_dolfinx.solvers.objective import Objective
from lcn_dolfinx.solvers.sobolev import Sobolev
from tests.references.cases import SQUARE

ORDER = st.floats(-0.9, 4)
ANGLE = st.floats(-4, 4)
TURN = st.tuples(ANGLE, ANGLE, ANGLE).map(lambda v: Rotation.from_rotvec(v).as_matrix())
GRADIENT = st.tuples(*[st.floats(-2, 2)] * 6).map(lambda v: np.reshape(v, (3, 2)))
QUICK = settings(max_examples=40)


@pytest.fixture(scope="module")
def energy():
    mesh = dolfinx.mesh.create_unit_square(COMM, 3, 3)
    return lcn.membrane(lcn.Sheet(mesh, (1, 0), 0, 0))


@pytest.fixture(scope="module")
def density(energy):
    """W_str as the solver assembles it, from an affine map of the unit square."""
    form = compile_form(energy.terms["stretching"])

    def evaluate(F, m, s, s0):
        energy.sheet.director.value, energy.sheet.s.value, energy.sheet.s0.value = m, s, s0
        energy.place(lambda x: F @ x[:2])
        return COMM.allreduce(fem.assemble_scalar(form))

    return evaluate


def direction(angle):
    return np.array([np.cos(angle), np.sin(angle)])


@QUICK
@given(GRADIENT, ANGLE, ORDER, ORDER, TURN)
def test_density_is_the_papers_and_has_its_symmetries(density, F, angle, s, s0, rotation):
    assume(np.linalg.det(F.T @ F) > 1e-2)
    m = direction(angle)
    value = pytest.approx(theory.stretching_density(F, m, s, s0), rel=1e-9, abs=1e-12)
    assert density(F, m, s, s0) == value
    assert density(rotation @ F, m, s, s0) == value
    assert density(F, -m, s, s0) == value


@QUICK
@given(GRADIENT, ANGLE, ORDER, ORDER, TURN)
def test_density_vanishes_on_the_target_metric_and_only_there(density, F, angle, s, s0, rotation):
    m = direction(angle)
    g = theory.target_metric(m, theory.stretch(s, s0))
    assert abs(density(rotation[:, :2] @ np.linalg.cholesky(g).T, m, s, s0)) < 1e-26
    assume(np.linalg.det(F.T @ F) > 1e-2 and np.linalg.norm(F.T @ F - g) > 1e-2)
    assert density(F, m, s, s0) > 1e-8


def test_stress_and_defect_of_an_affine_map(energy, density):
    F, m = np.array([[0.9, 0.2], [-0.1, 1.1], [0.3, 0.1]]), direction(0.4)
    density(F, m, 0.1, 1)
    nudges = 1e-6 * np.eye(6).reshape(6, 3, 2)
    up, down = (theory.stretching_density(F + sign * nudges, m, 0.1, 1) for sign in (1, -1))
    defect = np.linalg.norm(F.T @ F - theory.target_metric(m, theory.stretch(0.1, 1)))
    assert np.allclose(
        Measures(energy).of_cells(), [defect, abs(up - down).sum() / 2e-6], rtol=1e-8
    )


PATTERN = {
    "regions": [{"polygon": SQUARE, "angle_rad": "x + y^2", "s": "0.1 + x/3", "s0": "1 - y/4"}],
    "creases": [{"points": [[0.5, 0], [0.5, 1]]}],
    "mesh": {"h": 0.25},
    "initial": {"z": "0.3*sin(3*x)*cos(2*y)"},
}
MEMBRANE = lcn.Case(**PATTERN, regularization={"c_r": 3})
PLATE = lcn.Case(**PATTERN, sheet={"thickness": 0.3, "density": 1}).set(
    {
        "regions.0.twist_deg": 40,
        "creases.0.stiffness": 0.01,
        "creases.0.rest_angle_deg": 30,
        "supports": [{"where": "boundary", "kind": "clamped"}],
        "loads": {"gravity": [0, 0.1, -0.2], "pressure": 0.1},
    }
)


@pytest.mark.parametrize("case", [MEMBRANE, PLATE], ids=["membrane", "plate"])
def test_taylor_remainders(case):
    with Workspace(COMM, {}) as space:
        objective = Objective(lcn.Model(case).assembler.forms, space)
        # A solver keeps a layered section's tangent while that is nearly right.
        objective.aim_at(tuning.EXACT_LOCAL)
        if objective.dual:
            objective.dual.linearize(exactly=True)
        start = objective.state
        v = np.random.default_rng(COMM.rank).normal(size=objective.size) / 100
        v[objective.held] = 0
        hessian = Hessian(objective, Sobolev(objective, "direct").matrix)
        hessian.assemble(start.x)
        Hv = hessian.apply(v)
        remainders = []
        for step in (0.02, 0.01, 0.005):
            state = objective.evaluate(start.x + step * v)
            first = state.assembled - start.assembled - step * objective.dot(start.gradient, v)
            second = state.gradient - start.gradient - step * Hv
            remainders.append([abs(first), objective.dot(second, second) ** 0.5])
        assert np.allclose(np.log2(np.divide(remainders[:-1], remainders[1:])), 2, atol=0.02)

        assert hessian.factor(50) == 0
        assert np.allclose(hessian.solve(Hv + 50 * hessian.apply_metric(v)), v, atol=1e-11)


@pytest.mark.parametrize("model", [{"regularization": {"c_r": 3}}, {"sheet": {"thickness": 0.3}}])
def test_whole_energy_is_frame_indifferent(model):
    run = lcn.Model(lcn.Case(**PATTERN, **model)).assembler
    values = []
    for rotation in (np.eye(3), Rotation.from_rotvec([1, -2, 0.5]).as_matrix()):
        run.place(run.parameters.meshed.rig.start @ rotation + 5 * rotation[0])
        with Workspace(COMM, {}) as space:
            values.append(Objective(run.forms, space).state.value)
    assert values[1] == pytest.approx(values[0], rel=1e-10)


def test_regularization_of_a_single_fold():
    """Eight edges of length 1/8 carry a jump of size 2."""
    mesh = dolfinx.mesh.create_unit_square(COMM, 8, 8)
    fold = dolfinx.mesh.locate_entities(mesh, 1, lambda x: np.isclose(x[0], 0.5))
    sheet = lcn.Sheet(mesh, (1, 0), 0, 0, dolfinx.mesh.meshtags(mesh, 1, fold, 5))
    for creases, c_r in (({}, 3), ({5: 0.5}, 0.5)):
        energy = lcn.membrane(sheet, 3, creases)
        energy.place(lambda x: (x[0], x[1], abs(x[0] - 0.5)))
        assert lcn.measure(energy)["regularization"] == pytest.approx(8 * c_r / 64 * 4)


def test_energy_can_be_differentiated_by_the_pattern():
    from lcn_dolfinx.base.fenicsx import ufl

    energy = lcn.Model(MEMBRANE).assembler.energy
    s, form = energy.sheet.s, energy.terms["stretching"]
    slope = fem.assemble_vector(compile_form(ufl.derivative(form, s))).array.sum()
    before = lcn.measure(energy)["stretching"]
    s.x.array[:] += 1e-7
    change = lcn.measure(energy)["stretching"] - before
    assert COMM.allreduce(slope) == pytest.approx(change / 1e-7, rel=1e-5)
