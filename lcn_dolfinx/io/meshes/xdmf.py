"""Meshes and their tags from XDMF files, as DOLFINx and meshio write them.

meshio cannot read either in full: DOLFINx writes a grid for each set of tags, and meshio's own
mixed cells may be curved.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError, damaged
from lcn_dolfinx.base.limits import MAX_MESH_BYTES
from lcn_dolfinx.io.meshes.elements import corners_of, unusable
from lcn_dolfinx.io.meshes.mesh_xml import (
    Allowance,
    Cells,
    beside,
    is_whole,
    node_numbers,
    parse_xml,
)
from lcn_dolfinx.io.text import read_bytes

_MIXED = {
    1: (1, 1),
    2: (2, 2),
    4: (3, 3),
    5: (4, 4),
    34: (2, 3),
    35: (4, 9),
    36: (3, 6),
    37: (4, 8),
}
"""The corners and the nodes of a cell, by its code. Points and lines state their length too."""


def read_xdmf(path: Path, max_cells: int) -> tuple[Floats, list[Cells]]:
    """The nodes, shape (n, 3), and the cells of all grids. A series gives its first step."""
    grids, allowance, parts = _grids(path), Allowance(max_cells), []
    with damaged("the file is damaged, or holds no mesh as DOLFINx or meshio write it"):
        items = (item for grid in grids for item in grid.findall("Geometry/DataItem"))
        points, *others = (_array(path, item, allowance) for item in items)
        if not all(np.array_equal(points, own) for own in others):
            raise InputError("the file holds several meshes; write the sheet's alone")
        points = np.pad(points.astype(float), ((0, 0), (0, 3 - points.shape[1])))
        topologies = [grid.findall("Topology[DataItem]") for grid in grids]
        first, data = next(filter(None, topologies))[0], defaultdict[Element, dict](dict)
        for grid, own in zip(grids, topologies, strict=True):
            # DOLFINx writes functions in grids without cells, and states no type for tags.
            arrays = data[own[0] if own else first]
            for attribute in grid.findall("Attribute[@Center='Cell']"):
                values = _array(path, attribute.findall("DataItem")[0], allowance)
                are_tags = own and is_whole(values)
                arrays[attribute.get("Name", "tags")] = values.astype(int) if are_tags else values
        for topology, arrays in data.items():
            kind = topology.get("TopologyType", topology.get("Type", ""))
            nodes = _array(path, topology.findall("DataItem")[0], allowance)
            for rows, cells, corners in _mixed(nodes) if kind == "Mixed" else _plain(kind, nodes):
                scalars = {k: v.ravel()[rows] for k, v in arrays.items() if v.size == len(v)}
                parts.append(Cells(node_numbers(cells, len(points)), corners, scalars))
    return points, parts


def xdmf_files(path: Path) -> list[Path]:
    """The files that hold its arrays."""
    places = ("Geometry/DataItem", "Topology/DataItem", "Attribute[@Center='Cell']/DataItem")
    items = (item for grid in _grids(path) for place in places for item in grid.findall(place))
    return list(dict.fromkeys(filter(None, (_source(path, item) for item in items))))


def _grids(path: Path) -> list[Element]:
    waiting, grids = parse_xml(path, "Xdmf").findall("Domain/Grid"), []
    for grid in waiting:
        if inner := grid.findall("Grid"):
            waiting += inner[:1] if grid.get("CollectionType") == "Temporal" else inner
        else:
            grids.append(grid)
    return grids


def _plain(kind: str, nodes: np.ndarray) -> Iterator[tuple[Ints, np.ndarray, int]]:
    """The positions of the cells in their topology, their nodes, and how many are corners."""
    yield np.arange(len(nodes)), nodes.reshape(len(nodes), -1), corners_of(kind)


def _mixed(values: np.ndarray) -> Iterator[tuple[Ints, np.ndarray, int]]:
    starts, at, cell = defaultdict[int, list[tuple[int, int]]](list), 0, 0
    while at < len(values):
        if (code := int(values[at])) not in _MIXED:
            raise unusable(code, 6 <= code <= 9 or code >= 38)
        starts[code].append((cell, at := at + 1 + (code < 3)))
        cell, at = cell + 1, at + _MIXED[code][1]
    for code, found in starts.items():
        (corners, width), (rows, first) = _MIXED[code], np.transpose(found)
        yield rows, values[first[:, None] + np.arange(width)], corners


def _source(path: Path, item: Element) -> Path | None:
    is_inline = item.get("Format", "XML") == "XML"
    return None if is_inline else beside(path, re.sub(r":[^:\\]*$", "", item.text or ""))


def _array(path: Path, item: Element, allowance: Allowance) -> np.ndarray:
    shape, text = [int(word) for word in item.attrib["Dimensions"].split()], item.text or ""
    allowance.check(math.prod(shape))
    if (file := _source(path, item)) is None:
        return np.array(text.split(), dtype=float).reshape(shape)
    if item.get("Format") == "HDF":
        return _from_hdf5(file, text.rpartition(":")[2].strip(), allowance).reshape(shape)
    kind = item.get("NumberType", item.get("DataType", "Float"))[0].lower()
    dtype = f"{'>' if item.get('Endian') == 'Big' else '<'}{kind}{item.get('Precision', 4)}"
    return np.frombuffer(read_bytes(file, MAX_MESH_BYTES), dtype).reshape(shape)


def _from_hdf5(file: Path, name: str, allowance: Allowance) -> np.ndarray:
    import h5py

    # Links and external storage could lead to any other file.
    link = InputError(f"{file.name} holds no array at {name[:80]!r}, or only a link to one")
    unreadable = f"{file.name} is damaged, still being written, or not HDF5"
    with damaged(unreadable), h5py.File(file, "r", locking=False) as node:  # clusters cannot lock
        for part in filter(None, name.split("/")):
            if not isinstance(node.get(part, getlink=True), h5py.HardLink):
                raise link
            node = node[part]
        if node.external or node.is_virtual:
            raise link
        allowance.spend(max(node.size, math.prod(node.chunks or [0])), file)
        return np.asarray(node[()])
