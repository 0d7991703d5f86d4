"""A shape that the mesh cannot hold, or that the solver cannot reach, says so."""

import signal

import pytest
from helpers import COMM, ROOT, solve

import lcn_dolfinx as lcn
from tests.references.family import rectangle

pytestmark = pytest.mark.one_rank

LAYERS = {"through": "bilayer", "top": {"stretch": 0.9}, "bottom": {"stretch": 1}}
ROLL = lcn.Case(
    regions=[{"polygon": rectangle(3, 2), "angle_deg": 0, **LAYERS}], sheet={"thickness": 0.05}
)
SPIRAL = lcn.Case(
    regions=[{"disc": {"radius": 1}, "angle_rad": "theta + 1.2", "stretch": 0.6}],
    sheet={"thickness": 0.003},
    mesh={"h": 0.12},
)
CONE = lcn.load("plate-cone").set({"mesh.h": 0.15})


def test_folds_at_the_scale_of_the_users_mesh():
    coarse, fine = (lcn.solve(ROLL.set({"mesh.h": h})).summary for h in (0.7, 0.2))
    assert coarse["converged"] and not coarse["resolved"] and coarse["refinements"] == 0
    assert "the mesh cannot hold this shape: it kinks" in coarse["notes"][0]
    assert "set mesh.h = " in coarse["notes"][0] and fine["resolved"]


def test_energy_that_is_mostly_error_is_named_or_removed():
    kept, mended = (lcn.solve(SPIRAL.set({"mesh.lengths": way})) for way in ("midpoint", None))
    assert not kept.summary["resolved"] and "discretization error" in str(kept.summary["notes"])
    assert mended.summary["lengths"] == "geodesic"
    assert mended.summary["error_estimate"] < kept.summary["error_estimate"]
    assert mended.energy < kept.energy / 2


def test_a_jump_that_is_not_fitted_is_not_resolved():
    case = lcn.load(ROOT / "tests/data/faults/cone-array.toml")
    changes = {"mesh": {"h": 1.5, "fit": False}, "sheet.thickness": 1}
    summary = lcn.solve(case.set(changes)).summary
    assert not summary["resolved"] and "jumps inside triangles" in summary["notes"][0]


def test_verify_reports_what_half_the_mesh_size_gives(folder):
    case = CONE.set({"loads": {"floor": 0, "ceiling": 0.58}, "thickness": 0.1, "mesh.h": 0.2})
    lcn.solve(case, folder, verify=True)
    result, fine = lcn.load_result(folder), lcn.solve(case.set({"mesh.h": 0.1}))
    moves = result.summary["verification"]
    assert moves["energy"]["value"] == pytest.approx(fine.energy, rel=1e-8)
    assert moves["force_ceiling"]["value"] == pytest.approx(
        fine.summary["forces"]["ceiling"], rel=1e-4
    )
    assert moves["energy"]["change"] == pytest.approx(fine.energy / result.energy - 1, rel=0.1)
    assert "height at h/2" in result.figures()


def test_verify_withdraws_a_result_that_moves():
    plate = lcn.load("clamped-plate")
    coarse, fine = (lcn.solve(plate.set({"mesh.h": h}), verify=True).summary for h in (0.3, 0.08))
    assert not coarse["resolved"] and "half the mesh size moves the height" in coarse["notes"][-1]
    assert fine["resolved"]
    with pytest.raises(lcn.InputError, match=r"mesh\.file: cannot be meshed at half"):
        lcn.solve(ROOT / "tests/data/lifted-square-32.toml", verify=True)


def test_a_balloon_that_bursts_ends_early_with_the_cause():
    changes = {"loads": {"pressure": -1e5}, "supports": [{"where": "boundary"}]}
    summary = solve("clamped-plate", 0.25, **changes).summary
    assert not summary["converged"] and summary["steps"] < 500
    assert "cannot bear its loads" in summary["notes"][-1]


def test_a_crease_that_shuts_rests_on_the_sheet_or_ends_early_with_the_cause(caplog):
    hinge = {"points": [[1, -0.5], [1, 0.5]], "stiffness": 1e-5, "rest_angle_deg": 170}
    case = lcn.Case(
        regions=[{"polygon": rectangle(2, 1), "s": 0, "s0": 0}],
        creases=[hinge],
        supports=[{"where": "x < 0.01", "kind": "clamped"}],
        loads={"forces": [{"at": [2, 0], "force": [0, 0, -1e-5]}]},
        sheet={"thickness": 0.2},
        mesh={"h": 0.3},
        initial={"x": "1 - abs(x - 1)*where(x > 1, 0.9, 1)", "z": "max(x - 1, 0)*0.4"},
    )
    assert lcn.solve(case).at([2, 0])[0, 2] > 0.19 and "not converged" not in caplog.text
    summary = lcn.solve(case.set({"contact.self": False})).summary
    assert not summary["converged"] and summary["steps"] < 500 and "not converged" in caplog.text
    assert any("the crease at (1, " in note and "folded shut" in note for note in summary["notes"])


def test_a_run_that_is_stopped_on_its_way_goes_on_from_there(folder):
    kinds = []

    def interrupt(step):
        kinds.append(step.kind)
        if kinds == ["path"] * 5 and COMM.rank == 0:
            signal.raise_signal(signal.SIGTERM)

    stopped = lcn.solve(CONE, folder, observer=interrupt)
    assert stopped.summary["interrupted"] and not stopped.converged
    resumed, whole = lcn.solve(CONE, folder, resume=True), lcn.solve(CONE)
    assert resumed.energy == pytest.approx(whole.energy, rel=1e-8)
    assert 0 < resumed.summary["path"]["stages"] < whole.summary["path"]["stages"] - 2


def test_the_steps_on_the_way_count_toward_the_limit():
    summary = lcn.solve(CONE.set({"solver.max_steps": 5})).summary
    assert not summary["converged"] and "max_steps" in summary["notes"][0]
