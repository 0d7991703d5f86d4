"""Supports by component and by lip, forces, springs, and what they report."""

import numpy as np
import pytest
from helpers import PHYSICS, ROOT

import lcn_dolfinx as lcn
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.mechanics.rig import places
from tests.references import samples
from tests.references.samples import RUBBER, rectangle

RING = lcn.load(ROOT / "tests/data/faults/slit-ring.toml").set({"mesh.h": 1})
BEAM = lcn.Case(
    regions=[{"polygon": rectangle(0, 40, 1), **RUBBER}],
    sheet={"thickness": 0.05, "density": 1},
    mesh={"h": 0.5},
)
EI = 0.05**3 / 4


def across(x):
    return [[x, 0], [x, 1]]


@pytest.mark.parametrize("stretch", [0.8, 0.5])
def test_the_blocked_force(stretch):
    found, right = samples.blocked_force(stretch)
    assert found == pytest.approx(right, rel=1e-6)


def test_a_beam_on_two_rollers():
    changes = {
        "supports": [{"line": across(x), "fix": ["z"]} for x in (5, 35)],
        "loads.forces": [{"line": across(15), "force": [0, 0, -1e-8]}],
        "probes": [{"name": "middle", "at": [25, 0.5]}, {"name": "load", "at": [15, 0.5]}],
    }
    result = lcn.solve(BEAM.set(changes))
    forces = [reaction["force"] for reaction in result.summary["reactions"].values()]
    assert np.array(forces) * 3e8 == pytest.approx(np.array([[0, 0, 2], [0, 0, 1]]), abs=1e-3)
    probes = result.summary["probes"]
    assert probes["load"]["displacement"][2] == pytest.approx(-4e-4 / (90 * EI), rel=5e-3)
    # Free across, so it curves the other way by Poisson's ratio.
    assert probes["middle"]["curvatures"] == pytest.approx(np.r_[1, -0.5] * 1e-7 / 3 / EI, rel=0.02)
    assert np.abs(result.shape.points[:, :2] - result.shape.reference).max() < 0.01


def test_springs_alone_bear_a_beam():
    springs = [{"line": across(x), "stiffness": [0, 0, 1e-7]} for x in (0, 40)]
    result = lcn.solve(BEAM.set({"loads": {"gravity": [0, 0, -1e-8], "springs": springs}}))
    assert result.summary["springs"]["spring-1"]["force"] == pytest.approx([0, 0, 1e-8], rel=1e-5)
    assert result.at([0, 0.5])[0, 2] == pytest.approx(-0.1, rel=1e-3)


def test_a_quarter_of_a_plate_on_planes_of_symmetry_sags_as_navier_says():
    supports = [{"where": "min(x, y) < 1e-6", "fix": ["z"]}]
    supports += [{"where": f"{x} > 4.999", "fix": [x], "kind": "clamped"} for x in "xy"]
    changes = {"regions.0.polygon": rectangle(0, 5, 5), "supports": supports, "mesh.h": 0.3}
    result = lcn.solve(BEAM.set(changes | {"loads.pressure": 1e-10}))
    assert result.height == pytest.approx(0.00406235 * 1e-6 / (0.05**3 / 3), rel=0.01)


def test_a_membrane_has_reactions_and_probes_too():
    case = lcn.load("blocked-force").set({"sheet": None, "mesh.h": 1, "probes.0": {"at": [5, 2]}})
    summary = lcn.solve(case).summary
    # Its energy is that of a sheet with μ t = 2.
    assert summary["reactions"]["grip"]["force"][0] == pytest.approx(8 * (0.8**-2 - 0.8), rel=1e-5)
    assert summary["probes"]["probe-0"]["curvatures"] == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.one_rank
def test_a_slit_ring_opens_and_its_clamp_balances_force_and_moment():
    probes = [{"name": "lip", "at": [8, 0], "side": [8, 1]}]
    probes += [{"name": "gap", "between": [[8, 0], [8, 0]], "side": [[8, 1], [8, -1]]}]
    sides = {"supports.0.side": [8, -1], "loads.forces.0.side": [8, 1], "probes": probes}
    summary = lcn.solve(RING.set(sides)).summary
    move, clamp = summary["probes"]["lip"]["displacement"], summary["reactions"]["support-0"]
    assert move[2] > 3 and not summary["notes"]
    assert summary["probes"]["gap"]["distance"] == pytest.approx(np.linalg.norm(move))
    assert clamp["force"] == pytest.approx([0, 0, -0.5], abs=5e-7)
    assert clamp["moment"] == pytest.approx(-np.cross(move, [0, 0, 0.5]), abs=1e-6)


