"""A sheet has its weight before it is heated."""

import numpy as np
import pytest
from helpers import ROOT

import lcn_dolfinx as lcn
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.simulation.legs import legs_from_rest

FAULTS = ROOT / "tests/data/faults"
CONE = lcn.load("plate-cone").set({"mesh.h": 0.15, "loads.floor": 0, "sheet.density": 1})


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        (None, [(False, True, False), (True, True, False), (True, True, True)]),
        ("loads first", [(False, True, True), (True, True, True)]),
        ("actuation first", [(True, False, False), (True, True, True)]),
        ("together", [(True, True, True)]),
    ],
)
def test_what_acts_at_the_end_of_each_leg(order, expected):
    loads = {"loads.gravity": [0, 0, -1], "loads.weight": 1, "loads.order": order}
    ends = [end for _, end in legs_from_rest(Parameters.of(prepare(CONE.set(loads))))]
    assert [(p.material.actuation > 1e-9, p.gravity.any(), p.weight > 0) for p in ends] == expected


def test_a_weightless_sheet_meets_its_floor_only_at_the_end():
    (rest, end), *_ = legs_from_rest(goal := Parameters.of(prepare(CONE)))
    assert (rest.floor, end.floor, goal.floor) == (-np.inf, -np.inf, 0)


@pytest.mark.parametrize(("name", "tips"), [("hot-plate", 1.5), ("hot-plate-soft", 1)])
@pytest.mark.one_rank
def test_a_heavy_bilayer_lies_on_its_hot_plate_with_its_tips_up(name, tips):
    result = lcn.solve(lcn.load(FAULTS / f"{name}.toml").set({"mesh.h": 0.7}))
    z = result.at(*([x, 2] for x in (0, 20, 40, 60, 80)))[:, 2]
    assert result.converged and result.stable and np.abs(z[1:4]).max() < 1e-3
    assert z[[0, 4]] == pytest.approx([tips] * 2, rel=0.15)


@pytest.mark.parametrize("loads", [{"loads.gravity": [0, 0, -1e-3]}, {"loads.weight": 1e-4}])
@pytest.mark.one_rank
def test_a_cone_lifts_off_under_a_load_that_it_had_from_the_start(loads):
    first, last = (
        lcn.solve(CONE.set(loads | {"loads.order": o})) for o in ("loads first", "actuation first")
    )
    assert first.energy == pytest.approx(last.energy, rel=1e-6) and first.height > 0.7
    assert first.at([0, 0])[0, 2] == pytest.approx(first.height, rel=1e-3)


def test_a_cone_lifts_off_a_plane_and_in_a_sweep_from_flat():
    heavy = CONE.set({"loads.gravity": [0, 0, -1e-3]})
    plane = {
        "loads.floor": None,
        "contact.obstacles": [{"plane": {"point": [0, 0, 0], "normal": [0, 0, 1]}}],
    }
    assert lcn.solve(heavy.set(plane)).energy == pytest.approx(lcn.solve(heavy).energy, rel=1e-8)
    heights = [
        lcn.solve(heavy.set(plane)).height,
        lcn.sweep(heavy, "material.stretch", [1, 0.82])["height"][1],
    ]
    assert heights == pytest.approx([lcn.solve(heavy).height] * 2, rel=1e-3)


@pytest.mark.one_rank
def test_a_worm_advances_by_the_strain_of_its_pulse():
    worm = lcn.load(FAULTS / "worm.toml")
    trace = lcn.sweep(worm, "c", np.linspace(-8, 38, 24))
    ends = [trace[f"{name}_displacement_x"][-1] for name in ("tail", "head")]
    assert ends == pytest.approx([0.2 * np.pi**0.5] * 2, rel=0.01)
