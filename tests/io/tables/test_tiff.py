"""A TIFF gives the numbers that the same array gives in an NPY or a PNG file."""

import struct
import zlib

import numpy as np
import pytest
from helpers import ROOT
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.tables.maps import read_map
from lcn_dolfinx.io.tables.mask import read_mask
from lcn_dolfinx.io.tables.pixels import is_image

pytestmark = pytest.mark.one_rank

COUNTS = np.arange(20 * 18).reshape(20, 18)
ANGLES = np.where(COUNTS == 7, np.nan, COUNTS / 7 - 9)


def grid(path, **options):
    return read_map(path, unit=None, rows="x", extent=(0, 1, 0, 1), **options).values


def by_hand(path, values, tiled=False, packed=False, more=None):
    """In strips of 16 rows, or in tiles of 16 × 16."""
    order = ">" if values.dtype.byteorder == ">" else "<"
    padded = np.zeros((32, 32), values.dtype)
    padded[:20, :18] = values
    tiles = [padded[i : i + 16, j : j + 16] for i in (0, 16) for j in (0, 16)]
    blocks = [block.tobytes() for block in (tiles if tiled else (values[:16], values[16:]))]
    blocks = [zlib.compress(block) if packed else block for block in blocks]
    sizes = [len(block) for block in blocks]
    starts = np.cumsum([8, *sizes]).tolist()
    tags = {256: [18], 257: [20], 258: [8 * values.itemsize], 259: [8 if packed else 1], 262: [1]}
    tags |= {339: [" uif".index(values.dtype.kind)]}
    tags |= (
        {322: [16], 323: [16], 324: starts[:-1], 325: sizes}
        if tiled
        else {273: starts[:-1], 278: [16], 279: sizes}
    )
    body, entries = b"".join(blocks), b""
    for tag, numbers in sorted((tags | (more or {})).items()):
        value = numbers[0] if len(numbers) == 1 else 8 + len(body)
        entries += struct.pack(order + "HHII", tag, 4, len(numbers), value)
        body += struct.pack(f"{order}{len(numbers)}I", *numbers)
    head = (b"MM" if order == ">" else b"II") + struct.pack(order + "HI", 42, 8 + len(body))
    path.write_bytes(
        head + body + struct.pack(order + "H", len(entries) // 12) + entries + bytes(4)
    )
    return path


@pytest.mark.parametrize("dtype", ["<f2", "<f4", ">f4", "<f8", ">f8", "<i1", ">i2", "<i4", "<u4"])
def test_plain_numbers(tmp_path, dtype):
    values = (ANGLES if "f" in dtype else COUNTS - 9).astype(dtype)
    for tiled, packed in np.ndindex(2, 2):
        assert_array_equal(grid(by_hand(tmp_path / "a.tif", values, tiled, packed)), values)


@pytest.mark.parametrize("compression", [None, "tiff_lzw", "tiff_adobe_deflate", "packbits"])
def test_files_from_pillow(tmp_path, compression):
    path = tmp_path / "a.TIFF"
    for values, white, predictor in [
        (ANGLES.astype("f4"), None, 1),
        (ANGLES.astype("f4"), None, 3),
        (np.int32(COUNTS - 9), None, 2),
        (np.uint16(180 * COUNTS), 65535, 2),
        (np.uint8(COUNTS // 2), 255, 1),
    ]:
        tags = {317: predictor} if "tiff" in str(compression) else {}
        Image.fromarray(values).save(path, compression=compression, tiffinfo=tags)
        assert_allclose(grid(path, value_range=white and (0, white)), values, rtol=1e-14)
        assert is_image(path) == bool(white)


@pytest.mark.parametrize("dtype", ["u1", "<u2", ">u2"])
def test_zero_may_be_white(tmp_path, dtype):
    values, white = (COUNTS // 2).astype(dtype), np.iinfo(dtype).max
    path = by_hand(tmp_path / "a.tif", values, more={262: [0]})
    assert_allclose(grid(path, value_range=(white, 0)), values, atol=1e-10)


def test_no_data_previews_and_masks(tmp_path):
    path, image = tmp_path / "a.tif", Image.fromarray(np.float32([[1, -9999.9], [3, 4]]))
    image.save(path, tiffinfo={42113: "-9999.9"})
    assert_array_equal(grid(path), [[1, np.nan], [3, 4]])
    image.save(path, save_all=True, append_images=[image.resize((1, 1))], tiffinfo={254: 1})
    assert grid(path).shape == (2, 2)
    for mode in ("1", "L", "RGB", "F"):
        Image.fromarray(np.uint8(255 * (COUNTS < 90))).convert(mode).save(path)
        assert read_mask(path, rows="y_down", extent=(0, 18, 0, 20)).bounds == (0, 15, 18, 20)


def test_angles_from_elsewhere():
    path = ROOT / "tests/data/faults/float-angles.tif"
    field = read_map(path, unit="deg", rows="y_down", extent=(0, 16, 0, 16))
    stored = np.frombuffer(path.read_bytes()[134:], "<f4").reshape(16, 16)
    assert_array_equal(field.values, stored[::-1].T)


def test_refusals(tmp_path):
    path = tmp_path / "a.tif"
    for tags, cause in [
        ({274: [3]}, "turned or mirrored"),
        ({277: [2]}, "several channels"),
        ({259: [5]}, "damaged"),
        ({256: [10**5], 257: [10**5]}, "the limit is"),
        ({257: [40]}, "damaged"),
    ]:
        with pytest.raises(InputError, match=cause):
            grid(by_hand(path, ANGLES, more=tags))
    with pytest.raises(InputError, match="holds plain numbers"):
        grid(by_hand(path, ANGLES), value_range=(0, 180))
    with pytest.raises(InputError, match="needs range"):
        grid(by_hand(path, np.uint16(COUNTS)))
    image = Image.fromarray(np.float32(ANGLES))
    image.save(path, save_all=True, append_images=[image])
    with pytest.raises(InputError, match="several images"):
        grid(path)
    image.save(path)
    whole = path.read_bytes()
    for length in (0, 5, 40, 100, len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"truncated|damaged"):
            grid(path)
