"""The membrane model against exact solutions, and its two methods against each other."""

from typing import Any

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.page import order, solve, table
from lcn_dolfinx import theory
from lcn_dolfinx.case import gallery
from tests.references.cases import LAMBDA, SQUARE, apex_height, case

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
        "Patch: energy": [r.energy for r in smooth],
        "Patch: metric defect": [r.summary["metric_defect"] for r in smooth],
        "Cone: energy": [r.energy for r in cones],
        "Cone: error of the angle, °": [half_angle(r) - exact_angle for r in cones],
        "Ridge: energy": [r.energy for r in halves],
        "Ridge: distance": [error(r) for r in halves],
    }
    rows: list[list[Any]] = [
        [f"1/{n}", *(c[k] for c in columns.values())] for k, n in enumerate(COUNTS)
    ]
    rows.append(["**Order**", *(f"**{order(SIZES, c):.2f}**" for c in columns.values())])
    return f"""
## Membrane: convergence to exact shapes

Three patterns have an exact shape with no energy and no metric defect. So every value in the table should go to zero as the mesh
gets finer, and it does. All runs have c_r = 1.

- The patch is a square piece of the cone's pattern, away from the tip.
- The cone is the case `cone`. The exact angle between its axis and its side is {exact_angle:.2f}°.
- The ridge is the case `defect-half`. The table gives its mean distance from the exact surface. That distance falls slowly, because a
  sheet that is held at its rim sags by the square root of any slack in it.

{table(["h", *columns], rows, 3)}
"""


def origami() -> str:
    def height(result: lcn.Result, corners: Any) -> float:
        return apex_height(result, np.mean(corners, axis=0), corners)

    exact, rows = theory.pyramid_height(4, 0.5, LAMBDA), []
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
        rows.append((f"{sides} sides", exact_n, error))
    for n in (64, 128):
        error = abs(height(solve("pyramid-unfitted", 1 / n), SQUARE) - exact)
        rows.append((f"`pyramid-unfitted` with h = 1/{n}", exact, error))
    return f"""
## Membrane: exact origami

A regular polygon whose director runs along its sides folds into a pyramid, and geometry gives its exact height. If the edges of
the mesh follow the creases, as they do by default, the membrane finds that height to five digits or so. Each pyramid is solved once from flat and once from a small
bump, and the table gives the larger error. The height is measured from the apex to the mean of the corners.

In the last two rows the mesh ignores the creases. The error is then much larger, and it halves when h does.

{table(["Pyramid", "Exact height", "Error"], [(q, f"{x:.6f}", f"{e:.1e}") for q, x, e in rows])}

The gallery checks the [cube](gallery.md#cube) and the [folding table](gallery.md#table) in the same way.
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
        (f"`{name}`", *(f"{limit(name, 1 / n)} (h = 1/{n})" for n in counts))
        for name, counts in (("lifted-square", (16, 32, 64)), ("cone", (8, 16, 32)))
    ]
    return f"""
## The paper: the largest time step

The paper's method, `flow`, lowers the energy in steps of an artificial time τ. A step fails if τ is too large. The paper reports that the
largest τ that works does not depend on the mesh. **Ours falls as the mesh gets finer.** At a fixed c_r, a finer mesh stands for a thinner
sheet, which buckles more easily. This matters only if you use `flow`.

To find the limit, τ is raised from 0.25 by about 19% at a time until one of the first 12 steps fails. It is then lowered until a whole run
succeeds. A single larger value can still work by luck.

{table(["Case", "Coarse mesh", "Medium mesh", "Fine mesh"], rows)}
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
        label = " with ".join(
            [f"`{name}`", *(f"{key} = {value}" for key, value in changes.items())]
        )
        apart = fast.distance(flow) / np.ptp(fast.shape.reference, axis=0).max()
        steps = f"{flow.summary['steps']}{'' if flow.converged else ' (cut off)'}"
        stable = "no" if flow.stable is False else "yes"
        rows.append((label, fast.energy, flow.energy, steps, stable, f"{apart:.2%}"))
        if apart > 0.01:
            differing.append(label)
            higher += [label] if fast.energy > flow.energy else []
    header = ["Case", "Energy with `fast`", "Energy with `flow`", "Steps of `flow`"]
    header += ["`flow` ends on a stable shape", "Distance"]
    return f"""
## The paper: its method against ours

Our default method, `fast`, should find the same shapes as the paper's method, `flow`. Here both solve every membrane of the gallery on a
coarse mesh. **In {len(rows) - len(differing)} of {len(rows)} cases the two shapes lie within 1% of each other.** The distance is the RMS distance between the shapes, as a share of the
sheet's width.

The shapes differ by more for {" and for ".join(differing) or "no case"}. Among those, `fast` ends with the higher energy for {" and for ".join(higher) or "none"}.
`flow` stops as soon as the energy falls slowly, which can be before it has reached a minimum.

Discs have h = 1/12, and the other sheets have h = 1/16. The cube has c_r = 25, so that it is as stiff on this mesh as on its own.

{table(header, rows)}
"""
