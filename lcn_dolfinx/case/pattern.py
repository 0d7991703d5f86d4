"""A design laid on its mesh."""

from dataclasses import dataclass, replace

import numpy as np

from lcn_dolfinx.arrays import Bools, Floats, Ints
from lcn_dolfinx.case.schema import Spec
from lcn_dolfinx.design.design import Crease, Design, Line, Region
from lcn_dolfinx.design.material import Sample
from lcn_dolfinx.design.plane import spot
from lcn_dolfinx.errors import InputError, blame
from lcn_dolfinx.meshing import select
from lcn_dolfinx.meshing.cuts import count_pieces, open_cuts
from lcn_dolfinx.meshing.files import read_mesh
from lcn_dolfinx.meshing.mesher import mesh_design
from lcn_dolfinx.meshing.triangulation import Triangulation, border_edges, edge_keys, sides, twins
from lcn_dolfinx.results.shape import Shape

CUTS = "(cuts)"
"""The name of the group that holds the lips of all cuts."""


@dataclass(frozen=True)
class Pattern:
    """What is printed on each triangle, and which edges fold.

    Attributes:
        material: One row per triangle.
        region: The position of each triangle's region in the design.
        creases: Each crease with its interior edges.
    """

    mesh: Triangulation
    material: Sample
    region: Ints
    creases: list[tuple[Crease, Ints]]

    def shape(self, points: Floats | None = None, **cell_data: Floats) -> Shape:
        """The sheet at these positions, or flat."""
        mesh, material = self.mesh, self.material
        data = {"director": material.director, "s": material.s, "s0": material.s0}
        creases = _stack([edges for _, edges in self.creases])
        return Shape(
            mesh.points,
            flat(mesh) if points is None else points,
            mesh.triangles,
            data | {"region": self.region} | cell_data,
            np.unique(np.sort(creases), axis=0),
            mesh.curves[CUTS],
        )

    def compatible(self, edges: Ints) -> Bools:
        """Whether both sides of each interior edge stretch it alike.

        Each side's own variation over a cell, which the mesh cannot resolve, is allowed for.
        """
        mesh = self.mesh
        twin, keys = twins(mesh.triangles), edge_keys(sides(mesh.triangles))
        order = np.argsort(keys)
        side = order[np.searchsorted(keys, edge_keys(edges), sorter=order)]
        g = self.material.metric
        tangent = np.diff(mesh.points[edges], axis=1)[:, 0]

        def length(cells: Ints) -> Floats:
            return np.sqrt(np.einsum("ni,nij,nj->n", tangent, g[cells], tangent))

        folds = np.isin(keys, edge_keys(_stack([edges for _, edges in self.creases])))
        own = np.arange(len(twin)) // 3
        alike = (twin >= 0) & ~folds & (self.region[twin // 3] == self.region[own])
        neighbours = np.where(alike, twin // 3, own).reshape(-1, 3)
        here, there = side // 3, twin[side] // 3
        spread = [
            abs(length(neighbours[c, k]) - length(c)) for c in (here, there) for k in range(3)
        ]
        return abs(length(here) - length(there)) <= 1e-3 * length(here) + np.sum(spread, axis=0)


def triangulate(spec: Spec, design: Design) -> Triangulation:
    """The mesh, with its cuts opened and with a group for each crease under the crease's key."""
    table = spec.mesh
    if table.file:
        with blame(key="mesh.file"):
            parameters = spec.parameters
            mesh = read_mesh(
                table.file, parameters=parameters, h=table.h, max_cells=table.max_cells
            )
    else:
        mesh = mesh_design(design, table.h, table.h_crease, table.fit, table.max_cells)
    if (pieces := count_pieces(mesh)) > 1:
        key = "mesh.file" if table.file else "regions"
        raise InputError(f"the sheet is in {pieces} separate pieces", key=key)

    def edges(line: Line, fit: bool) -> Ints:
        with blame(key=line.key):
            return select.edges_of(mesh, line, fit)

    cuts = _stack([edges(cut, True) for cut in design.cuts])
    curves = {crease.key: edges(crease, table.fit) for crease in design.creases}
    mesh = replace(mesh, curves=mesh.curves | curves | {CUTS: cuts})
    if len(cuts):
        with blame(key="cuts" if spec.cuts else "drawing.file"):
            mesh = open_cuts(mesh, cuts)
            if (pieces := count_pieces(mesh)) > 1:
                raise InputError(f"the cuts split the sheet into {pieces} pieces")
    return mesh


def print_pattern(design: Design, mesh: Triangulation, on_edges: bool) -> Pattern:
    """Sample each region's material at the centroids of its triangles, or also on their edges."""
    region, centroids = np.full(len(mesh.triangles), -1), mesh.centroids
    for k, part in enumerate(design.regions):
        with blame(key=part.key):
            region[_cells(mesh, part)] = k
    if (region < 0).any():
        raise InputError(
            f"none covers the sheet at {spot(centroids[region < 0][0])}", key="regions"
        )

    neutral = {"prestrain": np.eye(2)}
    fields: dict[str, Floats] = {}
    for k in np.unique(region):
        material, cells = design.regions[k].material, region == k
        corners = mesh.points[mesh.triangles[cells]]
        sample = material.sample_edges(corners) if on_edges else material.sample(centroids[cells])
        for name, values in vars(sample).items():
            if values is not None:
                if name not in fields:
                    fields[name] = np.zeros((len(region), *values.shape[1:])) + neutral.get(name, 0)
                fields[name][cells] = values

    # A line along the border or along a cut has nothing to fold.
    border = edge_keys(border_edges(mesh.triangles) if design.creases else _stack([]))
    groups = [(crease, mesh.curves[crease.key]) for crease in design.creases]
    creases = [(crease, edges[~np.isin(edge_keys(edges), border)]) for crease, edges in groups]
    return Pattern(mesh, Sample(**fields), region, creases)


def flat(mesh: Triangulation) -> Floats:
    return np.pad(mesh.points, ((0, 0), (0, 1)))


def _cells(mesh: Triangulation, region: Region) -> Ints:
    if region.group is not None:
        return select.named(mesh.surfaces, region.group, "surface")
    if region.shape is None:
        return np.arange(len(mesh.triangles))
    cells = mesh.surfaces.get(region.key)
    if not len(cells := select.cells_in(mesh, region.shape) if cells is None else cells):
        raise InputError("covers no part of the sheet")
    return cells


def _stack(groups: list[Ints]) -> Ints:
    return np.vstack([np.empty((0, 2), dtype=np.int64), *groups])
