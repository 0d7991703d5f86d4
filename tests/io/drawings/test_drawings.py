"""SVG, FOLD and DXF drawings."""

import json
import pickle
from itertools import pairwise

import ezdxf
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.drawings import sketch
from lcn_dolfinx.io.drawings.drawing import read_drawing
from lcn_dolfinx.io.drawings.fold_writer import write_fold
from lcn_dolfinx.io.drawings.sketch import Drawing

pytestmark = pytest.mark.one_rank

SQUARE = '<rect width="100" height="100" stroke="black"/>'
PATTERN = {
    "vertices_coords": [[0, 0], [2, 0], [2, 1], [0, 1]],
    "edges_vertices": [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]],
    "edges_assignment": ["B", "B", "B", "B", "V"],
    "faces_vertices": [[0, 1, 2], [0, 2, 3]],
    "faces_lcn:director": [[0, 1], None],
}
FOLDED = {"frame_classes": ["foldedForm"], "vertices_coords": [[0, 0], [2, 0], [2, 1], [1.6, -0.2]]}


@pytest.fixture
def svg(tmp_path):
    def read(body, root="", head="", **options):
        path = tmp_path / "a.svg"
        path.write_text(f'{head}<svg xmlns="http://www.w3.org/2000/svg" {root}>{body}</svg>')
        return read_drawing(path, **options)

    return read


@pytest.fixture
def fold(tmp_path):
    def read(document):
        (tmp_path / "a.fold").write_text(json.dumps(document))
        return read_drawing(tmp_path / "a.fold")

    return read


def line(data, stroke="red"):
    return f'<path d="{data}" stroke="{stroke}"/>'


def test_svg_is_upright_and_in_the_unit_of_its_width(svg):
    body = f'<g transform="translate(7 9)">{SQUARE}{line("M0 0 L100 20")}</g>'
    page = 'width="50mm" height="10cm" viewBox="0 0 200 400"'
    drawing = pickle.loads(pickle.dumps(svg(body, page)))
    assert_allclose(drawing.outline.bounds, [0, 0, 25, 25])
    assert_allclose(drawing.creases, [[[0, 25], [25, 20]]])
    assert_allclose(svg(body, width=2).creases, [[[0, 2], [2, 1.6]]])
    assert_allclose(svg(body, scale=3).outline.bounds, [0, 0, 300, 300])


def test_svg_colours(svg):
    colours = ["#F00", "rgb(0,0,255)", "magenta", "lime", "yellow", "orange", "#e01010", "rde"]
    body = SQUARE + "".join(line(f"M{10 * i + 10} 0 v50", c) for i, c in enumerate(colours))
    drawing = svg(body)
    folds = {round(c[0, 0]): f for c, f in zip(drawing.creases, drawing.folds, strict=True)}
    assert folds == {10: "M", 20: "V", 30: "U", 70: "M"}
    assert_allclose(drawing.cuts, [[[40, 50], [40, 100]]])
    assert [note.split()[3] for note in drawing.notes] == ["#ffa500", "#e01010", "rde"]
    assert_allclose(svg(body, layers={"orange": "border"}).borders, [[[60, 50], [60, 100]]])


def test_svg_as_editors_write_it(svg):
    drawing = svg(
        f"""{SQUARE}
        <defs><path id="p" d="M0 0h10"/><symbol id="s" viewBox="0 0 1 1">
          <path d="M0 0h1" style="&cut;"/></symbol></defs>
        <g stroke="red" transform="translate(20,20) rotate(90)"><use xlink:href="#p" x="5"/></g>
        <g class="a"><path id="q" class="b c" stroke="lime" d="M0 60h10"/></g>
        <use href="#s" x="70" y="70" width="20" height="20"/>
        <g style="display:none" inkscape:label="old">{line("M0 0L500 500")}</g>
        <style>/* late */ .a > #q {{stroke: blue}} .c, .b {{stroke: red}}</style>""",
        head='<!DOCTYPE svg [<!ENTITY cut "stroke:#00ff00">]>',
    )
    assert drawing.folds == ["M", "V"]
    assert_allclose(drawing.creases, [[[20, 65], [20, 75]], [[0, 40], [10, 40]]], atol=1e-12)
    assert_allclose(drawing.cuts, [[[70, 30], [90, 30]]])
    assert drawing.notes == ["the hidden <g> 'old' is ignored"]


