"""Solves a case again at half the mesh size, to see how far its figures move."""

from typing import Any

import numpy as np

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.simulation.results.figures import readings
from lcn_dolfinx.solvers.energy import Energy

SETTLED = 0.05
"""The largest change, or estimated error of a user's mesh, that goes without a warning."""


def check_verifiable(case: Case) -> None:
    table = case.spec.mesh
    if table.file and not table.h:
        cause = "cannot be meshed at half its size; that needs a .geo script and mesh.h"
        raise InputError(cause, case.source, "mesh.file")


def compare(energy: Energy, summary: dict[str, Any], fine: dict[str, Any]) -> list[str]:
    """Add the ``verification`` to a summary, and return the warnings."""
    # What is zero but for rounding on both meshes has not moved.
    length = energy.sheet.area**0.5
    slight = 1e-9 * energy.unit * energy.softness * length**2

    def change(coarse: float, finer: float, floor: float) -> dict[str, float]:
        return {"value": finer, "change": (finer - coarse) / max(abs(coarse), abs(finer), floor)}

    moves = {
        "height": change(summary["height"], fine["height"], 1e-6 * length),
        "energy": change(summary["energy"]["total"], fine["energy"]["total"], slight),
    }
    for name, force in summary["forces"].items():
        moves[f"force_{name}"] = change(force, fine["forces"][name], slight / length)
    floors = dict.fromkeys(["displacement", "distance", "stroke"], 1e-3 * length)
    floors |= {"force": 1e3 * slight / length, "fold_angle_deg": 1}
    for rough, finer in zip(readings(summary), readings(fine), strict=True):
        if rough.quantity in floors:
            a, b = (float(np.linalg.norm(reading.values)) for reading in (rough, finer))
            moves[rough.label] = change(a, b, floors[rough.quantity])
    summary["verification"] = {"converged": fine["converged"], "cells": fine["cells"], **moves}
    if not fine["converged"]:
        return ["not verified: the solve at half the mesh size did not converge"]
    if fine["cells"] < 2 * summary["cells"]:
        return ["not verified: half of mesh.h gives hardly more triangles"]
    far = [
        f"{k} by {move['change']:+.0%}"
        for k, move in moves.items()
        if abs(move["change"]) > SETTLED
    ]
    summary["resolved"] &= not far
    return [f"half the mesh size moves the {', the '.join(far)}: lower mesh.h"] if far else []
