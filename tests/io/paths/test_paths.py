from pathlib import Path

import ezdxf
import numpy as np
import pytest
import shapely
from print_paths import BOX, COLUMNS, ROWS, SKIRT, error_deg, gcode, hatch, is_the_box, write

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.io.paths.printed import read_paths

pytestmark = pytest.mark.one_rank

RINGS = Path(__file__).parents[2] / "data/faults/print-paths.svg"


def serpentine(lines):
    return [np.vstack([line[:: (-1) ** k] for k, line in enumerate(lines)])]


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
        ("a.gcode", "G0 X0 Y0\nG1 X1,5 Y2", "line 2 is not a straight move"),
        ("a.gcode", "G0 X0 Y0\nG1 X", "line 2 has an axis with no number"),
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


def test_a_column_z_gives_the_layers(tmp_path):
    points = [
        np.c_[serpentine(lines)[0], [z] * 2 * len(lines)]
        for lines, z in ((ROWS, 0.2), (COLUMNS, 0.4))
    ]
    rows = "".join(f"0,{x},{y},{z}\n" for x, y, z in np.vstack(points))
    path = write(tmp_path / "a.csv", "path,X (mm),Y (mm),Z (mm)\n" + rows)
    assert error_deg(read_paths(path), 0) < 0.1 and "2 layers differ" in read_paths(path).notes[0]
    assert error_deg(read_paths(path, layer="1"), 90) < 0.1
    rows = "".join(f"{k},{x},{y},{x / 9}\n" for k, line in enumerate(ROWS) for x, y in line)
    with pytest.raises(InputError, match="z changes along the paths"):
        read_paths(write(path, "path,x,y,z\n" + rows))


def test_paths_may_be_numbered_anew_at_each_height(tmp_path):
    rows = [
        f"{k},{x},{y},{z}\n"
        for z, lines in ((0.2, ROWS), (0.4, COLUMNS))
        for k, line in enumerate(lines)
        for x, y in line
    ]
    path = write(tmp_path / "a.csv", "path,x,y,z\n" + "".join(rows))
    assert is_the_box(read_paths(path)) and is_the_box(read_paths(path, layer="1"), 90)


def test_an_empty_block_is_an_empty_layer(tmp_path):
    rows = "".join(",".join(map(str, line.ravel())) + "\n" for line in ROWS)
    blocks = [f"# Start of pattern\n{text}# End of pattern\n" for text in (rows, "")]
    printed = read_paths(write(tmp_path / "a.csv", "".join(blocks)))
    assert is_the_box(printed) and "2 layers differ" in printed.notes[0]


def test_each_block_of_vector_slicer_is_a_layer(tmp_path):
    rows = ["".join(",".join(map(str, x.ravel())) + "\n" for x in own) for own in (ROWS, COLUMNS)]
    text = "".join(f"# Start of pattern\n{block}# End of pattern\n\n" for block in rows)
    assert is_the_box(read_paths(write(tmp_path / "a.csv", text), layer="1"), 90)
    with pytest.raises(InputError, match="truncated"):
        read_paths(write(tmp_path / "a.csv", text[:-30]))
    with pytest.raises(InputError, match="line 2: a point of the path lacks"):
        read_paths(write(tmp_path / "a.csv", text.replace(",20.25\n", "\n", 1)))


@pytest.mark.parametrize("degrees", [6, 20, 45, 90])
def test_merged_layers_give_no_director(tmp_path, degrees):
    with pytest.raises(InputError, match="several layers were merged"):
        _ = read_paths(table(tmp_path, ROWS + hatch(BOX, degrees))).director


def test_a_partly_merged_layer_gets_a_warning(tmp_path):
    patch = hatch(shapely.box(10, 20, 13, 32), 60)
    assert "cross others" in read_paths(table(tmp_path, ROWS + patch)).notes[0]


@pytest.mark.parametrize(("loops", "gap"), [(1, 2), (1, 6), (3, 3), (6, 6)])
def test_a_skirt_is_not_the_sheet(tmp_path, loops, gap):
    def rings(box, offsets):
        return [np.array(box.buffer(d, join_style="mitre").exterior.coords) for d in offsets]

    part = shapely.box(0, 0, 4, 4)
    skirt = rings(part, gap + 0.5 * np.arange(loops))
    printed = read_paths(table(tmp_path, skirt + rings(part, -0.25 - 0.5 * np.arange(4))))
    assert printed.outline.hausdorff_distance(part) < 0.1 and "skirt" in printed.notes[0]


def test_a_part_inside_a_broad_ring_is_not_lost(tmp_path):
    ring = BOX.buffer(9) - shapely.Point(20, 26).buffer(5)
    with pytest.raises(InputError, match="2 separate areas"):
        _ = read_paths(table(tmp_path, hatch(ring | shapely.box(18, 24, 22, 28), 0))).outline


def test_a_skirt_alone_gets_a_warning(tmp_path):
    loops = [np.array(BOX.buffer(d).exterior.coords) for d in (3, 3.5, 4)]
    assert "thin frame" in read_paths(table(tmp_path, loops)).notes[0]


def test_a_sparse_part_beside_a_dense_one_is_kept(tmp_path):
    lines = hatch(BOX, 0, 0.25) + hatch(shapely.box(10, 32, 30, 47), 0, 1.5)
    assert read_paths(table(tmp_path, lines)).outline.area == pytest.approx(20 * 27, rel=0.04)
