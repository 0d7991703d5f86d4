"""Numbered nodes and elements, turned into a `Triangulation`."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError, log
from lcn_dolfinx.geometry.triangulation import Triangulation, counter_clockwise, signed_areas
from lcn_dolfinx.io.meshes.loose import Matcher

# The nodes of gmsh's element types, by the number of corners.
_NODES = {
    1: {15: 1},
    2: {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    3: {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21, 42: 28, 43: 36, 44: 45}
    | {45: 55, 46: 66, 52: 18, 53: 21, 54: 24, 55: 27, 56: 30},
    4: {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20, 47: 49, 48: 64}
    | {49: 81, 50: 100, 51: 121, 57: 24, 58: 28, 59: 32, 60: 36, 61: 40},
}
_VOLUMES = (4, 5, 6, 7, 11, 12, 13, 14, 17, 18, 19, 29, 30, 31, 92, 93)


class Block(NamedTuple):
    """Points, edges, triangles or quadrilaterals of one order.

    Attributes:
        nodes: Rows of node numbers, with the corners first.
        groups: The groups that all rows are in.
        corners: How many nodes are corners, if not all.
        subsets: The rows of further groups.
    """

    nodes: Ints
    groups: Sequence[str]
    corners: int | None = None
    subsets: Mapping[str, Ints] = {}

    @property
    def size(self) -> int:
        return self.corners or self.nodes.shape[1]

    @property
    def dim(self) -> int:
        return min(self.size - 1, 2)


def layout(element_type: int) -> tuple[int, int]:
    """The numbers of corners and of nodes of a gmsh element type."""
    for corners, nodes in _NODES.items():
        if element_type in nodes:
            return corners, nodes[element_type]
    raise unusable(element_type, element_type in _VOLUMES)


def corners_of(kind: str) -> int:
    """The number of corners of a type of cell, by its name in XDMF or in meshio."""
    for corners, names in enumerate(("vertex", r"line|\bedge|curve", "tri", "quad|pixel"), 1):
        if re.search(names, kind.lower()):
            return corners
    raise unusable(repr(kind[:40]), bool(re.search("(?i)tet|hex|wedge|pyramid|polyhedron", kind)))


def unusable(cell_type: int | str, volume: bool) -> InputError:
    """The error for cells that a sheet cannot be made of."""
    if volume:
        return InputError("the mesh has tetrahedra or other volume cells; mesh only the flat sheet")
    return InputError(
        f"the mesh must be of triangles or quadrilaterals, but has cells of type {cell_type}"
    )


def assemble(numbers: Ints, coordinates: Floats, blocks: Sequence[Block]) -> Triangulation:
    """Cut the cells into triangles, number their corners from zero and gather the groups.

    Args:
        numbers: Node numbers, in any order and with any gaps.
        coordinates: Their positions, shape (n, 3).
        blocks: The elements. Edges and points with nodes of their own are matched by position.
    """
    faces = [block for block in blocks if block.dim == 2 and len(block.nodes)]
    if not faces:
        raise InputError(
            "the mesh has no triangles or quadrilaterals; once it has physical groups, gmsh saves"
            " only their elements, so the surfaces need a Physical Surface too"
        )
    order = np.argsort(numbers)
    numbers, coordinates = numbers[order], coordinates[order]
    if (numbers[1:] == numbers[:-1]).any():
        raise InputError("two nodes have the same number")
    # The bound keeps areas finite.
    finite = (np.abs(coordinates) < 1e100).all(axis=1)

    def rows(nodes: Ints) -> Ints:
        found = np.searchsorted(numbers, nodes)
        if (found == len(numbers)).any() or (numbers[found] != nodes).any():
            raise InputError("an element uses a node that is not listed")
        if not finite[found].all():
            raise InputError("a node has a coordinate that is not finite")
        return found

    groups: list[dict[str, list[Ints]]] = [defaultdict(list) for _ in range(3)]

    def gather(block: Block, members: Ints) -> None:
        for name in dict.fromkeys(block.groups):
            groups[block.dim][name].append(members)
        for name, subset in block.subsets.items():
            groups[block.dim][name].append(members[subset])

    parts, start, curved = [], 0, False
    for block in faces:
        nodes = rows(block.nodes)
        curved = curved or _is_curved(coordinates, nodes, block.size)
        parts.append(nodes[:, :3] if block.size == 3 else _halved(coordinates, nodes[:, :4]))
        gather(block, np.arange(start, start + len(parts[-1])).reshape(len(nodes), -1))
        start += len(parts[-1])
    for block in blocks:
        if block.dim < 2 and (block.groups or block.subsets):
            gather(block, rows(block.nodes[:, : block.size]))

    triangles = np.concatenate(parts)
    used = np.zeros(len(numbers), dtype=bool)
    used[triangles] = True
    vertex = np.where(used, np.cumsum(used) - 1, -1)
    points = _flat(coordinates[used])
    triangles = counter_clockwise(points, vertex[triangles])
    matcher = Matcher(coordinates, vertex, triangles)
    mesh = Triangulation(
        points,
        triangles,
        {name: np.concatenate(cells, axis=None) for name, cells in groups[2].items()},
        {name: matcher.edges(name, np.concatenate(pairs)) for name, pairs in groups[1].items()},
        {name: matcher.vertices(np.concatenate(ends)[:, 0]) for name, ends in groups[0].items()},
    )
    if curved:
        log.warning("the mesh's curved sides are read as straight; refine it where that matters")
    return mesh


def _halved(coordinates: Floats, quads: Ints) -> Ints:
    """Two triangles for each quadrilateral, along the shorter diagonal that lies inside it."""
    # From the lowest node, a cell that is listed twice is cut alike both times.
    quads = np.take_along_axis(quads, (quads.argmin(axis=1)[:, None] + np.arange(4)) % 4, axis=1)
    lengths = []
    for turned in (quads, np.roll(quads, -1, axis=1)):
        a, b = (signed_areas(coordinates, turned[:, half]) for half in ([0, 1, 2], [0, 2, 3]))
        inside = (np.sign(a) == np.sign(b)) & (np.minimum(abs(a), abs(b)) > 1e-6 * abs(a + b))
        length = np.linalg.norm(coordinates[turned[:, 0]] - coordinates[turned[:, 2]], axis=1)
        lengths.append(np.where(inside, length, np.inf))
    other = lengths[1] < (1 - 1e-6) * lengths[0]
    quads = np.where(other[:, None], np.roll(quads, -1, axis=1), quads)
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def _is_curved(coordinates: Floats, nodes: Ints, corners: int) -> bool:
    """Whether one of the nodes after the corners, which lie on sides, is off all the chords."""
    if nodes.shape[1] == corners:
        return False
    starts = coordinates[nodes[:, :corners], :2]
    chords = np.roll(starts, -1, axis=1) - starts
    for node in nodes[:, corners : 2 * corners].T:
        arms = coordinates[node, None, :2] - starts
        cross = chords[..., 0] * arms[..., 1] - chords[..., 1] * arms[..., 0]
        if (abs(cross) > 0.02 * np.square(chords).sum(axis=2)).all(axis=1).any():
            return True
    return False


def _flat(coordinates: Floats) -> Floats:
    extent = np.ptp(coordinates, axis=0)
    if extent[2] > 1e-9 * extent.max():
        raise InputError(f"the mesh must be flat in the xy plane, but z varies by {extent[2]:.3g}")
    return np.ascontiguousarray(coordinates[:, :2])
