"""The files of ``lcn fabricate``, measured by other means than its own."""

import csv
import json
import subprocess
import sys
from itertools import groupby
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from helpers import COMM, ROOT, write
from PIL import Image
from printer import Printer

import lcn_dolfinx as lcn
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.io.drawings.drawing import read_drawing
from lcn_dolfinx.io.tables.maps import read_map

DISC = shapely.Point(0, 0).buffer(1, 256)
STRIP = [[1, 1], [5, 1], [5, 3], [1, 3]]


def strip(fabrication=None, region=None, **tables):
    tables = {"material": {"stretch": 0.8, "angle_deg": 0}, "units": {"length": "mm"}} | tables
    regions = [{"polygon": STRIP} | (region or {}), *tables.pop("regions", [])]
    table = fabrication or {"line_width": 0.25}
    feed = {} if "process" in table else {"extrusion": 1}
    return lcn.Case(regions=regions, fabrication=feed | table, **tables)


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def paths(folder, layer=None):
    rows = [row for row in table(folder / "paths.csv") if layer in (None, int(row["layer"]))]
    groups = groupby(rows, lambda row: row["path"])
    return [np.array([[row["x"], row["y"]] for row in group], float) for _, group in groups]


def measure(lines, sheet, width, angle):
    """Coverage, overlap and the mean angle error in degrees, by exact areas."""
    beads = [shapely.LineString(line).buffer(width / 2, cap_style="flat") & sheet for line in lines]
    covered = shapely.union_all(beads).area
    along = np.vstack([np.diff(line, axis=0) for line in lines]) @ [1, 1j]
    x, y = np.vstack([line[1:] + line[:-1] for line in lines]).T / 2
    errors = np.abs(np.angle((along * np.exp(-1j * angle(x, y))) ** 2, deg=True)) / 2
    overlap = shapely.area(beads).sum() - covered
    return covered / sheet.area, overlap / sheet.area, np.average(errors, weights=np.abs(along))


@pytest.mark.parametrize(
    ("degree", "phase"), [(1, np.pi / 2), (1, 0), (1, 0.7), (0.5, 0), (-0.5, 0.3)]
)
@pytest.mark.one_rank
def test_paths_fill_a_defect(folder, degree, phase):
    region = {"disc": {"radius": 1}, "angle_rad": f"{degree} * theta + {phase}", "stretch": 0.8}
    summary = lcn.fabricate(lcn.Case(regions=[region], fabrication={"line_width": 0.08}), folder)
    lines = paths(folder)
    coverage, overlap, error = measure(
        lines, DISC, 0.08, lambda x, y: degree * np.arctan2(y, x) + phase
    )
    assert coverage > 0.9 and overlap < 0.1 and error < 2
    (layer,) = summary["layers"]
    assert (layer["coverage"], layer["overlap"]) == pytest.approx((coverage, overlap), abs=0.01)
    assert layer["angle_error_deg"] == pytest.approx(error, abs=0.2)
    assert min(shapely.LineString(line).length for line in lines) > 0.05


def test_a_slow_splay_balances_gaps_and_overlaps(folder):
    wedge = [[3, -0.2], [4.2, -0.28], [4.2, 0.28], [3, 0.2]]
    lcn.fabricate(strip({"line_width": 0.03}, {"polygon": wedge, "angle_rad": "theta"}), folder)
    coverage, overlap, _ = measure(
        paths(folder), shapely.Polygon(wedge), 0.03, lambda x, y: np.arctan2(y, x)
    )
    assert coverage > 0.93 and overlap < 0.07


