"""The compiled forms of an energy. Every derivative comes from `ufl.derivative`."""

from collections.abc import Callable
from functools import cached_property, reduce
from operator import add

from lcn_dolfinx.energy.energy import Energy, deformation_gradient, normal
from lcn_dolfinx.runtime.fenicsx import Expr, fem, ufl
from lcn_dolfinx.runtime.jit import compile_form


class Forms:
    """Compiles what every minimization needs at once, and the Hessian on first use."""

    def __init__(self, energy: Energy) -> None:
        self.energy = energy
        sheet, u, dual = energy.sheet, energy.u, energy.dual
        terms = reduce(add, energy.terms.values())
        self._lagrangian = terms + dual.form if dual else terms
        self.value = compile_form(terms)
        self.gradient = compile_form(ufl.derivative(self._lagrangian, u))
        # The derivative can only lose coefficients, so the same number means the same ones.
        counts = {form.ufcx_form.num_coefficients for form in (self.value, self.gradient)}
        self.share_data = dual is None and len(terms.integrals()) == len(counts) == 1
        if dual:
            slope = ufl.derivative(dual.form, dual.field)
            self.dual_slope = compile_form(slope)
            self.dual_matrix = compile_form(-ufl.derivative(slope, dual.field))

        scalar = fem.Function(fem.functionspace(sheet.mesh, ("Lagrange", 1)))

        def matrix_of(form: Callable[[Expr], ufl.Form]) -> fem.Form:
            return compile_form(ufl.derivative(ufl.derivative(form(scalar), scalar), scalar))

        self.area = sheet.area
        self.mass_weight = sheet.constant(1 / self.area)
        self.h1 = matrix_of(lambda v: (self.mass_weight * v**2 + ufl.grad(v) ** 2) / 2 * ufl.dx)
        self.quadratic = matrix_of(energy.quadratic.form) if energy.quadratic else None
        self.likeness = matrix_of(dual.likeness) if dual else None

        self.before = fem.Function(sheet.space)
        turn = ufl.dot(normal(energy.F), normal(deformation_gradient(self.before)))
        self.flipped = compile_form(ufl.conditional(turn > 0, 0, 1) * ufl.dx(degree=1))

    @cached_property
    def hessian(self) -> fem.Form | list[list[fem.Form]]:
        """Without the quadratic term. With a dual field, the 2×2 blocks of the saddle point."""
        u, dual = self.energy.u, self.energy.dual
        uu = compile_form(ufl.derivative(ufl.derivative(self._lagrangian, u), u))
        if dual is None:
            return uu

        def block(row: fem.Function, column: fem.Function) -> fem.Form:
            return compile_form(ufl.derivative(ufl.derivative(dual.form, row), column))

        M = dual.field
        return [[uu, block(u, M)], [block(M, u), block(M, M)]]
