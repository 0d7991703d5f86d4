"""A pattern as an ordinary case, in the user's units, with its maps."""

from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.geometry.plane import rings
from lcn_dolfinx.studies.inverse.pattern import Pattern

PIXELS_PER_KNOT = 12
KEPT = ("parameters", "material", "sheet", "units", "mesh", "solver", "output", "fabrication")
"""The tables that go from the inverse case to the design."""
MAPS = [f"inputs/{name}.npy" for name in ("angle", "twist", "stretch", "across")]
"""The names of a design's maps in its result."""


def corner_of(pattern: Pattern) -> Floats:
    """The point that becomes the origin."""
    return np.array(pattern.outline.bounds[:2])


def design_case(pattern: Pattern, given: Case, length: float, h: float, folder: Path) -> Case:
    """Writes the maps to `folder`. `length` is the pattern's unit, in which `h` is too."""
    process, corner = pattern.process, corner_of(pattern)
    pixel = pattern.splines.step / PIXELS_PER_KNOT
    counts = np.ceil((pattern.outline.bounds[2:] - corner) / pixel).astype(int) + 8
    low, high = -4 * pixel * np.ones(2), (counts - 4) * pixel
    centres = corner + low + pixel * (np.indices(counts).reshape(2, -1).T + 0.5)
    values = pattern.values(centres)
    extent = _rounded(length * np.c_[low, high].ravel(), length)

    def grid(name: str, data: Floats, **keys: str) -> dict[str, Any]:
        np.save(path := folder / f"{name}.npy", data.reshape(counts).astype(np.float32))
        return {"file": str(path), "rows": "x", "extent": extent, **keys}

    outer, *holes = (
        _rounded(length * (ring[:-1] - corner), length) for ring in rings(pattern.outline)
    )
    region = {"polygon": outer, "angle_map": grid("angle", np.degrees(values[0]) % 180, unit="deg")}
    if "twist" in process.fields:
        region["twist_deg_map"] = grid("twist", np.degrees(process.twist(values)))
    tables = {name: given.data[name] for name in KEPT if name in given.data}
    if "stretch" in process.fields:
        region["stretch_map"] = grid("stretch", process.along ** process.share(values))
        if given.spec.material.stretch_across:
            region["stretch_across_map"] = grid("across", process.across ** process.share(values))
    tables["mesh"] = tables.get("mesh", {}) | {
        "h": float(f"{h * length:.6g}"),
        "lengths": "geodesic",
    }
    tables |= {"holes": [{"polygon": hole} for hole in holes]} if holes else {}
    return Case(title=given.title, **tables, regions=[region])


def _rounded(values: Floats, length: float) -> list[Any]:
    return np.round(values, 6 - int(np.floor(np.log10(length)))).tolist()
