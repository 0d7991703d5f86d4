"""The designer's page, in a real browser."""

import os
import tomllib
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from browser import CHROMIUM, DRIVER, FIREFOX, chromium, firefox
from designer_page import Page, serving, until
from PIL import Image

import lcn_dolfinx as lcn
from lcn_dolfinx.app.designer.uploads import BLANK

pytestmark = pytest.mark.serial
BROWSERS = {"chromium": (chromium, CHROMIUM and DRIVER), "firefox": (firefox, FIREFOX)}
STRETCH, COARSE = 0.8, BLANK + "\n[mesh]\nh = 1\n"
in_both = pytest.mark.parametrize(
    "page", ["chromium", pytest.param("firefox", marks=pytest.mark.slow)], indirect=True
)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Gives the page of a browser, which is started when it is first asked for."""
    pages = {}

    def page_in(name):
        launch, is_there = BROWSERS[name]
        if not is_there:
            pytest.skip(f"needs {name}")
        if name not in pages:
            server = stack.enter_context(serving(folder := tmp_path_factory.mktemp(name)))
            (browser := stack.enter_context(launch())).resize(1280, 720)
            pages[name] = page = Page(browser, server.url)
            page.folder, page.url = folder, server.url
            until(lambda: page.read("#start", "open"))
        return pages[name]

    with ExitStack() as stack:
        yield page_in


@pytest.fixture
def page(served, request):
    """A blank sheet. LCN_SCREENSHOTS names a folder for a picture of each test's end."""
    (page := served(getattr(request, "param", "chromium"))).begin()
    yield page
    if folder := os.environ.get("LCN_SCREENSHOTS"):
        picture = Image.fromarray(page.browser.screenshot("body"))
        picture.save(Path(folder, f"{request.node.name}.png"))
    assert page.browser.errors() == []


def saved_and_solved(page):
    """The solve of the saved file, which must be the shape on the page."""
    page.says("Checked")
    page.save()
    result = lcn.solve(page.folder / page.read("#name"))
    # A free body is shown resting on a face, so only its distances are the same.
    shown, solved = (
        np.linalg.norm(p[:, None] - p[:9], axis=2) for p in (page.shape(), result.shape.points)
    )
    assert result.converged and shown == pytest.approx(solved, abs=1e-4)
    assert page.figure("height") == result.figures()["height"]
    return result


@pytest.mark.slow
def test_a_pyramid(page):
    page.draw("Rectangle", [(-8, -8), (8, 8)])
    page.draw("Crease", [(-8, -8), (8, 8)], [(8, -8), (-8, 8)])
    page.says("Checked")
    page.draw("Director", [(5, -1), (5, 2)], [(-5, -1), (-5, 2)])
    result = saved_and_solved(page)
    apex, *corners = result.at((0, 0), (-8, -8), (8, -8), (8, 8), (-8, 8))
    assert np.linalg.norm(np.diff(corners, axis=0), axis=1) == pytest.approx(16 * STRETCH)
    edge = 8 * (1 / STRETCH + STRETCH**2) ** 0.5
    assert np.linalg.norm(corners - apex, axis=1) == pytest.approx(edge)
    # Free creases let its base shear a little, at no energy.
    rise = apex[2] - np.mean(corners, axis=0)[2]
    assert rise == pytest.approx(8 * (1 / STRETCH - STRETCH**2) ** 0.5, rel=0.01)


@in_both
def test_a_cone(page):
    page.draw("Circle", [(2, 1), (10, 1)])
    page.draw("Defect", [(2, 1)], [(2, 1)])
    inner, outer = saved_and_solved(page).at((6, 1), (9, 1))
    slope = (inner[2] - outer[2]) / np.linalg.norm(inner - outer)
    assert slope == pytest.approx((1 - STRETCH**3) ** 0.5, rel=0.02)


def test_a_hinge(page):
    page.draw("Rectangle", [(-10, -4), (10, 4)])
    page.choose("Material", "Passive")
    page.draw("Crease", [(0, -7), (0, 6)])
    page.choose("Kind", "Self-folding hinge")
    left, middle, right = saved_and_solved(page).at((-10, 0), (0, 0), (10, 0))
    assert np.linalg.norm(left - right) == pytest.approx(10 * 2**0.5, rel=1e-4)
    assert middle[2] < left[2]
    assert np.mean(page.shape()[:, 2] < 1e-3) > 0.4 and not page.read("#turned", "hidden")
    page.type("[name='creases.0.stiffness']", ["Backspace"])
    assert page.tables["creases"] == [{"points": [[0, -4], [0, 4]]}]


