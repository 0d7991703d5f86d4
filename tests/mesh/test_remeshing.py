import igl
import numpy as np
import pytest
from surfaces import count_loops, dome, grid, halved

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.spatial import areas, edge_lengths, lengths, vector_areas
from lcn_dolfinx.geometry.triangulation import sides
from lcn_dolfinx.mesh.remeshing import remesh

CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], float)
SQUARE = CORNERS, np.array([[0, 1, 2], [0, 2, 3]])
PYRAMID = np.vstack([CORNERS, [0.5, 0.5, 0.6]]), np.array([[k, (k + 1) % 4, 4] for k in range(4)])
NEEDLES = halved(*grid(lambda u, v: (u, v, np.sin(np.pi * u) / 3), 300, 1))


def scan():
    points, triangles = dome(60)
    points[:, 2] += np.random.default_rng(0).normal(0, 0.003, len(points))
    centres = points[triangles].mean(axis=1)[:, :2]
    kept = triangles[np.hypot(*(centres - 0.5).T) > 0.15]
    return points, kept


@pytest.mark.parametrize(
    ("mesh", "loops", "loss"),
    [(SQUARE, 1, 1e-9), (PYRAMID, 1, 1e-9), (NEEDLES, 1, 0.01), (scan(), 2, 0.05)],
    ids=["square", "pyramid", "needles", "scan"],
)
def test_an_even_mesh_of_the_same_surface(mesh, loops, loss):
    points, triangles = remesh(*mesh, h := 0.08)
    assert count_loops(points, triangles) == loops
    assert igl.point_mesh_squared_distance(points, *mesh)[0].max() < 1e-20
    assert (vector_areas(points, triangles)[:, 2] > 0).all()
    assert areas(points, triangles).sum() == pytest.approx(areas(*mesh).sum(), rel=loss)
    assert edge_lengths(points, sides(triangles)).mean() == pytest.approx(h, rel=0.1)
    assert np.degrees(igl.internal_angles(points, triangles)).min() > 20
    assert lengths(points[:, None, :2] - CORNERS[:, :2]).min(axis=0).max() < 1e-12


def test_it_is_repeatable():
    first, second = (remesh(*PYRAMID, 0.2) for _ in range(2))
    assert all(map(np.array_equal, first, second))


def test_edges_longer_than_the_surface():
    assert count_loops(*remesh(*scan(), 5)) == 2


@pytest.mark.parametrize("h", [0, np.nan, 1e-6])
def test_impossible_edge_lengths(h):
    with pytest.raises(InputError, match="edge length"):
        remesh(*SQUARE, h)
