from itertools import pairwise
from pathlib import Path

import ezdxf
import numpy as np
import pytest
import shapely

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.design.drafting import draft
from lcn_dolfinx.readers.paths.files import read_strokes
from lcn_dolfinx.readers.paths.printed import read_paths

pytestmark = pytest.mark.one_rank

RINGS = Path(__file__).parents[1] / "data/faults/print-paths.svg"
# These cover the rectangle from (10, 20) to (30, 32).
ROWS = [np.array([[10, y], [30, y]]) for y in np.arange(20.25, 32, 0.5)]
COLUMNS = [np.array([[x, 20], [x, 32]]) for x in np.arange(10.25, 30, 0.5)]
BOX = shapely.box(10, 20, 30, 32)
SKIRT = np.array(shapely.box(7, 17, 33, 35).exterior.coords)
PRIMING = np.array([[0, 0], [0, 90], [0.4, 90], [0.4, 0]])


def hatch(shape, degrees, spacing=0.5):
    turned = shapely.affinity.rotate(shape, -degrees, (0, 0))
    heights = np.arange(turned.bounds[1] + spacing / 2, turned.bounds[3], spacing)
    cuts = shapely.get_parts([shapely.LineString([(-99, y), (99, y)]) & turned for y in heights])
    return [np.array(shapely.affinity.rotate(cut, degrees, (0, 0)).coords) for cut in cuts]


def serpentine(lines):
    return [np.vstack([line[:: (-1) ** k] for k, line in enumerate(lines)])]


def write(path, text):
    path.write_text(text)
    return path


def table(folder, *layers):
    rows = [
        f"{level},{k},{x},{y}\n"
        for level, lines in enumerate(layers)
        for k, line in enumerate(lines)
        for x, y in line
    ]
    return write(folder / "paths.csv", "layer,path,x,y\n" + "".join(rows))


def svg_lines(lines, height=40):
    points = (" ".join(f"{x},{height - y}" for x, y in line) for line in lines)
    return "".join(f'<polyline points="{text}"/>' for text in points)


def gcode(lines, start="G0 X{x} Y{y}", move="G1 X{x} Y{y} E0.1", end=""):
    text = []
    for line in lines:
        text += [start.format(x=line[0, 0], y=line[0, 1])]
        text += [*(move.format(x=x, y=y) for x, y in line[1:]), end]
    return "\n".join(text) + "\n"


def error_deg(printed, exact, where=None):
    shape = where or printed.outline
    points = np.random.default_rng(0).uniform(shape.bounds[:2], shape.bounds[2:], (2000, 2))
    points = points[shapely.contains_xy(shape, *points.T)]
    miss = printed.director(points) - (exact(*points.T) if callable(exact) else np.radians(exact))
    return np.degrees(abs(np.angle(np.exp(2j * miss))).max() / 2)


def is_the_box(printed, degrees=0):
    return printed.outline.hausdorff_distance(BOX) < 0.05 and error_deg(printed, degrees) < 0.01


def test_rings_are_a_disc_with_an_azimuthal_director():
    printed = read_paths(RINGS)
    radii = np.hypot(*(shapely.get_coordinates(printed.outline) - 41).T)
    assert radii == pytest.approx(41, abs=0.05)
    away = printed.outline.buffer(2) - shapely.Point(41, 41).buffer(4)
    assert error_deg(printed, lambda x, y: np.arctan2(y - 41, x - 41) + np.pi / 2, away) < 1
    assert printed.notes == []


def test_a_drawing_points_to_paths():
    with pytest.raises(InputError, match="paths and angle_paths"):
        draft(Case(drawing={"file": RINGS}, material={"s": 0.1, "angle_deg": 0}))


def test_coarsely_sampled_curves(tmp_path):
    x = np.linspace(0, 20, 21)
    lines = [np.c_[x, y + np.sin(x / 3)] for y in np.arange(0, 12, 0.5)]
    printed = read_paths(table(tmp_path, lines))
    assert error_deg(printed, lambda x, y: np.arctan(np.cos(x / 3) / 3)) < 0.5


def test_slanted_ends_give_a_clean_outline_with_its_hole(tmp_path):
    shape = BOX - shapely.Point(20, 26).buffer(2.5)
    outline = read_paths(table(tmp_path, hatch(shape, 35))).outline
    assert outline.area == pytest.approx(shape.area, rel=0.01)
    assert outline.hausdorff_distance(shape) < 0.4
    assert len(outline.interiors) == 1
    assert outline.length == pytest.approx(shape.length, rel=0.02)


