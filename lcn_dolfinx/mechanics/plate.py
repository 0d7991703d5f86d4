"""A sheet of real thickness, with Hellan-Herrmann-Johnson bending.

The deformation stays piecewise linear, so all its curvature sits in the fold angles φ of the
edges. The bending energy is the maximum, over moments M whose normal part is continuous, of the
work of M on those angles less the complementary energy of M. For small deflections this is
Morley's element. A free edge and a free hinge are the same condition: M_nn = 0.

Each fold angle is split between its two triangles, so that the form is a sum over cells. Its
Hessian then couples no vertices across an edge, and factors several times faster.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.fenicsx import Expr, dolfinx, fem, ufl
from lcn_dolfinx.mechanics.densities import (
    bending_conjugate,
    natural_map,
    stretching,
    stretching_of_metric,
)
from lcn_dolfinx.mechanics.section import LayeredSection
from lcn_dolfinx.mechanics.sides import Sides
from lcn_dolfinx.mesh.sheet import Sheet, facet_dofs
from lcn_dolfinx.solvers.energy import Dual, Energy, Resultants, normal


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
    """The `Energy` of a plate, E = (μ t/2) ∫ W_str + (t²/12) W_bend.

    Args:
        sheet: The mesh and its pattern.
        thickness: t, in the unit of the mesh.
        shear_modulus: μ.
        hinges: The hinge for each facet tag of the sheet that folds.
        clamped: Local border facets along which the sheet stays level. Hold their positions too.
    """
    if not (thickness > 0 and shear_modulus > 0):
        raise InputError("the thickness and the shear modulus must be positive")
    hinges, energy = hinges or {}, Energy(sheet)
    sprung = {tag: hinge.stiffness > 0 for tag, hinge in hinges.items()}
    numbers = np.reshape(
        [(hinge.stiffness, hinge.rest_angle) for hinge in hinges.values()], (-1, 2)
    )
    clamped = np.empty(0, dtype=np.int64) if clamped is None else clamped
    Plate(energy, sprung, clamped).assign(thickness, shear_modulus, *numbers.T)
    return energy


class Plate:
    """Adds a plate's terms to an energy.

    Args:
        sprung: For each tag that folds, whether it resists.
        clamped: As for `plate`.
        layered: Whether a `section` takes the place of the sheet's one material.
    """

    def __init__(
        self, energy: Energy, sprung: Mapping[int, bool], clamped: Ints, layered: bool = False
    ) -> None:
        self._energy, sheet, mesh, F = energy, energy.sheet, energy.sheet.mesh, energy.F
        sides, t2 = Sides(energy, clamped), sheet.constant(1)
        self._t2, self._hinge = t2, sides.by_tag({tag: k + 1 for k, tag in enumerate(sprung)})
        self._compliance, self._rest = sides.zeros(), sides.zeros()
        M = fem.Function(fem.functionspace(mesh, ("HHJ", 0)), name="M")
        self.section = section = (
            LayeredSection(sheet, F, energy.u, M, t2, sheet.poisson is not None)
            if layered
            else None
        )
        if section:
            energy.stiff, cost = section.metric_energy, section.complementary_energy
            energy.terms["stretching"] = section.metric_energy(F.T * F) * sheet.dx
        else:
            energy.stiff = lambda I: sheet.stiffness * stretching_of_metric(I, sheet)
            energy.terms["stretching"] = sheet.stiffness * stretching(F, sheet) * sheet.dx
            cost = partial(_cost, sheet=sheet)
        work = _work(energy, M, sides, self._compliance, self._rest, layered)

        free = sheet.facet_field(0, {tag: not resists for tag, resists in sprung.items()})
        edges = facet_dofs(free.function_space)
        border = dolfinx.mesh.exterior_facet_indices(mesh.topology)
        free.x.array[edges[np.setdiff1d(border, clamped)]] = 1
        free.x.scatter_forward()
        zero = facet_dofs(M.function_space)[free.x.array[edges] > 0]

        def preconditioner(y: Expr) -> ufl.Form:
            kink, rigidity = ufl.jump(ufl.grad(y)), 1 / ufl.avg(1 / ufl.as_ufl(sheet.rigidity))
            h_e = ufl.FacetArea(mesh)("+")
            return 4 * t2 * rigidity * (1 - free("+")) / h_e * kink**2 * sheet.dS

        shear = None
        if section:
            loose = sheet.facet_field(1, {})
            loose.x.array[edges[clamped]] = 0
            shear = -_shear(t2 * M, section.shear, sides.area, loose, sheet)
        energy.dual = Dual(
            "bending",
            t2 * ((work / sides.area - cost(M)) * sheet.dx),
            M,
            zero,
            preconditioner,
            t2,
            sides.normals,
            sides.follow,
            sides.refresh,
            sides.lengths,
            sides.clamp,
            section,
            shear,
        )
        moment, metric, G = ufl.variable(M), ufl.variable(F.T * F), natural_map(sheet)
        K, force = ufl.sym(ufl.diff(cost(moment), moment)), ufl.diff(energy.stiff(metric), metric)
        energy.second_form = (ufl.sqrt(ufl.det(F.T * F)) if section else ufl.det(G)) * K
        S = ufl.inv(G.T * G) * energy.second_form
        energy.resultants = Resultants(
            ufl.sym(force) + section.moment_force if section else ufl.sym(force),
            F.T * F - G.T * G,
            t2 * M,
            K if sheet.curvature is None else K - sheet.curvature / ufl.det(G),
            2 * t2 * sheet.rigidity * ufl.tr(S * S) / ufl.det(G.T * G),
        )

    def assign(self, thickness: float, modulus: float, stiffness: Floats, rest: Floats) -> None:
        """The last two have a value for each hinge."""
        energy, self._t2.value = self._energy, (weight := thickness**2 / 12)
        energy.set_unit(modulus * thickness / 2)
        energy.unevenness = thickness
        energy.softness = min(1, 100 * thickness**2 / energy.sheet.area)
        compliance = weight * energy.unit / np.where(stiffness > 0, stiffness, np.inf)
        self._compliance.x.array[:] = np.append(0, compliance)[self._hinge]
        self._rest.x.array[:] = np.append(0, rest * (stiffness > 0))[self._hinge]


def _work(
    energy: Energy, M: fem.Function, sides: Sides, compliance: Expr, rest: Expr, layered: bool
) -> Expr:
    """The moments' work on a triangle's folds, less the complementary energy of its hinges."""
    F = energy.F
    N, work = normal(F), 0
    for k in range(3):
        side = sides.vectors[k, :]
        # A fold by φ is a second fundamental form φ (√det I/|F t|) n⊗n concentrated on the edge.
        # M carries the factor √det I, and the edge the rest. One material bends as if F were G.
        across, length = ufl.perp(side), ufl.sqrt(side**2)
        moment = ufl.dot(across, M * across) / (length * sides.lengths[k])
        fold = _angle(N, sides.normals[k, :], F * side) - rest[k] / 2
        fold *= sides.lengths[k] / ufl.sqrt((F * side) ** 2) if layered else 1
        work += length * (moment * fold - compliance[k] / 4 * moment**2)
    return work


def _shear(moment: Expr, compliance: Expr, area: Expr, loose: Expr, sheet: Sheet) -> ufl.Form:
    """The complementary energy of shear across the section, as in Reissner's plate.

    The shear strain has one value along each edge, as in the TDNNS method, and its force is the
    jump of the twisting moment. Its matrix is lumped, so it needs no unknowns. A clamp allows none.
    """
    normal, length = ufl.FacetNormal(sheet.mesh), ufl.FacetArea(sheet.mesh)
    along = ufl.perp(normal)
    twisting, stiffness = (
        ufl.dot(along, moment * normal),
        2 / 3 * area / ufl.dot(along, compliance * along),
    )
    inner = length("+") * ufl.jump(twisting) ** 2 / (4 * ufl.avg(stiffness)) * sheet.dS
    return inner + loose * length * twisting**2 / (2 * stiffness) * ufl.ds(sheet.mesh, degree=1)


def _cost(M: Expr, sheet: Sheet) -> Expr:
    """The complementary energy of a moment."""
    G = natural_map(sheet)
    cost = bending_conjugate(G * M * G.T / ufl.det(G), sheet) / sheet.rigidity
    return cost if sheet.curvature is None else cost + ufl.inner(M, sheet.curvature) / ufl.det(G)


def _angle(here: Expr, beyond: Expr, edge: Expr) -> Expr:
    """The fold angle between two normals, positive in a valley."""
    sine = ufl.dot(ufl.cross(beyond, here), edge) / ufl.sqrt(edge**2)
    return ufl.atan2(sine, ufl.dot(here, beyond))
