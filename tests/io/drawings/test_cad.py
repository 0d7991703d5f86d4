"""Flat patterns as CAD programs export them."""

import ezdxf
import numpy as np
import pytest
import shapely
from helpers import ROOT

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.drawings.drawing import read_drawing

pytestmark = pytest.mark.one_rank

FAULTS = ROOT / "tests/data/faults"
TAB = 7.5 - 2 * (0.25 - np.pi / 16)
PLATE = [(0, 0), (40, 0), (40, 20), (0, 20)]


@pytest.fixture
def dxf(tmp_path):
    document = ezdxf.new()

    def read():
        document.saveas(tmp_path / "a.dxf")
        return read_drawing(tmp_path / "a.dxf")

    return document.modelspace(), read


@pytest.mark.parametrize(("name", "holes"), [("exact-step", 0), ("exact-step-hole", 1)])
def test_a_tab_survives_rounding(name, holes):
    outline = read_drawing(FAULTS / f"{name}.dxf").outline
    assert outline.area == pytest.approx(10_000 + TAB - holes * np.pi / 4, abs=1e-3)
    assert len(outline.interiors) == holes


@pytest.mark.parametrize(
    ("scale", "miss"), [(1, 0), (1, 1e-12), (1e-3, 1e-9), (1e4, 1e-6), (1 / 25.4, 1e-3), (1, 0.03)]
)
def test_arcs_that_miss_their_lines(dxf, scale, miss):
    space, read = dxf
    rim = [(100.25, 50), (100, 50), (100, 100), (0, 100), (0, 0), (100, 0), (100, 40), (100.25, 40)]
    space.add_lwpolyline(scale * np.array(rim))
    space.add_line(*scale * np.array([(100.75, 40.5), (100.75, 49.5)]))
    for y, start in [(40.5, 270), (49.5, 0)]:
        space.add_arc(scale * np.array([100.25 + miss, y - miss]), scale / 2, start, start + 90)
    drawing = read()
    assert drawing.outline.area / scale**2 == pytest.approx(10_000 + TAB, abs=1e-3 + 10 * miss)
    assert any("nearly meet" in note for note in drawing.notes) == (miss > 0.01)


@pytest.mark.parametrize("depth", [0.2, 0.45, 0.8, -0.3])
@pytest.mark.parametrize("miss", [0, 1e-7])
def test_a_closed_outline_keeps_its_steps_while_a_crease_is_mended(dxf, depth, miss):
    space, read = dxf
    step = [(100, 40), (100 + depth, 40), (100 + depth, 50), (100, 50)]
    rim = np.array([(0, 0), (100, 0), *step, (100, 100), (0, 100)])
    for start, end in zip(rim, np.roll(rim, -1, axis=0), strict=True):
        space.add_line(start, end + miss)
    space.add_line((0.4, 40), (100, 40), {"layer": "BEND"})
    drawing = read()
    assert drawing.outline.area == pytest.approx(10_000 + 10 * depth, abs=1e-3)
    assert shapely.MultiLineString(drawing.creases).bounds[0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("rim", "bend", "beside", "fold"),
    [
        ("0", "BendLines", "Bend notes", "U"),
        ("0", "Bend centerline", "Centerline", "U"),
        ("IV_OUTER_PROFILE", "IV_BEND", "IV_TANGENT", "U"),
        ("IV_OUTER_PROFILE", "IV_BEND_DOWN", "IV_ARC_CENTERS", "M"),
        ("OUTER_PROFILES", "BEND", "BEND_EXTENT", "U"),
        ("OUTER_LOOP", "UP_CENTERLINES", "DOWN_FEATURES", "V"),
        ("0", "SHEETMETAL_BEND_LINES_UP", "SHEETMETAL_BEND_TANGENT_LINES", "V"),
    ],
)
def test_layers_of_flat_patterns(dxf, rim, bend, beside, fold):
    space, read = dxf
    space.add_lwpolyline(PLATE, close=True, dxfattribs={"layer": rim})
    space.add_line((20, 0), (20, 20), {"layer": bend})
    space.add_line((22, 0), (22, 20), {"layer": beside})
    drawing = read()
    assert (drawing.outline.area, drawing.folds) == (800, [fold])
    assert drawing.creases[0][:, 0].tolist() == [20, 20]
    assert any(f"'{beside}' is ignored" in note for note in drawing.notes)


def test_a_bend_layer_and_paper_space(dxf):
    assert read_drawing(FAULTS / "bend-layer.dxf").folds == ["U"]
    with pytest.raises(InputError, match="in paper space, on the layout 'Layout1'"):
        read_drawing(FAULTS / "paper-space.dxf")
    space, read = dxf
    with pytest.raises(InputError, match="nothing is drawn"):
        read()
    space.add_lwpolyline(PLATE, close=True)
    space.doc.paperspace().add_circle((0, 0), 99)
    assert read().outline.area == 800
    assert "the layout 'Layout1' is ignored: it is in paper space" in read().notes
