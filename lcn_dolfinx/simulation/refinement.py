"""Judges whether a mesh holds its shape, and improves a mesh that is ours."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.size_field import SizeField, edge_lengths
from lcn_dolfinx.geometry.surface import fold_angles
from lcn_dolfinx.geometry.triangulation import inner_edges, sides
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.simulation.error_estimate import MeshError
from lcn_dolfinx.simulation.results.resolution import KINK, NOISE, TIP_KINK, Flaw, kinks, noise
from lcn_dolfinx.simulation.starts import Start, choose_start
from lcn_dolfinx.simulation.state import PathRecord, State, on_path
from lcn_dolfinx.simulation.verification import SETTLED

MAX_ROUNDS = 4
MAX_CELLS, MAX_WORK = 100_000, 4e6
"""The most cells of a refined mesh, and its cells times the steps that the last one took. More
takes minutes, which is for the user to choose."""
FINER = 3
"""The most by which one round divides an edge."""
AIM = 0.7
"""The share of the tolerance that a round aims at, so that one is mostly enough."""
WORTHWHILE = 1.5
"""A mesh that may not grow by this factor stays."""
BURST = 4
SHUT = np.radians(175)
NOT_HELD, LOST = "the mesh cannot hold this shape", "the path was lost"
"""How the warnings begin that put the shape itself in doubt, and not only its figures."""
COARSE = "the discretization error is"


def folds(meshed: MeshedCase, state: State) -> Flaw | None:
    """The folds of a run that has ended.

    A membrane's mesh is its thickness, so only sharp ones count.
    """
    if not (state.converged or state.outcome.stalled):
        return None
    found = kinks(meshed.mesh, state.shape)
    return (
        found
        if meshed.spec.sheet
        else Flaw(found.excess * KINK / TIP_KINK, found.cells, found.cause)
    )


def improved(assembler: Assembler, state: State, sharp: Flaw | None) -> MeshedCase | None:
    """The case on a better mesh, if it needs one and leaves that to us."""
    meshed, error = assembler.parameters.meshed, state.error
    spec, mesh = meshed.spec, meshed.mesh
    if spec.sheet is None or sharp is None:
        return None
    suspect = error is None or error.stretching > NOISE / 4
    if suspect and not (meshed.geodesic or spec.mesh.lengths) and _is_noisy(assembler, state.shape):
        return meshed.remeshed(assembler.comm, geodesic=True)
    if spec.mesh.h or spec.mesh.file or meshed.refinements >= MAX_ROUNDS:
        return None
    own = edge_lengths(mesh)
    # No plate bends within a part of its thickness, so a kink that stays there is no mesh's fault.
    kinked = sharp.cells & (own / FINER > Sample.of(mesh).section.thickness / 4)
    shares = error.cells if error and error.total > spec.mesh.tolerance else 0 * own
    if not (kinked.any() or shares.any()):
        return None
    if error and error.wrinkles and error.wrinkles.are_missing and meshed.refinements:
        return None
    steps = max(len(state.outcome.history), state.path.steps * assembler.rubs_or_touches_itself)
    most = min(MAX_CELLS, MAX_WORK / steps, spec.mesh.max_cells)
    aim = AIM * spec.mesh.tolerance
    while True:
        wanted = own * np.where(kinked, 1 / FINER, _ratios(shares, aim))
        if error and error.worst == "wrinkles" and error.wrinkles:
            # They are held back unless rows of triangles run along them, as only an even mesh's do.
            even = error.wrinkles.wavelength * (12 * aim) ** 0.5 / (2 * np.pi)
            wanted[:] = np.clip(even, meshed.h / FINER**2, meshed.h)
        field = SizeField.of(mesh, wanted, meshed.refinements + 1)
        if field.cells <= most:
            at_limit = aim > spec.mesh.tolerance and field.cells < WORTHWHILE * len(own)
            return (
                None
                if at_limit and not kinked.any()
                else meshed.remeshed(assembler.comm, sizes=field)
            )
        if (aim := 1.2 * aim) > shares.sum():
            return None


def restart(assembler: Assembler, state: State, first: State | None) -> State | None:
    """The start of the run on a better mesh: this end, unless the mesh may have decided it."""
    goal = assembler.parameters
    folded = kinks(goal.meshed.mesh, state.shape, tips=False).excess > 1
    if not (folded or state.path.lost is not None or assembler.rubs_or_touches_itself):
        return state
    start = choose_start(first, goal)
    if start is Start.REST:
        return on_path(state.shape, state.path)
    return State(first.shape) if first and start in (Start.GIVEN, Start.RESUME) else first


def faults(assembler: Assembler, state: State, sharp: Flaw | None) -> list[str]:
    """Why the shape is not to be trusted."""
    meshed, notes = assembler.parameters.meshed, []
    if sharp and sharp.excess > 1:
        notes.append(f"{NOT_HELD}: {sharp.cause}; {_remedy(meshed, 0.5)}")
    if state.path.lost is not None and state.converged:
        notes.append(
            f"{LOST} at {state.path.lost:.0%} of the way, and the rest applied at once,"
            " so a real sheet may take another shape; try a smaller mesh.h"
        )
    if sharp and assembler.is_tangled:
        notes.append("the sheet passes through itself in spite of self-contact, as its start did")
    if state.outcome.stalled:
        notes.append(f"the solve stalled: {_stall_cause(state.shape)}")
    return notes


def forks(path: PathRecord) -> list[str]:
    """A warning if the shape hangs on a snap that may end in several ways."""
    text = "the sheet snaps on its way here, and could go either way: a flaw decides its shape"
    return [text] * any(snap.forks for snap in path.snaps)


def too_coarse(meshed: MeshedCase, error: MeshError | None) -> list[str]:
    """A warning if the estimated error is not small."""
    table, wrinkles = meshed.spec.mesh, error.wrinkles if error else None
    is_ours = not (table.h or table.file)
    limit = table.tolerance if is_ours or "tolerance" in table.model_fields_set else SETTLED
    if error is None or error.total <= limit:
        return []
    if wrinkles and wrinkles.are_missing:
        return [
            f"the taut sheet near {spot(wrinkles.place)} should have wrinkles about"
            f" {wrinkles.wavelength:.2g} apart, but the mesh holds them back; an even mesh with"
            f" mesh.h = {wrinkles.wavelength / 10:.2g} or less may show them"
        ]
    centre = meshed.mesh.centroids[error.cells.argmax()]
    place = spot(wrinkles.place if wrinkles and error.worst == "wrinkles" else centre)
    remedy = _remedy(meshed, (AIM * limit / error.total) ** 0.5)
    return [
        f"{COARSE} about {error.total:.1%} of the {error.worst}, and is largest"
        f" near {place}; {remedy}"
    ]


def _ratios(errors: Floats, aim: float) -> Floats:
    """New edges over old, for the fewest cells whose errors of second order sum to `aim`."""
    low, high = -60.0, 10.0
    for _ in range(40):
        squares = np.clip(
            np.exp(middle := (low + high) / 2) / (errors + 1e-40) ** 0.5, FINER**-2, 1
        )
        low, high = (low, middle) if errors @ squares > aim else (middle, high)
    return np.sqrt(squares)


def _is_noisy(assembler: Assembler, shape: Shape) -> bool:
    parts, energy = assembler.measures.energies(), assembler.energy
    # With the energy of a slight bend added, so that rounding is no flaw of a sheet at ease.
    slight = 1e-3 * energy.unit * energy.softness * energy.sheet.area
    elastic = parts["stretching"] + abs(parts["bending"]) + slight
    return noise(assembler.parameters.meshed.mesh, shape) * parts["stretching"] > NOISE * elastic


def _remedy(meshed: MeshedCase, factor: float) -> str:
    spec, h = meshed.spec, np.median(edge_lengths(meshed.mesh))
    if spec.sheet is None:
        return "raise regularization.c_r, or add a crease there"
    if spec.mesh.file:
        return "refine mesh.file there"
    return f"set mesh.h = {h * factor:.2g} or less" + (", or leave it out" if spec.mesh.h else "")


def _stall_cause(shape: Shape) -> str:
    """Why no step may lower the energy, and what to try."""
    angles, creased = fold_angles(shape)
    flat, bent = (
        np.diff(p[sides(shape.triangles)], axis=1) for p in (shape.reference, shape.points)
    )
    if (stretch := (np.linalg.norm(bent, axis=2) / np.linalg.norm(flat, axis=2)).max()) > BURST:
        return f"the sheet is stretched {stretch:.2g}-fold and cannot bear its loads; lower them"
    if np.abs(angles).max(initial=0) < SHUT:
        return "the forces balance as well as rounding or a contact allows; try a larger solver.tol"
    worst = np.abs(angles).argmax()
    place = spot(shape.reference[inner_edges(shape.triangles)[worst]].mean(axis=0))
    if creased[worst]:
        return f"the crease at {place} is folded shut; try a stiffness for it, or less actuation"
    return f"the sheet is folded shut at {place}; try a smaller mesh.h, or less actuation or load"
