"""A case on a mesh so coarse that it can follow the hand."""

from dataclasses import replace

import numpy as np

from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.geometry.size_field import EQUILATERAL_AREA
from lcn_dolfinx.mechanics.meshed_case import MeshedCase, prepare
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.simulation.hierarchy import CELLS_PER_PART, FEWEST_CELLS
from lcn_dolfinx.simulation.state import State

TOL = 3e-3
"""Far below the error of so coarse a mesh."""


def coarsened(case: Case, before: MeshedCase | None) -> MeshedCase:
    """The coarse case, on the mesh from `before` if that still fits."""
    spec, factor = case.spec, 1.0
    changes: dict[str, object] = {"solver": {"tol": TOL, "path": spec.solver.path}}
    design = draft(case)
    if not spec.mesh.file:
        extent, design.geodesic = design.extent(), spec.sheet is not None
        parts = len([*design.regions, *design.creases, *design.cuts, *design.holes])
        cells = max(FEWEST_CELLS, CELLS_PER_PART * parts)
        width = 2 * extent.area / extent.length
        h = min((extent.area / cells / EQUILATERAL_AREA) ** 0.5, width / 2)
        own = design.mesh_size(extent.area, spec.mesh.h, spec.mesh.h_crease)
        factor = max(h / own, 1)
        changes |= {"mesh.h": factor * own, "mesh.h_crease": None}
    coarse = case.set(changes)
    meshed = before.with_case(coarse, MPI.COMM_SELF, design) if before else prepare(coarse, design)
    if meshed.c_r is None:
        return meshed
    # The same c_r h² is the same thickness.
    return replace(meshed, case=coarse.set({"regularization.c_r": meshed.c_r / factor**2}))


def dimmed(case: Case, share: float) -> Case:
    """The case with this share of its lamps and heaters, in place of the heat slider."""
    if share == 1 or not case.spec.has_stimulus:
        return case
    given = {
        f"lights.{k}.intensity": v["intensity"] for k, v in enumerate(case.data.get("lights", []))
    }
    heat = case.data.get("heat", {})
    given |= {"heat.source": heat["source"]} if "source" in heat else {}
    changes = {key: f"({value})*{share}" for key, value in given.items()}
    if "floor" in heat:
        hot, cold = case.spec.scope.plain(
            [heat["floor"]["temperature"], heat["ambient"]], "temperature"
        )
        changes["heat.floor.temperature"] = f"({hot})*{share} + ({cold})*{1 - share}"
    return case.set(changes)


def heated(goal: Parameters, share: float) -> Parameters:
    """The parameters with this share of its actuation, and all of its loads."""
    if share == 1 or goal.case.spec.has_stimulus:
        return goal
    return goal.taking(goal.at_rest(goal.flat), "actuation").toward(goal, share)


def parts_of(meshed: MeshedCase) -> tuple[object, ...]:
    """The parts of a design. While these stay, the last shape is a good start on a new mesh."""
    spec = meshed.spec
    tables = spec.regions, spec.creases, spec.cuts, spec.holes, spec.lifts, spec.supports
    return *map(len, tables), spec.sheet is None, spec.title, spec.initial is None


def hardly_rises(points: np.ndarray) -> bool:
    """Whether a shape is so flat that it no longer says which way to rise."""
    return bool(np.ptp(points[:, 2]) < 1e-3 * np.ptp(points[:, :2], axis=0).max())


def moved_along(state: State, meshed: MeshedCase) -> State:
    """The last shape, where the sheet lies now if it has only been moved."""
    shape, points = state.shape, meshed.mesh.points
    steps = [end(points, axis=0) - end(shape.reference, axis=0) for end in (np.min, np.max)]
    size, step = np.ptp(points, axis=0).max(), np.mean(steps, axis=0)
    if np.ptp(steps, axis=0).max() > 0.01 * size or np.abs(step).max() < 0.01 * size:
        return state
    points = shape.points + np.append(step, 0)
    return State(replace(shape, reference=shape.reference + step, points=points))
