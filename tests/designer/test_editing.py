"""Edits of a case's text, and the document that holds it."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import lcn_dolfinx as lcn
from lcn_dolfinx import gallery
from lcn_dolfinx.assembly.preparing import prepare
from lcn_dolfinx.case.case import of_text
from lcn_dolfinx.designer import uploads
from lcn_dolfinx.designer.combing import combed
from lcn_dolfinx.designer.confinement import Confinement
from lcn_dolfinx.designer.document import Document
from lcn_dolfinx.designer.editing import edited, line_of

pytestmark = pytest.mark.serial

TEXT = """# My strip
[parameters]
side = 10  # measured

[material]
stretch = 0.8

[[regions]]  # the body
polygon = [[0, 0], ["side", 0], ["side", 2], [0, 2]]
angle_rad = "0.1*x"

[[regions]]
disc = { radius = 0.5 }
angle_deg = 0

[sheet]
thickness = 0.1
"""


def test_an_edit_changes_its_own_value_and_nothing_else():
    moved = edited(TEXT, [{"shift": "regions.0.polygon.1.0", "value": 1.5}])
    assert moved == TEXT.replace('["side", 0]', '["side + 1.5", 0]')
    assert edited(moved, [{"shift": "regions.0.polygon.1.0", "value": -1.5}]) == TEXT
    assert edited(TEXT, [{"set": "parameters.side", "value": 12.0}]) == TEXT.replace("= 10", "= 12")


@pytest.mark.parametrize(
    "formula", ["side - 3", "2 * -1", "side > 3", "1e-3", "2 ^ side - 1", "-side"]
)
def test_a_shifted_formula_is_larger_by_the_shift(formula, tmp_path):
    text = TEXT.replace("[material]", f'more = "{formula}"\n[material]')
    after = edited(text, [{"shift": "parameters.more", "value": 0.25}])
    values = [of_text(t, tmp_path).spec.scope.parameters["more"] for t in (text, after)]
    assert values[1] == pytest.approx(values[0] + 0.25)


def test_new_tables_and_rival_keys():
    changes = [
        {"add": "loads.forces", "value": {"at": [1, 1], "force": [0, 0, -1]}},
        {"set": "loads.floor", "value": 0},
        {"set": "regions.0.angle_deg", "value": 30},
        {"shift": "regions.1.disc.center.1", "value": 1},
    ]
    tables = tomllib.loads(text := edited(TEXT, changes))
    assert tables["loads"] == {"floor": 0, "forces": [{"at": [1, 1], "force": [0, 0, -1]}]}
    assert "angle_rad" not in tables["regions"][0] and "# the body" in text
    assert tables["regions"][1]["disc"] == {"radius": 0.5, "center": [0, 1]}
    assert len(tomllib.loads(edited(text, [{"remove": "regions.1"}]))["regions"]) == 1


@pytest.mark.parametrize("name", gallery.names())
def test_a_gallery_case_keeps_its_comments_and_values_when_a_probe_is_added(name):
    text = gallery.path(name).read_text()
    after = edited(text, [{"add": "probes", "value": {"at": [0, 0]}}])
    tables = tomllib.loads(text)
    assert tomllib.loads(after) == tables | {"probes": [*tables.get("probes", []), {"at": [0, 0]}]}
    assert all(line in after for line in text.splitlines() if "#" in line)
    assert (Path(uploads.__file__).with_name("thumbnails") / f"{name}.webp").exists()


@pytest.mark.parametrize(
    ("good", "bad"),
    [("radius = 0.5", "radius = -1"), ("thickness", "thicknes"), ("= 0.8", "= 0.8.")],
)
def test_an_error_points_at_its_line(good, bad, tmp_path):
    with pytest.raises(lcn.InputError) as error:
        of_text(text := TEXT.replace(good, bad), tmp_path)
    assert bad in text.split("\n")[line_of(text, error.value)]


def test_a_drag_is_one_step_to_undo_and_a_restart_keeps_it(tmp_path):
    (path := tmp_path / "a.toml").write_text(TEXT)
    document = Document(path, "")
    for by in (1, 2, 3):
        document.change(edited(document.before(7), [{"shift": "parameters.side", "value": by}]), 7)
    assert "side = 13" in document.text and path.read_text() == TEXT
    assert Document(path, "").text == document.text
    document.undo()
    assert document.is_saved and [file.name for file in tmp_path.iterdir()] == ["a.toml"]
    document.redo()
    document.save()
    assert "side = 13" in path.read_text() and not Document(path, "").restored


def test_no_file_that_changed_on_disk_is_overwritten_even_after_a_restart(tmp_path):
    (path := tmp_path / "a.toml").write_text(TEXT)
    (first := Document(path, "")).change(TEXT + "# mine")
    path.write_text(TEXT + "# theirs")
    (tmp_path / "b.toml").write_text("taken")
    for document in (first, Document(path, "")):
        for name, cause in ((None, "changed on disk"), ("b", "exists"), ("../c", "a name takes")):
            with pytest.raises(lcn.InputError, match=cause):
                document.save(name)
    first.save("c.geo")
    assert (tmp_path / "c.geo.toml").read_text().endswith("mine")
    assert path.read_text().endswith("theirs")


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


def test_an_upload_stays_in_the_folder_and_replaces_nothing(tmp_path):
    first, again, other = (
        uploads.store(tmp_path, "../a b.SVG", data) for data in (b"1", b"1", b"2")
    )
    assert (first, again, other) == (tmp_path / "a-b.svg", first, tmp_path / "a-b-2.svg")
    for name, content, cause in (
        ("a.geo", b"", "takes these"),
        ("a.toml", bytes(2**23 + 1), "limit"),
    ):
        with pytest.raises(lcn.InputError, match=cause):
            uploads.store(tmp_path, name, content)
    assert len(list(tmp_path.iterdir())) == 2


def test_the_comb_turns_the_director_along_its_stroke_and_nowhere_else(tmp_path):
    stroke = np.c_[np.linspace(6, 8, 20), np.linspace(0, 2, 20)]
    text = TEXT.replace('"0.1*x"', "0")
    change = combed(of_text(text, tmp_path), "regions.0", stroke, 1.0, tmp_path / "combed")
    mesh = prepare(of_text(edited(text, [change]), tmp_path)).mesh
    (x, y), angles = mesh.centroids.T, np.degrees(np.arctan2(*mesh.cell_data["director"].T[::-1]))
    assert angles[np.hypot(x - 7, y - 1) < 0.2] == pytest.approx(45, abs=3)
    assert angles[x < 4] == pytest.approx(0, abs=0.1)


def test_another_design_is_offered_a_name_of_its_own(tmp_path):
    (path := tmp_path / "cone.toml").write_text(TEXT)
    document = Document(path, "")
    assert document.suggestion is None
    document.replace(uploads.BLANK, "cone")
    assert document.suggestion == Document(path, "").suggestion == "cone-2"
    document.undo()
    assert document.suggestion is None


def test_a_face_between_creases_can_be_a_region_without_a_drawing(tmp_path):
    more = "[[regions]]\nat = [9, 1]\nangle_deg = 90\n[[creases]]\npoints = [[6, 0], [6, 2]]"
    mesh = prepare(of_text(TEXT + more, tmp_path)).mesh
    assert mesh.areas[mesh.cell_data["region"] == 2].sum() == pytest.approx(8)
    with pytest.raises(lcn.InputError, match=r"regions\.2\.at: .* inside no face"):
        prepare(of_text(TEXT + more.replace("[9, 1]", "[9, 2.5]"), tmp_path))


@pytest.mark.parametrize(
    "content", [b"x,y,angle\n0,0,30\n3,0,30\n3,2,30\n0,2,30", b"30.5,30.5\n30.5,30.5"]
)
def test_a_dropped_table_or_grid_of_angles_becomes_a_region(content, tmp_path):
    text, _ = uploads.with_file(
        uploads.BLANK, uploads.store(tmp_path, "a.csv", content), None, None
    )
    mesh, is_table = prepare(of_text(text, tmp_path)).mesh, content.startswith(b"x")
    assert mesh.areas.sum() == pytest.approx(6 if is_table else 400)
    x, y = mesh.cell_data["director"].T
    assert np.degrees(np.arctan(y / x)) == pytest.approx(30 if is_table else 30.5)
