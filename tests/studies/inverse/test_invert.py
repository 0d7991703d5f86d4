"""From a shape to its pattern."""

import json
import signal
from types import SimpleNamespace

import numpy as np
import pytest
import trimesh
from helpers import COMM, run

import lcn_dolfinx as lcn
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.geometry.triangulation import twins
from lcn_dolfinx.studies.inverse import gauss_newton, invert
from lcn_dolfinx.studies.inverse.attempt import Findings
from lcn_dolfinx.studies.inverse.evaluation import Evaluator
from lcn_dolfinx.studies.inverse.search import Search

CAP = lcn.Case(
    target={"z": "sqrt(100 - r^2)", "disc": {"radius": 7}},
    material={"stretch": 0.75},
    sheet={"thickness": 0.3},
    mesh={"h": 1.3},
    inverse={"min_radius": 4},
)


def sphere_through(points):
    *centre, rest = np.linalg.lstsq(np.c_[2 * points, np.ones(len(points))], (points**2).sum(1))[0]
    return np.linalg.norm(points - centre, axis=1), (rest + np.square(centre).sum()) ** 0.5


@pytest.mark.serial
@pytest.mark.slow
def test_the_design_is_an_ordinary_case_that_takes_the_shape_from_flat(folder, monkeypatch):
    def store(result, out, real=invert._store):
        # What a kill would have left.
        inputs = lcn.load(out.path / "best-so-far").pack()[1]
        assert np.load(inputs["inputs/angle.npy"]).ndim == 2
        real(result, out)

    monkeypatch.setattr(invert, "_store", store)
    result = lcn.invert(CAP, folder)
    assert not (folder / "best-so-far").exists()
    report, design = json.loads((folder / "invert.json").read_text()), lcn.load(folder)
    assert report["reached"] and report["error"]["rms"] < 3e-3 and not report["defects"]
    assert not (design.spec.initial or design.spec.supports or design.spec.target)
    again = lcn.solve(design.set({"mesh.h": 0.8}))
    radii, radius = sphere_through(again.shape.points)
    assert radius == pytest.approx(10, rel=0.03) and radii.std() < 0.03
    assert again.height == pytest.approx(10 - 51**0.5, rel=0.05)

    shape, twin = again.shape, twins(again.shape.triangles)
    here, there = np.flatnonzero(twin >= 0) // 3, twin[twin >= 0] // 3
    centres, m = shape.reference[shape.triangles].mean(axis=1), shape.cell_data["director"]
    turns = np.arccos(np.abs(np.vecdot(m[here], m[there])).clip(max=1))
    assert (turns / np.linalg.norm(centres[here] - centres[there], axis=1)).max() <= 1 / 4

    placed = trimesh.load(folder / "target.obj", process=False)
    assert np.linalg.norm(placed.vertices[:, None] - result.shape.points, axis=2).min(0).max() < 0.3
    assert len(lcn.load_result(folder).shape.target[0]) == len(placed.vertices)


@pytest.mark.one_rank
def test_a_stopped_search_gives_its_best_design_so_far(folder, monkeypatch):
    real = gauss_newton.Fit._step

    def step_then_stop(self):
        signal.raise_signal(signal.SIGINT)
        return real(self)

    monkeypatch.setattr(gauss_newton.Fit, "_step", step_then_stop)
    result = lcn.invert(CAP, folder)
    report = result.summary["inverse"]
    assert report["interrupted"] and report["steps"] <= 1 and result.converged
    assert report["error"]["rms"] < 0.01 and (folder / "inputs" / "angle.npy").exists()


@pytest.mark.serial
@pytest.mark.slow
def test_a_weak_material_gets_its_best_design_and_the_stretch_that_would_do(tmp_path):
    ball = trimesh.creation.icosphere(3, radius=10)
    ball.submesh([ball.triangles_center[:, 2] > 5], append=True).export(tmp_path / "cap.stl")
    keys = "material.stretch=0.96", "sheet.thickness=0.3", "mesh.h=2.5", "inverse.tolerance=0.015"
    done = run("invert", "cap.stl", "-o", "out", *(f"--set={key}" for key in keys), cwd=tmp_path)
    report = json.loads((tmp_path / "out" / "invert.json").read_text())
    assert done.returncode == 3 and "would do" in done.stderr, done.stderr
    assert report["error"]["rms"] > 0.015 >= report["stronger_material"]["error"]
    assert 0.7 < report["stretch_needed"] < 0.96
    assert np.loadtxt(tmp_path / "out" / "error.csv", delimiter=",", skiprows=1)[:, 2].max() > 0.3


