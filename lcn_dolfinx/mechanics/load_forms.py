"""Potentials of the loads on a sheet."""

from lcn_dolfinx.base.fenicsx import Expr, ufl
from lcn_dolfinx.solvers.energy import Energy, normal

CONTACT_STIFFNESS = 50.0
"""The spring between a vertex and a rigid plate, in units of μ t.

A force f on a single vertex sinks it by f/(50 μ t). Stiffer springs only slow the solver.
"""


def at_vertices(energy: Energy) -> ufl.Measure:
    """Gives each vertex a third of the area of its triangles."""
    metadata = {"quadrature_rule": "vertex", "quadrature_degree": 1}
    return ufl.dx(domain=energy.sheet.mesh, metadata=metadata)


def dead_load(energy: Energy, force: Expr) -> ufl.Form:
    """A force per unit of flat area that keeps its direction."""
    return -ufl.dot(force, energy.u) * at_vertices(energy)


def springs(energy: Energy, stiffness: Expr) -> ufl.Form:
    """A stiffness along each axis, per unit of flat area, that pulls toward the flat position."""
    return ufl.dot(stiffness, ufl.elem_mult(energy.u, energy.u)) / 2 * at_vertices(energy)


def motion(energy: Energy, stiffness: Expr, slack: Expr) -> ufl.Form:
    """A stiffness per unit of flat area that pulls toward the displacement `slack`."""
    return stiffness / 2 * (energy.u - slack) ** 2 * at_vertices(energy)


def pressure(energy: Energy, p: Expr) -> ufl.Form:
    """p times the volume under the sheet: a pressure on its top face, if its border is held."""
    return p * energy.u[2] * normal(energy.F)[2] * energy.sheet.dx


def planes(energy: Energy, normals: Expr, levels: Expr, stiffness: Expr) -> ufl.Form:
    """Frictionless rigid planes, which push back wherever normal · y is below the level."""
    depths = [level - ufl.dot(normals[k, :], energy.y) for k, level in enumerate(levels)]
    squares = sum(ufl.conditional(depth > 0, depth**2, 0) for depth in depths)
    return stiffness / 2 * squares * at_vertices(energy)
