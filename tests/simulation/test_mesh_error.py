"""The estimate of the mesh's error, and refining by it."""

import numpy as np
import pytest
from helpers import ROOT

import lcn_dolfinx as lcn
from lcn_dolfinx.geometry.triangulation import border_edges
from lcn_dolfinx.mechanics.meshed_case import prepare
from tests.references import mesh_error

FAULTS = ROOT / "tests/data/faults"
WRINKLE = lcn.load(FAULTS / "wrinkle.toml")


@pytest.mark.parametrize("h", [0.25, 0.12])
def test_the_estimate_is_the_error_of_a_clamped_disc(h):
    case = lcn.load("clamped-plate").set({"mesh.h": h})
    result, sheet = lcn.solve(case), case.spec.sheet
    load = -case.spec.loads.gravity[2] * sheet.density * sheet.thickness
    rigidity = sheet.shear_modulus * sheet.thickness**3 / 3
    exact = np.array([load / 64, np.pi * load**2 / 384]) / rigidity
    errors = 1 - exact / [result.height, result.summary["energy"]["bending"]]
    assert result.summary["error_estimate"] == pytest.approx(errors.max(), rel=0.25)
    assert not result.summary["resolved"] and "discretization error" in result.summary["notes"][-1]
    assert lcn.solve(case.set({"mesh.tolerance": 0.5})).summary["resolved"]


@pytest.mark.one_rank
def test_a_beam_is_refined_to_the_tolerance():
    """Timoshenko's cantilever, with E = 3 μ and a shear coefficient of 5/6."""
    case, sag = mesh_error.SAMPLES["beam"].case, 1e-3 * (4 * 10**3 / 3 + 1.2 * 10)
    loose, tight = (lcn.solve(case.set({"mesh.tolerance": t})).summary for t in (0.03, 0.003))
    assert tight["resolved"] and tight["error_estimate"] < 0.003 < loose["error_estimate"]
    assert tight["refinements"] > loose["refinements"] == 0
    stiff = lcn.solve(case.set({"mesh.h": 0.5})).summary
    tips = [summary["probes"]["tip"]["displacement"][1] for summary in (stiff, tight)]
    assert tips[1] == pytest.approx(sag, rel=0.03) and tips[0] < 0.8 * sag


@pytest.mark.one_rank
def test_the_first_mesh_has_vertices_inside_its_struts():
    case = lcn.load(FAULTS / "lattice.toml")
    for changes, wanted in (({}, True), ({"mesh.h": 0.41}, False)):
        triangles = prepare(case.set(changes)).mesh.triangles
        spanning = np.isin(triangles, border_edges(triangles)).all(axis=1)
        assert (spanning.mean() < 0.01) == wanted


@pytest.mark.one_rank
def test_wrinkles_at_the_meshs_own_wavelength_are_not_resolved():
    summary = lcn.solve(WRINKLE.set({"mesh.h": 5})).summary
    assert summary["converged"] and not summary["resolved"] and "wrinkles" in summary["notes"][-1]


@pytest.mark.one_rank
def test_wrinkles_that_the_mesh_holds_back_are_named():
    nick = {"cuts": [{"points": [[0, 50], [1, 50]]}], "mesh": {"h": 4, "h_crease": 1}}
    summary = lcn.solve(WRINKLE.set(nick)).summary
    assert (
        summary["height"] < 1e-6 and "should have wrinkles about 13 apart" in summary["notes"][-1]
    )


@pytest.mark.one_rank
def test_a_sheet_at_ease_and_a_membrane_have_no_error_to_speak_of():
    plate = lcn.solve(
        lcn.load("pyramid").set({"regularization": None, "sheet.thickness": 0.01, "mesh.h": 0.2})
    )
    assert plate.summary["error_estimate"] < 1e-3 and plate.summary["resolved"]
    assert lcn.solve(lcn.load("pyramid").set({"mesh.h": 0.2})).summary["error_estimate"] is None
    with pytest.raises(lcn.InputError, match=r"mesh\.tolerance: needs the plate model"):
        lcn.load("pyramid").set({"mesh.tolerance": 0.1})


@pytest.mark.slow
@pytest.mark.serial
def test_a_lattice_is_as_stiff_as_its_frame():
    summary = lcn.solve(FAULTS / "lattice.toml").summary
    assert summary["reactions"]["grip"]["force"][0] == pytest.approx(4.1e-5, rel=0.06)


@pytest.mark.slow
@pytest.mark.serial
def test_a_strut_curls_in_its_plane():
    summary = lcn.solve(FAULTS / "strut.toml").summary
    assert summary["resolved"] and summary["probes"]["ends"]["distance"] == pytest.approx(50, 0.05)


@pytest.mark.slow
@pytest.mark.serial
def test_a_stretched_sheet_wrinkles_as_cerda_and_mahadevan_say():
    result, y = lcn.solve(WRINKLE), np.linspace(25, 75, 500)
    z = result.at(*([125, at] for at in y))[:, 2]
    wavelengths = np.linspace(5, 25, 201)
    power = np.abs(np.exp(2j * np.pi * y / wavelengths[:, None]) @ (z - z.mean()))
    assert result.summary["resolved"] and wavelengths[power.argmax()] == pytest.approx(12, rel=0.1)
    assert result.height == pytest.approx(0.72, rel=0.1)


@pytest.mark.slow
@pytest.mark.serial
@pytest.mark.parametrize("h", [1.9, 1.1])
def test_a_kirigami_tilts_all_its_rows_alike_and_is_as_near_to_its_measured_force_as_it_says(h):
    """Marzin and others (2022) measured 2.00 N."""
    result = lcn.solve(lcn.load(FAULTS / "kirigami.toml").set({"pull": 30, "mesh.h": h}))
    below, above = (
        result.at(*((54, 7.6 * row + side) for row in range(3, 14)))[:, 2] for side in (-0.1, 0.1)
    )
    assert abs(np.sign(above - below).sum()) == 11  # the rows by the grips hardly open
    summary = result.summary
    error = abs(summary["reactions"]["grip"]["force"][1] / 2 - 1)
    assert error < summary["error_estimate"] and not summary["resolved"]
    assert h > 1.1 or error < 0.05
