"""The vertices and polygons of an OBJ, OFF, STL or PLY file, as they are written.

trimesh parses STL. The others are split here, because its parsers cut concave polygons into
overlapping fans, pass over broken lines in silence, and take all faces to be of one size.
"""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.errors import InputError, damaged
from lcn_dolfinx.base.limits import MAX_TARGET_BYTES
from lcn_dolfinx.io.surfaces.off import read_off
from lcn_dolfinx.io.surfaces.ply import read_ply
from lcn_dolfinx.io.surfaces.records import Polygons, text_of, unreadable
from lcn_dolfinx.io.text import read_bytes


def read_polygons(path: Path) -> Polygons:
    readers = {".obj": _obj, ".off": read_off, ".stl": _stl, ".ply": read_ply}
    if (suffix := path.suffix.lower()) not in readers:
        raise InputError("a target must be a .obj, .stl, .ply or .off file")
    with damaged(f"not valid {suffix[1:].upper()}: it is damaged or truncated"):
        return readers[suffix](path)


def _statements(path: Path) -> Iterator[tuple[int, list[str]]]:
    """A backslash carries numbers on to the next line, unless it ends a comment or a name."""
    first, words, goes_on = 0, list[str](), False
    for number, line in enumerate(text_of(path).split("\n"), 1):
        line = line.partition("#")[0].strip()
        more = line.removesuffix("\\").split()
        if goes_on and not line[:1].isalpha():
            words += more
        else:
            if words:
                yield first, words
            first, words = number, more
        goes_on = line.endswith("\\")
    if words:
        yield first, words


def _obj(path: Path) -> Polygons:
    points: list[Any] = []
    corners: list[int] = []
    sizes: list[int] = []
    for number, words in _statements(path):
        kind = words[0].lower()
        try:
            if kind == "v":
                points.append((float(words[1]), float(words[2]), float(words[3])))
            elif kind in ("f", "fo"):
                face = [int(word.partition("/")[0]) for word in words[1:]]
                if len(face) < 3:
                    raise ValueError
                corners += [k + len(points) if k < 0 else k - 1 for k in face]
                sizes.append(len(face))
            elif not kind.isalpha() and re.match(r"[vf]?[-+.,;\d]", kind):
                raise ValueError
        except (ValueError, IndexError):
            raise unreadable(number, " ".join(words), "a vertex or a face") from None
        if kind == "surf":
            raise InputError(f"line {number} is a spline surface; export the target as a mesh")
    return np.reshape(points, (-1, 3)), np.array(corners, np.int64), np.array(sizes, np.int64)


def _stl(path: Path) -> Polygons:
    from trimesh.exchange.stl import load_stl_ascii, load_stl_binary

    data = read_bytes(path, MAX_TARGET_BYTES)
    if len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
        loaded = load_stl_binary(io.BytesIO(data))
    elif b"facet" not in data[:4096].replace(b"\0", b"").lower():
        raise InputError("not an STL file, or truncated: its size does not fit its header")
    else:
        # Names may hold any word, also one that the parser looks for.
        text = re.sub(r"(?im)^\s*(solid|end ?solid).*", r"\1", text_of(path)).lower()
        text = text.replace("end solid", "endsolid").strip()
        if not (text.startswith("solid") and text.endswith("endsolid")):
            raise InputError("the text does not run from solid to endsolid; is it truncated?")
        loaded = load_stl_ascii(io.BytesIO(text.encode("ascii", "replace")))
    parts = loaded["geometry"].values() if "geometry" in loaded else [loaded]
    points = np.vstack([np.empty((0, 3)), *(part["vertices"] for part in parts)])
    return points, np.arange(len(points)), np.full(len(points) // 3, 3)
