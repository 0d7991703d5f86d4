"""All that is worked out on one rank, without DOLFINx, before the mesh is distributed."""

from time import perf_counter

import numpy as np

from lcn_dolfinx.base.errors import blame
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.design.drafting import draft
from lcn_dolfinx.design.jumps.warning import unfitted_jumps
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.meshing.printing import print_design, triangulate
from lcn_dolfinx.simulation.rig import Rig, build_rig


def prepare(case: Case, start: Shape | None = None) -> tuple[Triangulation, Rig, list[str], float]:
    """The printed mesh, its rig, warnings, and the seconds of meshing. All bad input shows here."""
    with blame(case.source):
        design, began = draft(case), perf_counter()
        mesh = triangulate(case, design)
        seconds = perf_counter() - began
        mesh = print_design(design, mesh, on_edges=case.spec.sheet is not None)
        shown = {design.regions[k].key for k in np.unique(mesh.cell_data["region"])}
        hidden = [r.key for r in design.regions if (r.shape or r.group) and r.key not in shown]
        notes = design.notes + [f"{key} is wholly covered by later regions" for key in hidden]
        notes += unfitted_jumps(design, mesh, case.spec.mesh)
        return mesh, build_rig(case, mesh, start), notes, seconds
