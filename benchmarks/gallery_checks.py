"""Checks of the gallery's cases that the validation lacks. No reference is an output of the package."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import lcn_dolfinx as lcn
from benchmarks import solid
from tests.references import motion
from tests.references.cases import LAMBDA, SQUARE, apex_height
from tests.references.family import total_curvature
from tests.references.solid_sheet import READINGS, Layer, Sheet

type Run = Any
"""A result, or the trace of a motion."""
type Check = dict[str, motion.Pair]
"""Statements, each with its computed and its right value."""

RIM = "Its rim has the length that the pattern asks for"


def flat_areas(shape: Any) -> np.ndarray:
    return np.abs(np.linalg.det(np.diff(shape.reference[shape.triangles], axis=1))) / 2


def length(result: lcn.Result, loop: np.ndarray) -> float:
    return np.linalg.norm(np.diff(result.at(*loop, loop[0]), axis=0), axis=1).sum()


def solid_at(sheet: Sheet) -> Callable[[np.ndarray], np.ndarray]:
    return solid.refine(solid.solve(sheet)).at


def anticone(result: lcn.Result) -> Check:
    around = 360 - np.degrees(total_curvature(result, 0.6)[0])
    return {"The angle around its centre is 360°/λ^(3/2)": (around, 360 / LAMBDA**1.5)}


def bilayer_strip(result: lcn.Result) -> Check:
    sheet = Sheet(1, 0.2, (Layer(0.01, 1, 1, 0), Layer(0.01, 1, 0.97, 0)))
    turns = [
        np.degrees(READINGS["turn"](sheet, at, {}))
        for at in (lambda points: result.at(*(points + np.array([0, 0.1]))), solid_at(sheet))
    ]
    return {"It curls as far as the 3D solid": turns}


@dataclass(frozen=True)
class Unordered(Layer):
    """An active layer with s0 = 0, as the ribbon has."""

    @property
    def s0(self) -> float:
        return 0.0


def twisted_ribbon(result: lcn.Result) -> Check:
    sheet = Sheet(2, 0.08, (Unordered(0.01, 1, 0.97, 0, 90),))
    twists = [
        np.degrees(READINGS["twist"](sheet, at, {}))
        for at in (lambda points: result.at(*points), solid_at(sheet))
    ]
    return {"It twists as far as the 3D solid": twists}


def bilayer_gripper(result: lcn.Result) -> Check:
    def turn(points: np.ndarray) -> float:
        a, b = points[1] - points[0], points[3] - points[2]
        return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b)), a @ b))

    # The chords lie away from the hub, which the solid has as a straight clamp.
    chords = np.c_[[4, 5, 8, 9], np.zeros(4)]
    finger = Sheet(6.5, 2, (Layer(0.04, 4, 0.965, 0), Layer(0.12, 1)), held="clamped")
    turns = turn(result.at(*chords)), turn(solid_at(finger)(chords - [2.5, 0]))
    return {"A finger curls as far as a clamped 3D solid": turns}


def rod_gripper(result: lcn.Result) -> Check:
    summary = result.summary
    forces = summary["obstacles"]["rod"]["force"][2], summary["reactions"]["palm"]["force"][2]
    return {"The force on the rod balances that on the palm": np.abs(forces)}


def lifting_array(result: lcn.Result) -> Check:
    return {"The floor carries the weight": (result.summary["forces"]["floor"], 0.05)}


def square_rim(side: float, s: float, result: lcn.Result) -> Check:
    corners = side * np.array([*SQUARE, SQUARE[0]]) + result.shape.reference.min(axis=0)
    loop = np.linspace(corners[:-1], corners[1:], 200, endpoint=False, axis=1).reshape(-1, 2)
    lengths = length(result, loop), 4 * side * ((s + 1) / 2) ** (1 / 3)
    return {RIM: lengths}


def sunflower(result: lcn.Result) -> Check:
    """The curvature is κ sin(60° - θ), so that tan((60° - θ)/2) falls as exp(-κ s)."""
    kappa, s = 0.05 / 0.1 * motion.bending(0.1 / 0.03), np.linspace(0, 20, 2001)
    slope = np.pi / 3 - 2 * np.arctan(np.tan(np.pi / 6) * np.exp(-kappa * s))
    return {
        "Its tip is as high as beam theory says": (
            result.at([20, 0.5])[0, 2],
            np.trapezoid(np.sin(slope), s),
        )
    }


def oscillator(run: Run) -> Check:
    times, tips = run["time"], (run["tip_position_z"], motion.rod_tip(run["time"]))
    return {
        "Its period is that of a chain of rigid links in a separate program": [
            motion.period(times, tip) for tip in tips
        ],
        "So is the swing of its tip": [np.ptp(tip[-40:]) for tip in tips],
    }


def crawler(run: Run) -> Check:
    x = np.linspace(-10, 10, 201)
    stride = np.trapezoid(1 / (1 - 0.1 * np.exp(-((x / 2) ** 2))) - 1, x)
    return {"It advances by that length": (run["head_displacement_x"][-1], 2 * stride)}


def roller(run: Run) -> Check:
    weight = 1.2e-9 * 30 * 1.5 * 0.3 * 9810
    across = np.array([shape.points[:, 1].mean() for shape in run.shapes])
    whole = abs(across[-1] - across[0])
    return {
        f"It travels {whole:.1f} mm, and on average the plate carries its weight": (
            run["force_floor"].mean(),
            weight,
        )
    }


def jumper(run: Run) -> Check:
    clearance = np.array([shape.points[:, 2].min() for shape in run.shapes])
    top, grounded = clearance.argmax(), np.flatnonzero(clearance < 0.02)
    flight = slice(
        grounded[grounded < top][-1] + 1, np.r_[grounded[grounded > top], len(clearance)][0]
    )
    heights = [
        np.average(shape.points[shape.triangles, 2].mean(axis=1), weights=flat_areas(shape))
        for shape in run.shapes[flight]
    ]
    fall = -2e-3 * np.polyfit(run["time"][flight], heights, 2)[0]
    return {"In the air its centre of mass falls freely": (fall, 9.81)}


def pyramids(result: lcn.Result) -> Check:
    squares = (np.add(SQUARE, [0, y]) for y in range(2))
    heights = (apex_height(result, square.mean(axis=0), square) for square in squares)
    exact = 0.5 * (1 / LAMBDA - LAMBDA**2) ** 0.5
    return {
        "Each height is that of the exact pyramid": (
            max(heights, key=lambda h: abs(h - exact)),
            exact,
        )
    }


def cube(result: lcn.Result) -> Check:
    edge = (1 / 3) ** (1 / 3) / 2**0.5
    first, last, opposite = result.at([3**0.5 / 6, 1.5], [5 * 3**0.5 / 6, 0.5], [3**0.5, 1])
    return {
        "Its edge is λ/√2": (np.linalg.norm(last - opposite), edge),
        "The diagonal of a face is λ": (np.linalg.norm(first - last), edge * 2**0.5),
    }


def defect_half(result: lcn.Result) -> Check:
    return {"Its ridge has the exact height": (result.at([0.5, 0])[0, 2], 1)}


def defect(degree: float, result: lcn.Result) -> Check:
    theta = np.linspace(-np.pi, np.pi, 2000, endpoint=False)
    across = np.cos((degree - 1) * theta) ** 2
    exact = 2 * np.pi * np.sqrt(LAMBDA**2 * (1 - across) + across / LAMBDA).mean()
    found = length(result, 0.9995 * np.c_[np.cos(theta), np.sin(theta)]) / 0.9995
    return {RIM: (found, exact)}


def lifted_m(result: lcn.Result) -> Check:
    heights = result.at([0.26, 0.6], [0.74, 0.6])[:, 2] - result.at([0, 0.6], [1, 0.6])[:, 2]
    return {"Its two legs are equally high": heights}


CHECKS: dict[str, Callable[[Run], Check]] = {
    "anticone": anticone,
    "bilayer-strip": bilayer_strip,
    "twisted-ribbon": twisted_ribbon,
    "bilayer-gripper": bilayer_gripper,
    "rod-gripper": rod_gripper,
    "lifting-array": lifting_array,
    "lab-sample": partial(square_rim, 16, -0.3),
    "sunflower": sunflower,
    "oscillator": oscillator,
    "crawler": crawler,
    "roller": roller,
    "jumper": jumper,
    "table": pyramids,
    "table-up-down": pyramids,
    "cube": cube,
    "defect-half": defect_half,
    "defect-3-halves": partial(defect, 1.5),
    "defect-2": partial(defect, 2),
    "defect-5": partial(defect, 5),
    "defect-minus-1": partial(defect, -1),
    "defect-minus-5": partial(defect, -5),
    "lifted-square": partial(square_rim, 1, 0.1),
    "lifted-square-no-creases": partial(square_rim, 1, -0.3),
    "lifted-square-one-cut": partial(square_rim, 1, -0.3),
    "lifted-square-four-cuts": partial(square_rim, 1, -0.3),
    "lifted-m": lifted_m,
}  # fmt: skip
