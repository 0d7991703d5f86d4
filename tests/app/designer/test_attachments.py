"""Whatever lies on a region follows it."""

import tomllib

import numpy as np
import pytest
import tomli_w
from hypothesis import given, strategies as st

import lcn_dolfinx as lcn
from lcn_dolfinx.app.designer.editing.comb import combed
from lcn_dolfinx.app.designer.editing.consequences import revised
from lcn_dolfinx.app.designer.editing.formula_edits import Axis, carried
from lcn_dolfinx.app.designer.editing.handles import sketch
from lcn_dolfinx.case import gallery
from lcn_dolfinx.case.case import of_text
from lcn_dolfinx.case.formula import FIELD_VARIABLES, Formula
from lcn_dolfinx.case.validation import scope_of
from lcn_dolfinx.mechanics.meshed_case import prepare

pytestmark = pytest.mark.serial
BOX = [[0, 0], [10, 0], [10, 4], [0, 4]]
STRIP = {
    "material": {"stretch": 0.98},
    "sheet": {"thickness": 0.3},
    "regions": [{"polygon": BOX, "angle_deg": 0}],
    "mesh": {"h": 0.8},
}


def revise(case, changes, folder):
    text = case if isinstance(case, str) else tomli_w.dumps(case)
    return revised(text, changes, lambda tables: scope_of(tables, folder))


def after(case, changes, folder):
    return tomllib.loads(revise(case, changes, folder)[0])


def moving(step, key="regions.0", corners=range(4)):
    return [{"shift": f"{key}.polygon.{k}.{d}", "value": step[d]} for k in corners for d in (0, 1)]


def moving_disc(step, key="regions.0"):
    return [{"shift": f"{key}.disc.center.{d}", "value": step[d]} for d in (0, 1)]


def angles(text, folder):
    mesh = prepare(of_text(text, folder)).mesh
    return mesh.centroids.T, np.degrees(np.arctan2(*mesh.cell_data["director"].T[::-1])) % 180


@pytest.mark.parametrize("width", [15, "3*5"])
def test_a_typed_width_takes_everything_along(width, tmp_path):
    case = STRIP | {
        "regions": [*STRIP["regions"], {"at": [8, 2], "angle_rad": "atan2(y - 2, x - 8)"}],
        "creases": [{"points": [[6, 0], [6, 4]]}],
        "holes": [{"disc": {"center": [4, 2], "radius": 1}}],
        "supports": [{"rim": [5, 2]}, {"line": [[10, 0], [10, 4]], "x": "x + 1"}],
        "loads": {"forces": [{"at": [10, 2], "force": [0, 0, 1]}]},
        "probes": [{"between": [[0, 0], [10, 4]]}],
    }
    wide = after(
        case, [{"set": f"regions.0.polygon.{k}.0", "value": width} for k in (1, 2)], tmp_path
    )
    assert wide["regions"][1] == {"at": [12, 2], "angle_rad": "atan2(y - 2, x - 12)"}
    assert wide["creases"] == [{"points": [[9, 0], [9, 4]]}]
    assert wide["holes"] == [{"disc": {"center": [6, 2], "radius": 1}}]
    assert wide["supports"] == [{"rim": [7, 2]}, {"line": [[15, 0], [15, 4]], "x": "x + 1"}]
    assert wide["loads"]["forces"][0]["at"] == [15, 2]
    assert wide["probes"] == [{"between": [[0, 0], [15, 4]]}]


TWIST = {
    "where": "x > 10 - 1e-6",
    "kind": "clamped",
    "y": "2 + (y - 2)*cos(1)",
    "z": "(y - 2)*sin(1)",
}
MOVED = {
    "grips": {"supports": [{"where": "x < 1e-6", "kind": "clamped"}, TWIST]},
    "shared pattern": {
        "material": {"stretch": "0.9 + 0.005*r", "angle_deg": "9*x", "twist_deg": "10*y"},
        "regions": [{"polygon": BOX}],
        "supports": [{"line": [[0, 0], [0, 4]], "kind": "clamped"}],
    },
    "curved crease": {
        "creases": [{"curve": {"x": "5 + sin(t)", "y": "t", "t": [0, 4]}, "stiffness": 0.1}],
        "supports": [{"where": "x < 1e-6", "kind": "clamped", "x": 0}],
        "loads": {"forces": [{"disc": {"center": [9, 2], "radius": 0.5}, "force": [0, 0, -1e-4]}]},
    },
    "start": {
        "supports": [{"where": "x < 1e-6"}, {"where": "x > 9.99", "x": 9}],
        "initial": {"x": "0.9*x", "z": "-sin(pi*x/10)"},
    },
}


