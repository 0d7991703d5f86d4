"""The pieces of a VTU file, which meshio reads once their sizes have been checked."""

import base64
import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from lcn_dolfinx.base.errors import InputError, damaged
from lcn_dolfinx.base.limits import MAX_MESH_BYTES
from lcn_dolfinx.readers.meshes.xml import Allowance, check_declarations, node_numbers
from lcn_dolfinx.readers.text import read_bytes


def read_pieces(path: Path, allowance: Allowance) -> Iterator[Any]:
    """Each has `points`, `cells`, `point_data` and `cell_data`, as a mesh of meshio's does."""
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
