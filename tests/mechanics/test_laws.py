"""What any element must obey, whatever its mesh. Only cases and their results are used."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import lcn_dolfinx as lcn
from tests.references.samples import rectangle

pytestmark = pytest.mark.one_rank

INK = {"thickness": 0.1, "shear_modulus": 2, "stretch": 0.97, "angle_deg": 20}
BACKING = {"thickness": 0.05, "shear_modulus": 5, "stretch": 1}
STACKS = {
    "uniform": [INK],
    "bilayer": [BACKING, INK],
    "cross-ply": [INK, INK | {"angle_deg": 110}],
}
CLAMP = {"name": "root", "line": [[0, 0], [0, 2]], "kind": "clamped"}
each_stack = pytest.mark.parametrize("layers", STACKS.values(), ids=list(STACKS))


def sheet(layers, **tables):
    region = {"polygon": rectangle(0, 6, 2), "layers": layers}
    return lcn.Case(regions=[region], mesh={"h": 0.5}, sheet={}, solver={"tol": 1e-8}, **tables)


def pushed(layers, at, force):
    return lcn.solve(
        sheet(layers, supports=[CLAMP], loads={"forces": [{"at": at, "force": force}]})
    )


@pytest.mark.parametrize("name", ["bilayer", "cross-ply"])
def test_a_stack_that_is_turned_over_takes_the_mirror_image(name):
    up, down = (lcn.solve(sheet(STACKS[name][::k], supports=[CLAMP])) for k in (1, -1))
    assert down.energy == pytest.approx(up.energy, rel=1e-6) and up.height > 1
    assert down.shape.points * [1, 1, -1] == pytest.approx(up.shape.points, abs=1e-4)


@each_stack
def test_a_layer_may_be_divided(layers):
    half = layers[-1] | {"thickness": layers[-1]["thickness"] / 2}
    whole, divided = (pushed(s, [6, 2], [0, 0, 1e-5]) for s in (layers, [*layers[:-1], half, half]))
    assert divided.at([6, 2])[0] == pytest.approx(whole.at([6, 2])[0], abs=0.01 * whole.height)


@each_stack
def test_the_shape_depends_on_the_load_over_the_modulus(layers):
    stiff = [layer | {"shear_modulus": 1e6 * layer["shear_modulus"]} for layer in layers]
    one, other = pushed(layers, [6, 2], [0, 0, 1e-4]), pushed(stiff, [6, 2], [0, 0, 100])
    assert other.energy == pytest.approx(1e6 * one.energy, rel=1e-8)
    assert other.shape.points == pytest.approx(one.shape.points, abs=1e-5)


@each_stack
def test_the_clamp_balances_the_force_and_the_parts_sum_to_the_energy(layers):
    force = np.array([1e-3, 2e-4, -1e-4])
    summary = pushed(layers, [6, 2], force).summary
    assert summary["reactions"]["root"]["force"] == pytest.approx(-force, rel=1e-4)
    total, *parts = summary["energy"].values()
    assert sum(parts) == pytest.approx(total, rel=1e-9)


@each_stack
def test_the_force_on_a_grip_is_the_slope_of_the_energy(layers):
    grip = {"name": "grip", "line": [[6, 0], [6, 2]], "x": 7.0}
    run = lcn.sweep(sheet(layers, supports=[CLAMP, grip]), "supports.1.x", [6.99, 7, 7.01])
    slope = (run["energy"][2] - run["energy"][0]) / 0.02
    assert run["grip_force_x"][1] == pytest.approx(slope, rel=1e-4)


@each_stack
def test_small_forces_obey_bettis_theorem(layers):
    a, b, z, x = [6, 2], [4, 0], np.array([0, 0, 1e-7]), np.array([1e-7, 1e-7, 1e-7])
    at_b = np.subtract(*(pushed(layers, a, k * z).at(b)[0] for k in (1, -1)))
    at_a = np.subtract(*(pushed(layers, b, k * x).at(a)[0] for k in (1, -1)))
    assert at_b @ x == pytest.approx(at_a @ z, rel=1e-3)


@pytest.mark.parametrize("stretch", [0.5, 0.9, 1.3])
def test_a_free_uniform_sheet_takes_its_stretch_and_keeps_its_volume(stretch):
    result = lcn.solve(sheet([INK | {"stretch": stretch, "angle_deg": 0}]))
    origin, along, across = result.at([0, 0], [6, 0], [0, 2])
    sides = np.linalg.norm([along - origin, across - origin], axis=1)
    assert sides == pytest.approx([6 * stretch, 2 / stretch**0.5], rel=1e-6)
    assert result.energy == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("layers", [[BACKING], [BACKING, INK, BACKING]], ids=["one", "three"])
def test_a_long_pull_has_the_energy_of_rubber_in_each_layer(layers):
    """The layers share a width. Each is neo-Hookean, which a network is when it has no order."""
    idle = [layer | {"stretch": 1, "s0": 0} for layer in layers]
    grips = [{"line": [[x, 0], [x, 2]], "fix": ["x", "z"], "x": 1.8 * x} for x in (0, 6)]
    exact = minimize_scalar(lambda w: 1.8**2 + w**2 + (1.8 * w) ** -2 - 3, (0.5, 1)).fun
    stiffness = sum(layer["thickness"] * layer["shear_modulus"] for layer in layers)
    assert lcn.solve(sheet(idle, supports=grips)).energy == pytest.approx(6 * stiffness * exact)
