"""A failure names its cause, and loses nothing that was finished."""

import json
import os
import subprocess

import pytest
from helpers import COMM, PHYSICS, ROOT, own_lines, run

import lcn_dolfinx as lcn
from lcn_dolfinx.base.errors import OutOfMemory
from lcn_dolfinx.solvers.hessian import Hessian
from lcn_dolfinx.studies import random_starts

CONE = lcn.load("plate-cone").set({"mesh.h": 0.4, "thickness": 0.1})
LITTLE_MEMORY = "--set", "solver.petsc.hessian_mat_mumps_icntl_23=1", "--set", "mesh.h=0.04"


@pytest.mark.serial
@pytest.mark.parametrize("ranks", [1, 2])
def test_running_out_of_memory_is_no_bad_pivot(ranks, tmp_path):
    done = run("solve", "plate-cone", *LITTLE_MEMORY, ranks=ranks, cwd=tmp_path)
    (line,) = own_lines(done.stderr)
    assert done.returncode == 1 and "MUMPS ran out of memory" in line and "mesh.h" in line


@pytest.mark.one_rank
def test_mumps_gets_more_room_if_its_estimate_was_too_low():
    tight = CONE.set({"mesh.h": 0.1, "solver.petsc": {"hessian_mat_mumps_icntl_14": -60}})
    assert lcn.solve(tight).energy == pytest.approx(lcn.solve(CONE.set({"mesh.h": 0.1})).energy)


@pytest.mark.serial
def test_nor_is_it_for_pardiso(monkeypatch):
    pardiso = pytest.importorskip("lcn_dolfinx.solvers.pardiso")

    class Starved(pardiso.PardisoSolver):
        def factor(self, _):
            raise RuntimeError("PARDISO phase 12 failed: not enough memory")

    monkeypatch.delenv("LCN_NO_PARDISO", raising=False)
    monkeypatch.setattr(pardiso, "PardisoSolver", Starved)
    with pytest.raises(OutOfMemory, match="PARDISO ran out of memory"):
        lcn.solve(CONE)


def test_a_hessian_that_cannot_be_factored_ends_as_not_converged(monkeypatch):
    monkeypatch.setattr(Hessian, "factor", lambda *_: None)
    summary = lcn.solve(CONE).summary
    assert not summary["converged"] and "no shift makes" in summary["notes"][0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lcn.explore(CONE, starts=10**10), "starts: .* 1 to 1,000, not 10,000,000,000"),
        (lambda: lcn.press(CONE, steps=10**10), "steps: .* 1 to 10,000"),
        (lambda: lcn.press(CONE, steps=2.5), "steps: must be a whole number"),
        (lambda: lcn.sweep(CONE, "thickness", range(1, 10**10)), "at most 100,000 values"),
        (lambda: CONE.set({"material.layers": [{"thickness": 1}] * 20_000}), "layers: .* 200 "),
    ],
)
def test_counts_have_limits(call, words):
    with pytest.raises(lcn.InputError, match=words):
        call()


def test_a_start_that_fails_loses_no_other(folder, monkeypatch, caplog):
    converge = random_starts.converge

    def failing(model, first, **options):
        if first:
            raise OutOfMemory
        return converge(model, first, **options)

    monkeypatch.setattr(random_starts, "converge", failing)
    (found,) = lcn.explore(CONE, folder, starts=3)
    assert lcn.load_result(folder / "shape-1").energy == found.energy
    assert COMM.rank or "start 3/3 failed: the computer ran out of memory" in caplog.text


def test_a_value_that_fails_loses_no_state_and_no_other_line(folder):
    case = CONE.set({"parameters": {"a": 0, "b": 0}, "sheet.thickness": "0.1*abs(a + b - 2)"})
    with pytest.raises(lcn.InputError, match="thickness"):
        lcn.sweep(case, "a", [0, 1, 2, 3], folder / "one")
    assert len((folder / "one/sweep.csv").read_text().splitlines()) == 3
    lcn.sweep(case, {"b": [1, 5], "a": [0, 1, 3]}, out=folder / "two")
    lines = json.loads((folder / "two/sweep.json").read_text())["lines"]
    assert [(line["states"], line["complete"]) for line in lines] == [(1, False), (3, True)]


@pytest.mark.one_rank
def test_a_run_in_time_writes_its_frames_before_its_error(folder):
    changes = {"heat.source": "1e-4*sqrt(5.5 - time)", "time.frames": 10}
    with pytest.raises(lcn.InputError, match=r"heat\.source: .* not finite"):
        lcn.evolve(lcn.load(PHYSICS / "flash.toml").set(changes), folder)
    assert len((folder / "evolve.csv").read_text().splitlines()) == 7


@pytest.mark.serial
def test_the_image_imports_nothing_from_the_users_folder(tmp_path):
    (line,) = [x for x in (ROOT / "Dockerfile").read_text().splitlines() if "ENTRYPOINT" in x]
    words = [*json.loads(line.removeprefix("ENTRYPOINT")), "printenv", "PYTHONPATH"]
    environment = os.environ | {"PYTHONPATH": "/usr/local/lib:"}
    done = subprocess.run(words, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "/usr/local/lib\n"


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("solver.petsc.hessian_pc_factor_mat_solver_type", "no_such", "solver.petsc: PETSc"),
        ("material.stretch", 1e-6, "material.stretch: must be at least"),
    ],
)
def test_what_the_solver_cannot_take_is_an_input_error(key, value, cause):
    with pytest.raises(lcn.InputError, match=cause):
        lcn.solve(lcn.load("plate-cone").set({"mesh.h": 0.3, key: value}))
