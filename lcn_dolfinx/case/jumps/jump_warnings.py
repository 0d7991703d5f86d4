"""Says which jumps a mesh does not follow."""

from collections import defaultdict
from contextlib import suppress

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.design import Design
from lcn_dolfinx.case.jumps.polylines import SLACK, geometries
from lcn_dolfinx.geometry.arrangement import near
from lcn_dolfinx.geometry.plane import size, spot
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.materials.source import Source

CORE = 0.7
"""The size of the part of a triangle that is searched. A fitted curve bulges into the rest."""


def unfitted_jumps(design: Design, mesh: Triangulation, table: schema.Mesh) -> list[str]:
    """One warning if the material jumps inside triangles of a printed mesh, and else none."""
    places: dict[str, list[Floats]] = defaultdict(list)
    slack: dict[str, float] = {}
    for k, region in enumerate(design.regions):
        for source in region.material.sources:
            if source.jumps and source.key not in design.unfitted:
                corners = mesh.points[mesh.triangles[mesh.cell_data["region"] == k]]
                with suppress(InputError):  # a field that stops a little short of the border
                    if len(found := _inside(source, corners)):
                        places[source.key].append(found)
                        slack[source.key] = 2 * source.slack
    if table.file:
        advice = "draw those lines in mesh.file"
    elif not table.fit:
        advice = "set mesh.fit = true"
    else:
        advice = "lower mesh.h, or draw the parts as regions"
    faults = dict(design.unfitted)
    for key, parts in places.items():
        points = np.vstack(parts)
        if table.fit and not table.file:
            # A fitted curve still crosses the slivers where it touches another line.
            creases = [crease.points for crease in design.creases if crease.points is not None]
            lines = shapely.STRtree(geometries([*design.borders, *creases]))
            points = points[~near(lines, points, slack[key] + 2 * SLACK * size(mesh.points))]
        if len(points):
            faults[key] = f"jumps inside triangles, {whereabouts(points)}: {advice}"
    if not faults:
        return []
    first, *others = faults
    more = f" and {len(others) - 1} more" if others[1:] else ""
    return [f"{first} {faults[first]}" + (f" (also {others[0]}{more})" if others else "")]


def whereabouts(points: Floats) -> str:
    """The box around some points, to a hundredth of its size."""
    if not (span := size(points)):
        return f"at {spot(points[0])}"
    box = np.round([points.min(axis=0), points.max(axis=0)], 2 - round(np.log10(span))) + 0.0
    return f"between {spot(box[0])} and {spot(box[1])}"


def _inside(source: Source, corners: Floats) -> Floats:
    centroids = corners.mean(axis=1, keepdims=True)
    core = centroids + CORE * (corners - centroids)
    if source.places is None:
        rows, points = source.crossings(core.reshape(-1, 2), np.roll(core, 1, 1).reshape(-1, 2))
        cells = rows // 3
    else:
        rows, cells = shapely.STRtree(shapely.polygons(core)).query(
            shapely.points(source.places), "within"
        )
        points = source.places[rows]
    deep = shapely.distance(shapely.linearrings(corners[cells]), shapely.points(points))
    return points[deep >= source.slack]
