"""The states of an unfinished study on disk. `identity` tells one study from any other."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.io.shapes.shape_vtu import read_vtu, write_vtu
from lcn_dolfinx.simulation.results.figures import Reading
from lcn_dolfinx.simulation.results.folder import UNFINISHED, Folder, Header, write_checkpoint

STATE, IN_TIME = f"{UNFINISHED}/state.json", f"{UNFINISHED}/evolve.npz"
SHAPES = f"{UNFINISHED}/[0-9]*.vtu"
FILES = (STATE, IN_TIME, SHAPES)
"""The files of a checkpoint. All kinds of study number their shapes alike, so a folder holds only
one that is unfinished."""

type Kept = tuple[list[dict[str, Any]], list[Shape], int, list[Reading]]


def shape_name(row: int) -> str:
    return f"{UNFINISHED}/{row:04}.vtu"


def of_line(folder: Folder, number: int) -> Folder:
    """The folder of one line of a sweep, which a rank of its own may write."""
    return replace(folder, path=folder.path / UNFINISHED / f"line-{number}")


def discard(folder: Folder, *more: str) -> None:
    """Remove the states of any unfinished study, and `more` of our files."""
    for path in filter(Path.is_dir, folder.path.glob(f"{UNFINISHED}/line-[0-9]*")):
        replace(folder, path=path).remove(*FILES)
        with suppress(OSError):
            path.rmdir()
    folder.remove(*FILES, *more)


def write_shapes(draft: Path, shapes: Sequence[Shape], first: int) -> None:
    (draft / UNFINISHED).mkdir(exist_ok=True)
    for row, shape in enumerate(shapes, first):
        write_vtu(draft / shape_name(row), shape)


def read_shapes(folder: Folder, count: int) -> list[Shape]:
    return [read_vtu(folder.path / shape_name(row)) for row in range(count)]


def keep(folder: Folder, identity: Any, kept: Kept) -> None:
    """Add the last state. The first, or none, takes the place of an earlier study's."""
    rows, shapes, reached, readings = kept
    if len(rows) <= 1:
        discard(folder)
    with folder.writing() as draft:
        write_shapes(draft, shapes[-1:], len(rows) - 1)
        header = {"identity": identity, "reached": reached, "rows": rows, "readings": readings}
        write_checkpoint(draft / STATE, header)


def read(folder: Folder, identity: Any) -> Kept | None:
    def kept(header: Header, _: object) -> Kept:
        rows, readings = header["rows"], [Reading(*r) for r in header.get("readings", [])]
        return rows, read_shapes(folder, len(rows)), header["reached"], readings

    return folder.resume(STATE, {"identity": identity}, kept)
