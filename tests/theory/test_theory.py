import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from lcn_dolfinx import theory
from lcn_dolfinx.base.errors import InputError

pytestmark = pytest.mark.one_rank

rng = np.random.default_rng(0)
N = 2000
ANGLE = rng.uniform(-np.pi, np.pi, N)
M = np.c_[np.cos(ANGLE), np.sin(ANGLE)]
S, S0 = rng.uniform(-0.9, 3, (2, N))
LAM = theory.stretch(S, S0)
F = rng.normal(size=(N, 3, 2))
II = rng.normal(size=(N, 2, 2))
II += II.mT
DISC = rng.uniform(0.01, 1, (N, 1)) * M
NOISE = rng.normal(size=(N, 3, 2))
TURNS = Rotation.from_quat(rng.normal(size=(N, 4))).as_matrix()
both_ways = pytest.mark.parametrize("lam", [0.82, 1.26])


def immersion(metric):
    return TURNS[..., :2] @ np.linalg.cholesky(metric).mT


def gradient(function, points, step=1e-6):
    shifts = step * np.eye(points.shape[-1])
    columns = [(function(points + e) - function(points - e)) / (2 * step) for e in shifts]
    return np.stack(columns, axis=-1)


def metric_error(name, lam, points, **options):
    dy = gradient(theory.profile(name, lam, **options), points)
    m = theory.profile_director(name, lam, degree=options.get("degree", 2))(points)
    return np.linalg.norm(dy.mT @ dy - theory.target_metric(m, lam), axis=(-2, -1))


def order(error, size):
    return np.log2(error(size) / error(size / 2))


def test_step_lengths_and_the_trace_formula():
    m = np.c_[M, np.zeros(N)]
    L = theory.step_length(M, S0)
    assert_allclose(np.linalg.det(L), 1)
    assert_allclose(theory.step_length([0, 1], 7), np.diag([0.5, 4, 0.5]))
    full = theory.incompressible_extension(F)
    n = np.einsum("nij,nj->ni", full, m)
    L_n = theory.step_length(n / np.linalg.norm(n, axis=1, keepdims=True), S)
    trace = np.linalg.trace(full.mT @ np.linalg.inv(L_n) @ full @ L)
    assert_allclose(theory.bulk_density(full, M, S, S0), trace - 3)
    assert_allclose(theory.bulk_density(full, M, 0, 0), np.square(full).sum(axis=(1, 2)) - 3)


def test_stretching_is_the_least_bulk_energy_at_unit_volume():
    full = theory.incompressible_extension(F)
    density = theory.stretching_density(F, M, S, S0)
    assert_allclose(np.linalg.det(full), 1)
    assert_allclose(theory.bulk_density(full, M, S, S0), density)
    full[..., 2:] += 0.05 * F @ NOISE[:, 0, :, None]
    assert (theory.bulk_density(full, M, S, S0) > density).all()


def test_stretching_vanishes_at_the_target_metric_and_grows_quadratically():
    assert theory.stretch(7, 0) == 2
    assert_allclose(theory.target_metric([0, 1], 2), np.diag([0.5, 4]))
    rest = immersion(theory.target_metric(M, LAM))
    assert_allclose(theory.stretching_density(rest, M, S, S0), 0, atol=1e-12)
    growth = order(lambda e: theory.stretching_density(rest + e * NOISE, M, S, S0), 1e-4)
    assert_allclose(growth, 2, atol=0.02)


@pytest.mark.parametrize("size", [1e-3, 0.1, 1, 30])
def test_nondegeneracy(size):
    deformed = immersion(theory.target_metric(M, LAM)) + size * NOISE
    lower, upper = theory.nondegeneracy_bounds(deformed, M, S, S0)
    density = theory.stretching_density(deformed, M, S, S0)
    assert ((lower > 0) & (lower <= density) & (density <= upper)).all()


def test_a_reflection_is_not_a_rotation():
    assert theory.distance_to_rotations(np.diag([1, 1, -1]), [1, 0], 0, 0) == pytest.approx(2)


