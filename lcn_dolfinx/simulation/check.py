"""Looks a design over before any solve."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.base.errors import log
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import Triangulation, edge_keys, sides, twins
from lcn_dolfinx.io.pictures import wording
from lcn_dolfinx.io.pictures.picture import save_design
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.mechanics.rig.marks import WORDS
from lcn_dolfinx.simulation.description import describe
from lcn_dolfinx.simulation.results.folder import Folder, resolved

PICTURE = "design.png"
MAX_CREASES = 12
"""The most creases that each get a line. Of more, only the first few that are amiss do."""


def check_design(case: Case, out: Path) -> dict[str, str]:
    """Draw the design, and return what there is to say of it, its creases and its set-up."""
    folder = Folder(out, resolved(*case.pack()[1].values()))
    folder.claim(PICTURE)
    meshed = prepare(case)
    mesh = meshed.mesh
    shape = replace(Shape.of(mesh), setup=describe(meshed))
    for note in meshed.notes:
        log.warning(note)
    with folder.writing() as draft:
        save_design(draft / PICTURE, shape, case.title, compatible(mesh, shape.creases))

    lines = _creases(mesh) | _sheet(mesh, shape, meshed.has_density) | _stimuli(case)
    if setup := shape.setup:
        for name, text, _ in wording.all_rows(setup):
            # A user's name for one thing may be what another is called.
            while name in lines or name == "picture":
                name += " "
            lines[name] = text
    return lines | {"picture": str(out / PICTURE)}


def _sheet(mesh: Triangulation, shape: Shape, has_density: bool) -> dict[str, str]:
    sample, layers, units = Sample.of(mesh), shape.setup and shape.setup.layers, shape.units
    size = " × ".join(f"{side:.6g}" for side in np.ptp(shape.reference, axis=0))
    facts = {
        "size": wording.amount(size, "length", units),
        "cells": f"{len(shape.triangles):,}",
        "stretch": wording.span(layers.stretches if layers else sample.stretch),
    }
    if sample.sections is not None:
        facts["thickness"] = wording.amount(wording.span(sample.section.thickness), "length", units)
    if sample.sections is not None and has_density:
        facts["mass"] = wording.amount(float(mesh.areas @ sample.section.mass), "mass", units)
    return facts


def _stimuli(case: Case) -> dict[str, str]:
    spec, facts = case.spec, {}
    for k, lamp in enumerate(spec.lights):
        way = ", ".join(f"{part + 0:.3g}" for part in lamp.direction)
        facts[f"lamp {k}"] = f"shines along ({way}), with the intensity {lamp.intensity.source}"
    if spec.scope.used:
        warm = f", at {spec.heat.ambient:g} degrees" if spec.heat else ""
        facts["shown"] = f"as it is at time 0, in the dark{warm}"
    return facts


def _creases(mesh: Triangulation) -> dict[str, str]:
    lines, verdicts = {}, {}
    ends = np.cumsum([len(edges) for _, edges in mesh.creases], dtype=int)
    parts = np.split(compatible(mesh, mesh.crease_edges), ends)
    for (crease, edges), fits in zip(mesh.creases, parts, strict=False):
        if not len(edges):
            verdict, more = "on the border", ", so it does not fold"
        elif fits.all():
            verdict, more = "compatible", ""
        else:
            first = spot(mesh.points[edges[~fits][0, 0]])
            verdict, more = (
                "incompatible",
                f" on {(~fits).sum()} of {len(edges)} edges, from {first}",
            )
        mark = f"; {WORDS[crease.fold]}" if crease.fold in WORDS else ""
        verdicts[crease.key], lines[crease.key] = verdict, verdict + more + mark
    if len(lines) <= MAX_CREASES:
        return lines

    def tally(words: list[str]) -> str:
        return ", ".join(f"{count:,} {word}" for word, count in Counter(words).most_common())

    summary = {"creases": tally([*verdicts.values()])}
    if any(crease.fold in WORDS for crease, _ in mesh.creases):
        summary["marks"] = tally([WORDS.get(c.fold, "unmarked") for c, _ in mesh.creases])
    misfits = [key for key, verdict in verdicts.items() if verdict == "incompatible"]
    return summary | {key: lines[key] for key in misfits[: MAX_CREASES // 2]}


def compatible(mesh: Triangulation, edges: Ints) -> Bools:
    """Whether both sides of each interior edge stretch it alike.

    Each side's own variation over a cell, which the mesh cannot resolve, is allowed for.
    """
    region = mesh.cell_data["region"]
    twin, keys = twins(mesh.triangles), edge_keys(sides(mesh.triangles))
    order = np.argsort(keys)
    side = order[np.searchsorted(keys, edge_keys(edges), sorter=order)]
    g = Sample.of(mesh).metric
    tangent = np.diff(mesh.points[edges], axis=1)[:, 0]

    def length(cells: Ints) -> Floats:
        return np.sqrt(np.einsum("ni,nij,nj->n", tangent, g[cells], tangent))

    folds = np.isin(keys, edge_keys(mesh.crease_edges))
    own = np.arange(len(twin)) // 3
    alike = (twin >= 0) & ~folds & (region[twin // 3] == region[own])
    neighbours = np.where(alike, twin // 3, own).reshape(-1, 3)
    here, there = side // 3, twin[side] // 3
    spread = [abs(length(neighbours[c, k]) - length(c)) for c in (here, there) for k in range(3)]
    return abs(length(here) - length(there)) <= 1e-3 * length(here) + np.sum(spread, axis=0)
