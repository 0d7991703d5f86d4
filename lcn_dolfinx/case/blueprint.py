"""A case, checked and meshed."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from lcn_dolfinx.case.case import Case
from lcn_dolfinx.case.conditions import Conditions, apply_conditions
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.case.pattern import Pattern, print_pattern, triangulate
from lcn_dolfinx.errors import blame
from lcn_dolfinx.results.shape import Shape


@dataclass(frozen=True)
class Blueprint:
    """All that is worked out on one rank before the mesh is distributed."""

    pattern: Pattern
    conditions: Conditions
    notes: list[str]
    meshing_seconds: float


def prepare(case: Case, start: Shape | None = None) -> Blueprint:
    """Check and mesh a case. Every fault of its input shows here."""
    with blame(case.source):
        design, notes = draft(case.spec)
        began = perf_counter()
        mesh = triangulate(case.spec, design)
        seconds = perf_counter() - began
        pattern = print_pattern(design, mesh, on_edges=case.spec.sheet is not None)
        shown = {design.regions[k].key for k in np.unique(pattern.region)}
        hidden = [r.key for r in design.regions if (r.shape or r.group) and r.key not in shown]
        notes += [f"{key} is wholly covered by later regions" for key in hidden]
        return Blueprint(pattern, apply_conditions(case.spec, pattern, start), notes, seconds)
