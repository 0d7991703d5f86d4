"""How the equilibrium of an energy with a dual term moves with its cellwise data. On one rank."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import fem, ufl
from lcn_dolfinx.base.jit import compile_forms
from lcn_dolfinx.solvers.energy import Energy
from lcn_dolfinx.solvers.linear_algebra import assemble
from lcn_dolfinx.solvers.problem import Problem


class DataForms:
    """The derivatives of the equations of equilibrium by all components of `data`, cell by cell."""

    def __init__(self, energy: Energy, data: Sequence[fem.Function]) -> None:
        dual = energy.dual
        assert dual
        sizes = [int(np.prod(field.ufl_shape)) for field in data]
        space = fem.functionspace(energy.sheet.mesh, ("DG", 0, (sum(sizes),)))
        parts = np.split(np.array(list(ufl.TrialFunction(space))), np.cumsum(sizes)[:-1])
        ways = [
            ufl.as_tensor(part.reshape(field.ufl_shape).tolist())
            for part, field in zip(parts, data, strict=True)
        ]
        lagrangian = sum(energy.all_terms().values())
        equations = (ufl.derivative(lagrangian, unknown) for unknown in (energy.u, dual.field))
        forms = [ufl.derivative(equation, tuple(data), tuple(ways)) for equation in equations]
        self._forms = compile_forms(forms, unroll=False)
        self._columns = (sum(sizes) * space.dofmap.list + np.arange(sum(sizes))).ravel()

    def assemble(self) -> list[sparse.csr_array]:
        matrices = []
        for form in self._forms:
            matrix = assemble(form)
            copy = sparse.csr_array(matrix.getValuesCSR()[::-1], shape=matrix.size)
            matrices.append(copy[:, self._columns])
            matrix.destroy()
        return matrices


class Sensitivity:
    """The derivative of the accepted state by parameters. That of the data by them is `chain`.

    That is a product of matrices. Each method costs one back-substitution.
    """

    def __init__(self, problem: Problem, forms: DataForms, *chain: sparse.sparray) -> None:
        self._hessian = hessian = problem.hessian
        hessian.assemble(problem.objective.state.x)
        if hessian.factor(0.0) != 0:
            hessian.make_definite(problem.neutral)
        self._force, self._slope = forms.assemble()
        for factor in chain:
            self._force, self._slope = self._force @ factor, self._slope @ factor

    def tangent(self, change: Floats) -> Floats:
        """The move of the equilibrium with a change of the parameters."""
        force = self._force @ change + self._hessian.force_of(self._slope @ change)
        return -self._hessian.solve(force)

    def adjoint(self, gradient: Floats) -> Floats:
        """The gradient of a function of the equilibrium by the parameters."""
        move = -self._hessian.solve(gradient)
        return move @ self._force + self._hessian.field_of(move) @ self._slope
