"""Each design has its own name, draft, history, inputs and output folder."""

import json
import os

import pytest

import lcn_dolfinx as lcn
from lcn_dolfinx.app.designer.launch import Start
from lcn_dolfinx.app.designer.storage.confinement import Confinement
from lcn_dolfinx.app.designer.storage.workspace import Workspace
from lcn_dolfinx.app.designer.uploads import BLANK

pytestmark = pytest.mark.serial
TEXT = BLANK + "\n[[regions]]\ndisc = { radius = 5 }\nangle_deg = 0\n"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Opens a workspace and its first document, as the command does."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.toml").write_text(TEXT)
    os.utime(tmp_path / "a.toml", (0, 1e9))
    opened = []

    def start(case=None):
        opened.append(workspace := Start.of(case).workspace())
        return workspace, Start.of(case).document(workspace)

    yield start
    for workspace in opened:
        workspace.close()


def listed(workspace):
    return [(entry["name"], entry["state"]) for entry in workspace.listing()]


def test_a_drag_is_one_step_to_undo_and_one_that_ends_where_it_began_is_none(start, tmp_path):
    workspace, document = start("a.toml")
    for end in ("#1", "#2", ""):
        document.change(document.before(7) + end, 7)
    assert document.history == (False, False)
    for end in ("#1", "#2"):
        document.change(document.before(8) + end, 8)
    workspace.close()
    workspace, document = start("a.toml")
    assert document.text == TEXT + "#2"
    document.undo()
    workspace.close()
    assert document.is_saved and [file.name for file in tmp_path.iterdir()] == ["a.toml"]


def test_another_design_never_takes_the_place_of_the_first(start, tmp_path):
    (tmp_path / "pyproject.toml").write_text("[project]")
    workspace, first = start("a.toml")
    first.change(TEXT + "# mine")
    second = workspace.new("a", BLANK)
    second.change(BLANK + "# other")
    for name, cause in ((None, "a name"), ("", "a name"), ("../c", "a name"), ("a", "exists")):
        with pytest.raises(lcn.InputError, match=cause):
            workspace.save(second, name)
    with pytest.raises(lcn.InputError, match="another, unsaved design"):
        workspace.save(first, "a-2")
    workspace.close()
    assert (tmp_path / "a.toml").read_text() == TEXT
    workspace, _ = start("cone")
    assert listed(workspace) == [("a-2.toml", "unsaved"), ("a.toml", "unsaved")]
    texts = [workspace.pick(entry["id"]).text for entry in workspace.listing()]
    assert texts == [BLANK + "# other", TEXT + "# mine"]
    workspace.discard(workspace.listing()[1]["id"])
    assert listed(workspace) == [("a-2.toml", "unsaved"), ("a.toml", "saved")]


@pytest.mark.parametrize("case", [None, "plate-cone", "new.toml"])
def test_the_same_command_finds_the_edits_under_their_new_name(case, start):
    workspace, document = start(case)
    document.change(TEXT)
    workspace.save(document, "b")
    document.change(TEXT + "# more")
    workspace.close()
    _, again = start(case)
    assert (again.path.name, again.text, again.is_new) == ("b.toml", TEXT + "# more", False)


def test_a_changed_case_is_not_taken_for_an_earlier_draft(start):
    workspace, document = start(case := lcn.load("plate-cone").set({"mesh.h": 0.2}))
    document.change(document.text + "# draft")
    workspace.close()
    assert start(other := case.set({"mesh.h": 0.3}))[1].text == other.text
    assert start(case)[1].text == case.text + "# draft"


def test_two_designers_keep_a_draft_each(start):
    (first, one), (second, two) = start("a.toml"), start("a.toml")
    one.change(TEXT + "# one")
    assert listed(second) == [("a.toml", "elsewhere"), ("a.toml", "saved")]
    two.change(TEXT + "# two")
    second.save(two, None)
    two.change(TEXT + "# three")
    with pytest.raises(lcn.InputError, match="changed on disk"):
        first.save(one, None)
    assert start("cone")[1].path != start("cone")[1].path
    first.close(), second.close()
    workspace, _ = start("cube")
    found = {workspace.pick(entry["id"]) for entry in workspace.listing()}
    assert {(d.text[len(TEXT) :], d.has_conflict) for d in found} == {("# one", 1), ("# three", 0)}


def test_a_change_on_disk_is_taken_unless_there_are_edits(start, tmp_path):
    workspace, document = start("a.toml")
    document.path.write_text(TEXT + "# theirs")
    assert document.look() and document.is_saved and document.text.endswith("theirs")
    document.path.unlink()
    assert document.look() and not document.is_saved
    workspace.close()
    workspace, document = start("a.toml")
    assert document.text.endswith("theirs")
    document.path.write_text(TEXT)
    assert document.look() and document.has_conflict and document.text.endswith("theirs")
    document.revert()
    assert document.is_saved and not document.has_conflict and document.history[0]


