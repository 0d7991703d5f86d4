"""Whether a FOLD frame is an unfolded pattern, and how it looks in its own plane."""

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats

_FLAT = 1e-3
"""How far a pattern may leave its plane, over its size: files round their coordinates."""


def in_plane(points: Floats, faces: list[list[int]]) -> tuple[Floats, str] | None:
    """The points in their plane and a note on the view, or None if they have no plane."""
    spread = np.ptp(points, axis=0)
    level = spread <= 1e-6 * spread.max()
    if level[2]:
        return points[:, :2], ""
    if level[1]:
        note = "the pattern lies in the xz plane, and is read as seen from +y"
        return points[:, [0, 2]] * [1, -1], note
    centred = points - points.mean(axis=0)
    normal = np.linalg.eigh(centred.T @ centred)[1][:, 0]
    if abs(centred @ normal).max() > _FLAT * spread.max():
        return None
    # FOLD lists a face counter-clockwise as seen from the side that mountains point to.
    turn = sum(np.cross(centred[f], np.roll(centred[f], -1, 0)).sum(0) @ normal for f in faces)
    normal = normal * np.sign(turn or normal[abs(normal).argmax()])
    x = np.eye(3)[int(abs(normal[0]) > 0.9)]
    x = x - (x @ normal) * normal
    x /= np.linalg.norm(x)
    side = ", ".join(f"{value + 0.0:g}" for value in normal.round(3))
    note = f"the pattern is not in the xy plane, and is read as seen from the direction ({side})"
    return points @ np.column_stack([x, np.cross(normal, x)]), note


def overlaps(
    points: Floats,
    faces: list[list[int]],
    edges: list[list[int]],
    folding: list[list[int]],
    claimed: bool,
) -> bool:
    """Whether parts of the sheet lie on each other. The `folding` edges are creases.

    Untidy patterns overlap too, so unless the file has `claimed` it, a crease must be on the rim.
    """
    if faces:
        areas = shapely.make_valid([shapely.Polygon(points[face]) for face in faces])
        shadow = shapely.union_all(areas)
        doubled = shapely.area(areas).sum() > 1.001 * shadow.area
        return bool(doubled and (claimed or _on_rim(shadow, points, folding)))
    if not (edges and claimed):
        return False
    lines = shapely.multilinestrings(points[edges])
    if not lines.is_simple:
        return True
    return _on_rim(
        shapely.union_all(shapely.get_parts(shapely.polygonize([lines]))), points, folding
    )


def _on_rim(area: shapely.Geometry, points: Floats, edges: list[list[int]]) -> bool:
    if not (edges and area.area):
        return False
    rim = shapely.multilinestrings(shapely.get_rings(shapely.get_parts(area)))
    middles = shapely.points(points[edges].mean(axis=1))
    return bool(shapely.dwithin(rim, middles, 1e-9 * rim.length).any())
