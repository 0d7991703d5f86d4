"""Geometry of the deformed surface: curvatures, folds and rigid fits."""

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.geometry.plane import size
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import border_edges, edge_keys, inner_edges, sides, twins


def mean_curvature(shape: Shape) -> Floats:
    """Mean curvature (κ₁ + κ₂)/2 at each vertex, by the cotangent formula.

    It is positive where the sheet bulges toward its upper side, as a dome does. On a fold it
    grows like 1/h. A border vertex takes the mean of its inner neighbours.
    """
    edges, normals, cotangents, areas = _corners(shape)
    pulls = cotangents[:, :, None] * edges
    area_gradient = vertex_sums(shape, np.roll(pulls, -1, axis=1) - np.roll(pulls, 1, axis=1)) / 2
    up = unit(vertex_sums(shape, np.repeat(normals[:, None], 3, axis=1)))
    return _extend_to_border(shape, _ratio(np.vecdot(area_gradient, up), 2 * areas))


def gauss_curvature(shape: Shape) -> Floats:
    """Gauss curvature κ₁κ₂ at each vertex: the angle defect per area.

    A border vertex takes the mean of its inner neighbours.
    """
    _, _, cotangents, areas = _corners(shape)
    defect = 2 * np.pi - vertex_sums(shape, np.arctan2(1, cotangents))
    return _extend_to_border(shape, _ratio(defect, areas))


