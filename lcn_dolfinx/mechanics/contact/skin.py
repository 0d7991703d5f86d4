"""The surfaces on which the IPC Toolkit looks for contact, and the pairs that it must leave out.

Neighbours in the material are always within a thickness, and yet not in contact.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import unit
from lcn_dolfinx.geometry.transfer import locate
from lcn_dolfinx.geometry.triangulation import Triangulation, border_edges, edge_keys, sides
from lcn_dolfinx.materials.sample import Sample

RANGE = 1.05
"""The distance at which the barrier begins, over the thickness."""
WEDGE = 10
"""The distance from a crease, in thicknesses, within which panels need only not cross, so that it
can fold flat."""
CLASSES, CLASS_RATIO = 4, 1.15


@dataclass(frozen=True)
class Skin:
    """Triangles that keep apart by `reach`, but for pairs of their vertices that are `near`.

    Attributes:
        vertices: The matrix from the mesh's vertices to the skin's.
        spacing: A typical edge length.
    """

    vertices: sparse.csr_array
    triangles: Ints
    near: Ints
    reach: float
    spacing: float


def skins(mesh: Triangulation, shrinkage: float) -> list[Skin]:
    """A skin for each class of thickness, with all thicker parts, and one around the creases.

    `shrinkage` is the least stretch of the material.
    """
    thickness, count = Sample.of(mesh).section.thickness, len(mesh.points)
    edges = sides(mesh.triangles)
    edges = edges[np.unique(edge_keys(edges), return_index=True)[1]]
    lengths = np.linalg.norm(np.diff(mesh.points[edges], axis=1)[:, 0], axis=1)
    # The graph searches of SciPy 1.13 take only 32-bit indices.
    graph = sparse.csr_array((lengths, edges.T.astype(np.int32)), (count, count))
    longest = np.zeros(count)
    np.maximum.at(longest, edges.ravel(), lengths.repeat(2))

    def skin(cells: Bools, vertices: sparse.csr_array, near: Ints, reach: float) -> Skin:
        used, triangles = np.unique(mesh.triangles[cells], return_inverse=True)
        near = np.searchsorted(used, near[np.isin(near, used).all(axis=1)])
        return Skin(
            vertices[used], triangles.reshape(-1, 3), near, reach, float(np.median(lengths))
        )

    found, floors = [], _classes(thickness)
    folds = np.unique(mesh.crease_edges)
    from_fold = dijkstra(graph, False, folds, min_only=True) if len(folds) else longest + np.inf
    tips = _tips(mesh) if len(folds) else folds
    for t in floors:
        # The toolkit leaves two elements out only if all pairs of their vertices are.
        radii = longest + RANGE * t / shrinkage
        wedge = np.where(from_fold <= WEDGE * t + longest, WEDGE * t, 0.0)
        wedge[tips] = 0
        near, vertices = _near(mesh, graph, radii, wedge), _inset(mesh, graph, t / shrinkage)
        found.append(skin(thickness >= t / CLASS_RATIO, vertices, near, RANGE * t))
    if len(folds):
        cells = (wedge[mesh.triangles] > 0).any(axis=1)
        least = min(float((2 * mesh.areas[cells] / longest[mesh.triangles[cells]].max(1)).min()), t)
        found.append(skin(cells, vertices, edges[:0], shrinkage * least / 20))
    return found


def _tips(mesh: Triangulation) -> Ints:
    """The vertices of the borders that face away from their nearest crease, like a flap's end."""
    border = border_edges(mesh.triangles)
    ends, creases = mesh.points[border], shapely.multilinestrings(mesh.points[mesh.crease_edges])
    ways = shapely.get_coordinates(
        shapely.shortest_line(shapely.points(ends.mean(axis=1)), creases)
    )
    inward = (ends[:, 1] - ends[:, 0])[:, ::-1] * [-1, 1]
    return np.unique(border[np.vecdot(unit(ways[1::2] - ways[::2]), unit(inward)) > 0.9])


