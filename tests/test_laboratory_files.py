"""Small files as laboratories have them. The first line of each case says what is right."""

import numpy as np
import pytest
from helpers import ROOT

import lcn_dolfinx as lcn
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.io.surfaces.scan import read_scan

pytestmark = pytest.mark.one_rank

FILES, INSIDE = ROOT / "tests/data/faults/files", np.array([[1.0, 1.0]])


def load(name, changes=None):
    return lcn.load(FILES / f"{name}.toml", changes)


@pytest.mark.parametrize(
    ("name", "stretch", "words"),
    [
        *((name, 0.8, "") for name in ("accent", "book", "by-rows", "percent", "signals")),
        *((name, 0.8, "") for name in ("size-row", "summary", "tab-shift", "tab-title")),
        ("two-steps", 0.8, "2 steps are joined"),
        ("heat-cool", 0.8, "turns back at 130"),
        ("mean-row", 0.76, "left out: line 10"),
        ("tab-gap", 0.83, "left out: line 7"),
    ],
)
def test_curves(caplog, name, stretch, words):
    case = load(name)
    assert case.spec.material.stretch(INSIDE) == pytest.approx(stretch)
    said = caplog.text + "".join(draft(case).notes)
    assert words in said if words else not said


def test_a_change_can_mend_a_case_that_does_not_load(tmp_path):
    text = (FILES / "accent.toml").read_text("utf-8").replace("Élongation", "Other")
    (path := tmp_path / "a.toml").write_text(text, "utf-8")
    case = lcn.load(path, {"curves.ink.file": FILES / "accent.csv", "curves.ink.y": 2})
    assert case.spec.material.stretch(INSIDE) == pytest.approx(0.8)


@pytest.mark.parametrize("name", ["page-inches", "page-pt", "illustrator-px"])
def test_pages(name):
    design = draft(load(name))
    assert design.outline.bounds == pytest.approx([0, 0, 30, 10], abs=1e-3)
    assert "30 mm wide" in design.notes[0]
    for changes, width in [({"drawing.width": 7}, 7), ({"units.length": "cm"}, 3)]:
        assert draft(load(name, changes)).outline.bounds[2] == pytest.approx(width, rel=1e-4)
    plain = [draft(load(name, own)) for own in ({"drawing.scale": 1}, {"units": None})]
    assert plain[0].outline.bounds == plain[1].outline.bounds != design.outline.bounds


def test_a_red_outline_asks_for_layers():
    with pytest.raises(lcn.InputError, match='role "outline" in layers'):
        draft(load("laser-red"))
    case = load("laser-red", {"drawing.layers": {"#ff0000": "outline"}})
    assert draft(case).outline.bounds == pytest.approx([0, 0, 30, 10])


def test_a_map_from_matlab():
    sample = draft(load("angles")).regions[0].material.sample(INSIDE)
    assert sample.director[0] == pytest.approx([3**0.5 / 2, 0.5])


@pytest.mark.parametrize("name", ["plain", "total-row", "unit-lbf"])
def test_tensile_tests(name):
    assert lcn.fit(load(name)).summary["fit"]["values"]["mu"] == pytest.approx(0.3028, abs=1e-4)


def test_clouds_of_each_format_are_alike():
    plain, *others = (
        read_scan(load(f"cone-{kind}").spec.fit.data[0].scan, 999)[0]
        for kind in ("plain", "asc", "pts")
    )
    assert len(plain) == 150 and all((other == plain).all() for other in others)


@pytest.mark.parametrize("name", ["cone-pts", "cone-heights"])
def test_cones(name):
    """The case's own mesh is so coarse that it rounds the tip."""
    values = lcn.fit(load(name, {"mesh.h": 0.7})).summary["fit"]["values"]
    assert values["material.stretch"] == pytest.approx(0.8, abs=0.004)
