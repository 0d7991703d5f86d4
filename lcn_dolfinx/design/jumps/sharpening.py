"""Takes the blend out of a map along its jumps."""

from contextlib import suppress

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Field, Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.plane import Frame


def sharpened(
    field: Field, frame: Frame, blend: shapely.Geometry, faces: list[shapely.Polygon]
) -> Field:
    """The field, but a point in `blend` reads the nearest point of its face that is outside it.

    `blend` and `faces` are in the coordinates of `frame`.
    """
    tree, cores = shapely.STRtree(faces), shapely.difference(faces, blend)
    shapely.prepare([blend, *cores])

    def evaluate(points: Floats) -> Floats:
        values, places = field(points), (points - frame.origin) / frame.scale
        rows = np.flatnonzero(shapely.contains_xy(blend, *places.T))
        spots = shapely.points(places[rows])
        k, face = tree.query(spots, "intersects")
        ways, which = shapely.get_coordinates(
            shapely.shortest_line(cores[face], spots[k]), return_index=True
        )
        # A core may reach beyond the map's data, where the blend is all there is.
        with suppress(InputError):
            values[rows[k[which[::2]]]] = field(frame.leave(ways[::2]))
        return values

    return evaluate
