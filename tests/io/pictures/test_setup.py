"""The pictures show what a case sets up."""

import base64
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from browser import CHROMIUM, DRIVER, chromium
from helpers import COMM
from matplotlib.text import Text
from PIL import Image

import lcn_dolfinx as lcn
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.io.pictures import picture, render, sign_places, style
from lcn_dolfinx.io.pictures.cards import Tray
from lcn_dolfinx.io.pictures.key import key_cards
from lcn_dolfinx.io.pictures.report import report_html
from lcn_dolfinx.io.shapes.setup_npz import read_setup, write_setup
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.simulation.check import check_design
from lcn_dolfinx.simulation.description import describe

pytestmark = pytest.mark.one_rank

NAME, UNIT = "$\\x$ </script><b>&lt;", "$\\y$<i>"


def square(x, **keys):
    return {"polygon": [[x, 0], [x + 2, 0], [x + 2, 2], [x, 2]], **keys}


RUBBER = {"s": 0, "s0": 0}
LAYERS = [{"thickness": 0.01, "shear_modulus": 8, **RUBBER},
          {"thickness": 0.03, "stretch": 0.9, "stretch_across": 1.2, "angle_deg": 90}]  # fmt: skip
BASE = {"sheet": {"thickness": 0.1}, "mesh": {"h": 0.5}}
SAMPLE = BASE | {
    "units": {"length": UNIT, "force": "N"},
    "regions": [
        square(0, thickness="0.2 + x / 10", **RUBBER),
        square(2, stretch=0.95, angle_deg=45, twist_deg=90),
        square(4, layers=LAYERS),
    ],
    "cuts": [{"points": [[0, 1], [1.5, 1]]}],
    "creases": [
        {"points": [[2, 0], [2, 2]], "fold": "mountain"},
        {"points": [[4, 0], [4, 2]], "fold": "valley"},
        {"points": [[5, 0], [5, 2]]},
    ],
    "supports": [
        {"name": NAME, "line": [[0, 1], [1, 1]], "kind": "clamped", "side": [0.5, 2]},
        {"name": "roller", "points": [[6, 0]], "fix": ["z"]},
    ],
    "loads": {
        "floor": -1,
        "weight": 0.5,
        "forces": [
            {"at": [0.5, 1], "side": [0.5, 0], "force": [0, 0, -2]},
            {"at": [6, 2], "force": [0, 3, 0]},
        ],
        "springs": [{"at": [3, 1], "stiffness": [0, 0, 1]}],
    },
    "probes": [{"name": "tip", "at": [5.5, 1.2]}],
}


def flat(tables, readings=None):
    case = lcn.Case().set(tables)
    meshed = prepare(case)
    return replace(Shape.of(meshed.mesh), setup=describe(meshed, readings))


@pytest.fixture(scope="module")
def shape():
    shape = flat(SAMPLE, {"creases": {"against_mark": [{"crease": "creases.1"}]}})
    x = shape.reference[:, 0]
    return replace(shape, points=np.c_[shape.reference, x * (6 - x) / 9])


def axes():
    return style.panel(style.new_figure(6, 4, dpi=60), 0.5, 1, 5, 2.8)


@pytest.fixture(scope="module")
def design(shape):
    picture.draw_design(ax := axes(), shape)
    return ax


def drawn(ax, label):
    points = np.vstack([line.get_xydata() for line in ax.lines if line.get_label() == label])
    return points[np.isfinite(points[:, 0])]


def texts(figure):
    figure.canvas.draw()  # math text would fail here
    return {text.get_text() for text in figure.findobj(Text)}