@pytest.mark.parametrize("s", [-0.5, 0.1, 1, 3])
def test_inextensible_gap(s):
    def density(p):
        return theory.stretching_density(
            [[np.exp(p[0]), p[1]], [0, np.exp(-p[0])], [0, 0]], M[0], s, 1
        )

    least = minimize(density, [0.1, 0.1]).fun
    assert theory.inextensible_gap(theory.stretch(s, 1)) == pytest.approx(least, abs=1e-9)


def test_bending_forms_agree_and_are_positive():
    density = theory.bending_density(II, M, S, S0)
    assert_allclose(theory.bending_density_expanded(II, M, S, S0), density)
    assert density.min() > 0


def test_unactuated_bending_is_a_kirchhoff_plate():
    # D/2 [(1 - ν) |II|² + ν (tr II)²] with D = μ t³/3 and ν = 1/2, against (μ t³/24) W_bend.
    plate = (np.square(II).sum(axis=(1, 2)) + np.linalg.trace(II) ** 2) / 12
    assert_allclose(theory.bending_density(II, M, 0, 0) / 24, plate)


def layer(x3):
    """∇u of the ansatz, where the mid-surface has the target metric and the curvature II."""
    g = theory.target_metric(M, LAM)
    dy = immersion(g)
    normal_gradient = -dy @ np.linalg.solve(g, II)
    offset = theory.thickness_offset(x3, g, II)
    # The five-point rule is exact for a cubic.
    near = {k: theory.thickness_offset(x3 + k * 0.01, g, II) for k in (-2, -1, 1, 2)}
    rate = (8 * (near[1] - near[-1]) - (near[2] - near[-2])) / 0.12
    in_plane = dy + offset[:, None, None] * normal_gradient
    return np.concatenate([in_plane, (rate[:, None] * TURNS[..., 2])[..., None]], axis=-1)


def test_the_ansatz_keeps_volume_to_third_order():
    rate = order(lambda x3: np.abs(np.linalg.det(layer(x3)) - 1).mean(), 2e-4)
    assert rate == pytest.approx(3, abs=0.02)


def test_bending_is_the_second_order_term_of_the_bulk_energy():
    def error(x3):
        even = sum(theory.bulk_density(layer(z), M, S, S0) for z in (x3, -x3)) / 2
        return np.abs(even / x3**2 / theory.bending_density(II, M, S, S0) - 1).mean()

    assert error(2e-4) < 1e-4
    assert order(error, 2e-3) == pytest.approx(2, abs=0.02)


def test_curvatures_of_a_sphere():
    assert theory.curvatures(4 * np.eye(2), -2 * np.eye(2)) == pytest.approx((0.5, 0.25))


def test_leading_axes_broadcast():
    batch = F[:6].reshape(2, 3, 3, 2)
    assert theory.stretching_density(batch, M[:3], S[:2, None], 1)[1, 2] == pytest.approx(
        theory.stretching_density(F[5], M[2], S[1], 1)
    )
    assert theory.nondegeneracy_bounds(batch, M[0], S[:3], 1)[0].shape == (2, 3)
    assert theory.bending_density(II[:3], M[0], S[:2, None], 1).shape == (2, 3)
    assert theory.profile("degree-n", 1.1)(batch).shape == (2, 3, 3, 3)


@both_ways
def test_a_lifted_surface_has_the_target_metric(lam):
    centre = np.array([2.0, 1.0])
    dy = gradient(theory.lifted_surface(lambda p: np.linalg.norm(p - centre, axis=1), lam), DISC)
    m = theory.lifted_director(theory.lifted_scale(lam) * DISC - centre, lam)
    assert_allclose(dy.mT @ dy, theory.target_metric(m, lam), atol=1e-8)


@both_ways
@pytest.mark.parametrize("name", ["cone", "degree-half"])
def test_exact_profiles(name, lam):
    assert metric_error(name, lam, DISC).max() < 1e-7


@both_ways
def test_the_cone(lam):
    apex, rim = theory.profile("cone", lam)(np.array([[0, 0], [1, 0]]))
    assert (apex[2] - rim[2]) / rim[0] == pytest.approx(theory.cone_slope(lam))
    # The rim's radius over the slant height is the sine of the half opening angle.
    assert np.sin(np.atan(1 / theory.cone_slope(lam))) == pytest.approx(min(lam**1.5, lam**-1.5))
    radial = theory.profile_director("cone", lam)(DISC)
    assert_allclose(np.abs((radial * M).sum(axis=1)), float(lam > 1), atol=1e-12)


