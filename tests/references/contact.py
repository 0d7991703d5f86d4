"""Sheets in contact, with their known answers."""

import igl
import numpy as np

import lcn_dolfinx as lcn
from tests.references.cases import FAULTS
from tests.references.samples import RUBBER, cone, rectangle

ROLL = FAULTS / "roll.toml"
SELF = {"contact.self": True}
UNTOUCHED = ("plate-cone", "twisted-ribbon", "bilayer-gripper")


def least_gap(result: lcn.Result) -> float:
    """Between the two ends of the roll, in thicknesses."""
    shape, x = result.shape, result.shape.reference[:, 0]
    first, last = (shape.triangles[end[shape.triangles].all(axis=1)] for end in (x < 4, x > 6))
    # Edges touch too, between their vertices.
    points, parts = igl.upsample(shape.points, last, 3)
    squares = igl.point_mesh_squared_distance(points[np.unique(parts)], shape.points, first)[0]
    return squares.min() ** 0.5 / 0.05


def on_a_slope(share: float, friction: float = 0.3) -> lcn.Result:
    """At this share of the angle of friction."""
    angle = share * np.arctan(friction)
    loads = {"floor": 0, "gravity": [1e-4 * np.sin(angle), 0, -1e-4 * np.cos(angle)]}
    sheet = {"polygon": rectangle(0, 4, 2), "thickness": 0.1, "density": 1, **RUBBER}
    tables = {"loads": loads, "contact": {"friction": friction}, "mesh": {"h": 0.4}}
    return lcn.solve(lcn.Case(regions=[sheet], **tables))


def first_peaks(h: float, steps: int, passes: int = 2) -> dict[str, float]:
    """Of a pressed cone: by friction, and with its rim held where the free cone has it."""
    case = cone(0.9, 0.03, h, loads={"floor": 0})
    free = lcn.solve(case)
    rim = np.linalg.norm(np.diff(free.at([-1, 0], [1, 0]), axis=0)) / 2
    held = {"supports": [{"where": "boundary", "x": f"{rim} * x", "y": f"{rim} * y"}]}
    changes = {f"{mu:g}": {"contact.friction": mu} for mu in (0, 0.3, 1)} | {"pinned": held}
    peaks = {}
    for name, change in changes.items():
        to = 0.8
        # The second press ends just past the peak, so that its steps do not stride over it.
        for _ in range(passes):
            trace = lcn.press(case.set(change), steps=steps, to=to)
            peak = np.append(np.diff(trace["force"]) < 0, True).argmax()
            to = trace["height"][min(peak + 1, len(trace.rows) - 1)] / trace["height"][0]
        peaks[name] = trace["force"][peak]
    return peaks


def strip_at_a_rod(h: float, length: float, gap: float = 0) -> lcn.Case:
    """The roll, clamped at one end, with a rod of radius 2 this far above that."""
    rod = {"name": "rod", "cylinder": {"center": [0, 0, 2 + gap], "axis": [0, 1, 0], "radius": 2}}
    changes = {"contact.obstacles": [rod], "supports": [{"where": "x < 1e-6", "kind": "clamped"}]}
    return lcn.load(ROLL).set(changes | {"mesh.h": h, "regions.0.polygon": rectangle(0, length, 1)})


def around_a_rod(h: float, length: float = 10) -> tuple[float, float]:
    """The depth of the middle surface in the rod over its radius, and the unbalanced force."""
    result = lcn.solve(strip_at_a_rod(h, length))
    corners, summary = result.shape.points[result.shape.triangles], result.summary
    x, _, z = np.vstack([result.shape.points, corners.mean(axis=1)]).T
    rest = np.subtract(
        summary["obstacles"]["rod"]["force"], summary["reactions"]["support-0"]["force"]
    )
    return 1 - np.hypot(x, z - 2).min() / 2, np.linalg.norm(rest) / summary["forces"]["rod"]


def rough_grip(friction: float, h: float, steps: int) -> tuple[float, float]:
    """The gripper's force on its rod: solved at once, and swept from just before they touch."""
    case = lcn.load("rod-gripper").set({"contact.friction": friction, "mesh.h": h})
    slow = lcn.sweep(case, "material.layers.0.stretch", np.linspace(0.95, 0.93, steps))
    return lcn.solve(case).summary["forces"]["rod"], slow["force_rod"][-1]


def indented(h: float, depth: float = 1e-3) -> tuple[float, float]:
    """The force of a small ball on a clamped disc, and that of plate theory."""
    ball = {"name": "ball", "sphere": {"center": [0, 0, 0.1 - depth], "radius": 0.1}}
    case = lcn.Case(
        regions=[{"disc": {"radius": 1}, "thickness": 0.02, **RUBBER}],
        supports=[{"where": "boundary", "kind": "clamped"}],
        contact={"obstacles": [ball]},
        mesh={"h": h},
    )
    return lcn.solve(case).summary["forces"]["ball"], 16 * np.pi * 0.02**3 / 3 * depth
