"""A sheet that touches itself."""

import sys

import numpy as np
import pytest

import lcn_dolfinx as lcn
from lcn_dolfinx.base.errors import SetupError
from lcn_dolfinx.geometry.self_intersection import self_intersects
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.solvers.objective import Objective
from tests.references import contact
from tests.references.samples import RUBBER, cone, rectangle

pytest.importorskip("ipctk")
ROLL = lcn.load(contact.ROLL).set({"mesh.h": 0.35})


@pytest.mark.one_rank
def test_a_roll_never_crosses_itself_and_its_turns_lie_a_thickness_apart(monkeypatch):
    assert (
        "passes through itself" in lcn.solve(ROLL.set({"contact.self": False})).summary["notes"][0]
    )
    real, states = Objective.accept, []

    def accept(self, state):
        real(self, state)
        states.append(self.surface.points(state.x))

    monkeypatch.setattr(Objective, "accept", accept)
    result = lcn.solve(ROLL.set(contact.SELF))
    assert result.stable and result.summary["touches_itself"]
    assert all("discretization error" in note for note in result.summary["notes"])
    assert contact.least_gap(result) == pytest.approx(1, abs=0.06)
    shape = result.shape
    for points in states:
        moved = Shape(shape.reference, points, shape.triangles, {}, shape.creases, shape.cuts)
        assert not self_intersects(moved, tolerance=1e-9)


@pytest.mark.serial
def test_a_sheet_that_never_touches_keeps_its_energy():
    case = cone(0.9, 0.1, 0.07)
    assert lcn.solve(case.set(contact.SELF)).energy == pytest.approx(
        lcn.solve(case).energy, rel=1e-8
    )


def test_lips_that_are_pressed_together_ride_over_each_other():
    ring = {"disc": {"radius": 1}, "angle_rad": "theta", "stretch": 0.93, "thickness": 0.03}
    slit = {"holes": [{"disc": {"radius": 0.4}}], "cuts": [{"points": [[0.4, 0], [1, 0]]}]}
    probes = [{"at": [0.7, 0], "side": [0.7, side]} for side in (1, -1)]
    case = lcn.Case(regions=[ring], **slit, probes=probes, mesh={"h": 0.18})
    result = lcn.solve(case.set(contact.SELF))
    a, b = (probe["position"] for probe in result.summary["probes"].values())
    assert result.converged and not self_intersects(result.shape)
    assert abs(a[2] - b[2]) > 0.025 and np.hypot(a[0] - b[0], a[1] - b[1]) > 0.3


@pytest.mark.parametrize(("rest", "least"), [(170, 169.99), (179, 174)])
@pytest.mark.one_rank
def test_a_crease_folds_nearly_flat(rest, least):
    case = lcn.Case(
        regions=[{"polygon": rectangle(0, 4, 1), "thickness": 0.04, **RUBBER}],
        creases=[{"points": [[2, 0], [2, 1]], "stiffness": 1e-4, "rest_angle_deg": rest}],
        probes=[{"crease": [2, 0.5]}],
        mesh={"h": 0.25},
    )
    result = lcn.solve(case.set(contact.SELF))
    assert least < result.summary["probes"]["probe-0"]["fold_angle_deg"] < rest + 0.01
    assert result.converged and not self_intersects(result.shape)
    assert np.linalg.norm(np.diff(result.at([0, 0.5], [4, 0.5]), axis=0)) > 0.04


def test_the_gradient_and_the_hessian_are_those_of_the_value():
    ball = {"sphere": {"center": [5, 0.5, 0.45], "radius": 0.5}}
    case = ROLL.set({"contact": {"self": True, "obstacles": [ball]}})
    with lcn.Model(case) as model:
        term, (x, y) = model.assembler.contact, model.meshed.mesh.points.T
    radius = 1.2 + 0.006 * x
    points = np.c_[5 + radius * np.sin((x - 5) / 1.2), y, 1.23 - radius * np.cos((x - 5) / 1.2)]
    way = 1e-7 * np.random.default_rng(0).normal(size=points.shape)
    (ahead, slope), (behind, before) = term.evaluate(points + way), term.evaluate(points - way)
    assert term.touches_itself(points) and term.forces(points)["obstacle-0"][2] > 0
    assert ahead - behind == pytest.approx(((slope + before) * way).sum(), rel=1e-5)
    change = (slope - before).ravel()
    assert 2 * term.hessian(points) @ way.ravel() == pytest.approx(
        change, abs=1e-4 * abs(change).max()
    )


def test_a_tangled_start_and_a_missing_toolkit_get_one_line(monkeypatch):
    loop = {"x": "(x - 5)^2 / 5", "z": "(x - 5) * ((x - 5)^2 - 9) / 20"}
    with pytest.raises(lcn.InputError, match="initial: passes through itself"):
        lcn.solve(ROLL.set(contact.SELF | {"initial": loop}))
    monkeypatch.setitem(sys.modules, "ipctk", None)
    monkeypatch.delitem(sys.modules, "lcn_dolfinx.mechanics.contact.barrier")
    with pytest.raises(SetupError, match=r"^contact\.self needs the IPC Toolkit: pip install \S+$"):
        lcn.solve(ROLL.set(contact.SELF))
