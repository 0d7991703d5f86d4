"""The constant matrix that stands in for the Hessian."""

from collections.abc import Mapping

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import PETSc
from lcn_dolfinx.solvers.linear_algebra import MUMPS, Operator, as_operator, assemble, eliminate
from lcn_dolfinx.solvers.objective import Objective

STRETCHING_STIFFNESS = 4.0
"""Between the second derivatives of a rubber sheet's energy in shear, 2, and in tension, 8."""
OPTIONS: dict[str, Mapping[str, object]] = {
    "direct": MUMPS,
    "gamg": {"ksp_type": "preonly", "pc_type": "gamg", "mg_levels_ksp_max_it": 4},
    "schwarz": {"ksp_type": "preonly", "pc_type": "asm", "pc_asm_type": "basic",
                "pc_asm_overlap": 12,
                "sub_pc_type": "cholesky", "sub_pc_factor_mat_solver_type": "mumps"},
}  # fmt: skip


def h1_matrix(objective: Objective) -> PETSc.Mat:
    matrix = objective.space.keep(assemble(objective.forms.h1))
    matrix.scale(STRETCHING_STIFFNESS)
    return matrix


class Sobolev:
    """P = 4 H¹ + the quadratic term: one scalar matrix, factored once, for all three components.

    H¹ is measured in units of the sheet's size, so P does not depend on the unit of length.
    """

    def __init__(self, objective: Objective, linear: str) -> None:
        self.objective = objective
        space, forms = objective.space, objective.forms
        self.matrix = h1_matrix(objective)
        if objective.quadratic is not None:
            self.matrix.axpy(1, objective.quadratic)
        if forms.preconditioner is not None:
            self.matrix.axpy(1, space.keep(assemble(forms.preconditioner)))
        held = objective.energy.held[: objective.size // 3]
        eliminate(self.matrix, np.flatnonzero(held.all(axis=1)))
        # Components that are held at the same nodes share a factor.
        alike = space.total((held[:, :, None] != held[:, None]).sum(axis=0)) == 0
        groups = [np.flatnonzero(row) for row in np.unique(alike, axis=0)]
        self._parts = []
        self._last: tuple[Floats | None, Floats | None, float] = (None, None, 0.0)
        for axes in groups:
            matrix = self.matrix
            if len(groups) > 1:
                eliminate(matrix := space.keep(matrix.copy()), np.flatnonzero(held[:, axes[0]]))
            self._parts.append((axes, self._inverse(matrix, linear, len(axes))))

    def _inverse(self, matrix: PETSc.Mat, linear: str, columns: int) -> Operator:
        space = self.objective.space
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        if linear == "gamg":
            matrix.setNearNullSpace(self._affine_functions())
        ksp = space.solver(matrix, "sobolev_", OPTIONS[linear])
        if not space.factor(ksp):
            raise FloatingPointError("the Sobolev matrix is singular")
        if ksp.pc.getType() == "gamg":
            # In parallel, PETSc 3.25's multigrid crashes on several right-hand sides at once.
            by_column = as_operator(space, matrix, ksp.solve)
            return lambda loads: np.column_stack([by_column(load) for load in loads.T])
        sizes = ((self.objective.size // 3, PETSc.DECIDE), (PETSc.DECIDE, columns))
        given, found = (
            space.keep(PETSc.Mat().createDense(sizes, comm=space.comm).setUp()) for _ in range(2)
        )
        given.assemble()
        found.assemble()

        def solve(loads: Floats) -> Floats:
            given.getDenseArray()[:] = loads
            ksp.matSolve(given, found)
            return found.getDenseArray()

        return solve

    def _affine_functions(self) -> PETSc.NullSpace:
        """Kinks cost nothing for these, so the coarse grids must hold them."""
        objective = self.objective
        basis: list[PETSc.Vec] = []
        points = objective.flat
        for values in (1, points[:, 0], points[:, 1]):
            vector = objective.space.keep(self.matrix.createVecRight())
            vector.array_w[:] = values
            for earlier in basis:
                vector.axpy(-vector.dot(earlier), earlier)
            vector.normalize()
            basis.append(vector)
        return objective.space.keep(PETSc.NullSpace().create(vectors=basis, comm=objective.comm))

    def solve(self, load: Floats) -> Floats:
        loads, solution = load.reshape(-1, 3), np.empty((len(load) // 3, 3))
        for axes, inverse in self._parts:
            solution[:, axes] = inverse(loads[:, axes])
        solution.flat[self.objective.held] = 0
        return solution.ravel()

    def residual(self) -> float:
        """The squared dual norm of the gradient at the accepted state, but for its gauge."""
        objective = self.objective
        gradient, gauge = objective.state.gradient, objective.gauge
        if gradient is not self._last[0] or gauge is not self._last[1]:
            square = objective.dot(gradient, step := self.solve(gradient))
            if gauge is not None:
                square -= objective.dot(gauge, step) ** 2 / objective.dot(gauge, self.solve(gauge))
            self._last = gradient, gauge, abs(square)
        return self._last[2]