def _classes(thickness: Floats) -> list[float]:
    """The greatest thickness of each class, rising."""
    low, high = thickness.min(), thickness.max()
    width = max(np.log(CLASS_RATIO), np.log(high / low) / CLASSES) * (1 + 1e-9)
    classes = np.log(thickness / low) // width
    members = (thickness[classes == k] for k in np.unique(classes))
    return [float(min(t.max(), CLASS_RATIO * t.min())) for t in members]


def _near(mesh: Triangulation, graph: sparse.csr_array, radii: Floats, wedge: Floats) -> Ints:
    """The pairs within the sum of their radii, through the material and not across a gap."""
    found = KDTree(mesh.points).query_ball_point(mesh.points, 2 * (radii + wedge))
    i, j = np.repeat(np.arange(len(found)), [len(row) for row in found]), np.concatenate(found)
    i, j = np.divmod(np.unique(edge_keys(np.c_[i, j][i != j])), 2**32)
    limits = radii[i] + radii[j] + 2 * np.minimum(wedge[i], wedge[j])
    close = np.linalg.norm(mesh.points[i] - mesh.points[j], axis=1) <= limits
    i, j, limits = i[close], j[close], limits[close]
    rim = np.unique(border_edges(mesh.triangles))
    doubtful = np.unique(i[dijkstra(graph, False, rim, min_only=True)[i] <= limits])
    keep = np.ones(len(i), dtype=bool)
    for sources in np.array_split(doubtful, 1 + len(doubtful) * len(radii) // 2**22):
        rows = np.flatnonzero(np.isin(i, sources))
        # A way along edges is up to this much longer than the straight one.
        ways = dijkstra(graph, False, sources, limit=1.3 * limits[rows].max(initial=0)) / 1.3
        keep[rows] = ways[np.searchsorted(sources, i[rows]), j[rows]] <= limits[rows]
    return np.c_[i, j][keep]


def _inset(mesh: Triangulation, graph: sparse.csr_array, t: float) -> sparse.csr_array:
    """Draws the skin back from borders that face each other within a thickness, as lips do."""
    border, count = border_edges(mesh.triangles), len(mesh.points)
    lines, inset = shapely.linestrings(mesh.points[border]), 0.55 * RANGE * t
    along = np.diff(mesh.points[border], axis=1)[:, 0]
    inward, (a, b) = (
        unit(along[:, ::-1] * [-1, 1]),
        shapely.STRtree(lines).query(lines, "dwithin", 2 * inset),
    )
    offsets = mesh.points[border[b]].mean(axis=1) - mesh.points[border[a]].mean(axis=1)
    facing = (np.vecdot(inward[a], inward[b]) < -0.5) & (np.vecdot(offsets, inward[a]) < t / 100)
    if not len(lips := np.unique(a[facing])):
        return sparse.eye_array(count, format="csr")
    ways = np.zeros((count, 2))
    np.add.at(ways, border[lips], inward[lips, None])
    seeds = np.unique(border[lips])
    # At a corner both lips must recede in full. At a cut's tip they cancel.
    ways[seeds] /= np.maximum(
        np.square(ways[seeds]).sum(axis=1) / np.bincount(border[lips].ravel())[seeds], 0.5
    )[:, None]
    gaps, _, nearest = dijkstra(graph, False, seeds, True, limit=4 * inset, min_only=True)
    moved = np.flatnonzero(np.isfinite(gaps))
    goals = mesh.points[moved] + (inset - gaps[moved, None] / 4) * ways[nearest[moved]]
    cells, weights = locate(Shape.of(mesh), goals)
    still = np.setdiff1d(np.arange(count), moved)
    places = np.r_[still, moved.repeat(3)], np.r_[still, mesh.triangles[cells].ravel()]
    return sparse.csr_array((np.r_[np.ones(len(still)), weights.ravel()], places), (count, count))
