"""What a laboratory would measure on a simulation's present shape."""

from functools import cache
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.energy.loads import CONTACT_STIFFNESS
from lcn_dolfinx.geometry.curvature import second_forms
from lcn_dolfinx.geometry.plane import size, spot
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import is_flat
from lcn_dolfinx.geometry.triangulation import edge_keys
from lcn_dolfinx.rig import marks
from lcn_dolfinx.rig.loads import vertex_masses
from lcn_dolfinx.runtime.fenicsx import MPI
from lcn_dolfinx.simulation.energies import flat_height, typical_plate
from lcn_dolfinx.simulation.simulation import Simulation
from lcn_dolfinx.solvers.weight import resting_height

ROUNDING = 1e-15
"""The strain whose force is only noise."""


def take_readings(simulation: Simulation, ran_away: bool) -> tuple[dict[str, Any], list[str]]:
    """Collective. Their part of the summary, and the warnings that they call for."""
    rig, mesh, shape = simulation.rig, simulation.mesh, simulation.outline()
    reactions = _reactions(simulation, shape) if rig.supports else {}

    @cache
    def forms() -> Floats:
        if simulation.energy.second_form is None:
            return second_forms(shape)
        return simulation.layout.gather_cells(simulation.measures.second_forms())

    readings: dict[str, Any] = {
        "forces": _contact_forces(simulation, shape.points[:, 2]),
        "reactions": reactions,
        "probes": {probe.name: probe.read(shape, forms) for probe in rig.probes},
    }
    notes: list[str] = []
    if rig.springs:
        moves = shape.points - mesh.flat
        pulls = {s.name: -(s.on_vertices * moves[s.place.vertices]).sum(0) for s in rig.springs}
        readings["springs"] = {name: {"force": (pull + 0).tolist()} for name, pull in pulls.items()}
    if simulation.case.spec.loads.weight is not None:
        readings["lift"], notes = _lift(simulation, shape)
    if simulation.contact:
        notes += _add_contact(readings, simulation, shape, ran_away)
        notes += _crowded_supports(simulation, shape, readings["forces"])
    if marks.marked(mesh):
        readings["creases"] = verdict = marks.judge(mesh, shape)
        if against := verdict["against_mark"]:
            first = against[0]
            notes.append(
                f"{len(against)} of {verdict['marked']} marked creases folded against their mark,"
                f" such as the {first['mark']} {first['crease']} at {spot(first['at'])}"
            )
    return readings, notes


def _spring(simulation: Simulation) -> float:
    return 2 * CONTACT_STIFFNESS * simulation.energy.unit


def _contact_forces(simulation: Simulation, z: Floats) -> dict[str, float]:
    depths = {"floor": simulation.goal.floor - z, "ceiling": z - simulation.goal.ceiling}
    return {
        name: float(_spring(simulation) * np.maximum(depth, 0).sum())
        for name, depth in depths.items()
        if np.isfinite(depth[0])
    }


def _add_contact(
    readings: dict[str, Any], simulation: Simulation, shape: Shape, ran_away: bool
) -> list[str]:
    contact, unit, table = simulation.contact, simulation.energy.unit, simulation.case.spec.contact
    assert contact
    forces, names = contact.forces(shape.points), [body.name for body in simulation.rig.obstacles]
    if names:
        net = {name: unit * (forces[name][0] + forces[name][1]) + 0 for name in names}
        readings["forces"] |= {name: float(np.linalg.norm(net[name])) for name in names}
        readings["obstacles"] = {
            name: {"force": net[name].tolist(), "grip": unit * forces[name][2]} for name in names
        }
    if table.self:
        readings["touches_itself"] = contact.touches_itself(shape.points)
    if not table.friction:
        return []
    present = [*readings["forces"], *(["weight"] if "lift" in readings else [])]
    readings["friction"] = {name: (unit * forces[name][1] + 0).tolist() for name in present}
    readings["sliding"] = ran_away and (contact.slides or any(f[1].any() for f in forces.values()))
    return ["the sheet is sliding: friction cannot hold it"] * readings["sliding"]


def _crowded_supports(simulation: Simulation, shape: Shape, forces: dict[str, float]) -> list[str]:
    """The flat triangles beside a support cut into a round body there, and lever against it."""
    room = typical_plate(simulation.mesh)[0] / 4
    return [
        f"'{body.name}' touches '{support.name}', so its force depends on the mesh;"
        " leave half a thickness between them"
        for body in simulation.goal.obstacles
        for support in simulation.rig.supports
        if body.radius
        and forces[body.name]
        and simulation.rig.held[support.place.vertices, 2].any()
        if body.gaps(shape.points[support.place.vertices]).min() < room
    ]


def _reactions(simulation: Simulation, shape: Shape) -> dict[str, Any]:
    """Where supports overlap, the later one bears the load."""
    rig, layout = simulation.rig, simulation.layout
    owned = simulation.problem().objective.reactions().reshape(-1, 3)
    forces = simulation.energy.unit * layout.gather_nodes(owned, simulation.energy.sheet.space)
    couples = simulation.measures.couples() if len(rig.clamped) else np.zeros((0, 3, 3))
    keys, reactions = layout.side_keys[: len(couples)], {}
    length = size(shape.reference)
    noise = ROUNDING * simulation.energy.unit * length
    clamp = np.full(keys.shape, -1)
    for k, support in enumerate(rig.supports):
        clamp[np.isin(keys, edge_keys(support.place.edges)) & support.clamps] = k
    for k, support in enumerate(rig.supports):
        vertices = support.place.vertices
        own, points = forces[vertices] * (rig.holder[vertices] == k), shape.points[vertices]
        moment = np.cross(points - support.place.shares @ points, own).sum(axis=0)
        moment += simulation.comm.allreduce(couples[clamp == k].sum(axis=0))
        reactions[support.name] = {
            "force": _rounded(own.sum(axis=0), noise),
            "moment": _rounded(moment, noise * length),
        }
    return reactions


def _rounded(vector: Floats, noise: float) -> list[float]:
    return vector.tolist() if np.abs(vector).max() > noise else [0.0] * 3


def _ground(simulation: Simulation) -> float:
    """The height of the flat sheet: that of its lowest support, or of what it lies on."""
    rig = simulation.rig
    if rig.held[:, 2].any():
        return float(rig.start[rig.held[:, 2], 2].min())
    levels = [body.centre[2] for body in rig.obstacles if not body.radius and body.axis[2] == 1]
    if levels and not rig.anchored[2]:
        return float(max(simulation.goal.floor, *levels))
    return flat_height(simulation.goal, rig)


def _lift(simulation: Simulation, shape: Shape) -> tuple[dict[str, Any], list[str]]:
    goal, rig, mesh, z = simulation.goal, simulation.rig, simulation.mesh, shape.points[:, 2]
    depth = goal.weight / _spring(simulation)
    level = resting_height(z, depth, MPI.COMM_SELF)
    # On the flat sheet it sinks into the contact springs too: those above, and those of a floor.
    sunk = depth / len(z) * (1 if rig.anchored[2] else 2)
    stroke, mass = float(level - _ground(simulation) + sunk), float(vertex_masses(mesh).sum())
    work = goal.weight * stroke
    notes = []
    if goal.weight and rig.held[z > level, 2].all():
        notes.append("loads.weight does nothing: it rests on a support")
    elif goal.weight and goal.actuation > 1e-9 and is_flat(shape):
        notes.append("the sheet lies flat under loads.weight")
    return {"stroke": stroke, "work": work, "work_per_mass": work / mass if mass else None}, notes
