"""Eliminates a dual field, and with it any unknowns inside the cells."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.fenicsx import CELL_SIDES, MPI, PETSc, fem
from lcn_dolfinx.solvers.energy import Dual, LocalUnknowns
from lcn_dolfinx.solvers.forms import Assembly
from lcn_dolfinx.solvers.linear_algebra import (
    MUMPS,
    Workspace,
    from_places,
    matrix_for,
    owned_values,
    places_of,
    reassemble,
)

LOCAL_DRIFT = 0.01
"""The strain within which the cells' matrix is kept for a Hessian. It changes by a few times
that."""
LOCAL_STEPS = 25
"""The most iterations inside the cells. Only a wild trial step needs so many, and it is refused."""
LOCAL_FAST = 0.01
"""No iteration is trusted to leave less than this share of the energy in the local move."""
LOCAL_SLOW = 0.02
"""The share of the energy in the local move that an iteration may leave with an old matrix."""
LOCAL_STALL = 1e-14
"""The share of the whole energy that rounding may leave in the local move."""
# The matrix has so little fill that MUMPS spends most of a solve on its own bookkeeping.
SPARSE_CHOLESKY = {
    "ksp_type": "preonly",
    "pc_type": "cholesky",
    "pc_factor_mat_ordering_type": "nd",
}
# Minimum fill orders it in half the time of a dissection.
PARALLEL = MUMPS | {"mat_mumps_icntl_7": 2}

type Enough = Callable[[float, float, float], bool]
"""Gets this rank's value, the energy still in the local unknowns' moves, and their whole one."""


class DualSolver:
    """Keeps the field at its maximum for the loaded displacement.

    Attributes:
        size, zero: The number of its owned unknowns, and those that are held at zero.
        places, values: The entries of its matrix.
    """

    def __init__(self, dual: Dual, assembly: Assembly, space: Workspace) -> None:
        self._dual, self._assembly, self._space = dual, assembly, space
        self._slope = fem.create_vector(dual.field.function_space)
        self.size = dual.field.function_space.dofmap.index_map.size_local
        self.zero = dual.zero[dual.zero < self.size]
        self._assembled, self.values = matrix_for([assembly.forms.dual_matrix]), np.empty(0)
        self.places = rows, columns = places_of(self._assembled)
        first = space.comm.exscan(self.size) or 0
        held = np.concatenate(space.comm.allgather(first + self.zero))
        self._kept = ~(np.isin(rows, held) | np.isin(columns, held)) | (rows == columns)
        self.matrix = matrix = from_places(space, self.size, rows, columns)
        options = PARALLEL if space.comm.size > 1 else SPARSE_CHOLESKY
        self.solve = space.inverse(matrix, "dual_", options)

    @property
    def ends(self) -> Ints:
        """The two nodes of each unknown's edge."""
        edges, corners = (
            field.function_space.dofmap.list
            for field in (self._dual.field, self._assembly.forms.energy.u)
        )
        ends = np.empty((edges.max() + 1, 2), dtype=np.int64)
        ends[edges] = corners[:, CELL_SIDES]
        return ends[: self.size]

    def reload(self) -> None:
        """Take in the data of the forms."""
        self._assembly.reload()
        reassemble(self._assembled, [self._assembly.forms.dual_matrix])
        values = owned_values(self._assembled) * self._kept
        # A change of the loads alone leaves its factor as it is.
        if self._space.total(not np.array_equal(values, self.values)):
            self.values = values
            self.matrix.setValuesCOO(values)
            self.matrix.setOption(PETSc.Mat.Option.SPD, True)

    def maximum(self, enough: Enough) -> float:
        """This rank's share of the term's value."""
        self._dual.follow()
        if (local := self._dual.local) is None:
            return self._maximize()
        # The last expansion may be that of a wild trial step, so a failure gets a second try.
        for _ in range(2):
            with suppress(FloatingPointError):
                return self._condense(local, enough)
            local.reset()
            self.reload()
        return np.inf

    def linearize(self, exactly: bool = False) -> None:
        """Make the forms' second derivatives those of the energy, at the loaded displacement."""
        local = self._dual.local
        if local and (exactly or self._space.comm.allreduce(local.drift(), MPI.MAX) > LOCAL_DRIFT):
            local.expand(anew=True)
            self.reload()
            self._maximize()
            local.read()

    def overbend(self) -> Floats:
        """The second-order bend of the step that `Objective.overstretch` last had."""
        return self._assembly.vector(self._slope, [self._assembly.forms.overbend])[: self.size]

    def _condense(self, local: LocalUnknowns, enough: Enough) -> float:
        """Newton's method, which keeps its matrix for as long as that works well."""
        self._maximize()
        before, slow = self._space.total(abs(local.read()[0])), False
        for k in range(LOCAL_STEPS):
            local.expand(anew=slow)
            if slow:
                self.reload()
            value = self._maximize()
            move, energy = self._space.total(np.abs(local.read()))
            at_rounding = slow and before <= move < LOCAL_STALL * energy
            # The moves fall geometrically, and the last one is already made.
            left = move * np.clip(move / (before or 1), LOCAL_FAST, 1)
            if at_rounding or enough(value, left, energy):
                return value
            before, slow = move, k > 0 and move > LOCAL_SLOW * before
        raise FloatingPointError("the local unknowns do not converge")

    def _maximize(self) -> float:
        field, assembly = self._dual.field.x, self._assembly
        field.array[:] = 0
        slope = assembly.vector(self._slope, [assembly.forms.dual_slope])[: self.size]
        slope[self.zero] = 0
        field.array[: self.size] = best = self.solve(np.nan_to_num(slope))
        field.scatter_forward()
        return float(slope @ best) / 2
