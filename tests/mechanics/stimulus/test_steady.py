"""`solve` and `sweep` under lamps and heat."""

import numpy as np
import pytest
from helpers import PHYSICS

import lcn_dolfinx as lcn
from lcn_dolfinx.geometry.surface import face_normals
from lcn_dolfinx.geometry.triangulation import signed_areas
from tests.references import motion
from tests.references.motion import AIR, DOWN, H, K, Q, probes, strip


@pytest.mark.parametrize(
    "check",
    [
        lambda: motion.absorption(2.688),
        lambda: motion.absorption(50),
        pytest.param(lambda: motion.incidence(1), marks=pytest.mark.one_rank),
        pytest.param(lambda: motion.incidence(5), marks=pytest.mark.slow),
        motion.rise,
        motion.decay,
        motion.faces,
    ],
)
def test_closed_forms(check):
    found, exact = check()
    assert found == pytest.approx(exact, rel=0.005)


def test_a_hot_floor_bends_a_uniform_sheet_by_the_flux_through_it():
    floor = {"temperature": 120, "conductance": 1e-3}
    held = [{"points": [[0, 0], [4, 0], [4, 1]]}]
    ink, heat = {"stretch": "1 - 1e-6*temperature"}, AIR | {"floor": floor}
    case = strip(4, thickness=0.5, material=ink, heat=heat, loads={"floor": 0}, supports=held)
    middle, flux = probes(case)["middle"], 95 / (1 / 1e-3 + 0.5 / motion.K + 1 / H)
    assert middle["temperature_difference"] == pytest.approx(-flux * 0.5 / motion.K, rel=1e-3)
    assert middle["curvatures"][0] == pytest.approx(-1e-6 * flux / motion.K, rel=0.03)


@pytest.mark.one_rank
def test_light_through_a_passive_layer_fades_before_it_acts():
    def bend(depth, way):
        cover = {"thickness": 0.05, "s": 0, "s0": 0, "penetration": depth}
        ink = {"thickness": 0.05, "stretch": "1 - 1e-4*light", "penetration": 1e4}
        lamp = [{"direction": [0, 0, way], "intensity": 1}]
        case = strip(10, h=1, material={"layers": [ink, cover]}, lights=lamp)
        return probes(case)["middle"]["curvatures"][0]

    assert bend(0.05, 1) == pytest.approx(-1.5e-4 / 0.1, rel=0.005)
    assert bend(0.05, -1) == pytest.approx(-1.5e-4 / 0.1 / np.e, rel=0.005)


@pytest.mark.one_rank
def test_a_cone_that_its_heater_shrinks_is_the_cone_of_that_stretch():
    cone = lcn.load("plate-cone").set({"mesh.h": 0.15, "mesh.lengths": "geodesic"})
    ink = {
        "material.stretch": "1 - 0.008*(temperature - 25)",
        "heat": AIR | {"source": Q * 0.6**0.5},
    }
    heated, given = lcn.solve(cone.set(ink)), lcn.solve(cone.set({"material.stretch": 0.6}))
    assert heated.distance(given, mirror=True) < 0.01 * given.height
    shape = heated.shape
    hot = np.linalg.norm(face_normals(shape.points, shape.triangles), axis=1) / 2
    flat = signed_areas(shape.reference, shape.triangles)
    lost = 2 * H * hot @ (shape.cell_data["temperature"] - 25)
    assert lost == pytest.approx(Q * 0.6**0.5 * flat.sum(), rel=1e-3)


def test_a_sweep_of_the_temperature_follows_the_curves_and_warns_beyond_them():
    curves = {"ink": {"points": [[20, 1], [100, 0.6]]}, "mu": {"points": [[20, 2], [100, 0.4]]}}
    ink = {"stretch": "ink(temperature)", "shear_modulus": "mu(temperature)"}
    ends = [{"name": f"x{x}", "line": [[x, 0], [x, 1]], "fix": ["x", "z"]} for x in (0, 10)]
    case = strip(10, h=1, curves=curves, material=ink, supports=ends, heat={"ambient": 20})
    run = lcn.sweep(case, "temperature", [60, 100, 110])
    stretch, modulus = np.array([0.8, 0.6, 0.6]), np.array([1.2, 0.4, 0.4])
    assert run["x10_force_x"] == pytest.approx(0.1 * modulus * (stretch**-2 - stretch), rel=1e-4)
    assert ["needed at 110" in row["notes"] for row in run.rows] == [False, False, True]


