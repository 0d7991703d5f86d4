"""Layered sheets at the strains of real elastomers, against the 3D energy."""

import numpy as np
import pytest
from helpers import ROOT
from scipy.optimize import minimize

import lcn_dolfinx as lcn
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.theory.section_energy import level_density
from tests.references import laminates
from tests.references.flexure import cylinder
from tests.references.samples import RUBBER, rectangle
from tests.references.solid_sheet import Layer, Sheet

FAULTS = ROOT / "tests/data/faults"


def solve(name, h, **changes):
    result = lcn.solve(lcn.load(FAULTS / f"{name}.toml").set({"mesh.h": h} | changes))
    assert result.converged and result.stable
    return result


def between(a, b):
    return np.arccos(a @ b / np.linalg.norm(a) / np.linalg.norm(b))


@pytest.mark.one_rank
def test_a_cross_ply_shrinks():
    summary = solve("cross-ply", 1).summary
    lengths = [summary["probes"][axis]["distance"] / 10 for axis in "xy"]
    assert lengths == pytest.approx([(2 * 0.6**3 / (1 + 0.6**3)) ** (1 / 6)] * 2, rel=1e-8)
    assert summary["resolved"] and summary["notes"] == []


@pytest.mark.one_rank
def test_a_sandwich_pulls_with_its_active_layer():
    force = solve("sandwich", 1).summary["reactions"]["grip"]["force"][0]
    assert force == pytest.approx(0.1 * 4 * (1 / 0.6**2 - 0.6), rel=1e-8)


@pytest.mark.one_rank
def test_a_soft_bilayer_turns_as_the_solid_does():
    result = solve("soft-bilayer", 0.08)
    first, _, second = np.diff(result.at(*([x, 0.25] for x in (1.25, 1.75, 2.25, 2.75))), axis=0)
    assert between(first, second) == pytest.approx(0.782, rel=0.015)
    assert result.summary["resolved"] and result.summary["notes"] == []


@pytest.mark.one_rank
def test_a_twisted_strip_turns_as_the_solid_does():
    result = solve("twisted", 0.06)
    lines = (np.subtract(*result.at([x, 0], [x, 0.5])) for x in (1.5, 2.5))
    assert between(*lines) == pytest.approx(1.344, rel=0.03)


@pytest.mark.one_rank
def test_an_elastomer_on_polyimide_lies_between_the_wide_and_the_narrow_strip():
    shorter = {"regions.0.polygon": rectangle(0, 10, 2), "probes": [{"name": "mid", "at": [5, 1]}]}
    bend = solve("on-polyimide", 0.17, **shorter).summary["probes"]["mid"]["curvatures"][0]
    assert 0.427 < bend < 0.549
    assert cylinder([Layer(0.05, 830), Layer(0.2, 0.3, 0.6, 0)]).curvature == pytest.approx(
        0.427, 2e-3
    )


@pytest.mark.parametrize(
    "layers",
    [(Layer(0.5, 1), Layer(0.5, 1, 0.55, 0)), (Layer(0.1, 200), Layer(0.9, 1, 0.6, 0, 40))],
    ids=["soft", "twisted on a film"],
)
def test_the_section_bends_into_the_cylinder_of_exact_flexure(layers):
    exact, material = (
        cylinder(layers),
        draft(lcn.Case(**Sheet(2, 1, layers).tables)).regions[0].material,
    )
    data = material.sample(np.zeros((1, 2))).through_thickness.data()

    def energy(x):
        way = np.array([np.cos(x[4]), np.sin(x[4])])
        return (
            level_density([*x[:3], *(x[3] * way[[0, 0, 1]] * way[[0, 1, 1]])], data, np.sqrt).sum()
            / 2
        )

    found = minimize(energy, [1, 0.05, 1, 0.1, 0.1], method="Nelder-Mead", tol=1e-7)
    first, way = (
        found.x[np.array([[0, 1], [1, 2]])],
        np.array([np.cos(found.x[4]), np.sin(found.x[4])]),
    )
    bend = found.x[3] * np.linalg.det(first) ** 0.5 * way @ np.linalg.solve(first, way)
    assert (found.fun, bend) == pytest.approx((exact.energy, exact.curvature), rel=3e-3)


@pytest.mark.one_rank
@pytest.mark.parametrize("name", ["film-0", "crossply-3", "twisted-1", "cantilever-3", "patch-1"])
def test_a_sample_of_the_family_on_a_coarse_mesh(name):
    sample = laminates.SAMPLES[name]
    h = (sample.sheet.length * sample.sheet.width / 600) ** 0.5
    errors = laminates.errors(sample, lcn.solve(lcn.Case(**sample.tables, mesh={"h": h})))
    assert max(map(abs, errors.values())) < laminates.RIGHT


