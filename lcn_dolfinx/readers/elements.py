"""Nodes and elements as gmsh numbers them, turned into a `Triangulation`."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.triangulation import Triangulation, counter_clockwise

_CORNERS = {15: 1, 1: 2, 2: 3}
_REFUSED = {
    "quadrilaterals; mesh it without Recombine": (3, 10, 16, 36, 37),
    "tetrahedra or other volume cells; mesh only the flat sheet": (4, 5, 6, 7, 11, 12, 17, 29),
    "high-order cells; mesh it with order 1": (8, 9, *range(20, 29)),
}


class Block(NamedTuple):
    """Points, edges or triangles, as rows of node numbers, that belong to the same groups."""

    nodes: Ints
    groups: Sequence[str]


def corners(element_type: int) -> int:
    """The number of nodes of a gmsh element type, which must be a point, an edge or a triangle."""
    if element_type in _CORNERS:
        return _CORNERS[element_type]
    for cause, types in _REFUSED.items():
        if element_type in types:
            raise InputError(f"the mesh must be of 3-node triangles, but has {cause}")
    raise InputError(f"the mesh must be of 3-node triangles, but has cells of type {element_type}")


def assemble(numbers: Ints, coordinates: Floats, blocks: Sequence[Block]) -> Triangulation:
    """Number the nodes of triangles from zero, drop the others and gather the groups.

    Args:
        numbers: Node numbers, in any order and with any gaps.
        coordinates: Their positions, shape (n, 3).
        blocks: The elements.
    """
    faces = [block.nodes for block in blocks if block.nodes.shape[1] == 3]
    if not sum(map(len, faces)):
        raise InputError(
            "the mesh has no triangles; once it has physical groups, gmsh saves only their"
            " elements, so the surfaces need a Physical Surface too"
        )
    order = np.argsort(numbers)
    numbers = numbers[order]
    if (numbers[1:] == numbers[:-1]).any():
        raise InputError("two nodes have the same number")

    def rows(nodes: Ints) -> Ints:
        found = np.searchsorted(numbers, nodes)
        if (found == len(numbers)).any() or (numbers[found] != nodes).any():
            raise InputError("an element uses a node that is not listed")
        return found

    triangles = rows(np.concatenate(faces))
    used = np.zeros(len(numbers), dtype=bool)
    used[triangles] = True
    vertex = np.where(used, np.cumsum(used) - 1, -1)
    points = _flat(coordinates[order[used]])

    groups: dict[int, dict[str, list[Ints]]] = {size: defaultdict(list) for size in (1, 2, 3)}
    start = 0
    for nodes, names in blocks:
        size = nodes.shape[1]
        if size == 3:
            members = np.arange(start, start + len(nodes))
            start += len(nodes)
        elif names:
            members = vertex[rows(nodes)]
            if size == 1:
                # Such as the centre of an arc, which need not be a vertex.
                members = members[members >= 0]
            elif (members < 0).any():
                raise stray_curve(names[0])
        for name in dict.fromkeys(names):
            groups[size][name].append(members)
    vertices, curves, surfaces = (
        {name: np.concatenate(parts) for name, parts in groups[size].items()} for size in (1, 2, 3)
    )
    triangles = counter_clockwise(points, vertex[triangles])
    return Triangulation(points, triangles, surfaces, curves, vertices)


def stray_curve(name: str) -> InputError:
    """The error for a curve that the triangles do not follow."""
    return InputError(
        f"curve {name[:60]!r} does not run along edges of the triangles; embed it in its surface"
    )


def _flat(coordinates: Floats) -> Floats:
    # The bound keeps areas finite.
    if not (np.abs(coordinates) < 1e100).all():
        raise InputError("a node has a coordinate that is not finite")
    extent = np.ptp(coordinates, axis=0)
    if extent[2] > 1e-9 * extent.max():
        raise InputError(f"the mesh must be flat in the xy plane, but z varies by {extent[2]:.3g}")
    return np.ascontiguousarray(coordinates[:, :2])
