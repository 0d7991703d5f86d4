"""Sheets of laboratory size reach, from flat, the shapes that they are known to take."""

import numpy as np
import pytest
from helpers import ROOT

import lcn_dolfinx as lcn
from lcn_dolfinx.geometry.surface import fold_angles
from tests.references.family import elastica_height, family, rectangle

pytestmark = pytest.mark.one_rank

FAULTS = ROOT / "tests/data/faults"
STRIP = lcn.load(FAULTS / "buckled-strip.toml")
FLOORED = lcn.load(FAULTS / "cone-on-floor.toml").set({"mesh.h": 0.6})


def sound(result):
    return result.converged and result.stable and result.summary["resolved"]


def sharpest(result):
    return np.degrees(np.abs(fold_angles(result.shape)[0]).max())


@pytest.mark.parametrize(
    "name",
    ["cap-0", "strip-9", "bilayer-2", "ribbon-4"]
    + [pytest.param(name, marks=pytest.mark.slow) for name in ("spiral-1", "array-1")],
)
def test_a_sample_of_the_family(name):
    sample = family()[name]
    result = lcn.solve(lcn.Case(**sample.tables))
    assert sound(result) and sample.faults(result) == []


def test_the_family_can_tell_a_wrong_shape():
    sample = family()["strip-9"]
    case = lcn.Case(**sample.tables).set({"mesh.h": 2, "supports.1.x": "x - 0.01"})
    assert sample.faults(lcn.solve(case))[0].startswith("height -")


def test_a_shortened_strip_is_one_arch():
    result = lcn.solve(STRIP)
    assert sound(result) and sharpest(result) < 5
    assert result.height == pytest.approx(22 * elastica_height(1 / 22), rel=0.01)
    assert result.at([11, 2])[0, 2] == pytest.approx(result.height, rel=0.01)


def test_a_pinned_strip_is_half_of_a_clamped_one():
    case = STRIP.set({"supports.0.kind": "pinned", "supports.1.kind": "pinned"})
    result = lcn.solve(case.set({"supports.1.x": "x - 6.6"}))
    assert sound(result) and result.height == pytest.approx(22 * elastica_height(0.3), rel=0.01)
    assert result.summary["path"]["stages"] < 30


@pytest.mark.slow
def test_a_strong_cone_is_smooth_and_its_tip_is_refined():
    result = lcn.solve(FAULTS / "strong-cone.toml")
    assert sound(result) and result.summary["notes"] == []
    assert result.height == pytest.approx(5 * (1 / 0.5 - 0.5**2) ** 0.5, rel=0.03)
    assert result.summary["refinements"] > 0 and sharpest(result) < 70


def test_a_cone_rises_toward_the_thin_limit():
    heights = [
        lcn.solve(FLOORED.set({"sheet.thickness": t, "mesh.h": 0.3})).height
        for t in (0.3, 0.15, 0.05)
    ]
    assert heights == sorted(heights)
    assert heights[-1] == pytest.approx(5 * (1 / 0.8 - 0.8**2) ** 0.5, rel=0.01)


@pytest.mark.parametrize(
    "changes", [{}, {"loads.floor": -3}, {"solver.path": "direct"}, {"initial.z": "9 - r/9 + x/5"}]
)
def test_a_cone_stands_on_its_floor(changes):
    result = lcn.solve(case := FLOORED.set(changes))
    rim = np.hypot(*result.shape.reference.T) > 4.99
    z = result.shape.points[:, 2] - case.spec.loads.floor
    assert result.converged and result.stable
    assert z.min() == pytest.approx(0, abs=1e-9) and z[rim].max() < 0.01 * result.height


@pytest.mark.slow
def test_a_long_ribbon_rolls_up_one_way_along_its_whole_length():
    result = lcn.solve(FAULTS / "twisted-ribbon.toml")
    assert sound(result)
    centre = result.at(*([x, 0] for x in np.linspace(1, 9, 17)))
    across = np.subtract(
        *(result.at(*([x, y] for x in np.linspace(1.5, 8.5, 15))) for y in (0.2, -0.2))
    )
    bends = np.vecdot(np.diff(centre, 2, axis=0), np.cross(centre[2:] - centre[:-2], across))
    assert abs(np.sign(bends).sum()) == len(bends)


def test_a_support_that_turns_does_not_shrink_on_the_way():
    turned = {"where": "x > 9.99", "y": "y*cos(3)", "z": "y*sin(3)"}
    result = lcn.solve(
        lcn.Case(
            regions=[{"polygon": rectangle(10, 1), "s": 0, "s0": 0}],
            supports=[{"where": "x < 0.01", "kind": "clamped"}, turned],
            sheet={"thickness": 0.03},
            mesh={"h": 0.12},
        )
    )
    across = np.subtract(*result.at([5, 0.5], [5, -0.5]))
    assert sound(result) and np.arctan2(across[2], across[1]) == pytest.approx(1.5, rel=0.05)


def test_a_sweep_in_one_long_step_follows_the_path_too():
    trace = lcn.sweep(STRIP.set({"parameters": {"d": 0}, "supports.1.x": "x - d"}), "d", [0, 4.4])
    assert trace["height"][1] == pytest.approx(22 * elastica_height(0.2), rel=0.01)


def test_a_direct_solve_takes_no_path():
    summary = lcn.solve(FLOORED.set({"solver.path": "direct"})).summary
    assert summary["converged"] and summary["path"]["stages"] == 0


@pytest.mark.parametrize("name", ["cone", "defect-2", "lifted-square"])
def test_a_membrane_ends_no_higher_than_when_actuated_at_once(name):
    case = lcn.load(name).set({"mesh.h": 0.12, "initial": None})
    direct, gradual = (lcn.solve(case.set({"solver.path": way})) for way in ("direct", "gradual"))
    assert gradual.stable and gradual.summary["path"]["stages"] > 0
    assert lcn.solve(case).energy <= min(direct.energy, gradual.energy / 0.99) * (1 + 1e-9)
