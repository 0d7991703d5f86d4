"""What a release wrote opens, whole, and what it wrote is still written.

The first release has other records, and a test file of its own.
"""

import json
import os
import shutil
import sys

import numpy as np
import pytest
from helpers import COMM, ROOT, write

import lcn_dolfinx as lcn
from lcn_dolfinx.base.parallel import on_root

sys.path.append(str(ROOT / "tests/release"))
import record

DATA, RELEASES = ROOT / "tests/data", ("b0fc0fd", "99ec3ba")
LAST = RELEASES[-1]
every_release = pytest.mark.parametrize("release", RELEASES)


def stored(release, name):
    return json.loads((DATA / release / f"{name}.json").read_text())


def contents(release, name):
    """Hidden files are no promise."""
    return {
        entry for entry in stored(release, "contents").get(name, []) if ".case.sha" not in entry
    }


def copy(release, name, folder):
    on_root(COMM, lambda: shutil.copytree(DATA / release / name, folder, dirs_exist_ok=True))
    return folder


def visible(folder):
    return {str(p.relative_to(folder)) for p in folder.rglob("[!.]*") if p.is_file()}


@pytest.mark.serial
@pytest.mark.parametrize("name", record.WHOLE)
def test_a_run_replaces_a_releases_folder_and_keeps_its_files_keys_and_columns(name, folder):
    old = list(copy(LAST, name, folder).rglob("[!.]*"))
    times = [path.stat().st_mtime_ns for path in old]
    record.WHOLE[name](folder)
    promised = set().union(*(contents(release, name) for release in RELEASES))
    assert promised - set(record.contents(folder)) == set()
    left = [p for p, t in zip(old, times, strict=True) if p.is_file() and p.stat().st_mtime_ns == t]
    assert left == []


@pytest.mark.serial
@every_release
@pytest.mark.parametrize("name", ["contact", "inverse"])
def test_a_result_opens_and_is_saved_again_as_it_was(release, name, folder):
    old = lcn.load_result(copy(release, name, folder / "old"))
    old.save(folder / "new")
    assert contents(release, name) <= set(record.contents(folder / "new"))
    again = lcn.load_result(folder / "new")
    assert again.summary == stored(release, f"{name}/summary")
    assert np.array_equal(again.shape.points, old.shape.points)
    assert again.figures() == old.figures()
    assert old.shape.target or len(again.shape.setup.layers.stacks) == 2


@pytest.mark.one_rank
@every_release
def test_a_design_takes_its_shape_again(release, folder):
    """Its ink had s0 = 1, which is no longer the default at its stretch."""
    old, case = lcn.load_result(copy(release, "inverse", folder)), lcn.load(folder)
    assert lcn.solve(case.set({"material.s0": 1})).distance(old, mirror=True) < 1e-3 * old.height


@pytest.mark.one_rank
@every_release
@pytest.mark.parametrize(
    ("name", "case"), [("path", record.WEIGHTED), ("contact-path", record.ROUGH_GRIP)]
)
def test_a_checkpoint_on_the_way_resumes(release, name, case, folder):
    """The weighted case of b0fc0fd gave no density, so that was 1."""
    resumed = lcn.solve(case, copy(release, name, folder), resume=True).summary
    whole = stored(release, "ends")[name]
    assert resumed["converged"] and resumed["path"]["stages"] < whole["path"]["stages"]
    assert resumed["energy"]["total"] == pytest.approx(whole["energy"]["total"], rel=1e-4)
    assert resumed["forces"] == pytest.approx(whole["forces"], rel=2e-3)
    assert "checkpoint.npz" not in visible(folder)


@pytest.mark.one_rank
@pytest.mark.parametrize(
    ("release", "name", "column", "rel"),
    [
        *((release, "sweep", "grip_force_x", 1e-6) for release in RELEASES),
        *((release, "press", "force", 0.01) for release in RELEASES),
        (LAST, "lines", "grip_force_x", 1e-6),
        (LAST, "evolve", "tip_position_z", 0.01),
    ],
)
def test_an_unfinished_study_goes_on(release, name, column, rel, folder, caplog):
    trace = getattr(record, name)(copy(release, name, folder), resume=True)
    values = [row[column] for row in stored(release, "ends")[name]]
    assert trace.complete and trace[column] == pytest.approx(values, rel=rel, abs=1e-8)
    assert "nothing unfinished" not in caplog.text and not (folder / "unfinished").exists()


@pytest.mark.one_rank
def test_an_unfinished_fit_goes_on(folder, caplog):
    found = record.fit(copy(LAST, "fit", folder), resume=True).summary["fit"]
    assert found["values"] == pytest.approx(stored(LAST, "ends")["fit"]["values"], rel=1e-3)
    assert "nothing unfinished" not in caplog.text and not (folder / "unfinished").exists()


@pytest.mark.serial
def test_the_best_design_of_a_killed_search_solves_and_gives_way_to_a_whole_one(folder):
    assert lcn.solve(copy(LAST, "best-so-far", folder) / "best-so-far").height > 3
    record.invert(folder)
    assert not (folder / "best-so-far").exists()


@pytest.mark.serial
def test_a_users_file_beside_those_of_a_release_is_still_the_users(folder):
    mine = write(copy(LAST, "exports", folder) / "shape.obj", "mine")
    with pytest.raises(lcn.InputError, match=r"shape\.obj: is not from lcn"):
        lcn.solve(record.CONE.set({"output.export": ["obj"]}), folder)
    lcn.solve(record.CONE, folder)
    assert mine.read_text() == "mine" and not {"shape.stl", "flow.pvd"} & visible(folder)


@pytest.mark.serial
def test_a_result_whose_case_lacks_its_density_opens(folder):
    case = copy("4ba1114", "plate-checkpoint", folder) / "case.toml"
    case.write_text(lcn.load(case).set({"loads": {"gravity": [0, 0, -1], "floor": 0}}).text)
    lcn.load_result(folder).export(folder / "body.stl", solid=True)
    assert lcn.load(folder).spec.sheet.density is None and (folder / "body.stl").stat().st_size


@pytest.mark.serial
@every_release
def test_print_files_read_back_and_their_templates_are_kept(release, folder):
    old = copy(release, "print", folder)
    for file in ("paths.csv", "print.gcode"):
        region = {"paths": {"file": old / file}, "angle_paths": {"file": old / file}, "s": 0.1}
        size = np.ptp(lcn.solve(lcn.Case(regions=[region], mesh={"h": 2})).shape.reference, axis=0)
        assert size == pytest.approx([20 if file.endswith("gcode") else 2] * 2, rel=0.1)
    header = old / "templates/header.gcode"
    lcn.fabricate(record.PRINTED.set({"fabrication.header.file": header}), old)
    assert header.read_bytes() == (DATA / release / "print/templates/header.gcode").read_bytes()
    marlin = lcn.fabricate(record.PRINTED.set({"fabrication.printer": "marlin"}), old)
    assert "G28" in header.read_text() and "edited" not in str(marlin["notes"])


@pytest.mark.serial
def test_what_a_user_has_edited_in_a_releases_folder_is_not_lost(folder):
    program = copy(LAST, "print", folder) / "print.gcode"
    program.write_text(edited := program.read_text() + "; mine")
    os.utime(program, (0, (folder / "fabrication.json").stat().st_mtime))
    for _ in range(2):
        lcn.fabricate(record.PRINTED.set({"fabrication.extrusion": None}), folder)
    kept = [*folder.rglob("*print.gcode")]
    assert kept == [folder / "earlier-release/print.gcode"] and kept[0].read_text() == edited
