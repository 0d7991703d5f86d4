"""Sparse symmetric factors that count their negative pivots: MUMPS, or PARDISO on one rank."""

from functools import cache
from importlib.util import find_spec
from os import environ
from typing import Protocol

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.solvers.linear_algebra import MUMPS, Workspace, as_operator, from_places

QUICK_ORDERING = 60_000
"""Rows up to which minimum fill saves more in ordering than dissection would in factoring."""
MUMPS_OPTIONS = MUMPS | {
    "mat_mumps_icntl_13": 1,  # no ScaLAPACK at the root, which would not count its pivots
    "mat_mumps_icntl_14": 100,  # room for delayed pivots
    "mat_mumps_cntl_1": 1e-5,
    "mat_mumps_icntl_6": 0,
    "mat_mumps_icntl_8": 0,
    "mat_mumps_icntl_12": 1,
}


class Factor(Protocol):
    """A factor of a matrix whose entries have fixed places. Those at the same place are summed."""

    def update(self, values: Floats) -> int | None:
        """Factor it with these entries. Counts its negative eigenvalues, unless a pivot is bad."""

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
    """A factor by MUMPS.

    `size` is the number of owned rows. Entries whose row or column is -1 are left out.
    """

    def __init__(self, space: Workspace, name: str, size: int, rows: Ints, columns: Ints) -> None:
        self._space = space
        self._matrix = matrix = from_places(space, size, rows, columns)
        ordering = {"mat_mumps_icntl_7": 2} if matrix.size[0] <= QUICK_ORDERING else {}
        self._ksp = space.solver(matrix, name, MUMPS_OPTIONS | ordering)
        self.solve = as_operator(space, matrix, self._ksp.solve)

    def update(self, values: Floats) -> int | None:
        ksp = self._ksp
        self._matrix.setValuesCOO(values)
        if not self._space.factor(ksp):
            return None
        with self._space.blaming_options():
            factor, is_mumps = ksp.pc.getFactorMatrix(), ksp.pc.getFactorSolverType() == "mumps"
            return int(factor.getMumpsInfog(12) if is_mumps else factor.getInertia()[0])

    def destroy(self) -> None:
        self._space.drop(self._ksp)
        self._space.drop(self._matrix)
