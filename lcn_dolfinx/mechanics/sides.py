"""What a triangle must know of its three sides to bend about them."""

from collections.abc import Mapping

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.base.fenicsx import fem, ufl
from lcn_dolfinx.base.jit import compile_forms
from lcn_dolfinx.mechanics.densities import natural_map
from lcn_dolfinx.mesh.sheet import facet_dofs
from lcn_dolfinx.solvers.energy import Energy


class Sides:
    """Cellwise constant functions, with row k for the side that faces corner k.

    Attributes:
        vectors: The sides in the flat sheet, counter-clockwise.
        lengths: Their natural lengths, the mean of what their two triangles ask for.
        normals: A direction that both triangles of an edge measure their share of its fold from.
            Any that is not along the edge gives the same sum. At a clamp it is the grip's.
    """

    def __init__(self, energy: Energy, clamped: Ints) -> None:
        self._u, self._sheet, sheet = energy.u, energy.sheet, energy.sheet
        topology, self._corners = sheet.mesh.topology, sheet.space.dofmap.list
        self._edges = topology.connectivity(2, 1).array.reshape(-1, 3)
        self._flat = sheet.space.tabulate_dof_coordinates()
        corners = self._flat[self._corners][:, :, :2]
        vectors = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
        self._turn = np.sign(np.linalg.det(vectors[:, :2]))
        self.vectors = self._field(vectors * self._turn[:, None, None])
        self.area = abs(ufl.dot(ufl.perp(self.vectors[0, :]), self.vectors[1, :])) / 2

        cells = topology.connectivity(1, 2)
        first, last = cells.array[cells.offsets[:-1]], cells.array[cells.offsets[1:] - 1]
        # By the numbers that the cells came with, so that all ranks choose alike.
        number = np.asarray(topology.original_cell_index)
        chosen = np.where(number[first] < number[last], first, last)
        self.normals = self._field(np.zeros((len(corners), 3, 3)))
        self._rows = np.argsort(self.normals.function_space.dofmap.list[:, 0])
        self._clamped = np.intersect1d(clamped, np.flatnonzero(first == last))
        chosen[self._clamped] = len(corners) + np.arange(len(self._clamped))
        self._in_mirror, self._mirror_cells = np.empty((2, 0), dtype=int)
        self._cells = first[self._clamped]
        self._plane: Floats = np.empty((0, 3))
        self._source = chosen[self._edges[self._rows]]
        self._facing = np.tile([0.0, 0.0, 1.0], (len(corners) + len(self._clamped), 1))

        self.lengths = self._field(np.zeros((len(corners), 3)))
        G, test = natural_map(sheet), ufl.TestFunction(self.lengths.function_space)
        natural = sum(ufl.sqrt((G * self.vectors[k, :]) ** 2) * test[k] for k in range(3))
        (self._natural,) = compile_forms([natural / self.area * sheet.dx])
        self.refresh()
        self.follow()

    def zeros(self) -> fem.Function:
        """A function with a value for each side."""
        return self._field(np.zeros(self._edges.shape))

    def by_tag(self, numbers: Mapping[int, int]) -> Ints:
        """A number for each dof of such a function, by its side's facet tag, and else 0."""
        field = self._sheet.facet_field(0, numbers)
        edges = self._edges[self._rows].ravel()
        return field.x.array[facet_dofs(field.function_space)[edges]].astype(int)

    def clamp(self, facets: Ints, normals: Floats, mirrors: Bools) -> None:
        """Give the sorted clamped facets these normals. They are level until then.

        One that has an axis in `mirrors` only keeps its normal in the plane across that axis.
        """
        rows = np.searchsorted(facets, self._clamped)
        self._facing[len(self._corners) :] = normals[rows]
        own = np.flatnonzero(mirrors[rows].any(axis=1))
        self._in_mirror, self._mirror_cells = len(self._corners) + own, self._cells[own]
        self._plane = np.where(mirrors[rows[own]], 0.0, 1.0)

    def refresh(self) -> None:
        own = self.lengths.x
        own.array[:] = 0
        fem.assemble_vector(own.array, self._natural)
        own.scatter_forward()
        edges = self._edges[self._rows].ravel()
        own.array[:] = (np.bincount(edges, own.array) / np.bincount(edges))[edges]

    def follow(self) -> None:
        """Take each edge's direction from the normal of one of its triangles."""
        y = (self._flat + self._u.x.array.reshape(-1, 3)).T
        a, b, c = (y.take(corner, axis=1) for corner in self._corners.T)
        p, q = (b - a) * self._turn, c - a
        for k in range(3):
            self._facing[: len(self._corners), k] = p[k - 2] * q[k - 1] - p[k - 1] * q[k - 2]
        self._facing[self._in_mirror] = self._facing[self._mirror_cells] * self._plane
        self._facing.take(
            self._source, axis=0, out=self.normals.x.array.reshape(-1, 3, 3), mode="clip"
        )

    def _field(self, values: Floats) -> fem.Function:
        field = fem.Function(fem.functionspace(self._sheet.mesh, ("DG", 0, values.shape[1:])))
        field.x.array.reshape(values.shape)[field.function_space.dofmap.list[:, 0]] = values
        return field
