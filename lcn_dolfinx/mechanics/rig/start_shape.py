"""Where the vertices begin, and where supports put them."""

import numpy as np

from lcn_dolfinx import theory
from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.case import shape_file
from lcn_dolfinx.geometry.plane import in_space
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import gradients
from lcn_dolfinx.geometry.transfer import transfer
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.io.shapes.shape_vtu import read_vtu
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics.rig import marks

SLOPE = 0.4


def first_shape(
    spec: schema.Tables, mesh: Triangulation, start: Shape | None, free: bool
) -> Floats:
    """The points at which the vertices begin.

    `start` goes in place of ``[initial]``. A `free` sheet is not held along z.
    """
    if start is None and spec.initial and spec.initial.result:
        with blame(key="initial.result"):
            start = read_vtu(shape_file(spec.initial.result))
    points = (
        transfer(start, mesh) if start else position("initial", spec.initial, mesh, mesh.points)
    )
    if free and not (start or spec.initial) and spec.loads.floor is not None:
        # The least weight would hold a perfectly flat sheet down on its floor.
        radii = np.linalg.norm(mesh.points - mesh.points.mean(axis=0), axis=1)
        points[:, 2] = -0.05 * radii**2 / radii.max()
    points[:, 2] = _between_plates(points[:, 2], *plate_heights(spec.loads), free)
    return points


def marked_shape(spec: schema.Tables, mesh: Triangulation, start: Floats, held: Bools) -> Floats:
    """Well folded along the marks. The `held` components are those of `start`."""
    points = mesh.flat
    points[:, 2] = marks.folded(mesh, held[:, 2])
    slopes = np.square(gradients(Shape.of(mesh, points))[:, :, 2]).sum(axis=1)
    points[:, 2] *= SLOPE / (np.average(slopes, weights=mesh.areas) ** 0.5 or 1)
    points[:, 2] = _between_plates(points[:, 2], *plate_heights(spec.loads), not held[:, 2].any())
    return np.where(held, start, points)


def position(
    key: str, table: schema.Position | None, mesh: Triangulation, reference: Floats
) -> Floats:
    """The places where the table puts these points of the flat sheet."""
    points = in_space(reference)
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
