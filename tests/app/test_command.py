"""The ``lcn`` command, in processes of its own and on several ranks."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import OPEN_MPI, command, own_lines, run, solve

import lcn_dolfinx as lcn

pytestmark = pytest.mark.serial
SLOW = ["lifted-square", "--method", "flow", "--set", "mesh.h=1/10", "--set", "solver.tau=0.2"]


def test_solve_says_where_the_picture_is(tmp_path):
    done = run("solve", "cone", "--set", "mesh.h=1/5", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert "out/cone/shape.png" in done.stdout and "\x1b" not in done.stdout
    assert lcn.load_result(tmp_path / "out/cone").energy == pytest.approx(solve("cone", 0.2).energy)


def test_verify_shows_how_far_the_figures_move(tmp_path):
    done = run("solve", "pyramid", "--set", "mesh.h=0.3", "--verify", "-o", tmp_path)
    assert (done.returncode, done.stderr) == (0, "") and "height at h/2" in done.stdout


def test_not_converged_is_status_3_with_results(tmp_path):
    done = run(
        "solve", "cone", "--set", "mesh.h=0.2", "--set", "solver.max_steps=2", "-o", tmp_path
    )
    assert done.returncode == 3 and "not converged" in done.stderr
    assert json.loads((tmp_path / "summary.json").read_text())["converged"] is False


def test_gallery_check_and_export(tmp_path):
    assert "lifted-square-four-cuts" in run("gallery").stdout
    (tmp_path / "mine.toml").write_text(run("gallery", "lifted-square").stdout)
    done = run("check", "mine.toml", "--set", "mesh.h=0.1", cwd=tmp_path)
    assert done.stdout.count(" compatible") == 4 and done.stdout.count("incompatible") == 1
    assert (tmp_path / "out/mine/design.png").exists()
    solve("pyramid", 0.3).save(tmp_path)
    assert run("export", tmp_path, tmp_path / "a.obj").returncode == 0
    assert "\nf " in (tmp_path / "a.obj").read_text()


@pytest.mark.parametrize(
    ("words", "file"),
    [
        (["sweep", "--vary", "material.stretch=0.9:0.8:2"], "sweep.csv"),
        (["press", "--steps", "2", "--to", "0.9"], "press.csv"),
        (["explore", "--starts", "2"], "shapes.csv"),
    ],
)
def test_studies(words, file, tmp_path):
    done = run(*words, "plate-cone", "--set", "mesh.h=0.25", "-o", tmp_path)
    assert done.returncode == 0 and len((tmp_path / file).read_text().splitlines()) > 1


@pytest.mark.parametrize(
    ("change", "ranks"), [("material.s=x-2", 1), ("material.s=x-2", 3), ("mesh.hh=1", 2)]
)
def test_bad_input_is_one_line_and_status_2(change, ranks, tmp_path):
    done = run("solve", "cone", "--set", change, ranks=ranks, cwd=tmp_path)
    assert done.returncode == 2 and len(own_lines(done.stderr)) == 1
    assert done.stderr.startswith(f"error: cone: {change.partition('=')[0]}: ")


SAME_ON_ALL = """
import sys, numpy as np, lcn_dolfinx as lcn
results = [
    lcn.solve(lcn.load(name).set({"mesh.h": 0.2, "mesh.h_crease": None, "initial": None}))
    for name in ("lifted-square-four-cuts", "anticone", "plate-cone", "cube")
]
results.append(lcn.solve(lcn.load("clamped-plate").set({"mesh.h": 0.2})))
if results[0].comm.rank == 0:
    np.savez(sys.argv[1], [r.energy for r in results], *(r.shape.points for r in results))
"""


def test_one_two_and_three_ranks_agree(tmp_path):
    runs = []
    for ranks in (1, 2, 3):
        done = run("-c", SAME_ON_ALL, tmp_path / "r.npz", ranks=ranks, module=None)
        assert done.returncode == 0, done.stderr
        with np.load(tmp_path / "r.npz") as file:
            runs.append(list(file.values()))
    for energies, *shapes in runs[1:]:
        assert energies == pytest.approx(runs[0][0], rel=1e-6, abs=1e-13)
        assert all(np.allclose(a, b, atol=1e-3) for a, b in zip(shapes, runs[0][1:], strict=True))


def test_an_error_on_one_rank_ends_all():
    script = """
import lcn_dolfinx as lcn
from mpi4py import MPI
def observer(step):
    if step.step == 3 and MPI.COMM_WORLD.rank == 1:
        raise RuntimeError("only on rank one")
lcn.solve(lcn.load("cone").set({"mesh.h": 0.2}), observer=observer)
"""
    done = run("-c", script, ranks=2, module=None)
    assert done.returncode != 0 and "only on rank one" in done.stderr


def descendants(pid):
    # Open MPI starts its ranks from threads of its own.
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = [child for path in lists for child in path.read_text().split()]
    return [pid, *(found for child in children for found in descendants(int(child)))]


def start_slow_run(folder, ranks):
    line = command(
        "solve", *SLOW, "--set", "output.checkpoint_seconds=0", "-o", folder, ranks=ranks
    )
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    process = subprocess.Popen(line, text=True, env=dict(os.environ), **pipes)
    seen = set()
    while len(seen) < 4:
        assert process.poll() is None
        if (folder / "checkpoint.npz").exists():
            seen.add((folder / "checkpoint.npz").stat().st_mtime_ns)
        time.sleep(0.002)
    return process


def test_killed_on_two_ranks_and_resumed_on_three(tmp_path):
    process = start_slow_run(tmp_path, 2)
    for pid in descendants(process.pid)[::-1]:
        subprocess.run(["kill", "-9", str(pid)], check=False)
    process.communicate()
    assert not (tmp_path / "summary.json").exists()
    done = run("solve", *SLOW, "-o", tmp_path, "--resume", ranks=3)
    assert done.returncode == 0 and "step 0 " not in done.stdout
    unbroken = solve("lifted-square", 0.1, solver={"method": "flow", "tau": 0.2})
    resumed = lcn.load_result(tmp_path)
    assert resumed.energy == pytest.approx(unbroken.energy, rel=1e-10)
    assert resumed.summary["steps"] == unbroken.summary["steps"]


@pytest.mark.parametrize(
    ("number", "ranks"), [(signal.SIGINT, 1), (signal.SIGTERM, 2), (signal.SIGUSR1, 2)]
)
def test_a_signal_saves_and_exits(number, ranks, tmp_path):
    process = start_slow_run(tmp_path, ranks)
    # Open MPI's mpiexec answers SIGTERM with a kill. A scheduler sends it to the ranks.
    to_ranks = OPEN_MPI and number == signal.SIGTERM
    for pid in descendants(process.pid)[1:] if to_ranks else [process.pid]:
        os.kill(pid, number)
    output = process.communicate(timeout=120)[0]
    assert "go on with --resume" in output and "Traceback" not in output
    assert process.returncode == 3 and "\x1b" not in output
    assert lcn.load_result(tmp_path).summary["interrupted"]


def test_without_dolfinx_the_first_use_says_how_to_get_it(tmp_path):
    (tmp_path / "dolfinx.py").write_text("raise ImportError('No module named dolfinx')")
    options = {"env": os.environ | {"PYTHONPATH": str(tmp_path)}, "cwd": tmp_path}
    done = run("solve", "cube", **options)
    assert done.returncode == 1 and "conda-forge" in done.stderr and "Traceback" not in done.stderr
    assert run("gallery", **options).returncode == 0