def test_a_sweep_of_the_lamp_gives_the_states_that_solve_does():
    lit = strip(10, h=1, material={"stretch": "1 - 0.01*light", "penetration": 0.05}, lights=DOWN)
    run, alone = lcn.sweep(lit, "lights.0.intensity", [0.2, 0.6, 1]), probes(lit)["tip"]
    assert run["tip_position_z"][-1] == pytest.approx(alone["position"][2], rel=0.003)


@pytest.mark.slow
def test_a_buckled_strip_under_an_oblique_lamp_has_no_steady_state_and_flaps():
    ends = [{"line": [[x, 0], [x, 0.8]], "kind": "clamped", "x": 0.95 * x} for x in (0, 20)]
    ink = {"stretch": "1 - 0.1*light", "penetration": 0.02, "response_time": 1}
    lamp = [{"direction": [0.6, 0, -1], "intensity": 1}]
    case = strip(20, 0.8, 0.05, 0.4, material=ink, supports=ends, lights=lamp)
    result = lcn.solve(case)
    assert not result.converged and "no steady state" in result.summary["notes"][0]
    run = lcn.evolve(case.set({"time": {"end": 2, "frames": 20}}))
    assert np.abs(np.diff(np.sign(run["middle_position_z"]))).sum() >= 6
    assert run["snaps"].sum() >= 2


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"lights": DOWN}, "the lamps do nothing"),
        ({"lights": DOWN, "heat": {"ambient": 0, "convection": 1}}, "without heat.conductivity"),
        ({"heat": AIR | {"conductivity": 1e-8, "source": "x < 5"}}, "within one triangle"),
        ({"heat": AIR, "lights": [DOWN[0] | {"intensity": "r < 0.6"}]}, "too small for the mesh"),
    ],
)
def test_it_warns_where_the_model_stops_holding(tables, words):
    assert words in " ".join(lcn.solve(strip(10, h=1, **tables)).summary["notes"])


def test_bad_input_that_shows_late_ends_all_ranks_with_one_line():
    with pytest.raises(
        lcn.InputError, match=r"material: responds to light, so it needs a penetration"
    ):
        lcn.solve(
            strip(regions=[], mesh={"file": "x"}, material={"stretch": "1 - light"}, lights=DOWN)
        )
    ink = {"stretch": "1 - 5*light", "penetration": 1}
    with pytest.raises(lcn.InputError, match=r"stretch: must be greater than 0, .* where light ="):
        lcn.solve(strip(10, h=1, material=ink, lights=DOWN))
    with pytest.raises(lcn.InputError, match=r"heat\.convection: is 0"):
        lcn.solve(strip(10, h=1, heat=AIR | {"convection": 0}))


@pytest.mark.parametrize("stretch", [0.6, 1.3])
def test_a_lit_sheet_is_equally_warm_at_any_stretch(stretch):
    case = lcn.load(PHYSICS / "lit-and-shrunk.toml").set({"material.stretch": stretch, "mesh.h": 5})
    found = probes(case)["m"]
    assert found["temperature"] - 25 == pytest.approx(100, rel=1e-4)
    # Half of the light's heat crosses the deformed thickness.
    thickness = 0.2 / stretch**0.5
    assert found["temperature_difference"] == pytest.approx(
        2e-3 / (2e-5 / 2 + 4e-4 / thickness), 1e-3
    )


@pytest.mark.parametrize(
    ("changes", "along", "across"),
    [
        ({}, 0.6, 0.6**-0.5),
        ({"regions.0.angle_deg": 90}, 0.6**-0.5, 0.6),
        ({"material.stretch_across": 1.1}, 0.6, 1.1),
    ],
)
def test_a_shrunk_fin_is_the_fin_of_its_hot_sizes(changes, along, across):
    found = probes(lcn.load(PHYSICS / "fin.toml").set(changes | {"mesh.h": 0.2}))
    thickness = 0.2 * changes.get("material.stretch_across", 0.6**-0.5)
    loss = 2 / (1 / H + thickness / (6 * K))  # the faces are cooler than the mean
    decay, plateau = (K * thickness / loss) ** 0.5 / along, Q / (loss * along * across)
    hot, cold = np.cosh(np.array([1, 20 - 13]) / decay) / np.cosh(10 / decay) / 2
    rises = [found[name]["temperature"] - 25 for name in "abc"]
    assert rises == pytest.approx(plateau * np.array([1 - hot, 0.5, cold]), rel=0.01)


def test_light_passes_through_a_flap_by_beers_law():
    result = lcn.solve(PHYSICS / "flap.toml")
    assert result.summary["probes"]["m"]["light"] == pytest.approx(np.exp(-0.1), rel=1e-3)
    assert not [note for note in result.summary["notes"] if "shad" in note]
