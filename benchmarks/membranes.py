"""The membrane model against exact solutions, and its two methods against each other."""

from typing import Any

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.cases import LAMBDA, SQUARE, apex_height, case
from benchmarks.page import order, solve, table
from lcn_dolfinx import gallery, theory

COUNTS = (16, 32, 64, 128)
SIZES = [1 / n for n in COUNTS]


def convergence() -> str:
    patch = {"regions": [{"polygon": np.add(SQUARE, 1), "angle_rad": "theta + pi/2"}]}
    smooth = [solve("cone", h, initial={"profile": {"name": "cone"}}, **patch) for h in SIZES]
    cones, halves = ([solve(name, h) for h in SIZES] for name in ("cone", "defect-half"))
    exact_angle = np.degrees(np.arcsin(LAMBDA**1.5))
    surface = theory.profile("degree-half", 2 ** (1 / 3))

    def half_angle(result: lcn.Result) -> float:
        flank = result.shape.points[np.linalg.norm(result.shape.reference, axis=1) > 0.5]
        radii = np.linalg.norm(flank[:, :2] - result.at([0, 0])[:, :2], axis=1)
        return float(np.degrees(np.arctan(-np.polyfit(flank[:, 2], radii, 1)[0])))

    def error(result: lcn.Result) -> float:
        return float(
            np.linalg.norm(result.shape.points - surface(result.shape.reference), axis=1).mean()
        )

    columns = {
        "Smooth: E_h": [r.energy for r in smooth],
        "Smooth: defect": [r.summary["metric_defect"] for r in smooth],
        "Cone: E_h": [r.energy for r in cones],
        "Cone: angle error, °": [half_angle(r) - exact_angle for r in cones],
        "Degree 1/2: E_h": [r.energy for r in halves],
        "Degree 1/2: distance": [error(r) for r in halves],
    }
    rows: list[list[Any]] = [
        [f"1/{n}", *(c[k] for c in columns.values())] for k, n in enumerate(COUNTS)
    ]
    rows.append(["**Order**", *(f"**{order(SIZES, c):.2f}**" for c in columns.values())])
    return f"""
## Orders of convergence

The smooth director is the azimuthal one on [1, 2]², which a piece of a cone immerses exactly. The
cone's half opening angle is fitted to its outer half; exactly it is asin λ^(3/2) = {exact_angle:.3f}°.
The distance is the mean over the vertices to the exact degree-1/2 surface. It falls slowly because a
slack of O(h) between held edges sags by O(√h). All have c_r = 1.

{table(["h", *columns], rows, 3)}
"""


def origami() -> str:
    def height(result: lcn.Result, corners: Any) -> float:
        return apex_height(result, np.mean(corners, axis=0), corners)

    exact, rows = theory.pyramid_height(4, 0.5, LAMBDA), []
    tables = {name: solve(name) for name in ("table", "table-up-down")}
    for name, result in tables.items():
        error = max(abs(height(result, np.add(SQUARE, [0, y])) - exact) for y in (0, 1))
        rows.append((f"{name}: both heights", exact, error))
    for sides in (3, 4, 5, 8, 12):
        angles = 2 * np.pi * np.arange(sides) / sides
        exact_n = theory.pyramid_height(sides, np.cos(np.pi / sides), LAMBDA)
        results = (
            solve("geometry/pyramid.toml", sides=sides, radius=1, **start)
            for start in ({}, {"initial": None})
        )
        error = max(
            abs(height(r, np.c_[np.cos(angles), np.sin(angles)]) - exact_n) for r in results
        )
        rows.append((f"{sides}-sided pyramid, from a bump and from flat: height", exact_n, error))
    for n in (32, 64, 128):
        error = abs(height(solve("pyramid-unfitted", 1 / n), SQUARE) - exact)
        rows.append((f"pyramid-unfitted, h = 1/{n}: height", exact, error))
    cube, edge = solve("cube"), (1 / 3) ** (1 / 3) / 2**0.5
    corner, again, centre = cube.at([0, 2], [3**0.5, 1], [3**0.5 / 6, 1.5])
    rows.append(("cube: edge", edge, abs(np.linalg.norm(corner - centre) - edge)))
    rows.append(("cube: gap", 0.0, np.linalg.norm(corner - again)))
    apart = tables["table"].distance(tables["table-up-down"], mirror=True)
    return f"""
## Exact origami

A pyramid of four or more sides is a mechanism, so its base can end a little out of plane. Its height
is taken from the apex to the mean of the corners.

{table(["Quantity", "Exact", "Error"], [(q, f"{x:.6f}", f"{e:.1e}") for q, x, e in rows])}

The two tables are {apart:.3f} apart (RMS, after the best rigid motion or mirror).
"""


