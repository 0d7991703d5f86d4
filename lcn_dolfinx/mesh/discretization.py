"""Meshes a design, and assigns its materials and creases to the mesh."""

from dataclasses import replace

import numpy as np

from lcn_dolfinx.base.arrays import Ints
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.case.design import Design, Region
from lcn_dolfinx.geometry.plane import Line, spot
from lcn_dolfinx.geometry.triangulation import (
    CUTS,
    Triangulation,
    border_edges,
    edge_keys,
    stack_edges,
)
from lcn_dolfinx.materials.laminate import Alignment, is_layered, references
from lcn_dolfinx.materials.levels import padded
from lcn_dolfinx.mesh import selection
from lcn_dolfinx.mesh.cuts import count_pieces, open_cuts
from lcn_dolfinx.mesh.mesh_files import given_mesh
from lcn_dolfinx.mesh.mesher import mesh_design


def triangulate(case: Case, design: Design) -> Triangulation:
    """The mesh, with its cuts opened and with a group for each crease under the crease's key."""
    spec, table = case.spec, case.spec.mesh
    if table.file:
        mesh = given_mesh(spec)
    else:
        mesh = mesh_design(design, table.h, table.h_crease, table.fit, table.max_cells)
    if (pieces := count_pieces(mesh)) > 1:
        key = "mesh.file" if table.file else "regions"
        raise InputError(f"the sheet is in {pieces} separate pieces", key=key)

    def edges(line: Line, fit: bool) -> Ints:
        with blame(key=line.key):
            return selection.edges_of(mesh, line, fit)

    cuts = stack_edges([edges(cut, True) for cut in design.cuts])
    curves = {crease.key: edges(crease, table.fit) for crease in design.creases}
    mesh = replace(mesh, curves=mesh.curves | curves | {CUTS: cuts})
    if len(cuts):
        with blame(key="cuts" if spec.cuts else "drawing.file"):
            mesh = open_cuts(mesh, cuts)
            if (pieces := count_pieces(mesh)) > 1:
                raise InputError(f"the cuts split the sheet into {pieces} pieces")
    return mesh


def assign_materials(design: Design, mesh: Triangulation, align: Alignment = None) -> Triangulation:
    """Sample each region's material at its triangles' centroids, and a plate's on their edges."""
    region, centroids = np.full(len(mesh.triangles), -1), mesh.centroids
    for k, part in enumerate(design.regions):
        with blame(key=part.key):
            region[_cells(mesh, part)] = k
    if (region < 0).any():
        raise InputError(
            f"none covers the sheet at {spot(centroids[region < 0][0])}", key="regions"
        )

    order = np.argsort(region, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(region[order])) + 1)
    materials = [design.regions[region[cells[0]]].material for cells in parts]
    if materials[0].is_plate:
        stacks = [(m.layers, centroids[cells]) for m, cells in zip(materials, parts, strict=True)]
        layered = design.layered or align in ("bottom", "top")
        layered |= any(is_layered(m.layers) for m in materials)
        joined = zip(materials, references(stacks, align), strict=True)
        materials = [replace(m, layered=layered, reference=at) for m, at in joined]
    samples = [
        material.sample_edges(mesh.points[mesh.triangles[cells]], design.geodesic).arrays
        if material.is_plate
        else material.sample(centroids[cells]).arrays
        for material, cells in zip(materials, parts, strict=True)
    ]
    if samples[0]["levels"] is not None:
        count = max(sample["levels"].shape[1] for sample in samples)
        samples = [sample | {"levels": padded(sample["levels"], count)} for sample in samples]
    fields = {
        name: np.concatenate([sample[name] for sample in samples])[np.argsort(order)]
        for name, values in samples[0].items()
        if values is not None
    }

    # A line along the border or along a cut has nothing to fold.
    border = edge_keys(border_edges(mesh.triangles) if design.creases else stack_edges([]))
    groups = [mesh.curves[crease.key] for crease in design.creases]
    inner = ~np.isin(edge_keys(stack_edges(groups)), border)
    kept = np.split(inner, np.cumsum([len(edges) for edges in groups], dtype=int))
    creases = [(c, e[keep]) for c, e, keep in zip(design.creases, groups, kept, strict=False)]
    return replace(mesh, cell_data=fields | {"region": region}, creases=creases)


def _cells(mesh: Triangulation, region: Region) -> Ints:
    if region.group is not None:
        return selection.named(mesh.surfaces, region.group, "surface")
    if region.shape is None:
        return np.arange(len(mesh.triangles))
    cells = mesh.surfaces.get(region.key)
    if not len(cells := selection.cells_in(mesh, region.shape) if cells is None else cells):
        raise InputError("covers no part of the sheet")
    return cells
