"""The supports, loads and starting shape of a case, vertex by vertex."""

from dataclasses import dataclass

import numpy as np

from lcn_dolfinx import theory
from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.case import Case, shape_file
from lcn_dolfinx.case.formula import FIELD_VARIABLES, Formula
from lcn_dolfinx.design.drafting import shape_of
from lcn_dolfinx.design.material import Sample
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import transfer
from lcn_dolfinx.geometry.triangulation import CUTS, Triangulation, border_edges, edge_keys
from lcn_dolfinx.meshing import select
from lcn_dolfinx.readers.vtu import read_vtu


@dataclass(frozen=True)
class Rig:
    """What acts on the sheet from outside.

    Attributes:
        start: The first position of each vertex, which a `held` one keeps.
        support: The number of the support that holds each vertex, or -1.
        clamped: Border edges that stay level.
        forces: The dead load on each vertex, weight included, or None.
    """

    start: Floats
    support: Ints
    clamped: Ints
    forces: Floats | None

    @property
    def held(self) -> Bools:
        return self.support >= 0


def build_rig(case: Case, mesh: Triangulation, start: Shape | None) -> Rig:
    """`start` goes in place of the case's own ``[initial]``."""
    spec, loads = case.spec, case.spec.loads
    if start is None and spec.initial and spec.initial.result:
        with blame(key="initial.result"):
            start = read_vtu(shape_file(spec.initial.result))
    points = transfer(start, mesh) if start else _position("initial", spec.initial, mesh)
    if not (start or spec.initial or spec.supports) and loads.floor is not None:
        # The least weight would hold a perfectly flat sheet down on its floor.
        radii = np.linalg.norm(mesh.points - mesh.points.mean(axis=0), axis=1)
        points[:, 2] = -0.05 * radii**2 / radii.max()
    limits = plate_heights(loads)
    points[:, 2] = _between_plates(points[:, 2], *limits, free=not spec.supports)

    holder, clamped = np.full(len(points), -1), np.empty((0, 2), dtype=np.int64)
    for k, support in enumerate(spec.supports):
        with blame(key=f"supports.{k}"):
            vertices, edges = _supported(mesh, support, spec.parameters)
        holder[vertices] = k
        points[vertices] = _position(f"supports.{k}", support, mesh, vertices)
        clamped = np.vstack([clamped, edges])
        if (np.clip(points[vertices, 2], *limits) != points[vertices, 2]).any():
            raise InputError("holds the sheet beyond the floor or the ceiling", key=f"supports.{k}")

    if loads.pressure and (holder[border_edges(mesh.triangles)] < 0).any():
        cause = (
            "has no energy unless the whole border is supported; use [[loads.forces]] on a patch"
        )
        raise InputError(cause, key="loads.pressure")
    return Rig(points, holder, clamped, _forces(spec, mesh))


def _position(
    key: str,
    table: schema.Position | None,
    mesh: Triangulation,
    vertices: Ints | slice = slice(None),
) -> Floats:
    reference, points = mesh.points[vertices], mesh.flat[vertices]
    if table and (profile := table.profile):
        lam = Sample.of(mesh).stretch
        try:
            if np.ptp(lam) > 1e-9:
                raise ValueError("needs the same stretch all over the sheet")
            return theory.profile(profile.name, lam[0], degree=profile.degree, a=profile.a)(
                reference
            )
        except ValueError as error:
            raise InputError(str(error), key=f"{key}.profile") from None
    for axis, name in enumerate("xyz"):
        if formula := getattr(table, name, None):
            with blame(key=f"{key}.{name}"):
                points[:, axis] = formula(reference)
    return points


def plate_heights(loads: schema.Loads) -> tuple[float, float]:
    floor = -np.inf if loads.floor is None else loads.floor
    ceiling = np.inf if loads.ceiling is None else loads.ceiling
    if ceiling < floor:
        raise InputError("lies below the floor", key="loads.ceiling")
    return floor, ceiling


def _between_plates(z: Floats, floor: float, ceiling: float, free: bool) -> Floats:
    """Fit the starting heights between the plates, with no dent that could stay."""
    if not free or floor == -np.inf:
        return np.clip(z, floor, ceiling)
    squeeze = (ceiling - floor) / np.ptp(z) if np.ptp(z) > ceiling - floor else 1
    return floor + (z - z.min()) * squeeze


def _supported(
    mesh: Triangulation, support: schema.Support, parameters: dict[str, float]
) -> tuple[Ints, Ints]:
    """The vertices that a support holds, and the edges that it clamps."""
    clamps, border = support.kind == "clamped", border_edges(mesh.triangles)
    rim = border[~np.isin(edge_keys(border), edge_keys(mesh.curves[CUTS]))]
    # A single point cannot carry a moment, so clamped points are joined into a line.
    line = support.line or (support.points if clamps else None)
    if line:
        if len(line) < 2:
            raise InputError("a clamp needs a line of at least two points")
        edges = select.edges_along(mesh, np.array(line))
    elif support.points:
        return np.array([select.vertex_at(mesh, np.array(p)) for p in support.points]), border[:0]
    elif support.group in mesh.vertices and not clamps:
        return mesh.vertices[support.group], border[:0]
    elif support.group is not None:
        edges = select.named(mesh.curves, support.group, "curve")
    elif support.where == "boundary":
        edges = rim
    else:
        condition = Formula(str(support.where), parameters, FIELD_VARIABLES)
        edges = rim[(condition(mesh.points) != 0)[rim].all(axis=1)]
    if not len(edges):
        raise InputError("holds no part of the border")
    if clamps and not np.isin(edge_keys(edges), edge_keys(border)).all():
        raise InputError("only the border can be clamped; pin a line inside the sheet")
    return np.unique(edges), edges if clamps else edges[:0]


def _forces(spec: schema.Tables, mesh: Triangulation) -> Floats | None:
    loads = spec.loads
    if spec.sheet is None or not (loads.gravity or loads.forces):
        return None
    weight = spec.sheet.density * spec.sheet.thickness * np.array(loads.gravity or (0, 0, 0))
    forces = mesh.vertex_areas()[:, None] * weight
    for k, load in enumerate(loads.forces):
        key = f"loads.forces.{k}"
        with blame(key=key):
            if load.at:
                forces[select.vertex_at(mesh, np.array(load.at))] += load.force
                continue
            patch = shape_of(key, load)
            cells = (
                select.cells_in(mesh, patch)
                if patch
                else select.named(mesh.surfaces, str(load.group), "surface")
            )
            if not len(cells):
                raise InputError("covers no part of the sheet")
        shares = mesh.vertex_areas(cells)
        forces += shares[:, None] / shares.sum() * load.force

    net = forces.sum(axis=0)
    net[2] *= (loads.floor if net[2] < 0 else loads.ceiling) is None
    if not spec.supports and np.abs(net).max() > 1e-9 * np.abs(forces).sum():
        raise InputError(
            "nothing bears them: add [[supports]], or a floor under a weight", key="loads"
        )
    return forces