@pytest.mark.parametrize(("mark", "end"), [(b"", b"\r\n"), (b"\xef\xbb\xbf", b"\n")])
def test_saving_keeps_the_bytes_of_every_other_line(mark, end, start, tmp_path):
    raw = mark + (b"# 50 \xb5m\n" + TEXT.encode()).replace(b"\n", end) + b"# last\n"
    (tmp_path / "a.toml").write_bytes(raw)
    workspace, document = start("a.toml")
    document.change(document.text.replace("radius = 5", "radius = 6"))
    workspace.save(document, None)
    assert document.path.read_bytes() == raw.replace(b"radius = 5", b"radius = 6")
    assert document.is_saved


def test_the_drafts_of_release_0_3_open(start, tmp_path):
    draft = {"text": TEXT + "# cone", "digest": "0" * 64, "suggestion": "cone"}
    (tmp_path / ".a.toml.draft").write_text(json.dumps(draft))
    assert start("a.toml")[1].is_saved
    _, document = start("cone")
    assert (document.path.name, document.text, document.is_new) == ("cone.toml", draft["text"], 1)


def test_a_saved_case_owns_its_inputs(start, tmp_path):
    workspace, document = start()
    (tmp_path / "out/x").mkdir(parents=True)
    (tmp_path / "out/x/b.csv").write_text("b")
    (tmp_path / "c.csv").write_text("c")
    store = workspace.inputs(document).store
    names = [store("../a b.CSV", content) for content in (b"old", b"a", b"old")]
    assert names == [f"untitled-inputs/{name}a-b.csv" for name in ("", "2/", "")]
    files = zip("abc", (names[1], "out/x/b.csv", "c.csv"), strict=True)
    document.change("".join(f'curves.{k}.file = "{file}"  # {k}\n' for k, file in files))
    workspace.save(document, "mine")
    owned = {"a": "mine-inputs/a-b.csv", "b": "mine-inputs/b.csv", "c": "c.csv"}
    assert document.saved == "".join(f'curves.{k}.file = "{v}"  # {k}\n' for k, v in owned.items())
    assert [(tmp_path / file).read_text() for file in owned.values()] == [*owned]


def test_a_copy_of_a_case_does_not_go_on_reading_the_first_ones_inputs(start, tmp_path):
    workspace, first = start("a.toml")
    text = f'curves.c.file = "{workspace.inputs(first).store("c.csv", b"c")}"'
    workspace.save(copy := workspace.new("a", text), "b")
    assert copy.saved == 'curves.c.file = "b-inputs/c.csv"'


def test_no_design_writes_where_another_one_writes_or_reads(start, tmp_path):
    (tmp_path / "out/untitled-fabricate").mkdir(parents=True)
    (tmp_path / "a-design.toml").write_text(TEXT + '[initial]\nresult = "out/a"')
    workspace, first = start("a.toml")
    assert workspace.new("untitled", BLANK).path.name == "untitled-2.toml"
    jobs = [(first, "solve"), (first, "invert"), (workspace.open("a-design.toml"), "solve")]
    assert len({tmp_path / "out/a", *(workspace.output(*job) for job in jobs)}) == 4


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ('[drawing]\nfile = "../outside.svg"', "outside the case's folder"),
        ('[drawing]\nfile = "link.svg"', "outside the case's folder"),
        ('[curves]\nlayers = { file = "../outside.svg", x = 1, y = 2 }', "outside the case's"),
        ('[initial]\nresult = ".."', "outside the case's folder"),
        ('[mesh]\nfile = "other.geo"', "only a .geo script that the case named"),
        ('[solver]\npetsc = { snes_monitor = "ascii:../written" }', "cannot be changed"),
    ],
)
def test_the_page_cannot_leave_the_folder_or_run_a_script(more, cause, tmp_path):
    (folder := tmp_path / "case").mkdir()
    for path in (tmp_path / "outside.svg", folder / "own.geo", folder / "other.geo"):
        path.touch()
    (folder / "link.svg").symlink_to(tmp_path / "outside.svg")
    confinement = Confinement(folder, own := TEXT + '[mesh]\nfile = "own.geo"')
    assert confinement.case(own).spec.mesh.file == folder / "own.geo"
    with pytest.raises(lcn.InputError, match=cause):
        confinement.case(TEXT + more)


def test_no_link_leads_a_design_out_of_its_folder(tmp_path):
    (folder := tmp_path / "case").mkdir()
    (tmp_path / "secret.toml").write_text(TEXT)
    (folder / "link.toml").symlink_to(tmp_path / "secret.toml")
    (folder / "a-inputs").symlink_to(tmp_path)
    workspace = Workspace(folder)
    for entry in ("link.toml", "../secret.toml"):
        with pytest.raises(lcn.InputError, match="is gone"):
            workspace.pick(entry)
    (folder / "a.toml").write_text(TEXT)
    with pytest.raises(lcn.InputError, match="outside"):
        workspace.inputs(workspace.open("a.toml")).store("map.csv", b"")
    assert listed(workspace) == [("a.toml", "saved")]
    workspace.close()
