"""The plate model, against plate and rod theory."""

import numpy as np
import pytest
from helpers import COMM, solve

import lcn_dolfinx as lcn
from lcn_dolfinx import theory
from lcn_dolfinx.geometry.surface import fold_angles
from tests.references.cases import SQUARE, curvature

RUBBER = {"s": 0, "s0": 0}
T, MU = 0.02, 1e6
D = MU * T**3 / 3
Q = 0.1 * T * 9.81


def disc(h, **changes):
    return solve("clamped-plate", h, **changes)


def test_clamped_disc_converges_at_second_order():
    sizes = [1 / 8, 1 / 16, 1 / 32]
    errors = [disc(h).height / (Q / 64 / D) - 1 for h in sizes]
    assert abs(errors[-1]) < 0.01 and np.polyfit(np.log(sizes), np.log(errors), 1)[0] > 1.8


def test_pinned_disc_under_pressure():
    result = disc(1 / 16, loads={"pressure": Q / 10}, supports=[{"where": "boundary"}])
    assert result.at([0, 0])[0, 2] == pytest.approx(-5.5 / 1.5 * Q / 640 / D, rel=0.01)


@pytest.mark.one_rank
def test_point_and_patch_forces():
    force, a = Q / 10, 0.3
    point = disc(1 / 16, loads={"forces": [{"at": [0, 0], "force": [0, 0, force]}]})
    assert point.at([0.5, 0])[0, 2] == pytest.approx(
        force / (16 * np.pi * D) * (0.75 + 0.5 * np.log(0.5)), rel=0.02
    )
    patch = disc(1 / 16, loads={"forces": [{"disc": {"radius": a}, "force": [0, 0, force]}]})
    exact = force / (16 * np.pi * D) * (1 - 0.75 * a**2 + a**2 * np.log(a))
    assert patch.at([0, 0])[0, 2] == pytest.approx(exact, rel=0.02)


def test_bending_energy_of_a_cylinder_is_w_bend():
    """An actuated sheet, rolled about an axis oblique to its director, with M_nn free to follow."""
    from lcn_dolfinx.base.fenicsx import dolfinx
    from lcn_dolfinx.solvers.forms import Forms
    from lcn_dolfinx.solvers.linear_algebra import Workspace
    from lcn_dolfinx.solvers.objective import Objective

    m, s, s0, k = np.array([0.6, 0.8]), 0.1, 1.0, 0.5
    root = np.linalg.cholesky(theory.target_metric(m, theory.stretch(s, s0))).T
    exact = theory.bending_density(k * np.outer(root[0], root[0]), m, s, s0) * T**3 / 24

    def rolled(x):
        p, q = root @ x[:2]
        return np.sin(k * p) / k, q, (1 - np.cos(k * p)) / k

    ratios = []
    for n in (24, 48):
        energy = lcn.plate(lcn.Sheet(dolfinx.mesh.create_unit_square(COMM, n, n), m, s, s0), T)
        energy.place(rolled)
        with Workspace(COMM, {}) as space:
            Objective(Forms(energy), space)
        ratios.append(lcn.measure(energy)["bending"] / exact)
    # The free border carries no moment in a layer one cell wide: an O(h) error to extrapolate.
    assert 2 * ratios[1] - ratios[0] == pytest.approx(1, abs=2e-3)


def test_bilayer_has_the_curvatures_of_linear_theory():
    result, strain = solve("bilayer-strip", 0.04, stretch=0.9999), 1e-4
    along = curvature(result, [0.2, 0.1], [0.52, 0.1], [0.8, 0.1])
    across = curvature(result, [0.52, 0], [0.52, 0.12], [0.52, 0.2])
    assert along == pytest.approx(1.5 * strain / T, rel=0.01)
    assert across == pytest.approx(-along / 2, rel=0.05)


@pytest.mark.one_rank
def test_a_sheet_500_thicknesses_wide_rolls_up_without_locking():
    """A thin bilayer cannot be a saddle. As a cylinder it takes κ₁ + κ₂/2."""
    layers = {"through": "bilayer", "top": {"stretch": 0.998}, "bottom": {"stretch": 1}}
    region = {"disc": {"radius": 0.5}, "angle_deg": 20, "s0": 0, **layers}
    result = lcn.solve(lcn.Case(regions=[region], sheet={"thickness": 0.002}, mesh={"h": 0.05}))
    d = 0.35 * np.array([np.cos(np.radians(20)), np.sin(np.radians(20))])
    assert curvature(result, -d, 0 * d, d) == pytest.approx(0.75 * 1.5, rel=0.03)
    assert result.summary["energy"]["stretching"] < 0.02 * result.energy


@pytest.mark.one_rank
def test_a_thin_cone_is_nearly_exact_and_nearly_unstretched():
    result = solve("plate-cone", 1 / 24, thickness=0.006)
    assert result.height == pytest.approx((1 / 0.82 - 0.82**2) ** 0.5, rel=0.01)
    assert result.summary["energy"]["stretching"] < 0.1 * result.energy


