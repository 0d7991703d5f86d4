"""Gathers a case's set-up and its layers, for its pictures."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lcn_dolfinx import theory
from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.case.design import Design
from lcn_dolfinx.geometry.setup import FOLDS, NO_ORDER, Body, Fixture, Layers, Ply, Setup, Stack
from lcn_dolfinx.geometry.triangulation import Triangulation, stack_edges
from lcn_dolfinx.materials.material import Material
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.mechanics.rig import marks
from lcn_dolfinx.mechanics.rig.places import Place
from lcn_dolfinx.mechanics.rig.rig import Rig

type Values = dict[str, Floats]
"""A ply at some points: the keys of a `Ply`, with NaN where one does not apply."""


def describe(meshed: MeshedCase, readings: Mapping[str, Any] | None = None) -> Setup | None:
    """The set-up of a case, or None if there is nothing to tell.

    Call it on the rank that has the design.
    """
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


def layers_of(design: Design, mesh: Triangulation) -> Layers | None:
    """A sheet's layers. There are none if it is uniform, but for what a membrane has too."""
    region = mesh.cell_data["region"]
    angles, (stretch, thickness) = np.empty((len(region), 2)), np.empty((2, len(region)))
    tables: dict[str, list[tuple[Ints, list[Values]]]] = {}
    order = np.argsort(region, kind="stable")
    for cells in np.split(order, np.flatnonzero(np.diff(region[order])) + 1):
        part = design.regions[region[cells[0]]]
        plies = _plies(part.material, mesh.centroids[cells])
        angles[cells] = np.radians(_outer_angles(plies))
        faces = np.array([ply[name] for ply in plies for name in ("stretch", "top_stretch")])
        # Of equals the upper one leads, whatever the rounding.
        reach = np.abs(faces - 1) + 1e-9 * np.arange(len(faces))[:, None]
        stretch[cells] = faces[reach.argmax(axis=0), np.arange(len(cells))]
        thickness[cells] = sum(ply["thickness"] for ply in plies)
        tables.setdefault(part.key.partition(" (copy")[0], []).append((cells, plies))
    stacks = _distinct(tables, mesh)
    return None if _is_even(stacks) else Layers(stacks, angles, stretch, thickness)


def _plies(material: Material, points: Floats) -> list[Values]:
    plies = []
    for layer in material.layers:
        bottom, top = layer.faces(points)
        halves = layer.top is not None and layer.through == "bilayer"
        body = {
            "thickness": layer.thickness(points) / (2 if halves else 1),
            "modulus": layer.shear_modulus(points),
            "density": layer.density(points),
        }
        pairs = [(bottom, bottom), (top, top)] if halves else [(bottom, top)]
        plies += [body | _between(*pair) for pair in pairs]
    lowest = _outer_angles(plies)[:, 0]
    return [ply | {"turn": ply["angle"] - lowest} for ply in plies]


def _between(bottom: Floats, top: Floats) -> Values:
    angle, s, s0, swell = np.stack([bottom, top], axis=1)
    lam = np.asarray(theory.stretch(s, s0))
    ordered = (np.abs([s, s0, swell - 1]) > NO_ORDER).any(axis=(0, 1))
    angle = np.where(ordered, np.degrees(angle), np.nan)
    given = (np.abs(swell - 1) > NO_ORDER).any()
    return {
        "stretch": lam[0],
        "top_stretch": lam[1],
        "across": (swell / np.sqrt(lam)).T + (0 if given else np.nan),
        "angle": angle[0],
        "twist": angle[1] - angle[0],
    }


def _outer_angles(plies: list[Values]) -> Floats:
    lowest = highest = np.full(len(plies[0]["angle"]), np.nan)
    for ply in plies:
        lowest = np.where(np.isnan(lowest), ply["angle"], lowest)
        highest = np.where(np.isnan(ply["angle"]), highest, ply["angle"] + ply["twist"])
    return np.column_stack([lowest, highest])


def _ranges(samples: list[list[Values]]) -> list[Ply]:
    plies = []
    for same in zip(*samples, strict=True):
        ply = {}
        for name in same[0]:
            values = np.concatenate([sample[name] for sample in same])
            if len(values := values[np.isfinite(values)]):
                if name in ("angle", "turn", "twist"):
                    values = values.round(6) + 0
                if name in ("angle", "turn"):
                    values = 90 - (90 - values) % 180
                ply[name] = float(f"{values.min():.6g}"), float(f"{values.max():.6g}")
        plies.append(ply)
    return plies


def _distinct(
    tables: dict[str, list[tuple[Ints, list[Values]]]], mesh: Triangulation
) -> list[Stack]:
    """Stacks that differ only by a turn in the plane count as one."""
    alike: dict[str, list[str]] = {}
    for key, copies in tables.items():
        plies = _ranges([values for _, values in copies])
        alike.setdefault(repr([ply | {"angle": None} for ply in plies]), []).append(key)
    stacks, areas = [], mesh.areas
    for keys in alike.values():
        parts, samples = zip(*(copy for key in keys for copy in tables[key]), strict=True)
        centres = mesh.centroids[parts[0]]
        middle = np.average(centres, axis=0, weights=areas[parts[0]])
        cell = int(parts[0][np.linalg.norm(centres - middle, axis=1).argmin()])
        stacks.append((areas[np.concatenate(parts)].sum(), Stack(_ranges([*samples]), keys, cell)))
    return [stack for _, stack in sorted(stacks, key=lambda pair: -float(f"{pair[0]:.6g}"))]


def _is_even(stacks: list[Stack]) -> bool:
    plies = [ply for stack in stacks for ply in stack.plies]
    return (
        len(plies) == len(stacks)
        and not any("across" in ply or any(ply.get("twist", ())) for ply in plies)
        and all(ply["stretch"] == ply["top_stretch"] for ply in plies)
        and all(
            len({value for ply in plies for value in ply[name]}) == 1
            for name in ("thickness", "modulus", "density")
        )
    )