def test_a_slit_ring_with_no_lip_named_gets_warnings():
    notes = "\n".join(prepare(RING).notes)
    assert "supports.0 lies on a cut and takes both lips" in notes
    assert "loads.forces.0 does nothing" in notes


def test_a_lip_is_followed_around_a_curved_cut():
    arc = {"curve": {"x": "8 * cos(t)", "y": "8 * sin(t)", "t": [0.3, 5]}}
    changes = {"cuts": [arc], "supports": [{"where": "r > 9.9"}], "loads": None, "mesh.h": 0.7}
    mesh = prepare(RING.set(changes)).mesh
    lip = places.along(mesh, mesh.curves["cuts.0"], (0, 9))
    assert 2 * len(lip.edges) == len(mesh.curves["cuts.0"])
    assert (np.hypot(*mesh.centroids[places.cells_of(mesh, lip.edges)].T) > 8).all()


@pytest.mark.parametrize("pin", [{"points": [[0, 0.1]]}, {"points": [[0, 0.05], [0, 0.15]]}])
@pytest.mark.one_rank
def test_a_sheet_that_can_swing_on_its_pins_ends_alike_on_any_route(pin):
    case = lcn.load("bilayer-strip").set({"supports": [pin], "mesh.h": 0.07})
    tips = [lcn.solve(case.set({"solver.path": p})).at([1, 0.1]) for p in ("gradual", "direct")]
    assert tips[0] == pytest.approx(tips[1], abs=1e-4)


END = {"where": "x < 1e-6"}
PUSH = {"at": [40, 0], "force": [0, 1, 0]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"supports": [END | {"fix": ["x"]}], "loads.forces": [PUSH]}, "bears them along y"),
        ({"supports": [END | {"fix": ["x"], "z": 1}]}, r"supports\.0\.z: has no effect unless"),
        ({"supports": [END | {"fix": []}]}, r"supports\.0\.fix"),
        ({"supports": [END | {"side": [1, 1]}]}, r"supports\.0: has a side, but lies on no cut"),
        ({"supports": [END | {"name": "a"}] * 2}, r"supports\.1\.name: 'a' is the name of supp"),
        ({"supports": [{"where": "boundary", "fix": ["x"]}], "loads.pressure": 1}, "works only"),
        ({"loads.forces": [{"line": [[1, 0], [1, 0]], "force": [0, 0, 1]}]}, "has no length"),
        ({"loads.weight": 1}, "nothing bears them"),
        ({"loads": {"weight": 1, "floor": 0, "ceiling": 1}}, "only one of ceiling and weight"),
        ({"probes": [{"at": [50, 0]}]}, r"probes\.0: the point \(50, 0\) is not on the sheet"),
        ({"probes": [{"crease": [5, 0.5]}]}, r"probes\.0: the point \(5, 0\.5\) is on no crease"),
        (
            {
                "cuts": [{"points": [[5, 0.5], [9, 0.5]]}],
                "probes": [{"at": [7, 0.5], "side": [1, 0.5]}],
            },
            "is in line with the cut",
        ),
    ],
)
def test_bad_rigs(changes, message):
    with pytest.raises(lcn.InputError, match=message):
        prepare(BEAM.set(changes))


def test_gravity_and_inertia_need_the_density_of_every_layer():
    with pytest.raises(lcn.InputError, match=r"no-density.toml: sheet.density: .* loads.gravity"):
        lcn.solve(PHYSICS / "no-density.toml")
    layers = [{"thickness": 0.1, "density": 2}, {"thickness": 0.1}]
    strip = {"polygon": rectangle(0, 4, 1), "layers": layers, **RUBBER}
    case = lcn.Case(regions=[strip], time={"end": 1, "inertia": True}, mesh={"h": 1})
    with pytest.raises(lcn.InputError, match=r"for time\.inertia, since regions\.0 has no density"):
        lcn.evolve(case)
    for key in ("sheet.density", "material.density", "regions.0.layers.1.density"):
        assert prepare(case.set({key: 1})).notes == []