@pytest.mark.one_rank
def test_an_irregular_twisted_map_with_a_hole_and_a_cut(folder):
    def angle(x, y):
        return 1.2 * np.sin(3 * x + 1) * np.cos(2 * y) + 0.6 * np.sin(3 * y + x)

    x, y = np.meshgrid(*2 * [(np.arange(50) + 0.5) / 25 - 1])
    region = {"disc": {"radius": 1}, "stretch": 0.7, "thickness": 0.02}
    for key, values in {"angle_map": np.degrees(angle(x, y)), "twist_deg_map": 30 * x}.items():
        text = "\n".join(",".join(map(str, row)) for row in values)
        file = write(folder / f"{key}.csv", text)
        region[key] = {"file": file, "rows": "y_up", "extent": [-1, 1, -1, 1]}
    region["angle_map"]["unit"] = "deg"
    hole, cut = {"center": [0.4, 0.3], "radius": 0.2}, [[-1, 0], [-0.4, -0.1]]
    case = lcn.Case(regions=[region], holes=[{"disc": hole}], cuts=[{"points": cut}])
    lcn.fabricate(case.set({"fabrication.line_width": 0.06}), folder / "out")
    sheet = DISC - shapely.Point(0.4, 0.3).buffer(0.2, 256)
    for layer, side in enumerate((-1, 1)):
        lines = paths(folder / "out", layer)
        coverage, overlap, error = measure(
            lines, sheet, 0.06, lambda x, y, side=side: angle(x, y) + side * np.radians(10 * x)
        )
        assert coverage > 0.9 and overlap < 0.1 and error < 2
        together = shapely.MultiLineString(lines)
        assert sheet.buffer(1e-6).contains(together)
        assert together.distance(shapely.LineString(cut)) > 0.01


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"twist_deg": 30}, 2),
        ({"twist_deg": -90}, 2),
        ({"twist_deg": 180}, 4),
        ({"top": {"stretch": 0.99}, "through": "graded"}, 2),
    ],
)
def test_layers_bend_like_the_graded_sheet(folder, keys, count):
    material = {"stretch": 0.95, "angle_deg": 10}
    case = strip(region=keys, material=material, sheet={"thickness": 0.2})
    summary = lcn.fabricate(case, folder)
    assert len(summary["layers"]) == count
    layers = []
    for k, layer in enumerate(summary["layers"]):
        dx, dy = np.diff(paths(folder, k)[0][:2], axis=0)[0]
        own = {"angle_rad": np.arctan2(dy, dx), "stretch": layer["stretch"][0]}
        layers.append(own | {"thickness": layer["height"][0]})
    graded, printed = (
        draft(c).regions[0].material.sample(np.array([[2.0, 2.0]]))
        for c in (case, strip(region={"layers": layers}))
    )
    assert np.linalg.norm(printed.curvature - graded.curvature) < 0.01 * np.linalg.norm(
        graded.curvature
    )
    assert printed.metric == pytest.approx(graded.metric, abs=0.005)


def test_gcode_follows_the_paths_with_both_inks(folder):
    layers = [{"thickness": 0.1, "s": 0, "s0": 0}, {"thickness": "0.05 * x"}]
    settings = {"line_width": 0.25, "shift": [100, 50], "extrusion": 2}
    summary = lcn.fabricate(strip(settings, {"layers": layers}, units={"length": "cm"}), folder)
    assert [layer["inks"] for layer in summary["layers"]] == [["rubber"], ["lcn"]]
    assert {(row["layer"], row["ink"]) for row in table(folder / "inks.csv")} == {
        ("0", "rubber"),
        ("1", "lcn"),
    }
    starts, ends, fed, tools = Printer("plain").run((folder / "print.gcode").read_text()).columns()
    wanted = np.vstack([line[1:] for line in paths(folder)])
    assert ends[:, :2] == pytest.approx(10 * wanted + [100, 50], abs=1e-3)
    assert ends[:, 2] == pytest.approx(1 + (tools == 0) * 0.5 * wanted[:, 0], abs=1e-3)
    assert fed.sum() == pytest.approx(2 * 40 * 20 * (1 + 1.5), rel=1e-3)
    assert np.linalg.norm(starts[1:] - ends[:-1], axis=1).max() < 2.6


