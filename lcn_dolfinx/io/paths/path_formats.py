"""The strokes of a file of any format."""

from pathlib import Path

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.drawings.dxf import read_dxf
from lcn_dolfinx.io.paths.gcode_dialects import Dialect
from lcn_dolfinx.io.paths.gcode_reader import read_gcode
from lcn_dolfinx.io.paths.path_tables import read_path_table
from lcn_dolfinx.io.paths.strokes import Strokes
from lcn_dolfinx.io.tables.sheets import WORKBOOKS

GCODE = (".gcode", ".gco", ".g", ".nc", ".ngc", ".pgm")
TABLES = (".csv", ".tsv", *WORKBOOKS)
DRAWINGS = (".svg", ".dxf")


def read_strokes(path: Path, layer: str | None, dialect: Dialect | None) -> Strokes:
    suffix, dialect = path.suffix.lower(), dialect or Dialect()
    if suffix in GCODE:
        strokes = read_gcode(path, layer, dialect)
        strokes.unit = "mm"
        return strokes
    for key, value in dialect._asdict().items():
        if value:
            raise InputError(f"{key} is only for G-code")
    if suffix in TABLES:
        return read_path_table(path, layer)
    if suffix not in DRAWINGS:
        raise InputError("print paths must be a .svg, .dxf, .gcode or .csv file")
    names = {} if layer is None else {layer.strip().lower(): "path"}
    if suffix == ".dxf":
        return _dxf(path, names)
    from lcn_dolfinx.io.paths.svg_paths import read_svg_strokes

    return read_svg_strokes(path, names)


def _dxf(path: Path, names: dict[str, str]) -> Strokes:
    sketch = read_dxf(path, names, others="ignore" if names else "path")
    sketch.outline_hint = "name the layer that holds the paths in layer"
    lines = sketch.polylines("path")
    for role in {role for role, _ in lines if role != "path" and not names}:
        sketch.notes[f"a layer named for the role '{role}' is not read as paths"] += 1
    return Strokes([line for role, line in lines if role == "path"], sketch.notes, unit=sketch.unit)
