"""The membrane model against exact solutions."""

from typing import Any

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.page import order, solve, table
from lcn_dolfinx import theory
from tests.references.cases import LAMBDA, SQUARE, apex_height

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
    rows = [
        (name, values[0], values[-1], f"{order(SIZES, values):.2f}")
        for name, values in columns.items()
    ]
    return f"""
## Membrane: convergence to exact shapes

Three patterns have an exact shape with no energy and no metric defect, so every value in the table should go to zero. The patch is a square piece of
the pattern of `cone`, away from its tip. The ridge is `defect-half`. It nears its exact surface slowly, because a sheet that is held at its rim sags by
the square root of any slack in it. All runs have c_r = 1.

{table(["Quantity", "At h = 1/16", "At h = 1/128", "Order"], rows, 3)}
"""


def origami() -> str:
    def height(result: lcn.Result, corners: Any) -> float:
        return apex_height(result, np.mean(corners, axis=0), corners)

    exact, errors = theory.pyramid_height(4, 0.5, LAMBDA), []
    for sides in (3, 4, 5, 8, 12):
        angles = 2 * np.pi * np.arange(sides) / sides
        exact_n = theory.pyramid_height(sides, np.cos(np.pi / sides), LAMBDA)
        results = (
            solve("geometry/pyramid.toml", sides=sides, radius=1, **start)
            for start in ({}, {"initial": None})
        )
        errors += [abs(height(r, np.c_[np.cos(angles), np.sin(angles)]) - exact_n) for r in results]
    coarse, fine = (
        abs(height(solve("pyramid-unfitted", 1 / n), SQUARE) - exact) for n in (64, 128)
    )
    return f"""
## Membrane: exact origami

A regular polygon whose director runs along its sides folds into a pyramid, and geometry gives its exact height. For polygons of radius 1 with 3 to 12 sides,
solved from flat and from a small bump, the height is off by at most **{max(errors):.0e}**. That needs the edges of the mesh to follow the creases, as they do by default.
In `pyramid-unfitted` they do not, and the error is {coarse:.2g} at h = 1/64 and {fine:.2g} at h = 1/128.
"""
