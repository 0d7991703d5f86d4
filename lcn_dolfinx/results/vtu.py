"""A shape as a VTK file, and back without loss."""

from pathlib import Path

import numpy as np

from lcn_dolfinx.arrays import Floats, Ints
from lcn_dolfinx.errors import InputError
from lcn_dolfinx.meshing.triangulation import edge_keys, sides
from lcn_dolfinx.results.shape import Shape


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


def read_vtu(path: str | Path) -> Shape:
    """Read a file that `write_vtu` wrote.

    Raises:
        InputError: The file is missing, damaged or holds something else.
    """
    import meshio

    try:
        mesh = meshio.vtu.read(str(path))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    except Exception as error:  # meshio passes on whatever its XML, base64 and zlib layers raise
        raise InputError("is damaged, or is not a VTU file", path) from error

    if [block.type for block in mesh.cells] != ["triangle"]:
        raise InputError("is not a saved shape: it must hold triangles and nothing else", path)
    data = {name: blocks[0] for name, blocks in mesh.cell_data.items()}
    vectors = {name: data.get(name) for name in ("director", "crease", "cut")}
    for name, values in {"reference": mesh.point_data.get("reference"), **vectors}.items():
        if values is None or values.shape[1:] != (3,):
            raise InputError(f"is not a saved shape: it has no 3-component array '{name}'", path)
    triangles = mesh.cells[0].data.astype(np.int64)
    if triangles.min() < 0 or triangles.max() >= len(mesh.points):
        raise InputError("is damaged: a triangle names a vertex that is not there", path)

    data["director"] = data["director"][:, :2].copy()
    creases, cuts = (_marked_edges(triangles, data.pop(name)) for name in ("crease", "cut"))
    reference = mesh.point_data["reference"][:, :2].copy()
    return Shape(reference, mesh.points, triangles, data, creases, cuts)


def vtk_arrays(shape: Shape) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Point data and cell data as VTK wants them: it draws only 3-component vectors."""
    return {"reference": in_space(shape.reference)}, {
        **shape.cell_data,
        "director": in_space(shape.cell_data["director"]),
        "crease": _side_marks(shape.triangles, shape.creases),
        "cut": _side_marks(shape.triangles, shape.cuts),
    }


def in_space(flat: Floats) -> Floats:
    """Points or vectors of the plane, with z = 0 added."""
    return np.column_stack([flat, np.zeros(len(flat))])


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


def _marked_edges(triangles: Ints, marks: np.ndarray) -> Ints:
    found = np.flatnonzero(marks)
    found = found[np.unique(np.abs(marks.flat[found]), return_index=True)[1]]
    pairs = sides(triangles)[found]
    return np.where(marks.flat[found][:, None] > 0, pairs, pairs[:, ::-1])
