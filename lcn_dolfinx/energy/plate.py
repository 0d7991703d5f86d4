"""A sheet of real thickness, with Hellan-Herrmann-Johnson bending.

The deformation stays piecewise linear, so all its curvature sits in the fold angles φ of the
edges. The bending energy is the maximum, over moments M whose normal part is continuous, of the
work of M on those angles less the complementary energy of M. For small deflections this is
Morley's element. A free edge and a free hinge are the same condition: M_nn = 0.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lcn_dolfinx.base.arrays import Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.energy.densities import bending_conjugate, natural_map, stretching
from lcn_dolfinx.energy.energy import Dual, Energy, normal
from lcn_dolfinx.meshing.sheet import Sheet, facet_dofs
from lcn_dolfinx.runtime.fenicsx import Expr, dolfinx, fem, ufl


@dataclass(frozen=True)
class Hinge:
    """A crease that stores ½ stiffness (φ - rest_angle)² per unit of flat length.

    The fold angle φ is in radians, 0 when flat, and positive for a valley seen from above.
    """

    stiffness: float = 0.0
    rest_angle: float = 0.0


def plate(
    sheet: Sheet,
    thickness: float,
    shear_modulus: float = 1.0,
    hinges: Mapping[int, Hinge] | None = None,
    clamped: Ints | None = None,
) -> Energy:
    """E = (μ t/2) ∫ W_str + (t²/12) W_bend.

    Args:
        sheet: The mesh and its pattern.
        thickness: t, in the unit of the mesh.
        shear_modulus: μ.
        hinges: The hinge for each facet tag of the sheet that folds.
        clamped: Local border facets along which the sheet stays level.
    """
    if not (thickness > 0 and shear_modulus > 0):
        raise InputError("the thickness and the shear modulus must be positive")
    mesh, hinges = sheet.mesh, hinges or {}
    energy = Energy(
        sheet, unit=shear_modulus * thickness / 2, softness=min(1, 100 * thickness**2 / sheet.area)
    )
    energy.terms["stretching"] = stretching(energy.F, sheet) * sheet.dx

    weight = thickness**2 / 12
    springs = {tag: hinge for tag, hinge in hinges.items() if hinge.stiffness > 0}
    compliance = {tag: weight * energy.unit / hinge.stiffness for tag, hinge in springs.items()}
    rest = {tag: hinge.rest_angle for tag, hinge in springs.items()}
    M = fem.Function(fem.functionspace(mesh, ("HHJ", 0)), name="M")
    bending = _bending(energy, M, sheet.facet_field(0, compliance), sheet.facet_field(0, rest))

    free = sheet.facet_field(0, {tag: 1 for tag in hinges if tag not in springs})
    edges = facet_dofs(free.function_space)
    border = dolfinx.mesh.exterior_facet_indices(mesh.topology)
    free.x.array[edges[np.setdiff1d(border, [] if clamped is None else clamped)]] = 1
    zero = facet_dofs(M.function_space)[free.x.array[edges] > 0]
    free.x.scatter_forward()

    t2 = sheet.constant(weight)

    def likeness(y: Expr) -> ufl.Form:
        kink = ufl.jump(ufl.grad(y))
        return 4 * t2 * (1 - free("+")) / ufl.FacetArea(mesh)("+") * kink**2 * sheet.dS

    energy.dual = Dual("bending", t2 * bending, M, zero, likeness, t2)
    return energy


def _bending(energy: Energy, M: fem.Function, compliance: Expr, rest: Expr) -> ufl.Form:
    """The form whose maximum over M is ∫ W_bend plus the energy of the hinges."""
    sheet, F = energy.sheet, energy.F
    n = ufl.FacetNormal(sheet.mesh)
    tangent, G, N = ufl.perp(n), natural_map(sheet), normal(F)

    # A fold by φ is a second fundamental form φ (det G/|G t|) n⊗n concentrated on the edge.
    # M carries the factor det G, and the edge the rest.
    M_nn, edge_stretch = ufl.dot(n, M * n), ufl.sqrt((G * tangent) ** 2)
    moment = M_nn("+") / ufl.avg(edge_stretch)
    fold = _angle(N("+"), N("-"), (F * tangent)("+"))
    inside = (moment * (fold - rest("+")) - compliance("+") / 2 * moment**2) * sheet.dS
    tilt = _angle(N, ufl.as_vector([0, 0, 1]), F * tangent)
    clamps = M_nn / edge_stretch * tilt * ufl.ds(domain=sheet.mesh, degree=1)

    cost = bending_conjugate(G * M * G.T / ufl.det(G), sheet)
    if sheet.curvature is not None:
        cost += ufl.inner(M, sheet.curvature) / ufl.det(G)
    return inside + clamps - cost * sheet.dx


def _angle(here: Expr, beyond: Expr, edge: Expr) -> Expr:
    """The fold angle between two normals, positive in a valley."""
    sine = ufl.dot(ufl.cross(beyond, here), edge) / ufl.sqrt(edge**2)
    return ufl.atan2(sine, ufl.dot(here, beyond))
