"""The arrays of an XDMF file: inline, in an HDF5 file or in a raw one."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from lcn_dolfinx.base.errors import InputError, SetupError
from lcn_dolfinx.base.limits import MAX_MESH_BYTES
from lcn_dolfinx.readers.meshes.xml import beside, check_count, text_numbers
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


def read_array(path: Path, item: Element, max_cells: int) -> np.ndarray:
    """The numbers of a ``DataItem``, in the shape that it states."""
    words = item.get("Dimensions", "").split()
    if not 0 < len(words) < 5 or not all(word.isdecimal() and len(word) < 19 for word in words):
        raise InputError("a <DataItem> has no valid Dimensions")
    shape = [int(word) for word in words]
    check_count(max(shape), max_cells)
    count = check_count(math.prod(shape), max_cells)
    if (file := source(path, item)) is None:
        values = text_numbers(item.text or "")
    elif item.attrib["Format"].upper() == "HDF":
        values = _from_hdf5(file, (item.text or "").rpartition(":")[2].strip(), max_cells)
    else:
        values = _from_raw(file, item)
    if values.size != count:
        where = f" in {file.name}" if file else ""
        raise InputError(f"an array{where} has {values.size:,} numbers, not the {count:,} stated")
    return values.reshape(shape)


def _from_raw(file: Path, item: Element) -> np.ndarray:
    kind = item.get("NumberType", item.get("DataType", "Float"))
    size = "1" if kind.endswith("Char") else item.get("Precision", "4")
    order = ">" if item.get("Endian") == "Big" else "<"
    data = read_bytes(file, MAX_MESH_BYTES)
    try:
        return np.frombuffer(data, f"{order}{_KINDS[kind]}{int(size)}")
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{file.name} is truncated, or is not of the type stated") from None


def _from_hdf5(file: Path, name: str, max_cells: int) -> np.ndarray:
    try:
        import h5py
    except ImportError as error:
        raise SetupError(f"h5py is not installed ({error}); run: pip install h5py") from None

    missing = InputError(f"{file.name} holds no array of numbers at {name[:80]!r}")
    try:
        # Many cluster file systems cannot lock.
        with h5py.File(file, "r", locking=False) as node:
            # Links and external storage could lead to any other file.
            for part in filter(None, name.split("/")):
                group = isinstance(node, h5py.Group)
                if not (group and isinstance(node.get(part, getlink=True), h5py.HardLink)):
                    raise missing
                node = node[part]
            if not isinstance(node, h5py.Dataset) or node.dtype.kind not in "iufb":
                raise missing
            if node.external or node.is_virtual:
                raise missing
            check_count(max(node.size, math.prod(node.chunks or ()) // 64), max_cells)
            return np.asarray(node[()])
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError):
        raise InputError(f"{file.name} is damaged, still being written, or not HDF5") from None