@in_both
def test_the_drawing_the_text_and_the_properties_follow_each_other(page):
    page.draw("Rectangle", [(0, 0), (8, 4)])
    page.type("[name=Width]", "9.5")
    assert "[[0, 0], [9.5, 0], [9.5, 4], [0, 4]]" in page.text
    page.write(page.text.replace("[9.5,", '["w",') + "[parameters]\nw = 9.5 # wide\n")
    page.draw("Select", [(4, 0)], [(9.5, 4), (11, 5), (12, 6)])
    assert '["w + 2.5", 6]' in page.text and "# wide" in page.text
    page.press("Control+z")
    assert '["w", 4]' in page.text
    page.click("#redo")
    page.click("[name='parameters.w']")
    page.press("Right")
    until(lambda: tomllib.loads(page.text)["parameters"]["w"] != 9.5)
    page.says("Checked")
    shape = page.shape()
    page.type("[name='regions.0.thickness']", "-1")
    page.says("Error")
    assert page.read("[name='regions.0.thickness']", "ariaInvalid") == "true"
    assert not page.read("#mark", "hidden") and (page.shape() == shape).all()
    text = page.text
    page.open(page.url)
    until(
        lambda: (
            page.text == text
            and page.browser.run("return document.getElementById('view').data?.length")
        )
    )
    assert (page.shape() == shape).all()


def test_the_keyboard_draws_and_names_are_only_text(page):
    page.press("r", "Enter", "Shift+Right", "Shift+Right", "Shift+Up", "Enter")
    assert tomllib.loads(page.text)["regions"][0]["polygon"] == [[0, 0], [10, 0], [10, 5], [0, 5]]
    page.press("o", "Left", "Down", "Enter")
    page.type("[name='probes.0.name']", name := "<img src=x onerror=alert(1)>")
    until(lambda: name in page.read("#figures"))
    assert name in page.read("#things") and page.read("main img") is None
    page.press("Control+z", "Control+z")
    assert "probes" not in page.text


def test_pointing_at_one_view_marks_the_place_in_the_other(page):
    page.draw("Circle", [(0, 0), (8, 0)])
    page.draw("Defect", [(0, 0)])
    result = saved_and_solved(page)
    page.drag((3, -4), presses=False)
    marker = page.browser.run("const { x, y, z } = view.data.at(-1); return [x[0], y[0], z[0]]")
    assert marker == pytest.approx(result.at((3, -4))[0], abs=0.15)
    moves = [
        {
            "type": "pointerMove",
            "origin": page.browser.find("#view"),
            "x": -30,
            "y": y,
            "duration": 100,
        }
        for y in (8, 4, 0)
    ]
    page.browser.send(
        "/actions", {"actions": [{"type": "pointer", "id": "mouse", "actions": moves}]}
    )
    until(lambda: page.read("#overlay .twin", "tagName"), 10)


def test_a_strip_takes_its_clamp_and_its_load_along_and_a_lamp_can_be_taken_away(page):
    page.choose("Material", "Two faces")
    page.draw("Rectangle", [(-10, -2), (10, 2)])
    page.says("Checked")
    page.draw("Support", [(-10, 0)])
    page.draw("Load", [(10, 0)])
    page.draw("Select", [(6, 1), (6, 4), (6, 7)])
    page.type("[name=Height]", "3")
    hot = tomllib.loads(page.text)
    assert hot["supports"] == [{"line": [[-10, 7], [-10, 4]], "kind": "clamped"}]
    assert hot["loads"]["forces"][0]["at"] == [10, 5.5]
    page.draw("Lamp", [(0, 8)])
    page.says("Checked")
    assert "light" in tomllib.loads(page.text)["material"]["top"]["stretch"]
    assert "do nothing" not in page.read("#notes")
    page.press("Delete")
    assert tomllib.loads(page.text) == hot


def strip(page):
    page.write(COARSE)
    page.draw("Rectangle", [(-10, -4), (10, 4)])
    page.says("Checked")


