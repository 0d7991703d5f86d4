"""How far apart the lines lie."""

from typing import NamedTuple

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.geometry.plane import segments_of, size

PROBES = 1000
LEAST_SLANT = 0.05
FARTHEST = 3
"""A line is no neighbour if it is this many times as far away as the other one."""


class Spacing(NamedTuple):
    """The distance between neighbours, `usual` and where the lines are `sparse`.

    `hatched` and `crossed` are the shares of the length that has parallel lines on both sides, and
    that lies on lines of another direction.
    """

    usual: float
    sparse: float
    hatched: float
    crossed: float


def measure(lines: list[Floats]) -> Spacing | None:
    """Look left and right from points spread along the lines. None if they have no neighbours."""
    ends = segments_of(lines)
    start, step = ends[:, 0] @ [1, 1j], (ends[:, 1] - ends[:, 0]) @ [1, 1j]
    own, origins = probes_along(ends, PROBES)
    tangents = step[own] / abs(step[own])
    extent = size(ends.reshape(-1, 2))
    reach = min(8 * np.ptp(ends, axis=(0, 1)).prod() / abs(step).sum(), extent)
    tree = shapely.STRtree(shapely.linestrings(ends))

    def hits(starts: np.ndarray, ways: np.ndarray) -> np.ndarray:
        rays = np.column_stack([starts, starts + ways])
        return tree.query(shapely.linestrings(rays.real, rays.imag), "intersects")

    def sine(a: np.ndarray, b: np.ndarray) -> Floats:
        return (a.conj() * b).imag

    gaps = np.full((2, PROBES), np.inf)
    for gap, normals in zip(gaps, (1j * tangents, -1j * tangents), strict=True):
        # A line that is drawn twice is not its own neighbour.
        ray, other = hits(origins + 1e-4 * extent * normals, reach * normals)
        slant = sine(normals[ray], step[other])
        along = abs(slant) > 0.8 * abs(step[other])
        distance = sine(start[other] - origins[ray], step[other])[along] / slant[along]
        np.minimum.at(gap, ray[along], distance)
        # Near a corner the ray runs between two lines, and what it meets is no neighbour.
        seen = np.flatnonzero(np.isfinite(gap))
        middles = origins[seen] + normals[seen] * gap[seen] / 2
        near = tree.query(shapely.points(middles.real, middles.imag), "dwithin", gap[seen] / 5)
        gap[seen[near[0]]] = np.inf
    nearer = gaps.min(axis=0)
    if np.isfinite(nearer).mean() < 0.2:
        return None
    # Skirts and priming lines have a neighbour on one side at most.
    between = gaps.max(axis=0) < FARTHEST * nearer
    if between.mean() > 0.2:
        typical, nearer = np.minimum(gaps.mean(axis=0), 2 * nearer)[between], nearer[between]
    else:
        typical = nearer = nearer[nearer < FARTHEST * np.median(nearer[np.isfinite(nearer)])]
    usual = float(np.median(typical))
    sparse = max(usual, float(np.quantile(nearer, 0.9)))
    # Lines that cross at an angle lie on each other for a spacing over its sine.
    some = own[: PROBES // 4]
    ray, other = tree.query(tree.geometries[some], "crosses")
    slants = np.maximum(abs(sine(tangents[ray], step[other] / abs(step[other]))), LEAST_SLANT)
    crossed = (usual / slants / abs(step[some][ray])).sum() / len(some)
    return Spacing(usual, sparse, between.mean(), float(crossed))


def probes_along(segments: Floats, count: int) -> tuple[Ints, np.ndarray]:
    """Points spread evenly over the segments' length: the segment of each, and its x + iy."""
    start, step = segments[:, 0] @ [1, 1j], (segments[:, 1] - segments[:, 0]) @ [1, 1j]
    arc = np.cumsum(abs(step))
    places = arc[-1] * (np.arange(1, count + 1) * (5**0.5 - 1) / 2 % 1)
    own = np.searchsorted(arc, places)
    return own, start[own] + step[own] * (1 - (arc[own] - places) / abs(step[own]))