def test_regions_of_rubber_and_of_varying_actuation(folder):
    rubber = {"polygon": [[4, 1], [5, 1], [5, 3], [4, 3]], "s": 0, "s0": 0}
    summary = lcn.fabricate(strip(region={"stretch": "1 - 0.05 * x"}, regions=[rubber]), folder)
    for line, row in zip(paths(folder), table(folder / "inks.csv"), strict=True):
        assert (line[:, 0] > 4).all() if row["ink"] == "rubber" else (line[:, 0] < 4).all()
    assert measure(paths(folder), shapely.Polygon(STRIP), 0.25, lambda x, y: 0)[0] > 0.999
    assert "actuation varies" in summary["notes"][0]
    found = summary["layers"][0]["stretch_map"]
    field = read_map(folder / found.pop("file"), unit=None, **found)
    assert field(np.array([[2, 2], [3.5, 1.2]])) == pytest.approx([0.9, 0.825])


@pytest.mark.parametrize("shift", [0, -2])
def test_drawings_read_back(folder, shift):
    outline = np.add([[1, 1], [5, 1], [4, 3], [1, 4]], shift)
    lines = np.add([[[2, 1], [2, 3]], [[3, 0], [3, 2]], [[1, 2], [1.5, 2.5]]], shift)
    creases = [{"points": lines[0], "fold": "mountain"}, {"points": lines[1], "fold": "valley"}]
    hole = {"center": [3.6 + shift, 2.2 + shift], "radius": 0.3}
    more = {"creases": creases, "cuts": [{"points": lines[2]}], "holes": [{"disc": hole}]}
    lcn.fabricate(strip(region={"polygon": outline}, units={"length": "in"}, **more), folder)
    sheet = shapely.Polygon(outline) - shapely.Point(hole["center"]).buffer(0.3, 256)
    for name, corner in (("outline.dxf", 0), ("outline.svg", 1 + shift)):
        drawing = read_drawing(folder / name)
        assert (shapely.transform(drawing.outline, lambda p, c=corner: p + c) ^ sheet).area < 1e-3
        found = dict(zip(drawing.folds, drawing.creases, strict=True)) | {"C": drawing.cuts[0]}
        for role, line in zip("MVC", shapely.linestrings(lines), strict=True):
            assert shapely.LineString(found[role] + corner).hausdorff_distance(line & sheet) < 1e-6
        assert not drawing.notes

    root = ElementTree.parse(folder / "paths-0.svg").getroot()
    x, y = map(float, root.get("data-lcn-origin").split())
    _, _, width, height = map(float, root.get("viewBox").split())
    assert root.get("width") == f"{width:.12g}in" and ((x, y) == (0, 0)) == (shift == 0)
    for stroke, line in zip(root.findall(".//{*}path"), paths(folder), strict=True):
        points = np.array([pair.split() for pair in stroke.get("d")[1:].split("L")], float)
        assert points * [1, -1] + [x, y + height] == pytest.approx(line, abs=1e-8)
        assert stroke.get("stroke-width") == "0.25"


def test_templates_are_offered_kept_and_checked(folder):
    lcn.fabricate(strip({"line_width": 0.5, "layers": 2}), folder)
    COMM.barrier()
    file = write(folder / "templates/path_start.gcode", "G0 X{x} Y{y} Z{z}\r\nM42 S{path}")
    assert "edited but not used" in lcn.fabricate(strip(), folder)["notes"][0]
    assert not (folder / "paths-1.svg").exists()
    case = strip({"line_width": 0.25, "path_start": {"file": file}})
    assert lcn.fabricate(case, folder)["notes"] == []
    assert "M42 S7\nG1" in (folder / "print.gcode").read_text() and "M42" in file.read_text()
    for text, cause in {"\n{layr}": "line 2.*'layer'", "{x.real}": "unknown", "{": "brace"}.items():
        COMM.barrier()
        write(file, text)
        with pytest.raises(lcn.InputError, match=f"fabrication.path_start: .*gcode: .*{cause}"):
            lcn.fabricate(case, folder)


