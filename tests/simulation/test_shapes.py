"""Membranes with exact shapes. Low energy proves nothing, so these measure geometry."""

import numpy as np
import pytest
from helpers import ROOT, solve

import lcn_dolfinx as lcn
from lcn_dolfinx import theory
from tests.references.cases import LAMBDA, SQUARE, apex_height

pytestmark = pytest.mark.one_rank

A = 3**0.5 / 2
CUBE = np.array([[0, 2], [0, 1], [A, 1.5], [A, 0.5], [2 * A, 1], [2 * A, 0]])


@pytest.mark.parametrize(
    "case",
    [
        lcn.load("cube"),
        lcn.load(ROOT / "geometry/cube.toml").set({"mesh.h": 0.2}),
    ],
    ids=["gallery", "geo"],
)
def test_cube_closes(case):
    result = lcn.solve(case)
    corners = result.at(*CUBE)
    assert np.linalg.norm(corners[:2] - corners[4:], axis=1).max() < 1e-4
    for k in range(4):
        edges = corners[k : k + 3] - result.at(CUBE[k : k + 3].mean(axis=0))
        assert edges @ edges.T == pytest.approx((1 / 3) ** (2 / 3) / 2 * np.eye(3), abs=1e-6)
    assert result.stable and not result.summary["notes"]


@pytest.mark.parametrize("sides", [3, 4, 5, 8])
@pytest.mark.parametrize("start", [{}, {"initial": None}], ids=["bump", "flat"])
def test_pyramid_height(sides, start):
    case = lcn.load(ROOT / "geometry/pyramid.toml")
    result = lcn.solve(case.set({"sides": sides, "radius": 1, "mesh.h": 0.1} | start))
    angles = 2 * np.pi * np.arange(sides) / sides
    height = apex_height(result, [0, 0], np.c_[np.cos(angles), np.sin(angles)])
    assert height == pytest.approx(
        np.cos(np.pi / sides) * (1 / LAMBDA - LAMBDA**2) ** 0.5, abs=1e-4
    )


def test_table_has_two_shapes_of_zero_energy():
    results = [solve(name, 0.1) for name in ("table", "table-up-down")]
    for result, alike in zip(results, (1, -1), strict=True):
        assert result.energy < 1e-12
        turns = []
        for y in (0, 1):
            base = np.add(SQUARE, [0, y])
            assert apex_height(result, [0.5, y + 0.5], base) == pytest.approx(0.370552, abs=1e-5)
            turns.append(np.linalg.det(result.at(*base[:3]) - result.at([0.5, y + 0.5])))
        assert np.sign(turns[0] * turns[1]) == alike
    assert results[0].distance(results[1], mirror=True) > 0.1


@pytest.mark.parametrize("start", [{}, {"initial": None}], ids=["bump", "flat"])
def test_cone_tends_to_the_exact_one(start):
    exact = theory.profile("cone", LAMBDA)
    coarse, fine = (solve("cone", h, **start).distance(exact) for h in (1 / 12, 1 / 24))
    assert fine < 0.5 * coarse and fine < 0.01


def test_degree_half_tends_to_its_surface():
    exact = theory.profile("degree-half", 2 ** (1 / 3))
    shapes = [solve("defect-half", h).shape for h in (1 / 16, 1 / 32)]
    coarse, fine = (np.linalg.norm(s.points - exact(s.reference), axis=1) for s in shapes)
    # Between held edges, a slack of O(h) sags by O(√h).
    assert fine.mean() < 0.8 * coarse.mean() and fine.mean() < 0.01
    rim = np.isclose(np.linalg.norm(shapes[1].reference, axis=1), 1, atol=1e-4)
    assert rim.sum() > 100 and fine[rim].max() < 1e-14


def lifted(width, origin):
    corners = np.array(SQUARE) * width + origin
    inner = (corners + corners.mean(axis=0)) / 2
    u, v = (f"({axis} - {at}) / {width}" for axis, at in zip("xy", origin, strict=True))
    return lcn.Case(
        lifts=[{"polygon": inner, "outer": corners, "s": 0.1}],
        material={"s0": 1},
        mesh={"h": width / 16},
        initial={"z": f"{width} * 0.8 * {u} * (1 - {u}) * {v} * (1 - {v})"},
    )


