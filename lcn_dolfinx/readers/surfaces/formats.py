"""The vertices and polygons of an OBJ, OFF, STL or PLY file, as they are written.

trimesh parses STL and PLY. OBJ and OFF are split here, because its parsers cut concave polygons
into overlapping fans and pass over broken lines in silence.
"""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_TARGET_BYTES
from lcn_dolfinx.readers.text import read_bytes, read_text

type Polygons = tuple[Floats, Ints, Ints]
"""The points, the vertex numbers of all faces in a row, and how many each face has."""


def read_polygons(path: Path) -> Polygons:
    readers = {".obj": _obj, ".off": _off, ".stl": _stl, ".ply": _ply}
    if (suffix := path.suffix.lower()) not in readers:
        raise InputError("a target must be a .obj, .stl, .ply or .off file")
    try:
        return readers[suffix](path)
    except InputError:
        raise
    except Exception:  # the parsers report damage through many built-in errors
        raise InputError(f"not valid {suffix[1:].upper()}: it is damaged or truncated") from None


def _text(path: Path) -> str:
    return read_text(path, MAX_TARGET_BYTES, legacy=True)


def _lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(_text(path).replace("\\\n", " ").split("\n"), 1):
        if words := line.partition("#")[0].split():
            yield number, words


def _unreadable(number: int, words: list[str], kind: str) -> InputError:
    line = " ".join(words)[:40]
    hint = "write decimal points" if "," in line else "is the file truncated?"
    return InputError(f"line {number} is not a {kind} ({line!r}); {hint}")


def _arrays(points: list[Any], corners: list[int], sizes: list[int]) -> Polygons:
    return np.reshape(points, (-1, 3)), np.array(corners, np.int64), np.array(sizes, np.int64)


def _obj(path: Path) -> Polygons:
    points: list[Any] = []
    corners: list[int] = []
    sizes: list[int] = []
    for number, words in _lines(path):
        kind = words[0].lower()
        try:
            if kind == "v":
                points.append((float(words[1]), float(words[2]), float(words[3])))
            elif kind == "f":
                face = [int(word.partition("/")[0]) for word in words[1:]]
                if len(face) < 3:
                    raise ValueError
                corners += [k + len(points) if k < 0 else k - 1 for k in face]
                sizes.append(len(face))
        except (ValueError, IndexError):
            raise _unreadable(number, words, "vertex" if kind == "v" else "face") from None
        if kind == "surf":
            raise InputError(f"line {number} is a spline surface; export the target as a mesh")
    return _arrays(points, corners, sizes)


def _off(path: Path) -> Polygons:
    lines = _lines(path)
    first = " ".join(next(lines, (0, []))[1])
    if not (header := re.fullmatch(r"(?i)(?:ST)?C?N?OFF([\d ]*)", first)):
        raise InputError("this is not a text OFF file: it does not start with OFF")
    count, faces = map(int, (header[1].split() or next(lines)[1])[:2])
    points: list[Any] = []
    corners: list[int] = []
    sizes: list[int] = []
    for number, words in lines:
        is_vertex = len(points) < count
        try:
            if is_vertex:
                points.append((float(words[0]), float(words[1]), float(words[2])))
            elif not 0 < (size := int(words[0])) < len(words):
                raise ValueError
            else:
                corners += map(int, words[1 : size + 1])
                sizes.append(size)
        except (ValueError, IndexError):
            raise _unreadable(number, words, "vertex" if is_vertex else "face") from None
    _check_count(len(points) + len(sizes), count + faces)
    return _arrays(points, corners, sizes)


def _check_count(found: int, promised: int) -> None:
    if found != promised:
        raise InputError(
            f"the header promises {promised:,} vertices and faces, but there are {found:,}; "
            "is the file truncated?"
        )


def _stl(path: Path) -> Polygons:
    from trimesh.exchange.stl import load_stl_ascii, load_stl_binary

    data = read_bytes(path, MAX_TARGET_BYTES)
    if len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
        loaded = load_stl_binary(io.BytesIO(data))
    elif b"facet" not in data[:4096].replace(b"\0", b"").lower():
        raise InputError("not an STL file, or truncated: its size does not fit its header")
    else:
        # Names may hold any word, also one that the parser looks for.
        text = re.sub(r"(?im)^\s*(solid|end ?solid).*", r"\1", _text(path)).lower()
        text = text.replace("end solid", "endsolid").strip()
        if not (text.startswith("solid") and text.endswith("endsolid")):
            raise InputError("the text does not run from solid to endsolid; is it truncated?")
        loaded = load_stl_ascii(io.BytesIO(text.encode("ascii", "replace")))
    parts = loaded["geometry"].values() if "geometry" in loaded else [loaded]
    points = np.vstack([np.empty((0, 3)), *(part["vertices"] for part in parts)])
    return points, np.arange(len(points)), np.full(len(points) // 3, 3)


def _ply(path: Path) -> Polygons:
    from trimesh.exchange.ply import load_ply

    data = read_bytes(path, MAX_TARGET_BYTES)
    if is_text := b"format binary" not in data[:4096]:
        lines = filter(None, map(str.strip, _text(path).split("\n")))
        data = "\n".join(lines).encode("ascii", "replace")
    head, end, body = data.partition(b"end_header")
    if not (end and head.lower().startswith(b"ply")):
        raise InputError("not a PLY file, or truncated: it has no whole header")
    head = re.sub(rb"(?m)^(comment|obj_info).*\n", b"", head)
    has_faces = re.search(rb"element\s+face\s+[1-9]", head)
    if is_text:
        _check_count(body.count(b"\n"), sum(map(int, re.findall(rb"element\s+\S+\s+(\d+)", head))))
        # Single precision would round away the digits that the text has.
        head = re.sub(rb"property\s+float(32)?\s", b"property double ", head)
    try:
        loaded = load_ply(io.BytesIO(head + end + body), fix_texture=False, skip_materials=True)
    except ValueError:
        if is_text:
            raise
        return _mixed_ply(head + end + body)
    if not has_faces:
        return _arrays(loaded.get("vertices", []), [], [])
    table = loaded["metadata"]["_ply_raw"]["face"]
    name = next(key for key in table["properties"] if key.startswith("vertex_ind"))
    faces = table["data"][name] if is_text else table["data"][name]["f1"]
    sizes = np.array([len(face) for face in faces])
    if is_text and sizes[-1] < 3:
        raise InputError("the last face is cut short; is the file truncated?")
    return np.asarray(loaded["vertices"], float), np.concatenate(faces).astype(np.int64), sizes


def _mixed_ply(data: bytes) -> Polygons:
    """trimesh takes all faces of a binary file to have as many corners as the first."""
    from meshio.ply import read

    mesh = read(io.BufferedReader(io.BytesIO(data)))
    blocks = [block.data for block in mesh.cells]
    corners = np.concatenate([block.ravel() for block in blocks]).astype(np.int64)
    sizes = np.concatenate([np.full(*block.shape) for block in blocks])
    return mesh.points.astype(float), corners, sizes
