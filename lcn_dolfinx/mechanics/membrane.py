"""The regularized membrane of Bouck, Nochetto and Yang."""

from collections.abc import Mapping

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.fenicsx import Expr, ufl
from lcn_dolfinx.mechanics.densities import stretching
from lcn_dolfinx.mesh.sheet import Sheet
from lcn_dolfinx.solvers.energy import Energy, Quadratic


def membrane(sheet: Sheet, c_r: float = 1.0, creases: Mapping[int, float] | None = None) -> Energy:
    """The `Energy` of a membrane, E_h = ∫ W_str + Σ_e ∫_e c_r h_e |[∇y]|².

    Args:
        sheet: The mesh and its pattern.
        c_r: The weight on interior edges.
        creases: Another weight for each facet tag of the sheet that folds, usually 0.
    """
    creases = creases or {}
    if not min([c_r, *creases.values()]) >= 0:
        raise InputError("must not be negative", key="c_r")
    add_membrane(energy := Energy(sheet), sheet.facet_field(c_r, creases))
    return energy


def add_membrane(energy: Energy, c_r: Expr) -> None:
    """Add a membrane's terms to an energy. `c_r` has a value at the midpoint of each edge."""
    sheet, h_e = energy.sheet, ufl.FacetArea(energy.sheet.mesh)("+")

    def regularization(y: Expr) -> ufl.Form:
        kink = ufl.jump(ufl.grad(y))
        return c_r("+") * h_e * ufl.inner(kink, kink) * sheet.dS

    energy.quadratic = Quadratic("regularization", regularization)
    energy.terms["stretching"] = stretching(energy.F, sheet) * sheet.dx
