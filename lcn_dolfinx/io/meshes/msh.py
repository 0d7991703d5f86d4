"""A reader for gmsh's ``.msh`` formats 2.2 and 4.1.

gmsh itself runs a file with a wrong header as a script and can crash on a damaged one. meshio
allocates whatever a header asks for and fails when only some entities have a physical group.
"""

import re
from collections.abc import Iterator

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.io.meshes.elements import Block, assemble, layout
from lcn_dolfinx.io.meshes.msh_sections import Stream, split
from lcn_dolfinx.io.text import decoded

_HEADER = re.compile(rb"\s*(\d(?:\.\d)?)[ \t]+([01])[ \t]+([48])[ \t\r]*\n(.{0,4})", re.DOTALL)
_ORDERS = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}
_NAME = re.compile(r'\s*([0-3])\s+(-?\d{1,18})\s+"(.*)"\s*')
_RUN = 1024

type _Tagged = tuple[Ints, int, list[int]]
"""Rows of node numbers, how many are corners, and the numbers of their physical groups."""


def parse_msh(data: bytes, max_cells: int) -> Triangulation:
    """The mesh in the bytes of a file. A triangle that the file repeats is repeated here."""
    sections = split(data)
    if "MeshFormat" not in sections:
        raise InputError("this is not a gmsh mesh: it has no $MeshFormat section")
    version, order, size = _header(sections["MeshFormat"])
    if "PartitionedEntities" in sections:
        raise InputError("the mesh is partitioned; save it in one piece")
    parametric = version == 2 and "Nodes" not in sections and "ParametricNodes" in sections
    if parametric:
        sections["Nodes"] = sections.pop("ParametricNodes")
    for name in ("Nodes", "Elements"):
        if name not in sections:
            raise InputError(f"the file is truncated or holds no mesh: it has no ${name} section")

    def stream(name: str) -> Stream:
        return Stream(name, sections[name], order, size)

    counts = {}
    for name in ("Elements", "Nodes"):
        body = sections[name]
        line = body[:200].lstrip().partition(b"\n")[0]
        if version == 2:
            # The count is a line of text even in a binary file.
            counts[name] = Stream(name, line, "", size).one("size")
            sections[name] = body[body.index(line) + len(line) + 1 :]
        else:
            head = Stream(name, body if order else line, order, size)
            counts[name] = int(head.integers("size", 2)[1])
        # Edges, repeated triangles and spare nodes count here too, hence the margin.
        if counts[name] > (50 if name == "Nodes" else 10) * max_cells + 1000:
            raise too_large(f"{counts[name]:,} {name.lower()}", max_cells)

    if version == 2:
        nodes = stream("Nodes")
        read = nodes.parametric_points if parametric else nodes.numbered_points
        numbers, coordinates = read(counts["Nodes"])
        nodes.finish()
        tagged = list(_elements_2(stream("Elements"), counts["Elements"]))
    else:
        groups = _entities_4(stream("Entities")) if "Entities" in sections else {}
        numbers, coordinates = _nodes_4(stream("Nodes"))
        tagged = list(_elements_4(stream("Elements"), groups))
    names = _names(sections.get("PhysicalNames", b""))
    blocks = []
    for rows, corners, tags in tagged:
        dim = min(corners - 1, 2)
        blocks.append(Block(rows, [names.get((dim, abs(t))) or str(abs(t)) for t in tags], corners))
    return assemble(numbers, coordinates, blocks)


def too_large(amount: str, max_cells: int) -> InputError:
    """The error for a mesh above the cell limit."""
    return InputError(
        f"the mesh is too large: {amount}, for a limit of {max_cells:,} triangles;"
        " use a coarser one or raise mesh.max_cells"
    )


def _header(body: bytes) -> tuple[int, str, int]:
    header = _HEADER.match(body)
    if not header or (header[2] == b"1" and header[4] not in _ORDERS):
        raise InputError("the $MeshFormat section is damaged")
    version = header[1].decode()
    if version != "4.1" and not version.startswith("2"):
        raise InputError(f"format {version} is not supported; save the mesh as version 4.1 or 2.2")
    return int(version[0]), _ORDERS[header[4]] if header[2] == b"1" else "", int(header[3])


def _names(body: bytes) -> dict[tuple[int, int], str]:
    lines = [line for line in decoded(body, "").split("\n") if line.strip()]
    matches = [_NAME.fullmatch(line) for line in lines[1:]]
    if not all(matches) or (lines and lines[0].strip() != str(len(matches))):
        raise InputError("the $PhysicalNames section is truncated or damaged")
    return {(int(m[1]), abs(int(m[2]))): m[3] for m in matches if m}


def _elements_2(stream: Stream, count: int) -> Iterator[_Tagged]:
    """Rows vary in length, so they are read in runs that have the same type and tag count."""
    while count > 0:
        head = stream.peek(3).tolist()
        if len(head) < 3:
            raise stream.damaged
        if stream.order:
            # Type, rows and tag count head a group of rows. gmsh writes groups of one.
            (kind, length, tags), alike = head, slice(0, 3)
            first = 4 if length == 1 else 1
        else:
            (_, kind, tags), alike, length, first = head, slice(1, 3), 1, 3
        if tags < 0 or length < 1:
            raise stream.damaged
        corners, nodes = layout(kind)
        width = first + tags + nodes
        if length == 1:
            ahead = stream.peek(width * min(count, _RUN))
            if len(ahead) < width:
                raise stream.damaged
            heads = ahead[: len(ahead) // width * width].reshape(-1, width)[:, alike]
            length = int(np.cumprod((heads == heads[0]).all(axis=1)).sum())
        else:
            stream.integers("int", 3)
        rows = stream.integers("int", length * width).reshape(length, width)
        groups = rows[:, first] if tags else np.zeros(length, dtype=np.int64)
        for run in np.split(rows, np.flatnonzero(np.diff(groups)) + 1):
            physical = [int(run[0, first])] if tags and run[0, first] else []
            yield run[:, first + tags :], corners, physical
        count -= length
    stream.finish()


def _entities_4(stream: Stream) -> dict[tuple[int, int], list[int]]:
    groups = {}
    for dim, count in enumerate(stream.integers("size", 4).tolist()):
        for _ in range(count):
            tag = stream.one("int")
            stream.reals(6 if dim else 3)
            groups[dim, tag] = stream.integers("int", stream.one("size")).tolist()
            if dim:
                stream.integers("int", stream.one("size"))
    stream.finish()
    return groups


def _nodes_4(stream: Stream) -> tuple[Ints, Floats]:
    numbers, coordinates = [np.empty(0, dtype=np.int64)], [np.empty((0, 3))]
    for _ in range(stream.integers("size", 4)[0]):
        dim, _, parametric = stream.integers("int", 3).tolist()
        if not 0 <= dim <= 3:
            raise stream.damaged
        count, width = stream.one("size"), 3 + dim * bool(parametric)
        numbers.append(stream.integers("size", count))
        coordinates.append(stream.reals(count * width).reshape(count, width)[:, :3])
    stream.finish()
    return np.concatenate(numbers), np.concatenate(coordinates)


def _elements_4(stream: Stream, groups: dict[tuple[int, int], list[int]]) -> Iterator[_Tagged]:
    for _ in range(stream.integers("size", 4)[0]):
        dim, tag, kind = stream.integers("int", 3).tolist()
        corners, nodes = layout(kind)
        count, width = stream.one("size"), 1 + nodes
        rows = stream.integers("size", count * width).reshape(count, width)
        yield rows[:, 1:], corners, groups.get((dim, tag), [])
    stream.finish()
