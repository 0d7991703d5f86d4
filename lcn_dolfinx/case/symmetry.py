"""Finds the centre of a design that is the same all the way round."""

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.design import Design
from lcn_dolfinx.geometry.plane import rings
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.materials.material import Material

ROUNDING = 1e-7
FEWEST_CORNERS = 64
"""A regular polygon with fewer is no circle."""
MOST_SAMPLES = 2000


def centre_of_symmetry(design: Design, mesh: Triangulation) -> Floats | None:
    """The point, if any, about which a turn changes neither the outline nor the material."""
    shapes = [design.outline, *design.holes.values(), *(part.shape for part in design.regions)]
    shapes = [shape for shape in shapes if shape is not None]
    if not shapes or design.creases or design.cuts or any(part.group for part in design.regions):
        return None
    centre = shapely.get_coordinates(shapes[0].centroid)[0]
    for ring in (ring for shape in shapes for ring in rings(shape)):
        radii = np.hypot(*(ring - centre).T)
        longest = np.hypot(*np.diff(ring, axis=0).T).max()
        if np.ptp(radii) > ROUNDING * radii[0] or FEWEST_CORNERS * longest > 2 * np.pi * radii[0]:
            return None
    for k, part in enumerate(design.regions):
        points = mesh.centroids[mesh.cell_data["region"] == k]
        points = points[:: len(points) // MOST_SAMPLES + 1]
        if len(points) and not _is_round(part.material, points, centre):
            return None
    return centre


def _is_round(material: Material, points: Floats, centre: Floats) -> bool:
    """Whether the material at each point matches that at its radius on a single ray."""
    x, y = (points - centre).T
    on_ray = centre + np.hypot(x, y)[:, None] * [np.cos(1), np.sin(1)]
    try:
        # Its levels through the thickness are all that the energy depends on.
        levels = material.sample(np.vstack([points, on_ray])).through_thickness
    except InputError:
        return False
    from_ray = levels.angle - np.r_[np.arctan2(y, x), np.ones(len(x))][:, None]
    # A director with no order, before or after, has no effect.
    order = np.abs(levels.s) + np.abs(levels.s0)
    pairs = (np.split(part, 2) for part in levels._replace(angle=order * np.exp(2j * from_ray)))
    return all(np.abs(a - b).max() <= ROUNDING * np.abs(a).max() + 1e-14 for a, b in pairs)
