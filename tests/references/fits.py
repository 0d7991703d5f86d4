"""Made-up measurements, whose true parameters are known."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import lcn_dolfinx as lcn
from tests.references.motion import strip

TRUE = {"mu": 0.4, "lam": 0.8}
PULLS = np.linspace(0, 6, 13)


def force(pull: np.ndarray, mu: float, lam: float) -> np.ndarray:
    """Of a gripped strip, 10 × 1 × 0.1, whose width is free."""
    length = 1 + pull / 10
    return 0.1 * mu * (length / lam**2 - lam / length**2)


def tensile(file: Path | None = None, h: float = 1.0, **data) -> lcn.Case:
    """That strip, with values to start a fit from."""
    grips = [
        {"name": "base", "line": [[0, 0], [0, 1]], "fix": ["x", "z"]},
        {"name": "grip", "line": [[10, 0], [10, 1]], "fix": ["x", "z"], "x": "x + pull"},
    ]
    columns = {"file": file, "given": {"pull": "pull"}, "measured": {"grip_force_x": "force"}}
    fit = {"vary": {"mu": [0.1, 2], "lam": [0.5, 1]}, "data": [columns | data]} if file else None
    numbers = {"parameters": {"mu": 1, "lam": 0.95, "pull": 0}, "material": {"stretch": "lam"}}
    return strip(10, h=h, supports=grips, sheet={"shear_modulus": "mu"}, fit=fit, **numbers)


def write_table(path: Path, **columns: np.ndarray) -> Path:
    np.savetxt(
        path,
        np.transpose(list(columns.values())),
        "%.9g",
        ",",
        header=",".join(columns),
        comments="",
    )
    return path


def cone_scan(stretch: float, count: int, seed: int = 0, noise: float = 0.02) -> np.ndarray:
    """A third of a perfect cone from a disc of radius 5, with 5% of outliers, anywhere in space."""
    random = np.random.default_rng(seed)
    r, turn = np.sqrt(random.uniform(1, 25, count)), random.uniform(0, 2.6, count)
    slope = (1 / stretch - stretch**2) ** 0.5
    points = (
        r[:, None] * np.c_[stretch * np.cos(turn), stretch * np.sin(turn), np.full(count, -slope)]
    )
    points += random.normal(0, noise, points.shape)
    points[::20] = random.uniform(-6, 6, points[::20].shape)
    return Rotation.random(random_state=seed).apply(points) + random.uniform(-500, 500, 3)


def scanned_cone(scan: Path, h: float = 0.4) -> lcn.Case:
    return lcn.Case(
        regions=[{"disc": {"radius": 5}, "angle_rad": "theta + pi/2", "stretch": 0.95}],
        sheet={"thickness": 0.02},
        mesh={"h": h, "lengths": "geodesic"},
        fit={"vary": {"regions.0.stretch": [0.5, 0.99]}, "data": [{"scan": scan}]},
    )
