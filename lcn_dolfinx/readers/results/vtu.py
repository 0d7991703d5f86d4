"""A saved shape from its VTK file, and the target beside it."""

import os
import sys
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import sides
from lcn_dolfinx.readers.meshes.vtk_arrays import VtkFile, is_numeric, stated
from lcn_dolfinx.readers.meshes.xml import Allowance

_TRIANGLE = 5


def read_vtu(path: str | Path) -> Shape:
    """Read a file that `write_vtu` wrote.

    Raises:
        InputError: The file is missing, damaged or holds something else.
    """
    with blame(path):
        try:
            # A shape may have been solved with any mesh.max_cells.
            file = VtkFile(Path(path), Allowance(sys.maxsize))
        except InputError as error:
            state = "is damaged, or is not a VTU file" if os.path.isfile(path) else "cannot be read"
            raise InputError(f"{state}: {error.cause}") from None
        return _shape(file)


def _shape(file: VtkFile) -> Shape:
    if len(pieces := file.root.findall("UnstructuredGrid/Piece")) != 1:
        raise InputError("is not a saved shape: it must hold one piece")
    points, links, ends, types = file.geometry(piece := pieces[0])
    if (types != _TRIANGLE).any() or (np.diff(ends, prepend=0) != 3).any():
        raise InputError("is not a saved shape: it must hold triangles and nothing else")
    triangles = links.reshape(-1, 3)

    def rows(item: Element, count: int) -> np.ndarray:
        width = stated(item, "NumberOfComponents", "1")
        values = file.array(item, width * count)
        return values.reshape(count, width) if item.get("NumberOfComponents") else values

    items = filter(is_numeric, piece.findall("CellData/DataArray"))
    data = {item.get("Name", ""): rows(item, len(triangles)) for item in items}
    flat = piece.find("PointData/DataArray[@Name='reference']")
    reference = np.empty(0) if flat is None else rows(flat, len(points))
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
