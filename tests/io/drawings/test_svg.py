"""SVG is read as a browser draws it, or the difference is named."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from browser import CHROMIUM, DRIVER
from numpy.testing import assert_allclose

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.drawings import sketch
from lcn_dolfinx.io.drawings.drawing import read_drawing
from lcn_dolfinx.io.svg import css as svg_css
from lcn_dolfinx.io.svg.path_data import sampled
from lcn_dolfinx.io.svg.svg_strokes import read_svg
from tests.references.svg_browser import TOLERANCE, compare

pytestmark = pytest.mark.one_rank

FAULTS = Path(__file__).parents[2] / "data/faults"
LINE = '<path id="p" d="M10 50H90" {}/>'.format
CLIP = '<clipPath id="c"><rect x="30" width="20" height="100"/></clipPath>'


@pytest.fixture
def read(tmp_path):
    """The strokes in the file's own coordinates, their roles, and the notes."""

    def read(body, dashes=None, root='viewBox="0 0 100 100"'):
        path = tmp_path / "a.svg"
        path.write_text(f'<svg {root} stroke="red">{body}</svg>')
        found = read_svg(path, {}, dashes)
        lines = shapely.MultiLineString([sampled(s) * [1, -1] for _, s in found.strokes])
        return lines, {role for role, _ in found.strokes}, "; ".join(+found.notes)

    return read


def test_transform_origin():
    (crease,) = read_drawing(FAULTS / "transform-origin.svg").creases
    turn = np.radians(20)
    assert_allclose(crease, [[20, 60], [20 + 20 * np.cos(turn), 60 - 20 * np.sin(turn)]])


def test_zero_width():
    drawing = read_drawing(FAULTS / "zero-width.svg")
    assert (drawing.cuts, drawing.folds) == ([], ["M"])
    assert drawing.notes == ["a stroke of width 0 is ignored"]


def test_dashed_cut():
    joined = read_drawing(FAULTS / "dashed-cut.svg")
    assert_allclose(joined.cuts, [[[10, 40], [70, 40]]])
    assert 'one line; dashes = "separate"' in joined.notes[0]
    separate = read_drawing(FAULTS / "dashed-cut.svg", dashes="separate")
    assert_allclose(
        sorted(c[:, 0].tolist() for c in separate.cuts), [[x, x + 12] for x in (10, 26, 42, 58)]
    )
    assert 'dashes = "joined"' in separate.notes[0]
    with pytest.raises(InputError, match="did you mean 'separate'"):
        read_drawing(FAULTS / "dashed-cut.svg", dashes="seperate")


def test_percent_radius():
    (hole,) = read_drawing(FAULTS / "percent-radius.svg").outline.interiors
    assert_allclose(np.hypot(*(np.array(hole.coords) - [90, 40]).T), 250**0.5)


def test_smooth_after_quadratic():
    (crease,) = read_drawing(FAULTS / "smooth-after-quadratic.svg").creases
    assert_allclose(crease[crease[:, 0] >= 40, 1], 40)
    assert crease[:, 1].max() == pytest.approx(50, abs=1e-3)


@pytest.mark.parametrize(
    ("body", "bounds"),
    [
        ('<path d="M10 50C10 10 50 10 50 50T90 50"/>', (10, 20, 90, 50)),
        ('<path d="M10 50a1 1 0 0140 0"/>', (10, 30, 50, 50)),
        (LINE("style=\"d:path('M1 2L3 4')\""), (1, 2, 3, 4)),
        ("<style>circle{r:10%;cx:2em;cy:50px}</style><circle r='1'/>", (22, 40, 42, 60)),
        (
            LINE('style="rotate:.25turn;transform-box:fill-box;transform-origin:center"'),
            (50, 10, 50, 90),
        ),
        (f'<svg x="5" width="40">{LINE("")}</svg>', (15, 50, 45, 50)),
        (f'<svg x="5" width="40" overflow="visible">{LINE("")}</svg>', (15, 50, 95, 50)),
        (CLIP + LINE('clip-path="url(#c)"'), (30, 50, 50, 50)),
        (CLIP + '<circle cx="50" cy="50" r="30" clip-path="url(#c)"/>', (30, 20, 50, 80)),
        (
            f'<switch><g systemLanguage="de"/>{LINE("")}<circle r="9"/></switch>',
            (10, 50, 90, 50),
        ),
        (
            '<s:path xmlns:s="http://www.w3.org/2000/svg" d="M1 2L3 4"/><line xmlns="x" x2="9"/>',
            (1, 2, 3, 4),
        ),
    ],
)
def test_geometry(read, body, bounds):
    assert read(body)[0].bounds == pytest.approx(bounds, abs=1e-6)


