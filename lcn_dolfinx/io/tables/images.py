"""The pixels of PNG and TIFF files, from the top row down, with NaN for no data."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, damaged
from lcn_dolfinx.base.limits import MAX_MAP_BYTES, check_grid
from lcn_dolfinx.io.text import read_bytes

_WHITE_IS_ZERO, _PALETTE, _NO_DATA = 0, 3, 42113


def read_png(path: str | Path, colour: bool) -> Floats:
    """0 for black and 1 for white. With `colour`, any image gives its brightness."""
    from imagecodecs import png_decode

    data = read_bytes(path, MAX_MAP_BYTES)
    with damaged("this is not a PNG file, or it is damaged or truncated"):
        if data[12:16] == b"IHDR":
            check_grid(np.frombuffer(data, ">u4", 2, 16).prod(dtype=float))
        pixels = np.atleast_3d(png_decode(data))
    return _brightness(pixels, np.iinfo(pixels.dtype).max, colour)


def tiff_page(path: str | Path) -> Any:
    """The only image in the file, apart from its previews and masks."""
    from tifffile import TiffFile

    with damaged("this is not a TIFF file, or it is truncated", path):
        page, *others = TiffFile(io.BytesIO(read_bytes(path, MAX_MAP_BYTES))).pages[:20]
        if not all(other.aspage().is_reduced or other.aspage().is_mask for other in others):
            raise InputError("the TIFF file holds several images; save one of them alone", path)
        return page


def has_shades(page: Any) -> bool:
    """Whether it runs from black to white, as a PNG does. Otherwise it holds plain numbers."""
    return page.sampleformat == 1 and page.bitspersample <= 16


def read_tiff(path: str | Path, colour: bool) -> Floats:
    """A TIFF file's numbers, or its shades as `read_png` gives them."""
    page = tiff_page(path)
    with damaged("the TIFF file is damaged or truncated"):
        check_grid(max(page.imagelength * page.imagewidth, page.tilelength * page.tilewidth))
        if page.tags.valueof("Orientation", 1) != 1:
            raise InputError(
                "the TIFF file asks to be shown turned or mirrored, which only some programs "
                "obey; save it with its first row at the top (orientation 1)"
            )
        if page.samplesperpixel > 1 and not has_shades(page):
            raise InputError("the TIFF file has several channels; save one of them alone")
        if len(page.dataoffsets) < np.prod(page.chunked):  # tifffile would fill in zeros
            raise ValueError
        pixels, white = page.asarray(), 2**page.bitspersample - 1
        pixels = np.moveaxis(pixels, 0, 2) if page.axes == "SYX" else np.atleast_3d(pixels)
        is_void = pixels[..., 0] == float(page.tags.valueof(_NO_DATA, "nan"))
        if page.photometric == _PALETTE:
            pixels, white = page.colormap.T[pixels[..., 0]], 65535
    values = _brightness(pixels, white, colour) if has_shades(page) else pixels[..., 0]
    is_reversed = has_shades(page) and page.photometric == _WHITE_IS_ZERO
    return np.where(is_void, np.nan, 1 - values if is_reversed else values.astype(float))


def _brightness(pixels: np.ndarray, white: int, colour: bool) -> Floats:
    """The brightness of grey or RGB channels, which an alpha channel may follow."""
    has_alpha = pixels.shape[2] % 2 == 0
    is_opaque = pixels[..., -1] > white / 2 if has_alpha else np.ones(pixels.shape[:2], bool)
    shades = pixels[..., : pixels.shape[2] - has_alpha]
    if not colour and (shades != shades[..., :1])[is_opaque].any():
        raise InputError("the image is in colour; a map must be greyscale")
    return np.where(is_opaque, shades.mean(axis=2) / white, np.nan)