@pytest.mark.parametrize(
    ("width", "origin"), [(0.016, (0, 0)), (16, (-8, 3)), (2000, (0, 0)), (1, (1e5, -3e5))]
)
def test_unit_and_origin_do_not_matter(width, origin):
    plain, moved = lcn.solve(lifted(1, (0, 0))), lcn.solve(lifted(width, origin))
    assert moved.summary["steps"] == plain.summary["steps"]
    assert moved.energy / width**2 == pytest.approx(plain.energy, rel=1e-8)
    assert np.allclose((moved.shape.points - [*origin, 0]) / width, plain.shape.points, atol=1e-7)


def test_a_flat_minimum_stays_flat():
    case = lcn.Case(regions=[{"polygon": SQUARE, "angle_deg": 0, "stretch": 0.8}], mesh={"h": 0.1})
    result = lcn.solve(case)
    assert result.stable and result.height < 1e-12
    edges = np.linalg.norm(np.diff(result.at(*SQUARE[:3]), axis=0), axis=1)
    assert edges == pytest.approx([0.8, 0.8**-0.5], abs=1e-6)


def test_softer_panels_cost_less():
    energies = [solve("lifted-square", 1 / 12, c_r=c_r).energy for c_r in (100, 1, 0)]
    assert energies[0] > energies[1] > energies[2] > 0


def test_geo_and_gallery_agree_on_the_lifted_square_and_the_table():
    for name in ("lifted-square", "table"):
        drawn, scripted = solve(name, 1 / 16), solve(ROOT / f"geometry/{name}.toml", 1 / 16)
        assert scripted.distance(drawn) < 3e-3


def test_cuts_open():
    shape = solve("lifted-square-four-cuts", 1 / 16).shape
    lips = np.linalg.norm(shape.reference - [0.5, 0.25], axis=1) < 1e-9
    assert lips.sum() == 2 and np.linalg.norm(np.subtract(*shape.points[lips])) > 0.02


def test_the_m_rises_above_its_background():
    result = solve("lifted-m", mesh__h_crease=1 / 96)
    on, off = result.at([0.26, 0.6], [0.74, 0.6])[:, 2], result.at([0.05, 0.5], [0.95, 0.5])[:, 2]
    assert on.min() > off.max()


def test_a_crease_does_not_make_a_smooth_pattern_stiff_by_default():
    creased = {"creases": [{"points": [[0, 0], [1, 0]]}], "initial": None}
    assert solve("cone", 0.1, regularization=None, **creased).height > 0.5
    (note,) = solve("cone", 0.1, c_r=100, **creased).summary["notes"]
    assert "flat under stress; c_r = 100" in note


def test_a_crease_that_is_folded_shut_gets_a_warning():
    case = lcn.Case(
        regions=[{"polygon": SQUARE, "stretch": 1}],
        creases=[{"points": [[0.5, 0], [0.5, 1]]}],
        mesh={"h": 0.25},
        initial={"x": "abs(x - 0.5)"},
    )
    assert "folded shut" in lcn.solve(case).summary["notes"][0]


def test_an_array_under_a_weight_keeps_its_corners_down_and_finds_its_contacts_soon():
    result = solve("lifting-array", 0.5)
    summary = result.summary
    assert result.stable and summary["steps"] + summary["path"]["steps"] < 100
    assert summary["forces"]["floor"] == pytest.approx(0.05, rel=1e-4)
    # Where four cones meet, the start touches the floor. Each tip bears a part of the weight.
    corners = result.at([5, 5], [5, 10], [10, 5], [10, 10])[:, 2]
    tips = result.at(*((x, y) for x in (2.5, 7.5, 12.5) for y in (2.5, 7.5, 12.5)))[:, 2]
    assert corners.max() < 0.02 * result.height and tips.min() > 0.95 * result.height
