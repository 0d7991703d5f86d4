"""The arrays of a VTK XML file: text, base64 or appended, and compressed or not.

meshio refuses the version that DOLFINx writes, and inflates whatever a file holds.
"""

import base64
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_MESH_BYTES
from lcn_dolfinx.readers.meshes.xml import check_count, is_whole, parse_xml, text_numbers
from lcn_dolfinx.readers.text import read_bytes

_APPENDED = re.compile(rb"<AppendedData([^>]{0,200})>\s*_")
_NUMERIC = re.compile(r"U?Int(8|16|32|64)|Float(32|64)")
_INFLATERS: dict[str, Callable[[], Any]] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lambda: lzma.LZMADecompressor(memlimit=2**28),
}


class VtkFile:
    """A file's XML, as `root`, and the numbers of its arrays."""

    def __init__(self, path: Path, max_cells: int) -> None:
        data, text = read_bytes(path, MAX_MESH_BYTES), None
        self._max_cells, self._tail, self._raw = max_cells, b"", False
        if appended := _APPENDED.search(data):
            # Raw bytes are not XML.
            text = data[: appended.start()].decode("utf-8-sig", "replace") + "</VTKFile>"
            self._tail, self._raw = data[appended.end() :], b"raw" in appended[1]
        self.root = parse_xml(path, "VTKFile", text)
        self._order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        wide = self.root.get("header_type") == "UInt64"
        self._word = np.dtype(self._order + ("u8" if wide else "u4"))

    def array(self, item: Element) -> np.ndarray:
        """The numbers of a ``DataArray``, in one row."""
        damaged = InputError(f"the array {item.get('Name', '')[:40]!r} is truncated or damaged")
        if not is_numeric(item):
            raise damaged
        dtype = np.dtype(self._order + np.dtype(item.attrib["type"].lower()).str[1:])
        if item.get("format", "ascii") == "ascii":
            values = text_numbers(item.text or "")
            check_count(len(values), self._max_cells)
            return values.astype(np.int64) if dtype.kind != "f" and is_whole(values) else values
        try:
            if item.get("format") == "appended":
                data, raw = memoryview(self._tail)[int(item.get("offset", "")) :], self._raw
            else:
                data, raw = memoryview("".join((item.text or "").split()).encode()), False
            return np.frombuffer(self._unpacked(data, raw, dtype.itemsize), dtype)
        except InputError:
            raise
        except (ValueError, IndexError, OverflowError, zlib.error, lzma.LZMAError):
            raise damaged from None

    def _unpacked(self, data: memoryview, raw: bool, itemsize: int) -> bytes:
        word = self._word.itemsize

        def header(count: int) -> list[int]:
            return np.frombuffer(_take(data, raw, count * word), self._word).tolist()

        if not (compressor := self.root.get("compressor")):
            (size,) = header(1)
            check_count(size // itemsize, self._max_cells)
            return _take(data, raw, word + size)[word:]
        if compressor not in _INFLATERS:
            raise InputError(f"{compressor[:40]} is not read; save with zlib or no compression")
        count, full, last = header(3)
        check_count(max(count, ((count - 1) * full + (last or full)) // itemsize), self._max_cells)
        sizes = header(3 + count)[3:]
        packed, at, parts = _take(data, raw, (3 + count) * word + sum(sizes)), 0, []
        packed = packed[(3 + count) * word :]
        for index, size in enumerate(sizes, 1):
            length = (last or full) if index == count else full
            inflater = _INFLATERS[compressor]()
            parts.append(inflater.decompress(packed[at : at + size], length + 1))
            if len(parts[-1]) != length or not inflater.eof:
                raise ValueError
            at += size
        return b"".join(parts)


def is_numeric(item: Element) -> bool:
    return bool(_NUMERIC.fullmatch(item.get("type", "")))


def _take(data: memoryview, raw: bool, size: int) -> bytes:
    """The first bytes. In base64, a header may be padded apart from what follows it."""
    if raw:
        found = bytes(data[:size])
    else:
        runs = re.findall(rb"[A-Za-z0-9+/]+=*", data[: 4 * (size // 3 + 2)])[:2]
        found = b"".join(base64.b64decode(run[: len(run) // 4 * 4]) for run in runs)[:size]
    if len(found) < size:
        raise ValueError
    return found
