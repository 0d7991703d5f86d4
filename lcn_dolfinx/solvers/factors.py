"""Sparse symmetric factors that count their negative pivots: MUMPS, or PARDISO on one rank."""

from functools import cache
from importlib.util import find_spec
from os import environ
from typing import Protocol

import numpy as np
from scipy import sparse

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.runtime.fenicsx import PETSc
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.linear import MUMPS, Workspace, as_operator

MUMPS_OPTIONS = MUMPS | {
    "mat_mumps_icntl_13": 1,  # no ScaLAPACK at the root, which would not count its pivots
    "mat_mumps_icntl_14": 100,  # room for delayed pivots
    "mat_mumps_cntl_1": 1e-5,
    "mat_mumps_icntl_6": 0,
    "mat_mumps_icntl_8": 0,
    "mat_mumps_icntl_12": 1,
}
# PARDISO's iparm, counted from 0: our own ordering, no iterative refinement, pivots of 1×1 that
# are raised only where they are zero to rounding.
PARDISO_OPTIONS = {0: 1, 4: 1, 7: 0, 9: 20, 20: 0}
RAISED_PIVOTS, NEGATIVE_PIVOTS = 13, 22
SYMMETRIC = -2


class Factor(Protocol):
    """Of a matrix whose entries have fixed places. Those at the same place are summed."""

    def update(self, values: Floats) -> int | None:
        """Factor it with these entries. Returns its number of negative eigenvalues, or None."""

    def solve(self, load: Floats) -> Floats: ...

    def destroy(self) -> None: ...


def uses_pardiso(space: Workspace, name: str) -> bool:
    """Raw options with this name are for PETSc's solver, so they choose that."""
    is_set = any(key.startswith(name) for key in space.overrides)
    return space.comm.size == 1 and not (is_set or environ.get("LCN_NO_PARDISO")) and _has_pardiso()


@cache
def _has_pardiso() -> bool:
    return find_spec("pymklpardiso") is not None


class Mumps:
    """`size` is the number of owned rows. Entries whose row or column is -1 are left out."""

    def __init__(self, space: Workspace, name: str, size: int, rows: Ints, columns: Ints) -> None:
        self._space, sizes = space, (size, PETSc.DECIDE)
        self._matrix = matrix = space.keep(PETSc.Mat().create(space.comm))
        matrix.setSizes((sizes, sizes))
        matrix.setType("aij")
        matrix.setPreallocationCOO(rows.astype(PETSc.IntType), columns.astype(PETSc.IntType))
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        ordering = {"mat_mumps_icntl_7": 2} if matrix.size[0] <= tuning.QUICK_ORDERING else {}
        self._ksp = space.solver(matrix, name, MUMPS_OPTIONS | ordering)
        self.solve = as_operator(space, matrix, self._ksp.solve)

    def update(self, values: Floats) -> int | None:
        ksp = self._ksp
        self._matrix.setValuesCOO(values)
        ksp.setOperators(self._matrix)
        ksp.setUp()
        if self._space.total(ksp.pc.getFailedReason() != 0):
            ksp.pc.setFailedReason(0)
            return None
        return ksp.pc.getFactorMatrix().getMumpsInfog(12)

    def destroy(self) -> None:
        self._space.drop(self._ksp)
        self._space.drop(self._matrix)


class Pardiso:
    """It eliminates the unknowns in the given `order`, which must meet no zero pivot."""

    def __init__(self, order: Ints, rows: Ints, columns: Ints) -> None:
        # The package's public class loops over the rows in Python, and takes no ordering at first.
        from pymklpardiso._mkl_pardiso import PardisoSolver

        size, self._is_analysed = len(order), False
        upper = np.flatnonzero((rows >= 0) & (rows <= columns))
        places = rows[upper], columns[upper]
        pattern = sparse.csr_array((np.ones(len(upper), np.int32), places), (size, size))
        pattern.data = np.arange(pattern.nnz, dtype=np.int32)
        self._sum = sparse.csr_array(
            (np.ones(len(upper)), (pattern[places], upper.astype(np.int32))),
            (pattern.nnz, len(rows)),
        )
        self._solver = solver = PardisoSolver(SYMMETRIC, 0)
        for key, value in PARDISO_OPTIONS.items():
            solver.set_iparm(key, value)
        solver.set_pattern(pattern.indptr.astype(np.int64), pattern.indices.astype(np.int64), size)
        solver.set_perm(order.astype(np.int64))
        self.solve = solver.solve

    def update(self, values: Floats) -> int | None:
        solver, entries = self._solver, self._sum @ values
        if not np.isfinite(entries.sum()):
            return None
        try:
            (solver.refactor_values if self._is_analysed else solver.factor)(entries)
        except RuntimeError:
            self._is_analysed = False
            return None
        self._is_analysed = True
        if solver.get_iparm_value(RAISED_PIVOTS):
            return None
        return solver.get_iparm_value(NEGATIVE_PIVOTS)

    def destroy(self) -> None:
        self._solver.release()


def dissection(graph: sparse.csr_array) -> Ints:
    """The nodes of a symmetric graph, in an order of elimination with little fill."""
    graph.sort_indices()
    indices = (part.astype(PETSc.IntType) for part in (graph.indptr, graph.indices))
    matrix = PETSc.Mat().createAIJ(
        graph.shape, csr=(*indices, np.ones(graph.nnz)), comm=PETSc.COMM_SELF
    )
    found = matrix.getOrdering("metisnd" if PETSc.Sys.hasExternalPackage("metis") else "nd")
    order = found[0].array.copy()
    for thing in (*found, matrix):
        thing.destroy()
    return order
