"""A weight, and the readings as columns of a study."""

import csv

import numpy as np
import pytest
from helpers import write

import lcn_dolfinx as lcn
from tests.references import samples

LIFTER = samples.cone(0.9, 0.05, 0.17, loads={"floor": 0, "weight": 1e-3})


@pytest.mark.one_rank
def test_a_weight_rests_where_the_press_needs_its_force():
    found, right = samples.weighted_cone(0.17, to=0.85)
    assert found == pytest.approx(right, rel=1e-4)


@pytest.mark.one_rank
def test_heating_from_flat_lifts_a_weight_as_far_as_a_single_solve():
    trace = lcn.sweep(LIFTER.set({"sheet.density": 1}), "material.stretch", [1, 0.9])
    summary = lcn.solve(LIFTER).summary
    assert summary["lift"]["work_per_mass"] is None
    stroke = summary["lift"]["stroke"]
    assert stroke > 0.4 and trace["stroke"] == pytest.approx([0, stroke], rel=1e-4, abs=1e-12)
    assert summary["forces"]["floor"] == pytest.approx(1e-3, rel=1e-6)
    assert trace["work_per_mass"][1] == pytest.approx(1e-3 * stroke / (np.pi * 0.05), rel=0.01)


def test_a_weight_on_a_support_gets_a_warning():
    strip = {"polygon": samples.rectangle(0, 4, 1), "stretch": 1, "angle_deg": 0, "thickness": 0.1}
    case = lcn.Case(
        regions=[strip | {"density": 1}],
        supports=[{"where": "x < 1e-6", "kind": "clamped"}],
        loads={"gravity": [0, 0, -1e-4], "weight": 1e-6},
        mesh={"h": 0.5},
    )
    assert "loads.weight does nothing" in lcn.solve(case).summary["notes"][0]


@pytest.mark.one_rank
def test_a_tensile_test_gives_force_against_displacement(folder):
    lcn.sweep(lcn.load("blocked-force").set({"mesh.h": 2}), "pull", [0, 5, 10], folder)
    rows = list(csv.DictReader((folder / "sweep.csv").read_text().splitlines()))
    length = np.array([1, 1.25, 1.5])
    force, width = (
        np.array([row[k] for row in rows], float) for k in ("grip_force_x", "width_distance")
    )
    assert force == pytest.approx(0.4 * (length / 0.8**2 - 0.8 / length**2), rel=1e-6)
    assert width == pytest.approx(4 / np.sqrt(length), rel=1e-6)


def test_a_measured_table_gives_both_stretches(folder):
    table = write(folder / "t.csv", "temperature,stretch,stretch_across\n20,1,1\n120,0.9,1.2\n")
    case = lcn.load("blocked-force").set({"mesh.h": 2, "supports": None})
    trace = lcn.sweep(case, "material.stretch", [70, 120], table=table)
    assert trace["width_distance"] == pytest.approx([4.4, 4.8], rel=1e-5)


def test_units_label_the_figures():
    figures = lcn.solve(lcn.load("blocked-force").set({"mesh.h": 2})).figures()
    assert figures["grip force"] == "(0.305, 0, 0) N" and figures["total energy"] == "0.65 N·mm"
