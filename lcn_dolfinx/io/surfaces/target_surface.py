"""The surface that a sheet is to take, from an OBJ, STL, PLY or OFF file."""

from collections import Counter
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.base.limits import MAX_TARGET_FACES
from lcn_dolfinx.geometry.spatial import areas, border_loops, vector_areas, without_unused
from lcn_dolfinx.geometry.triangulation import border_edges, twins
from lcn_dolfinx.io.surfaces.holes import fill_holes
from lcn_dolfinx.io.surfaces.manifold import OneSided, main_piece, unpinched, without_flaps
from lcn_dolfinx.io.surfaces.polygons import triangulate
from lcn_dolfinx.io.surfaces.seams import prune, stitch, weld
from lcn_dolfinx.io.surfaces.surface_formats import read_polygons

ROUNDS = 6
"""The most rounds of repair. One can call for another, as when a hole's patch has no area."""


def read_target(path: str | Path) -> tuple[Floats, Ints, list[str]]:
    """Read and repair a mesh, in the file's coordinates.

    Returns:
        Points, shape (n, 3); triangles; and a note on each kind of repair. The surface is one
        oriented manifold with a border and no handles, and each triangle has an area.

    Raises:
        InputError: The file cannot be read, or no repair makes it such a surface.
    """
    with blame(path):
        points, triangles = without_unused(*_triangles(Path(path)))
        origin, size = np.median(points, axis=0), np.sqrt(areas(points, triangles).sum())
        if not size > 0:
            raise InputError("the faces have no area")
        repairs: Counter[str] = Counter()
        try:
            points, triangles = _repaired((points - origin) / size, triangles, repairs)
        except OneSided as error:
            where = ", ".join(f"{x:.4g}" for x in origin + size * error.args[0])
            cause = "the surface has only one side, like a Möbius strip"
            raise InputError(f"{cause}; cut it across, as at ({where})") from None
        _check_topology(points, triangles)
        if Path(path).suffix.lower() == ".stl":
            del repairs["duplicate vertices merged"]  # the format shares none
        return origin + size * points, triangles, [f"{k}: {n:,}" for k, n in (+repairs).items()]


def _triangles(path: Path) -> tuple[Floats, Ints]:
    points, corners, sizes = read_polygons(path)
    if not (sizes >= 3).any():
        raise InputError("the file has no faces; a point cloud must be meshed first")
    if (count := np.maximum(sizes - 2, 0).sum()) > MAX_TARGET_FACES:
        raise InputError(f"the mesh has {count:,} triangles; reduce it to {MAX_TARGET_FACES:,}")
    if corners.min() < 0 or corners.max() >= len(points):
        raise InputError(f"a face names a vertex that is not among the file's {len(points):,}")
    if len(bad := corners[~(abs(points) < 1e30).all(axis=1)[corners]]):
        raise InputError(f"vertex {bad.min() + 1} is not finite: {points[bad.min()].tolist()}")
    return points, triangulate(points, corners, sizes)


def _repaired(points: Floats, triangles: Ints, repairs: Counter[str]) -> tuple[Floats, Ints]:
    triangles = weld(points, triangles, repairs)
    for attempt in range(ROUNDS):
        before = repairs.total()
        if not len(triangles := prune(points, triangles, repairs)):
            raise InputError("the faces have no area")
        if attempt < ROUNDS // 2:  # where these two undo each other, the crack stays
            triangles = prune(points, stitch(points, triangles, repairs), repairs)
        triangles = main_piece(points, triangles, repairs)
        if len(single := without_flaps(triangles, repairs)) < len(triangles):
            triangles = single
            continue
        if attempt < ROUNDS // 2:
            points, triangles = fill_holes(points, triangles, repairs)
        if repairs.total() == before:
            triangles, old = unpinched(triangles, twins(triangles))
            repairs["pinched vertices split"] += len(old) - len(np.unique(old))
            return points[old], triangles
    raise InputError("the faces overlap too much to repair; remesh the surface in a mesh editor")


def _check_topology(points: Floats, triangles: Ints) -> None:
    border = border_edges(triangles)
    if not len(border):
        volume = abs(np.vecdot(vector_areas(points, triangles), points[triangles[:, 0]]).sum()) / 3
        if volume < 0.02 * areas(points, triangles).sum() ** 1.5:
            raise InputError("the mesh is a thin closed solid; export only one of its two faces")
        raise InputError("the surface is closed; cut it open, or cut away its base")
    euler = len(points) - (len(triangles) + len(border)) // 2
    if handles := (2 - euler - len(border_loops(border))) // 2:
        count = "a handle" if handles == 1 else f"{handles} handles"
        raise InputError(f"the surface has {count}, as a mug does; cut through each, or remove it")
