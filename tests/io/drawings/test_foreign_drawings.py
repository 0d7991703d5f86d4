"""Drawings as other programs write them, and as people draw them."""

import json

import ezdxf
import numpy as np
import pytest
import shapely
from helpers import ROOT
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from lcn_dolfinx import Case
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.fabrication.crease_pattern import export_fold
from lcn_dolfinx.io.drawings.drawing import read_drawing
from lcn_dolfinx.io.drawings.dxf_roles import named_role
from lcn_dolfinx.io.drawings.fold_writer import write_fold
from lcn_dolfinx.io.paths.path_formats import read_strokes

pytestmark = pytest.mark.one_rank

FAULTS = ROOT / "tests/data/faults"
SQUARE = "M0 0H100V100H0Z"


@pytest.fixture
def drawn(tmp_path):
    def read(black=SQUARE, snap=None, **strokes):
        strokes["black"] = black
        body = "".join(f'<path d="{d}" stroke="{colour}"/>' for colour, d in strokes.items())
        (tmp_path / "a.svg").write_text(f"<svg>{body}</svg>")
        return read_drawing(tmp_path / "a.svg", snap=snap)

    return read


def length(lines):
    return sum(shapely.LineString(line).length for line in lines)


@pytest.mark.parametrize(
    ("name", "area", "folds", "creased", "note"),
    [
        ("page-frame.svg", 1600, "MMMM", 80 * 2**0.5, "frame"),
        ("overshoot.svg", 6400, "M", 80, "up to 0.3"),
        ("closed-cut.svg", 6400 - 100 * np.pi, "", 0, "falls out"),
        ("fold-angles.fold", 1, "V", 2**0.5, ""),
        ("flat-folded-form.fold", 1, "V", 2**0.5, "xz plane"),
        ("guide-line.fold", 1, "V", 2**0.5, "guide line"),
        ("square.cp", 160000, "MMVV", 800 * 2**0.5, ""),
        ("frozen-block.dxf", 100, "", 0, "'old' is ignored"),
        ("spline-fit-polyline.dxf", 100, "M", 10.9690, ""),
        ("colours.dxf", 100, "MMVV", 20 * 2**0.5, "#ff0000"),
        ("closed-fit-spline.dxf", 61, "", 0, ""),
    ],
)
def test_files_from_elsewhere(name, area, folds, creased, note):
    drawing = read_drawing(FAULTS / name)
    assert drawing.outline.area == pytest.approx(area, rel=1e-5)
    assert ("".join(drawing.folds), drawing.cuts, drawing.borders) == (folds, [], [])
    assert length(drawing.creases) == pytest.approx(creased, rel=1e-4)
    assert note in " ".join(drawing.notes) and bool(note) == bool(drawing.notes)


@pytest.mark.parametrize("seed", range(4))
def test_a_shaky_pattern_keeps_its_vertices(drawn, seed):
    shake = np.random.default_rng(seed).uniform

    def path(lines):
        shaky = np.add(lines, shake(-0.35, 0.35, (len(lines), 4)))
        return "".join("M{} {}L{} {}".format(*row) for row in shaky)

    sides = [[0, 0, 100, 0], [100, 0, 100, 100], [100, 100, 0, 100], [0, 100, 0, 0]]
    through = [[0, 0, 100, 100], [100, 0, 0, 100], [0, 50, 100, 50]]
    drawing = drawn(path(sides), red=path(through), blue=path([[50, 0, 50, 50]]))
    assert ("".join(drawing.folds), drawing.cuts) == ("MMMMMMV", [])
    assert len(np.unique(np.vstack([c[[0, -1]] for c in drawing.creases]), axis=0)) == 8
    assert ["are joined" in note for note in drawing.notes] == [True]


def test_a_lone_end_keeps_its_direction_unless_snap_is_given(drawn):
    assert_allclose(drawn(red="M.5 89.75L100.5 39.75").creases, [[[0, 10], [100, 60]]])
    assert length(drawn(red="M.5 50H99.5", snap=0.001).creases) == 99


def test_fine_features_are_not_mended_away(drawn):
    hinge = drawn(red="M50 -.3V100.3M50.5 -.3V100.3")
    assert_allclose(hinge.creases, [[[50, 0], [50, 100]], [[50.5, 0], [50.5, 100]]])
    slot = drawn("M0 0H50V60H50.4V0H100V100H0Z M20 20h.5v.5h-.5z")
    assert (slot.outline.area, slot.notes) == (pytest.approx(1e4 - 24.25), [])
    kirigami = drawn(lime="M.5 50H49.7M50.3 50H80M70 50.5V90")
    assert length(kirigami.cuts) == pytest.approx(118.4)
    assert ["bridge is kept" in note for note in kirigami.notes] == [True]


def test_a_frame_is_told_from_a_sheet_with_a_hole(drawn):
    ring = f"{SQUARE} M30 30h40v40h-40z"
    assert drawn(ring).outline.area == drawn(ring, red="M0 50H100").outline.area == 8400
    assert drawn(f"{ring} M45 45h10v10h-10z").outline.area == 1500
    twice = drawn(f"{ring} M5 5h90v90H5z", red="M29.9 50H70.1")
    assert (twice.outline.bounds, length(twice.creases)) == ((0, 0, 40, 40), 40)


def test_a_plain_part_in_a_frame_is_not_made_a_hole_in_silence(drawn):
    assert ["frame" in note for note in drawn(f"{SQUARE} M30 30h40v40h-40z").notes] == [True]
    assert not drawn(f"{SQUARE} M30 30h9v9h-9z M60 60h9v9h-9z").notes
    assert not drawn("M0 0H100L50 100z M45 30h9v9h-9z").notes


