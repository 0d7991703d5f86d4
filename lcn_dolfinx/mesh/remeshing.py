"""An even mesh on a surface in space, by splitting, collapsing, flipping and relaxing edges.

Each step keeps the topology and ends in a bounded time, and none needs a parametrization, which
needles and noise would spoil.
"""

from collections.abc import Callable

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_TARGET_FACES
from lcn_dolfinx.geometry.spatial import areas, edge_lengths, sums, without_unused
from lcn_dolfinx.geometry.surface import unit
from lcn_dolfinx.geometry.triangulation import sides
from lcn_dolfinx.mesh.surface_edits import Editor
from lcn_dolfinx.mesh.surface_features import features

SHORT, LONG = 0.7, 1.4
ROUNDS, LAST_ROUNDS, MOST_PASSES = 8, 4, 200


def remesh(points: Floats, triangles: Ints, h: float) -> tuple[Floats, Ints]:
    """A mesh with edges of about `h` and its vertices on this surface, the same in every run.

    The surface is an oriented manifold with a border, as `read_target` gives. Its orientation,
    its holes, the corners of its border and its long sharp ridges are kept.

    Raises:
        InputError: `h` is not positive, or would give too many triangles.
    """
    if not 0 < h < np.inf:
        raise InputError(f"the edge length must be a positive number, not {h:g}")
    points, triangles = without_unused(np.asarray(points, float), np.asarray(triangles, np.int64))
    origin = points.mean(axis=0)
    points = (points - origin) / h
    if (count := areas(points, triangles).sum() * 4 / 3**0.5) > MAX_TARGET_FACES:
        raise InputError(f"an edge length of {h:g} would give the target {count:.2g} triangles")
    lines, corners = features(points, triangles)
    mesh = Editor(points, triangles.copy(), lines, np.isin(np.arange(len(points)), corners))
    onto_surface, onto_lines = _projection(points, triangles), _projection(points, lines)

    def project(places: Floats) -> Floats:
        return np.where(mesh.on_line[:, None], onto_lines(places), onto_surface(places))

    # Needles are thinned out before each halving, or their number would grow threefold in each.
    for _ in range(MOST_PASSES):
        _tidy(mesh, SHORT)
        if mesh.split(LONG, spread=2) < 0.1 * len(mesh.triangles):
            break
    mesh.points = project(mesh.points)
    for k in range(ROUNDS + LAST_ROUNDS):
        if k < ROUNDS:
            # The limits lean against the error in the mean length.
            excess = edge_lengths(mesh.points, sides(mesh.triangles)).mean() ** 1.5
            mesh.split(max(LONG / excess, 1.1), spread=1.15)
            mesh.points = project(mesh.points)
            _tidy(mesh, min(SHORT / excess, 0.85))
        for _ in range(2):
            mesh.move(project(_centres(mesh)))
            mesh.flip()
    return origin + h * mesh.points, mesh.triangles


def _tidy(mesh: Editor, short: float) -> None:
    for _ in range(MOST_PASSES):
        changed = mesh.collapse(short)
        if changed < 0.02 * len(mesh.triangles):
            changed += mesh.flip()
        if changed <= 0.002 * len(mesh.triangles):
            break


def _centres(mesh: Editor) -> Floats:
    """Toward the centre of the area around each vertex, or of its two edges on a line."""
    points, triangles, count = mesh.points, mesh.triangles, len(mesh.points)
    area = areas(points, triangles).repeat(3) + 1e-300
    centroids = points[triangles].mean(axis=1).repeat(3, axis=0)
    weight = np.bincount(triangles.ravel(), area)[:, None]
    step = sums(triangles.ravel(), area[:, None] * centroids, count) / weight - points
    normal = unit(mesh.normals())
    step -= normal * np.vecdot(step, normal)[:, None]
    between = sums(mesh.lines.ravel(), points[mesh.lines[:, ::-1].ravel()], count) / 2
    return np.where(mesh.on_line[:, None], (points + between) / 2, points + 0.9 * step)


def _projection(points: Floats, cells: Ints) -> Callable[[Floats], Floats]:
    """Takes places to the nearest ones on these triangles or edges."""
    import igl

    tree = igl.AABB()
    tree.init(points, cells)
    return lambda places: tree.squared_distance(points, cells, places)[2]
