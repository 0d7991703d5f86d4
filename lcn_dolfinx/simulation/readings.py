"""What a laboratory would measure on the present shape."""

from functools import cache
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.geometry.curvature import second_forms
from lcn_dolfinx.geometry.plane import size, spot
from lcn_dolfinx.geometry.resultants import AS_TENSOR, CellResultants
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import is_flat
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.mechanics.load_forms import CONTACT_STIFFNESS
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.mechanics.rig import marks
from lcn_dolfinx.mechanics.rig.loads import vertex_masses
from lcn_dolfinx.mechanics.rig.probes import Spot
from lcn_dolfinx.solvers.weight import resting_height

ROUNDING = 1e-15
"""The strain whose force is only noise."""


def take_readings(
    assembler: Assembler, found: CellResultants | None, ran_away: bool
) -> tuple[dict[str, Any], list[str]]:
    """Collective. Their part of the summary, and the warnings that they call for."""
    meshed, shape = assembler.parameters.meshed, assembler.shape()
    rig, mesh = meshed.rig, meshed.mesh
    reactions = _reactions(assembler, shape) if rig.supports else {}

    @cache
    def forms() -> Floats:
        return found.second[:, AS_TENSOR] if found else second_forms(shape)

    readings: dict[str, Any] = {
        "forces": contact_forces(assembler, shape.points[:, 2]),
        "reactions": reactions,
        "probes": {probe.name: probe.read(shape, forms) for probe in rig.probes},
    }
    for probe in rig.probes:
        if len(probe.spots) == 1 and probe.crease is None:
            readings["probes"][probe.name] |= _stimulus_at(meshed, probe.spots[0])
    notes: list[str] = []
    if rig.springs:
        moves = shape.points - mesh.flat
        pulls = {s.name: -(s.on_vertices * moves[s.place.vertices]).sum(0) for s in rig.springs}
        readings["springs"] = {name: {"force": (pull + 0).tolist()} for name, pull in pulls.items()}
    if assembler.parameters.case.spec.loads.weight is not None:
        readings["lift"], notes = _lift(assembler, shape)
    if assembler.contact:
        notes += _add_contact(readings, assembler, shape, ran_away)
        notes += _crowded_supports(assembler, shape, readings["forces"])
    if marks.marked(mesh):
        readings["creases"] = verdict = marks.judge(mesh, shape)
        if against := verdict["against_mark"]:
            first = against[0]
            notes.append(
                f"{len(against)} of {verdict['marked']} marked creases folded against their mark,"
                f" such as the {first['mark']} {first['crease']} at {spot(first['at'])}"
            )
    return readings, notes


def stimulus_fields(meshed: MeshedCase) -> dict[str, Floats]:
    """The fields of the stimulus that the case has, for each triangle."""
    stimulus, fields = meshed.stimulus, {}
    if heat := meshed.spec.heat:
        mean = (
            stimulus.temperature[:, 0]
            if stimulus
            else np.full(len(meshed.mesh.points), heat.ambient)
        )
        fields["temperature"] = mean[meshed.mesh.triangles].mean(axis=1)
    return fields | ({"light": stimulus.face_light} if stimulus and meshed.spec.lights else {})


def _stimulus_at(meshed: MeshedCase, spot: Spot) -> dict[str, float]:
    stimulus, corners = meshed.stimulus, meshed.mesh.triangles[spot.cell]
    found = {name: float(values[spot.cell]) for name, values in stimulus_fields(meshed).items()}
    if stimulus and meshed.spec.conducts_heat:
        found["temperature"] = float(spot.weights @ stimulus.temperature[corners, 0])
        found["temperature_difference"] = float(spot.weights @ stimulus.difference[corners])
    return found


def _spring(assembler: Assembler) -> float:
    return 2 * CONTACT_STIFFNESS * assembler.energy.unit


def contact_forces(assembler: Assembler, z: Floats) -> dict[str, float]:
    depths = {"floor": assembler.parameters.floor - z, "ceiling": z - assembler.parameters.ceiling}
    return {
        name: float(_spring(assembler) * np.maximum(depth, 0).sum())
        for name, depth in depths.items()
        if np.isfinite(depth[0])
    }