@pytest.mark.parametrize(
    ("css", "roles"),
    [
        (":root{--a:blue} path{stroke:var(--b,var(--a))}", {"valley"}),
        ("path{--a:var(--a);stroke:var(--a)}", {"mountain"}),
        ("path{stroke:blue!important} #p{stroke:lime}", {"valley"}),
        ("@media print{path{stroke:blue}} @media screen{[d]{stroke:lime}}", {"cut"}),
        ("defs path{stroke:blue}", {"mountain"}),
        ("use{color:blue;stroke:currentColor}", {"valley"}),
        ("path{stroke:blue;stroke:bogus}", {"valley"}),
        ("use{stroke-width:0mm}", set()),
    ],
)
def test_cascade(read, css, roles):
    assert read(f'<style>{css}</style><defs>{LINE("")}</defs><use href="#p"/>')[1] == roles


def test_dashes_follow_path_length_and_spare_creases(read):
    dashes = 'stroke-dasharray="1" pathLength="4" stroke-dashoffset="-.5"'
    cut = read(LINE(f'{dashes} stroke="lime"'), "separate")[0]
    assert_allclose(shapely.get_coordinates(cut)[:, 0], [20, 40, 60, 80])
    assert read(LINE(dashes), "separate")[0].length == 80


def test_a_shape_clipped_to_itself_stays_whole(read):
    circle = '<circle cx="50" cy="50" r="{}" {}/>'.format
    lines, _, notes = read(
        f'<clipPath id="c">{circle(30, "")}</clipPath>' + circle(30.001, 'clip-path="url(#c)"')
    )
    assert (len(lines.geoms), notes) == (4, "")


@pytest.mark.parametrize(
    ("body", "note"),
    [
        (LINE('mask="url(#m)"'), "mask"),
        (LINE('filter="url(#f)"'), "filter"),
        (LINE('style="marker:url(#m)"'), "markers"),
        (LINE('clip-path="circle(9px)"'), "count in full"),
        (LINE('style="transform:rotate(20)"'), "not valid CSS"),
        (LINE('transform="rotate(2deg)"'), "a browser may ignore"),
        ('<path d="M0 0H9"><set attributeName="d"/></path>', "<set>"),
        ("<style>@media (min-width:9px){path{stroke:none}}</style>", "min-width"),
        ("<style>@import 'a.css';</style>", "imported"),
        ("<style>g{path{stroke:none}}</style>", "nested"),
        ('<path d="M0 0H200"/>', "beyond the edge of the page"),
        (LINE("") + '<rect width="99" height="99" fill="white"/>', "under a filled shape"),
    ],
)
def test_what_is_not_honoured_is_named(read, body, note):
    assert note in read(body)[2]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('<path d="M0 0A5 5 0 2 0 9 9"/>', "unexpected '2'"),
        ('<polygon points="0 0 9 9 5"/>', "no y"),
        ('<circle r="10%"/>', "needs a viewBox"),
        ('<circle style="r:calc(1px + 2px)"/>', "not a length"),
        (LINE('style="transform:rotateX(9deg)"'), "<path> 'p': transform"),
        ('<clipPath id="c" clip-path="url(#c)"/>' + LINE('clip-path="url(#c)"'), "contains itself"),
        (LINE('stroke="lime" stroke-dasharray="1e-9"'), "more than 1,000 elements"),
        (
            "<style>a g g g g g g g g{stroke:red}</style>" + "<g>" * 60 + "</g>" * 60,
            "too intricate",
        ),
        ("<style>" + "@media all{" * 3000 + "</style>", "too large|too deep"),
    ],
    ids=range(9),
)
def test_bad_svg(read, monkeypatch, body, cause):
    monkeypatch.setattr(sketch, "MAX_ELEMENTS", 1000)
    monkeypatch.setattr(svg_css, "MAX_RULES", 1000)
    with pytest.raises(InputError, match=cause):
        read(body, "separate", root="")


@pytest.mark.serial
@pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="needs Chromium and ChromeDriver")
def test_generated_drawings_are_read_as_chromium_draws_them(tmp_path):
    assert [row for row in compare(range(18), tmp_path) if row[2] > TOLERANCE] == []
