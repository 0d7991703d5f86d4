"""PLY files, in text or in either order of bytes, with any further elements and properties.

meshio refuses the elements that scanners add, and trimesh misreads faces of mixed sizes.
"""

import re
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.errors import InputError, damaged
from lcn_dolfinx.base.limits import MAX_TARGET_BYTES
from lcn_dolfinx.io.surfaces.records import MISCOUNTED, Polygons, numbers, text_of, whole
from lcn_dolfinx.io.text import read_bytes

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_END = r"(?i)[\r\n][ \t]*end_header[ \t]*(\r\n|\n|\r|$)"

type _Property = tuple[str, np.dtype, np.dtype | None]
"""A property's name, the type of its values and, for a list, that of their count."""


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

    at, found = 0, dict[str, list[np.ndarray]]()
    for name, count, properties in _elements(head, order):
        found[name], at = _rows(body, at, count, properties)
    if body[at:].strip(b"\r\n\0 " if order else b""):
        raise InputError(MISCOUNTED)
    if found.get("tristrips"):
        raise InputError("strips of triangles are not read; save the mesh with plain faces")
    points = np.vstack([np.c_[run["x"], run["y"], run["z"]] for run in found["vertex"]])
    faces = [np.empty((0, 3)), *(run["vertex_ind"] for run in found.get("face", []))]
    sizes = np.repeat([run.shape[1] for run in faces], [len(run) for run in faces])
    return points.astype(float), whole(np.concatenate(faces, axis=None)), sizes


def _elements(head: str, order: str) -> list[tuple[str, int, list[_Property]]]:
    def dtype(kind: str) -> np.dtype:
        own = np.dtype(_TYPES.get(kind, kind))
        return np.dtype(order + own.str[1:]) if order else np.dtype(float)

    elements: list[tuple[str, int, list[_Property]]] = []
    for number, line in enumerate(head.splitlines(), 1):
        with damaged(f"line {number} of the header is not valid ({line[:40]!r})"):
            match re.sub(r"vertex_ind\w+", "vertex_ind", line.lower()).split():
                case ["element", name, count]:
                    elements.append((name, int(count), []))
                case ["property", "list", size, kind, name]:
                    elements[-1][2].append((name, dtype(kind), dtype(size)))
                case ["property", *words]:
                    elements[-1][2].append((words[1], dtype(words[0]), None))
    return [element for element in elements if element[2]]


def _rows(body: bytes, at: int, count: int, properties: list[_Property]) -> tuple[list, int]:
    """An element as runs of records whose lists are equally long, and where it ends."""
    runs: list[np.ndarray] = []
    while count > 0:
        fields: list[tuple] = []
        for name, kind, counter in properties:
            if counter is None:
                fields.append((name, kind))
            else:
                (size,) = np.frombuffer(body, counter, 1, at + np.dtype(fields).itemsize)
                fields += [(f"{name} count", counter), (name, kind, (int(size),))]
        record, ahead = np.dtype(fields), 8 * len(runs[-1]) if runs else count
        run = np.frombuffer(
            body, record, min(count, ahead, (len(body) - at) // record.itemsize), at
        )
        if not len(run):
            raise InputError(MISCOUNTED)
        for name in (f"{name} count" for name, _, counter in properties if counter is not None):
            run = run[: np.argmax(run[name] != run[name][0]) or None]
        runs.append(run)
        count, at = count - len(run), at + run.nbytes
    return runs, at
