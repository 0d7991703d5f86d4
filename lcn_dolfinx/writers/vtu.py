"""A shape as a VTK file that can be read back without loss."""

from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Ints
from lcn_dolfinx.geometry.plane import in_space
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import edge_keys, sides


def write_vtu(path: str | Path, shape: Shape) -> None:
    """Write the deformed triangles with their data.

    Besides the shape's own cell data, the file holds ``crease`` and ``cut``, with one number
    for each side of a triangle: 0, or that edge's row in ``shape.creases`` or ``shape.cuts``,
    counted from 1 and negative where the side runs against it.
    """
    import meshio

    point_data, cell_data = vtk_arrays(shape)
    mesh = meshio.Mesh(
        shape.points,
        [("triangle", shape.triangles.astype(np.int32))],
        point_data=dict(point_data),
        cell_data={name: [values] for name, values in cell_data.items()},
    )
    meshio.vtu.write(str(path), mesh)


def vtk_arrays(shape: Shape) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Point data and cell data as VTK wants them: it draws only 3-component vectors."""
    return {"reference": in_space(shape.reference)}, {
        **shape.cell_data,
        "director": in_space(shape.cell_data["director"]),
        "crease": _side_marks(shape.triangles, shape.creases),
        "cut": _side_marks(shape.triangles, shape.cuts),
    }


def _side_marks(triangles: Ints, edges: Ints) -> np.ndarray:
    marks = np.zeros(triangles.size, dtype=np.int32)
    if len(edges):
        pairs, keys = sides(triangles), edge_keys(edges)
        side_keys, order = edge_keys(pairs), np.argsort(keys)
        rows = order[np.searchsorted(keys, side_keys, sorter=order).clip(max=len(keys) - 1)]
        found = np.flatnonzero(keys[rows] == side_keys)
        rows = rows[found]
        if not np.isin(keys, keys[rows]).all():
            raise ValueError("a crease or cut is not an edge of the mesh")
        marks[found] = np.where(pairs[found, 0] == edges[rows, 0], rows + 1, -rows - 1)
    return marks.reshape(-1, 3)