def test_masks_mirror_angles_and_places(folder):
    settings = {"process": "photoalign", "pixel": 0.05, "bins": 6, "mirror": "top"}
    region = {"polygon": [[1, 1], [5, 1], [1, 3]], "angle_deg": "25 * x + 9 * y", "twist_deg": 40}
    case = strip(settings | {"offset_deg": 90}, region, sheet={"thickness": 0.1})
    points = np.array([[1.5, 1.2], [2.1, 2.2], [4.0, 1.3]])
    middle = points @ [25, 9]
    faces = lcn.fabricate(case, folder)["faces"]
    wanted = [(points, middle - 20 + 90), (points * [-1, 1] + [6, 0], 90 - middle - 20)]
    for face, (places, angles) in zip(faces, wanted, strict=True):
        found = dict(face["angle_map"])
        field = read_map(folder / found.pop("file"), **found)
        assert np.sin(field(places) - np.radians(angles)) == pytest.approx(0, abs=1e-4)
        masks = np.array([Image.open(folder / mask["file"]) for mask in face["masks"]]) > 0
        assert masks.sum(axis=0).max() == 1 and masks.sum() * 0.05**2 == pytest.approx(4, rel=0.01)
        columns, rows = (np.abs(places - [1, 3]) / 0.05).astype(int).T
        assert (masks[:, rows, columns].argmax(axis=0) == np.round(angles / 30) % 6).all()
    bottom = dict(faces[0]["angle_map"])
    read_map(folder / bottom.pop("file"), **bottom)(np.array(region["polygon"], float))
    assert Image.open(folder / "fabrication.png").width > 500


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"line_width": 1e-9}, "line_width: must be at least"),
        ({"line_width": 50}, "line_width: 50 is too wide"),
        ({"layers": 1}, "layers: this sheet needs at least 2"),
        ({"layers": 10**9}, "layers: gives 1e.09 layers"),
        ({"layer_height": 1e-30}, "layer_height: gives"),
        ({"process": "photoalign", "pixel": 1e-7}, "pixel: gives"),
        ({"header": {"file": "missing.gcode"}}, "header: .*missing.gcode"),
    ],
)
def test_bad_settings(folder, settings, message):
    with pytest.raises(lcn.InputError, match=f"fabrication.{message}"):
        lcn.fabricate(strip(settings, {"twist_deg": 20, "thickness": 0.1}), folder)


def test_an_input_is_not_overwritten(folder):
    lcn.fabricate(strip(), folder)
    case = strip(region={"polygon": None}, drawing={"file": folder / "outline.svg"})
    with pytest.raises(lcn.InputError, match="is read by this run"):
        lcn.fabricate(case, folder)


def test_the_problem_stays_the_same():
    assert strip({"line_width": 1}).fingerprint() == strip({"bins": 3}).fingerprint()


@pytest.mark.serial
def test_the_command_takes_a_mesh_file_without_dolfinx(folder):
    code = "import sys; sys.modules.update(dolfinx=None, mpi4py=None, petsc4py=None)\n"
    code += "from lcn_dolfinx.app.commands import main; main()"
    words = ["fabricate", ROOT / "tests/data/lifted-square-32.toml", "-o", folder]
    line = [sys.executable, "-c", code, *words, "--set", "fabrication.line_width=0.05"]
    done = subprocess.run(line, capture_output=True, text=True, timeout=100)
    assert done.returncode == 0 and "coverage" in done.stdout, done.stderr
    assert "fabrication.png" in json.loads((folder / "fabrication.json").read_text())["files"]
    creases = read_drawing(folder / "outline.dxf").creases
    assert sum(shapely.LineString(line).length for line in creases) == pytest.approx(2 + 2**0.5)
