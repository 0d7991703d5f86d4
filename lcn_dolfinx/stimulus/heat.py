"""The heat equation in a sheet, with a cubic temperature through its thickness."""

from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.design.optics import DEGREE
from lcn_dolfinx.meshing.layout import Layout
from lcn_dolfinx.runtime.fenicsx import dolfinx, fem, ufl
from lcn_dolfinx.runtime.jit import compile_forms
from lcn_dolfinx.solvers.dual import SPARSE_CHOLESKY
from lcn_dolfinx.solvers.linear import MUMPS, Workspace, as_operator

ORDERS = np.arange(DEGREE + 1)
FACES = np.array([(-1.0) ** ORDERS, 1.0**ORDERS])
"""Legendre's polynomials at the bottom and at the top."""
_LOWER = np.minimum.outer(ORDERS, ORDERS)
SLOPES = _LOWER * (_LOWER + 1.0) * (np.add.outer(ORDERS, ORDERS) % 2 == 0)
"""The integrals of the products of their derivatives."""


class Conditions(NamedTuple):
    """For each triangle of the flat sheet.

    Attributes:
        storage: The capacity per volume, times the factor that makes a change a rate.
        along, across: The conductivity in the sheet, and through it.
        transfer: The conductance of the bottom and of the top face to what is around them.
    """

    thickness: Floats
    storage: Floats
    along: Floats
    across: Floats
    transfer: Floats


class HeatSolver(Workspace):
    """One implicit step, or the steady state. Arrays are whole, and calls collective."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout.comm, {})
        self._layout, cells, size = layout, len(layout.whole.triangles), len(ORDERS)
        self._past = layout.vertex_field(np.zeros((len(layout.whole.points), size)))
        self._fields = layout.cell_field(np.ones((cells, 6)))
        self._heating = layout.cell_field(np.zeros((cells, size)))
        t, storage, along, across, *transfer = self._fields

        space = self._past.function_space
        T, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        mean = ufl.as_matrix(np.diag(1 / (2 * ORDERS + 1)).tolist())
        # Lumped at the vertices, so that no temperature overshoots beside a sharp source.
        lumped = ufl.dx(layout.mesh, metadata={"quadrature_rule": "vertex", "quadrature_degree": 1})
        exchange = storage * t * mean + 2 * across / t * ufl.as_matrix(SLOPES.tolist())
        for h, face in zip(transfer, FACES, strict=True):
            exchange += h * ufl.as_matrix(np.outer(face, face).tolist())
        conduction = along * t * ufl.inner(mean * ufl.grad(T), ufl.grad(v))
        self._left, self._right = compile_forms(
            [
                (conduction + ufl.dot(exchange * T, v)) * lumped,
                ufl.dot(self._heating + storage * t * mean * self._past, v) * lumped,
            ]
        )
        self._matrix = self.keep(fem.petsc.create_matrix(self._left))
        solver = self.solver(
            self._matrix, "heat_", MUMPS if self.comm.size > 1 else SPARSE_CHOLESKY
        )
        self._solve = as_operator(self, self._matrix, solver.solve)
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
