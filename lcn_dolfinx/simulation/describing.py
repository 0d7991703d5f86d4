"""Gathers what a case sets up, for its pictures."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lcn_dolfinx.assembly.preparing import MeshedCase
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.design.stacks import layers_of
from lcn_dolfinx.geometry.setup import FOLDS, Body, Fixture, Setup
from lcn_dolfinx.geometry.triangulation import Triangulation, stack_edges
from lcn_dolfinx.rig import marks
from lcn_dolfinx.rig.places import Place
from lcn_dolfinx.rig.rig import Rig


def describe(meshed: MeshedCase, readings: Mapping[str, Any] | None = None) -> Setup | None:
    """None if there is nothing to tell. Call it on the rank that has the design."""
    case, design, mesh, rig = meshed.case, meshed.design, meshed.mesh, meshed.rig
    assert design
    table = case.spec.loads
    loads = table.model_dump(include={"floor", "ceiling", "weight"}, exclude_none=True)
    verdicts = (readings or {}).get("creases", {}).get("against_mark", [])
    against = {verdict["crease"] for verdict in verdicts}
    folds: dict[str, list] = {name: [] for name in FOLDS}
    for crease, edges in marks.marked(mesh):
        folds[marks.WORDS[crease.fold]].append(edges)
        folds["against"] += [edges] * (crease.key in against)
    setup = Setup(
        case.units,
        _fixtures(mesh, rig),
        loads | ({"pressure": table.pressure} if table.pressure else {}),
        np.array(table.gravity) if any(table.gravity or ()) else None,
        table.floor is not None and bool(table.floor >= 0 or not rig.anchored[2]),
        {name: stack_edges(groups) for name, groups in folds.items() if groups},
        layers_of(design, mesh) if case.spec.sheet else None,
        [Body(body.name, body.centre, body.axis, body.radius) for body in rig.obstacles],
        meshed.self_contact,
        case.spec.contact.friction,
    )
    return None if setup.is_plain and not setup.units else setup


def _fixtures(mesh: Triangulation, rig: Rig) -> list[Fixture]:
    fixtures, moves = [], rig.start - mesh.flat
    noise = 1e-12 * np.abs(mesh.points).max()
    for support in rig.supports:
        travel = np.linalg.norm(moves[support.place.vertices] * support.axes, axis=1).max()
        kind, axes = "clamped" if support.clamps else "pinned", support.axes.astype(float)
        fixtures.append(_at(support.place, kind, support.name, axes, travel * (travel > noise)))
    for kind, loads in (("force", rig.forces), ("spring", rig.springs)):
        own = [load for load in loads if not load.is_gravity]
        fixtures += [_at(load.place, kind, load.name, load.total) for load in own]
    for probe in rig.probes:
        kind = "fold" if probe.crease is not None else ("probe", "distance")[len(probe.spots) - 1]
        kind = "line" if probe.line else kind
        corners = mesh.triangles[[spot.cell for spot in probe.spots]]
        weights = np.array([spot.weights for spot in probe.spots])
        fixtures.append(Fixture(kind, probe.name, np.zeros(3), corners, weights))
    return fixtures


def _at(place: Place, kind: str, name: str, vector: Floats, travel: float = 0.0) -> Fixture:
    points = place.vertices[: 0 if len(place.edges) or len(place.cells) else None]
    corners, weights = np.repeat(points[:, None], 3, axis=1), np.full((len(points), 3), 1 / 3)
    return Fixture(kind, name, vector, corners, weights, place.edges, place.cells, float(travel))
