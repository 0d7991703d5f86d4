"""The points of a 3D scan, from a surface, a point cloud or a grid of heights."""

import re
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.base.units import UnitSystem
from lcn_dolfinx.io.surfaces.surface_formats import read_polygons
from lcn_dolfinx.io.tables.blocks import find_blocks
from lcn_dolfinx.io.tables.cells import Cells
from lcn_dolfinx.io.tables.columns import columns_of
from lcn_dolfinx.io.tables.grids import grid_of
from lcn_dolfinx.io.tables.pixels import TIFF, Extent, Rows, checked_extent, laid_out, read_pixels
from lcn_dolfinx.io.tables.row_labels import Labels
from lcn_dolfinx.io.tables.sheets import WORKBOOKS, read_cells

SURFACES, GRIDS = (".ply", ".stl", ".obj", ".off"), (".npy", *TIFF)
TABLES = (".xyz", ".asc", ".pts", ".csv", ".txt", ".tsv", ".dat", ".mat", *WORKBOOKS)
type Settings = dict[str, tuple[float, str]]

FEWEST, WIDEST = 20, 12
"""Points in a scan, and columns in a cloud of points, with their colours and normals."""
_SETTINGS = {
    "width": "width|breite|largeur",
    "height": "height|höhe|hauteur",
    "unit": "(?:value )?units?|werteinheiten",
    "across": "lateral units",
    "cellsize": "cellsize",
    "void": "nodata_value",
}
"""What Gwyddion, Keyence and ESRI's format put above the numbers."""


def read_scan(
    path: Path,
    most: int,
    *,
    scale: float | None = None,
    extent: Extent | None = None,
    rows: Rows = "y_down",
    labels: Labels | None = None,
    sheet: str | None = None,
    step: int | None = None,
    units: UnitSystem | None = None,
) -> tuple[Floats, float, list[str]]:
    """At most so many points, drawn at random but alike in every run. Of a surface, its vertices.

    They are in the case's `units`, as is the `extent` of a grid. The factor from the file's unit,
    and notes on it, come with them.
    """
    with blame(path):
        if (suffix := path.suffix.lower()) not in SURFACES + TABLES + GRIDS:
            raise InputError(f"a scan must be one of: {', '.join(SURFACES + TABLES + GRIDS)}")
        cells = read_cells(path, sheet) if suffix in TABLES else Cells([])
        is_named, settings = bool(find_blocks(cells.rows, "xyz", ())), _settings(cells)
        width = max((row.width for row in cells.rows[-9:] if not row.is_words), default=0)
        if extent and 0 < width <= 3:
            raise InputError("extent is for a grid of heights, and this is a list of points")
        is_wide = width > (3 if {"width", "height", "unit"} <= settings.keys() else WIDEST)
        if suffix in SURFACES:
            points, unit = read_polygons(path)[0], ""
        elif suffix in GRIDS or extent or (is_wide and not is_named) or "cellsize" in settings:
            heights = (
                laid_out(grid_of(path, cells, labels), rows)
                if cells.rows
                else read_pixels(path, rows)
            )
            points, unit = _raised(heights, settings, extent)
        else:
            points, unit = _listed(path, cells, is_named, step, None if scale else settings)
        factor, _, note = (units or UnitSystem()).of_file("it", "" if scale else unit, "length")
        factor = scale or factor
        # Scanners mark what they missed as NaN, and STL repeats each vertex.
        points = points[np.isfinite(points).all(axis=1)] * [*[1 if extent else factor] * 2, factor]
        random = np.random.default_rng(0)
        points = np.unique(random.permutation(points)[: 8 * most], axis=0)
        if len(points) < FEWEST:
            raise InputError(f"a scan needs at least {FEWEST} points, not {len(points)}")
        return random.permutation(points)[:most], factor, [note] * bool(note)


def _listed(
    path: Path, cells: Cells, is_named: bool, step: int | None, settings: Settings | None
) -> tuple[Floats, str]:
    """The points, all in the unit of z. Without `settings`, units are not asked for."""
    # In a PTS file, a line with their count leads each set of points.
    counts = [row for row in cells.rows if len(row.filled) == 1 and row.filled[0].isdecimal()]
    cells.rows = [row for row in cells.rows if row not in counts] if counts else cells.rows
    table = columns_of(path, cells, "xyz" if is_named else (1, 2, 3), step)
    table.warn_of_others(path, "a scan needs only x, y and z, which are the first three if unnamed")
    if counts and (stated := sum(int(row.filled[0]) for row in counts)) > len(table.values):
        raise InputError(f"it has {len(table.values):,} of its {stated:,} points; is it truncated?")
    points = table.without_gaps(path)
    if not is_named and len(points) > 2 and (np.diff(points[:, 0]) == 1).all():
        raise InputError("its first column counts the rows; head the coordinates x, y and z")
    if settings is None:
        return points, ""
    usual = [settings.get(key, (1, ""))[1] for key in ("across", "across", "unit")]
    units = [own or other for own, other in zip(table.units, usual, strict=True)]
    unit = units[2] or max(units)
    return points * [_in(own, unit) for own in units], unit


def _settings(cells: Cells) -> Settings:
    """The number and the unit of each."""
    head = "\n".join(" ".join(row.filled[:4]) for row in cells.rows[:40])
    value = r"\W+?(?=[-\d]|[^\W\d]{1,3}$)(-?\d+[.,]?\d*(?:e[-+]?\d+)?)? ?([^\W\d]*)$"
    found = {k: re.search(rf"(?im)^(?:{names}){value}", head) for k, names in _SETTINGS.items()}
    return {k: (float((m[1] or "1").replace(",", ".")), m[2]) for k, m in found.items() if m}


def _raised(heights: Floats, settings: Settings, extent: Extent | None) -> tuple[Floats, str]:
    """The centres of the pixels, and the unit of their heights."""
    unit = settings.get("unit", (1, ""))[1]
    if extent is None and "cellsize" in settings:
        width, height = settings["cellsize"][0] * np.array(heights.shape)
        extent = 0, width, 0, height
    elif extent is None and unit and {"width", "height"} <= settings.keys():
        width, height = (settings[k][0] * _in(settings[k][1], unit) for k in ("width", "height"))
        extent = 0, width, 0, height
    low, high = np.reshape(checked_extent(extent), (2, 2)).T
    places = (np.indices(heights.shape).reshape(2, -1).T + 0.5) / heights.shape
    is_void = heights.ravel() == settings.get("void", (np.nan,))[0]
    return np.c_[low + (high - low) * places, heights.ravel()][~is_void], unit


def _in(unit: str, other: str) -> float:
    return UnitSystem(length=other).number(1, unit, "length") if unit not in ("", other) else 1
