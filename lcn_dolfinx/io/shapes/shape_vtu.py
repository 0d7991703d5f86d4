"""A shape as a VTK file, written and read back without loss."""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError, blame, damaged
from lcn_dolfinx.geometry.plane import in_space
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import edge_keys, sides
from lcn_dolfinx.io.meshes.mesh_xml import Allowance
from lcn_dolfinx.io.meshes.vtk import read_pieces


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


def read_vtu(path: str | Path) -> Shape:
    """Read a file that `write_vtu` wrote.

    Raises:
        InputError: The file is missing, damaged or holds something else.
    """
    with blame(path):
        try:
            # A shape may have been solved with any mesh.max_cells.
            pieces = list(read_pieces(Path(path), Allowance(sys.maxsize)))
        except InputError as error:
            state = "is damaged, or is not a VTU file" if os.path.isfile(path) else "cannot be read"
            raise InputError(f"{state}: {error.cause}") from None
        if [block.type for piece in pieces for block in piece.cells] != ["triangle"]:
            raise InputError("is not a saved shape: it must hold one piece, of triangles only")
        return _shape(pieces[0])


def _shape(mesh: Any) -> Shape:
    points, triangles = mesh.points, mesh.cells[0].data
    data = {name: values for name, (values,) in mesh.cell_data.items()}
    reference = mesh.point_data.get("reference")
    vectors = {name: data.get(name) for name in ("director", "crease", "cut")}
    for name, values in {"reference": reference, **vectors}.items():
        if values is None or values.shape[1:] != (3,):
            raise InputError(f"is not a saved shape: it has no 3-component array '{name}'")

    data["director"] = data["director"][:, :2].copy()
    creases, cuts = (_marked_edges(triangles, data.pop(name)) for name in ("crease", "cut"))
    return Shape(reference[:, :2].copy(), points, triangles, data, creases, cuts)


def read_obj(path: Path) -> tuple[Floats, Ints]:
    """The points and triangles of a file that `write_obj` wrote."""
    import meshio

    with damaged("is missing or damaged", path):
        mesh = meshio.obj.read(str(path))
        return mesh.points, mesh.cells_dict["triangle"].astype(np.int64)


def _marked_edges(triangles: Ints, marks: np.ndarray) -> Ints:
    found = np.flatnonzero(marks)
    found = found[np.unique(np.abs(marks.flat[found]), return_index=True)[1]]
    pairs = sides(triangles)[found]
    return np.where(marks.flat[found][:, None] > 0, pairs, pairs[:, ::-1])
