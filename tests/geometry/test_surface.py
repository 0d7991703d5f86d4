from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from analytic_shapes import cone, cube, graph, grid, moved, ribbon, saddle, sheet, slit
from scipy.spatial.transform import Rotation

from lcn_dolfinx.geometry.self_intersection import self_intersects
from lcn_dolfinx.geometry.surface import (
    align,
    distance,
    gauss_curvature,
    mean_curvature,
)

pytestmark = pytest.mark.one_rank

TURN = Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix()
PLACES = [(1, 0), (0.008, 5), (1000, 1e6)]


@pytest.mark.parametrize(("scale", "offset"), PLACES)
def test_curvatures_of_a_sphere_up_to_the_border(scale, offset):
    dome = moved(graph(lambda x, y: np.sqrt(9 - x**2 - y**2)), scale, offset)
    np.testing.assert_allclose(mean_curvature(dome), 1 / (3 * scale), rtol=0.01)
    np.testing.assert_allclose(gauss_curvature(dome), 1 / (3 * scale) ** 2, rtol=0.01)


def test_curvatures_of_a_saddle_converge():
    errors = []
    for n in (16, 32):
        shape = saddle(n)
        x, y = shape.reference.T
        slope = 1 + x**2 + y**2
        mean = mean_curvature(shape) - (x**2 - y**2) / (2 * slope**1.5)
        gauss = gauss_curvature(shape) + 1 / slope**2
        inner = np.abs(shape.reference).max(axis=1) < 0.8
        errors.append(np.abs([mean[inner], gauss[inner]]).max(axis=1))
    assert (errors[1] < errors[0] / 3).all()


def test_a_ribbon_on_a_cylinder_is_bent_but_not_stretched():
    shape = ribbon(8)
    np.testing.assert_allclose(mean_curvature(shape), 0.5, rtol=0.01)
    np.testing.assert_allclose(gauss_curvature(shape), 0, atol=1e-9)


@pytest.mark.filterwarnings("error")
def test_collapsed_triangles_give_finite_answers():
    shape = saddle()
    shape = replace(shape, points=shape.points.clip(max=0.1))
    assert np.isfinite([mean_curvature(shape), gauss_curvature(shape)]).all()
    assert not self_intersects(replace(shape, points=0 * shape.points))


def test_align_undoes_a_rigid_motion():
    target = ribbon().points
    np.testing.assert_allclose(align(target @ TURN + 7, target), target, atol=1e-11)


def test_a_helix_fits_its_mirror_image_only_when_allowed():
    target = ribbon().points
    mirrored = (target * [1, 1, -1]) @ TURN
    assert distance(mirrored, target) > 0.5
    assert distance(mirrored, target, mirror=True) < 1e-11


def test_distance_is_a_root_mean_square_and_does_not_rescale():
    target = np.concatenate([np.diag([1.0, 2, 3]), -np.diag([1.0, 2, 3])])
    assert distance(2 * target @ TURN, target) == pytest.approx(np.sqrt(14 / 3))


def loop(reach, grading=1):
    """A strip along the curve (t² - 1, t³ - t), which crosses itself at t = ±1."""
    flat, triangles = grid(61, 9, (-1, 1))
    u = flat[:, 0]
    t = np.where(u < 0, -1 + (u + 0.5) * np.abs(2 * u + 1) ** (grading - 1) * 2, 2 * u) * reach
    flat = np.column_stack([t, flat[:, 1]])
    return sheet(flat, triangles, np.column_stack([t**2 - 1, flat[:, 1], t**3 - t]))


@pytest.mark.parametrize(("scale", "offset"), PLACES)
@pytest.mark.parametrize(
    ("shape", "crosses"),
    [
        pytest.param(graph(lambda x, y: 0 * x), False, id="flat"),
        pytest.param(cone(), False, id="cone"),
        pytest.param(ribbon(), False, id="ribbon"),
        pytest.param(slit(opening=0), False, id="closed slit"),
        pytest.param(slit(), False, id="open slit"),
        pytest.param(cube(), False, id="cube"),
        pytest.param(loop(0.45), False, id="open loop"),
        pytest.param(loop(0.8), True, id="crossed loop"),
        pytest.param(loop(0.97, grading=2), True, id="graded loop"),
    ],
)
def test_self_intersection(shape, crosses, scale, offset):
    assert (
        self_intersects(moved(replace(shape, points=shape.points @ TURN), scale, offset)) is crosses
    )


@pytest.mark.parametrize(("noise", "crosses"), [(1e-4, False), (1e-2, True)])
def test_rims_of_a_cube_may_overlap_a_little(noise, crosses):
    shape = cube()
    shake = np.random.default_rng(0).uniform(-noise, noise, shape.points.shape)
    assert self_intersects(replace(shape, points=shape.points + shake)) is crosses


def test_layers_folded_flat_only_touch():
    shape = graph(lambda x, y: 1e-7 * np.sin(40 * x + 9 * y))
    shape.points[:, 0] = np.abs(shape.points[:, 0])
    assert not self_intersects(shape)


def pierces(a, b):
    """Whether a side of triangle a passes through triangle b."""
    for p, q in combinations(a, 2):
        t, u, v = np.linalg.solve(np.column_stack([p - q, b[1] - b[0], b[2] - b[0]]), p - b[0])
        if 0 < t < 1 and u > 0 and v > 0 and u + v < 1:
            return True
    return False


def test_agrees_with_a_direct_test_on_triangles_of_mixed_sizes():
    rng, answers = np.random.default_rng(1), []
    for _ in range(100):
        sizes = 2 ** rng.uniform(-4, 1, (6, 1, 1))
        corners = 0.3 * rng.normal(size=(6, 1, 3)) + sizes * rng.normal(size=(6, 3, 3))
        points = corners.reshape(-1, 3)
        shape = sheet(points[:, :2], np.arange(18).reshape(6, 3), points)
        answers.append(any(pierces(a, b) or pierces(b, a) for a, b in combinations(corners, 2)))
        assert self_intersects(shape, tolerance=0) == answers[-1]
    assert 20 < sum(answers) < 80
