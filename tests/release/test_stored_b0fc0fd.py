"""What release b0fc0fd wrote opens, whole, and what it wrote is still written."""

import json
import shutil
import sys

import numpy as np
import pytest
from helpers import COMM, ROOT

import lcn_dolfinx as lcn
from lcn_dolfinx.runtime.parallel import on_root

sys.path.append(str(ROOT / "tests/release"))
import record

STORED = ROOT / "tests/data/b0fc0fd"
ENDS, CONTENTS = (json.loads((STORED / f"{k}.json").read_text()) for k in ("ends", "contents"))


def copy(name, folder):
    on_root(COMM, lambda: shutil.copytree(STORED / name, folder, dirs_exist_ok=True))
    return folder


@pytest.mark.serial
@pytest.mark.parametrize("name", CONTENTS)
def test_each_folder_keeps_its_files_keys_and_columns(name, folder):
    record.WHOLE[name](folder)
    assert set(CONTENTS[name]) - set(record.contents(folder)) == set()


@pytest.mark.serial
@pytest.mark.parametrize("name", ["contact", "inverse"])
def test_a_result_opens_and_is_saved_again_as_it_was(name, folder):
    stored = lcn.load_result(copy(name, folder / "old"))
    stored.save(folder / "new")
    assert set(CONTENTS[name]) <= set(record.contents(folder / "new"))
    again = lcn.load_result(folder / "new")
    assert again.summary == json.loads((STORED / name / "summary.json").read_text())
    assert np.array_equal(again.shape.points, stored.shape.points)
    assert again.figures() == stored.figures()
    assert stored.shape.target or len(again.shape.setup.layers.stacks) == 2


@pytest.mark.one_rank
def test_a_design_takes_its_shape_again(folder):
    stored = lcn.load_result(copy("inverse", folder))
    assert lcn.solve(folder).distance(stored, mirror=True) < 1e-3 * stored.height


@pytest.mark.parametrize(
    ("name", "case"), [("path", record.WEIGHTED), ("contact-path", record.ROUGH_GRIP)]
)
@pytest.mark.one_rank
def test_a_checkpoint_on_the_way_resumes(name, case, folder):
    resumed, whole = lcn.solve(case, copy(name, folder), resume=True).summary, ENDS[name]
    assert resumed["converged"] and resumed["path"]["stages"] < whole["path"]["stages"]
    assert resumed["energy"]["total"] == pytest.approx(whole["energy"]["total"], rel=1e-4)
    assert resumed["forces"] == pytest.approx(whole["forces"], rel=2e-3)


@pytest.mark.one_rank
def test_an_unfinished_sweep_goes_on_with_its_readings(folder):
    trace = record.sweep(copy("sweep", folder), resume=True)
    forces = [row["grip_force_x"] for row in ENDS["sweep"]]
    assert trace.complete and trace["grip_force_x"] == pytest.approx(forces, rel=1e-6)


@pytest.mark.one_rank
def test_an_unfinished_rough_press_goes_on(folder):
    trace = record.press(copy("press", folder), resume=True)
    forces = [row["force"] for row in ENDS["press"]]
    assert trace.complete and trace["force"] == pytest.approx(forces, rel=0.01, abs=1e-8)


@pytest.mark.serial
def test_print_files_read_back_and_their_templates_are_kept(folder):
    old = copy("print", folder)
    for file in ("paths.csv", "print.gcode"):
        region = {"paths": {"file": old / file}, "angle_paths": {"file": old / file}, "s": 0.1}
        size = np.ptp(lcn.solve(lcn.Case(regions=[region], mesh={"h": 2})).shape.reference, axis=0)
        assert size == pytest.approx([20 if file.endswith("gcode") else 2] * 2, rel=0.1)
    header = old / "templates/header.gcode"
    lcn.fabricate(record.PRINTED.set({"fabrication.header.file": header}), old)
    assert header.read_bytes() == (STORED / "print/templates/header.gcode").read_bytes()