@pytest.mark.parametrize("name", MOVED)
def test_a_moved_sheet_takes_the_same_shape(name, tmp_path):
    case, step, points = STRIP | MOVED[name], np.array([12, -3]), np.array([[3, 1], [9, 4]])
    before, moved = lcn.solve(lcn.Case(**case)), after(case, moving(step.tolist()), tmp_path)
    found = lcn.solve(lcn.Case(**moved)).at(*points + step) - [*step, 0]
    assert before.height > 0.05
    assert found == pytest.approx(before.at(*points), abs=0.03 * before.height)


def test_the_gallerys_cone_takes_its_pattern_along_and_back(tmp_path):
    text = gallery.path("plate-cone").read_text()
    moved, _ = revise(text, moving_disc([3, -1]), tmp_path)
    expected = text.replace("[0, 0]", "[3, -1]").replace("theta", "atan2(y + 1, x - 3)")
    assert moved == expected
    grown, _ = revise(moved, [{"set": "regions.0.disc.radius", "value": 2}], tmp_path)
    assert grown == expected.replace("radius = 1", "radius = 2")


@given(
    st.sampled_from(
        [
            "x",
            "-x^2/3 + y*x",
            "sin(x - 2)/3 + (y + 1)/2",
            "(x - 2)/3 < y",
            "(1 < x < 3)*r + 2^-y",
            "max(x/2, y - 1e-3, 2 - x) + abs (y)",
            "x - 1*y + exp(x/2*y/9)",
        ]
    ),
    st.lists(st.tuples(*[st.sampled_from([1, 2, 0.3, -1]), st.integers(-3, 3)] * 2), max_size=4),
)
def test_a_formula_has_the_same_values_at_the_same_material_points(formula, motions):
    points = later = np.random.default_rng(0).uniform(-4, 4, (20, 2))
    text = formula
    for a, b, c, d in motions:
        text, later = carried(text, (Axis(a, b), Axis(c, d)), None), later * [a, c] + [b, d]
    values = [Formula(f, {}, FIELD_VARIABLES)(p) for f, p in ((formula, points), (text, later))]
    assert values[1] == pytest.approx(values[0], rel=1e-6, abs=1e-6)
    assert len(text) < len(formula) + 130


def test_only_what_lies_on_the_moved_region_follows(tmp_path):
    patch = {"polygon": [[2, 1], [4, 1], [4, 3], [2, 3]]}
    case = STRIP | {
        "material": {"stretch": 0.9, "angle_deg": "10*x"},
        "regions": [{"polygon": BOX}, patch],
        "probes": [{"at": [3, 2]}, {"at": [8, 2]}],
        "creases": [{"points": [[3, 0], [3, 4]]}],
        "supports": [{"where": "x < 1e-6"}],
    }
    moved = after(case, moving([1, 0], "regions.1"), tmp_path)
    assert moved["probes"] == [{"at": [4, 2]}, {"at": [8, 2]}]
    assert moved["regions"][1]["angle_deg"] == "10*(x - 1)"
    assert all(moved[key] == case[key] for key in ("material", "creases", "supports"))
    assert after(case, moving([1, 0]), tmp_path)["regions"][1]["polygon"][0] == [3, 1]


