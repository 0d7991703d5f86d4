"""Print paths in tables: a row for each point, or as vector_slicer writes, for each path."""

import re
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.paths.layers import MOST_SLOPING, stacked
from lcn_dolfinx.io.paths.strokes import Strokes, numbered_layer
from lcn_dolfinx.io.tables.cells import Cells, is_number
from lcn_dolfinx.io.tables.columns import read_table
from lcn_dolfinx.io.tables.sheets import read_cells

_BLOCK = re.compile(r"(?i)\W*(start|end) of pattern")


def read_path_table(path: Path, layer: str | None) -> Strokes:
    cells = read_cells(path)
    if any(_BLOCK.match(" ".join(row.cells[:9])) for row in cells.rows if row.is_words):
        return numbered_layer(_blocks(cells), layer, Counter())
    read = read_table(path, ["path", "x", "y"], optional=["layer", "z"], cells=cells)
    read.warn_of_others(path, "the columns that can be read are path, x, y, layer, z")
    unit = read.shared_unit(["x", "y"])
    strokes = _points(dict(zip(map(str, read.columns), read.values.T, strict=True)), layer)
    strokes.unit = unit
    return strokes


def _points(table: dict[str, Floats], layer: str | None) -> Strokes:
    levels = table.get("layer", np.zeros_like(table["x"]))
    points = np.column_stack([table["x"], table["y"], table.get("z", levels)])
    layers = []
    for level in np.unique(levels):
        rows = np.flatnonzero(levels == level)
        rows = rows[np.argsort(table["path"][rows], kind="stable")]
        # The numbers of the paths may start anew at each height.
        returns = (np.diff(rows) > 1) & (np.diff(points[rows, 2]) != 0) & ("layer" not in table)
        ends = (np.diff(table["path"][rows]) != 0) | returns
        layers.append(np.split(points[rows], np.flatnonzero(ends) + 1))
    if "z" in table and "layer" not in table:
        return numbered_layer(_by_height(layers[0]), layer, Counter())
    if layer is not None:
        numbers = [f"{level:g}" for level in np.unique(levels)]
        if layer not in numbers:
            raise InputError(f"there is no layer {layer:.40}, only {', '.join(numbers):.80}")
        layer = str(numbers.index(layer))
    return numbered_layer([[line[:, :2] for line in lines] for lines in layers], layer, Counter())


def _by_height(paths: list[Floats]) -> list[list[Floats]]:
    """A step that changes z leads from one layer to the next, and belongs to neither."""
    steps = np.vstack([np.diff(path, axis=0) for path in paths])
    lengths, tiny = np.hypot(*steps[:, :2].T), 1e-6 * abs(steps).max(initial=1e-9)
    if lengths[abs(steps[:, 2]) > tiny].sum() > MOST_SLOPING * lengths.sum():
        raise InputError("z changes along the paths, so it gives no layers; add a column 'layer'")
    levels = defaultdict(list)
    for path in paths:
        for part in np.split(path, np.flatnonzero(abs(np.diff(path[:, 2])) > tiny) + 1):
            if np.ptp(part[:, :2], axis=0).any():
                levels[round(part[0, 2] / tiny / 10)].append(part[:, :2])
    rising = [levels[height] for height in sorted(levels)] or [[]]
    return [[line for k in layer for line in rising[k]] for layer in stacked(rising)]


def _blocks(cells: Cells) -> list[list[Floats]]:
    """The blocks of a table.

    Each is a layer, and each of its rows has x and y of a path's points in turn.
    """
    layers: list[list[Floats]] = []
    is_open = False
    for line in cells.rows:
        if mark := _BLOCK.match(" ".join(line.cells[:9])):
            is_open = mark[1].lower() == "start"
            layers += [[]] * is_open
        elif is_open and not line.is_comment and line.width:
            values = cells.numbers([line], range(line.width))
            if line.width % 2 or np.isnan(values).any():
                raise InputError(f"line {line.number}: a point of the path lacks its x or its y")
            layers[-1] += list(values.reshape(len(values), -1, 2))
        elif not line.is_comment and sum(map(is_number, line.filled[:2])) == 2:
            raise InputError(f"line {line.number} has a path, but lies outside every pattern")
    if is_open or not layers:
        raise InputError("a pattern lacks its line of start or end; is the file truncated?")
    return layers