@pytest.mark.parametrize("hand", [1, -1])
def test_a_narrow_twisted_ribbon_is_a_helicoid(hand):
    changes = {"length": 1, "material__stretch": 0.995, "regions__0__twist_deg": 90 * hand}
    result = solve("twisted-ribbon", 0.02, width=0.1, sheet__thickness=0.03, **changes)
    a, b = (np.subtract(*result.at([x, 0.05], [x, -0.05])) for x in (0.2, 0.8))
    twist = np.arcsin(np.cross(a, b)[0] / np.linalg.norm(a) / np.linalg.norm(b)) / 0.6
    assert twist == pytest.approx(hand * 18 / np.pi**2 * 0.005 / 0.03, rel=0.02)
    assert abs(curvature(result, [0.2, 0], [0.5, 0], [0.8, 0])) < 0.02 * abs(twist)


def hinged(**crease):
    return lcn.Case(
        regions=[{"polygon": SQUARE, **RUBBER}],
        creases=[{"points": [[0.5, 0], [0.5, 1]], **crease}],
        sheet={"thickness": 0.1},
        mesh={"h": 0.15},
    )


@pytest.mark.parametrize("angle", [60, -120])
def test_a_hinge_takes_its_rest_angle(angle):
    result = lcn.solve(hinged(stiffness=1e-3, rest_angle_deg=angle))
    angles, creased = fold_angles(result.shape)
    assert np.degrees(angles[creased]) == pytest.approx(angle, abs=1e-2)
    assert np.sign(curvature(result, [0, 0.5], [0.5, 0.5], [1, 0.5])) == np.sign(angle)


def test_a_soft_hinge_gives_way_as_a_spring():
    """Clamped on the left, the right half hangs from the hinge by its own weight."""
    clamp = {"points": [[0, 0], [0, 1]], "kind": "clamped"}
    case = hinged(stiffness=1e-6).set(
        {"supports": [clamp], "loads.gravity": [0, 0, -1e-6], "sheet.density": 1}
    )
    angles, creased = fold_angles(lcn.solve(case).shape)
    assert angles[creased].mean() == pytest.approx(-1e-7 * 0.5**2 / 2 / 1e-6, rel=1e-3)


@pytest.mark.one_rank
def test_a_free_hinge_and_a_cut_cost_nothing():
    result = solve("pyramid", 0.15, regularization=None, sheet={"thickness": 0.05})
    assert result.energy < 1e-14 and result.height == pytest.approx(0.37055, abs=5e-3)
    whole, cut = (
        solve(name, 0.1, regularization=None, sheet={"thickness": 0.03})
        for name in ("lifted-square-no-creases", "lifted-square-four-cuts")
    )
    assert cut.stable and cut.energy < 0.9 * whole.energy


@pytest.mark.one_rank
def test_the_floor_bears_the_weight():
    result = solve(
        "plate-cone", 0.15, loads={"gravity": [0, 0, -1e-3], "floor": -2}, sheet__density=1
    )
    areas = np.linalg.det(np.diff(result.shape.reference[result.shape.triangles], axis=1)) / 2
    assert result.summary["forces"]["floor"] == pytest.approx(areas.sum() * 0.03e-3, rel=1e-4)
    assert result.shape.points[:, 2].min() == pytest.approx(-2, abs=1e-5)


@pytest.mark.one_rank
def test_metres_and_pascals_give_what_millimetres_and_megapascals_do():
    def cone(mm, mpa):
        region = {"disc": {"radius": 8 * mm}, "angle_rad": "theta + pi/2", "stretch": 0.85}
        sheet = {"thickness": 0.45 * mm, "shear_modulus": 2 * mpa}
        return lcn.solve(lcn.Case(regions=[region], sheet=sheet, mesh={"h": 1.5 * mm}))

    small, plain = cone(1e-3, 1e6), cone(1, 1)
    assert small.height * 1e3 == pytest.approx(plain.height, rel=1e-5)
    assert small.energy * 1e3 == pytest.approx(plain.energy, rel=1e-8)


@pytest.mark.parametrize("gravity", [0, -1e-5])
@pytest.mark.one_rank
def test_a_flat_sheet_buckles_up_from_its_floor(gravity):
    free = solve("plate-cone", 0.15)
    for start in ({}, {} if gravity else {"initial": {"z": 0}}):
        loads = {"floor": 0, "gravity": [0, 0, gravity]}
        result = solve("plate-cone", 0.15, loads=loads, sheet__density=1, **start)
        assert result.distance(free) < 1e-3


def test_a_region_overrides_the_layers_of_the_material():
    layers = {"through": "bilayer", "top": {"stretch": 0.9}, "bottom": {"stretch": 0.95}}
    region = {"polygon": SQUARE, "angle_deg": 0, "stretch": 1}
    case = lcn.Case(material=layers, regions=[region], sheet={"thickness": 0.1}, mesh={"h": 0.3})
    result = lcn.solve(case)
    assert np.allclose(result.shape.points[:, :2], result.shape.reference) and result.height < 1e-9


@pytest.mark.one_rank
def test_a_wide_twisted_ribbon_is_a_spiral():
    """As a cylinder about an axis at 45°, its centre line has the curvature k/(4 + 3s)."""
    result = solve("twisted-ribbon", 0.04, width=0.8, length=1.2)
    bend = curvature(result, [0.4, 0], [0.6, 0], [0.8, 0])
    assert abs(bend) == pytest.approx(18 / np.pi**2 * 3 / (4 + 3 * (0.97**3 - 1)), rel=0.1)