@pytest.mark.serial
class TestDrawing:
    def test_directors_are_those_of_the_faces_and_rubber_has_none(self, design):
        top, bottom = drawn(design, "top director"), drawn(design, "bottom director")
        assert top[:, 0].min() > 1.95 and top[:, 0].max() > 5.5
        assert bottom[:, 0].min() > 1.95 and bottom[:, 0].max() < 4.05
        for line in design.lines:
            if (
                axis := {"top director": 0, "bottom director": 1}.get(line.get_label())
            ) is not None:
                assert np.nanmax(np.abs(np.diff(line.get_xydata()[:, axis]))) < 1e-9

    def test_a_membrane_of_rubber_has_no_director_either(self):
        regions = [square(0, **RUBBER), square(2, s=1, angle_deg=0)]
        picture.draw_design(ax := axes(), flat({"regions": regions, "mesh": {"h": 1}}))
        assert drawn(ax, "director")[:, 0].min() > 1.95

    def test_each_lip_of_a_cut_has_its_own_signs(self, design):
        assert (drawn(design, "clamped line")[:, 1] > 1.05).all()
        assert (drawn(design, "force away")[:, 1] < 0.95).all()

    def test_signs_and_creases_are_in_their_places(self, design):
        for label, at in {"pinned hollow": [6, 0], "spring": [3, 1], "probe": [5.5, 1.2]}.items():
            np.testing.assert_allclose(drawn(design, label)[0], at, atol=1e-9)
        tail, tip = drawn(design, "arrow")[:2]
        assert tail == pytest.approx([6, 2]) and tip[0] == pytest.approx(6) and tip[1] > 2.2
        for label, x in {
            "mountain": 2,
            "valley": 4,
            "against its mark": 4,
            "unmarked crease": 5,
        }.items():
            np.testing.assert_allclose(drawn(design, label)[:, 0], x)
        assert texts(design.figure) >= {NAME, "roller (z)", "3 N", "tip", f"x ({UNIT})", "λ = 0.9"}

    def test_the_key_has_a_section_through_each_stack(self, shape):
        tray = Tray(key_cards(shape), 11)
        tray.draw(figure := style.new_figure(11, tray.height, dpi=40))
        assert texts(figure) >= {
            "λ 0.95, from 0°, twist 90°",
            "λ 0.9, 1.2 across, at 90°",
            f"t 0.01 {UNIT}, μ 8 N/{UNIT}²",
            f"Thickness ({UNIT})",
            "weight 0.5 N",
        }
        sections = [
            [p.get_xy() for p in ax.patches if p.get_label() == "ply"] for ax in figure.axes
        ]
        (wedge,), _, (lower, upper) = filter(None, sections)
        assert np.ptp(upper[:, 1]) == pytest.approx(3 * np.ptp(lower[:, 1]))
        assert wedge[2, 1] - wedge[1, 1] > 1.5 * (wedge[3, 1] - wedge[0, 1])

    def test_opposed_layers_are_not_tinted_as_idle(self):
        faces = {"top": {"stretch": 0.9}, "bottom": {"stretch": 1.05}, "through": "bilayer"}
        picture.draw_design(
            ax := axes(), flat(BASE | {"regions": [square(0, angle_deg=0, **faces)]})
        )
        assert texts(ax.figure) >= {"λ = 0.9", "λ is that of the most active layer"}

    def test_an_even_plate_has_no_set_up(self):
        regions = [square(0, angle_deg=0, stretch=0.9), square(2, angle_deg=30, stretch=0.8)]
        assert flat(BASE | {"regions": regions}).setup is None

    def test_plates_and_arrows_are_at_their_heights(self, shape):
        picture.draw_shape(ax := axes(), shape, elevation=0, azimuth=-90, setup=True, sizes=True)
        heights = {patch.get_label(): patch.get_xy()[0, 1] for patch in ax.patches}
        top = shape.points[:, 2].max()
        assert heights == pytest.approx({"floor": -1 - top / 2, "weight": top / 2})
        tail, tip = drawn(ax, "arrow")[:2]
        assert tip[0] == pytest.approx(tail[0]) and tip[1] < tail[1]
        assert f"x  6 {UNIT}" in texts(ax.figure)

    def test_the_weight_does_not_hide_the_sheet(self, shape):
        def amber(**options):
            render.draw_shape(ax := axes(), shape, bounds=shape.points * [1, 1, -2], **options)
            ax.figure.canvas.draw()
            image = np.array(ax.figure.canvas.buffer_rgba()).astype(int)
            return (image[..., 1] - image[..., 2] > 30).sum()

        assert amber(setup=True) > 0.5 * amber() > 1000

    def test_a_far_ceiling_does_not_dwarf_the_sheet(self, shape):
        setup = replace(shape.setup, loads={"floor": -1, "ceiling": 1000})
        assert sign_places.plate_heights(setup, shape.points) == {"floor": -1}

    def test_colour_bars_have_units(self, shape):
        picture.draw_field(ax := axes(), shape, "curvature")
        assert f"Mean curvature (1/{UNIT})" in texts(ax.figure)


