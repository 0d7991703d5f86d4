"""The arrays of an XDMF file: inline, in an HDF5 file or in a raw one."""

import math
import zlib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from lcn_dolfinx.base.errors import InputError, damaged
from lcn_dolfinx.base.limits import MAX_MESH_BYTES
from lcn_dolfinx.readers.meshes.xml import Allowance, beside
from lcn_dolfinx.readers.text import read_bytes

_KINDS = {"Float": "f", "Int": "i", "UInt": "u", "Char": "i", "UChar": "u"}


def source(path: Path, item: Element) -> Path | None:
    """The file that holds a ``DataItem``, unless it is inline."""
    if item.get("ItemType", "Uniform") != "Uniform" or "Reference" in item.attrib:
        raise InputError("a <DataItem> is a reference, a slab or a function; write plain arrays")
    match item.get("Format", "XML").upper():
        case "XML":
            return None
        case "HDF":
            return beside(path, (item.text or "").rpartition(":")[0])
        case "BINARY":
            return beside(path, item.text or "")
    raise InputError("a <DataItem> has a format other than XML, HDF and Binary")


def shape_of(item: Element) -> list[int]:
    """The shape that a ``DataItem`` states."""
    words = item.get("Dimensions", "").split()
    if not 0 < len(words) < 5 or not all(word.isdecimal() and len(word) < 19 for word in words):
        raise InputError("a <DataItem> has no valid Dimensions")
    return [int(word) for word in words]


def read_array(path: Path, item: Element, allowance: Allowance) -> np.ndarray:
    """The numbers of a ``DataItem``, in the shape that it states."""
    shape, file = shape_of(item), source(path, item)
    allowance.check(max(count := math.prod(shape), *shape))
    if file is None:
        with damaged("an array holds text that is not a number"):
            values = np.array((item.text or "").split(), dtype=float)
    elif item.attrib["Format"].upper() == "HDF":
        values = _from_hdf5(file, (item.text or "").rpartition(":")[2].strip(), count, allowance)
    else:
        values = _from_raw(file, item)
        allowance.spend(values.size, file)
    _check_size(values.size, count, file)
    return values.reshape(shape)


def _check_size(size: int, count: int, file: Path | None) -> None:
    if size != count:
        where = f" in {file.name}" if file else ""
        raise InputError(f"an array{where} has {size:,} numbers, not the {count:,} stated")


def _from_raw(file: Path, item: Element) -> np.ndarray:
    kind = item.get("NumberType", item.get("DataType", "Float"))
    size = "1" if kind.endswith("Char") else item.get("Precision", "4")
    order = ">" if item.get("Endian") == "Big" else "<"
    data = read_bytes(file, MAX_MESH_BYTES)
    with damaged(f"{file.name} is truncated, or is not of the type stated"):
        return np.frombuffer(data, f"{order}{_KINDS[kind]}{int(size)}")


def _from_hdf5(file: Path, name: str, count: int, allowance: Allowance) -> np.ndarray:
    import h5py

    missing = InputError(f"{file.name} holds no array of numbers at {name[:80]!r}")
    elsewhere = InputError(f"{missing}, only a link to one; save the numbers in the file itself")
    unreadable = f"{file.name} is damaged, still being written, or not HDF5"
    # Many cluster file systems cannot lock.
    with damaged(unreadable), h5py.File(file, "r", locking=False) as node:
        # Links and external storage could lead to any other file.
        for part in filter(None, name.split("/")):
            link = node.get(part, getlink=True) if isinstance(node, h5py.Group) else None
            if not isinstance(link, h5py.HardLink):
                raise missing if link is None else elsewhere
            node = node[part]
        if not isinstance(node, h5py.Dataset) or node.dtype.kind not in "iufb":
            raise missing
        if node.external or node.is_virtual:
            raise elsewhere
        _check_size(node.size or 0, count, file)
        allowance.spend(_work(node), file)
        if node.compression == "gzip":
            _check_chunks(node)
        return np.asarray(node[()])


def _work(array: Any) -> int:
    """The numbers that reading unpacks. Chunks are unpacked whole, and each has a fixed cost."""
    if not array.chunks:
        return array.size
    chunks = math.prod(
        -(-size // step) for size, step in zip(array.shape, array.chunks, strict=True)
    )
    return chunks * max(math.prod(array.chunks), 500)


def _check_chunks(array: Any) -> None:
    """HDF5 inflates a chunk to any length, whatever length it should have."""
    most, starts = math.prod(array.chunks) * array.dtype.itemsize + 1024, list[tuple[int, ...]]()
    array.id.chunk_iter(lambda chunk: starts.append(chunk.chunk_offset))
    for start in starts:
        unfiltered, packed = array.id.read_direct_chunk(start)
        if not unfiltered and len(zlib.decompressobj().decompress(packed, most)) == most:
            raise ValueError
