"""Pixel grids from CSV, NPY and PNG files, and where they lie in the plane."""

import io
import math
import struct
import warnings
from pathlib import Path
from typing import Literal

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, suggestion
from lcn_dolfinx.base.limits import MAX_MAP_BYTES, MAX_MAP_VALUES
from lcn_dolfinx.readers.tables.delimited import read_grid
from lcn_dolfinx.readers.tables.labels import Labels
from lcn_dolfinx.readers.text import read_bytes

type Rows = Literal["y_down", "y_up", "x", "scattered"]
type Extent = tuple[float, float, float, float]

_OTHER_FORMATS = {".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".npz", ".xls", ".xlsx", ".mat"}


def is_image(path: str | Path) -> bool:
    """Whether the file's values are shades of grey."""
    return Path(path).suffix.lower() == ".png"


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
        raise InputError(f"cannot read {suffix} files; save the grid as CSV, NPY or PNG")
    check_labels(path, labels)
    if is_image(path):
        values = _read_png(path, colour)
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
    if labels not in (None, "none") and Path(path).suffix.lower() in (".png", ".npy"):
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
    count = _checked_size(*shape)
    if len(data) - stream.tell() < count * dtype.itemsize:
        raise InputError("the file is truncated")
    with np.errstate(all="ignore"):
        values = np.frombuffer(data, dtype, count, stream.tell()).astype(float)
    if np.isinf(values).any():
        raise InputError("the array holds an infinite value; use NaN for no data")
    return values.reshape(shape, order="F" if fortran else "C")


def _checked_size(rows: int, columns: int) -> int:
    if rows * columns > MAX_MAP_VALUES:
        raise InputError(
            f"the grid has {rows} × {columns} values, and the limit is {MAX_MAP_VALUES:,}"
        )
    return rows * columns


def _read_png(path: str | Path, colour: bool) -> Floats:
    from PIL import Image

    data = read_bytes(path, MAX_MAP_BYTES)
    if len(data) < 26 or data[:4] != b"\x89PNG" or data[12:16] != b"IHDR":
        raise InputError("this is not a PNG file, or it is truncated")
    width, height, depth, kind = struct.unpack(">IIBB", data[16:26])
    _checked_size(height, width)
    if depth == 16 and kind != 0 and not colour:
        # Pillow would keep 8 of the bits.
        raise InputError("save a 16-bit image as plain greyscale, without colour or alpha")
    try:
        Image.open(io.BytesIO(data), formats=["PNG"]).verify()
        image = Image.open(io.BytesIO(data), formats=["PNG"])
        if image.mode.startswith("I"):
            grey = np.asarray(image)
            return np.where(grey == image.info.get("transparency", -1), np.nan, grey / 65535)
        pixels = np.asarray(image.convert("RGBA"))
    except Exception:  # Pillow's decoders raise many kinds
        raise InputError("the PNG file is damaged or truncated") from None
    opaque, rgb = pixels[..., 3] >= 128, pixels[..., :3]
    if not colour and np.ptp(rgb, axis=2)[opaque].any():
        raise InputError("the image is in colour; a map must be greyscale")
    return np.where(opaque, rgb.mean(axis=2) / 255, np.nan)
