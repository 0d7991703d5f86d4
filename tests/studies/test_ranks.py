"""The starts of an exploration, and the lines of a sweep over several keys."""

import csv
import json
import signal

import numpy as np
import pytest
from helpers import COMM, own_lines, run, write

import lcn_dolfinx as lcn
from lcn_dolfinx.base import task_sharing
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.io.shapes.shape_vtu import read_vtu
from lcn_dolfinx.studies.random_starts import Starts
from lcn_dolfinx.studies.study import Study
from tests.references.cases import SQUARE

CONE = lcn.load("plate-cone").set({"mesh.h": 0.4})
GRID = {"thickness": [0.05, 0.1], "material.stretch": [0.9, 0.85]}


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_exploring_finds_the_same_on_any_number_of_ranks():
    case = lcn.load("table").set({"mesh.h": 0.5})
    shared, alone = (lcn.explore(case, starts=3, comm=comm) for comm in (COMM, MPI.COMM_SELF))
    assert sum(result.summary["found"] for result in shared) == 3
    for a, b in zip(shared, alone, strict=True):
        assert a.summary["found"] == b.summary["found"] and a.comm is COMM
        assert np.array_equal(a.shape.points, b.shape.points)


def test_a_signal_to_one_rank_stops_the_exploration(folder, monkeypatch):
    def stop_then_reach(self, start, real=Starts._reach):
        if COMM.rank == COMM.size - 1:
            signal.raise_signal(signal.SIGTERM)
        return real(self, start)

    monkeypatch.setattr(Starts, "_reach", stop_then_reach)
    with pytest.raises(lcn.NotConverged, match="of 50 starts; nothing was written"):
        lcn.explore(CONE, folder, starts=50)
    assert not (folder / "shapes.csv").exists()


def test_each_line_is_the_sweep_that_it_would_be_alone(folder):
    trace = lcn.sweep(CONE, GRID, out=folder, back=True)
    table = rows(folder / "sweep.csv")
    assert trace.complete and not (folder / "unfinished").exists()
    assert [tuple(row.values())[:4] for row in table] == [
        (line, thickness, *state)
        for line, thickness in (("1", "0.05"), ("2", "0.1"))
        for state in (("0.9", "out"), ("0.85", "out"), ("0.9", "back"))
    ]
    thick = CONE.set({"thickness": 0.1})
    alone = lcn.sweep(thick, "material.stretch", [0.9, 0.85], back=True, comm=MPI.COMM_SELF)
    assert [float(row["energy"]) for row in table[3:]] == list(alone["energy"])
    stored = read_vtu(folder / "sweep_shapes/0004.vtu")
    assert stored.points == pytest.approx(alone.shapes[1].points)
    assert all(path.exists() for path in trace.files.values()) and len(trace.files) == 3


@pytest.mark.skipif(COMM.size == 1, reason="needs a second rank")
def test_a_large_sheet_is_solved_by_all_ranks_together(monkeypatch):
    grid = GRID | {"material.stretch": [0.9]}
    apart = lcn.sweep(CONE, grid)
    monkeypatch.setattr(task_sharing, "WORTH_DIVIDING", 0)
    monkeypatch.setattr(task_sharing, "LARGEST_COPY", 0)
    assert lcn.sweep(CONE, grid)["energy"] == pytest.approx(apart["energy"], rel=1e-6)
    (found,) = lcn.explore(CONE.set({"thickness": 0.1, "material.stretch": 0.9}), starts=1)
    assert found.summary["ranks"] == COMM.size
    assert found.energy == pytest.approx(apart["energy"][1], rel=1e-6)


@pytest.mark.one_rank
def test_three_keys_with_a_parameter_that_is_named_like_a_column():
    ends = [{"where": "x < 0.01"}, {"where": "x > 0.99", "z": "height * (a + b)"}]
    rubber, numbers = {"polygon": SQUARE, "s": 0, "s0": 0}, {"height": 0, "a": 0, "b": 0}
    case = lcn.Case(parameters=numbers, regions=[rubber], supports=ends, mesh={"h": 0.5})
    trace = lcn.sweep(case, {"height": [0.1, 0.2], "a": [0.25, 0.5], "b": [1]})
    assert list(trace["parameters.height"]) == [0.1, 0.1, 0.2, 0.2]
    assert trace["height"] == pytest.approx([0.125, 0.15, 0.25, 0.3], abs=1e-3)


