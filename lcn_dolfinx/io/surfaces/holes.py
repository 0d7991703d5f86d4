"""Fills the holes that are flaws of a scan or an export. The surface has an area of 1."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.geometry.spatial import border_loops, lengths
from lcn_dolfinx.geometry.triangulation import border_edges, edge_keys, sides, twins
from lcn_dolfinx.io.surfaces.manifold import unpinched
from lcn_dolfinx.io.surfaces.polygons import span

TINY, TINY_TRIANGLE = 1e-3, 5e-3
"""The largest area that is filled; and that of one missing triangle."""
LONG = 0.5
"""The longest loop is the outline if it is longer than this, whatever area it spans."""


def fill_holes(points: Floats, triangles: Ints, repairs: Counter[str]) -> tuple[Floats, Ints]:
    apart, old = unpinched(triangles, twins(triangles))
    loops = [part for loop in border_loops(border_edges(apart)) for part in _simple(old[loop])]
    rounds = [lengths(points[loop] - points[np.roll(loop, 1)]).sum() for loop in loops]
    keys, outline = np.sort(edge_keys(sides(triangles))), max([LONG, *rounds])
    centres, patches = [points], [triangles]
    for loop, around in zip(loops, rounds, strict=True):
        ring = points[loop] - points[loop].mean(axis=0)
        area = lengths(np.cross(ring, np.roll(ring, -1, axis=0)).sum(axis=0)) / 2
        if around == outline or area > (TINY_TRIANGLE if len(loop) == 3 else TINY):
            continue
        if (inner := span(ring)) is not None and _is_new(loop[inner], keys):
            patches.append(loop[inner])
        else:
            centre = np.full(len(loop), len(points) + len(centres) - 1)
            patches.append(np.column_stack([loop, np.roll(loop, -1), centre]))
            centres.append(points[loop].mean(axis=0, keepdims=True))
    repairs["tiny holes filled"] += len(patches) - 1
    return np.vstack(centres), np.vstack(patches)


def _simple(loop: Ints) -> Iterator[Ints]:
    """The loop, backward as its patch runs, in parts that pass no vertex twice."""
    trail: dict[int, None] = {}
    for vertex in [*loop.tolist(), int(loop[0])]:
        if vertex not in trail:
            trail[vertex] = None
            continue
        part = [vertex]
        while next(reversed(trail)) != vertex:
            part.append(trail.popitem()[0])
        if len(part) >= 3:
            yield np.array(part)


def _is_new(patch: Ints, keys: Ints) -> bool:
    """Whether none of the patch's inner edges is among these sorted ones."""
    inner = edge_keys(sides(patch)[twins(patch) >= 0])
    return not (keys[np.searchsorted(keys, inner) % len(keys)] == inner).any()
