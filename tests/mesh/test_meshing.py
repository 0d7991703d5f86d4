"""Meshes follow the design."""

import numpy as np
import pytest
from helpers import lengths

import lcn_dolfinx as lcn
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import transfer
from lcn_dolfinx.geometry.triangulation import border_edges, edge_keys, sides
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.simulation.check import compatible
from tests.references.cases import SQUARE


def printed(regions=(), h=0.1, mesh=None, **tables):
    base = {"polygon": SQUARE}
    material, mesh = {"s": 0.1, "angle_deg": 0}, {"h": h, **(mesh or {})}
    return prepare(lcn.Case(material=material, regions=[base, *regions], mesh=mesh, **tables)).mesh


def test_creases_that_cross_meet_overlap_and_end_inside():
    lines = [
        [[0, 0], [1, 1]],
        [[0, 1], [1, 0]],
        [[0.33333, 1 / 3], [0.9, 1 / 3]],  # a T-junction, typed to five digits
        [[0.4, 0.8], [0.6, 0.85]],
        [[0.1, 0.1], [0.2, 0.2]],
    ]
    found = printed(creases=[{"points": line} for line in lines])
    assert found.areas.sum() == pytest.approx(1) and found.areas.min() > 2e-4
    for line, (_, edges) in zip(lines, found.creases, strict=True):
        assert np.isin(edge_keys(edges), edge_keys(sides(found.triangles))).all()
        length = np.linalg.norm(np.subtract(*line))
        assert lengths(found, edges).sum() == pytest.approx(length, rel=1e-4)


def test_curved_creases_and_borders():
    disc = {"center": [0.5, 0.5], "radius": 0.3}
    wave = {"x": "t", "y": "0.5 + 0.1*sin(2*pi*t)"}
    same = {"x": "0.5 + 0.3*cos(t)", "y": "0.5 + 0.3*sin(t)", "t": [0.1, 3]}
    found = printed(
        [{"disc": disc}], 0.04, creases=[{"circle": disc}, {"curve": wave}, {"curve": same}]
    )
    mesh, ((_, ring), (_, curve), (_, arc)) = found, found.creases
    assert np.allclose(np.linalg.norm(mesh.points[ring] - 0.5, axis=2), 0.3, atol=1e-3)
    x, y = mesh.points[np.unique(curve)].T
    assert np.allclose(y, 0.5 + 0.1 * np.sin(2 * np.pi * x), atol=1e-3)
    assert lengths(mesh, arc).sum() == pytest.approx(0.3 * 2.9, rel=2e-3)
    assert mesh.areas[found.cell_data["region"] == 1].sum() == pytest.approx(0.09 * np.pi, rel=5e-3)
    assert len(mesh.triangles) < 2000


def test_holes_and_covering_regions():
    later = {"polygon": [[0.5, -0.5], [1.5, -0.5], [1.5, 0.5], [0.5, 0.5]], "s": 0.5}
    found = printed([later], holes=[{"polygon": [[0.1, 0.6], [0.3, 0.6], [0.3, 0.9], [0.1, 0.9]]}])
    assert np.bincount(found.cell_data["region"], found.areas) == pytest.approx([0.75 - 0.06, 1])
    assert set(Sample.of(found).s[found.cell_data["region"] == 1]) == {0.5}


@pytest.mark.parametrize("h", [0.5, 0.25, 0.15])
def test_a_coarse_mesh_is_as_coarse_as_asked(h):
    assert len(border_edges(printed(h=h).triangles)) == 4 * np.ceil(1 / h)


def test_grading():
    found = printed(creases=[{"points": [[0.5, 0], [0.5, 1]]}], mesh={"h_crease": 0.01})
    assert lengths(found, found.creases[0][1]) == pytest.approx(0.01)
    far = abs(found.centroids[:, 0] - 0.5) > 0.4
    assert np.median(lengths(found, sides(found.triangles[far]))) > 0.08


@pytest.mark.parametrize(
    ("cuts", "holes"),
    [
        ([[[0.2, 0.5], [0.8, 0.5]]], 1),
        ([[[0.48, 0.3], [0.49, 0.3]]], 1),
        ([[[0, 0.5], [0.8, 0.5]]], 0),
        ([[[0.2, 0.4], [0.8, 0.4]], [[0.3, 0.2], [0.3, 0.7]]], 1),
    ],
    ids=["across a crease", "short", "from the border", "crossing"],
)
def test_cuts_are_slits(cuts, holes):
    found = printed(
        cuts=[{"points": cut} for cut in cuts], creases=[{"points": [[0.5, 0], [0.5, 1]]}]
    )
    mesh, length = found, sum(np.linalg.norm(np.subtract(*cut)) for cut in cuts)
    assert lengths(mesh, border_edges(mesh.triangles)).sum() == pytest.approx(4 + 2 * length)
    edges = len(np.unique(edge_keys(sides(mesh.triangles))))
    assert len(mesh.points) - edges + len(mesh.triangles) == 1 - holes
    assert lengths(mesh, found.creases[0][1]).sum() == pytest.approx(1)


def test_an_unfitted_mesh_ignores_the_creases():
    found = prepare(lcn.load("pyramid-unfitted")).mesh
    x, y = found.points[np.unique(found.creases[0][1])].T
    assert 0.01 < abs(x - y).max() < 2 / 32


@pytest.mark.parametrize("turn", [1, -1])
def test_lift_of_a_polygon_that_is_not_convex(turn):
    ell = [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]][::turn]
    found = prepare(lcn.Case(lifts=[{"polygon": ell, "width": 0.25, "s": 0.1}])).mesh
    ring = Sample.of(found).stretch < 0.9
    assert found.areas[~ring].sum() == pytest.approx(3)
    assert found.areas[ring].sum() == pytest.approx(8 * 0.25 + 4 * 0.25**2)
    assert [compatible(found, edges).all() for _, edges in found.creases[2:]] == [True] * 6
    assert not compatible(found, found.creases[0][1]).any()


def test_compatibility_with_a_director_that_varies():
    ray = {"points": [[0.2, 0.1], [0.9, 0.3]]}
    smooth = printed([{"angle_rad": "theta"}], creases=[ray])
    assert compatible(smooth, smooth.creases[0][1]).all()
    kinked = printed(
        [{"angle_deg": "where(x < 0.5, 0, 30)"}], creases=[{"points": [[0.5, 0], [0.5, 1]]}]
    )
    assert not compatible(kinked, kinked.creases[0][1]).any()


def test_a_shape_moves_to_another_mesh_with_its_cut_open():
    def torn(found):
        side = np.zeros(len(found.points))
        side[found.triangles] = np.sign(found.centroids[:, 1] - 0.5)[:, None]
        return np.c_[found.points, side * np.maximum(0.8 - found.points[:, 0], 0)]

    tables = {
        "cuts": [{"points": [[0, 0.5], [0.8, 0.5]]}],
        "creases": [{"points": [[0.8, 0], [0.8, 1]]}],
    }
    coarse, fine = printed(h=0.2, **tables), printed(h=0.07, **tables)
    assert np.allclose(transfer(Shape.of(coarse, torn(coarse)), fine), torn(fine))


def test_a_crease_spans_a_hole():
    hole = {"disc": {"center": [0.5, 0.5], "radius": 0.2}}
    found = printed(holes=[hole], creases=[{"points": [[0, 0], [1, 1]]}])
    assert lengths(found, found.creases[0][1]).sum() == pytest.approx(2**0.5 - 0.4, abs=1e-4)
