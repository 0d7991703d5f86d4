"""A clamp turns with its grip."""

import numpy as np
import pytest
from helpers import PHYSICS

import lcn_dolfinx as lcn
from lcn_dolfinx.geometry.surface import face_normals, unit

RIBBON = lcn.load(PHYSICS / "turning-grip.toml")
GRIP = {"name": "grip", "line": [[20, -1], [20, 1]], "kind": "clamped"}
TORSION = 2 * 0.2**3 / 3 / 20
"""μ J / L of a thin strip."""


def turn_of_sections(result):
    """By the chord across the ribbon, from end to end."""
    x = np.linspace(0, 20, 41)
    chords = result.at(*np.c_[x, x * 0 + 1]) - result.at(*np.c_[x, x * 0 - 1])
    return np.degrees(np.unwrap(np.arctan2(chords[:, 2], chords[:, 1])))


@pytest.mark.parametrize("phi", [135, 180, -270, 360])
def test_a_ribbon_twists_evenly_by_the_angle_of_its_grip(phi):
    result = lcn.solve(RIBBON.set({"phi": phi, "mesh.h": 0.7}))
    assert result.stable
    assert turn_of_sections(result) == pytest.approx(np.linspace(0, phi, 41), abs=0.03 * abs(phi))
    assert result.summary["probes"]["l"]["twist_deg"] == pytest.approx(phi, rel=0.03)


@pytest.mark.one_rank
def test_a_sweep_goes_on_past_any_angle_and_starts_with_saint_venants_torque():
    angles = [10, 230, 450]
    trace = lcn.sweep(RIBBON.set({"supports.1.x": "20"}), "phi", angles)
    assert trace.complete and trace["l_twist_deg"] == pytest.approx(angles, rel=0.03)
    assert trace["grip_moment_x"][0] == pytest.approx(TORSION * np.radians(10), rel=0.08)


@pytest.mark.parametrize("angle", [0.6, 4.0])
def test_a_tilted_grip_bends_a_strip_into_an_arc(angle):
    radius = 20 / angle
    arc = {"x": f"{radius}*sin({angle}) + (x - 20)*cos({angle})"}
    arc["z"] = f"{radius}*(1 - cos({angle})) + (x - 20)*sin({angle})"
    beam = {"supports.1": GRIP | arc, "sheet.poisson": 0, "sheet.thickness": 0.1}
    result = lcn.solve(RIBBON.set(beam))
    x = np.linspace(0, 20, 9)
    circle = radius * np.c_[np.sin(x / radius), 0 * x, 1 - np.cos(x / radius)]
    assert result.at(*np.c_[x, 0 * x]) == pytest.approx(circle, abs=0.03)
    moment = 2 * 2 * 0.1**3 / 12 / radius
    assert result.summary["reactions"]["grip"]["moment"][1] == pytest.approx(-moment, rel=0.02)


def test_bent_grips_roll_a_sheet_into_their_cylinder():
    bent = {"where": "(x < 1e-6) + (x > 2 - 1e-6)", "kind": "clamped", "y": "sin(y)"}
    sheet = {"polygon": [[0, -2], [2, -2], [2, 2], [0, 2]], "s": 0, "s0": 0, "poisson": 0}
    case = {"supports": [bent | {"z": "1 - cos(y)"}], "regions": [sheet], "probes": None}
    shape = lcn.solve(RIBBON.set(case | {"sheet.thickness": 0.02, "mesh.h": 0.15})).shape
    middles = shape.points[shape.triangles].mean(axis=1)
    inward = unit(([0, 0, 1] - middles) * [0, 1, 1])
    at_grip = (shape.reference[shape.triangles, 0] == 0).sum(axis=1) == 2
    cosines = np.vecdot(unit(face_normals(shape.points, shape.triangles)), inward)
    assert cosines[at_grip].min() > 0.995
    assert np.hypot(shape.points[:, 1], shape.points[:, 2] - 1) == pytest.approx(1, abs=0.1)


def test_a_plane_of_symmetry_lets_a_strip_curl_past_the_vertical():
    layers = [{"thickness": 0.1, "s": 0, "s0": 0}, {"thickness": 0.1, "stretch": 0.97}]
    root = {"where": "x < 1e-6", "kind": "clamped"}
    mirror = {"where": "y < 1e-6", "kind": "clamped", "fix": ["y"]}

    def tip(low, *supports):
        strip = {"polygon": [[0, low], [20, low], [20, 1], [0, 1]], "layers": layers}
        case = lcn.Case(regions=[strip | {"angle_deg": 0}], supports=supports, mesh={"h": 0.4})
        return lcn.solve(case).at([20, 0])[0]

    assert (whole := tip(-1, root))[0] < -2
    assert tip(0, root, mirror) == pytest.approx(whole, abs=0.1)


@pytest.mark.one_rank
def test_the_work_of_a_grip_that_turns_in_time_is_stored():
    tilt = {"z": "0.2*time*(x - 20)", "y": "y*cos(time)"}
    tilt["z"] += " + y*sin(time)"
    run = lcn.evolve(RIBBON.set({"supports.1": GRIP | tilt, "time": {"end": 1, "frames": 10}}))
    assert run["work_done"][-1] == pytest.approx(run["energy"][-1], rel=0.01)


ENDS = {"where": "(x < 1e-6) + (x > 20 - 1e-6)", "kind": "clamped"}


@pytest.mark.one_rank
@pytest.mark.parametrize(
    "supports",
    [
        [ENDS | {"y": "y*cos(a*x/20)", "z": "y*sin(a*x/20)"}],
        [ENDS | {"y": "where(x > 10, y*cos(a), y)", "z": "where(x > 10, y*sin(a), 0)"}],
        [{"where": "x < 1e-6", "kind": "clamped"}, GRIP | {"y": "y*c", "z": "y*s"}],
    ],
)
def test_whole_turns_count_however_the_angle_is_written(supports):
    parameters = {"a": "1.5*pi", "c": "cos(a)", "s": "sin(a)"}
    case = lcn.Case(**RIBBON.data | {"parameters": parameters, "supports": supports})
    assert turn_of_sections(lcn.solve(case.set({"mesh.h": 1})))[-1] == pytest.approx(270)


@pytest.mark.one_rank
def test_half_a_turn_in_the_plane_is_no_twist():
    root = {"where": "x < 1e-6", "kind": "clamped", "x": "-y*sin(pi)", "y": "y*cos(pi)"}
    result = lcn.solve(RIBBON.set({"supports": [root], "mesh.h": 1}))
    assert result.at([20, 0])[0] == pytest.approx([-20, 0, 0], abs=1e-3)
