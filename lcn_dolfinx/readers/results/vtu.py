"""A saved shape from its VTK file, and the target beside it."""

from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import sides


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


def read_obj(path: Path) -> tuple[Floats, Ints]:
    """The points and triangles of a file that `write_obj` wrote."""
    import meshio

    try:
        mesh = meshio.obj.read(str(path))
        return mesh.points, mesh.cells_dict["triangle"].astype(np.int64)
    except Exception as error:
        raise InputError("is missing or damaged", path) from error


def _marked_edges(triangles: Ints, marks: np.ndarray) -> Ints:
    found = np.flatnonzero(marks)
    found = found[np.unique(np.abs(marks.flat[found]), return_index=True)[1]]
    pairs = sides(triangles)[found]
    return np.where(marks.flat[found][:, None] > 0, pairs, pairs[:, ::-1])
