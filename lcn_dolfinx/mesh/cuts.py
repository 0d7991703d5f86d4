"""Opens cuts into true slits."""

from dataclasses import replace

import numpy as np

from lcn_dolfinx.base.arrays import Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.triangulation import (
    Triangulation,
    components,
    edge_keys,
    fans,
    sides,
    twins,
)


def open_cuts(mesh: Triangulation, cuts: Ints) -> Triangulation:
    """Give each lip of the `cuts`, which are vertex pairs, vertices of its own.

    A group of edges or vertices keeps all the copies of its members.
    """
    edges, twin = sides(mesh.triangles), twins(mesh.triangles)
    keys = edge_keys(edges)
    is_cut = np.isin(keys, edge_keys(cuts))
    vertex = fans(twin, np.flatnonzero((twin >= 0) & ~is_cut))
    triangles = vertex.reshape(-1, 3)
    if (is_cut & (twins(triangles) >= 0)).any():
        raise InputError("a cut that is one mesh edge long cannot open: refine the mesh")
    source = np.empty(vertex.max() + 1, dtype=np.int64)
    source[vertex] = mesh.triangles.ravel()

    order = np.argsort(keys)
    keys, opened = keys[order], edge_keys(sides(triangles))[order]

    def copies(group: Ints) -> Ints:
        wanted = edge_keys(group)
        # An edge is a side of one triangle or of two: the first and the last with its key.
        first, stop = np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, "right")
        rows = np.concatenate([first[first < stop], stop[first < stop] - 1])
        return np.column_stack(np.divmod(np.unique(opened[rows]), 2**32))

    return replace(
        mesh,
        points=mesh.points[source],
        triangles=triangles,
        curves={name: copies(group) for name, group in mesh.curves.items()},
        vertices={name: np.flatnonzero(np.isin(source, v)) for name, v in mesh.vertices.items()},
    )


def count_pieces(mesh: Triangulation) -> int:
    """How many parts the sheet has. Parts that share only a vertex count as apart."""
    twin = twins(mesh.triangles)
    joined = np.flatnonzero(twin >= 0)
    return int(components(len(mesh.triangles), joined // 3, twin[joined] // 3).max()) + 1