@pytest.mark.serial
def test_check_sums_up_an_array(tmp_path):
    repeat = {"step": [2, 2], "count": [5, 5]}
    forces = [{"at": [k % 10, k // 10], "force": [0, 0, -k]} for k in range(100)]
    tables = {
        "sheet": {"thickness": 0.1, "density": 2},
        "mesh": {"h": 2},
        "units": {"mass": "g"},
        "regions": [square(0, angle_deg=0, stretch=0.9, repeat=repeat)],
        "creases": [{"points": [[0, 0], [2, 2]], "fold": "valley", "repeat": repeat}],
        "loads": {"floor": 0, "forces": forces},
    }
    lines = check_design(lcn.Case().set(tables), tmp_path / "design.png")
    assert len(lines) <= 10
    assert (lines["creases"], lines["marks"]) == ("25 compatible", "25 valley")
    assert (lines["thickness"], lines["mass"]) == ("0.1", "20 g")
    assert lines["100 forces"] == "of 0 to 99, together (0, 0, -4950)"


@pytest.mark.serial
def test_the_file_keeps_it_all_and_refuses_damage(shape, tmp_path):
    write_setup(path := tmp_path / "setup.npz", shape)
    read = replace(shape, setup=read_setup(path, shape))
    for name, each in (("a.png", shape), ("b.png", read)):
        picture.save_design(tmp_path / name, each, "")
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()

    with pytest.raises(lcn.InputError, match="belongs to another mesh"):
        read_setup(path, replace(shape, triangles=shape.triangles[1:]))
    whole = path.read_bytes()
    write_setup(
        path, replace(shape, setup=replace(shape.setup, folds={"valley": np.array([[0, 9999]])}))
    )
    for content in (path.read_bytes(), b"", b"text", whole[:-40], whole[:200] + b"x" + whole[201:]):
        path.write_bytes(content)
        with pytest.raises(lcn.InputError, match=r"setup\.npz: is damaged"):
            read_setup(path, shape)


def test_a_result_folder_keeps_its_set_up_and_no_stale_one(folder):
    plain = lcn.load("cone").set({"mesh.h": 0.4})
    result = lcn.solve(plain.set({"probes": [{"name": "apex", "at": [0, 0]}]}), folder)
    loaded = lcn.load_result(folder)
    for each in (result, loaded):
        assert [fixture.name for fixture in each.shape.setup.fixtures] == ["apex"]
    png = (folder / "shape.png").read_bytes()
    assert Image.open(io.BytesIO(png)).height > 5.6 * 150, "it has a key"
    loaded.export(report := folder / f"{COMM.rank}.html")
    for path in (report, folder / "report.html"):
        assert base64.b64encode(png).decode() in path.read_text("utf-8")
    COMM.barrier()
    replace(result, shape=replace(result.shape, setup=None)).save(folder)
    assert lcn.load_result(folder).shape.setup is None


@pytest.mark.serial
@pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="needs chromium and chromedriver on PATH")
@pytest.mark.slow
def test_the_report_shows_the_set_up_and_its_names_as_text(shape, tmp_path):
    page = tmp_path / "report.html"
    page.write_text(report_html(shape, title="", figures={}, energies=[]), "utf-8")
    with chromium() as browser:
        browser.open(page)
        found = "[...document.querySelectorAll('.annotation-text, .legendtext, #setup th')]"
        shown = browser.run(f"return {found}.map(e => e.textContent.replaceAll('\\u200b', ''))")
        title = browser.run("return view.layout.scene.xaxis.title.text")
        traces = json.loads(browser.run("return JSON.stringify(view.data.slice(1))"))
        image = browser.screenshot("#view").astype(int)
        assert browser.errors() == []
    assert set(shown) >= {NAME, f"support {NAME}", "tip", "mountain", f"floor z = -1 {UNIT}"}
    assert title.replace("\u200b", "") == f"x ({UNIT})" and "<i>" not in title
    heights = [trace["z"][0] for trace in traces if trace["type"] == "mesh3d"]
    assert heights == pytest.approx([-1, shape.points[:, 2].max()], abs=0.02)
    arrows = np.abs(image - [0xD0, 0x1C, 0x78]).max(axis=2) < 30
    assert arrows[: len(image) * 3 // 4].sum() > 50


def test_a_line_probe_is_not_shown_as_a_distance(folder):
    tables = BASE | {"regions": [square(0, **RUBBER)], "probes": [{"line": [[0, 1], [2, 1]]}]}
    lines = check_design(lcn.Case().set(tables), folder / f"design-{COMM.rank}.png")
    assert "bend" in lines["probe-0"]