def test_svg_curves_and_holes(svg):
    drawing = svg(
        '<circle r="50" stroke="#000"/>'
        '<g transform="skewX(30)"><rect width="8" height="6" rx="1" stroke="#000"/></g>'
    )
    rim = np.array(drawing.outline.exterior.coords) @ [1, 1j] - (50 + 50j)
    assert abs(abs(rim[1:] + rim[:-1]) / 2 - 50).max() < 1e-6 * 100
    (hole,) = drawing.outline.interiors
    assert shapely.Polygon(hole).area == pytest.approx(48 - (4 - np.pi), abs=hole.length * 1e-4)
    steps = np.diff(np.array(hole.coords) @ [1, 1j])
    assert np.degrees(abs(np.angle(steps[1:] / steps[:-1]))).max() < 2


def test_near_misses_are_joined(svg):
    body = line("M0 0H100V100H0V.05", "black") + line("M50 -.05V50.04") + line("M.06 50H99.95")
    body += line("M50.03 49.98L100.03 100", "blue")
    drawing = svg(body)
    assert drawing.folds == ["M", "M", "M", "V"]
    lines = [drawing.outline.exterior, *map(shapely.LineString, drawing.creases)]
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(lines))))
    assert_allclose(sorted(shapely.area(faces)), [1250, 2500, 2500, 3750], atol=0.1 * 50)
    with pytest.raises(InputError, match="not closed"):
        svg(body, snap=1e-4)


def test_ends_that_cross_just_short_of_a_line_still_reach_it(svg):
    drawing = svg(SQUARE + line("M40 50L50.018 .03") + line("M60 50L49.982 .03", "blue"))
    assert max(c[:, 1].max() for c in drawing.creases) == pytest.approx(100, abs=1e-9)


def test_lines_drawn_twice_count_once(svg):
    body = line("M0 0Q90 10 100 100") + line("M100 100.01Q90 10 0 .02") + line("M0 0H100")
    assert svg(SQUARE + body).folds == ["M"]


def test_segments_shorter_than_snap_survive(svg):
    x = np.linspace(10, 20, 400)
    body = "".join(line(f"M{a} 50H{b}") for a, b in pairwise(x))
    drawing = svg(SQUARE + body + line("M70 70h.01"))
    assert [shapely.LineString(c).length for c in drawing.creases] == [pytest.approx(10)]
    assert drawing.notes == ["lines smaller than snap are ignored"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (SQUARE + line("M50 50H120"), r"crease lies outside the outline, at \(120, 50\)"),
        (SQUARE + line("M-9 5h15", "lime"), "cut lies outside"),
        (line("M0 0L9 9V0L0 9Z", "black"), "crosses itself"),
        (SQUARE + line("M200 0h9v9z", "black"), "separate pieces"),
        ('<rect width="9" height="9"/>', "no outline.*without a stroke"),
        (SQUARE + line("M0 0L5"), "cannot read a <path>"),
        (SQUARE + line("M0 0L5 5 x 7"), "unexpected 'x'"),
        (SQUARE + line("M0 0L1e999 0"), "not finite"),
        (SQUARE + '<g transform="rotat(3)"/>', "transform"),
        (SQUARE + '<g id="a"><use href="#a"/></g>', "contains itself"),
        (SQUARE + '<use href="other.svg#a"/>', "not in the file"),
        (SQUARE + "<g", "truncated"),
    ],
)
def test_bad_svg(svg, body, cause):
    with pytest.raises(InputError, match=cause):
        svg(body)


