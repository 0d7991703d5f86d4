"""Result folders and checkpoints."""

import json
import shutil

import meshio
import numpy as np
import pytest
from helpers import COMM, ROOT, solve, write

import lcn_dolfinx as lcn
from lcn_dolfinx.base import files
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.simulation.results import result as result_module

CONE = lcn.load("cone").set({"mesh.h": 0.2})


def test_the_folder_holds_what_scripts_rely_on(folder):
    case = CONE.set({"output.export": ["stl", "obj", "series", "gif"]})
    result = lcn.solve(case, folder)
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["format"], summary["converged"], summary["stable"]) == (1, True, True)
    assert summary["energy"].keys() == {"total", "stretching", "regularization"}
    assert (
        summary["seconds"].keys() >= {"setup", "solve", "total"} and summary["ranks"] == COMM.size
    )
    mesh = meshio.read(folder / "shape.vtu")
    assert np.array_equal(mesh.points, result.shape.points) and "reference" in mesh.point_data
    assert mesh.cell_data.keys() >= {"director", "s", "s0", "region", "metric_defect", "stress_l1"}
    assert (summary["cells"], summary["dofs"]) == (len(mesh.cells[0]), mesh.points.size)
    areas = np.linalg.det(np.diff(result.shape.reference[result.shape.triangles], axis=1)) / 2
    assert areas @ mesh.cell_data["metric_defect"][0] == pytest.approx(summary["metric_defect"])
    assert len((folder / "history.csv").read_text().splitlines()) == summary["steps"] + 2
    extras = ["shape.stl", "shape.obj", "flow.pvd", "flow.gif"]
    assert all((folder / name).stat().st_size for name in ["shape.png", "report.html", *extras])
    assert "<img" in (shown := result._repr_html_()) and len(shown) < 200_000

    loaded = lcn.load_result(folder)
    assert loaded.summary == result.summary and loaded.history[1:] == result.history[1:]
    COMM.barrier()
    lcn.solve(CONE, folder)
    assert not any((folder / name).exists() for name in extras)


@pytest.mark.one_rank
def test_a_result_runs_again_when_its_inputs_are_gone(folder):
    source = folder / "source"
    on_root(COMM, lambda: shutil.copytree(ROOT / "tests/data", source))
    first = lcn.solve(source / "lifted-square-32.toml", folder / "out")
    on_root(COMM, lambda: shutil.rmtree(source))
    assert lcn.solve(folder / "out/case.toml", folder / "out").energy == pytest.approx(first.energy)


@pytest.mark.one_rank
def test_a_result_starts_a_run_on_another_mesh(folder):
    solve("table-up-down", 0.3).save(folder)
    table = lcn.load("table").set({"mesh.h": 0.15})
    by_object = lcn.solve(table, start=lcn.load_result(folder))
    by_key = lcn.solve(table.set({"initial": {"result": folder}}))
    for result in (by_object, by_key):
        assert result.distance(solve("table-up-down", 0.15)) < 1e-3
        assert result.history[0].energy < 1e-9


@pytest.mark.parametrize(
    "case",
    [CONE, lcn.load("pyramid").set({"mesh.h": 0.3, "solver.method": "flow"}),
     lcn.load("plate-cone").set({"mesh.h": 0.2})],
    ids=["fast", "flow", "plate"],
)  # fmt: skip
@pytest.mark.one_rank
def test_resume(case, folder):
    stopped = lcn.solve(case, folder, observer=lambda step: step.step == 1)
    assert not stopped.converged and not lcn.load_result(folder).converged
    with pytest.raises(lcn.InputError, match=r"checkpoint\.npz: the checkpoint belongs to another"):
        lcn.solve(case.set({"material.s": 0.2}), folder, resume=True)
    resumed = lcn.solve(folder, folder, resume=True)
    assert resumed.history[1:2] == stopped.history[1:]
    assert resumed.energy == pytest.approx(lcn.solve(case).energy, rel=1e-8)
    assert not (folder / "checkpoint.npz").exists()


def test_a_damaged_checkpoint(folder):
    write(folder / "checkpoint.npz", "PK\3\4 cut short")
    with pytest.raises(lcn.InputError, match="damaged"):
        lcn.solve(CONE, folder, resume=True)


@pytest.mark.one_rank
def test_an_earlier_result_outlives_a_stopped_or_failed_run(folder, monkeypatch):
    first, other = lcn.solve(CONE, folder), CONE.set({"c_r": 2})
    lcn.solve(other, folder, observer=lambda step: step.step == 2)
    assert lcn.load_result(folder).summary == first.summary

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(result_module, "save_picture", full_disk)
    with pytest.raises(lcn.InputError, match="No space left"):
        lcn.solve(other, folder)
    assert np.array_equal(lcn.load_result(folder).shape.points, first.shape.points)


def test_a_users_own_case_toml_is_not_overwritten(folder):
    mine = write(folder / "case.toml", "# my notes\n")
    with pytest.raises(lcn.InputError, match="would be overwritten"):
        lcn.solve(CONE, folder)
    assert mine.read_text() == "# my notes\n"
    COMM.barrier()

    text = "# my notes\n" + CONE.pack()[0]
    lcn.solve(write(mine, text), folder)
    for other in (lcn.load(mine).set({"c_r": 2}), CONE.set({"c_r": 2})):
        with pytest.raises(lcn.InputError, match="would be overwritten"):
            lcn.solve(other, folder)
    assert mine.read_text() == text


def test_a_point_off_the_sheet_has_no_image():
    with pytest.raises(lcn.InputError, match=r"\(2, 0\) is not on the sheet"):
        lcn.solve(CONE).at([0, 0], [2, 0])


def test_text_in_a_csv_cell_stays_text(tmp_path):
    files.write_csv(tmp_path / "a.csv", ["=1+1", "b"], [["@me, you", -2.5]])
    assert (tmp_path / "a.csv").read_text() == "'=1+1,b\n\"'@me, you\",-2.5\n"
