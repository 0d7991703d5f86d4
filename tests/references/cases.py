"""Gallery cases with changes, and measures of their shapes."""

from pathlib import Path
from typing import Any

import numpy as np

import lcn_dolfinx as lcn

FAULTS = Path(__file__).parents[1] / "data/faults"
SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
LAMBDA = (1.1 / 2) ** (1 / 3)
"""The paper's stretch, at s = 0.1 and s0 = 1."""


def case(name: str, h: float | None = None, **changes: Any) -> lcn.Case:
    """``solver__tau`` stands for ``solver.tau``."""
    mesh = {"mesh.h": h, "mesh.h_crease": None} if h else {}
    return lcn.load(name).set(mesh | {k.replace("__", "."): v for k, v in changes.items()})


def apex_height(result, apex, corners):
    return np.linalg.norm(result.at(apex)[0] - result.at(*corners).mean(axis=0))


def curvature(result, *points):
    """Of the circle through the images of three points, positive if it opens upward."""
    a, b, c = result.at(*points)
    sides = np.prod([np.linalg.norm(side) for side in (b - a, c - b, a - c)])
    return np.sign((a + c - 2 * b)[2]) * 2 * np.linalg.norm(np.cross(b - a, c - a)) / sides
