import base64
import html
import io
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from analytic_shapes import cone, cube, moved, slit
from browser import CHROMIUM, DRIVER, chromium
from PIL import Image

from lcn_dolfinx.geometry.triangulation import signed_areas
from lcn_dolfinx.io.pictures import report
from lcn_dolfinx.io.pictures.report import notebook_html, report_html

pytestmark = pytest.mark.one_rank

MARKUP = """</script><img src=x onerror="document.title=1"><b>$data</b> &amp; λ <!--"""


def page(shape, **options):
    return report_html(shape, **{"title": "", "figures": {}, "energies": [], **options})


def scene(text):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', text)[1])


def unpack(columns, dtype="<f4"):
    return np.transpose([np.frombuffer(base64.b64decode(column), dtype) for column in columns])


def test_a_small_sheet_far_away_keeps_its_precision():
    shape = moved(cone(), 0.008, 1e6)
    data = scene(page(shape))
    points = unpack(data["shapes"][0]).astype(float) + data["origin"]
    np.testing.assert_allclose(points, shape.points, rtol=0, atol=1e-8)
    assert np.abs(unpack(data["flat"])).max() < 0.03


def test_a_large_mesh_is_thinned_with_its_cut_open(monkeypatch):
    shape = slit(100)
    assert "view is thinned" not in page(shape)
    monkeypatch.setattr(report, "MAX_TRIANGLES", 2000)
    text = page(shape)
    data = scene(text)
    triangles, points = unpack(data["triangles"], "<u4"), unpack(data["shapes"][0])
    assert 1000 < len(triangles) <= 2000
    assert f"thinned from 20,000 to {len(triangles):,} triangles" in text
    assert signed_areas(unpack(data["flat"]), triangles).sum() == pytest.approx(4, rel=0.01)
    assert np.ptp(points[:, 2]) == pytest.approx(0.6, rel=0.02)
    assert np.ptp(points[triangles, 2], axis=1).max() < 0.2, "a triangle bridges the cut"
    for field in data["fields"].values():
        count = len(points if field["mode"] == "vertex" else triangles)
        assert len(unpack(field["values"])) == count


def test_a_title_from_an_undecodable_file_name_can_be_saved():
    assert b"<h1>caf?</h1>" in page(cone(), title="caf\udce9").encode()


def test_notebook_output_is_small_even_for_noise_and_shows_markup_as_text():
    noise = np.random.default_rng(0).integers(256, size=(300, 1200), dtype=np.uint8)
    Image.fromarray(noise).save(stream := io.BytesIO(), "PNG")
    text = notebook_html(stream.getvalue(), {"name": MARKUP}, [MARKUP])
    assert len(text) < 200_000 and text.count(html.escape(MARKUP)) == 2
    (source,) = re.findall(r'src="data:image/jpeg;base64,([^"]*)"', text)
    assert Image.open(io.BytesIO(base64.b64decode(source))).width > 600


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """Chromium with a report open. One page serves all tests: loading it takes seconds."""
    if not (CHROMIUM and DRIVER):
        pytest.skip("needs chromium and chromedriver on PATH")
    path = tmp_path_factory.mktemp("report") / "report.html"
    text = page(
        moved(cube(), 0.004, 5000),
        title=MARKUP,
        figures={MARKUP: MARKUP},
        energies=[1, 1e-3, 0, -0.5],
        notes=[MARKUP],
    )
    path.write_text(text, "utf-8")
    with chromium() as browser:
        browser.open(path)
        yield browser


def changed(before, after):
    """The share of pixels that differ, left of the colour bar."""
    return (np.abs(before.astype(int) - after).max(axis=2) > 30)[:, :600].mean()


@pytest.mark.serial
def test_page_loads_nothing_and_shows_markup_as_text(browser):
    found = "document.querySelectorAll('title, h1, .note, th, td')"
    assert browser.run(f"return [...{found}].map(e => e.textContent)") == [MARKUP] * 5
    assert browser.run("return performance.getEntriesByType('resource').length") == 0
    assert browser.errors() == []


