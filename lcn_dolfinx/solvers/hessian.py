"""The true Hessian: applied, or shifted and factored."""

from functools import cached_property

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.runtime.fenicsx import PETSc, fem
from lcn_dolfinx.solvers.linear import MUMPS, Operator, as_operator, eliminate, thrice
from lcn_dolfinx.solvers.objective import Objective

OPTIONS = MUMPS | {
    "mat_mumps_icntl_13": 1,  # no ScaLAPACK at the root, which would not count its pivots
    "mat_mumps_icntl_14": 100,  # room for delayed pivots
    "mat_mumps_cntl_1": 1e-5,
}
SUBSET = PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN


class Hessian:
    """H + shift · metric, where the metric is a scalar matrix acting on each component.

    With a dual field, H is a dense Schur complement. The sparse saddle-point matrix is factored
    in its place: that has one more negative pivot for each dual unknown.
    """

    def __init__(self, objective: Objective, metric: PETSc.Mat) -> None:
        self.objective, self.space, self._scalar_metric = objective, objective.space, metric
        dual = objective.energy.dual
        self._padding = objective.dual_size if dual else 0
        self._rows = objective.held
        if dual:
            self._rows = np.r_[objective.held, objective.size + objective.dual_zero]
        self._dual_pivots = self.space.comm.allreduce(
            self._padding - len(self._rows) + len(objective.held)
        )
        self._form = objective.forms.hessian
        kind = "mpi" if dual else None
        self._varying = self.space.keep(fem.petsc.create_matrix(self._form, kind))
        self._apply = as_operator(self.space, self._varying, self._varying.mult)

    @property
    def is_factored(self) -> bool:
        return "_factored" in vars(self)

    def assemble(self, x: Floats) -> None:
        self.objective.load(x)
        self._varying.zeroEntries()
        fem.petsc.assemble_matrix(self._varying, self._form)
        self._varying.assemble()

    def apply(self, v: Floats) -> Floats:
        """H v, with no shift."""
        objective, wide = self.objective, self._pad(v)
        wide[objective.held] = 0
        if objective.energy.dual:
            slope = self._apply(wide)[objective.size :]
            slope[objective.dual_zero] = 0
            wide[objective.size :] = objective.solve_dual(slope)
        product = self._apply(wide)[: objective.size]
        if objective.quadratic is not None:
            product += objective.apply_quadratic(wide[: objective.size])
        product[objective.held] = 0
        return product

    def apply_metric(self, v: Floats) -> Floats:
        return self._apply_metric(self._pad(v))[: self.objective.size]

    def factor(self, shift: float) -> int | None:
        """Factor H + shift · metric. Returns its number of negative eigenvalues, or None."""
        matrix, ksp, _ = self._factored
        matrix.zeroEntries()
        for weight, part in zip((1, shift, 1), self._parts, strict=False):
            matrix.axpy(weight, part, SUBSET)
        eliminate(matrix, self._rows)
        ksp.setOperators(matrix)
        ksp.setUp()
        if self.space.comm.allreduce(ksp.pc.getFailedReason() != 0):
            ksp.pc.setFailedReason(0)
            return None
        return ksp.pc.getFactorMatrix().getMumpsInfog(12) - self._dual_pivots

    def make_definite(self, shift: float) -> float:
        """Raise the shift until the factored matrix is positive definite, and return it."""
        while self.factor(shift) != 0:
            if shift > 1e12:
                raise FloatingPointError("no shift makes the Hessian positive definite")
            shift *= 8
        return shift

    def solve(self, load: Floats) -> Floats:
        wide = self._pad(load)
        wide[self._rows] = 0
        return self._factored[2](wide)[: self.objective.size]

    def _pad(self, v: Floats) -> Floats:
        return np.concatenate([v, np.zeros(self._padding)])

    @cached_property
    def _parts(self) -> list[PETSc.Mat]:
        scalars = [self._scalar_metric, self.objective.quadratic]
        wide = [self.space.keep(thrice(m, self._padding)) for m in scalars if m is not None]
        return [self._varying, *wide]

    @cached_property
    def _apply_metric(self) -> Operator:
        return as_operator(self.space, self._parts[1], self._parts[1].mult)

    @cached_property
    def _factored(self) -> tuple[PETSc.Mat, PETSc.KSP, Operator]:
        matrix = self.space.keep(self._varying.duplicate())
        for part in self._parts[1:]:
            matrix.axpy(1, part)
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        ksp = self.space.solver(matrix, "hessian_", OPTIONS)
        return matrix, ksp, as_operator(self.space, matrix, ksp.solve)
