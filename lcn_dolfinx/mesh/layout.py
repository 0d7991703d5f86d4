"""Moves arrays between a whole triangulation and its share on each rank."""

from collections.abc import Sequence

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.fenicsx import CELL_SIDES, MPI, cell_nodes, create_mesh, dolfinx, fem
from lcn_dolfinx.geometry.triangulation import Triangulation, edge_keys, stack_edges
from lcn_dolfinx.mesh.sheet import Sheet

PATTERN = ("director", "s", "s0", "prestrain", "curvature")


class Layout:
    """A distributed mesh that remembers the numbering of the triangulation it came from.

    Whole arrays in that numbering are the same on any number of ranks, so files hold those.
    """

    def __init__(self, comm: MPI.Intracomm, whole: Triangulation) -> None:
        self.comm, self.whole = comm, whole
        self.mesh = create_mesh(comm, whole.points, whole.triangles)
        self.mesh.topology.create_entities(1)
        self.cells = np.asarray(self.mesh.topology.original_cell_index)
        self.corners = np.asarray(self.mesh.geometry.input_global_indices)[cell_nodes(self.mesh)]

    def sheet(self, *more_tags: Ints) -> Sheet:
        """The printed mesh. Crease k has the tag k, and the edges in `more_tags` the next ones."""
        data = self.whole.cell_data
        fields = {name: self.cell_field(data[name]) for name in PATTERN if name in data}
        tags = self.facet_tags([*(edges for _, edges in self.whole.creases), *more_tags])
        return Sheet(self.mesh, creases=tags, **fields)

    def cell_field(self, values: Floats) -> fem.Function:
        """A function with one value, vector or matrix on each triangle."""
        field = fem.Function(fem.functionspace(self.mesh, ("DG", 0, values.shape[1:])))
        self.fill_cells(field, values)
        return field

    def fill_cells(self, field: fem.Function, values: Floats) -> None:
        blocks = field.x.array.reshape(-1, *values.shape[1:])
        blocks[field.function_space.dofmap.list[:, 0]] = values[self.cells]

    def vertex_field(self, values: Floats) -> fem.Function:
        """A piecewise linear function from one value or vector per vertex."""
        field = fem.Function(fem.functionspace(self.mesh, ("Lagrange", 1, values.shape[1:])))
        self.fill_vertices(field, values)
        return field

    def fill_vertices(self, field: fem.Function, values: Floats) -> None:
        field.x.array[:] = values[self.vertices(field.function_space)].ravel()

    def vertices(self, space: fem.FunctionSpace) -> Ints:
        """The whole mesh's vertex at each local node of a piecewise linear space."""
        nodes = space.dofmap.index_map
        vertices = np.empty(nodes.size_local + nodes.num_ghosts, dtype=np.int64)
        vertices[space.dofmap.list] = self.corners
        return vertices

    @property
    def side_keys(self) -> Ints:
        """The keys of the sides of each local cell."""
        return edge_keys(self.corners[:, CELL_SIDES].reshape(-1, 2)).reshape(-1, 3)

    def facet_tags(self, groups: Sequence[Ints]) -> dolfinx.mesh.MeshTags:
        """Tag the edges of ``groups[k]``, given as vertex pairs, with k. A later group wins."""
        edges = self.mesh.topology.index_map(1)
        keys = np.empty(edges.size_local + edges.num_ghosts, dtype=np.int64)
        keys[self.mesh.topology.connectivity(2, 1).array] = self.side_keys.ravel()
        tagged = edge_keys(stack_edges(list(groups)))
        numbers = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        distinct, position = np.unique(np.concatenate([keys, tagged]), return_inverse=True)
        last = np.full(len(distinct), -1, dtype=np.int32)
        np.maximum.at(last, position[len(keys) :], numbers)
        tags = last[position[: len(keys)]]
        facets = np.flatnonzero(tags >= 0).astype(np.int32)
        return dolfinx.mesh.meshtags(self.mesh, 1, facets, tags[facets])

    def gather_vertices(self, field: fem.Function) -> Floats:
        """The whole array of a piecewise linear function, on every rank."""
        dofmap = field.function_space.dofmap
        values = field.x.array.reshape(-1, dofmap.index_map_bs)[: dofmap.index_map.size_local]
        return self.gather_nodes(values, field.function_space)

    def gather_nodes(self, values: Floats, space: fem.FunctionSpace) -> Floats:
        """The whole array, on every rank, from one row per owned node."""
        return self.gather(self.vertices(space)[: len(values)], values, len(self.whole.points))

    def gather_cells(self, values: Floats) -> Floats:
        """The whole array, on every rank, from one row per owned cell."""
        return self.gather(self.cells[: len(values)], values, len(self.whole.triangles))

    def gather(self, rows: Ints, values: Floats, size: int) -> Floats:
        """The whole array, on every rank, from the rows that each rank owns."""
        whole = np.zeros((size, *values.shape[1:]))
        whole[rows] = values
        self.comm.Allreduce(MPI.IN_PLACE, whole)
        return whole
