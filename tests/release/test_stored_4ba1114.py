"""What release 4ba1114 wrote opens, whole. The numbers here are those that it computed."""

import json
import shutil

import gmsh
import numpy as np
import pytest
from helpers import COMM, ROOT

import lcn_dolfinx as lcn
from lcn_dolfinx.base.parallel import on_root
from tests.references.cases import LAMBDA, SQUARE

STORED = ROOT / "tests/data/4ba1114"
CONE = lcn.load("plate-cone").set({"mesh.h": 0.25, "thickness": 0.1})
# Another gmsh than the release's makes another mesh, which takes over the shape and not the steps.
SAME_MESHER = gmsh.__version__.startswith("4.15.")


def copy(name, folder):
    on_root(COMM, lambda: shutil.copytree(STORED / name, folder, dirs_exist_ok=True))
    return folder


def test_a_result_opens_exports_and_solves_again(folder):
    stored = lcn.load_result(copy("result", folder))
    assert stored.summary == json.loads((folder / "summary.json").read_text())
    assert (stored.energy, stored.height) == pytest.approx((0.00175724, 0.840413), rel=1e-5)
    assert len(stored.history) == stored.summary["steps"] + 1
    assert len(stored.shape.creases) and len(stored.shape.cuts)
    assert list(stored.inputs) == ["inputs/angles.csv"] and stored.figures()["stable"] == "yes"
    on_root(COMM, lambda: stored.save(folder / "copy"))
    assert np.array_equal(lcn.load_result(folder / "copy").shape.points, stored.shape.points)
    assert lcn.solve(folder, start=stored).energy == pytest.approx(stored.energy, rel=1e-8)


def test_a_membranes_checkpoint_resumes(folder):
    stored = lcn.load_result(copy("checkpoint", folder))
    assert len(stored.history) == 6 and len(stored.shape.creases) and not stored.converged
    resumed = lcn.solve(lcn.load("pyramid").set({"mesh.h": 0.3}), folder, resume=True)
    assert resumed.history[1:6] == stored.history[1:] or not SAME_MESHER
    ridges = np.linalg.norm(resumed.at(*SQUARE) - resumed.at([0.5, 0.5]), axis=1)
    assert ridges == pytest.approx((LAMBDA**2 + 1 / LAMBDA) ** 0.5 / 2, abs=1e-6)


def test_a_plates_checkpoint_resumes(folder):
    stored = lcn.load_result(copy("plate-checkpoint", folder))
    resumed = lcn.solve(folder, folder, resume=True)
    assert resumed.history[1:8] == stored.history[1:] or not SAME_MESHER
    assert resumed.energy == pytest.approx(0.0024348364305555536, rel=1e-8)


def kept_rows(folder):
    return on_root(COMM, lambda: json.loads((folder / "unfinished/state.json").read_text())["rows"])


def test_an_unfinished_sweep_goes_on(folder):
    kept = kept_rows(copy("sweep", folder))
    trace = lcn.sweep(CONE, "material.stretch", [0.95, 0.9, 0.85], folder, back=True, resume=True)
    assert all(old.items() <= new.items() for old, new in zip(kept, trace.rows[:2], strict=True))
    out = [0.0004225624224330946, 0.001049977711514754, 0.0018507650255318378]
    assert trace["energy"] == pytest.approx(out + out[-2::-1], rel=1e-8)


@pytest.mark.one_rank
def test_an_unfinished_press_goes_on(folder):
    kept = kept_rows(copy("press", folder))
    trace = lcn.press(CONE, folder, steps=3, to=0.7, resume=True)
    assert trace["force"][1] == kept[1]["force_ceiling"]
    assert trace["force"] == pytest.approx([0, 0.00547765, 0.00888500, 0.01014959], rel=1e-3)
