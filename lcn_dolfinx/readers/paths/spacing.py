"""How far apart the lines lie."""

from typing import NamedTuple

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.plane import segments_of, size

PROBES = 1000


class Spacing(NamedTuple):
    """The distance between neighbours, `usual` and where the lines are `sparse`.

    `hatched` and `crossed` are the shares of the length that has parallel lines on both sides, and
    that has other lines running across it.
    """

    usual: float
    sparse: float
    hatched: float
    crossed: float


def measure(lines: list[Floats]) -> Spacing | None:
    """Look left and right from points spread along the lines. None if they have no neighbours."""
    ends = segments_of(lines)
    start, step = ends[:, 0] @ [1, 1j], (ends[:, 1] - ends[:, 0]) @ [1, 1j]
    arc = np.cumsum(abs(step))
    places = arc[-1] * (np.arange(1, PROBES + 1) * (5**0.5 - 1) / 2 % 1)
    own = np.searchsorted(arc, places)
    tangents = step[own] / abs(step[own])
    origins = start[own] + step[own] - (arc[own] - places) * tangents
    extent = size(ends.reshape(-1, 2))
    reach = min(8 * np.ptp(ends, axis=(0, 1)).prod() / arc[-1], extent)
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
    nearer, between = gaps.min(axis=0), np.isfinite(gaps).all(axis=0)
    if np.isfinite(nearer).mean() < 0.2:
        return None
    # Skirts and priming lines have a neighbour on one side at most.
    if between.mean() > 0.2:
        typical, nearer = np.minimum(gaps.mean(axis=0), 2 * nearer)[between], nearer[between]
    else:
        typical = nearer = nearer[np.isfinite(nearer)]
    usual = float(np.median(typical))
    ray, other = hits(origins - 0.6 * usual * tangents, 1.2 * usual * tangents)
    across = abs(sine(tangents[ray], step[other])) > 0.5 * abs(step[other])
    sparse = max(usual, float(np.quantile(nearer, 0.9)))
    return Spacing(usual, sparse, between.mean(), len(np.unique(ray[across])) / PROBES)