@in_both
def test_a_design_is_saved_with_what_is_typed_and_is_still_there_after_another(page):
    strip(page)
    page.save("typed")
    page.click("[name=Width]")
    page.press("Control+a", *"2*15")
    assert page.read("#saved") == "Not saved" and not page.read("#status").startswith("Checked")
    page.press("Control+s")
    until(lambda: page.read("#saved") == "Saved")
    saved = (page.folder / "typed.toml").read_text()
    assert '["-10 + 2*15", 4]' in saved and page.read("[name=Width]", "value") == "2*15"
    page.type("[name=Height]", "5")
    edited = page.text
    page.begin("#gallery [name=plate-cone]")
    page.press("Control+z", "Control+s")
    page.type("#new-name", ["Backspace"])
    assert "give a name" in page.read("#refusal")
    page.click("#naming-close")
    page.begin("#designs [name='typed.toml']")
    assert page.text == edited and (page.folder / "typed.toml").read_text() == saved
    (page.folder / "typed.toml").write_text(COARSE)
    until(lambda: "changed on disk" in page.read("#warning-text"))
    page.click("#revert")
    assert (page.text, page.read("#saved"), page.read("#warning", "hidden")) == (COARSE, "Saved", 1)


@in_both
def test_dropped_files_become_a_design_whose_print_files_open_from_the_page(page, tmp_path):
    outline = '<path d="M0 0H2016V1008H0Z" stroke="black"/>'
    (drawing := tmp_path / "tag.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg">{outline}</svg>'
    )
    (angles := tmp_path / "angles.csv").write_text("0.5,0.5\n0.5,0.5")
    page.drop(drawing)
    page.answer(width=12)
    page.type("[name='mesh.h']", "1")
    page.type("[name='fabrication.bore']", "4")
    page.says("Checked")
    page.browser.act("#heat", "value", {"text": "\ue011"})
    page.says("Preview at 0%")
    page.drop(angles)
    page.answer(unit="Radians")
    page.says("Checked")
    assert page.tables["material"]["angle_map"]["extent"] == pytest.approx([0, 12, 0, 6])
    page.click("#fabricate")
    until(lambda: page.read("#job img", "naturalWidth"))
    script = "return await (await fetch(document.querySelector('#job a').href)).text()"
    assert page.browser.run(script) == (page.folder / "out/tag-fabricate/print.gcode").read_text()
    page.click("#job-close")
    page.open(page.url)
    assert page.read("#job", "hidden")
    page.click("#job-show")
    assert not page.read("#job", "hidden")


def test_a_map_goes_on_the_region_that_it_is_dropped_on(page, tmp_path):
    strip(page)
    page.draw("Circle", [(5, 0), (8, 0)])
    Image.new("L", (4, 4), 255).save(image := tmp_path / "stretch.png")
    page.drop(image, at=(5, 1))
    page.answer(white=0.9)
    table = page.tables["regions"][1]["stretch_map"]
    assert (table["extent"], table["range"]) == ([2, 8, -3, 3], [0.8, 0.9])
    page.says("Checked")


def test_a_report_opens_from_the_page_and_cannot_reach_it(page):
    strip(page)
    page.click("#solve")
    report = until(lambda: page.read("#job a", "href"))
    page.browser.open(report)
    until(lambda: page.browser.run("return document.querySelector('.js-plotly-plot')?.data"))
    assert page.browser.run("return origin") == "null" and "report.html" in report
    page.open(page.url)


@in_both
def test_defects_rims_and_loads_are_things_of_their_own(page):
    strip(page)
    page.draw("Hole", [(5, 0), (7, 0)])
    page.draw("Defect", [(-6, 0)], [(-2, 0)])
    page.draw("Load", [(-10, 0)])
    assert page.tables["loads"]["floor"] == 0
    page.draw("Support", [(7, 0)])
    assert page.tables["supports"] == [{"rim": [7, 0]}] and "floor" not in page.tables["loads"]
    until(
        lambda: page.browser.run("return document.querySelector('.support path').getBBox().width")
    )
    page.draw("Select", [(-2, 0)])
    page.browser.run("document.getElementById('view').focus()")
    page.press("Backspace")
    before = page.text
    page.drag((0, 3), (2, 5), (4, 6), releases=False)
    assert page.tables["supports"] == [{"rim": [11, 3]}]
    page.press("Escape")
    page.move(page.pixels([(5, 6)]), presses=False, releases=True)
    assert page.text == before and before.count("atan2") == 2
    for place in ((-2, 0), (-10, 0)):
        page.drag(place)
        page.press("Delete")
    assert page.tables["regions"][0]["angle_rad"] == "atan2(y, x + 6) + pi/2"
    assert "loads" not in page.tables


