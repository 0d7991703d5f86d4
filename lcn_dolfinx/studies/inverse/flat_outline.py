"""The flat outline, from where the target's border comes to lie."""

from itertools import pairwise

import igl
import numpy as np
import shapely
from scipy.interpolate import CubicSpline

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.registration import Surface
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import gradients, unit

CORNER = np.radians(35)


def outline_of(mesh: Surface, flat: Floats) -> shapely.Polygon | None:
    """Smooth between the target's corners. None if it crosses itself."""
    loops = [_smoothed(mesh.points[k], flat[k]) for k in igl.boundary_loop_all(mesh.triangles)]
    loops.sort(key=lambda loop: -shapely.Polygon(loop).area)
    outline = shapely.Polygon(loops[0], loops[1:])
    return outline if outline.is_valid else None


def trimmed(shape: Shape, mesh: Surface) -> shapely.Polygon | None:
    """The outline that would end the shape at the border of the target `mesh`, placed on it."""
    surface = Surface(shape.points, shape.triangles)
    found = surface.nearest(mesh.points)
    beyond = (
        np.linalg.pinv(gradients(shape)[found.cell].mT) @ (mesh.points - found.point)[..., None]
    )
    return outline_of(mesh, surface.interpolation(found) @ shape.reference + beyond[..., 0])


def _smoothed(loop: Floats, flat: Floats) -> Floats:
    ahead = unit(np.roll(loop, -1, axis=0) - loop)
    sharp = np.vecdot(ahead, np.roll(ahead, 1, axis=0)) < np.cos(CORNER)
    # Taubin's filter, which does not shrink.
    for factor in (0.5, -0.52) * 4:
        bend = (np.roll(flat, 1, axis=0) + np.roll(flat, -1, axis=0)) / 2 - flat
        flat = flat + factor * bend * ~sharp[:, None]
    first = int(sharp.argmax())
    flat, corners = np.roll(flat, -first, axis=0), np.flatnonzero(np.roll(sharp, -first))
    flat, pieces = np.vstack([flat, flat[:1]]), []
    for a, b in pairwise([0, *corners[1:], len(sharp)]):
        ends = "natural" if len(corners) else "periodic"
        curve = CubicSpline(np.arange(a, b + 1), flat[a : b + 1], bc_type=ends)
        pieces.append(curve(np.arange(4 * a, 4 * b) / 4))
    return np.vstack(pieces)
