"""Exploration, sweeps and the press."""

import csv
import os
import signal
from dataclasses import replace

import numpy as np
import pytest
from helpers import COMM, ROOT, solve, write

import lcn_dolfinx as lcn
from lcn_dolfinx.geometry.congruence import congruent
from lcn_dolfinx.studies.study import Study
from tests.references.cases import SQUARE

CONE = lcn.load("plate-cone").set({"mesh.h": 0.2, "thickness": 0.1})


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.one_rank
def test_explore_finds_both_tables(folder):
    found = lcn.explore(lcn.load("table").set({"mesh.h": 0.2}), folder, starts=8)
    assert len(found) == 2 and sum(result.summary["found"] for result in found) == 8
    for name in ("table", "table-up-down"):
        known = solve(name, 0.2)
        assert sum(result.distance(known, mirror=True) < 0.05 for result in found) == 1
    assert len(rows(folder / "shapes.csv")) == 2 and (folder / "shapes.png").exists()
    assert lcn.solve(folder / "shape-2").distance(found[1]) < 1e-5


@pytest.mark.one_rank
def test_a_turned_or_mirrored_anticone_is_the_same_shape():
    shape = solve("cone", 0.1).shape
    x, y = shape.reference.T

    def saddle(z):
        return replace(shape, points=np.c_[x, y, z])

    assert congruent(saddle(x * y), saddle((y**2 - x**2) / 2))
    assert not congruent(saddle(x * y), saddle(0.8 * x * y))


@pytest.mark.one_rank
def test_a_sweep_crosses_the_buckling_threshold_and_comes_back(folder):
    values = [1, 0.998, 0.98, 0.96]
    trace = lcn.sweep(CONE, "material.stretch", values, folder, back=True)
    assert trace.complete and list(trace["value"]) == values + values[-2::-1]
    assert trace["height"][1] < 1e-9 and trace["height"][3] > trace["height"][2] > 0.05
    assert trace["height"][4] == pytest.approx(trace["height"][2], rel=1e-4)
    assert [row["direction"] for row in rows(folder / "sweep.csv")] == ["out"] * 4 + ["back"] * 3
    assert {"sweep.png", "sweep.gif", "sweep_shapes"} <= set(os.listdir(folder))


def test_a_sweep_shows_snap_through_and_hysteresis():
    push = [{"at": [0, 0], "force": [0, 0, "f"]}]
    case = CONE.set({"parameters": {"thickness": 0.05, "f": 0}, "loads.forces": push})
    case = case.set({"supports": [{"where": "boundary"}], "material.stretch": 1.03})
    case = case.set({"regions.0.angle_rad": "theta"})
    trace = lcn.sweep(case, "f", [0, -2e-3], back=True)
    before, _, after = (shape.points[:, 2].mean() for shape in trace.shapes)
    assert before > 0.01 and after == pytest.approx(-before, rel=1e-3)


@pytest.mark.one_rank
def test_a_sweep_of_the_geometry_meshes_anew():
    case = lcn.load("lifted-square").set({"mesh.h": 0.1})
    trace = lcn.sweep(case, "ratio", [0.4, 0.6])
    assert trace["energy"][1] == pytest.approx(lcn.solve(case.set({"ratio": 0.6})).energy, rel=1e-8)


@pytest.mark.one_rank
def test_a_step_that_fails_is_halved(monkeypatch):
    real = Study.solve

    def timid(self, case):
        far = (
            self.trace.rows
            and self.trace.rows[-1]["value"] - case.data["material"]["stretch"] > 0.06
        )
        return real(self, case.set({"solver.max_steps": 1}) if far else case)

    monkeypatch.setattr(Study, "solve", timid)
    trace = lcn.sweep(CONE, "material.stretch", [0.9, 0.8])
    assert trace.complete and trace["value"] == pytest.approx([0.9, 0.85, 0.8])


@pytest.mark.one_rank
def test_a_measured_table_drives_a_sweep(folder):
    table = write(folder / "t.csv", "Sample 3\nTemperature (°C);Stretch\n20;1,0\n120;0,9\n")
    trace = lcn.sweep(CONE, "material.stretch", [70, 120], table=table)
    assert trace["material.stretch"] == pytest.approx([0.95, 0.9])
    assert trace["energy"][0] == pytest.approx(
        lcn.solve(CONE.set({"material.stretch": 0.95})).energy
    )
    with pytest.raises(lcn.InputError, match=r"t\.csv: temperature: covers only 20 to 120"):
        lcn.sweep(CONE, "material.stretch", [70, 150], table=table)


