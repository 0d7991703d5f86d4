"""Looks a design over before any solve."""

from pathlib import Path

import numpy as np

from lcn_dolfinx.case.blueprint import prepare
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.design.plane import spot
from lcn_dolfinx.errors import log
from lcn_dolfinx.results.files import replacing
from lcn_dolfinx.results.picture import save_design


def check_design(case: Case, picture: Path) -> dict[str, str]:
    """Draw the design, and return what there is to say of it and of each crease."""
    blueprint = prepare(case)
    pattern, shape = blueprint.pattern, blueprint.pattern.shape()
    for note in blueprint.notes:
        log.warning(note)
    with replacing(picture) as draft:
        save_design(draft, shape, case.title, pattern.compatible(shape.creases))

    lam = pattern.material.stretch
    facts = {
        "size": " × ".join(f"{side:.6g}" for side in np.ptp(shape.reference, axis=0)),
        "cells": f"{len(shape.triangles):,}",
        "stretch": " to ".join(dict.fromkeys(f"{value:.4g}" for value in (lam.min(), lam.max()))),
    }
    lines = {}
    groups = [edges for _, edges in pattern.creases]
    verdicts = pattern.compatible(np.vstack([shape.creases[:0], *groups]))
    parts = np.split(verdicts, np.cumsum([len(edges) for edges in groups], dtype=int))
    for (crease, edges), compatible in zip(pattern.creases, parts, strict=False):
        if not len(edges):
            lines[crease.key] = "on the border, so it does not fold"
        elif compatible.all():
            lines[crease.key] = "compatible"
        else:
            lines[crease.key] = f"incompatible on {(~compatible).sum()} of {len(edges)} edges"
            lines[crease.key] += f", from {spot(shape.reference[edges[~compatible][0, 0]])}"
    return lines | facts | {"picture": str(picture)}