def test_svg_cannot_multiply_without_end(svg, monkeypatch):
    for entities in ['<!ENTITY a "x"><!ENTITY b "&a;&a;">', '<!ENTITY b SYSTEM "other.txt">']:
        with pytest.raises(InputError, match="entity 'b'"):
            svg(SQUARE + "&b;", head=f"<!DOCTYPE svg [{entities}]>")
    monkeypatch.setattr(sketch, "MAX_ELEMENTS", 1000)
    copies = "".join(f'<g id="g{i + 1}">' + f'<use href="#g{i}"/>' * 9 + "</g>" for i in range(9))
    with pytest.raises(InputError, match="more than 1,000 elements"):
        svg(SQUARE + '<g id="g0"/>' + copies)


def test_fold_directors_and_frames(fold):
    folded = {"frame_classes": ["foldedForm"], "vertices_coords": [[0, 0, 1], [2, 1, 0]] * 2}
    flat = {"frame_parent": 0, "frame_inherit": True, "frame_classes": ["creasePattern"]}
    flat["vertices_coords"] = PATTERN["vertices_coords"]
    for document in (PATTERN, PATTERN | folded | {"file_frames": [flat]}):
        drawing = fold(document)
        assert drawing.folds == ["V"]
        ((face, angle),) = drawing.faces
        assert face.equals(shapely.Polygon([(0, 0), (2, 0), (2, 1)]))
        assert angle == np.pi / 2


@pytest.mark.parametrize("key", ["edges_vertices", "faces_vertices"])
def test_fold_without_assignments(fold, key):
    drawing = fold({k: PATTERN[k] for k in ("vertices_coords", key)})
    assert (drawing.outline.area, drawing.folds) == (2, ["U"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"vertices_coords": [[0, 0, 0], [1, 0, 0], [1, 1, 1], [0, 1, 0]]}, "folded 3D form"),
        (FOLDED, "flat-folded form"),
        (FOLDED | {"frame_classes": []}, "flat-folded form"),
        (FOLDED | {"faces_vertices": [], "faces_lcn:director": []}, "flat-folded form"),
        ({"edges_foldAngle": [0, 0, 0, 0, 270]}, r"edges_foldAngle\[4\] is 270"),
        ({"edges_vertices": [[0, 4]]}, "numbered 0 to 3"),
        ({"edges_assignment": ["B"]}, "1 entries for 5 edges"),
        ({"faces_lcn:director": [45, 90]}, "nonzero vector"),
        ({"frame_inherit": True, "frame_parent": 0}, "inherits from itself"),
    ],
)
def test_bad_fold(fold, change, cause):
    with pytest.raises(InputError, match=cause):
        fold(PATTERN | change)


