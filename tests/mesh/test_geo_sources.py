"""The scripts in geometry/, meshed coarsely through their case files."""

import tomllib

import numpy as np
import pytest
from helpers import ROOT, lengths

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.formula import FIELD_VARIABLES, Formula
from lcn_dolfinx.geometry.triangulation import border_edges, edge_keys, sides, twins
from lcn_dolfinx.mesh.mesh_files import read_mesh

GEOMETRY = ROOT / "geometry"


def load(name, **overrides):
    """The mesh of a case, and the director of each triangle."""
    case = tomllib.loads((GEOMETRY / f"{name}.toml").read_text(encoding="utf-8"))
    values = {key: Formula(value, {}).value() for key, value in case["parameters"].items()}
    values |= overrides
    mesh = read_mesh(GEOMETRY / case["mesh"]["file"], parameters=values, h=0.125, max_cells=10**5)
    angle = np.full(len(mesh.triangles), np.nan)
    for region in case["regions"]:
        source = region.get("angle_rad") or f"{region['angle_deg']}*pi/180"
        cells = mesh.surfaces[region["group"]]
        angle[cells] = Formula(source, values, FIELD_VARIABLES)(mesh.centroids[cells])
    assert np.isfinite(angle).all()
    assert [crease["group"] for crease in case["creases"]] == ["creases"]
    return mesh, np.c_[np.cos(angle), np.sin(angle)]


@pytest.mark.parametrize(
    ("name", "overrides", "area", "creases"),
    [
        ("pyramid", {}, 1, 8**0.5),
        ("pyramid", {"sides": 3, "radius": 1}, 3 * 3**0.5 / 4, 3),
        ("pyramid", {"sides": 12, "radius": 0.5}, 0.75, 6),
        ("table", {}, 2, 32**0.5),
        ("cube", {}, 3**0.5, 48**0.5),
        ("lifted-square", {}, 1, 2 + 2**0.5),
        ("lifted-square", {"ratio": 0.3}, 1, 1.2 + 1.4 * 2**0.5),
    ],
)
def test_patterns(name, overrides, area, creases):
    mesh, m = load(name, **overrides)
    assert mesh.areas.sum() == pytest.approx(area)
    assert lengths(mesh, mesh.curves["creases"]).sum() == pytest.approx(creases)
    assert set(edge_keys(mesh.curves["border"])) == set(edge_keys(border_edges(mesh.triangles)))

    edges, twin = sides(mesh.triangles), twins(mesh.triangles)
    tangent = np.diff(mesh.points[edges], axis=1)[:, 0] / lengths(mesh, edges)[:, None]
    director = np.repeat(m, 3, axis=0)
    along = np.abs((director * tangent).sum(axis=1))
    assert along[twin < 0] == pytest.approx(1), "the director follows the border"
    turns = (twin >= 0) & (np.abs((director * director[twin]).sum(axis=1)) < 1 - 1e-9)
    assert set(edge_keys(edges[turns])) <= set(edge_keys(mesh.curves["creases"]))
    if name != "lifted-square":
        assert along[turns] == pytest.approx(along[twin[turns]]), "the creases are compatible"


def test_lifted_square_regions():
    mesh, _ = load("lifted-square", ratio=0.7)
    assert mesh.areas[mesh.surfaces["center"]].sum() == pytest.approx(0.49)
    for name, direction in {"south": -1j, "east": 1, "north": 1j, "west": -1}.items():
        offset = (mesh.centroids[mesh.surfaces[name]] - 0.5) @ [1, 1j]
        assert (offset / direction).real.min() > 0.35


def test_cube_is_graded_toward_its_creases():
    mesh, _ = load("cube")
    assert lengths(mesh, mesh.curves["creases"]) == pytest.approx(0.125 / 4, rel=0.1)
    assert lengths(mesh, mesh.curves["border"]).max() > 0.125 / 2
    assert mesh.points[mesh.vertices["corner4"]][0] == pytest.approx([3**0.5, 1])


@pytest.mark.parametrize(
    ("name", "key", "value"), [("pyramid", "sides", 2.5), ("lifted-square", "ratio", 1)]
)
def test_parameters_out_of_range(name, key, value):
    with pytest.raises(InputError, match=f"{key} must be"):
        load(name, **{key: value})
