"""What XDMF and VTK files share: XML, files beside them, and cell data as groups."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_MESH_BYTES, MAX_MESH_TAGS
from lcn_dolfinx.readers.meshes.elements import Block
from lcn_dolfinx.readers.meshes.msh import too_large
from lcn_dolfinx.readers.text import read_text

_NO_TAGS = re.compile(r"vtk[A-Z].*|gmsh:(?!physical).*")


class Cells(NamedTuple):
    """Cells of one kind: rows of node numbers with the corners first, and their data."""

    nodes: Ints
    corners: int
    data: Mapping[str, np.ndarray]


def parse_xml(path: Path, root: str, text: str | None = None) -> Element:
    """The root element, which must have this tag."""
    text = read_text(path, MAX_MESH_BYTES, legacy=True) if text is None else text
    if "<!ENTITY" in text:
        raise InputError("XML entities are not read; write their values out")
    try:
        element = fromstring(text.lstrip())
    except ParseError as error:
        raise InputError(f"not valid XML, or truncated ({error})") from None
    if element.tag != root:
        raise InputError(f"the file starts with <{element.tag[:40]}>, not <{root}>")
    return element


def beside(path: Path, name: str) -> Path:
    """A file that `path` names. It is never sought outside the folder of `path`."""
    named = PurePosixPath(name.strip().replace("\\", "/"))
    below = not named.is_absolute() and ".." not in named.parts and ":" not in name
    for candidate in [named] * below + [PurePosixPath(named.name)]:
        if len(str(candidate)) < 250 and (path.parent / candidate).is_file():
            return path.parent / candidate
    raise InputError(f"its data is in {named.name[:80]!r}, which must lie in the same folder")


def check_count(count: int, max_cells: int) -> int:
    """Refuse an array before it is allocated. The margin is for cells of high order."""
    if count > 32 * max_cells + 10_000:
        raise too_large(f"an array of {count:,} numbers", max_cells)
    return count


def text_numbers(text: str) -> Floats:
    """The numbers between blanks."""
    try:
        # Before NumPy 2.3 a word that is not a number only warns.
        with warnings.catch_warnings(action="error"):
            return np.fromstring(text, sep=" ") if text.strip() else np.empty(0)
    except (ValueError, DeprecationWarning):
        raise InputError("an array holds text that is not a number") from None


def is_whole(values: np.ndarray) -> bool:
    return values.dtype.kind in "iub" or bool(
        ((abs(values) < 2**53) & (values == np.floor(values))).all()
    )


def node_numbers(values: np.ndarray, count: int) -> Ints:
    """The values as positions among `count` nodes."""
    if not is_whole(values) or ((values < 0) | (values >= count)).any():
        raise InputError("an element uses a node that is not listed")
    return values.astype(np.int64)


def tagged(parts: list[Cells]) -> list[Block]:
    """Blocks with a group ``array=7`` for each whole value of their data.

    The group is also called ``7`` unless two arrays have that value on cells of one dimension.
    An array of integers then comes before one of floats.
    """
    found = [list(_subsets(part)) for part in parts]
    claims = {
        (min(part.corners, 3), value, rank, array)
        for part, subsets in zip(parts, found, strict=True)
        for array, value, rank, _ in subsets
    }
    counts = Counter(claim[:3] for claim in claims)
    blocks = []
    for part, subsets in zip(parts, found, strict=True):
        groups, kind = {}, min(part.corners, 3)
        for array, value, rank, rows in subsets:
            groups[f"{array}={value}"] = rows
            if sum(counts[kind, value, other] for other in range(rank + 1)) == 1:
                groups[str(value)] = rows
        blocks.append(Block(part.nodes, (), part.corners, groups))
    return blocks


def _subsets(part: Cells) -> Iterator[tuple[str, int, int, Ints]]:
    for array, values in part.data.items():
        if _NO_TAGS.fullmatch(array) or not is_whole(values):
            continue
        order = np.argsort(values, kind="stable")
        tags, starts = np.unique(values[order], return_index=True)
        if len(tags) <= MAX_MESH_TAGS:
            for tag, rows in zip(tags, np.split(order, starts[1:]), strict=False):
                yield array, int(tag), int(values.dtype.kind == "f"), rows