def test_fold_round_trip(tmp_path):
    outline = shapely.box(0, 0, 4, 2) - shapely.box(0.5, 0.5, 1, 1)
    left = outline & shapely.box(0, 0, 2, 2)
    drawn = Drawing(
        outline,
        creases=[np.array([[2.0, 0], [2, 2]]), np.array([[1.5, 1], [3, 1], [3.5, 1.5]])],
        folds=["M", "V"],
        cuts=[np.array([[2.5, 0.5], [3.5, 0.5]])],
        faces=[(left, 0.25), (outline - left, -1.0)],
    )
    path = tmp_path / "a.fold"
    write_fold(path, drawn)
    text, drawing = path.read_text(), read_drawing(path)
    assert drawing.outline.equals(outline)
    assert (drawing.folds, drawing.borders, drawing.notes) == (["M", "M", "V", "V"], [], [])
    assert shapely.MultiLineString(drawing.creases).equals(shapely.MultiLineString(drawn.creases))
    assert_allclose(drawing.cuts, drawn.cuts)
    faces = sorted(drawing.faces, key=lambda face: face[0].area)
    for (face, angle), (expected, wanted) in zip(faces, drawn.faces, strict=True):
        assert face.equals(expected) and angle == pytest.approx(wanted)

    # The faces are discs that tile the sheet: V - E + F is 1 less the number of holes.
    document = json.loads(text)
    points, faces = np.array(document["vertices_coords"]), document["faces_vertices"]
    assert len(points) - len(document["edges_vertices"]) + len(faces) == 0
    assert sum(shapely.Polygon(points[face]).area for face in faces) == pytest.approx(outline.area)
    write_fold(path, drawing)
    assert path.read_text() == text


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_dxf_entities(tmp_path, form):
    document = ezdxf.new()
    space = document.modelspace()
    rim = [(0, 0, 0), (10, 0, 1), (10, 10, 0), (0, 10, 0)]
    space.add_lwpolyline(rim, "xyb", close=True, dxfattribs={"layer": "Outline"})
    space.add_circle((2, 2), 1, {"layer": "HOLES"})
    space.add_ellipse((2, 7), (1, 0), 0.5, dxfattribs={"layer": "holes"})
    space.add_arc((-6, 2), 1, 0, 90, dxfattribs={"layer": "Cuts", "extrusion": (0, 0, -1)})
    arc = [(9, 5), (9, 6), (8, 6)]
    space.add_rational_spline(arc, [1, 0.5**0.5, 1], 2, dxfattribs={"layer": "valley folds"})
    document.blocks.new("rib").add_line((0, 0), (1, 0))
    space.add_blockref("rib", (5, 7), {"layer": "Ritzen", "rotation": 90, "xscale": 2})
    space.add_line((0, 0), (99, 0), {"layer": "dimensions"})
    document.saveas(tmp_path / "a.dxf", fmt=form)

    drawing = read_drawing(tmp_path / "a.dxf", layers={"ritzen": "mountain"})
    assert drawing.outline.area == pytest.approx(100 + 11 * np.pi, rel=1e-5)
    assert drawing.folds == ["M", "V"]
    assert_allclose(drawing.creases[0], [[5, 7], [5, 9]])
    assert_allclose(np.hypot(*(drawing.creases[1] - [8, 5]).T), 1)
    assert_allclose(drawing.cuts[0][[0, -1]], [[5, 2], [6, 3]])
    assert ["'dimensions'" in note for note in drawing.notes] == [True]
    with pytest.raises(InputError, match="did you mean 'Ritzen'"):
        read_drawing(tmp_path / "a.dxf", layers={"ritzn": "cut"})


def test_dxf_code_page_and_truncation(tmp_path):
    document, path = ezdxf.new("R2000"), tmp_path / "a.dxf"
    document.modelspace().add_circle((0, 0), 1, {"layer": "Außen"})
    document.saveas(path)
    assert_allclose(read_drawing(path, layers={"Außen": "outline"}).outline.area, np.pi, 1e-5)
    with pytest.raises(InputError, match=r"no outline.*Außen"):
        read_drawing(path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="truncated"):
        read_drawing(path)


@pytest.mark.parametrize("header", ["", "9 $INSUNITS 70 4", "9 $ACADVER 1 AC1009"])
def test_dxf_that_does_not_state_its_true_version(tmp_path, header):
    tags = f"0 SECTION 2 HEADER {header} 0 ENDSEC " if header else ""
    tags += "0 SECTION 2 ENTITIES 0 LWPOLYLINE 100 AcDbEntity 8 outline 100 AcDbPolyline 90 3 70 1"
    tags += " 10 0 20 0 10 4 20 0 10 0 20 3 0 ENDSEC 0 EOF"
    (tmp_path / "a.dxf").write_text(tags.replace(" ", " \n"))
    drawing = read_drawing(tmp_path / "a.dxf")
    assert (drawing.outline.area, drawing.notes) == (6, [])


def test_dxf_block_that_contains_itself(tmp_path):
    document = ezdxf.new()
    document.blocks.new("loop").add_blockref("loop", (0, 0))
    document.modelspace().add_blockref("loop", (0, 0))
    document.saveas(tmp_path / "a.dxf")
    with pytest.raises(InputError, match="contains itself"):
        read_drawing(tmp_path / "a.dxf")
