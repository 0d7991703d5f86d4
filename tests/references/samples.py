"""Laboratory samples, with their closed forms."""

import numpy as np

import lcn_dolfinx as lcn

RUBBER = {"s": 0, "s0": 0}


def rectangle(x0: float, x1: float, width: float) -> list[list[float]]:
    return [[x0, 0], [x1, 0], [x1, width], [x0, width]]


def cone(stretch: float, thickness: float, h: float | None, **tables: dict) -> lcn.Case:
    disc = {"disc": {"radius": 1}, "angle_rad": "theta + pi/2"}
    sheet, material = {"thickness": thickness}, {"stretch": stretch}
    return lcn.Case(regions=[disc], material=material, sheet=sheet, mesh={"h": h}, **tables)


def glassy_cone(along: float, across: float, h: float | None = None) -> tuple[float, float]:
    result = lcn.solve(cone(along, 0.001, h).set({"material.stretch_across": across}))
    return result.height, (across**2 - along**2) ** 0.5


def blocked_force(stretch: float) -> tuple[float, float]:
    mu, t, w = 2.5, 0.05, 3
    strip = {"polygon": rectangle(0, 20, w), "angle_deg": 0, "stretch": stretch}
    ends = [{"where": "x < 1e-6", "fix": ["x"]}, {"where": "x > 19.999", "fix": ["x"]}]
    sheet = {"thickness": t, "shear_modulus": mu}
    result = lcn.solve(lcn.Case(regions=[strip], supports=ends, sheet=sheet, mesh={"h": 1}))
    return result.summary["reactions"]["support-1"]["force"][0], mu * t * w * (
        stretch**-2 - stretch
    )


def bilayer(m: float, n: float, strain: float = 0.005) -> tuple[float, float]:
    """The passive layer is m times as thick and n times as stiff. The right value is Timoshenko's."""
    t = 0.02
    layers = [
        {"thickness": t * m / (1 + m), "shear_modulus": n, **RUBBER},
        {"thickness": t / (1 + m), "stretch": 1 - strain, "angle_deg": 0},
    ]
    strip = {"polygon": rectangle(0, 2, 0.05), "layers": layers}
    result = lcn.solve(lcn.Case(regions=[strip], probes=[{"at": [1, 0.025]}], mesh={"h": 0.025}))
    divisor = 3 * (1 + m) ** 2 + (1 + m * n) * (m**2 + 1 / (m * n))
    return result.summary["probes"]["probe-0"]["curvatures"][0], 6 * strain * (
        1 + m
    ) ** 2 / t / divisor


def stepped_cantilever(h: float) -> tuple[lcn.Result, dict[str, float]]:
    """With the tip's sag by beam theory, and the weight and its moment about the clamp."""
    length, w, g = 20.0, 0.4, 2e-7
    parts = [(0, 8, 0.1, 3.0, 1.0), (8, length, 0.05, 6.0, 2.5)]
    regions = [
        {"polygon": rectangle(a, b, w), "thickness": t, "shear_modulus": mu, "density": rho}
        for a, b, t, mu, rho in parts
    ]
    case = lcn.Case(
        material=RUBBER,
        regions=regions,
        supports=[{"name": "root", "where": "x < 1e-6", "kind": "clamped"}],
        loads={"gravity": [0, 0, -g]},
        probes=[{"name": "tip", "at": [length, w / 2]}],
        mesh={"h": h},
    )
    dx = length / 20_000
    x = np.arange(dx / 2, length, dx)
    t, mu, rho = np.where(x < 8, *(np.c_[list(part[2:])] for part in parts))
    weights = rho * g * t * w * dx
    moments = np.cumsum((weights * x)[::-1])[::-1] - x * np.cumsum(weights[::-1])[::-1]
    sag = (moments * (length - x) / (mu * w * t**3 / 4)).sum() * dx
    return lcn.solve(case), {"sag": sag, "weight": weights.sum(), "moment": weights @ x}


def weighted_cone(h: float, to: float = 0.95) -> tuple[float, float]:
    """The stroke under the force that the press needs for a height, and that height."""
    case = cone(0.9, 0.05, h, loads={"floor": 0})
    last = lcn.press(case, steps=2, to=to).rows[-1]
    result = lcn.solve(case.set({"loads.weight": last["force"]}))
    return result.summary["lift"]["stroke"], last["height"]
