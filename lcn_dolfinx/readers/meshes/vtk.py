"""Meshes and tags from VTK files: ``.vtu``, and the ``.pvtu`` and ``.pvd`` that list them."""

import re
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.geometry.triangulation import sides
from lcn_dolfinx.readers.meshes.elements import unusable
from lcn_dolfinx.readers.meshes.vtk_arrays import VtkFile, is_numeric, stated
from lcn_dolfinx.readers.meshes.xml import Allowance, Cells, beside, parse_xml

_CORNERS = {1: 1, 3: 2, 21: 2, 35: 2, 68: 2, 5: 3, 22: 3, 34: 3, 69: 3}
_CORNERS |= {8: 4, 9: 4, 23: 4, 28: 4, 70: 4}
_POLYGON, _PIXEL = 7, 8
_VOLUMES = (*range(10, 17), *range(24, 28), 29, 42, *range(71, 75))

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
                pieces += _pieces(VtkFile(file, allowance))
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


def _pieces(file: VtkFile) -> list[_Piece]:
    pieces: list[_Piece] = []
    for piece in file.root.findall("UnstructuredGrid/Piece"):
        if piece.get("NumberOfCells") == "0":
            continue
        points, links, ends, types = file.geometry(piece)
        ids = piece.find("PointData/DataArray[@Name='vtkOriginalPointIds']")
        numbers = None if ids is None else file.array(ids, len(points))
        # A saved shape has its flat positions here.
        flat = piece.find("PointData/DataArray[@Name='reference'][@NumberOfComponents='3']")
        points = points if flat is None else file.array(flat, points.size)
        data = {}
        for item in filter(is_numeric, piece.findall("CellData/DataArray")):
            name, width = item.get("Name", "tags"), stated(item, "NumberOfComponents", "1")
            if width == 1 or (name, width) == ("crease", 3):
                data[name] = file.array(item, width * len(ends))
        cells = _cells(links, ends, types, data)
        marks = data.get("crease", np.empty(0))
        if flat is not None and len(cells) == 1 and marks.size == cells[0].nodes.size:
            cells += _creases(cells[0], marks)
        pieces.append((points.reshape(-1, 3).astype(float), numbers, cells))
    return pieces


def _cells(
    links: Ints, ends: np.ndarray, types: np.ndarray, data: dict[str, np.ndarray]
) -> list[Cells]:
    damaged = InputError("the cells' offsets do not fit their types and nodes")
    widths = np.diff(ends, prepend=0)
    if widths.min() < 1:
        raise damaged
    parts = []
    for kind in np.unique(types).tolist():
        for width in np.unique(widths[types == kind]).tolist():
            corners = width if kind == _POLYGON and width in (3, 4) else _CORNERS.get(kind)
            if corners is None:
                raise unusable(kind, kind in _VOLUMES)
            if width != corners and (kind < 21 or width < 2 * corners - (corners == 2)):
                raise damaged
            rows = np.flatnonzero((types == kind) & (widths == width))
            nodes = links[ends[rows, None] - width + np.arange(width)]
            scalars = {k: v[rows] for k, v in data.items() if len(v) == len(ends)}
            parts.append(
                Cells(nodes[:, [0, 1, 3, 2]] if kind == _PIXEL else nodes, corners, scalars)
            )
    return parts


def _creases(triangles: Cells, marks: np.ndarray) -> list[Cells]:
    """The creases of a saved shape, as edges with ``crease`` = 1."""
    edges = sides(triangles.nodes)[marks != 0] if triangles.nodes.shape[1] == 3 else []
    return [Cells(np.asarray(edges), 2, {"crease": np.ones(len(edges), int)})] if len(edges) else []
