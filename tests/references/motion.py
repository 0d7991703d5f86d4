"""Strips under light, heat and inertia, with their closed forms."""

from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

import lcn_dolfinx as lcn
from tests.references.cases import FAULTS
from tests.references.rod import Rod, period

DOWN = [{"direction": [0, 0, -1], "intensity": 1}]
H, K, C, Q = 1e-5, 2e-4, 2e-3, 1e-3
AIR = {"ambient": 25, "convection": H, "conductivity": K, "capacity": C}
OMEGA = 3.516 * (3 * 0.1**2 / (12 * 20**4)) ** 0.5

type Pair = tuple[float, float]
"""What was computed, and what is right."""


def strip(length=20.0, width=1.0, thickness=0.1, h=0.5, clamped=True, **tables) -> lcn.Case:
    """Along x, with probes at its `tip` and its `middle`."""
    corners = [[0, 0], [length, 0], [length, width], [0, width]]
    spots = {"tip": length, "middle": length / 2}
    base = {
        "material": {"stretch": 1},
        "regions": [{"polygon": corners, "angle_deg": 0}],
        "supports": [{"line": corners[::3], "kind": "clamped"}] * clamped,
        "probes": [{"name": name, "at": [x, width / 2]} for name, x in spots.items()],
        "mesh": {"h": h},
    }
    return lcn.Case(
        **base
        | tables
        | {"sheet": {"thickness": thickness, "density": 1, **tables.get("sheet", {})}}
    )


def probes(case: lcn.Case) -> dict:
    result = lcn.solve(case)
    assert result.converged
    return result.summary["probes"]


def bending(depths: float) -> float:
    """κ t/ε for the strain ε exp(-depth/d), in a strip that is so many d thick."""
    return 6 / depths * (1 + np.exp(-depths) - 2 * (1 - np.exp(-depths)) / depths)


def absorption(depths: float) -> Pair:
    ink = {"stretch": "1 - 1e-4*light", "penetration": 0.1 / depths}
    return probes(strip(material=ink, lights=DOWN))["middle"]["curvatures"][0] * 1e3, bending(
        depths
    )


def incidence(turn: float) -> Pair:
    """`turn` is κ L."""
    ink = {"stretch": f"1 - {turn / 60 * 0.02 / bending(1)}*light", "penetration": 0.02}
    tip = probes(strip(60, 0.5, 0.02, material=ink, lights=DOWN))["tip"]
    return tip["position"][2], 60 * np.log(np.cosh(turn)) / turn


def response() -> Pair:
    ink = {"stretch": "1 - 1e-4*light", "penetration": 0.1, "response_time": 2}
    run = lcn.evolve(strip(10, h=1, material=ink, lights=DOWN, time={"end": 2, "frames": 1}))
    return run["middle_curvature_1"][-1] * 1e3 / bending(1), 1 - np.exp(-1)


def rise() -> Pair:
    return probes(strip(heat=AIR | {"source": Q}))["middle"]["temperature"] - 25, Q / (2 * H)


def warming() -> Pair:
    run = lcn.evolve(strip(heat=AIR | {"source": Q}, time={"end": 10, "frames": 1}))
    share = (run["middle_temperature"][-1] - 25) * 2 * H / Q
    return -10 / np.log1p(-share), C * 0.1 / (2 * H)


def decay() -> Pair:
    spots = [{"name": name, "at": [x, 0.5]} for name, x in (("near", 7), ("far", 9))]
    found = probes(strip(h=0.3, heat=AIR | {"source": f"{Q}*(x < 5)"}, probes=spots))
    near, far = (found[name]["temperature"] - 25 for name in ("near", "far"))
    return 2 / np.log(near / far), (K * 0.1 / (2 * H)) ** 0.5


def faces() -> Pair:
    lamp = [DOWN[0] | {"intensity": Q}]
    middle = probes(strip(thickness=1, heat=AIR, lights=lamp))["middle"]
    return middle["temperature_difference"], Q / (K * (2 + H / K))


