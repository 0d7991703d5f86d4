"""The mesh follows the jumps of formulas and maps, or the user is told that it does not."""

import numpy as np
import pytest
import shapely
from helpers import COMM, ROOT, lengths, write

import lcn_dolfinx as lcn
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.geometry.triangulation import sides
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.simulation.check import check_design

CONES = ROOT / "tests/data/faults/cone-array.toml"
MIDDLE = {"center": [0.5, 0.5], "radius": 0.3}
IN_DISC = "90 * (hypot(x - 0.5, y - 0.5) < 0.3)"


def box(x=0.0, y=0.0, side=1.0):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side]]


def plate(keys, *regions, mesh=None, **tables):
    return lcn.Case(
        material={"stretch": 0.8, "angle_deg": 0},
        regions=[{"polygon": box(), **keys}, *regions],
        mesh=mesh or {"h": 0.1},
        sheet={"thickness": 0.01},
        **tables,
    )


def angle_map(folder, angle, pixels):
    centres = (np.arange(pixels) + 0.5) / pixels
    values = angle(*np.meshgrid(centres, centres, indexing="ij"))
    file = write(folder / "map.csv", "\n".join(",".join(map(str, row)) for row in values))
    return {"angle_map": {"file": str(file), "unit": "deg", "rows": "x", "extent": [0, 1, 0, 1]}}


def assert_traced(case, lines, tolerance):
    found, lines = (shapely.MultiLineString(list(x)) for x in (draft(case).borders, lines))
    assert lines.buffer(tolerance).covers(found) and found.buffer(tolerance).covers(lines)


def assert_two_metrics(mesh, turned):
    """Each triangle has just the metric of its own side: a director along y, or else along x."""
    along_x = np.diag([0.8**2, 1 / 0.8])
    expected = np.where(turned[:, None, None], along_x[::-1, ::-1], along_x)
    assert Sample.of(mesh).metric == pytest.approx(expected, abs=1e-9)


@pytest.mark.slow
def test_an_array_of_cones_has_the_energy_of_nine_regions():
    formula = lcn.load(CONES).set({"solver.stability": False, "solver.tol": 3e-3})
    regions = [
        {"polygon": box(x, y, 5), "angle_rad": f"atan2(y - {y + 2.5}, x - {x + 2.5}) + pi/2"}
        for x in (0, 5, 10)
        for y in (0, 5, 10)
    ]
    # Each solve starts from the last, to save time.
    solved = lcn.solve(formula, start=lcn.solve(formula.set({"mesh.h": 0.85})))
    drawn = lcn.solve(formula.set({"regions": regions}), start=solved)
    found, right = (result.summary["energy"]["total"] for result in (solved, drawn))
    assert found == pytest.approx(right, rel=0.03)
    assert found < 0.022 / 4


@pytest.mark.parametrize("creases", [[], [{"circle": MIDDLE}]])
def test_a_curved_jump_is_a_disc_region(creases):
    case = plate({"angle_deg": IN_DISC}, creases=creases)
    mesh, notes = (meshed := prepare(case)).mesh, meshed.notes
    drawn = prepare(plate({}, {"disc": MIDDLE, "angle_deg": 90})).mesh
    inside = np.hypot(*(mesh.centroids - 0.5).T) < 0.3
    assert_two_metrics(mesh, inside)
    assert len(mesh.points) == pytest.approx(len(drawn.points), rel=0.1)
    rim = np.intersect1d(mesh.triangles[inside], mesh.triangles[~inside])
    assert np.hypot(*(mesh.points[rim] - 0.5).T) == pytest.approx(0.3, rel=1e-5)
    assert not notes and len(draft(case).borders) == 1 - len(creases)


@pytest.mark.parametrize("pixels", [8, 100])
def test_a_block_map_is_its_regions(folder, pixels):
    case = plate(angle_map(folder, lambda x, y: 90 * ((x < 0.5) ^ (y < 0.5)), pixels))
    assert_traced(case, [[[0.5, 0], [0.5, 1]], [[0, 0.5], [1, 0.5]]], 1e-9)
    mesh, notes = (meshed := prepare(case)).mesh, meshed.notes
    drawn = [{"polygon": box(x, 0.5 - x, 0.5), "angle_deg": 90} for x in (0, 0.5)]
    assert len(mesh.points) == pytest.approx(len(prepare(plate({}, *drawn)).mesh.points), rel=0.05)
    assert_two_metrics(mesh, np.not_equal(*(mesh.centroids < 0.5).T))
    assert not notes


def test_a_disc_in_a_map_is_smooth(folder):
    case = plate(angle_map(folder, lambda x, y: 90 * (np.hypot(x - 0.5, y - 0.5) < 0.3), 100))
    assert_traced(case, [shapely.Point(0.5, 0.5).buffer(0.3).exterior.coords], 0.005)
    mesh, notes = (meshed := prepare(case)).mesh, meshed.notes
    assert_two_metrics(mesh, np.hypot(*(mesh.centroids - 0.5).T) < 0.3)
    assert not notes and lengths(mesh, sides(mesh.triangles)).min() > 0.04