@pytest.mark.parametrize("sides", [3, 4, 7])
def test_a_pyramid_face_has_no_energy(sides):
    lam, half = theory.stretch(0.1, 1), 0.7 * np.tan(np.pi / sides)
    flat = np.array([[0.7, 0.7], [-half, half]])
    face = np.vstack([lam * flat, np.full(2, -theory.pyramid_height(sides, 0.7, lam))])
    assert abs(theory.stretching_density(face @ np.linalg.inv(flat), [0, 1], 0.1, 1)) < 1e-14


def local_order(name, lam, directions, turn=0.0, **options):
    centre = 0.75 / theory.lifted_scale(lam) * np.array([np.cos(turn), np.sin(turn)])
    return order(lambda d: metric_error(name, lam, centre + d * directions, **options).max(), 0.005)


@both_ways
@pytest.mark.parametrize(("degree", "expected"), [(2, 2), (3, 1), (4, 1)])
def test_order_of_degree_n_in_every_sector(lam, degree, expected):
    for turn in np.arange(2 * degree - 2) * np.pi / (degree - 1):
        rate = local_order("degree-n", lam, M[:20], turn, degree=degree)
        assert rate == pytest.approx(expected, abs=0.05)


@both_ways
def test_orders_of_degree_three_halves(lam):
    name = "degree-three-halves"
    assert local_order(name, lam, np.array([[0, 1], [0, -1]])) == pytest.approx(1, abs=0.05)
    assert local_order(name, lam, M[:20], np.pi) == pytest.approx(2, abs=0.05)
    # The x axis is a ridge, so the differences are taken just beside it.
    a = 0.75 / theory.lifted_scale(lam)
    along = order(lambda d: metric_error(name, lam, np.array([a + d, 2e-6])), 0.02)
    assert along == pytest.approx(2, abs=0.05)


def test_approximate_profiles_follow_their_defining_formulas():
    lam, a, point = 1.1, 0.6, np.array([0.5, -0.4])
    x, y = point / lam**0.5
    v = a / 2 * np.log(x**2 + y**2) + a - a * np.log(a), a * np.atan(y / x)
    k = (lam**3 - 1) ** 0.5
    beak = k * (1 - quad(np.hypot, 0, abs(v[1]), args=(v[0],))[0] / a)
    assert theory.profile("degree-three-halves", lam, a=a)(point) == pytest.approx([x, y, beak])
    bump = k * np.hypot(*v) ** 3 / (3 * a**2)
    assert theory.profile("degree-n", lam, degree=3, a=a)(point)[2] == pytest.approx(bump)


@both_ways
@pytest.mark.parametrize(("name", "degree"), [*((n, 2) for n in theory.PROFILES), ("degree-n", 5)])
def test_profiles_are_continuous_on_the_disc(name, degree, lam):
    axis = np.linspace(-1, 1, 401)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1)
    z = theory.profile(name, lam, degree=degree)(grid)[..., 2]
    assert np.isfinite(z).all()
    z[np.linalg.norm(grid, axis=-1) > 1] = np.nan
    steepest = max(np.nanmax(np.abs(np.diff(z, axis=k))) for k in (0, 1)) / 0.005
    assert steepest < 8 * theory.cone_slope(lam)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: theory.profile("cones", 1.1), "did you mean 'cone'"),
        (lambda: theory.profile("degree-n", 1.1, degree=-1), "whole number"),
        (lambda: theory.profile("degree-n", 1.1, a=0), "positive"),
        (lambda: theory.profile("cone", 0), "positive"),
        (lambda: theory.pyramid_height(4, 1, 1.1), "no pyramid"),
        (lambda: theory.pyramid_height(2, 1, 0.9), "at least 3"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_the_slope_of_any_degree_turns_like_degree_two(degree):
    surface = theory.profile("degree-n", 1.1, degree=degree)

    def mismatch(d):
        points = [0.75 * 1.1**0.5, 0] + d * M[:20]
        slope = gradient(surface, points)[:, 2] @ [1, 1j]
        return np.abs(np.angle(slope / (points @ [1, 1j]) ** 2)).max()

    assert order(mismatch, 0.005) == pytest.approx(2, abs=0.05)
