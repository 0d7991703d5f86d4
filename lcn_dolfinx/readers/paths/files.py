"""The strokes of a file of any format."""

from collections import Counter
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.readers.drawings.dxf import read_dxf
from lcn_dolfinx.readers.paths.gcode import read_gcode
from lcn_dolfinx.readers.paths.strokes import Strokes, numbered_layer
from lcn_dolfinx.readers.tables.delimited import read_table

GCODE = (".gcode", ".gco", ".g", ".nc", ".ngc", ".pgm")
TABLES = (".csv", ".tsv")
DRAWINGS = (".svg", ".dxf")


def read_strokes(path: Path, layer: str | None, valve: tuple[str, str] | None) -> Strokes:
    suffix = path.suffix.lower()
    if suffix in GCODE:
        return read_gcode(path, layer, valve)
    if valve:
        raise InputError("valve is only for G-code")
    if suffix in TABLES:
        return _table(path, layer)
    if suffix not in DRAWINGS:
        raise InputError("print paths must be a .svg, .dxf, .gcode or .csv file")
    names = {} if layer is None else {layer.strip().lower(): "path"}
    if suffix == ".dxf":
        return _dxf(path, names)
    from lcn_dolfinx.readers.paths.svg import read_svg_strokes

    return read_svg_strokes(path, names)


def _dxf(path: Path, names: dict[str, str]) -> Strokes:
    sketch = read_dxf(path, names, others="ignore" if names else "path")
    sketch.outline_hint = "name the layer that holds the paths in layer"
    lines = sketch.polylines("path")
    for role in {role for role, _ in lines if role != "path" and not names}:
        sketch.notes[f"a layer named for the role '{role}' is not read as paths"] += 1
    return Strokes([line for role, line in lines if role == "path"], sketch.notes)


def _table(path: Path, layer: str | None) -> Strokes:
    table = read_table(path, ["path", "x", "y"], optional=["layer"])
    levels = table.get("layer", np.zeros_like(table["x"]))
    layers = []
    for level in np.unique(levels):
        rows = np.flatnonzero(levels == level)
        rows = rows[np.argsort(table["path"][rows], kind="stable")]
        points = np.column_stack([table["x"][rows], table["y"][rows]])
        layers.append(np.split(points, np.flatnonzero(np.diff(table["path"][rows])) + 1))
    if layer is not None:
        numbers = [f"{level:g}" for level in np.unique(levels)]
        if layer not in numbers:
            raise InputError(f"there is no layer {layer:.40}, only {', '.join(numbers):.80}")
        layer = str(numbers.index(layer))
    return numbered_layer(layers, layer, Counter())
