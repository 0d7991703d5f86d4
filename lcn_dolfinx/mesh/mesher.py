"""Meshes a design with gmsh, along its borders, creases and cuts."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.design import Design
from lcn_dolfinx.geometry.plane import containing, linestrings, polylines
from lcn_dolfinx.geometry.size_field import EQUILATERAL_AREA, GROWTH, SizeField
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.io.meshes.elements import Block
from lcn_dolfinx.mesh.gmsh_session import Groups, curve_edges, extract, gmsh_model
from lcn_dolfinx.mesh.plan import Plan, make_plan


def mesh_design(
    design: Design, h: float | None, h_crease: float | None, fit: bool, max_cells: int
) -> Triangulation:
    """Triangles whose groups are named by the keys of the regions, creases and cuts.

    The cuts are not yet opened.
    """
    area = design.extent().area
    h = design.mesh_size(area, h, h_crease)
    h_crease = h_crease or h
    if h_crease > h:
        raise InputError(f"must not exceed the mesh size h = {h:g}", key="mesh.h_crease")
    paths = [line.points for line in [*design.creases, *design.cuts] if line.points is not None]
    length = shapely.length(linestrings(paths)).sum()
    cells = (area / h / h + 2 * length / GROWTH * (1 / h_crease - 1 / h)) / EQUILATERAL_AREA
    if not cells <= max_cells:
        raise InputError(
            f"gives about {cells:.2g} cells; raise it, or raise mesh.max_cells from {max_cells}",
            key="mesh.h" if area / h / h > max_cells * EQUILATERAL_AREA else "mesh.h_crease",
        )
    plan = make_plan(design, h, h_crease, fit)
    with gmsh_model() as gmsh:
        groups = _draw(gmsh, plan, plan.frame.length(h), plan.frame.length(h_crease), design.sizes)
        try:
            gmsh.model.mesh.generate(2)
        except Exception as error:
            raise InputError(f"gmsh cannot mesh this design: {error}", key="mesh") from None
        edges = curve_edges(gmsh)
        curves = [Block(edges[tag], groups.pop((1, tag))) for tag in edges if (1, tag) in groups]
        mesh = extract(gmsh, groups, curves)
    return replace(mesh, points=plan.frame.leave(mesh.points))


def _draw(gmsh: Any, plan: Plan, h: float, h_crease: float, sizes: SizeField | None) -> Groups:
    """The named groups are kept out of gmsh, which goes through the whole model for each."""
    geo = gmsh.model.geo
    tags: dict[tuple[float, ...], int] = {}

    def vertex(point: list[float]) -> int:
        if (key := tuple(point)) not in tags:
            tags[key] = geo.addPoint(*key, 0)
        return tags[key]

    ends = [(vertex(a), vertex(b)) for a, b in plan.segments.tolist()]
    curves = [geo.addLine(a, b) for a, b in ends]
    directed = dict(zip(ends, curves, strict=True))
    directed |= {(b, a): -curve for (a, b), curve in directed.items()}
    faces = [face for face, _ in plan.faces]
    rings, owners = shapely.get_rings(faces, return_index=True)
    loops: list[list[list[int]]] = [[] for _ in faces]
    for ring, owner in zip(polylines(rings), owners, strict=True):
        loops[owner].append([directed[side] for side in pairwise(map(vertex, ring.tolist()))])
    surfaces = [geo.addPlaneSurface([geo.addCurveLoop(loop) for loop in face]) for face in loops]
    points = [vertex(point) for point in plan.points.tolist()]
    geo.synchronize()

    # Lines that end inside a face bound nothing.
    meshed = {abs(curve) for face in loops for loop in face for curve in loop}
    loose = [k for k, curve in enumerate(curves) if curve not in meshed]
    entities = [(1, curves[k]) for k in loose] + [(0, point) for point in points]
    places = np.vstack([plan.segments[loose].mean(axis=1), plan.points])
    for (dim, tag), around in zip(entities, containing(faces, places), strict=True):
        for face in around:
            gmsh.model.mesh.embed(dim, [tag], 2, surfaces[face])
            meshed |= {tag} if dim == 1 else set()

    groups: Groups = {(2, tag): keys for tag, (_, keys) in zip(surfaces, plan.faces, strict=True)}
    for key, segments in plan.lines.items():
        for curve in meshed.intersection(curves[k] for k in segments):
            groups.setdefault((1, curve), []).append(key)
    # gmsh numbers the nodes of physical groups first, and stored meshes have that numbering.
    for dim in (1, 2):
        if members := [tag for (d, tag), keys in groups.items() if d == dim and keys]:
            gmsh.model.addPhysicalGroup(dim, members)

    gmsh.option.setNumber("Mesh.MeshSizeMax", h)
    # Else gmsh gives the points a size of its own, a tenth of the sheet.
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
    fields = []
    if h_crease < h and plan.lines:
        fine = {tag for segments in plan.lines.values() for k in segments for tag in ends[k]}
        fields.append(_ramp(gmsh, sorted(fine), h_crease, h))
    if sizes and plan.frame.length(sizes.sizes.min()) < h * (1 - 1e-9):
        fields.append(_background(gmsh, plan, sizes))
    if fields:
        field = gmsh.model.mesh.field
        field.setNumbers(smallest := field.add("Min"), "FieldsList", fields)
        field.setAsBackgroundMesh(smallest)
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    return groups


def _ramp(gmsh: Any, points: list[int], least: float, h: float) -> int:
    """A field that grows from the least size, at these points, to h."""
    field = gmsh.model.mesh.field
    field.setNumbers(distance := field.add("Distance"), "PointsList", points)
    ramp = field.add("Threshold")
    numbers = {"InField": distance, "SizeMin": least, "SizeMax": h}
    numbers |= {"DistMin": least, "DistMax": least + (h - least) / GROWTH}
    for name, value in numbers.items():
        field.setNumber(ramp, name, value)
    return ramp


def _background(gmsh: Any, plan: Plan, sizes: SizeField) -> int:
    x, y = plan.frame.enter(sizes.corners.reshape(-1, 2)).T.reshape(2, -1, 3)
    rows = np.c_[x, y, 0 * x, plan.frame.length(1) * sizes.sizes]
    gmsh.view.addListData(view := gmsh.view.add("sizes"), "ST", len(rows), rows.ravel())
    field = gmsh.model.mesh.field
    field.setNumber(background := field.add("PostView"), "ViewTag", view)
    return background
