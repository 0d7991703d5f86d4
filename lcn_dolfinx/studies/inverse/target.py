"""The shape that is wanted, scaled to the area π and centred."""

from dataclasses import dataclass

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.design import Design
from lcn_dolfinx.case.drafting import shape_of
from lcn_dolfinx.geometry.registration import Surface
from lcn_dolfinx.geometry.surface import face_normals
from lcn_dolfinx.io.surfaces.target_surface import read_target
from lcn_dolfinx.mesh.mesher import EQUILATERAL_AREA, mesh_design
from lcn_dolfinx.mesh.remeshing import remesh

SAMPLES, FORMULA_CELLS = 4000, 16_000
"""Triangles of the mesh at whose vertices the distance is measured, and of a formula's surface."""


@dataclass(frozen=True)
class Target:
    """The target.

    Its top face is the one that it bulges toward, as a sheet does when left to itself.

    Attributes:
        surface: As it was given, after repairs.
        mesh: Even triangles on that.
        length: The unit of both, in the case's units.
        diagonal: Of the bounding box.
    """

    surface: Surface
    mesh: Surface
    length: float
    diagonal: float
    notes: list[str]

    def remeshed(self, cells: int) -> Surface:
        return _remeshed(self.surface, cells)


def load_target(table: schema.Target) -> Target:
    if table.file:
        with blame(key="target.file"):
            points, triangles, notes = read_target(table.file)
    else:
        (points, triangles), notes = _graph(table), []
    given = Surface(points, triangles)
    area, size = given.areas.sum(), np.ptp(points, axis=0)
    scale = table.scale or 1.0
    if table.width:
        scale = table.width / size[:2].max()
    if table.area:
        scale = (table.area / area) ** 0.5
    unit = (area / np.pi) ** 0.5
    points = (points - given.shares @ points) / unit
    if np.vecdot(face_normals(points, triangles), points[triangles[:, 0]]).sum() < -1e-9:
        triangles = triangles[:, ::-1].copy()
    surface, diagonal = Surface(points, triangles), float(np.linalg.norm(size) / unit)
    with blame(key="target"):
        mesh = _remeshed(surface, SAMPLES)
    return Target(surface, mesh, float(scale * unit), diagonal, [f"target: {n}" for n in notes])


def edge_length(area: float, cells: int) -> float:
    return float(area / cells / EQUILATERAL_AREA) ** 0.5


def _remeshed(surface: Surface, cells: int) -> Surface:
    return Surface(*remesh(surface.points, surface.triangles, edge_length(np.pi, cells)))


def _graph(table: schema.Target) -> tuple[Floats, Ints]:
    if (outline := shape_of("target", table)) is None or table.z is None:
        raise InputError("needs a polygon or a disc to stand over", key="target.z")
    design = Design(outline=outline, centres=[np.array(outline.centroid.coords[0])])
    mesh = mesh_design(design, edge_length(outline.area, FORMULA_CELLS), None, True, 10**6)
    with blame(key="target.z"):
        return np.c_[mesh.points, table.z(mesh.points)], mesh.triangles