def test_connectors_do_not_turn_the_director(tmp_path):
    lines = serpentine(hatch(shapely.Point(0, 0).buffer(10), 30))
    assert error_deg(read_paths(table(tmp_path, lines)), 30) < 0.1


def test_round_turns_do_not_turn_the_director(tmp_path):
    turn = 0.25 * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 13))
    ends = [(30 + turn if k % 2 else 10 - turn.conj()) + 1j * (20 + k / 2) for k in range(24)]
    path = np.concatenate(ends)
    assert error_deg(read_paths(table(tmp_path, [np.c_[path.real, path.imag]])), 0) < 0.1


def test_a_jump_stays_within_two_lines(tmp_path):
    right = shapely.box(30, 20, 45, 32)
    printed = read_paths(table(tmp_path, ROWS + hatch(right, 50)))
    assert error_deg(printed, 0, shapely.box(10, 20, 29, 32)) < 2
    assert error_deg(printed, 50, shapely.box(31, 20, 45, 32)) < 2


def test_svg_origin_is_in_the_unit_of_the_view_box(tmp_path):
    moved = [line + np.array([5, -7]) for line in ROWS]
    root = '<svg width="0.05mm" height="0.04mm" viewBox="0 0 50 40" data-lcn-origin="-5 7"'
    path = write(tmp_path / "a.svg", f'{root} stroke="teal">{svg_lines(moved)}</svg>')
    assert is_the_box(read_paths(path))


@pytest.mark.parametrize(("pen", "height"), [(0.01, 12), (0.8, 12.3), (5, 12)])
def test_svg_stroke_width_counts_if_plausible(tmp_path, pen, height):
    text = f'<svg style="stroke:#f80;stroke-width:{pen}">{svg_lines(ROWS)}</svg>'
    bounds = read_paths(write(tmp_path / "a.svg", text)).outline.bounds
    assert bounds == pytest.approx((0, 0, 20, height), abs=0.05)


def test_svg_layers_share_one_frame(tmp_path):
    groups = f'<g id="a">{svg_lines(ROWS)}</g><g id="b">{svg_lines(COLUMNS[20:])}</g>'
    path = write(tmp_path / "a.svg", f'<svg stroke="red">{groups}</svg>')
    upper = read_paths(path, layer="b", width=2, shift=(1, 0))
    assert upper.outline.bounds == pytest.approx((2, 0, 3, 1.2), abs=0.01)
    assert error_deg(upper, 90) < 0.01


def test_dxf(tmp_path):
    document = ezdxf.new()
    for name, lines in (("Bottom", ROWS), ("Top", COLUMNS), ("outline", [SKIRT])):
        for line in lines:
            document.modelspace().add_lwpolyline(line, dxfattribs={"layer": name})
    document.saveas(path := tmp_path / "a.dxf")
    assert is_the_box(read_paths(path, layer="top"), 90)
    with pytest.raises(InputError, match="cross all over"):
        _ = read_paths(path).director


def absolute_e():
    text = "G21\nG90\nM82\nG28\nG1 Z0.2\n"
    for k, ((x, y), (u, v)) in enumerate([*pairwise(PRIMING), *pairwise(SKIRT), *ROWS]):
        text += f"N{k} G1 X{x} Y{y}*71\nG92 E0\ng1x{u}y{v}e1.5 (ink)\nG1 X{u + 3} E0.5 ; wipe\n"
    return text


FLAVOURS = {
    "absolute": absolute_e(),
    "hops": "M83\nG0 Z0.3\n" + gcode([PRIMING]) + gcode(ROWS, "G0 X{x} Y{y}\nG0 Z0.2", end="G0 Z2"),
    "named": "M83\nPRINT_START BED=60\nM117 X marks\n;TYPE:SKIRT\n"
    + gcode([np.array(BOX.buffer(0.3).exterior.coords)])
    + ";TYPE:FILL\n"
    + gcode(ROWS),
    "relative": "G92 X10 Y20.25\nG91\n" + "G1 X20 E1\nG1 X-20 Y0.5\n" * 24,
    "offset": "M83\nG0 X10 Y20\nG92 X0 Y0\n" + gcode([line - [10, 20] for line in ROWS]),
    "inches": "G20\nM83\n" + gcode([line / 25.4 for line in ROWS]),
    "no E": gcode(ROWS, move="G01 F600\nX{x} Y{y}"),
    "slow hops": gcode(ROWS, "G1 Z2\nG1 X{x} Y{y}\nG1 Z0.2", "G1 X{x} Y{y}"),
    "valve": gcode(ROWS, "G1 X{x} Y{y}\nM42 P4 S255", "G1 X{x} Y{y}", "M42 P4 S0"),
    "spindle": gcode(ROWS, "G1 X{x} Y{y}\nM3 S100", "G1 X{x} Y{y}", "M05"),
    "lead-in": "M83\n" + gcode([np.array([[0, 26.25], [10, 26.25]]), *ROWS]),
}


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_gcode(tmp_path, flavour):
    assert is_the_box(read_paths(write(tmp_path / "a.gcode", FLAVOURS[flavour])))