@pytest.mark.serial
def test_energy_history_shows_zero_and_negative_values(browser):
    assert browser.run("return document.querySelectorAll('#energy .point').length") == 4
    low, high = browser.run("return document.getElementById('energy').layout.yaxis.range")
    assert low < -0.5 and high > 1


@pytest.mark.serial
def test_view_draws_turns_and_follows_its_controls(browser):
    view = "document.getElementById('view')"
    first = browser.screenshot("#view")
    assert (np.ptp(first[:, :600], axis=2) > 40).mean() > 0.01

    options = browser.run("return [...document.querySelectorAll('option')].map(e => e.value)")
    assert options == ["height", "metric_defect", "stress_l1", "curvature"]
    browser.act("option[value=metric_defect]", "click", {})
    recoloured = browser.screenshot("#view")
    assert changed(first, recoloured) > 0.01

    browser.drag("#view", 120)
    turned = browser.screenshot("#view")
    assert changed(recoloured, turned) > 0.01

    before = browser.run(f"return {view}._fullLayout.scene._scene.getCamera().eye")
    box = f"""const scene = {view}._fullLayout.scene;
        return [..."xyz"].map(a => [...scene[a + "axis"].range, scene.aspectratio[a]])"""
    low, high, drawn = np.transpose(browser.run(box))
    np.testing.assert_allclose(drawn / (high - low), drawn[0] / (high - low)[0])

    browser.act("#blend", "value", {"text": "\ue011"})  # The Home key.
    assert changed(turned, browser.screenshot("#view")) > 0.01
    assert np.ptp(browser.run(f"return Array.from({view}.data[0].z)")) == 0
    wide_low, wide_high, drawn = np.transpose(browser.run(box))
    np.testing.assert_allclose(drawn / (wide_high - wide_low), drawn[0] / (wide_high - wide_low)[0])
    data = scene(browser.run("return document.getElementById('data').outerHTML"))
    flat, folded = unpack(data["flat"]), unpack(data["shapes"][0])
    assert (high - low < 1.1 * np.ptp(folded, axis=0)).all(), "the box fits the cube"
    assert (wide_low < flat).all() and (flat < wide_high).all()
    after = browser.run(f"return {view}._fullLayout.scene._scene.getCamera().eye")
    assert after == pytest.approx(before, abs=0.01)
    assert browser.errors() == []


@pytest.mark.serial
@pytest.mark.slow
def test_a_motion_plays_and_follows_its_slider(browser, tmp_path):
    """It comes last, since it leaves the shared page."""
    shape, frames = cone(), []
    for time in (0.0, 0.5, 1.0):
        warm = shape.cell_data | {"temperature": np.full(len(shape.triangles), 20 + 60 * time)}
        frames.append((time, replace(shape, points=shape.points * [1, 1, time], cell_data=warm)))
    text = page(frames[-1][1], energies=[0, 1, 2], frames=frames)
    (path := tmp_path / "motion.html").write_text(text, "utf-8")
    browser.open(path)
    sheet = "document.getElementById('view').data[0]"
    assert browser.run(
        f"return [{sheet}.intensity[0], {sheet}.cmin, {sheet}.cmax]"
    ) == pytest.approx([20, 20, 80], abs=0.01)
    assert np.ptp(browser.run(f"return Array.from({sheet}.z)")) == 0
    browser.act("#time", "value", {"text": "\ue014"})  # The right arrow.
    browser.settle()
    assert browser.run("return document.getElementById('clock').value").strip() == "0.5"
    heights = browser.run(f"return Array.from({sheet}.z)")
    assert np.ptp(heights) == pytest.approx(np.ptp(shape.points[:, 2]) / 2)
    count = "new MutationObserver(() => (window.ticks = (window.ticks ?? 0) + 1))"
    browser.run(f"{count}.observe(document.getElementById('clock'), {{childList: true}})")
    browser.act("#play", "click", {})
    assert any(browser.settle() or browser.run("return window.ticks > 2") for _ in range(200))
    assert browser.errors() == []
