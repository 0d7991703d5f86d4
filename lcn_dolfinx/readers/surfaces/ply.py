"""PLY files, in text or in either order of bytes, with any further elements and properties.

meshio refuses the elements that scanners add, and trimesh misreads faces of mixed sizes.
"""

import re
import struct
from array import array
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_TARGET_BYTES
from lcn_dolfinx.readers.surfaces.records import MISCOUNTED, Polygons, numbers, runs, text_of, whole
from lcn_dolfinx.readers.text import read_bytes

_CODES = {"char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I"}
_CODES |= {"int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"}
_CODES |= {"int64": "q", "uint64": "Q", "float16": "e"}
_CODES |= {"float": "f", "double": "d", "float32": "f", "float64": "d"}
_END = r"(?i)[\r\n][ \t]*end_header[ \t]*(\r\n|\n|\r|$)"


class _Property(NamedTuple):
    """With the `struct` codes of its values and, for a list, of their count."""

    name: str
    code: str
    counter: str


type _Element = tuple[str, int, list[_Property]]


def read_ply(path: Path) -> Polygons:
    data = read_bytes(path, MAX_TARGET_BYTES)
    end = re.search(_END.encode(), data)
    if end and (
        binary := re.search(rb"(?im)(?:^|\r)\s*format\s+binary_(little|big)", data[: end.start()])
    ):
        head, body = data[: end.start()].decode("utf-8-sig", "replace"), data[end.end() :]
        order = ">" if binary[1].lower() == b"big" else "<"
    else:
        # As doubles, the numbers of a text are laid out just as those of a binary file.
        head, *rest = re.split(_END, text_of(path), maxsplit=1)
        if not rest:
            raise InputError("not a PLY file, or truncated: it has no whole header")
        body, order = numbers(rest[-1].split("\n"), head.count("\n") + 3)[0].tobytes(), ""

    at, found = 0, {}
    for element, count, properties in _elements(head, order):
        places, at = _places(body, at, count, properties)
        for (name, code, _), (starts, sizes) in zip(properties, places, strict=True):
            if name in ("x", "y", "z") or name.startswith("vertex_ind"):
                values = _at(body, runs(starts, sizes, struct.calcsize(code)), code)
                found[element, name[:10]] = values, sizes
    if body[at:].strip(b"\r\n\0 " if order else b""):
        raise InputError(MISCOUNTED)
    if any(("vertex", axis) not in found for axis in "xyz"):
        raise InputError("the header has no element vertex with the properties x, y and z")
    if ("tristrips", "vertex_ind") in found:
        raise InputError("strips of triangles are not read; save the mesh with plain faces")
    points = np.column_stack([found["vertex", axis][0] for axis in "xyz"]).astype(float)
    corners, sizes = found.get(("face", "vertex_ind"), (np.empty(0), np.empty(0, np.int64)))
    return points, whole(corners.astype(float)), sizes


def _elements(head: str, order: str) -> list[_Element]:
    def code(kind: str) -> str:
        return order + _CODES[kind] if order else "d"

    if not head.lstrip().lower().startswith("ply"):
        raise InputError("this is not a PLY file: it does not start with ply")
    elements: list[_Element] = []
    for number, line in enumerate(re.split(r"\r\n|\r|\n", head), 1):
        match line.lower().split():
            case ["element", name, count] if count.isdecimal():
                elements.append((name, int(count), []))
            case ["property", "list", size, kind, name] if {size, kind} <= _CODES.keys():
                elements[-1][2].append(_Property(name, code(kind), code(size)))
            case ["property", kind, name] if kind in _CODES:
                elements[-1][2].append(_Property(name, code(kind), ""))
            case ["element" | "property", *_]:
                raise InputError(f"line {number} of the header is not valid ({line[:40]!r})")
    return [element for element in elements if element[2]]


def _places(
    body: bytes, start: int, count: int, properties: list[_Property]
) -> tuple[list[tuple[Ints, Ints]], int]:
    """For each property, where its values start in each row and how many there are; and the end."""
    if count * len(properties) > len(body) - start:
        raise InputError(MISCOUNTED)
    first, end = _walk(body, start, min(count, 1), properties)
    # Mostly all rows are as long as the first, and need not be walked through.
    if (stop := start + count * (end - start)) <= len(body):
        offsets = (end - start) * np.arange(count)
        places = [(starts + offsets, sizes.repeat(count)) for starts, sizes in first]
        if all(
            (_at(body, starts - struct.calcsize(counter), counter) == sizes).all()
            for (_, _, counter), (starts, sizes) in zip(properties, places, strict=True)
            if counter
        ):
            return places, stop
    return _walk(body, start, count, properties)


def _walk(
    body: bytes, at: int, count: int, properties: list[_Property]
) -> tuple[list[tuple[Ints, Ints]], int]:
    found = array("q")
    steps = [
        (counter, struct.calcsize(counter), struct.calcsize(code))
        for _, code, counter in properties
    ]
    for _ in range(count):
        for counter, skip, step in steps:
            size = struct.unpack_from(counter, body, at)[0] if counter else 1
            if not 0 <= size <= (len(body) - at - skip) / step or size % 1:
                raise InputError(MISCOUNTED)
            found.extend((at + skip, int(size)))
            at += skip + int(size) * step
    table = np.array(found).reshape(count, len(properties), 2)
    return [(starts, sizes) for starts, sizes in table.transpose(1, 2, 0)], at


def _at(body: bytes, places: Ints, code: str) -> np.ndarray:
    """The numbers that start at these bytes."""
    count = max(len(body) - struct.calcsize(code) + 1, 0)
    return np.ndarray(count, code, body, strides=(1,))[places]