def test_closed_cuts_and_guides(drawn):
    drawing = drawn(f"{SQUARE} M-20 -20h9", lime="M30 30h40v40H30V30.4", red="M0 50H100M120 0v50")
    assert drawing.outline.bounds == (0, 0, 100, 100)
    assert drawing.outline.area == pytest.approx(8400, rel=2e-3)
    assert (length(drawing.creases), drawing.cuts) == (pytest.approx(60), [])
    with pytest.raises(InputError, match="outline"):
        drawn("M0 0H100V100H0V9 M30 30h9v9h-9z")


def test_fold_in_a_tilted_plane_is_not_mirrored(tmp_path):
    flat = np.array([[0, 0, 0], [3, 0, 0], [0, 1, 0]])
    for turn in Rotation.from_rotvec([[0, np.pi / 2, 0], [2, 1, 0.5], [0.3, 0.2, 1]]):
        points = (turn.apply(flat) + 5).round(6).tolist()
        pattern = {"vertices_coords": points, "faces_vertices": [[0, 1, 2]]}
        (tmp_path / "a.fold").write_text(json.dumps(pattern))
        ring = np.array(read_drawing(tmp_path / "a.fold").outline.exterior.coords)
        sides = np.linalg.norm(np.diff(ring, axis=0), axis=1)
        assert_allclose(np.roll(sides, -sides.argmin()), [1, 3, 10**0.5], atol=1e-5)


def test_fold_angles_change_along_a_straight_crease(tmp_path):
    pattern = {
        "vertices_coords": [[0, 0], [2, 0], [2, 2], [0, 2], [1, 1]],
        "edges_vertices": [[0, 1], [1, 2], [2, 3], [3, 0], [0, 4], [4, 2]],
        "edges_assignment": list("BBBBMM"),
        "edges_foldAngle": [0, 0, 0, 0, -30, -180],
    }
    (path := tmp_path / "a.fold").write_text(json.dumps(pattern))
    write_fold(path, read_drawing(path, scale=2))
    assert_allclose(np.degrees(read_drawing(path).fold_angles), [-30, -180])


@pytest.mark.parametrize(
    ("keys", "rest", "written", "note"),
    [
        ({"stiffness": 1}, 60, 60, "rest angles"),
        ({}, 0, 60, "no stiffness"),
        ({"stiffness": 1, "rest_angle_deg": 0}, 0, 0, "rest_angle_deg is given"),
    ],
)
def test_fold_angles_as_rest_angles(tmp_path, keys, rest, written, note):
    drawing = {"file": str(FAULTS / "fold-angles.fold"), **keys}
    case = Case(drawing=drawing, material={"s": 0.1, "angle_deg": 0}, sheet={"thickness": 0.01})
    design = draft(case)
    assert np.degrees(design.creases[0].rest_angle) == pytest.approx(rest)
    assert note in design.notes[0]
    export_fold(case, tmp_path / "a.fold")
    assert json.loads((tmp_path / "a.fold").read_text())["edges_foldAngle"][-1] == written


def test_cp_is_upright_and_names_a_bad_line(tmp_path):
    path, rim = tmp_path / "a.cp", "1 0 0 4 0\n1 4 0 0 3.0E0\n1 0 3 0 0\n"
    path.write_text(rim)
    assert read_drawing(path).outline.bounds == (0, -3, 4, 0)
    for bad in ("2 0 0 1", "7 0 0 1 1"):
        path.write_text(rim + bad)
        with pytest.raises(InputError, match="line 4"):
            read_drawing(path)


def test_dxf_layer_names():
    roles = {
        "Flat folds": "border",
        "FlatPattern_Outline": "outline",
        "flat mountain folds": "mountain",
        "mountain+valley": "crease",
        "face cuts": "cut",
        "scaffold": None,
    }
    assert {name: named_role(name) for name in roles} == roles


def test_dxf_colours_and_frozen_blocks(tmp_path):
    document, path = ezdxf.new(), tmp_path / "a.dxf"
    space = document.modelspace()
    for name, colour in (("Layer 1", 7), ("Layer 2", 5), ("Dimensions", 3), ("old", 1)):
        document.layers.add(name, color=colour)
    document.layers.get("old").freeze()
    space.add_lwpolyline([(0, 0), (9, 0), (9, 9), (0, 9)], close=True).dxf.layer = "Layer 1"
    document.blocks.new("inner").add_line((0, 0), (0, 9), {"color": 0, "layer": "Layer 1"})
    document.blocks.new("outer").add_blockref("inner", (0, 0), {"color": 0, "layer": "Layer 1"})
    space.add_blockref("outer", (1, 0), {"color": 1})
    space.add_blockref("outer", (2, 0), {"layer": "old"})
    space.add_line((3, 0), (3, 9), {"layer": "Layer 2"})
    space.add_line((4, 0), (4, 9), {"color": 1, "true_color": 0xFF00FF})
    space.add_line((5, 0), (5, 9), {"layer": "Dimensions"})
    space.add_line((6, 0), (6, 9), {"true_color": 0xFF8800})
    document.saveas(path)

    def folds(**options):
        drawing = read_drawing(path, **options)
        assert not drawing.cuts
        return {c[0, 0]: fold for c, fold in zip(drawing.creases, drawing.folds, strict=True)}

    assert folds() == {1: "M", 3: "V", 4: "U"}
    assert folds(layers={"#f80": "valley"})[6] == "V"
    assert {line[0, 0] for line in read_strokes(path, None, None).lines} >= {1, 3, 4, 6}
    assert 2 not in {line[0, 0] for line in read_strokes(path, None, None).lines}
