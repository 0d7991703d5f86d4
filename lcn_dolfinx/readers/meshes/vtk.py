"""Meshes and tags from VTK files: ``.vtu``, and the ``.pvtu`` and ``.pvd`` that list them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.geometry.triangulation import sides
from lcn_dolfinx.readers.meshes.elements import corners_of
from lcn_dolfinx.readers.meshes.vtu import read_pieces
from lcn_dolfinx.readers.meshes.xml import Allowance, Cells, beside, parse_xml

type _Piece = tuple[Floats, np.ndarray | None, list[Cells]]
"""Nodes, their numbers in the whole mesh, and cells."""


def read_vtk(path: Path, max_cells: int) -> tuple[Floats, list[Cells]]:
    """The nodes, shape (n, 3), and the cells of all pieces. A series gives its first step."""
    _refuse_lone_piece(path)
    pieces: list[_Piece] = []
    allowance = Allowance(max_cells)
    for file in [path, *vtk_files(path)]:
        if file.suffix.lower() == ".vtu":
            with blame(file):
                pieces += map(_piece, read_pieces(file, allowance))
            allowance.check(sum(piece[0].size for piece in pieces))
    if not pieces:
        raise InputError("the file holds no unstructured grid")
    points = np.vstack([piece[0] for piece in pieces])
    starts = np.cumsum([0, *(len(piece[0]) for piece in pieces)])
    parts = [
        cells._replace(nodes=cells.nodes + start)
        for start, piece in zip(starts, pieces, strict=False)
        for cells in piece[2]
    ]
    numbers = [piece[1] for piece in pieces if piece[1] is not None]
    # A discontinuous function is written with each cell's own copies of the nodes.
    apart = sum(cells.nodes.size for cells in parts) == len(points)
    if len(pieces) == 1 and not apart:
        return points, parts
    if len(numbers) == len(pieces) and not apart:
        keys = np.concatenate(numbers)
    else:
        with np.errstate(all="ignore"):
            keys = np.round(points / np.ptp(points, axis=0).max() * 1e9 + 0.123)
    _, first, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return points[first], [cells._replace(nodes=same.ravel()[cells.nodes]) for cells in parts]


def vtk_files(path: Path) -> list[Path]:
    """The files that `read_vtk` reads besides this one."""
    files = []
    if path.suffix.lower() == ".pvd":
        steps = parse_xml(path, "VTKFile").findall("Collection/DataSet")
        steps = [step for step in steps if step.get("timestep") == steps[0].get("timestep")]
        files = list(dict.fromkeys(beside(path, step.get("file", "")) for step in steps))
    for file in [path, *files]:
        if file.suffix.lower() == ".pvtu":
            pieces = parse_xml(file, "VTKFile").findall("*/Piece")
            files += [beside(file, piece.get("Source", "")) for piece in pieces]
    return list(dict.fromkeys(files))


def _refuse_lone_piece(path: Path) -> None:
    """DOLFINx writes a file for each rank, which alone would pass for a smaller sheet."""
    if name := re.fullmatch(r"(.*)_p(\d+)_(\d{6})\.vtu", path.name):
        stem, rank, step = name.groups()
        if rank != "0" or path.with_name(f"{stem}_p1_{step}.vtu").exists():
            raise InputError(f"this is one rank's part of a mesh; give {stem}{step}.pvtu")


def _piece(mesh: Any) -> _Piece:
    # A saved shape has its flat positions here.
    flat = mesh.point_data.get("reference", np.empty(0))
    is_saved, parts = flat.shape == mesh.points.shape, []
    for k, block in enumerate(mesh.cells):
        is_small = block.type == "polygon" and block.data.shape[1] in (3, 4)
        corners = block.data.shape[1] if is_small else corners_of(block.type)
        data = {name: v[k].ravel() for name, v in mesh.cell_data.items() if v[k].size == len(block)}
        nodes = block.data[:, [0, 1, 3, 2]] if block.type == "pixel" else block.data
        parts.append(Cells(nodes, corners, data))
    marks = mesh.cell_data.get("crease", [np.empty(0)])[0].ravel()
    if is_saved and len(parts) == 1 and marks.size == parts[0].nodes.size:
        parts += _creases(parts[0], marks)
    numbers = mesh.point_data.get("vtkOriginalPointIds")
    return (flat if is_saved else mesh.points).astype(float), numbers, parts


def _creases(triangles: Cells, marks: np.ndarray) -> list[Cells]:
    """The creases of a saved shape, as edges with ``crease`` = 1."""
    edges = sides(triangles.nodes)[marks != 0] if triangles.nodes.shape[1] == 3 else []
    return [Cells(np.asarray(edges), 2, {"crease": np.ones(len(edges), int)})] if len(edges) else []
