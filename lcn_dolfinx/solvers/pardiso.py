"""MKL's PARDISO as a `Factor`. It is optional, and serves one rank."""

import numpy as np

# The package's public class loops over the rows in Python, and takes no ordering at first.
from pymklpardiso._mkl_pardiso import PardisoSolver

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import NotConverged, OutOfMemory
from lcn_dolfinx.base.fenicsx import PETSc

# PARDISO's iparm, counted from 0: our own ordering, no iterative refinement, pivots of 1×1 that
# are raised only where they are zero to rounding.
OPTIONS = {0: 1, 4: 1, 7: 0, 9: 20, 20: 0}
RAISED_PIVOTS, NEGATIVE_PIVOTS = 13, 22
SYMMETRIC = -2


class Pardiso:
    """PARDISO's factor.

    It eliminates the unknowns in the given `order`, which must meet no zero pivot.
    """

    def __init__(self, order: Ints, rows: Ints, columns: Ints) -> None:
        size, self._is_analysed = len(order), False
        self._upper = (rows >= 0) & (rows <= columns)
        keys = rows[self._upper].astype(np.int64) * size + columns[self._upper]
        # As `np.unique` with its inverse, in half the memory.
        sorting = np.argsort(keys)
        keys = keys[sorting]
        is_first = np.r_[True, keys[1:] > keys[:-1]]
        self._slots = np.empty(len(keys), dtype=np.int32)
        self._slots[sorting], keys = is_first.cumsum(dtype=np.int32) - 1, keys[is_first]
        self._solver = solver = PardisoSolver(SYMMETRIC, 0)
        for key, value in OPTIONS.items():
            solver.set_iparm(key, value)
        solver.set_pattern(*_compressed(keys, size), size)
        solver.set_perm(order.astype(np.int64))
        self.solve = solver.solve

    def update(self, values: Floats) -> int | None:
        solver, entries = self._solver, np.bincount(self._slots, values[self._upper])
        del values
        if not np.isfinite(entries.sum()):
            return None
        try:
            (solver.refactor_values if self._is_analysed else solver.factor)(entries)
        except RuntimeError as error:
            self._is_analysed = False
            if "pivot" in str(error):
                return None
            if "memory" in str(error) or "overflow" in str(error):
                raise OutOfMemory("the linear solver PARDISO ran out of memory") from None
            raise NotConverged(f"{error}; LCN_NO_PARDISO=1 chooses another solver") from None
        self._is_analysed = True
        if solver.get_iparm_value(RAISED_PIVOTS):
            return None
        return solver.get_iparm_value(NEGATIVE_PIVOTS)

    def destroy(self) -> None:
        self._solver.release()


def order_of_elimination(nodes: int, ends: Ints, rows: Ints, columns: Ints) -> Ints:
    """Node by node, each after the moments on its edges, which give a flat sheet its stiffness.

    The unknowns are three for each node, and then one for each edge with these `ends`. Ordering
    the nodes takes a fraction of the time that PARDISO spends on ordering the unknowns.
    """
    used = (rows >= 0) & (rows <= columns)
    rows, columns = rows[used], columns[used]
    moves, moments = (columns < 3 * nodes) & ((columns - rows) % 3 == 0), rows >= 3 * nodes
    links = [(rows[moves] // 3, columns[moves] // 3), (np.arange(nodes),) * 2]
    # Each moment is linked to the nodes of its triangles, and those already are to each other.
    first, second = (ends[part[moments] - 3 * nodes] for part in (rows, columns))
    links += [(a, b) for a in first.T for b in second.T]
    a, b = (np.concatenate(part).astype(np.int64) for part in zip(*links, strict=True))
    keys = np.sort(np.r_[a * nodes + b, b * nodes + a])
    turn = np.argsort(_dissection(keys[np.r_[True, keys[1:] > keys[:-1]]], nodes))
    return np.argsort(np.r_[np.repeat(2 * turn + 1, 3), 2 * turn[ends].min(axis=1)], kind="stable")


def _compressed(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """The starts of the rows, and the columns, from the sorted numbers row · size + column."""
    return np.searchsorted(keys, size * np.arange(size + 1)), keys % size


def _dissection(keys: Ints, size: int) -> Ints:
    """The nodes of a symmetric graph, in an order of elimination with little fill."""
    csr = *(part.astype(PETSc.IntType) for part in _compressed(keys, size)), np.ones(len(keys))
    matrix = PETSc.Mat().createAIJ((size, size), csr=csr, comm=PETSc.COMM_SELF)
    found = matrix.getOrdering("metisnd" if PETSc.Sys.hasExternalPackage("metis") else "nd")
    order = found[0].array.copy()
    for thing in (*found, matrix):
        thing.destroy()
    return order
