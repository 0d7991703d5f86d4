"""The designer's page, in a real browser."""

import os
import tomllib
from pathlib import Path

import numpy as np
import pytest
from browser import CHROMIUM, DRIVER, chromium
from designer_page import Page, serving, until
from PIL import Image

import lcn_dolfinx as lcn

pytestmark = [
    pytest.mark.serial,
    pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="needs chromium and chromedriver"),
]
STRETCH = 0.8


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    with serving(folder) as server, chromium() as browser:
        page = Page(browser, server.url)
        page.folder, page.url = folder, server.url
        yield page


@pytest.fixture
def page(served, request):
    """A blank sheet. LCN_SCREENSHOTS names a folder for a picture of each test's end."""
    if not served.read("#start", "open"):
        served.click("#new")
    served.click("#blank")
    yield served
    if folder := os.environ.get("LCN_SCREENSHOTS"):
        picture = Image.fromarray(served.browser.screenshot("body"))
        picture.save(Path(folder, f"{request.node.name}.png"))
    assert served.browser.errors() == []


def saved_and_solved(page):
    """The solve of the saved file, which must be the shape on the page."""
    page.says("Checked")
    page.click("#save")
    if page.read("#naming", "open"):
        page.click("#naming-save")
    assert page.read("#saved") == "Saved"
    result = lcn.solve(page.folder / page.read("#name"))
    assert result.converged and page.shape() == pytest.approx(result.shape.points, abs=1e-5)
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


def test_a_cone(page):
    page.draw("Circle", [(2, 1), (10, 1)])
    page.draw("Defect", [(2, 1)])
    inner, outer = saved_and_solved(page).at((6, 1), (9, 1))
    slope = (inner[2] - outer[2]) / np.linalg.norm(inner - outer)
    assert slope == pytest.approx((1 - STRETCH**3) ** 0.5, rel=0.02)


@pytest.mark.slow
def test_a_hinge(page):
    page.draw("Rectangle", [(-10, -4), (10, 4)])
    page.choose("Material", "Passive")
    page.draw("Crease", [(0, -7), (0, 6)])
    page.choose("Kind", "Self-folding hinge")
    left, middle, right = saved_and_solved(page).at((-10, 0), (0, 0), (10, 0))
    assert np.linalg.norm(left - right) == pytest.approx(10 * 2**0.5, rel=1e-4)
    assert middle[2] < left[2]


@pytest.mark.slow
def test_the_drawing_the_text_and_the_properties_follow_each_other(page):
    page.draw("Rectangle", [(0, 0), (8, 4)])
    page.type("[name=Width]", "9.5")
    assert "[[0, 0], [9.5, 0], [9.5, 4], [0, 4]]" in page.text
    page.browser.run(
        "text.value = '[parameters]\\nw = 9.5 # wide\\n' + text.value.replace(/^title.*/, '')"
        ".replaceAll('[9.5,', '[\"w\",'); text.dispatchEvent(new Event('input'))"
    )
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
    page.browser.open(page.url)
    until(lambda: page.text == text and page.browser.run("return view.data"))
    assert (page.shape() == shape).all()


@pytest.mark.slow
def test_the_keyboard_draws_and_names_are_only_text(page):
    page.press("r", "Enter", "Shift+Right", "Shift+Right", "Shift+Up", "Enter")
    assert tomllib.loads(page.text)["regions"][0]["polygon"] == [[0, 0], [10, 0], [10, 5], [0, 5]]
    page.press("o", "Left", "Down", "Enter")
    page.type("[name='probes.0.name']", name := "<img src=x onerror=alert(1)>")
    until(lambda: name in page.read("#figures"))
    assert name in page.read("#things") and page.read("main img") is None
    page.press("Control+z", "Control+z")
    assert "probes" not in page.text


@pytest.mark.slow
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


@pytest.mark.slow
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
    assert hot["loads"]["forces"][0]["at"] == [10, 6]
    page.draw("Lamp", [(0, 8)])
    page.says("Checked")
    assert "light" in tomllib.loads(page.text)["material"]["top"]["stretch"]
    assert "do nothing" not in page.read("#notes")
    page.press("Delete")
    assert tomllib.loads(page.text) == hot
