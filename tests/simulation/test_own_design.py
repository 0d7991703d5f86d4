"""From drawings and maps to shapes."""

import numpy as np
import pytest
from helpers import COMM, solve, write

import lcn_dolfinx as lcn
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.fabrication.crease_pattern import export_fold
from tests.references.cases import SQUARE, apex_height

SVG = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 120 120"><g fill="none">
<rect x="10" y="10" width="100" height="100" stroke="black"/>
<path d="M10.03 10 110 110M10 110 109.98 10" stroke="red"/></g></svg>"""
GRID = {"rows": "y_down", "extent": [-1, 1, -1, 1]}
X, Y = np.meshgrid(np.linspace(-0.995, 0.995, 200), np.linspace(0.995, -0.995, 200))


def grid(path, values):
    on_root(COMM, lambda: np.savetxt(path, values, delimiter=","))
    return {"file": path, **GRID}


def test_faces_of_a_drawing_take_their_directors_from_points(folder):
    sides = [{"at": [x, 0.5], "angle_deg": 90} for x in (0.1, 0.9)]
    drawing = {"file": write(folder / "pyramid.svg", SVG), "width": 1}
    tables = {"material": {"s": 0.1}, "regions": [{"angle_deg": 0}, *sides], "mesh": {"h": 0.1}}
    result = lcn.solve(lcn.Case(drawing=drawing, **tables))
    assert apex_height(result, [0.5, 0.5], SQUARE) == pytest.approx(0.37055, abs=1e-3)


def test_a_design_goes_through_fold_with_its_directors(folder):
    on_root(COMM, lambda: export_fold(lcn.load("cube"), folder / "cube.fold"))
    case = lcn.Case(
        drawing={"file": folder / "cube.fold"}, material={"s": -1 / 3}, mesh={"h": 0.15}
    )
    assert lcn.solve(case).distance(solve("cube", 0.15)) < 1e-5


@pytest.mark.slow
def test_a_cone_from_an_angle_map(folder):
    angles = grid(folder / "m.csv", (np.degrees(np.arctan2(Y, X)) + 90) % 180) | {"unit": "deg"}
    formula = solve("cone")
    mapped = solve("cone", regions__0__angle_map=angles)
    assert mapped.height == pytest.approx(formula.height, rel=1e-3)

    outline = {"mask": grid(folder / "mask.csv", np.hypot(X, Y) < 1), "angle_map": angles}
    assert solve("cone", regions=[outline]).height == pytest.approx(formula.height, rel=0.01)
    with pytest.raises(lcn.InputError, match=r"cone: regions\.0\.angle_map: .*m\.csv: .*cover"):
        solve("cone", 0.3, regions=[{"disc": {"radius": 1.5}, "angle_map": angles}])


@pytest.mark.one_rank
def test_a_map_of_the_stretch(folder):
    mapped = solve("cone", 0.15, material__stretch_map=grid(folder / "l.csv", 0.85 + X / 20))
    formula = solve("cone", 0.15, material__stretch="0.85 + x/20")
    assert mapped.distance(formula) < 1e-6 < mapped.distance(solve("cone", 0.15))


def test_drawn_creases_span_a_relief_hole(folder):
    holed = SVG.replace("</g>", '<circle cx="60" cy="60" r="10" stroke="black"/></g>')
    drawing = {"file": write(folder / "holed.svg", holed), "width": 1}
    shape = lcn.solve(lcn.Case(drawing=drawing, material={"stretch": 1}, mesh={"h": 0.1})).shape
    length = np.linalg.norm(np.diff(shape.reference[shape.creases], axis=1), axis=2).sum()
    assert length == pytest.approx(2 * (2**0.5 - 0.2), abs=2e-3)
