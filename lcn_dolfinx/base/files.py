"""Writes files so that a crash never leaves half of one, or half of a set."""

import csv
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from lcn_dolfinx.base.errors import InputError

WRITING, WRITTEN = ".writing", ".written"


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
        _sync(draft)
        draft.replace(path)


@contextmanager
def staging(folder: Path, *replaces: str) -> Iterator[Path]:
    """Gives an empty folder to fill. Only once that is done do its files move into `folder`.

    Then whatever matches a pattern in `replaces` and was not written anew is removed, since it
    would pass for a part of the new set.
    """
    draft = folder / WRITING
    with writing_to(folder):
        finish_move(folder)
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        try:
            yield draft
        except BaseException:
            shutil.rmtree(draft, ignore_errors=True)
            raise
        for file in _files(draft):
            _sync(file)
        earlier = [path for pattern in replaces for path in folder.glob(pattern)]
        stale = [path for path in earlier if not (draft / path.relative_to(folder)).exists()]
        draft.rename(folder / WRITTEN)
        finish_move(folder)
        for path in stale:
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def written_by(write: Callable[[Path], object], name: str) -> dict[Path, bytes]:
    """The file or the folder that `write` makes under this name, for another process to store."""
    with TemporaryDirectory() as folder:
        write(Path(folder, name))
        return {file.relative_to(folder): file.read_bytes() for file in _files(Path(folder))}


def write_all(folder: Path, contents: Mapping[Path, bytes]) -> None:
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def check_writable(folder: Path) -> None:
    """Fail now, not after the work is done."""
    with writing_to(folder):
        (folder / WRITING).mkdir(parents=True, exist_ok=True)
        shutil.rmtree(folder / WRITING)
        finish_move(folder)


def finish_move(folder: Path) -> None:
    """Move a complete set of files into place, also one that a killed run left."""
    if (done := folder / WRITTEN).is_dir():
        for file in _files(done):
            target = folder / file.relative_to(done)
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)
        shutil.rmtree(done)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def cell(value: object) -> object:
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
            return f"'{value}"
        return "" if isinstance(value, float) and np.isnan(value) else value

    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([cell(value) for value in row] for row in [header, *rows])


def _files(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.rglob("*")) if path.is_file()]


def _sync(path: Path) -> None:
    # Windows flushes only what is open for writing.
    with path.open("ab") as file:
        os.fsync(file.fileno())
