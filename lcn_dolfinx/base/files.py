"""Writes files so that a crash never leaves half of one."""

import csv
import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from lcn_dolfinx.base.errors import InputError


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turns the system's refusal into a short message."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror or error}", path) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a path to write, which then takes the place of `path` in one step."""
    draft = path.with_name(f".new-{path.name}")
    with writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        sync(draft)
        draft.replace(path)


def written_by(write: Callable[[Path], object], name: str) -> dict[Path, bytes]:
    """The file or the folder that `write` makes under this name, for another process to store."""
    with TemporaryDirectory() as folder:
        write(Path(folder, name))
        return {file.relative_to(folder): file.read_bytes() for file in under(Path(folder))}


def write_all(folder: Path, contents: Mapping[Path, bytes]) -> None:
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def cell(value: object) -> object:
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
            return f"'{value}"
        return "" if isinstance(value, float) and np.isnan(value) else value

    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([cell(value) for value in row] for row in [header, *rows])


def stored_table(path: Path) -> dict[str, Any]:
    """What a JSON file holds, or nothing if it is missing or no such table."""
    try:
        table = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return table if isinstance(table, dict) else {}


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def stamp(path: Path) -> tuple[int, ...] | None:
    """Numbers that change whenever the file does, or None if there is no such file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def under(folder: Path) -> list[Path]:
    """All files of a folder, at any depth."""
    return [path for path in sorted(folder.rglob("*")) if path.is_file()]


def sync(path: Path) -> None:
    # Windows flushes only what is open for writing.
    with path.open("ab") as file:
        os.fsync(file.fileno())
