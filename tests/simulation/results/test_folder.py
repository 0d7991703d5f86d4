"""A run touches only the files that a run has written."""

import shutil
import sys

import pytest
from helpers import COMM, ROOT, run, write

import lcn_dolfinx as lcn
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.simulation.results.folder import LEDGER, READY, Folder

sys.path.append(str(ROOT / "tests/release"))
import record

WRITTEN_BY_A_RELEASE = ROOT / "tests/data/99ec3ba"
UNFINISHED = {
    "contact": "path",
    "whole-sweep": "sweep",
    "whole-press": "press",
    "whole-evolve": "evolve",
    "whole-fit": "fit",
    "inverse": "best-so-far",
    "lines": "lines",
}
COMMANDS = record.WHOLE | {"lines": record.lines}


def names_of(command):
    """All that it writes, on its way and at its end."""
    folders = [WRITTEN_BY_A_RELEASE / name for name in (command, UNFINISHED.get(command, command))]
    paths = [(path, folder) for folder in folders for path in folder.rglob("[!.]*")]
    names = {str(path.relative_to(folder)) for path, folder in paths if path.is_file()}
    return sorted(name for name in names if not name.startswith("templates"))


def fill(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"my {name}")


def everything(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def no_work(monkeypatch):
    """Each command begins with one of these."""

    def begun(*_):
        raise AssertionError("it has begun to compute")

    for name in (
        "mechanics.meshed_case.draft",
        "fabrication.fabricate.draft",
        "studies.inverse.invert.pose",
    ):
        monkeypatch.setattr(f"lcn_dolfinx.{name}", begun)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_refuses_each_of_its_names_before_it_computes(command, folder, no_work):
    names = names_of(command)
    for k, mine in enumerate([names, *([name] for name in names)]):
        out = folder / str(k)
        before = on_root(COMM, lambda: fill(out, mine) or everything(out))  # noqa: B023
        with pytest.raises(lcn.InputError, match="is not from lcn, and would be overwritten"):
            COMMANDS[command](out)
        assert on_root(COMM, lambda: everything(out)) == before  # noqa: B023


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - {"inverse"}))
def test_every_command_leaves_the_users_other_files_in_its_own_folders(command, folder):
    places = {name.rpartition("/")[0] or "." for each in COMMANDS for name in names_of(each)}
    names = [f"{place}/{name}" for place in places for name in ("notes.txt", "mine.vtu")]
    mine = on_root(COMM, lambda: fill(folder, [*names, "shape.obj"]) or everything(folder))
    COMMANDS[command](folder)
    assert mine.items() <= on_root(COMM, lambda: everything(folder)).items()
    assert len(list(folder.rglob("mine.vtu"))) == len(places)


@pytest.mark.serial
def test_a_sweep_into_the_present_folder_keeps_its_table(tmp_path):
    fill(tmp_path, ["unfinished/thesis.tex"])
    table = write(tmp_path / "sweep.csv", "temperature,stretch\n20,1\n80,0.9\n")
    before = everything(tmp_path)
    words = "sweep", "plate-cone", "--set", "mesh.h=0.5", "-o", "."
    done = run(*words, "--table", "sweep.csv", cwd=tmp_path)
    assert done.returncode == 2 and "sweep.csv: is read by this run" in done.stderr
    assert everything(tmp_path) == before
    table.rename(tmp_path / "ink.csv")
    assert run(*words, "--table", "ink.csv", cwd=tmp_path).returncode == 0
    assert [path.name for path in (tmp_path / "unfinished").iterdir()] == ["thesis.tex"]


@pytest.mark.serial
def test_a_file_that_was_edited_is_the_users_also_in_a_copy_of_the_folder(tmp_path):
    lcn.solve(record.CONE.set({"output.export": ["stl", "obj"]}), tmp_path / "first")
    out = shutil.copytree(tmp_path / "first", tmp_path / "copy", copy_function=shutil.copy)
    write(out / "shape.stl", "smoothed by hand")
    lcn.solve(record.CONE, out)
    assert (out / "shape.stl").read_text() == "smoothed by hand"
    assert not (out / "shape.obj").exists()
    write(out / "history.csv", "with my remarks")
    with pytest.raises(lcn.InputError, match=r"history\.csv: has been changed since"):
        lcn.solve(record.CONE, out)


@pytest.mark.serial
def test_an_input_that_lies_where_its_copy_would_stays_the_users(tmp_path):
    (tmp_path / "inputs").mkdir()
    for place, angle in (("inputs", 0), (".", 30)):
        write(tmp_path / place / "angles.csv", f"{angle},{angle}\n{angle},{angle}\n")

    def solve(place):
        angles = {"file": tmp_path / place / "angles.csv", "unit": "deg", "rows": "x"}
        angles["extent"] = [-1, 1, -1, 1]
        lcn.solve(record.CONE.set({"regions.0.angle_map": angles}), tmp_path)

    solve("inputs")
    with pytest.raises(lcn.InputError, match=r"inputs/angles\.csv: is not from lcn"):
        solve(".")


@pytest.mark.serial
def test_a_file_that_appears_during_the_run_costs_neither_it_nor_the_result(tmp_path):
    def observer(_):
        write(tmp_path / "report.html", "mine")

    with pytest.raises(lcn.InputError, match="the new files are in") as caught:
        lcn.solve(record.CONE, tmp_path, observer=observer)
    assert lcn.load_result(caught.value.cause.rpartition(" are in ")[2]).converged
    assert (tmp_path / "report.html").read_text() == "mine"


@pytest.mark.serial
def test_an_export_overwrites_no_input_and_no_frame_of_the_users(tmp_path):
    result = lcn.solve(record.CONE.set({"output.export": ["gif"]}))
    for _ in range(2):
        result.export(tmp_path / "own.pvd")
    fill(tmp_path, ["other_frames/frame_000000.vtu"])
    with pytest.raises(lcn.InputError, match=r"is no frame of other\.pvd"):
        result.export(tmp_path / "other.pvd")
    record.command("export", "pyramid", drawing := tmp_path / "pyramid.fold")
    case = write(tmp_path / "a.toml", 'material.s = 0.1\ndrawing.file = "pyramid.fold"\n')
    with pytest.raises(lcn.InputError, match="is read by this run"):
        record.command("export", case, drawing)


def test_a_file_in_the_place_of_a_folder(tmp_path):
    fill(tmp_path, ["unfinished"])
    with pytest.raises(lcn.InputError, match="unfinished: is in the way of a folder"):
        Folder(tmp_path).claim("unfinished/state.json")


def test_a_move_that_was_cut_short_is_finished(tmp_path):
    own = Folder(tmp_path / "whole")
    with own.writing() as draft:
        fill(draft, ["a", "b"])
    shutil.copytree(own.path, tmp_path / "killed" / READY)
    (tmp_path / "killed" / READY / "a").replace(tmp_path / "killed/a")
    (tmp_path / "killed/b").write_text("old")
    Folder(tmp_path / "killed").claim("a", "b")
    assert sorted(path.name for path in (tmp_path / "killed").iterdir()) == [LEDGER, "a", "b"]
    assert (tmp_path / "killed/b").read_text() == "my b"
