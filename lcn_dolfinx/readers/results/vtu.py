"""A saved shape from its VTK file, and the target beside it."""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError, blame, damaged
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import sides
from lcn_dolfinx.readers.meshes.vtu import read_pieces
from lcn_dolfinx.readers.meshes.xml import Allowance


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
