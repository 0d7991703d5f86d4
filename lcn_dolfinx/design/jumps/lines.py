"""Small operations on polylines that the search for jumps shares."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.plane import TOLERANCE

SLACK = 10 * TOLERANCE
"""A line so near to a formula's jump follows it. Another beside it would only make slivers."""


def coordinates(lines: ArrayLike) -> list[Floats]:
    """The polylines among geometries."""
    parts = shapely.get_parts(lines)
    return [shapely.get_coordinates(part) for part in parts[shapely.length(parts) > 0]]


def geometries(lines: list[Floats]) -> np.ndarray:
    return np.array([shapely.LineString(line) for line in lines], dtype=object)


def merged(lines: np.ndarray) -> list[Floats]:
    """Lines joined wherever just two of them end."""
    return coordinates(shapely.line_merge(shapely.multilinestrings(lines))) if len(lines) else []


def distances(line: Floats) -> Floats:
    """The length up to each vertex."""
    return np.r_[0, np.hypot(*np.diff(line, axis=0).T).cumsum()]


def spline(points: Floats, step: float, scatter: float = 0.0) -> Floats:
    """A smooth curve within about `scatter` of the points, so fine that it shows no corners."""
    from scipy.interpolate import splev, splprep

    closed, arc = np.array_equal(points[0], points[-1]), distances(points)
    degree, misfit = min(3, len(points) - 1), len(points) * scatter**2
    (fit, _), *_ = splprep(points.T.copy(), u=arc, k=degree, s=misfit, per=closed, full_output=True)
    curve = np.column_stack(splev(np.linspace(0, arc[-1], int(arc[-1] / step) + 3), fit))
    return np.vstack([curve[:-1], curve[0]]) if closed else curve
