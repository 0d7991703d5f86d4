"""The shape and the director of a sheet from its print paths."""

import hashlib
from collections import Counter
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.base.limits import MAX_MAP_BYTES
from lcn_dolfinx.base.units import UnitSystem
from lcn_dolfinx.geometry.plane import size, spot, total_length
from lcn_dolfinx.io.drawings.sketch import check_scaling, converted, counted
from lcn_dolfinx.io.paths.gcode_dialects import Dialect
from lcn_dolfinx.io.paths.line_spacing import Spacing, measure
from lcn_dolfinx.io.paths.path_director import Director, fit, headings
from lcn_dolfinx.io.paths.path_formats import DRAWINGS, GCODE, TABLES, read_strokes
from lcn_dolfinx.io.paths.print_outline import cover, tidy
from lcn_dolfinx.io.paths.strokes import Strokes
from lcn_dolfinx.io.text import read_bytes

PLAUSIBLE = (0.6, 2.0)
"""The range of a stroke's width over the spacing in which it is the line width."""
MAX_LENGTH = 2e6
"""The greatest length of a layer's paths, in spacings."""
SOME_CROSSED, MOST_CROSSED = 0.1, 0.4
"""The shares of the length on other lines that get a warning, and that are an error."""
REACH, LEAST_REACH = 4, 0.03
"""How far the director extends from the paths: in spacings, and as a share of their size."""


@dataclass(eq=False)
class Printed:
    """One layer of a print. A point x of its file lies at ``factor * x + offset`` in the sheet."""

    lines: list[Floats]
    spacing: Spacing
    pieces: list[shapely.Polygon]
    remarks: Counter[str]
    factor: float = 1.0
    offset: Floats | float = 0.0

    @property
    def notes(self) -> list[str]:
        return counted(self.remarks)

    def place(self, points: Floats) -> Floats:
        return self.factor * points + self.offset

    @cached_property
    def outline(self) -> shapely.Polygon:
        if len(self.pieces) > 1:
            where = spot(self.place(np.array(self.pieces[-1].point_on_surface().coords[0])))
            raise InputError(f"the paths cover {len(self.pieces)} separate areas, one at {where}")
        return shapely.transform(self.pieces[0], self.place)

    @cached_property
    def director(self) -> Director:
        usual, sparse, _, crossed = self.spacing
        if crossed > MOST_CROSSED:
            raise InputError(
                "the paths cross all over, as if several layers were merged, so they give no "
                "director; choose a layer, or give each layer a file of its own"
            )
        points, angles, weights = headings(self.lines, usual)
        sheet = shapely.union_all(shapely.buffer(self.pieces, usual / 2))
        if not (on := shapely.contains_xy(sheet, *points.T)).any():
            raise InputError("the paths have only turns, and no line to give a director")
        reach = self.factor * max(REACH * sparse, LEAST_REACH * size(points[on]))
        return fit(self.place(points[on]), angles[on], weights[on], self.factor * usual, reach)


def read_paths(
    file: str | Path,
    *,
    scale: float | None = None,
    width: float | None = None,
    shift: tuple[float, float] = (0.0, 0.0),
    line_width: float | None = None,
    layer: str | None = None,
    valve: tuple[str, str] | None = None,
    ignore: tuple[str, ...] = (),
    extruder: str | None = None,
    units: UnitSystem | None = None,
) -> Printed:
    """Read an SVG, DXF, G-code or CSV file. docs/inputs.md says what the arguments mean.

    Raises:
        InputError: The file cannot be read, or its strokes fill no area.
    """
    # A shape, its director and each step of a study ask for the same file.
    digest = hashlib.sha256(read_bytes(file, MAX_MAP_BYTES)).digest()
    with blame(file):
        dialect = Dialect(valve, tuple(ignore), extruder)
        return _read(Path(file), digest, scale, width, shift, line_width, layer, dialect, units)


@lru_cache(maxsize=16)
def _read(
    path: Path,
    digest: bytes,
    scale: float | None,
    width: float | None,
    shift: tuple[float, float],
    line_width: float | None,
    layer: str | None,
    dialect: Dialect,
    units: UnitSystem | None,
) -> Printed:
    check_scaling(scale, width)
    strokes = read_strokes(path, layer, dialect)
    printed = whole = _printed(strokes, line_width)
    if layer is not None and (width or strokes.floating):
        # All layers of a file are placed alike, or they would not lie on each other.
        whole = _printed(read_strokes(path, None, dialect), line_width)
    low, high = shapely.total_bounds(whole.pieces).reshape(2, 2)
    scale = width / (high - low)[0] if width else scale
    printed.factor = scale or converted(strokes.unit, (high - low)[0], units, printed.remarks)
    printed.offset = shift - printed.factor * low * strokes.floating
    if max(map(abs, shift)) > 1e9 * printed.factor * (high - low).max():
        raise InputError("shift is so large that the paths are a mere point beside it")
    return printed


def _printed(strokes: Strokes, line_width: float | None) -> Printed:
    lines, notes = strokes.lines, strokes.notes
    spacing, extent = measure(lines), size(np.vstack(lines))
    if spacing is None or spacing.usual > extent / 3:
        if not line_width:
            raise InputError(
                "the strokes do not run side by side; give line_width, or for an outline "
                "use [drawing]"
            )
        spacing = Spacing(line_width, line_width, 0, 0)
    if line_width and not 0.1 < line_width / spacing.usual < 10:
        raise InputError(
            f"line_width is {line_width:g}, but the lines are {spacing.usual:.3g} apart; "
            "it is in the file's unit, before scaling"
        )
    if total_length(lines) > MAX_LENGTH * spacing.usual:
        raise InputError(f"the paths are over {MAX_LENGTH:,.0f} times as long as they are apart")
    if SOME_CROSSED < spacing.crossed <= MOST_CROSSED:
        notes["many lines cross others, as if layers were merged; the director is their mean"] += 1
    plausible = PLAUSIBLE[0] <= strokes.pen / spacing.usual <= PLAUSIBLE[1]
    width = line_width or (strokes.pen if plausible else spacing.usual)
    pieces = cover(lines, width, spacing.sparse, strokes.cap * plausible, notes)
    return Printed(lines, spacing, [tidy(piece, spacing.sparse) for piece in pieces], notes)


def looks_like_paths(path: Path) -> bool:
    """Whether a file is of a format for paths only, or is mostly hatched."""
    if path.suffix.lower() not in DRAWINGS:
        return path.suffix.lower() in GCODE + TABLES
    try:
        lines = read_strokes(path, None, None).lines
    except InputError:
        return False
    found = measure(lines)
    return bool(found and found.hatched > 0.6 and found.usual < size(np.vstack(lines)) / 10)
