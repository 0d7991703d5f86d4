"""What XDMF and VTK files share: XML, files beside them, and cell data as groups."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from lcn_dolfinx.base.arrays import Ints
from lcn_dolfinx.base.errors import InputError, damaged
from lcn_dolfinx.base.limits import FREE_NUMBERS, MAX_MESH_BYTES, MAX_MESH_TAGS, NUMBERS_PER_BYTE
from lcn_dolfinx.io.meshes.elements import Block
from lcn_dolfinx.io.meshes.msh import too_large
from lcn_dolfinx.io.text import read_text

_NO_TAGS = re.compile(r"vtk[A-Z].*|gmsh:(?!physical).*")


class Cells(NamedTuple):
    """Cells of one kind: rows of node numbers with the corners first, and their data."""

    nodes: Ints
    corners: int
    data: Mapping[str, np.ndarray]


def parse_xml(path: Path, root: str) -> Element:
    """The root element, which must have this tag."""
    text = read_text(path, MAX_MESH_BYTES).lstrip()
    check_declarations(text.encode())
    with damaged("not valid XML, or truncated"):
        element = fromstring(text)
    if element.tag != root:
        raise InputError(f"the file starts with <{element.tag[:40]}>, not <{root}>")
    return element


def check_declarations(xml: bytes) -> None:
    """The parser would expand them into every element."""
    if re.search(rb"<!DOCTYPE[^>]*\[\s*[^\]\s]", xml):
        raise InputError("XML entities and declarations in a DOCTYPE are not read; remove them")


def beside(path: Path, name: str) -> Path:
    """A file that `path` names. It is never sought outside the folder of `path`."""
    named = PurePosixPath(name.strip().replace("\\", "/"))
    below = not named.is_absolute() and ".." not in named.parts and ":" not in name
    # Tools that stage files link to all of them, so the folder of a link's target counts too.
    folders = path.parent.resolve(), path.resolve().parent
    for candidate in [named] * below + [PurePosixPath(named.name)]:
        if len(str(candidate)) < 250 and (file := path.parent / candidate).is_file():
            if not any(map(file.resolve().is_relative_to, folders)):
                cause = "a link that leads out of its folder; copy the file there"
                raise InputError(f"its data is in {named.name[:80]!r}, {cause}")
            return file
    raise InputError(f"its data is in {named.name[:80]!r}, which must lie in the same folder")


class Allowance:
    """How many numbers one mesh's files may hold. Arrays are counted before they are unpacked."""

    def __init__(self, max_cells: int) -> None:
        self.max_cells, self._left, self._files = max_cells, FREE_NUMBERS, set[Path]()

    def check(self, count: int) -> None:
        """Refuse one array that is too long. The margin is for cells of high order."""
        if count > 32 * self.max_cells + 10_000:
            raise too_large(f"an array of {count:,} numbers", self.max_cells)

    def spend(self, count: int, file: Path) -> None:
        if (file := file.resolve()) not in self._files:
            self._files.add(file)
            self._left += NUMBERS_PER_BYTE * file.stat().st_size
        self._left -= count
        if self._left < 0:
            raise InputError(
                "its arrays unpack to far more numbers than a file of its size holds; "
                "if it is not damaged, save it without compression"
            )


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