@pytest.mark.parametrize("study", ["sweep", "press"])
@pytest.mark.one_rank
def test_a_stopped_study_goes_on(study, folder, monkeypatch):
    def run(case=CONE, **options):
        if study == "press":
            return lcn.press(case, steps=2, to=0.8, **options)
        return lcn.sweep(case, "material.stretch", [0.9, 0.85, 0.8], **options)

    real = Study.record

    def record_then_stop(self, *arguments):
        real(self, *arguments)
        if len(self.trace.rows) == 2 and COMM.rank == COMM.size - 1:
            signal.raise_signal(signal.SIGTERM)

    with monkeypatch.context() as patch:
        patch.setattr(Study, "record", record_then_stop)
        stopped = run(out=folder)
    assert stopped.interrupted and len(stopped.rows) == 2 and not stopped.complete
    assert len(rows(folder / f"{study}.csv")) == 2 and (folder / f"{study}.png").exists()
    with pytest.raises(lcn.InputError, match="another case"):
        run(CONE.set({"thickness": 0.2}), out=folder, resume=True)
    resumed = run(out=folder, resume=True)
    assert resumed["energy"] == pytest.approx(run()["energy"], rel=1e-8)
    assert len(rows(folder / f"{study}.csv")) == 3 and not (folder / "unfinished").exists()
    with monkeypatch.context() as patch:
        patch.setattr(Study, "record", record_then_stop)
        again = run(out=folder)
    assert len(rows(folder / f"{study}.csv")) == 3 and len(rows(again.files["table"])) == 2


@pytest.mark.one_rank
def test_the_force_of_the_press_is_the_slope_of_the_energy():
    trace = lcn.press(CONE, steps=8, to=0.9)
    slopes = np.gradient(trace["energy"], trace["height"])
    assert -slopes[2:-1] == pytest.approx(trace["force"][2:-1], rel=0.02)
    assert trace.summary["work"] == pytest.approx(trace.summary["stored_energy"], rel=0.02)
    assert np.ptp(trace.shapes[-1].points[:, 2]) == pytest.approx(trace["height"][-1], rel=5e-3)


def test_a_membrane_cannot_be_pressed():
    with pytest.raises(lcn.InputError, match="cone: sheet: a force needs the plate model"):
        lcn.press("cone")


@pytest.mark.one_rank
def test_a_value_that_never_converges_ends_the_sweep(monkeypatch):
    real = Study.solve

    def failing(self, case):
        hopeless = case.data["material"]["stretch"] == 0.8
        return real(self, case.set({"solver.max_steps": 1}) if hopeless else case)

    monkeypatch.setattr(Study, "solve", failing)
    trace = lcn.sweep(CONE.set({"mesh.h": 0.4}), "material.stretch", [0.9, 0.8])
    assert not trace.complete and trace["value"] == pytest.approx(0.8 + 0.1 / 2 ** np.arange(6))


def test_a_range_that_ends_in_bad_input_is_refused_at_once(monkeypatch):
    monkeypatch.delattr(Study, "solve")
    with pytest.raises(lcn.InputError, match="must be greater than -1"):
        lcn.sweep(CONE, "material.s", [0, -0.5, -1.2], back=True)


def test_the_press_does_not_pass_through_a_support():
    with pytest.raises(lcn.InputError, match=r"supports\.0: holds the sheet beyond"):
        lcn.press(lcn.load("clamped-plate").set({"mesh.h": 0.3}))


@pytest.mark.one_rank
def test_exploring_again_replaces_only_its_own_files(folder):
    table = lcn.load("table").set({"mesh.h": 0.2})
    lcn.explore(table, folder, starts=8)
    mine = write(folder / "shape-2.stl", "mine")
    lcn.explore(table, folder, starts=1)
    assert mine.exists() and not (folder / "shape-2").exists()


@pytest.mark.parametrize(
    "model", [{}, {"sheet.thickness": 0.1, "solver.path": "direct"}, {"sheet.thickness": 0.1}]
)
def test_a_sweep_moves_its_supports(model):
    ends = [{"where": "x < 0.01"}, {"where": "x > 0.99", "z": "a"}]
    rubber = {"polygon": SQUARE, "s": 0, "s0": 0}
    case = lcn.Case(parameters={"a": 0}, regions=[rubber], supports=ends, mesh={"h": 0.25})
    assert lcn.sweep(case.set(model), "a", [0, 0.1, 0.2])["height"] == pytest.approx(
        [0, 0.1, 0.2], abs=1e-3
    )


@pytest.mark.one_rank
def test_a_sweep_moves_a_crease_on_a_mesh_that_stays():
    case = lcn.load("pyramid").set(
        {"mesh": {"h": 0.15, "fit": False}, "creases.1": {"points": [[0, 1], [1, 0]]}}
    )
    moved = lcn.sweep(case, "creases.1.points.0.1", [1, 0.6])
    start = lcn.solve(case)
    alone = lcn.solve(case.set({"creases.1.points.0.1": 0.6}), start=start)
    assert moved["energy"][1] == pytest.approx(alone.energy, rel=1e-6)


@pytest.mark.one_rank
def test_a_sweep_that_refines_its_mesh_stays_on_its_path():
    case = lcn.load(ROOT / "tests/data/faults/strong-cone.toml")
    trace = lcn.sweep(case, "material.stretch", [0.9, 0.5])
    assert len(trace.shapes[1].triangles) > len(trace.shapes[0].triangles) and all(
        trace["resolved"]
    )
    assert trace["height"][1] == pytest.approx(5 * (1 / 0.5 - 0.5**2) ** 0.5, rel=0.03)
