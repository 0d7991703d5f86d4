"""The heat equation in a deformed sheet, with a cubic temperature through its thickness."""

from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import dolfinx, fem, ufl
from lcn_dolfinx.base.jit import compile_forms
from lcn_dolfinx.mechanics.stimulus.optics import DEGREE
from lcn_dolfinx.mesh.layout import Layout
from lcn_dolfinx.solvers.dual import SPARSE_CHOLESKY
from lcn_dolfinx.solvers.linear_algebra import MUMPS, Workspace

ORDERS = np.arange(DEGREE + 1)
FACES = np.array([(-1.0) ** ORDERS, 1.0**ORDERS])
"""Legendre's polynomials at the bottom and at the top."""
_LOWER = np.minimum.outer(ORDERS, ORDERS)
SLOPES = _LOWER * (_LOWER + 1.0) * (np.add.outer(ORDERS, ORDERS) % 2 == 0)
"""The integrals of the products of their derivatives."""


class Conditions(NamedTuple):
    """The data of the heat equation, for each triangle, and per area of the flat sheet.

    Attributes:
        storage: The heat capacity, times the factor that makes a change a rate.
        across: The conductance from one face to the other.
        transfer: The conductance of the bottom and of the top face to what is around them.
        along: The entries 00, 01 and 11 of the conductance along the sheet, in the flat axes.
    """

    storage: Floats
    across: Floats
    transfer: Floats
    along: Floats


class HeatSolver(Workspace):
    """Solves one implicit step of the heat equation, or its steady state.

    Arrays are whole, and calls collective.
    """

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout.comm, {})
        self._layout, cells, size = layout, len(layout.whole.triangles), len(ORDERS)
        self._past = layout.vertex_field(np.zeros((len(layout.whole.points), size)))
        self._fields = layout.cell_field(np.ones((cells, 7)))
        self._heating = layout.cell_field(np.zeros((cells, size)))
        storage, across, bottom, top, a, b, c = self._fields

        space = self._past.function_space
        T, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        mean = ufl.as_matrix(np.diag(1 / (2 * ORDERS + 1)).tolist())
        # Lumped at the vertices, so that no temperature overshoots beside a sharp source.
        lumped = ufl.dx(layout.mesh, metadata={"quadrature_rule": "vertex", "quadrature_degree": 1})
        exchange = storage * mean + 2 * across * ufl.as_matrix(SLOPES.tolist())
        for h, face in zip((bottom, top), FACES, strict=True):
            exchange += h * ufl.as_matrix(np.outer(face, face).tolist())
        conduction = ufl.inner(mean * ufl.grad(T) * ufl.as_matrix([[a, b], [b, c]]), ufl.grad(v))
        self._left, self._right = compile_forms(
            [
                (conduction + ufl.dot(exchange * T, v)) * lumped,
                ufl.dot(self._heating + storage * mean * self._past, v) * lumped,
            ]
        )
        self._matrix = self.keep(fem.petsc.create_matrix(self._left))
        options = MUMPS if self.comm.size > 1 else SPARSE_CHOLESKY
        self._solve = self.inverse(self._matrix, "heat_", options)
        self._load, self._factored = fem.create_vector(space), np.empty(0)

    def temperature(self, conditions: Conditions, heating: Floats, past: Floats) -> Floats:
        """The coefficients at each vertex.

        Args:
            conditions: The matrix is kept for as long as they stay.
            heating: Legendre's moments of the power per flat area, in each triangle. They include
                each face's `transfer` times the temperature around it.
            past: The temperature whose rate would be zero.
        """
        layout, load = self._layout, self._load
        if not np.array_equal(fields := np.column_stack(conditions), self._factored):
            layout.fill_cells(self._fields, fields)
            self._matrix.zeroEntries()
            fem.petsc.assemble_matrix(self._matrix, self._left).assemble()
            self._factored = fields
        layout.fill_cells(self._heating, heating)
        layout.fill_vertices(self._past, past)
        load.array[:] = 0
        fem.assemble_vector(load.array, self._right)
        load.scatter_reverse(dolfinx.la.InsertMode.add)
        owned = self._solve(load.array[: self._matrix.local_size[0]])
        return layout.gather_nodes(owned.reshape(-1, len(ORDERS)), self._past.function_space)