def test_a_slider_follows_the_text_and_an_empty_box_changes_nothing(page):
    page.write(COARSE + "[parameters]\nw = 10\n")
    box = page.browser.run(
        "return document.querySelector('#parameters input').getBoundingClientRect().toJSON()"
    )
    x, y = round(box["x"] + box["width"] * 9 / 19), round(box["y"] + box["height"] / 2)
    page.move([(x, y)], True, True)
    page.move([(x, y), (x + 30, y), (x, y)], True, True)
    page.write(COARSE + "[parameters]\nw = 3\n")
    assert page.read("[name='parameters.w']", "value") == "3"
    page.type("[aria-label='w, typed']", ["Backspace"])
    assert (
        page.tables["parameters"] == {"w": 3}
        and page.read("[aria-label='w, typed']", "value") == "3"
    )


def test_materials_and_lamps_keep_what_they_can_and_say_what_they_cannot(page):
    page.choose("Material", "Passive")
    page.draw("Rectangle", [(-10, -4), (10, 4)])
    page.choose("Material", "Uniform")
    page.type("[name='regions.0.stretch']", "0.7")
    page.says("Checked")
    assert np.ptp(page.shape()[:, 0]) == pytest.approx(14, rel=1e-4)
    assert page.tables["regions"][0]["s0"] == pytest.approx(0.7**-3 - 1, rel=1e-3)
    page.type("[name='regions.0.thickness']", "0.6")
    page.choose("Material", "Layers")
    page.choose("Material", "Twisted")
    assert page.tables["regions"][0]["thickness"] == 0.6 and "layers" in page.read("#toast")
    page.write(page.text + '[[lights]]\ndirection = ["sin(0)", 0, -1]\nintensity = 1\n')
    page.draw("Select", [(0, 0), (-2, 0), (-5, 0)])
    assert page.tables["lights"][0]["direction"] == ["sin(0) + 0.25", 0, -1]


def test_the_view_is_reset_and_a_flat_sheet_is_light_after_a_coloured_one(page):
    def camera():
        return page.browser.run("return document.getElementById('view').layout.scene.camera.eye")

    page.begin("#gallery [name=plate-cone]")
    page.says("Checked")
    first = camera()
    for back in (lambda: page.click("#reset"), lambda: (page.begin(), strip(page))):
        page.browser.drag("#view", 120)
        until(lambda: camera() != first, 10)
        back()
        assert camera() == pytest.approx(first)
    picture = page.browser.screenshot("#view")
    assert picture[len(picture) // 2, picture.shape[1] // 2].tolist() == pytest.approx(
        [240, 210, 150], abs=30
    )


def test_the_cursor_stays_in_view_and_boxes_show_their_numbers(page):
    strip(page)
    page.press("o", *["Shift+Right"] * 8)
    assert page.browser.run(
        "return document.querySelector('.cursor').cx.baseVal.value < board.clientWidth"
    )
    page.click("#fit")
    page.draw("Load", [(10, 0)])
    page.type("[name='loads.forces.0.force.2']", "-0.000125")
    script = """return [...document.querySelectorAll('#fields input')]
        .map((box) => box.scrollWidth - box.clientWidth)"""
    assert max(page.browser.run(script)) <= 0


def test_a_page_without_its_server_takes_no_edits(page, tmp_path):
    with serving(tmp_path) as server:
        page.open(server.url)
        page.begin()
        page.draw("Rectangle", [(0, 0), (8, 4)])
        text = page.text
        server.kill()
    page.says("Disconnected")
    assert "All your edits are kept" in page.read("#warning-text")
    page.click("#text")
    page.press("x", "Control+z")
    page.drag((4, 2), (6, 3), (8, 4))
    assert page.text == text
    with serving(tmp_path) as server:
        page.open(server.url)
        assert page.text == text
        page.open(page.url)
    page.browser.errors()  # of the attempts to connect


def test_keys_and_empty_boxes_change_no_more_than_they_should(page):
    strip(page)
    page.draw("Probe", [(-2, 0)])
    page.draw("Rectangle", [(-8, -2), (-4, 2)])
    page.draw("Select", [(-7, 1)])
    before = page.text
    page.press(*["Right"] * 5, *["Left"] * 5)
    assert page.text == before
    page.draw("Load", [(10, 0)])
    page.type("[name='loads.forces.0.force.2']", ["Backspace"])
    assert page.tables["loads"]["forces"][0]["force"] == [0, 0, 0]
    page.click("#fields button")
    page.type("[name=title]", "1.10")
    assert page.text == before.replace("Untitled sheet", "1.10")
