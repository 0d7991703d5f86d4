"""The compiled forms of an energy. Every derivative comes from `ufl.derivative`."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import Expr, dolfinx, fem, ufl
from lcn_dolfinx.base.jit import compile_forms
from lcn_dolfinx.base.packing import Packing
from lcn_dolfinx.solvers.energy import Energy, deformation_gradient, normal


class Forms:
    """Compiles what every minimization needs at once, and the Hessian on first use.

    The first term goes with the sheet's own forms. Each later one has a module to itself, so that
    a new set of loads compiles nothing again.

    Attributes:
        terms: The value of each of `Energy.all_terms`.
        values: Those of them that a solver assembles.
        other: A second displacement or a step, for the forms that need one.
        relief: The share of the stiff term's stress that the Hessian leaves out.
    """

    def __init__(self, energy: Energy) -> None:
        self.energy, self.area = energy, energy.sheet.area
        sheet, u, dual = energy.sheet, energy.u, energy.dual
        self.other, self.relief = fem.Function(sheet.space), sheet.constant(0)
        self.mass_weight = sheet.constant(1 / self.area)
        first, *later = energy.terms
        own = {name: form for name, form in energy.all_terms().items() if name not in later}
        self._lagrangian = own[first] + dual.form if dual else own[first]

        v = fem.Function(fem.functionspace(sheet.mesh, ("Lagrange", 1)))
        turn = ufl.dot(normal(energy.F), normal(deformation_gradient(self.other)))
        wanted = {
            "gradient": ufl.derivative(self._lagrangian, u),
            "h1": _second(
                sheet.stiffness * (self.mass_weight * v**2 + ufl.grad(v) ** 2) / 2 * ufl.dx, v, v
            ),
            "flipped": ufl.conditional(turn > 0, 0, 1) * ufl.dx(degree=1),
        }
        if energy.quadratic:
            wanted["quadratic"] = _second(energy.quadratic.form(v), v, v)
        if dual:
            wanted["slope"] = ufl.derivative(dual.form, dual.field)
            wanted["matrix"] = -_second(dual.whole, dual.field, dual.field)
            wanted["preconditioner"] = _second(dual.preconditioner(v), v, v)
        compiled = compile_forms([*own.values(), *wanted.values()])
        self.terms = dict(zip(own, compiled, strict=False))
        made: dict[str, Any] = dict(zip(wanted, compiled[len(own) :], strict=True))
        self.gradients, self.h1, self.flipped = [made["gradient"]], made["h1"], made["flipped"]
        self.quadratic, self.preconditioner = made.get("quadratic"), made.get("preconditioner")
        self.dual_slope, self.dual_matrix = made.get("slope"), made.get("matrix")

        self._later_hessians = []
        for name in later:
            term = energy.terms[name]
            forms = [term, ufl.derivative(term, u), _second(term, u, u)]
            # A dead load has no second derivative, and a weight's potential not even a first.
            forms = [form for form in forms if not ufl.algorithms.expand_derivatives(form).empty()]
            self.terms[name], *derivatives = compile_forms(forms)
            self.gradients += derivatives[:1]
            self._later_hessians += derivatives[1:]
        self.values = [self.terms[name] for name in energy.terms]

    def compile_hessians(self) -> None:
        """Compile them now, which takes long, and not at their first use."""
        _ = self._second_order, self.energy.symmetry and self.energy.symmetry.holds and self.turning

    @property
    def hessians(self) -> list[fem.Form]:
        """The second derivatives by the displacement twice, without the quadratic term.

        `other` must equal it.
        """
        return [self._second_order["hessian"], *self._later_hessians]

    @property
    def coupling(self) -> fem.Form:
        """The derivative of the dual term by its field, then by the displacement."""
        return self._second_order["coupling"]

    @property
    def overstretch(self) -> fem.Form:
        """The force of the stiff term against the metric ∇dᵀ∇d that the step d = `other` adds."""
        return self._second_order["overstretch"]

    @property
    def overbend(self) -> fem.Form:
        """What that metric adds to the `dual_slope`, where stretching and bending are coupled."""
        return self._second_order["overbend"]

    @cached_property
    def turning(self) -> list[fem.Form]:
        """The change of the deformation with a turn about the symmetry's centre, and the area."""
        sheet, symmetry = self.energy.sheet, self.energy.symmetry
        assert symmetry
        arm, test = (
            ufl.SpatialCoordinate(sheet.mesh) - symmetry.centre,
            ufl.TestFunction(sheet.space),
        )
        rates = self.energy.F * ufl.perp(arm), ufl.as_vector([1, 1, 1])
        return compile_forms([ufl.dot(rate, test) * ufl.dx(degree=2) for rate in rates])

    @cached_property
    def _second_order(self) -> dict[str, fem.Form]:
        energy, lagrangian, wanted = self.energy, self._lagrangian, {}
        F, u, dx = energy.F, energy.u, energy.sheet.dx
        if energy.stiff:
            stress = self.relief * self._stress(deformation_gradient(self.other))
            lagrangian -= ufl.inner(stress, F.T * F) * dx
            slope = ufl.grad(self.other)
            wanted["overstretch"] = ufl.derivative(
                ufl.inner(self._stress(F), slope.T * slope) * dx, u
            )
            if energy.dual and energy.dual.local:
                work = ufl.inner(energy.dual.local.moment_force, slope.T * slope) * dx
                wanted["overbend"] = ufl.derivative(work, energy.dual.field)
        if energy.dual:
            wanted["coupling"] = _second(energy.dual.form, energy.dual.field, u)
        wanted["hessian"] = _second(lagrangian, u, u)
        return dict(zip(wanted, compile_forms(list(wanted.values()), unroll=False), strict=True))

    def _stress(self, F: Expr) -> Expr:
        assert self.energy.stiff
        metric = ufl.variable(F.T * F)
        return ufl.diff(self.energy.stiff(metric), metric)


class Assembly:
    """Assembles forms with their coefficients kept packed, but for those that a step changes."""

    def __init__(self, forms: Forms) -> None:
        self.forms, dual = forms, forms.energy.dual
        self._moving = [forms.energy.u, forms.other]
        self._moving += [dual.field, dual.lagged] if dual else []
        self._moving += [dual.local.expansion] if dual and dual.local else []
        self._packings: dict[fem.Form, Packing] = {}

    def reload(self) -> None:
        """Take in the other coefficients too."""
        for packing in self._packings.values():
            packing.reload()

    def scalar(self, forms: Sequence[fem.Form]) -> float:
        """This rank's share of their sum."""
        return sum(fem.assemble_scalar(form, coeffs=self._packed(form)) for form in forms)

    def vector(self, out: dolfinx.la.Vector, forms: Sequence[fem.Form]) -> Floats:
        out.array[:] = 0
        for form in forms:
            fem.assemble_vector(out.array, form, coeffs=self._packed(form))
        out.scatter_reverse(dolfinx.la.InsertMode.add)
        return out.array

    def _packed(self, form: fem.Form) -> object:
        if form not in self._packings:
            self._packings[form] = Packing(form, self._moving)
        return self._packings[form].refresh()


def _second(form: ufl.Form, row: fem.Function, column: fem.Function) -> ufl.Form:
    return ufl.derivative(ufl.derivative(form, row), column)
