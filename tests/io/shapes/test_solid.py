"""Solids, judged by trimesh."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from helpers import ROOT

import lcn_dolfinx as lcn
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.mesh.discretization import assign_materials, triangulate

pytestmark = pytest.mark.serial
RELEASED = ROOT / "tests/data/4ba1114"


def flat(**tables):
    """A result that has not moved, so that the lips of its cuts coincide."""
    regions = [{"polygon": [[0, 0], [4, 0], [4, 2], [0, 2]]}, *tables.pop("regions", [])]
    material = {"s": 0, "s0": 0, "thickness": tables.pop("thickness", 0.1)}
    case = lcn.Case(material=material, regions=regions, mesh={"h": 0.25}, **tables)
    design = draft(case)
    shape = Shape.of(assign_materials(design, triangulate(case, design), False))
    return lcn.Result(shape, {"model": "plate"}, [], case.pack()[0])


def body(result, path, **options):
    result.export(path, solid=True, **options)
    mesh = trimesh.load_mesh(path)
    assert mesh.is_watertight and mesh.is_winding_consistent and mesh.body_count == 1
    assert mesh.area_faces.min() > 0
    return mesh


@pytest.mark.parametrize("name", ["solid.stl", "solid.obj"])
def test_holes_and_closed_cuts(tmp_path, name):
    cuts = [{"points": [[2, 0], [2, 1]]}, {"points": [[2.5, 1.5], [3.5, 1]]}]
    holes = [{"polygon": [[0.5, 0.5], [1.5, 0.5], [1.5, 1.5], [0.5, 1.5]]}]
    mesh = body(flat(cuts=cuts, holes=holes), tmp_path / name)
    assert mesh.volume == pytest.approx(0.7, rel=1e-3) and mesh.euler_number == -2


def test_a_thickness_that_varies_and_steps(tmp_path):
    squares = {"polygon": [[0, 0], [1, 0], [1, 1], [0, 1]], "thickness": 0.5}
    corner = {"polygon": [[1, 1], [2, 1], [2, 2], [1, 2]], "thickness": 0.5}
    result = flat(thickness="0.1 + 0.01 * x", regions=[squares, corner])
    mesh = body(result, tmp_path / "solid.stl")
    assert mesh.volume == pytest.approx(0.96 - 0.105 - 0.115 + 1, rel=1e-3)
    assert mesh.area_faces[np.abs(mesh.face_normals[:, 2]).round(1) % 1 > 0].sum() < 1e-3


def test_a_sharp_crease_keeps_its_thickness(tmp_path):
    result = flat(creases=[{"points": [[2, 0], [2, 2]]}])
    x, y = (result.shape.reference - [2, 0]).T
    points = np.c_[x / 2, y, np.abs(x) * 3**0.5 / 2]
    mesh = body(replace(result, shape=replace(result.shape, points=points)), tmp_path / "v.stl")
    assert mesh.volume == pytest.approx(0.8, rel=0.005)
    assert mesh.bounds[0, 2] == pytest.approx(-0.1, rel=0.03)


def test_released_folders(tmp_path):
    plate = lcn.load_result(RELEASED / "plate-checkpoint")
    area = trimesh.Trimesh(plate.shape.points, plate.shape.triangles).area
    thickness = lcn.load(RELEASED / "plate-checkpoint").spec.sheet.thickness
    assert body(plate, tmp_path / "plate.stl").volume == pytest.approx(area * thickness, rel=0.02)

    membrane = lcn.load_result(RELEASED / "checkpoint")
    assert body(membrane, tmp_path / "membrane.obj", thickness=0.02).volume > 0
    for name, options, cause in [
        ("a.stl", {"solid": True}, "a membrane has none"),
        ("a.vtu", {"solid": True}, r"\.stl or \.obj"),
        ("a.stl", {"solid": True, "thickness": np.nan}, "must be above 0"),
        ("a.stl", {"thickness": 0.1}, "solid only"),
    ]:
        with pytest.raises(lcn.InputError, match=cause):
            membrane.export(tmp_path / name, **options)
