"""Pixel grids from tables, arrays and images, and where they lie in the plane."""

import math
from pathlib import Path
from typing import Literal

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, damaged
from lcn_dolfinx.base.limits import MAX_MAP_BYTES, check_grid
from lcn_dolfinx.io.tables.grids import grid_of
from lcn_dolfinx.io.tables.images import has_shades, read_png, read_tiff, tiff_page
from lcn_dolfinx.io.tables.row_labels import Labels
from lcn_dolfinx.io.tables.sheets import chosen, read_cells, read_mat
from lcn_dolfinx.io.text import opened

type Rows = Literal["y_down", "y_up", "x", "scattered"]
type Extent = tuple[float, float, float, float]

TIFF = (".tif", ".tiff")
PICTURES = (".png", *TIFF)
ARRAYS = (".npy", ".mat")
_OTHER_FORMATS = (".jpg", ".jpeg", ".bmp", ".gif", ".npz")


def is_image(path: str | Path) -> bool:
    """Whether the file's values are shades of grey."""
    suffix = Path(path).suffix.lower()
    return suffix == ".png" or (suffix in TIFF and has_shades(tiff_page(path)))


def read_pixels(
    path: str | Path,
    rows: Rows,
    *,
    colour: bool = False,
    labels: Labels | None = None,
    sheet: str | None = None,
) -> Floats:
    """Read a grid as ``values[i, j]``, with x rising in i and y in j, and NaN for no data.

    An image gives 0 for black and 1 for white. With `colour`, any image gives its brightness.
    """
    if (suffix := Path(path).suffix.lower()) in _OTHER_FORMATS:
        raise InputError(f"cannot read {suffix} files; save the grid as CSV, NPY, PNG or TIFF")
    if labels not in (None, "none") and suffix in PICTURES + ARRAYS:
        raise InputError("labels applies to text files and workbooks only")
    if suffix in PICTURES:
        values = (read_tiff if suffix in TIFF else read_png)(path, colour)
    elif suffix in ARRAYS:
        values = read_array(path, sheet)
    else:
        values = grid_of(path, read_cells(path, sheet), labels, (True, rows != "y_down"))
    if np.isnan(values).all():
        raise InputError("the grid holds no data")
    if np.isinf(values).any():
        raise InputError("the grid holds an infinite value; use NaN for no data")
    return laid_out(values, rows)


def laid_out(values: Floats, rows: Rows) -> Floats:
    return values if rows == "x" else (values[::-1] if rows == "y_down" else values).T


def checked_extent(extent: Extent | None) -> Extent:
    """The extent of a grid, which must be given and must enclose some area."""
    if extent is None:
        raise InputError("a grid needs extent = [xmin, xmax, ymin, ymax], its pixels' outer edge")
    if len(extent) != 4 or not all(0 < extent[i + 1] - extent[i] < math.inf for i in (0, 2)):
        raise InputError("extent must be [xmin, xmax, ymin, ymax] with xmin < xmax and ymin < ymax")
    return extent


def read_array(path: str | Path, name: str | None = None) -> Floats:
    """A matrix of real numbers from a NumPy or a MAT file. Nothing is unpickled."""
    if Path(path).suffix.lower() == ".mat":
        return chosen(read_mat(path), name, lambda values: min(values.shape) > 1)
    with opened(path, MAX_MAP_BYTES), damaged("this is no NPY file of numbers, or it is truncated"):
        values = np.lib.format.open_memmap(path, "r")
    if values.dtype.kind not in "biuf":
        raise InputError(f"the array holds {values.dtype.name} values, not real numbers")
    if values.ndim != 2 or not values.size:
        raise InputError(f"the array has shape {values.shape}; a map has rows and columns")
    check_grid(values.size)
    return np.array(values, dtype=float)
