"""Judges whether a mesh holds its shape, and improves a mesh that is ours."""

import numpy as np

from lcn_dolfinx.assembly.assembler import Assembler
from lcn_dolfinx.assembly.preparing import MeshedCase
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.design.sample import Sample
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import fold_angles
from lcn_dolfinx.geometry.triangulation import inner_edges, sides
from lcn_dolfinx.meshing.mesher import EQUILATERAL_AREA
from lcn_dolfinx.results.resolution import KINK, TIP_KINK, Flaw, kinks, noise
from lcn_dolfinx.runtime.fenicsx import MPI
from lcn_dolfinx.simulation.starts import Start, choose_start
from lcn_dolfinx.simulation.state import State, on_path

MAX_ROUNDS = 3
MAX_CELLS = 30_000
"""Refining stops short of this. A finer mesh takes minutes, which is for the user to choose."""
FINER = 3
BURST = 4
SHUT = np.radians(175)


def flaws(assembler: Assembler, state: State) -> dict[str, Flaw]:
    """Of a run that has ended. A membrane's mesh is its thickness, so only sharp folds count."""
    if not (state.converged or state.outcome.stalled):
        return {}
    meshed, shape, energy = assembler.parameters.meshed, state.shape, assembler.energy
    found = {"kinks": kinks(meshed.mesh, shape)}
    if meshed.spec.sheet is None:
        first = found["kinks"]
        return {"kinks": Flaw(first.excess * KINK / TIP_KINK, first.cells, first.cause)}
    parts = assembler.measures.energies()
    # With the energy of a slight bend added, so that rounding is no flaw of a sheet at ease.
    slight = 1e-3 * energy.unit * energy.softness * energy.sheet.area
    elastic = parts["stretching"] + abs(parts["bending"]) + slight
    return found | {"noise": noise(meshed.mesh, shape, parts["stretching"], elastic)}


def improved(meshed: MeshedCase, found: dict[str, Flaw], comm: MPI.Intracomm) -> MeshedCase | None:
    """With what the case leaves to us done about these flaws, if there is anything to do."""
    spec, mesh = meshed.spec, meshed.mesh
    if spec.sheet is None or not found:
        return None
    if found["noise"].excess > 1 and not (meshed.geodesic or spec.mesh.lengths):
        return meshed.remeshed(comm, geodesic=True)
    cells = np.any([flaw.cells for flaw in found.values()], axis=0)
    if spec.mesh.h or spec.mesh.file or meshed.refinements >= MAX_ROUNDS or not cells.any():
        return None
    size = float(np.median(_edge_lengths(mesh.areas[cells]))) / FINER
    # The graded rim around the marked cells holds about as many again.
    added = 2 * mesh.areas[cells].sum() / EQUILATERAL_AREA / size**2
    thinnest = Sample.of(mesh).section.thickness[cells].min()
    if len(cells) + added > min(MAX_CELLS, spec.mesh.max_cells) or size < thinnest / 4:
        return None
    corners = mesh.points[mesh.triangles[cells]]
    points = np.vstack([corners, (corners + np.roll(corners, 1, 1)) / 2]).reshape(-1, 2)
    return meshed.remeshed(comm, finer=lambda parts: [*parts, (np.unique(points, axis=0), size)])


def restart(assembler: Assembler, state: State, first: State | None) -> State | None:
    """Where the run on a better mesh begins: at this end, unless the mesh may have decided it."""
    goal = assembler.parameters
    folded = kinks(goal.meshed.mesh, state.shape, tips=False).excess > 1
    if not (folded or state.path.lost is not None or assembler.rubs_or_touches_itself):
        return state
    start = choose_start(first, goal)
    if start is Start.REST:
        return on_path(state.shape, state.path)
    return State(first.shape) if first and start in (Start.GIVEN, Start.RESUME) else first


def faults(assembler: Assembler, state: State, found: dict[str, Flaw]) -> list[str]:
    """Why the shape is not to be trusted."""
    notes = _advice(assembler.parameters.meshed, found) if found else []
    if state.path.lost is not None and state.converged:
        notes.append(
            f"the path was lost at {state.path.lost:.0%} of the way, and the rest applied at once,"
            " so a real sheet may take another shape; try a smaller mesh.h"
        )
    if found and assembler.is_tangled:
        notes.append("the sheet passes through itself in spite of contact.self, as its start did")
    if state.outcome.stalled:
        notes.append(f"the solve stalled: {_stall_cause(state.shape)}")
    return notes


def _advice(meshed: MeshedCase, found: dict[str, Flaw]) -> list[str]:
    """A warning if the mesh cannot hold the shape."""
    worst = max(found.values(), key=lambda flaw: flaw.excess)
    if worst.excess <= 1:
        return []
    spec, h = meshed.spec, np.median(_edge_lengths(meshed.mesh.areas))
    if spec.sheet is None:
        change = "raise regularization.c_r, or add a crease there"
    elif spec.mesh.file:
        change = "refine mesh.file there"
    else:
        change = f"set mesh.h = {h / 2:.2g} or less" + (", or leave it out" if spec.mesh.h else "")
    return [f"the mesh cannot hold this shape: {worst.cause}; {change}"]


def _stall_cause(shape: Shape) -> str:
    """Why no step may lower the energy, and what to try."""
    angles, creased = fold_angles(shape)
    flat, bent = (
        np.diff(p[sides(shape.triangles)], axis=1) for p in (shape.reference, shape.points)
    )
    if (stretch := (np.linalg.norm(bent, axis=2) / np.linalg.norm(flat, axis=2)).max()) > BURST:
        return f"the sheet is stretched {stretch:.2g}-fold and cannot bear its loads; lower them"
    if np.abs(angles).max(initial=0) < SHUT:
        return "the residual is at the level of rounding or of a contact; try a larger solver.tol"
    worst = np.abs(angles).argmax()
    place = spot(shape.reference[inner_edges(shape.triangles)[worst]].mean(axis=0))
    if creased[worst]:
        return f"the crease at {place} is folded shut; try a stiffness for it, or less actuation"
    return f"the sheet is folded shut at {place}; try a smaller mesh.h, or less actuation or load"


def _edge_lengths(areas: Floats) -> Floats:
    return np.sqrt(areas / EQUILATERAL_AREA)