@pytest.mark.one_rank
def test_a_table_drives_the_last_key(folder):
    table = write(folder / "t.csv", "temperature,stretch\n20,1\n120,0.9\n")
    trace = lcn.sweep(CONE, GRID | {"material.stretch": [70]}, table=table)
    assert list(trace["temperature"]) == [70, 70] and list(trace["thickness"]) == [0.05, 0.1]
    assert trace["material.stretch"] == pytest.approx([0.95, 0.95])


def test_a_line_that_does_not_converge_does_not_lose_the_others(monkeypatch):
    def failing(self, case, real=Study.solve):
        hopeless = case.data["parameters"]["thickness"] == 0.05
        return real(self, case.set({"solver.max_steps": 1}) if hopeless else case)

    monkeypatch.setattr(Study, "solve", failing)
    trace = lcn.sweep(CONE, GRID)
    assert not trace.complete and list(trace["line"]) == [2, 2]
    assert [line["complete"] for line in trace.summary["lines"]] == [False, True]


def test_stopped_lines_go_on(folder, monkeypatch):
    def record_then_stop(self, *arguments, real=Study.record):
        real(self, *arguments)
        if self.name == "thickness = 0.1":
            signal.raise_signal(signal.SIGTERM)

    with monkeypatch.context() as patch:
        patch.setattr(Study, "record", record_then_stop)
        stopped = lcn.sweep(CONE, GRID, out=folder)
    assert stopped.interrupted and stopped.summary["lines"][1]["states"] == 1
    assert len(rows(folder / "sweep.csv")) == len(stopped.rows)
    with pytest.raises(lcn.InputError, match="another case or range"):
        lcn.sweep(CONE, GRID | {"thickness": [0.05, 0.2]}, out=folder, resume=True)

    solved, real = [], Study.solve
    monkeypatch.setattr(Study, "solve", lambda *given: solved.append(1) or real(*given))
    resumed = lcn.sweep(CONE, GRID, out=folder, resume=True)
    assert COMM.allreduce(len(solved)) == 4 - len(stopped.rows)
    assert resumed["energy"] == pytest.approx(lcn.sweep(CONE, GRID)["energy"], rel=1e-8)
    assert len(list((folder / "sweep_shapes").iterdir())) == 4
    assert json.loads((folder / "sweep.json").read_text())["complete"]


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"thickness": [0.1], "parameters.thickness": [0.2]}, "thickness: is varied twice"),
        (GRID | {"thickness": [0.1, 0.1]}, "thickness: takes the same value twice"),
        (GRID | {"thickness": []}, "needs at least one value"),
        (GRID | {"thickness": [0.1, -1]}, "thickness"),
        ({"thickness": np.linspace(1, 2, 400), "mesh.h": [1] * 400}, "has 160,000 states"),
        ({}, "takes a key and its values"),
    ],
)
def test_bad_ranges_are_refused_at_once(grid, message, monkeypatch):
    monkeypatch.delattr(Study, "solve")
    with pytest.raises(lcn.InputError, match=message):
        lcn.sweep(CONE, grid)


@pytest.mark.serial
def test_the_command_refuses_the_same_key_twice(tmp_path):
    done = run("sweep", "plate-cone", *["--vary", "thickness=0.1:0.2:2"] * 2, cwd=tmp_path)
    assert done.returncode == 2 and own_lines(done.stderr) == ["error: thickness: is varied twice"]


@pytest.mark.serial
def test_the_command_writes_the_same_files_on_one_and_three_ranks(tmp_path):
    keys = "--vary", "thickness=0.05:0.2:4", "--vary", "material.stretch=0.95:0.9:2"
    for ranks in (1, 3):
        out = tmp_path / str(ranks)
        done = run("sweep", "plate-cone", "--set=mesh.h=0.4", *keys, "-o", out, ranks=ranks)
        assert done.returncode == 0 and "4 of 4 complete" in done.stdout, done.stderr
    for name in ("sweep.csv", "sweep.png", "sweep.gif", "sweep_shapes/0007.vtu"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "3" / name).read_bytes()