@pytest.mark.serial
@pytest.mark.slow
def test_a_twist_rolls_a_cylinder_that_no_angle_could():
    target = {"z": "sqrt(100 - x^2)", "polygon": [[-6, -4], [6, -4], [6, 4], [-6, 4]]}
    result = lcn.invert(CAP.set({"target": target, "inverse": {"vary": ["twist"]}, "mesh.h": 1.2}))
    assert result.summary["inverse"]["error"]["rms"] < 2e-3 and "twist_deg_map" in result.case_text
    assert result.height == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"target": None}, "target: is required"),
        ({"target.disc": None}, r"target\.z: needs a polygon or a disc"),
        ({"target.z": "sqrt(1 - r^2)"}, r"target\.z"),
        ({"sheet": None}, r"sheet\.thickness: is required"),
        ({"sheet.thickness": 30}, r"does not suit a target 14 wide: set target\.width"),
        ({"material.stretch": None}, r"material\.stretch: is required"),
        ({"material.stretch": 1}, "no pattern bends it"),
        ({"material.stretch": "0.9 + x/100"}, "must be one number"),
        ({"material.angle_deg": 0}, r"material\.angle_deg: has no place in an inverse case"),
        ({"supports": [{"where": "boundary"}]}, "supports: has no place"),
        ({"inverse.max_twist_deg": 9}, "has no effect unless vary has 'twist'"),
    ],
)
@pytest.mark.one_rank
def test_bad_inverse_cases(changes, message):
    with pytest.raises(lcn.InputError, match=message):
        lcn.invert(CAP.set(changes))


def test_an_inverse_case_cannot_be_solved_and_a_users_target_is_not_overwritten(folder):
    with pytest.raises(lcn.InputError, match="target: belongs to 'lcn invert'"):
        lcn.solve(CAP)
    if COMM.rank == 0:
        (folder / "target.obj").write_text("mine")
    with pytest.raises(lcn.InputError, match=r"target\.obj: .* would be overwritten"):
        lcn.invert(CAP, folder)


@pytest.mark.parametrize(
    ("errors", "best", "fits"),
    [
        ([(0.004, 0.005), (0.006, 0.0022), (0.0023, 0.001)], 0.0022, 5),
        ([(0.001, 0.001), (0.0005, 0.0005), None], 0.001, 2),
    ],
)
def test_starts_that_one_rank_would_skip_do_not_count(errors, best, fits, monkeypatch):
    """Each start has its error as fitted and from flat, or is bad input."""

    def try_start(self, number):
        if (pair := errors[number - 1]) is None:
            return Findings(), lcn.InputError("cannot be meshed")
        candidate = SimpleNamespace(error=pair[1], rank=(False, pair[1]))
        return Findings([(pair[0], 1)] * 2, [candidate]), None

    monkeypatch.setattr(Search, "starts", lambda self: [()] * 3)
    monkeypatch.setattr(Search, "try_start", try_start)
    monkeypatch.setattr(Search, "_finish", lambda self: None)
    search = Search(Evaluator(CAP, None), None)
    search.run(COMM)
    found = on_root(COMM, lambda: (search.best().error, len(search.found.fits)))
    assert found == (best, fits)


@pytest.mark.slow
@pytest.mark.skipif(COMM.size == 1, reason="needs a second rank")
def test_the_design_is_the_same_on_any_number_of_ranks(monkeypatch):
    monkeypatch.setattr("lcn_dolfinx.studies.inverse.search.GOOD", 0)
    case = CAP.set({"mesh.h": 2.5})
    shared, alone = (lcn.invert(case, comm=comm) for comm in (COMM, MPI.COMM_SELF))
    assert shared.inputs == alone.inputs and shared.case_text == alone.case_text
    assert shared.summary["inverse"] | {"seconds": 0} == alone.summary["inverse"] | {"seconds": 0}
