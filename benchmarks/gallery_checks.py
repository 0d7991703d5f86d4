"""What each case of the gallery is checked against. No reference is an output of the package."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import lcn_dolfinx as lcn
from benchmarks import solid
from tests.references import motion
from tests.references.cases import LAMBDA, SQUARE, apex_height
from tests.references.family import ring, total_curvature
from tests.references.solid_sheet import READINGS, Layer, Sheet

type Run = Any
"""A result, or the trace of a motion."""
type Check = tuple[str, dict[str, motion.Pair]]
"""The reference in words, and the computed and the right value of each quantity."""

SOLID = "The reference is the same {} as a 3D solid, which `benchmarks/solid.py` computes."
RIM = (
    "No formula gives this shape, so the check is only that the rim takes the length that its "
    "pattern asks for. {}"
)
PYRAMID = "Geometry gives the exact height a √(1/λ - λ²), where a is half the side of the square."


def flat_areas(shape: Any) -> np.ndarray:
    return np.abs(np.linalg.det(np.diff(shape.reference[shape.triangles], axis=1))) / 2


def length(result: lcn.Result, loop: np.ndarray) -> float:
    return np.linalg.norm(np.diff(result.at(*loop, loop[0]), axis=0), axis=1).sum()


def solid_at(sheet: Sheet) -> Callable[[np.ndarray], np.ndarray]:
    return solid.refine(solid.solve(sheet)).at


def plate_cone(result: lcn.Result) -> Check:
    inner, outer = ring(result, 0.5), ring(result, 0.9)
    radii = [np.linalg.norm(r - r.mean(axis=0), axis=1).mean() for r in (inner, outer)]
    angle = np.arctan2(radii[1] - radii[0], np.linalg.norm((outer - inner).mean(axis=0)))
    return "Geometry gives the angle of a very thin cone, whose sine is λ^(3/2).", {
        "The angle between the axis and the side, °": np.degrees([angle, np.arcsin(0.82**1.5)])
    }


def cone(result: lcn.Result) -> Check:
    return (
        "Geometry gives the height R √(1/λ - λ²) of a sharp cone. The computed tip is rounded, so it is lower.",
        {"The height": (result.height, (1 / LAMBDA - LAMBDA**2) ** 0.5)},
    )


def anticone(result: lcn.Result) -> Check:
    around = 360 - np.degrees(total_curvature(result, 0.6)[0])
    return (
        "On a flat sheet, the angles around a point add up to 360°. Geometry gives 360°/λ^(3/2) for the centre of an anticone.",
        {"The angle around the centre, °": (around, 360 / LAMBDA**1.5)},
    )


def bilayer_strip(result: lcn.Result) -> Check:
    sheet = Sheet(1, 0.2, (Layer(0.01, 1, 1, 0), Layer(0.01, 1, 0.97, 0)))
    turns = [
        np.degrees(READINGS["turn"](sheet, at, {}))
        for at in (lambda points: result.at(*(points + np.array([0, 0.1]))), solid_at(sheet))
    ]
    return SOLID.format("strip"), {"The angle through which it curls, °": turns}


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
    return SOLID.format("ribbon"), {"The angle through which it twists, °": twists}


def blocked_force(result: lcn.Result) -> Check:
    force = result.summary["reactions"]["grip"]["force"][0]
    return "The exact force is μ t w (1/λ² - λ), where w is the width of the strip.", {
        "The force on a grip, N": (force, 2 * 0.05 * 4 * (0.8**-2 - 0.8))
    }


def clamped_plate(result: lcn.Result) -> Check:
    exact = 0.1 * 0.02 * 9.81 * (1 - 0.5**2) ** 2 / (64 * 1e6 * 0.02**3 / 3)
    return (
        "Plate theory gives the sag q (R² - r²)²/(64 D) at the radius r. Here q is the weight per area, and D = μ t³/3.",
        {"The sag halfway to the rim": (-ring(result, 0.5)[:, 2].mean(), exact)},
    )


def bilayer_gripper(result: lcn.Result) -> Check:
    def turn(points: np.ndarray) -> float:
        a, b = points[1] - points[0], points[3] - points[2]
        return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b)), a @ b))

    # The chords lie away from the hub, which the solid has as a straight clamp.
    chords = np.c_[[4, 5, 8, 9], np.zeros(4)]
    finger = Sheet(6.5, 2, (Layer(0.04, 4, 0.965, 0), Layer(0.12, 1)), held="clamped")
    turns = turn(result.at(*chords)), turn(solid_at(finger)(chords - [2.5, 0]))
    return (
        "The reference is one clamped finger as a 3D solid, which `benchmarks/solid.py` computes.",
        {"The angle through which the outer part of a finger curls, °": turns},
    )


def rod_gripper(result: lcn.Result) -> Check:
    summary = result.summary
    forces = summary["obstacles"]["rod"]["force"][2], summary["reactions"]["palm"]["force"][2]
    return (
        "No formula gives the grip force, so the check is only a balance of forces. The reference is the force on the support of the palm.",
        {"The net vertical force on the rod, N": np.abs(forces)},
    )


def lifting_array(result: lcn.Result) -> Check:
    return (
        "No formula gives the height under the weight, so the check is only a balance of forces. The floor must carry the whole weight.",
        {"The force on the floor, N": (result.summary["forces"]["floor"], 0.05)},
    )


def square_rim(side: float, s: float, section: str, result: lcn.Result) -> Check:
    corners = side * np.array([*SQUARE, SQUARE[0]]) + result.shape.reference.min(axis=0)
    loop = np.linspace(corners[:-1], corners[1:], 200, endpoint=False, axis=1).reshape(-1, 2)
    lengths = length(result, loop), 4 * side * ((s + 1) / 2) ** (1 / 3)
    return RIM.format(section).strip(), {"The length of the rim": lengths}


def sunflower(result: lcn.Result) -> Check:
    """The curvature is κ sin(60° - θ), so that tan((60° - θ)/2) falls as exp(-κ s)."""
    kappa, s = 0.05 / 0.1 * motion.bending(0.1 / 0.03), np.linspace(0, 20, 2001)
    slope = np.pi / 3 - 2 * np.arctan(np.tan(np.pi / 6) * np.exp(-kappa * s))
    return (
        "The reference is beam theory, for a curvature that is proportional to the light that falls on each part of the strip.",
        {"The height of the tip, mm": (result.at([20, 0.5])[0, 2], np.trapezoid(np.sin(slope), s))},
    )


def oscillator(run: Run) -> Check:
    times, tips = run["time"], (run["tip_position_z"], motion.rod_tip(run["time"]))
    return (
        "The reference is `tests/references/rod.py`, a separate program that models the strip as a chain of rigid links.",
        {
            "The period, s": [motion.period(times, tip) for tip in tips],
            "The swing of the tip from top to bottom, mm": [np.ptp(tip[-40:]) for tip in tips],
        },
    )


def crawler(run: Run) -> Check:
    x = np.linspace(-10, 10, 201)
    stride = np.trapezoid(1 / (1 - 0.1 * np.exp(-((x / 2) ** 2))) - 1, x)
    return (
        "The reference is that length, added up across the stripe, for a strip that slips nowhere else.",
        {"The advance in two passes, mm": (run["head_displacement_x"][-1], 2 * stride)},
    )


def roller(run: Run) -> Check:
    weight = 1.2e-9 * 30 * 1.5 * 0.3 * 9810
    across = np.array([shape.points[:, 1].mean() for shape in run.shapes])
    whole, last = (abs(across[-1] - across[k]) for k in (0, -21))
    return (
        f"The ribbon travels {whole:.1f} mm in 8 s, but only {last:.1f} mm of that in the last 2 s. "
        "No formula gives its speed, so the check is only a balance of forces. On average, the plate must carry the weight of the ribbon.",
        {"The mean force on the plate, µN": (1e6 * run["force_floor"].mean(), 1e6 * weight)},
    )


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
    return (
        "No formula gives the height of the jump, so the check is only the flight. In the air, the centre of mass must fall freely.",
        {"Its downward acceleration, m/s²": (fall, 9.81)},
    )


def pyramids(count: int, result: lcn.Result) -> Check:
    labels = ["The height"] if count == 1 else ["The first height", "The second height"]
    squares = (np.add(SQUARE, [0, y]) for y in range(count))
    heights = (apex_height(result, square.mean(axis=0), square) for square in squares)
    exact = 0.5 * (1 / LAMBDA - LAMBDA**2) ** 0.5
    return PYRAMID, {label: (h, exact) for label, h in zip(labels, heights, strict=True)}


def cube(result: lcn.Result) -> Check:
    edge = (1 / 3) ** (1 / 3) / 2**0.5
    first, last, opposite = result.at([3**0.5 / 6, 1.5], [5 * 3**0.5 / 6, 0.5], [3**0.5, 1])
    return "Geometry gives the edge λ/√2. The diagonal of a face is then λ.", {
        "An edge": (np.linalg.norm(last - opposite), edge),
        "The diagonal of a face": (
            np.linalg.norm(first - last),
            edge * 2**0.5,
        ),
    }


def defect_half(result: lcn.Result) -> Check:
    return (
        "The reference is the exact shape from the paper, whose ridge has the height √(λ³ - 1).",
        {"The height of the middle of the ridge": (result.at([0.5, 0])[0, 2], 1)},
    )


def defect(degree: float, result: lcn.Result) -> Check:
    theta = np.linspace(-np.pi, np.pi, 2000, endpoint=False)
    across = np.cos((degree - 1) * theta) ** 2
    exact = 2 * np.pi * np.sqrt(LAMBDA**2 * (1 - across) + across / LAMBDA).mean()
    found = length(result, 0.9995 * np.c_[np.cos(theta), np.sin(theta)]) / 0.9995
    paper = "The energy is [larger than the paper says](validation.md#the-paper-point-defects)."
    return RIM.format(paper), {"The length of the rim": (found, exact)}


def lifted_m(result: lcn.Result) -> Check:
    heights = result.at([0.26, 0.6], [0.74, 0.6])[:, 2] - result.at([0, 0.6], [1, 0.6])[:, 2]
    return (
        "No formula gives this shape, so the check is only its mirror symmetry. The reference is the right leg of the letter.",
        {"The height of the left leg above the edge of the sheet": heights},
    )


def _differs(anchor: str) -> str:
    return f"The energy [does not match the paper's](validation.md#the-paper-{anchor})."


CHECKS: dict[str, Callable[[Run], Check]] = {
    "plate-cone": plate_cone,
    "cone": cone,
    "anticone": anticone,
    "bilayer-strip": bilayer_strip,
    "twisted-ribbon": twisted_ribbon,
    "blocked-force": blocked_force,
    "clamped-plate": clamped_plate,
    "bilayer-gripper": bilayer_gripper,
    "rod-gripper": rod_gripper,
    "lifting-array": lifting_array,
    "lab-sample": partial(square_rim, 16, -0.3, "Validation has [its force under a press](validation.md#the-paper-its-laboratory-samples)."),
    "sunflower": sunflower,
    "oscillator": oscillator,
    "crawler": crawler,
    "roller": roller,
    "jumper": jumper,
    "pyramid": partial(pyramids, 1),
    "pyramid-unfitted": partial(pyramids, 1),
    "table": partial(pyramids, 2),
    "table-up-down": partial(pyramids, 2),
    "cube": cube,
    "defect-half": defect_half,
    "defect-3-halves": partial(defect, 1.5),
    "defect-2": partial(defect, 2),
    "defect-5": partial(defect, 5),
    "defect-minus-1": partial(defect, -1),
    "defect-minus-5": partial(defect, -5),
    "lifted-square": partial(square_rim, 1, 0.1, _differs("the-lifted-square")),
    "lifted-square-no-creases": partial(square_rim, 1, -0.3, _differs("cuts")),
    "lifted-square-one-cut": partial(square_rim, 1, -0.3, _differs("cuts")),
    "lifted-square-four-cuts": partial(square_rim, 1, -0.3, _differs("cuts")),
    "lifted-m": lifted_m,
}  # fmt: skip