def test_one_corner_takes_its_sides_along_and_leaves_a_hole_its_form(tmp_path):
    hole = {"polygon": [[7, 2], [8, 2], [8, 3], [7, 3]]}
    case = STRIP | {"holes": [hole], "creases": [{"points": [[5, 0], [5, 4]]}]}
    moved = after(case, moving([2, 2], corners=[2]), tmp_path)
    assert moved["creases"] == [{"points": [[5, 0], [6, 5]]}]
    assert np.ptp(np.subtract(moved["holes"][0]["polygon"], hole["polygon"]), 0) == pytest.approx(0)


def test_a_rim_is_held_alone_and_follows_its_hole(tmp_path):
    holes = [{"disc": {"center": [x, 2], "radius": 1}} for x in (3, 7)]
    case = STRIP | {"holes": holes, "supports": [{"rim": [4, 2]}]}
    meshed = prepare(lcn.Case(**after(case, moving_disc([-1, 0.5], "holes.0"), tmp_path)))
    held = meshed.mesh.points[meshed.rig.supported] - [2, 2.5]
    assert np.hypot(*held.T) == pytest.approx(1, abs=1e-3) and np.ptp(held, axis=0).min() > 1.8


def test_an_outline_with_no_area_is_refused_since_nothing_could_follow_it_back(tmp_path):
    with pytest.raises(lcn.InputError, match="area"):
        revise(STRIP, moving([-10, 0], corners=[1, 2]), tmp_path)


def test_the_comb_turns_the_director_along_its_stroke_and_its_map_grows_with_the_region(tmp_path):
    def store(name, content):
        (tmp_path / name).write_bytes(content)
        return name

    stroke = np.c_[np.linspace(5, 9, 20), np.linspace(0, 4, 20)]
    change = combed(lcn.Case(**STRIP), "regions.0", stroke, 1.5, store)
    text, _ = revise(
        revise(STRIP, [change], tmp_path)[0], moving([10, 0], corners=[1, 2]), tmp_path
    )
    (x, y), found = angles(text, tmp_path)
    assert found[np.hypot(x - 14, y - 2) < 0.5] == pytest.approx(45, abs=3)
    assert np.sin(np.radians(found[x < 4])) == pytest.approx(0, abs=0.01)
    defect = {"add": "regions.0.defects", "value": {"at": [1, 1], "charge": 1}}
    assert "regions.0.angle_map. Undo" in revise(text, [defect], tmp_path)[1]


