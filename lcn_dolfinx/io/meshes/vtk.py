"""Meshes and tags from VTK files: ``.vtu``, and the ``.pvtu`` and ``.pvd`` that list them."""

import base64
import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame, damaged
from lcn_dolfinx.base.limits import MAX_MESH_BYTES
from lcn_dolfinx.geometry.triangulation import sides
from lcn_dolfinx.io.meshes.elements import corners_of
from lcn_dolfinx.io.meshes.mesh_xml import (
    Allowance,
    Cells,
    beside,
    check_declarations,
    node_numbers,
    parse_xml,
)
from lcn_dolfinx.io.text import read_bytes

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


def read_pieces(path: Path, allowance: Allowance) -> Iterator[Any]:
    """A file's pieces, with meshio's `points`, `cells`, `point_data` and `cell_data`."""
    from meshio.vtu._vtu import VtuReader

    class Reader(VtuReader):
        def read_compressed_binary(self, data: str, dtype: np.dtype) -> np.ndarray:
            word = (
                f"{'>' if self.byte_order == 'BigEndian' else '<'}u{int(self.header_type[4:]) // 8}"
            )
            size = 3 * np.dtype(word).itemsize
            blocks, full, last = np.frombuffer(
                base64.b64decode(data[: size // 3 * 4]), word
            ).tolist()
            allowance.spend(((blocks - 1) * full + (last or full)) // dtype.itemsize, path)
            return super().read_compressed_binary(data, dtype)

    text, *appended = read_bytes(path, MAX_MESH_BYTES).partition(b"<AppendedData")
    head, *pieces = re.split(rb"(?=<Piece\s)", text)
    check_declarations(head)
    if b"LZ4" in head or not pieces:
        raise InputError("this is not a VTU file with zlib, LZMA or no compression")
    # meshio refuses the version that DOLFINx writes, and keeps only the last of several pieces.
    head = re.sub(rb'(<VTKFile[^>]*)\sversion="[^"]*"', rb"\1", head)
    pieces[-1], *end = pieces[-1].rpartition(b"</UnstructuredGrid>")
    for piece in pieces:
        with TemporaryDirectory() as folder, damaged("the file is damaged or truncated"):
            cells = int(re.findall(rb"NumberOfCells=\W*(\d+)", piece[:999])[0])
            allowance.check(cells)
            if not cells:
                continue
            (copy := Path(folder, "piece.vtu")).write_bytes(
                b"".join([head, piece, *end, *appended])
            )
            mesh = Reader(copy)
            mesh.point_data = mesh.point_data or {}
            if sum(map(len, mesh.cells)) != cells:
                raise InputError("the mesh has cells that are neither triangles nor quadrilaterals")
            for block in mesh.cells:
                block.data = node_numbers(np.asarray(block.data), len(mesh.points))
            if mesh.points.shape[1] != 3 or any(
                sum(map(len, v)) != cells for v in mesh.cell_data.values()
            ):
                raise ValueError
        yield mesh
