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

from lcn_dolfinx.base.arrays import Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_MESH_BYTES
from lcn_dolfinx.readers.meshes.xml import (
    Allowance,
    is_whole,
    node_numbers,
    parse_xml,
    text_numbers,
)
from lcn_dolfinx.readers.text import read_bytes

_APPENDED = re.compile(rb"<AppendedData([^>]{0,200})>\s*_")
_NUMERIC = re.compile(r"U?Int(8|16|32|64)|Float(32|64)")
_INFLATERS: dict[str, Callable[[], Any]] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lambda: lzma.LZMADecompressor(memlimit=2**28),
}


class VtkFile:
    """A file's XML, as `root`, and the numbers of its arrays."""

    def __init__(self, path: Path, allowance: Allowance) -> None:
        data, text = read_bytes(path, MAX_MESH_BYTES), None
        self._path, self._allowance, self._tail, self._raw = path, allowance, b"", False
        if appended := _APPENDED.search(data):
            # Raw bytes are not XML.
            text = data[: appended.start()].decode("utf-8-sig", "replace") + "</VTKFile>"
            self._tail, self._raw = data[appended.end() :], b"raw" in appended[1]
        self.root = parse_xml(path, "VTKFile", text)
        self._order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        wide = self.root.get("header_type") == "UInt64"
        self._word = np.dtype(self._order + ("u8" if wide else "u4"))

    def array(self, item: Element, length: int) -> np.ndarray:
        """The numbers of a ``DataArray``, in one row. It must have so many."""
        name = f"the array {item.get('Name', '')[:40]!r}"
        damaged = InputError(f"{name} is truncated or damaged")
        if not is_numeric(item):
            raise damaged

        def expect(count: float) -> None:
            if count != length:
                cause = f"it has {count:,.0f} numbers, but the sizes stated call for {length:,}"
                raise InputError(f"{name} is damaged: {cause}")
            self._allowance.check(length)
            self._allowance.spend(length, self._path)

        dtype = np.dtype(self._order + np.dtype(item.attrib["type"].lower()).str[1:])
        if item.get("format", "ascii") == "ascii":
            expect(len(values := text_numbers(item.text or "")))
            return values.astype(np.int64) if dtype.kind != "f" and is_whole(values) else values
        try:
            if item.get("format") == "appended":
                data, raw = memoryview(self._tail)[int(item.get("offset", "")) :], self._raw
            else:
                data, raw = memoryview("".join((item.text or "").split()).encode()), False
            unpacked = self._unpacked(data, raw, lambda size: expect(size / dtype.itemsize))
            return np.frombuffer(unpacked, dtype).astype(dtype.newbyteorder("="), copy=False)
        except InputError:
            raise
        except (ValueError, IndexError, OverflowError, zlib.error, lzma.LZMAError):
            raise damaged from None

    def _unpacked(self, data: memoryview, raw: bool, expect: Callable[[int], None]) -> bytearray:
        word = self._word.itemsize

        def header(count: int) -> list[int]:
            return np.frombuffer(_take(data, raw, count * word), self._word).tolist()

        if not (compressor := self.root.get("compressor")):
            (size,) = header(1)
            expect(size)
            return bytearray(_take(data, raw, word + size)[word:])
        if compressor not in _INFLATERS:
            raise InputError(f"{compressor[:40]} is not read; save with zlib or no compression")
        count, full, last = header(3)
        expect((count - 1) * full + (last or full) if count else 0)
        sizes = header(3 + count)[3:]
        packed, at = _take(data, raw, (3 + count) * word + sum(sizes)), (3 + count) * word
        whole = bytearray()
        for index, size in enumerate(sizes, 1):
            length = (last or full) if index == count else full
            inflater = _INFLATERS[compressor]()
            part = inflater.decompress(packed[at : at + size], length + 1)
            if len(part) != length or not inflater.eof:
                raise ValueError
            whole += part
            at += size
        return whole

    def geometry(self, piece: Element) -> tuple[np.ndarray, Ints, Ints, Ints]:
        """A piece's points, its cells' nodes in a row, where each cell ends, and their types."""
        names = (f"Cells/DataArray[@Name='{n}']" for n in ("connectivity", "offsets", "types"))
        items = [piece.find(name) for name in ("Points/DataArray", *names)]
        if len(found := [item for item in items if item is not None]) < len(items):
            raise InputError("the file is damaged: it lacks its points or its cells")
        count, cells = stated(piece, "NumberOfPoints"), stated(piece, "NumberOfCells")
        ends, types = (self.array(item, cells) for item in found[2:])
        if "f" in (ends.dtype.kind, types.dtype.kind) or not cells or (ends[1:] <= ends[:-1]).any():
            raise InputError("the file is damaged: its cells' offsets do not fit their nodes")
        links = node_numbers(self.array(found[1], int(ends[-1])), count)
        return self.array(found[0], 3 * count).reshape(-1, 3), links, ends.astype(np.int64), types


def stated(element: Element, key: str, default: str = "") -> int:
    """A count that an attribute gives."""
    if not re.fullmatch(r"[0-9]{1,18}", text := element.get(key, "").strip() or default):
        raise InputError(f"the file is damaged: its {key} is not a whole number")
    return int(text)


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