@pytest.mark.parametrize(("corner", "side"), [(0, 1), (-700, 0.002)])
def test_oblique_stripes_are_exact_in_any_unit(corner, side):
    stripes = f"90 * floor((2 * (x - {corner}) + 4 * (y - {corner})) / {side})"
    case = plate({"polygon": box(corner, corner, side), "angle_deg": stripes}, mesh={"h": side / 9})
    ends = (np.array(draft(case).borders) - corner) / side
    assert np.sort(ends @ [2, 4], axis=0) == pytest.approx(np.c_[1:6, 1:6], abs=1e-7)
    mesh, notes = (meshed := prepare(case)).mesh, meshed.notes
    assert_two_metrics(mesh, np.floor((mesh.centroids - corner) / side @ [2, 4]) % 2 == 1)
    assert not notes


@pytest.mark.parametrize(
    ("keys", "lines"),
    [
        ({"angle_rad": "0.3 * atan2(y - 0.5, x - 0.6)"}, [[[0, 0.5], [0.6, 0.5]]]),
        ({"s0": "1 + sign(x - y) / 100 + x"}, [[[0, 0], [1, 1]]]),
        ({"twist_deg": "180 * (x > 0.3)"}, [[[0.3, 0], [0.3, 1]]]),
        ({"top": {"angle_deg": "180 * (x > 0.3)"}, "through": "graded"}, [[[0.3, 0], [0.3, 1]]]),
        (
            {"stretch": "where(x < 0.3, 0.7, where(y < x, 0.8, 0.9)) + sqrt(x) / 9"},
            [[[0.3, 0], [0.3, 1]], [[0.3, 0.3], [1, 1]]],
        ),
    ],
)
def test_every_key_is_searched(keys, lines):
    assert_traced(plate(keys), lines, 1e-7)


def test_a_jump_under_a_later_region_or_along_its_border_adds_nothing():
    cover = {"polygon": [[0.5, 0], [1, 0], [1, 1], [0.5, 1]]}
    assert not draft(plate({"angle_deg": "30 * (x > 0.5) + 30 * (x > 0.8)"}, cover)).borders


@pytest.mark.parametrize(
    "angle",
    [
        "sin(20 * x) * y",
        "tanh(200 * (x - 0.4))",
        "abs(x - y)",
        "pi * floor(5 * x)",
        "-5 * atan2(y - 0.5, x - 0.5)",
        "atan2(y - 0.3, x - 0.3) / 2 - atan2(y - 0.5, x - 0.7) / 2",
    ],
)
def test_smooth_patterns_and_defects_are_left_alone(angle):
    design = draft(plate({"angle_rad": angle}))
    assert not (design.borders or design.unfitted or design.regions[0].material.sources[0].jumps)


@pytest.mark.parametrize("degree", [0.5, 1, 5])
def test_a_rounded_map_of_a_defect_is_left_alone(folder, degree):
    def angle(x, y):
        return np.round(degree * np.degrees(np.arctan2(y - 0.5, x - 0.5)))

    design = draft(plate(angle_map(folder, angle, 64)))
    assert not (design.borders or design.unfitted or design.regions[0].material.sources[0].jumps)


def test_warnings_name_the_key_the_place_and_the_cure(folder):
    (note,) = prepare(plate({"angle_deg": "90 * (x > 0.37)"}, mesh={"h": 0.1, "fit": False})).notes
    assert note.startswith("regions.0.angle_deg jumps") and "(0.37, " in note and "mesh.fit" in note
    (note,) = prepare(plate({"stretch": "0.8 + mod(floor(300 * x), 2) / 10"})).notes
    assert note.startswith("regions.0.stretch jumps more densely") and "mesh.h" in note
    noise = np.random.default_rng(0).normal(0, 15, (60, 60))
    (note,) = prepare(plate(angle_map(folder, lambda x, y: noise, 60))).notes
    assert note.startswith("regions.0.angle_map is noisy") and "smooth" in note


def test_a_mesh_file_gets_a_warning_only_if_it_does_not_follow(folder):
    halves = """SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 0.1;
    Rectangle(1) = {0, 0, 0, 0.5, 1}; Rectangle(2) = {0.5, 0, 0, 0.5, 1}; Coherence;
    """
    mesh = {"file": str(write(folder / "halves.geo", halves))}
    assert not prepare(plate({"angle_deg": "90 * (x > 0.5)"}, mesh=mesh)).notes
    assert not prepare(plate(angle_map(folder, lambda x, y: 90 * (x > 0.5), 40), mesh=mesh)).notes
    for keys in ({"angle_deg": IN_DISC}, angle_map(folder, lambda x, y: 90 * (y > x), 200)):
        (note,) = prepare(plate(keys, mesh=mesh)).notes
        assert "mesh.file" in note


def test_check_gives_the_warning(folder, caplog):
    case = lcn.load(CONES).set({"mesh.fit": False, "mesh.h": 1.5})
    check_design(case, folder / f"design-{COMM.rank}.png")
    assert "regions.0.angle_rad jumps inside triangles" in caplog.text