def test_gcode_with_a_valve_of_its_own(tmp_path):
    toggle = "Call togglePress P4"
    text = gcode(ROWS, "G1 X{x} Y{y}\n" + toggle, "G1 X{x} Y{y}", toggle)
    path = write(tmp_path / "a.gcode", text)
    assert "set valve" in read_paths(path).notes[0]
    assert is_the_box(read_paths(path, valve=(toggle, toggle)))


@pytest.mark.parametrize(
    ("arc", "length", "top"),
    [("G3 I-1", 2, 1), ("G3 X0 Y1 R1", 0.5, 1), ("G2 X0 Y1 R-1", 1.5, 1), ("G2 X-1 I-1", 1, 0)],
)
def test_arcs(tmp_path, arc, length, top):
    path = write(tmp_path / "a.gcode", f"G0 X1 Y0\n{arc} E1\n")
    (line,) = read_strokes(path, None, None).lines
    assert np.hypot(*line.T) == pytest.approx(1)
    assert shapely.LineString(line).length == pytest.approx(length * np.pi, rel=1e-3)
    assert line[:, 1].max() == pytest.approx(top, abs=1e-3)


@pytest.mark.parametrize("between", ["G0 Z0.4", "; layer 1, path 0", None])
def test_layers(tmp_path, between):
    first = ";LAYER:0" if ";" in str(between) else "G0 Z0.2"
    text = f"M83\n{first}\n{gcode(ROWS)}{between}\n{gcode(COLUMNS)}"
    path = write(tmp_path / "a.gcode", text) if between else table(tmp_path, ROWS, COLUMNS)
    assert is_the_box(read_paths(path, layer="1"), 90)
    assert is_the_box(read_paths(path))
    assert "2 layers differ" in read_paths(path).notes[0]
    with pytest.raises(InputError, match="layer"):
        read_paths(path, layer="2")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.gcode", "", "no move prints"),
        ("a.gcode", "G0 X0 Y0\nG1 X1,5 Y2", "line 2 is not plain G-code"),
        ("a.gcode", "G0 X0 Y0\nG1 X", "line 2: an axis has no number"),
        ("a.gcode", "G0 X0 Y0\nG2 X9 Y0 I1", "line 2: the arc"),
        ("a.gcode", "G0 X0 Y0\nG1 X9", "do not run side by side"),
        ("a.gcode", "M83\n" + gcode(ROWS + [line + 30 for line in ROWS]), "2 separate areas"),
        ("a.csv", "path,x,y\n0,1,1\n", "no path of any length"),
        ("a.svg", '<svg><rect width="1" height="1"/></svg>', "only visible strokes"),
        ("a.png", "", "must be a .svg"),
    ],
    ids=range(9),
)
def test_refusals_name_the_key_and_the_file(tmp_path, name, text, cause):
    region = {"paths": {"file": write(tmp_path / name, text)}, "s": 0.1, "angle_deg": 0}
    with pytest.raises(InputError, match=f"regions.0.paths: .*{name}: .*{cause}"):
        draft(Case(regions=[region]))


def test_keys_repeat_pack_and_end_with_the_paths(tmp_path):
    paths = {"file": table(tmp_path, ROWS, COLUMNS), "layer": 0}
    layers = [{"thickness": 0.1}, {"thickness": 0.1, "angle_paths": paths | {"layer": 1}}]
    region = {"paths": paths, "layers": layers, "repeat": {"step": [0, 50], "count": [1, 2]}}
    case = Case(material={"stretch": 0.8, "angle_paths": paths}, regions=[region])
    design = draft(case)
    copy = design.regions[1]
    assert copy.material.varies
    assert design.notes == []
    assert copy.shape.bounds == pytest.approx((10, 70, 30, 82), abs=0.05)
    angles = [layer.bottom.angle(np.array([[20.0, 75]]))[0] for layer in copy.material.layers]
    assert np.abs(angles) == pytest.approx([0, np.pi / 2], abs=1e-6)
    with pytest.raises(InputError, match=r"angle_paths: .*paths\.csv: no path is near"):
        copy.material.sample(np.array([[20.0, 25]]))
    text, files = case.pack()
    assert list(files) == ["inputs/paths.csv"]
    assert str(tmp_path) not in text
