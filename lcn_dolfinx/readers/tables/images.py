"""The pixels of PNG and TIFF files, from the top row down, with NaN for no data."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_MAP_BYTES, MAX_MAP_VALUES
from lcn_dolfinx.readers.text import read_bytes

# Pillow would keep 8 of the bits.
_DEEP_COLOUR = "save a 16-bit image as plain greyscale, without colour or alpha"
_UNSIGNED, _SIGNED, _FLOAT = 1, 2, 3
_UNCOMPRESSED, _DEFLATE = 1, (8, 32946)
_NO_DATA_TAG = 42113


def checked_size(rows: int, columns: int) -> int:
    if rows * columns > MAX_MAP_VALUES:
        raise InputError(
            f"the grid has {rows} × {columns} values, and the limit is {MAX_MAP_VALUES:,}"
        )
    return rows * columns


def read_png(path: str | Path, colour: bool) -> Floats:
    """0 for black and 1 for white. With `colour`, any image gives its brightness."""
    from PIL import Image

    data = read_bytes(path, MAX_MAP_BYTES)
    if len(data) < 26 or data[:4] != b"\x89PNG" or data[12:16] != b"IHDR":
        raise InputError("this is not a PNG file, or it is truncated")
    width, height, depth, kind = struct.unpack(">IIBB", data[16:26])
    checked_size(height, width)
    if depth == 16 and kind != 0 and not colour:
        raise InputError(_DEEP_COLOUR)
    with _decoding("the PNG file is damaged or truncated"):
        Image.open(io.BytesIO(data), formats=["PNG"]).verify()
        image = Image.open(io.BytesIO(data), formats=["PNG"])
        checked_size(image.height, image.width)  # a second header overrides the first
        if image.mode.startswith("I"):
            grey = np.asarray(image)
            return np.where(grey == image.info.get("transparency", -1), np.nan, grey / 65535)
        return _brightness(image, colour)


class Tiff:
    """A file of one image.

    Attributes:
        has_shades: It runs from black to white, as a PNG does. Otherwise it holds plain numbers.
    """

    def __init__(self, path: str | Path) -> None:
        self._data = read_bytes(path, MAX_MAP_BYTES)
        with _decoding("this is not a TIFF file, or it is truncated", path):
            self._tags, *others = self._pages()
            # Previews and masks have these bits set.
            if any(not page.get("NewSubfileType", 0) & 5 for page in others):
                raise InputError("the TIFF file holds several images; save one of them alone", path)
            if not {"StripByteCounts", "TileByteCounts"} & self._tags.keys():
                raise ValueError
            self._shape = self._tags["ImageLength"], self._tags["ImageWidth"]
            self._bits = self._tags.get("BitsPerSample", (1,))[0]
            self._kind = self._tags.get("SampleFormat", (_UNSIGNED,))[0]
            self.has_shades = self._kind == _UNSIGNED and self._bits <= 16

    def values(self, colour: bool) -> Floats:
        """Its numbers, or its shades as `read_png` gives them."""
        tags = self._tags
        with _decoding("the TIFF file is damaged, or of a rare kind; save it without compression"):
            checked_size(*self._shape)
            checked_size(tags.get("TileLength", 1), tags.get("TileWidth", 1))
            if tags.get("Orientation", 1) != 1:
                raise InputError(
                    "the TIFF file asks to be shown turned or mirrored, which only some programs "
                    "obey; save it with its first row at the top (orientation 1)"
                )
            if self._bits > 8 or not self.has_shades:
                if tags.get("SamplesPerPixel", 1) == 1:
                    return self._numbers()
                if not self.has_shades:
                    raise InputError("the TIFF file has several channels; save one of them alone")
                if not colour:
                    raise InputError(_DEEP_COLOUR)
            shades = _brightness(self._image(), colour)
            return np.where(np.round(255 * shades) == self._no_data(), np.nan, shades)

    def _pages(self) -> Iterator[dict[Any, Any]]:
        """The tags of the first few images. Pillow opens only images that it can decode."""
        from PIL.TiffImagePlugin import ImageFileDirectory_v2

        stream = io.BytesIO(self._data)
        page = ImageFileDirectory_v2(self._data[: 16 if self._data[2] == 43 else 8])
        for _ in range(20):
            if not page.next:
                return
            stream.seek(page.next)
            page.next = 0
            page.load(stream)
            yield page.named() | {_NO_DATA_TAG: page.get(_NO_DATA_TAG, "nan")}

    def _image(self) -> Any:
        from PIL import Image

        return Image.open(io.BytesIO(self._data), formats=["TIFF"])

    def _no_data(self) -> float:
        return float(self._tags[_NO_DATA_TAG])

    def _numbers(self) -> Floats:
        tags, code = self._tags, {_UNSIGNED: "u", _SIGNED: "i", _FLOAT: "f"}[self._kind]
        dtype = np.dtype(f"{'>' if self._data[:2] == b'MM' else '<'}{code}{-(-self._bits // 8)}")
        plain = tags.get("Compression", _UNCOMPRESSED) in (_UNCOMPRESSED, *_DEFLATE)
        if plain and tags.get("Predictor", 1) == 1 and self._bits % 8 == 0:
            raw = self._blocks(dtype)
        elif self._bits == 64 or (dtype.byteorder == ">" and not self.has_shades):
            # Pillow cannot decode the first, and swaps the bytes of the second twice.
            raise InputError("this TIFF file's compression is not read; save it without any")
        else:
            raw = np.asarray(self._image()).astype(dtype)
        values = np.where(raw == self._no_data(), np.nan, raw.astype(float))
        if np.isinf(values).any():
            raise InputError("the image holds an infinite value; use NaN for no data")
        if self.has_shades:
            values /= 2**self._bits - 1
            return 1 - values if tags.get("PhotometricInterpretation") == 0 else values
        return values

    def _blocks(self, dtype: np.dtype) -> np.ndarray:
        """Pillow has no 64-bit numbers, which are what NumPy and MATLAB users write."""
        tags, (rows, columns) = self._tags, self._shape
        kind = "Tile" if "TileOffsets" in tags else "Strip"
        high = tags.get("TileLength") or min(tags.get("RowsPerStrip", rows), rows)
        wide = tags.get("TileWidth", columns)
        down, across = -(-rows // high), -(-columns // wide)
        checked_size(down * high // 2, across * wide // 2)
        starts, sizes = tags[f"{kind}Offsets"], tags[f"{kind}ByteCounts"]
        values = np.empty(self._shape, dtype)
        for k, start, size in zip(range(down * across), starts, sizes, strict=True):
            part = values[k // across * high :, k % across * wide :][:high, :wide]
            data: Any = memoryview(self._data)[start : start + size]
            if tags.get("Compression") in _DEFLATE:
                inflater = zlib.decompressobj()
                data = inflater.decompress(data, high * wide * dtype.itemsize + 1)
                if not inflater.eof:
                    raise ValueError
            block = np.frombuffer(data, dtype, len(part) * wide).reshape(-1, wide)
            part[:] = block[:, : part.shape[1]]
        return values


@contextmanager
def _decoding(cause: str, path: str | Path | None = None) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception:  # Pillow's decoders raise many kinds
        raise InputError(cause, path) from None


def _brightness(image: Any, colour: bool) -> Floats:
    pixels = np.asarray(image.convert("RGBA"))
    opaque, rgb = pixels[..., 3] >= 128, pixels[..., :3]
    if not colour and np.ptp(rgb, axis=2)[opaque].any():
        raise InputError("the image is in colour; a map must be greyscale")
    return np.where(opaque, rgb.mean(axis=2) / 255, np.nan)