def largest_tau() -> str:
    def works(name: str, h: float, tau: float, steps: float) -> bool:
        solver = {"method": "flow", "tau": tau, "stability": False}
        result = lcn.solve(
            case(name, h, solver=solver), observer=lambda s: s.tau < tau or s.step >= steps
        )
        return result.history[-1].tau == tau

    def limit(name: str, h: float) -> str:
        rung = -8
        while works(name, h, 2 ** ((rung + 1) / 4), 12):
            if (rung := rung + 1) == 40:
                return "over 1024"
        while not works(name, h, 2 ** (rung / 4), np.inf):
            rung -= 1
        return f"{2 ** (rung / 4):.3g}"

    rows = [
        (name, *(f"{limit(name, 1 / n)} (h = 1/{n})" for n in counts))
        for name, counts in (("lifted-square", (16, 32, 64)), ("cone", (8, 16, 32)))
    ]
    return f"""
## The largest τ of Algorithm 1

τ is raised from 0.25 by factors of 2^(1/4) until Newton fails in the first 12 steps, then lowered
until a whole run needs no halving. Newton fails if it diverges, takes over 25 iterations, raises the
energy or flips a triangle. Single larger values of τ can work by luck. The paper reports that the
limit does not depend on h. **Ours falls with h** at fixed c_r, though far more slowly than the h² of
the paper's theory: a coarse mesh is a thick sheet, whose energy is nearer to convex.

{table(["Case", "Coarse", "Medium", "Fine"], rows)}
"""


def fast_and_flow() -> str:
    membranes = [name for name in gallery.names() if not lcn.load(name).spec.sheet]
    variants: list[tuple[str, dict[str, Any]]] = [(name, {}) for name in membranes]
    variants += [("defect-5", {"c_r": 0.2}), *(("lifted-square", {"c_r": c}) for c in (1, 0))]
    variants += [("lifted-square-no-creases", {"ratio": ratio}) for ratio in (0.3, 0.7)]
    rows, differing, higher = [], [], []
    for name, changes in variants:
        spec = lcn.load(name).spec
        h = 1 / 12 if spec.regions and spec.regions[0].disc else 1 / 16
        softer = {"regularization__c_r": 25} if name == "cube" else {}
        fast, flow = (
            lcn.solve(
                case(name, h, solver__method=method, solver__max_steps=6000, **changes, **softer)
            )
            for method in ("fast", "flow")
        )
        label = ", ".join([name, *(f"{key} = {value}" for key, value in changes.items())])
        apart = fast.distance(flow) / np.ptp(fast.shape.reference, axis=0).max()
        steps = f"{flow.summary['steps']}{'' if flow.converged else ' (cut off)'}"
        saddle = "saddle" if flow.stable is False else ""
        rows.append((label, f"{h:.3g}", fast.energy, flow.energy, steps, saddle, f"{apart:.2%}"))
        if apart > 0.01:
            differing.append(label)
            higher += [label] if fast.energy > flow.energy else []
    header = ["Case", "h", "E, `fast`", "E, `flow`", "Steps of `flow`", "`flow` ends on", "Apart"]
    return f"""
## `fast` against `flow`

Every membrane of the gallery on a coarse mesh; the cube has c_r = 25 there, to keep c_r h². "Apart" is the RMS
distance after the best rigid motion, over the sheet's size. `flow` stops when the energy falls
slowly, which can be on a plateau.

{table(header, rows)}

The shapes differ by over 1% for: {"; ".join(differing) or "none"}.
Of those, `fast` has the higher energy for: {"; ".join(higher) or "none"}.
"""


SECTIONS = [convergence, origami, largest_tau, fast_and_flow]
