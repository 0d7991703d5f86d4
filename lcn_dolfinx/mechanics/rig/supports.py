"""What each support holds."""

from dataclasses import dataclass

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Bools, Ints
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.formula import FIELD_VARIABLES
from lcn_dolfinx.case.scope import Scope
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.geometry.triangulation import (
    CUTS,
    Triangulation,
    border_edges,
    components,
    edge_keys,
)
from lcn_dolfinx.mechanics.rig import places
from lcn_dolfinx.mesh import selection


@dataclass(frozen=True)
class Support:
    """A support, which holds the components in `axes`.

    Its `clamped` edges have the sheet on their left.
    """

    key: str
    name: str
    place: places.Place
    axes: Bools
    clamped: Ints

    @property
    def clamps(self) -> bool:
        return bool(len(self.clamped))


def find_supports(spec: schema.Tables, mesh: Triangulation) -> list[Support]:
    supports = []
    for key, name, table in spec.named("supports"):
        with blame(key=key):
            place = _place(mesh, table, spec.scope)
            clamped = _on_border(mesh, place.edges) if table.kind == "clamped" else place.edges[:0]
        supports.append(Support(key, name, place, np.isin(list("xyz"), table.fix), clamped))
    return supports


def _on_border(mesh: Triangulation, edges: Ints) -> Ints:
    border = border_edges(mesh.triangles)
    if not np.isin(edge_keys(edges), edge_keys(border)).all():
        raise InputError("only the border can be clamped; pin a line inside the sheet")
    return border[np.isin(edge_keys(border), edge_keys(edges))]


def _place(mesh: Triangulation, table: schema.Support, scope: Scope) -> places.Place:
    clamps = table.kind == "clamped"
    # A single point cannot carry a moment, so clamped points are joined into a line.
    if line := table.line or (table.points if clamps else None):
        if len(line) < 2:
            raise InputError("a clamp needs a line of at least two points")
        edges = selection.edges_along(mesh, np.array(line))
    elif table.points:
        return places.at_points(mesh, np.array(table.points), table.side)
    elif table.group in mesh.vertices and not clamps:
        return places.of_group(mesh, table.group, table.side)
    elif table.group is not None:
        edges = selection.named(mesh.curves, table.group, "curve")
    else:
        border = border_edges(mesh.triangles)
        edges = border[~np.isin(edge_keys(border), edge_keys(mesh.curves[CUTS]))]
        if table.rim:
            rims = components(len(mesh.points), *edges.T)[edges[:, 0]]
            gaps = shapely.distance(
                shapely.linestrings(mesh.points[edges]), shapely.Point(table.rim)
            )
            # A coarse mesh cuts the corners of a round rim.
            if gaps.min() > np.hypot(*np.ptp(mesh.points[edges[gaps.argmin()]], axis=0)):
                raise InputError(f"{spot(np.array(table.rim))} lies on no rim of the sheet")
            edges = edges[rims == rims[gaps.argmin()]]
        elif table.where != "boundary":
            condition = scope.parse(table.where, FIELD_VARIABLES)
            edges = edges[(condition(mesh.points) != 0)[edges].all(axis=1)]
    if not len(edges):
        raise InputError("holds no part of the border")
    return places.along(mesh, edges, table.side)