@cache
def released(viscosity: float = 0.0) -> dict:
    """Five periods of a cantilever whose tip is let go."""
    pull = [{"line": [[20, 0], [20, 1]], "force": [0, 0, "-1e-7*(time <= 0)"]}]
    time = {"end": 10 * np.pi / OMEGA, "frames": 100, "inertia": True, "viscosity": viscosity}
    run = lcn.evolve(strip(h=0.7, loads={"forces": pull}, time=time))
    left = (run["energy"] + run["kinetic_energy"]) / -run["energy"][0]
    return {"period": period(run["time"], run["tip_position_z"]), "left": left}


def frequency() -> Pair:
    return 2 * np.pi / released()["period"], OMEGA


def kept() -> Pair:
    return released()["left"][-1], 1.0


def damping() -> Pair:
    left = released(0.02 / OMEGA)["left"]
    return np.log(left[20] / left[100]) / (8 * np.pi), 0.02


def creep() -> Pair:
    """A free strip whose natural length halves at once."""
    ink, time = {"stretch": "where(time > 0, 0.5, 1)"}, {"end": 1, "frames": 1, "viscosity": 1}
    ends = [{"name": "ends", "between": [[0, 1], [10, 1]]}]
    run = lcn.evolve(strip(10, 2, 0.2, 2, False, material=ink, time=time, probes=ends))
    exact = solve_ivp(lambda _, x: (0.5 - 4 * x**3) / 3, (0, 1), [1.0], rtol=1e-8).y[0, -1]
    return run["ends_distance"][-1] / 10, exact


def time_order() -> Pair:
    """From three runs whose steps are their frames, under a weight that comes smoothly."""
    gravity = {"gravity": [0, 0, f"-1e-6*sin({OMEGA / 3}*time)^4"]}
    tips = []
    for frames in (30, 60, 120):
        time = {"end": 3 * np.pi / OMEGA, "frames": frames, "inertia": True, "tolerance": 1}
        run = lcn.evolve(strip(h=2, loads=gravity, time=time, solver={"tol": 1e-8}))
        tips.append(run["tip_position_z"][:: frames // 30])
    coarse, fine = np.linalg.norm(np.diff(tips, axis=0), axis=1)
    return np.log2(coarse / fine), 2.0


def worm() -> Pair:
    """The sweep's case, with the pulse moving in time."""
    pulse = {"regions.0.stretch": "1 - 0.1*exp(-((x - c - time)/2)^2)"}
    run = lcn.evolve(lcn.load(FAULTS / "worm.toml").set(pulse | {"time": {"end": 46, "frames": 4}}))
    return run["head_displacement_x"][-1], 0.2 * np.pi**0.5


def rod_tip(times: np.ndarray) -> np.ndarray:
    """The height of the tip of the gallery's oscillator, as a rod."""
    lamp = 10 * np.array([-1, -0.1]) / 1.01**0.5
    ink = {
        "strain": lambda light: 0.002 * np.tanh(light),
        "penetration": 0.04,
        "response_time": 0.1,
    }
    return Rod(20, 0.1, 1.5, 1.2e-9, viscosity=0.015, lamp=lambda _: lamp, **ink).tip(times)[1]


def oscillator_period(end: float) -> Pair:
    run = lcn.evolve(lcn.load("oscillator").set({"time.end": end, "time.frames": int(20 * end)}))
    return period(run["time"], run["tip_position_z"]), period(run["time"], rod_tip(run["time"]))


def presses() -> Pair:
    """At the height where they differ most."""
    few, many = (lcn.press(FAULTS / "press.toml", steps=n, to=0.4)["force"] for n in (5, 20))
    k = 1 + np.abs(few[1:] / many[4::4] - 1).argmax()
    return few[k], many[4 * k]
