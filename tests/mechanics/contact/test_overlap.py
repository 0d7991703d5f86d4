"""A plate never overlaps itself by default."""

import sys

import igl
import numpy as np
import pytest
from helpers import PHYSICS

import lcn_dolfinx as lcn
from lcn_dolfinx.geometry.self_intersection import Clearance
from lcn_dolfinx.geometry.shape import Shape

pytest.importorskip("ipctk")
COIL = lcn.load(PHYSICS / "coil.toml").set({"mesh.h": 0.7})
STRETCH = "regions.0.layers.1.stretch"


def gap(shape):
    """Between the coil's first and last third."""
    x = shape.reference[shape.triangles, 0]
    first, last = shape.triangles[x.max(axis=1) < 10], shape.triangles[x.min(axis=1) > 20]
    points, parts = igl.upsample(shape.points, last, 3)
    squares = igl.point_mesh_squared_distance(points[np.unique(parts)], shape.points, first)[0]
    return squares.min() ** 0.5


def test_the_turns_of_a_coil_lie_a_thickness_apart():
    result = lcn.solve(COIL)
    assert result.stable and result.summary["touches_itself"]
    assert gap(result.shape) == pytest.approx(0.2, rel=0.06)
    assert "through itself" not in str(result.summary["notes"])


@pytest.mark.one_rank
def test_a_sweep_touches_and_comes_free_again():
    trace = lcn.sweep(COIL, STRETCH, [0.98, 0.968], back=True)
    assert trace.complete and gap(trace.shapes[1]) == pytest.approx(0.2, rel=0.06)
    assert trace["l_bend_angle_deg"][2] == pytest.approx(trace["l_bend_angle_deg"][0], rel=1e-3)


@pytest.mark.one_rank
@pytest.mark.parametrize("drag", [0, 1e-8])
def test_so_does_a_run_in_time_that_is_stopped_and_resumed(drag, folder):
    time = {"end": 1, "frames": 3, "drag": drag, "tolerance": 0.03}
    case = COIL.set({STRETCH: "0.974 - 0.005*time", "time": time, "mesh.h": 1})
    assert not lcn.evolve(case, folder, observer=lambda now: now > 0.8).complete
    run = lcn.evolve(case, folder, resume=True)
    assert run.complete and gap(run.shapes[0]) > 1
    assert gap(run.shapes[-1]) == pytest.approx(0.2, rel=0.06)


@pytest.mark.one_rank
def test_a_sheet_that_never_touches_needs_no_library_and_one_that_does_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipctk", None)
    monkeypatch.delitem(sys.modules, "lcn_dolfinx.mechanics.contact.barrier", raising=False)
    fine = COIL.set({"mesh.h": 0.4})
    assert lcn.solve(fine.set({STRETCH: 0.98})).summary["resolved"]
    summary = lcn.solve(fine).summary
    assert summary["resolved"] is False and "pip install ipctk" in summary["notes"][0]
    chosen = lcn.solve(fine.set({"contact.self": False})).summary
    assert chosen["resolved"] and "contact.self is false" in chosen["notes"][0]


@pytest.mark.one_rank
def test_the_lips_of_a_cut_that_slide_over_each_other_do_so_at_a_thickness():
    """A ring with a slit closes, and goes on, as its circles grow."""
    ring = {"disc": {"radius": 3}, "angle_rad": "theta + pi/2", "stretch": 1.04}
    tables = {"holes": [{"disc": {"radius": 2}}], "cuts": [{"points": [[2, 0], [3, 0]]}]}
    case = lcn.Case(regions=[ring], sheet={"thickness": 0.1}, mesh={"h": 0.3}, **tables)
    shape = lcn.solve(case).shape
    x, y = shape.reference[shape.triangles].mean(axis=1).T
    upper, lower = (shape.triangles[(x > 0) & (side * y > 0.3)] for side in (1, -1))
    squares = igl.point_mesh_squared_distance(shape.points[upper.ravel()], shape.points, lower)[0]
    assert squares.min() ** 0.5 == pytest.approx(0.1, rel=0.1)


@pytest.mark.one_rank
@pytest.mark.parametrize(
    ("turns", "pitch", "overlaps"),
    [(0.97, 0, False), (1.2, 0, True), (1.2, 0.08, True), (1.2, 0.11, False), (2.5, 0.11, False)],
)
def test_closeness_counts_where_nothing_crosses(turns, pitch, overlaps):
    mesh = lcn.Model(COIL).meshed.mesh
    angle = 2 * np.pi * turns * mesh.points[:, 0] / 30
    radius = 1 + pitch * angle / (2 * np.pi)
    points = np.c_[radius * np.cos(angle), mesh.points[:, 1], radius * np.sin(angle)]
    thickness = np.full(len(mesh.triangles), 0.1 if turns < 2 else 0.05)
    assert Clearance(Shape.of(mesh), thickness).overlaps(points) == overlaps


def test_a_short_flap_that_folds_shut_lies_on_the_sheet():
    strip = {"polygon": [[0, 0], [5, 0], [5, 1], [0, 1]], "s": 0, "s0": 0, "thickness": 0.2}
    hinge = {"points": [[3.5, 0], [3.5, 1]], "rest_angle_deg": 179.5, "stiffness": 0.01}
    root = {"where": "x < 1e-6", "kind": "clamped"}
    case = lcn.Case(regions=[strip], creases=[hinge], supports=[root], mesh={"h": 0.4})
    # It rests on its last row of triangles, so its very end stands a little higher.
    assert 0.2 < lcn.solve(case).at([5, 0.5])[0, 2] < 0.3


@pytest.mark.one_rank
def test_a_start_that_stays_tangled_is_named():
    start = {"x": "3.3*sin(x/3.3)", "z": "3.3*(1 - cos(x/3.3))"}
    with pytest.raises(lcn.InputError, match="initial: passes through itself"):
        lcn.solve(COIL.set({"initial": start, "mesh.h": 1}))
