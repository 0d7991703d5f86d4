"""Meshes and their tags from XDMF files.

meshio reads only files with one grid, and DOLFINx writes a grid for each set of tags.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.readers.meshes.elements import unusable
from lcn_dolfinx.readers.meshes.xdmf_arrays import read_array, shape_of, source
from lcn_dolfinx.readers.meshes.xml import Allowance, Cells, is_whole, node_numbers, parse_xml

_CORNERS = {"polyvertex": 1, "polyline": 2, "edge": 2, "triangle": 3, "tri": 3}
_CORNERS |= {"quadrilateral": 4, "quad": 4}
# Corners and nodes by the codes of a mixed topology. With 0 nodes, their count follows the code.
_CODES = {1: (1, 0), 2: (2, 0), 4: (3, 3), 5: (4, 4)}
_CODES |= {34: (2, 3), 35: (4, 9), 36: (3, 6), 37: (4, 8)}
_MOST_COMPONENTS = 10_000


def read_xdmf(path: Path, max_cells: int) -> tuple[Floats, list[Cells]]:
    """The nodes, shape (n, 3), and the cells of all grids. A series gives its first step."""
    grids, allowance = _grids(path), Allowance(max_cells)
    points, parts = None, []
    for grid in grids:
        if (geometry := grid.find("Geometry[DataItem]")) is not None:
            own = _points(path, geometry, allowance)
            if points is not None and not np.array_equal(own, points):
                raise InputError("the file holds several meshes; write the sheet's alone")
            points = own
    if points is None:
        raise InputError("the file holds no mesh: it has no <Geometry>")
    # A grid that includes another's topology has that of the first.
    topologies = [grid.find("Topology[DataItem]") for grid in grids]
    first = next((topology for topology in topologies if topology is not None), None)
    if first is None:
        raise InputError("the file holds no mesh: it has no <Topology>")
    data: dict[Element, dict[str, tuple[Element, bool]]] = defaultdict(dict)
    for grid, topology in zip(grids, topologies, strict=True):
        # DOLFINx states no type for tags, and writes functions in grids without cells.
        own_items = {name: (item, topology is not None) for name, item in _cell_data(grid)}
        data[first if topology is None else topology] |= own_items
    for topology, items in data.items():
        kinds = list(_cells(path, topology, allowance))
        count, arrays = sum(len(rows) for rows, _, _ in kinds), {}
        for name, (item, are_tags) in items.items():
            size = math.prod(shape_of(item))
            if size % max(count, 1) or size > _MOST_COMPONENTS * count:
                raise InputError(f"{name[:40]!r} has {size:,} values for {count:,} cells")
            if size == count:
                values = read_array(path, item, allowance).ravel()
                arrays[name] = values.astype(np.int64) if are_tags and is_whole(values) else values
        for rows, nodes, corners in kinds:
            scalars = {name: values[rows] for name, values in arrays.items()}
            parts.append(Cells(node_numbers(nodes, len(points)), corners, scalars))
    return points, parts


def xdmf_files(path: Path) -> list[Path]:
    """The files that hold the arrays which `read_xdmf` reads."""
    items = []
    for grid in _grids(path):
        items += grid.findall("Geometry/DataItem") + grid.findall("Topology/DataItem")
        items += [item for _, item in _cell_data(grid)]
    return list(dict.fromkeys(filter(None, (source(path, item) for item in items))))


def _grids(path: Path) -> list[Element]:
    waiting, grids = parse_xml(path, "Xdmf").findall("Domain/Grid"), []
    for grid in waiting:
        if inner := grid.findall("Grid"):
            waiting += inner[:1] if grid.get("CollectionType") == "Temporal" else inner
        else:
            grids.append(grid)
    return grids


def _cell_data(grid: Element) -> Iterator[tuple[str, Element]]:
    for attribute in grid.findall("Attribute[@Center='Cell']"):
        if (item := attribute.find("DataItem")) is not None:
            yield attribute.get("Name", "tags"), item


def _points(path: Path, geometry: Element, allowance: Allowance) -> Floats:
    kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
    arrays = [read_array(path, item, allowance) for item in geometry.findall("DataItem")[:3]]
    if kind in ("X_Y", "X_Y_Z") and len({array.size for array in arrays}) == 1:
        kind, arrays = kind.replace("_", ""), [np.column_stack([a.ravel() for a in arrays])]
    if kind not in ("XY", "XYZ"):
        raise InputError(f"a geometry of type {kind[:40]} is not read; write XY or XYZ")
    values = arrays[0]
    if values.size % len(kind) or (values.ndim == 2 and values.shape[1] != len(kind)):
        raise InputError(f"the geometry is {kind}, but its array has the shape {values.shape}")
    return np.pad(values.reshape(-1, len(kind)).astype(float), ((0, 0), (0, 3 - len(kind))))


def _cells(
    path: Path, topology: Element, allowance: Allowance
) -> Iterator[tuple[Ints, np.ndarray, int]]:
    """For each kind of cell: their positions in the topology, their nodes, and how many corners."""
    kind = topology.get("TopologyType", topology.get("Type", ""))[:40]
    name, _, suffix = kind.lower().partition("_")
    if name != "mixed" and name not in _CORNERS:
        raise unusable(repr(kind), bool(re.match("tet|hex|wedge|pyramid", name)))
    values = read_array(path, topology.findall("DataItem")[0], allowance)
    if topology.get("BaseOffset", "0") == "1" and name != "mixed":
        values = values - 1
    if name == "mixed":
        yield from _mixed(values.ravel())
        return
    corners = _CORNERS[name]
    width = int(suffix) if suffix.isdecimal() else corners
    width = values.shape[1] if values.ndim == 2 else width
    if not (width == corners or width >= 2 * corners - (corners == 2)) or values.size % width:
        raise InputError(f"the topology is {kind}, but its array has the shape {values.shape}")
    nodes = values.reshape(-1, width)
    if name == "polyline" and width > 2:
        raise InputError("a polyline has more than two nodes; write one cell for each edge")
    yield np.arange(len(nodes)), nodes, corners


def _mixed(values: np.ndarray) -> Iterator[tuple[Ints, np.ndarray, int]]:
    damaged = InputError("the mixed topology is truncated or damaged")
    if not is_whole(values):
        raise damaged
    starts: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
    at = cell = 0
    while at < len(values):
        if (code := int(values[at])) not in _CODES:
            raise unusable(code, 6 <= code <= 9 or code >= 38)
        (corners, width), at = _CODES[code], at + 1
        if not width:
            if values[at : at + 1].tolist() != [corners]:
                raise damaged
            width, at = corners, at + 1
        starts[corners, width].append((cell, at))
        cell, at = cell + 1, at + width
    if at > len(values):
        raise damaged
    for (corners, width), found in starts.items():
        rows, first = np.array(found).T
        yield rows, values[first[:, None] + np.arange(width)], corners
