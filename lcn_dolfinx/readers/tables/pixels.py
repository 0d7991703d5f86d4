"""Pixel grids from CSV, NPY, PNG and TIFF files, and where they lie in the plane."""

import io
import math
import warnings
from pathlib import Path
from typing import Literal

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, suggestion
from lcn_dolfinx.base.limits import MAX_MAP_BYTES
from lcn_dolfinx.readers.tables.delimited import read_grid
from lcn_dolfinx.readers.tables.images import Tiff, checked_size, read_png
from lcn_dolfinx.readers.tables.labels import Labels
from lcn_dolfinx.readers.text import read_bytes

type Rows = Literal["y_down", "y_up", "x", "scattered"]
type Extent = tuple[float, float, float, float]

_TIFF = (".tif", ".tiff")
PICTURES = (".png", *_TIFF)
_OTHER_FORMATS = {".jpg", ".jpeg", ".bmp", ".gif", ".npz", ".xls", ".xlsx", ".mat"}


def is_image(path: str | Path) -> bool:
    """Whether the file's values are shades of grey."""
    suffix = Path(path).suffix.lower()
    return suffix == ".png" or (suffix in _TIFF and Tiff(path).has_shades)


def read_pixels(
    path: str | Path, rows: Rows, *, colour: bool = False, labels: Labels | None = None
) -> Floats:
    """Read a grid as ``values[i, j]``, with x rising in i and y in j, and NaN for no data.

    An image gives 0 for black and 1 for white. With `colour`, any image gives its brightness.
    """
    if rows not in (layouts := ("y_down", "y_up", "x")):
        raise InputError(f"rows = '{rows}' is not a grid's layout; {suggestion(rows, layouts)}")
    suffix = Path(path).suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise InputError(f"cannot read {suffix} files; save the grid as CSV, NPY, PNG or TIFF")
    check_labels(path, labels)
    if suffix == ".png":
        values = read_png(path, colour)
    elif suffix in _TIFF:
        values = Tiff(path).values(colour)
    elif suffix == ".npy":
        values = read_npy(path)
    else:
        values = read_grid(path, labels, rising=(True, rows != "y_down"))
    if np.isnan(values).all():
        raise InputError("the grid holds no data")
    return values if rows == "x" else (values[::-1] if rows == "y_down" else values).T


def check_labels(path: str | Path, labels: Labels | None) -> None:
    """Refuse labels that the file cannot have."""
    if labels not in (None, "none", "header", "index", "both"):
        raise InputError(f'labels is "header", "index", "both" or "none", not "{labels}"')
    if labels not in (None, "none") and Path(path).suffix.lower() in (*PICTURES, ".npy"):
        raise InputError("labels applies to text files only")


def checked_extent(extent: Extent | None) -> Extent:
    """The extent of a grid, which must be given and must enclose some area."""
    if extent is None:
        raise InputError("a grid needs extent = [xmin, xmax, ymin, ymax], its pixels' outer edge")
    if len(extent) != 4 or not all(0 < extent[i + 1] - extent[i] < math.inf for i in (0, 2)):
        raise InputError("extent must be [xmin, xmax, ymin, ymax] with xmin < xmax and ymin < ymax")
    return extent


def read_npy(path: str | Path) -> Floats:
    """Read a matrix of real numbers from a NumPy file. Nothing is unpickled."""
    data = read_bytes(path, MAX_MAP_BYTES)
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):
            old = npy.read_magic(stream) == (1, 0)
            header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            shape, fortran, dtype = header(stream)
    except Exception:  # the header's tokenizer has errors of its own
        raise InputError("this is not an NPY file, or it is truncated") from None
    if dtype.kind not in "biuf":
        raise InputError(f"the array holds {dtype.name} values, not real numbers")
    if len(shape) != 2 or min(shape) < 1:
        raise InputError(f"the array has shape {shape}; a map has rows and columns")
    count = checked_size(*shape)
    if len(data) - stream.tell() < count * dtype.itemsize:
        raise InputError("the file is truncated")
    with np.errstate(all="ignore"):
        values = np.frombuffer(data, dtype, count, stream.tell()).astype(float)
    if np.isinf(values).any():
        raise InputError("the array holds an infinite value; use NaN for no data")
    return values.reshape(shape, order="F" if fortran else "C")