def test_a_table_of_angles_moves_and_grows_too(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,angle\n0,0,10\n10,0,30\n10,4,30\n0,4,10")
    table = {"file": "a.csv", "rows": "scattered", "unit": "deg"}
    case = STRIP | {"regions": [{"polygon": BOX, "angle_map": table}]}
    text, _ = revise(case, [*moving([5, 7]), *moving([10, 0], corners=[1, 2])], tmp_path)
    (x, _), found = angles(text, tmp_path)
    assert found == pytest.approx(x + 5, abs=0.2)


@pytest.mark.parametrize(
    ("name", "formula", "rest"),
    [
        ("angle_rad", "theta - 0.5*atan2(y, x - 2) + pi/2", "theta + pi/2"),
        ("angle_deg", "theta*180/pi - atan2(y, x - 2)*90/pi + 90", "theta*180/pi + 90"),
        ("angle_rad", "sin(theta) + theta + (-0.5)*atan2(y, x-2)", "sin(theta) + theta + (-0.5)*0"),
    ],
)
def test_each_defect_is_a_thing_of_its_own(name, formula, rest, tmp_path):
    def defects(tables):
        found = (item for item in sketch(tables, scope_of(tables, tmp_path)) if item.charge)
        return [(item.charge, *item.points.values()) for item in found]

    case = STRIP | {"regions": [{"polygon": BOX, name: formula}]}
    assert defects(case) == [(1, (0, 0)), (-0.5, (2, 0))]
    assert after(case, [{"remove": "regions.0.defects.1"}], tmp_path)["regions"][0][name] == rest
    changes = [{"shift": "regions.0.defects.0.at.1", "value": 3}]
    changes += [{"add": "regions.0.defects", "value": {"at": [5, 1], "charge": -1}}] * 2
    assert defects(after(case, changes, tmp_path)) == [(-1, (5, 1)), (1, (0, 3)), (-0.5, (2, 0))]


def test_a_face_between_creases_can_be_a_region_without_a_drawing():
    def with_face(at):
        face = {"regions": [*STRIP["regions"], {"at": at, "angle_deg": 90}]}
        return prepare(lcn.Case(**STRIP | face, creases=[{"points": [[6, 0], [6, 4]]}])).mesh

    mesh = with_face([9, 1])
    assert mesh.areas[mesh.cell_data["region"] == 1].sum() == pytest.approx(16)
    with pytest.raises(lcn.InputError, match=r"regions\.1\.at: .* inside no face"):
        with_face([9, 4.5])


def test_a_rims_support_follows_any_copy_of_its_hole_and_goes_with_it(tmp_path):
    holes = [{"disc": {"center": [2, 2], "radius": 1}, "repeat": {"step": [3, 0], "count": [3, 1]}}]
    case = STRIP | {"holes": holes, "supports": [{"rim": [6, 2]}, {"rim": [0, 1]}]}
    smaller = after(case, [{"set": "holes.0.disc.radius", "value": 0.5}], tmp_path)
    assert smaller["supports"] == [{"rim": [5.5, 2]}, {"rim": [0, 1]}]
    assert after(case, [{"remove": "holes.0"}], tmp_path)["supports"] == [{"rim": [0, 1]}]
    with pytest.raises(lcn.InputError, match="on no rim"):
        prepare(lcn.Case(**case | {"holes": []}))


def test_a_patch_leaves_the_clamp_on_the_border_and_takes_its_crease_along(tmp_path):
    case = STRIP | {
        "supports": [{"line": [[0, 0], [0, 4]]}],
        "creases": [{"points": [[1, 0], [1, 4]]}],
    }
    case["regions"] = [*STRIP["regions"], {"polygon": [[0, 0], [2, 0], [2, 4], [0, 4]]}]
    moved = after(case, moving([3, 0], "regions.1"), tmp_path)
    assert (moved["supports"], moved["creases"]) == (
        case["supports"],
        [{"points": [[4, 0], [4, 4]]}],
    )


def test_a_face_keeps_its_side_of_a_crease_that_is_dragged_past_its_point(tmp_path):
    case = STRIP | {"creases": [{"points": [[6, 0], [6, 4]]}]}
    case["regions"] = [*STRIP["regions"], {"at": [5, 1], "angle_deg": 90}]
    changes = [{"shift": f"creases.0.points.{k}.0", "value": -4} for k in (0, 1)]
    (x, _), found = angles(revise(case, changes, tmp_path)[0], tmp_path)
    assert found == pytest.approx(90 * (x < 2))


def test_what_shares_a_corners_formula_goes_on_sharing_it(tmp_path):
    strip = {"polygon": [[0, 0], ["L", 0], ["L", 4], [0, 4]]}
    case = {"parameters": {"L": 10}, "regions": [strip], "probes": [{"at": ["L", 2]}]}

    def wide(width):
        return [{"set": f"regions.0.polygon.{k}.0", "value": width} for k in (1, 2)]

    assert after(case, wide("2*L"), tmp_path)["probes"] == [{"at": ["2*L", 2]}]
    with pytest.raises(lcn.InputError, match="12,5"):
        revise(case, wide("12,5"), tmp_path)


def test_the_width_of_a_drawing_takes_everything_along(tmp_path):
    outline = '<path d="M0 0H800V400H0Z" stroke="black"/>'
    (tmp_path / "a.svg").write_text(f'<svg xmlns="http://www.w3.org/2000/svg">{outline}</svg>')
    case = {"drawing": {"file": "a.svg", "width": 20}, "material": {"angle_deg": "x"}}
    case |= {"probes": [{"at": [20, 5]}], "supports": [{"line": [[0, 0], [0, 10]]}]}
    wide = after(case, [{"set": "drawing.width", "value": 40}], tmp_path)
    assert (wide["probes"], wide["material"]) == ([{"at": [40, 10]}], {"angle_deg": "x/2"})
    assert wide["supports"] == [{"line": [[0, 0], [0, 20]]}]