def fold_angles(shape: Shape) -> tuple[Floats, Bools]:
    """The angle at each interior edge, positive in a valley, and whether the edge is a crease."""
    twin = twins(shape.triangles)
    inner = np.flatnonzero(twin > np.arange(len(twin)))
    edges, normals = sides(shape.triangles)[inner], face_normals(shape.points, shape.triangles)
    here, there = normals[inner // 3], normals[twin[inner] // 3]
    along = unit(np.diff(shape.points[edges], axis=1)[:, 0])
    angles = np.arctan2(np.vecdot(np.cross(there, here), along), np.vecdot(here, there))
    return angles, np.isin(edge_keys(edges), edge_keys(shape.creases))


def is_flat(shape: Shape) -> bool:
    return bool(np.ptp(shape.points[:, 2]) < 1e-5 * size(shape.reference))


def angles_at(shape: Shape, edges: Ints) -> Floats:
    """The fold angles of these interior edges."""
    keys = edge_keys(inner_edges(shape.triangles))
    order = np.argsort(keys)
    return fold_angles(shape)[0][order[np.searchsorted(keys, edge_keys(edges), sorter=order)]]


def gradients(shape: Shape) -> Floats:
    """The derivatives of the deformation by x and by y on each triangle, shape (m, 2, 3)."""
    flat, bent = shape.reference[shape.triangles], shape.points[shape.triangles]
    return np.linalg.solve(flat[:, 1:] - flat[:, :1], bent[:, 1:] - bent[:, :1])


def align(
    points: Floats, target: Floats, mirror: bool = False, weights: Floats | None = None
) -> Floats:
    """Move points rigidly to lie closest, in least squares, to the same rows of a target.

    Args:
        points: Positions, shape (n, 3).
        target: Positions, shape (n, 3).
        mirror: Allow a reflection too.
        weights: Of the rows.
    """
    if points.shape != target.shape:
        raise ValueError(f"cannot fit points of shape {points.shape} to {target.shape}")
    centred, centre = points - np.average(points, 0, weights), np.average(target, 0, weights)
    moments = centred.T * (1 if weights is None else weights) @ (target - centre)
    return centred @ best_turn(moments, mirror) + centre


def move_toward(points: Floats, target: Floats, share: float) -> Floats:
    """Part of the way to a target, turning as a rigid body: a straight way would shrink them."""
    turn = rigid_turn(points, target)
    return turned(points + share * (turned(target, -turn) - points), share * turn)


def rigid_turn(points: Floats, target: Floats) -> Floats:
    """The rotation vector that best turns the points like a target, by at most half a turn."""
    here, there = points - points.mean(axis=0), target - target.mean(axis=0)
    if np.allclose(here, there, rtol=0, atol=1e-12 * np.abs(here).max()):
        return np.zeros(3)
    from scipy.spatial.transform import Rotation

    # Points on a line leave a rotation open. The identity chooses the least.
    turn = best_turn(here.T @ there + 1e-9 * np.square(here).sum() * np.eye(3), mirror=False)
    return Rotation.from_matrix(turn.T).as_rotvec()


def turned(points: Floats, turn: Floats) -> Floats:
    """The points, turned by a rotation vector, about their centre."""
    if not turn.any():
        return points
    from scipy.spatial.transform import Rotation

    centre = points.mean(axis=0)
    return centre + Rotation.from_rotvec(turn).apply(points - centre)


def best_turn(moments: Floats, mirror: bool) -> Floats:
    u, _, vt = np.linalg.svd(moments)
    if not mirror and np.linalg.det(u @ vt) < 0:
        u[:, -1] *= -1
    return u @ vt


def distance(points: Floats, target: Floats, mirror: bool = False) -> float:
    """Root mean square distance between the rows of two arrays, after `align`."""
    gaps = align(points, target, mirror) - target
    return float(np.sqrt(np.vecdot(gaps, gaps).mean()))


def face_normals(points: Floats, triangles: Ints) -> Floats:
    """Normals toward the upper side, each as long as twice its triangle's area."""
    a, b, c = (points[column] for column in triangles.T)
    return np.cross(b - a, c - a)


def unit(vectors: Floats) -> Floats:
    """The same directions at length 1. Zero stays zero."""
    return _ratio(vectors, np.sqrt(np.vecdot(vectors, vectors))[..., None])


def vertex_sums(shape: Shape, values: Floats) -> Floats:
    """Add up at each vertex the values at triangle corners, shape (m, 3) or (m, 3, d)."""
    if values.ndim == 3:
        return np.column_stack([vertex_sums(shape, part) for part in np.moveaxis(values, 2, 0)])
    sums = np.bincount(shape.triangles.ravel(), values.ravel(), len(shape.points))
    return sums.astype(np.float64, copy=False)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """A quotient that is zero for collapsed triangles."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)


def _corners(shape: Shape) -> tuple[Floats, Floats, Floats, Floats]:
    """The edge facing each corner, face normals, each corner's cotangent, and vertex areas."""
    points, triangles = shape.points, shape.triangles
    edges = points[np.roll(triangles, 1, axis=1)] - points[np.roll(triangles, -1, axis=1)]
    normals = np.cross(edges[:, 0], edges[:, 1])
    doubled = np.linalg.norm(normals, axis=1)[:, None]
    dots = np.column_stack([-np.vecdot(edges[:, k - 1], edges[:, k - 2]) for k in range(3)])
    cotangents = _ratio(dots, doubled)
    # Voronoi areas, except in obtuse triangles, where they could be negative.
    shares = cotangents * np.vecdot(edges, edges) / 8
    voronoi = shares.sum(axis=1, keepdims=True) - shares
    obtuse = dots < 0
    areas = np.where(obtuse.any(axis=1, keepdims=True), doubled * (1 + obtuse) / 8, voronoi)
    return edges, normals, cotangents, vertex_sums(shape, areas)


def _extend_to_border(shape: Shape, values: Floats) -> Floats:
    """Replace the values at the border, where the formulas lack half their triangles."""
    known = np.ones(len(values), dtype=bool)
    known[border_edges(shape.triangles)] = False
    values = np.where(known, values, 0.0)
    pairs = sides(shape.triangles[~known[shape.triangles].all(axis=1)])
    source, sink = np.concatenate([pairs, pairs[:, ::-1]]).T
    for _ in range(2):  # A corner may have only border vertices for neighbours.
        step = known[source] & ~known[sink]
        counts = np.bincount(sink[step], minlength=len(values))
        values += np.bincount(sink[step], values[source[step]], len(values)) / counts.clip(min=1)
        known |= counts > 0
    return values