@pytest.mark.one_rank
@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("patch-0", "the layered part near"),
        ("short-hinge-2", "the layered part near"),
        ("lag-sandwich-1000", "the sheet is only 20 long"),
        ("stout-4", "the sheet is only 4"),
        ("gripped-2", "stick out or draw in"),
    ],
)
def test_where_the_plate_misses_the_solid_it_says_so(name, warning):
    sample = laminates.SAMPLES[name]
    h = (sample.sheet.length * sample.sheet.width / 300) ** 0.5
    result = lcn.solve(lcn.Case(**sample.tables, mesh={"h": h}))
    assert max(map(abs, laminates.errors(sample, result).values())) > laminates.RIGHT
    assert any(note.startswith("too thick") and warning in note for note in result.summary["notes"])


@pytest.mark.one_rank
def test_a_square_bar_in_torsion_is_no_plate():
    def notes(thickness):
        ends = [{"where": "x < 1e-6"}, {"where": "x > 19.99", "z": "0.01 * (y - 0.5)"}]
        bar = {"polygon": rectangle(0, 20, 1), "thickness": thickness, **RUBBER}
        return lcn.solve(lcn.Case(regions=[bar], supports=ends, mesh={"h": 0.3})).summary["notes"]

    assert "shear across the thickness" in notes(0.5)[0]
    assert not any("too thick" in note for note in notes(0.02))


def test_a_patch_pulls_off_centre_on_the_layer_that_runs_through():
    """A passive patch on one side bends a strip that is pulled, and not one with no offset."""
    base = {"thickness": 0.1, **RUBBER}
    case = lcn.Case(
        regions=[
            {"polygon": rectangle(0, 12, 0.2), "layers": [base]},
            {"polygon": rectangle(4, 8, 0.2), "layers": [base, base | {"shear_modulus": 3}]},
        ],
        supports=[{"where": "x < 1e-6", "kind": "clamped"}],
        loads={"forces": [{"line": [[12, 0], [12, 0.2]], "force": [1e-8, 0, 0]}]},
        probes=[{"name": "patch", "at": [6, 0.1]}],
        mesh={"h": 0.1},
    )
    changes = {}, {"sheet.align": "bottom"}, {"sheet.align": "neutral"}
    bends = [lcn.solve(case.set(c)).summary["probes"]["patch"]["curvatures"][0] for c in changes]
    # The neutral surface of the patch lies 0.075 above the middle of the base.
    rigidity = 3 * 0.2 * (0.4 * 0.1**2 / 12 + 0.1 * 0.075**2 + 0.3 * 0.025**2)
    # With bottoms aligned, the force acts on that face.
    assert bends == pytest.approx(1e-8 / rigidity * np.array([0.075, 0.125, 0]), rel=0.02, abs=1e-9)


@pytest.mark.parametrize("layered", [False, True])
@pytest.mark.one_rank
def test_poissons_ratio_in_a_cantilever(layered):
    """Sze, Liu and Lo (2004): E = 1.2e6 and ν = 0, where the tip moves by 6.698."""
    body = {"layers": [{"thickness": 0.05}] * 2} if layered else {"thickness": 0.1}
    case = lcn.Case(
        regions=[
            {"polygon": rectangle(0, 10, 1), "shear_modulus": 6e5, "poisson": 0, **body, **RUBBER}
        ],
        supports=[{"where": "x < 1e-6", "kind": "clamped"}],
        loads={"forces": [{"line": [[10, 0], [10, 1]], "force": [0, 0, 4]}]},
        mesh={"h": 0.2},
    )
    assert lcn.solve(case).at([10, 0.5])[0, 2] == pytest.approx(6.698, rel=0.004)


def test_a_passive_strip_narrows_by_its_poisson_ratio_and_an_active_one_has_none():
    case = lcn.load(FAULTS / "across.toml").set(
        {"pull": 0.002, "mesh.h": 2, "regions.0.poisson": 0.3}
    )
    result = lcn.solve(case.set({"regions.0.s": 0, "regions.0.s0": 0}))
    width = np.linalg.norm(np.subtract(*result.at([10, 0], [10, 4])))
    assert 1 - width / 4 == pytest.approx(0.3e-4, rel=1e-3)
    assert result.summary["reactions"]["grip"]["force"][0] == pytest.approx(2.6 * 1.2e-4, rel=1e-3)
    with pytest.raises(lcn.InputError, match=r"regions\.0\.poisson: is for passive material"):
        lcn.solve(case.set({"regions.0.s": 1}))
    with pytest.raises(lcn.InputError, match=r"regions\.0\.poisson: must be at most 0\.5"):
        lcn.solve(case.set({"regions.0.poisson": 0.6}))


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({}, "pulled across its director"),
        ({"regions.0.angle_deg": 0, "pull": 30}, "real rubber stiffens"),
        ({"regions.0.angle_deg": 0}, None),
    ],
)
@pytest.mark.one_rank
def test_a_material_outside_its_model_gets_a_warning(changes, warning):
    notes = solve("across", 0.5, **changes).summary["notes"]
    assert [warning in note for note in notes] == [True] * bool(warning)