def _add_contact(
    readings: dict[str, Any], assembler: Assembler, shape: Shape, ran_away: bool
) -> list[str]:
    contact, unit, table = (
        assembler.contact,
        assembler.energy.unit,
        assembler.parameters.case.spec.contact,
    )
    assert contact
    forces, names = (
        contact.forces(shape.points),
        [body.name for body in assembler.parameters.meshed.rig.obstacles],
    )
    if names:
        net = {name: unit * (forces[name][0] + forces[name][1]) + 0 for name in names}
        readings["forces"] |= {name: float(np.linalg.norm(net[name])) for name in names}
        readings["obstacles"] = {
            name: {"force": net[name].tolist(), "grip": unit * forces[name][2]} for name in names
        }
    if assembler.parameters.meshed.self_contact:
        readings["touches_itself"] = contact.touches_itself(shape.points)
    if not table.friction:
        return []
    present = [*readings["forces"], *(["weight"] if "lift" in readings else [])]
    readings["friction"] = {name: (unit * forces[name][1] + 0).tolist() for name in present}
    readings["sliding"] = ran_away and (contact.slides or any(f[1].any() for f in forces.values()))
    return ["the sheet is sliding: friction cannot hold it"] * readings["sliding"]


def _crowded_supports(assembler: Assembler, shape: Shape, forces: dict[str, float]) -> list[str]:
    """The flat triangles beside a support cut into a round body there, and lever against it."""
    room = assembler.parameters.typical[0] / 4
    return [
        f"'{body.name}' touches '{support.name}', so its force depends on the mesh;"
        " leave half a thickness between them"
        for body in assembler.parameters.obstacles
        for support in assembler.parameters.meshed.rig.supports
        if body.radius
        and forces[body.name]
        and assembler.parameters.meshed.rig.held[support.place.vertices, 2].any()
        if body.gaps(shape.points[support.place.vertices]).min() < room
    ]


def _reactions(assembler: Assembler, shape: Shape) -> dict[str, Any]:
    """The reactions of the supports. Where they overlap, the later one bears the load."""
    rig, layout = assembler.parameters.meshed.rig, assembler.layout
    owned = assembler.problem.objective.reactions().reshape(-1, 3)
    forces = assembler.energy.unit * layout.gather_nodes(owned, assembler.energy.sheet.space)
    couples, reactions = assembler.clamp_couples(), {}
    length = size(shape.reference)
    noise = ROUNDING * assembler.energy.unit * length
    clamp = np.repeat(np.arange(len(rig.supports)), [len(each.clamped) for each in rig.supports])
    for k, support in enumerate(rig.supports):
        vertices = support.place.vertices
        own, points = forces[vertices] * (rig.holder[vertices] == k), shape.points[vertices]
        moment = np.cross(points - support.place.shares @ points, own).sum(axis=0)
        moment += couples[clamp == k].sum(axis=0)
        reactions[support.name] = {
            "force": _rounded(own.sum(axis=0), noise),
            "moment": _rounded(moment, noise * length),
        }
    return reactions


def _rounded(vector: Floats, noise: float) -> list[float]:
    return vector.tolist() if np.abs(vector).max() > noise else [0.0] * 3


def _ground(assembler: Assembler) -> float:
    """The height of the flat sheet: that of its lowest support, or of what it lies on."""
    rig = assembler.parameters.meshed.rig
    if rig.held[:, 2].any():
        return float(rig.start[rig.held[:, 2], 2].min())
    levels = [body.centre[2] for body in rig.obstacles if not body.radius and body.axis[2] == 1]
    if levels and not rig.anchored[2]:
        return float(max(assembler.parameters.floor, *levels))
    return assembler.parameters.flat_height


def _lift(assembler: Assembler, shape: Shape) -> tuple[dict[str, Any], list[str]]:
    goal, z = assembler.parameters, shape.points[:, 2]
    rig, mesh = goal.meshed.rig, goal.meshed.mesh
    depth = goal.weight / _spring(assembler)
    level = resting_height(z, depth, MPI.COMM_SELF)
    # On the flat sheet it sinks into the contact springs too: those above, and those of a floor.
    sunk = depth / len(z) * (1 if rig.anchored[2] else 2)
    stroke, mass = float(level - _ground(assembler) + sunk), float(vertex_masses(mesh).sum())
    work = goal.weight * stroke
    notes = []
    if goal.weight and rig.held[z > level, 2].all():
        notes.append("loads.weight does nothing: it rests on a support")
    elif goal.weight and goal.material.actuation > 1e-9 and is_flat(shape):
        notes.append("the sheet lies flat under loads.weight")
    per_mass = work / mass if mass and goal.meshed.has_density else None
    return {"stroke": stroke, "work": work, "work_per_mass": per_mass}, notes
