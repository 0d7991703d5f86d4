"""Unsaved edits, in hidden files beside their case. One document at a time holds each."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import BinaryIO

from lcn_dolfinx.base import files
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.folder_lock import locked
from lcn_dolfinx.base.limits import MAX_CASE_BYTES
from lcn_dolfinx.io.text import read_bytes

_FILE = re.compile(r"\.(.+?)(?:\.\d+)?\.draft")


@dataclass(frozen=True)
class Draft:
    """What a draft's file holds.

    Attributes:
        name: Of the case's file.
        digest: Of the file that was edited, or None for a design that was never saved.
        origin: What the designer was started with, so that the same start finds it again.
    """

    file: Path
    name: str
    text: str
    digest: str | None
    origin: str
    time: float


class Slot:
    """The right to write one draft. The system takes it back from a designer that is killed."""

    def __init__(self, file: Path, lock: BinaryIO | None) -> None:
        self.file, self._lock = file, lock

    @classmethod
    def take(cls, file: Path) -> "Slot | None":
        """The slot of this file, or None if another document has it."""
        try:
            _lock_of(file).touch()
            lock = locked(_lock_of(file))
        except OSError:
            return cls(file, None)  # nobody can write a draft here, and each edit says so
        return cls(file, lock) if lock else None

    @classmethod
    def empty(cls, case: Path) -> "Slot":
        slots = (cls.take(file) for file in draft_files(case) if not file.exists())
        return next(filter(None, slots))

    def write(self, name: str, text: str, digest: str | None, origin: str) -> None:
        new_name = None if digest else name.removesuffix(".toml")
        content = {"text": text, "digest": digest, "suggestion": new_name, "origin": origin}
        with files.writing_to(self.file):
            # Not forced to the disk, since a drag writes many of them a second.
            (new := self.file.with_suffix(".new")).unlink(missing_ok=True)
            new.write_text(json.dumps(content))
            new.replace(self.file)

    def clear(self) -> None:
        with suppress(OSError):
            self.file.unlink()

    def release(self) -> None:
        if lock := self._lock:
            self._lock = None
            with suppress(OSError), lock:
                _lock_of(self.file).unlink()


def draft_files(case: Path) -> Iterator[Path]:
    return (case.with_name(f".{case.name}{f'.{k}' * (k > 1)}.draft") for k in count(1))


def drafts_in(folder: Path) -> list[Draft]:
    """The latest first."""
    found = filter(None, map(read_draft, folder.glob(".*.draft")))
    return sorted(found, key=lambda draft: -draft.time)


def read_draft(file: Path) -> Draft | None:
    if file.is_symlink() or not (case := _FILE.fullmatch(file.name)):
        return None
    with suppress(InputError, OSError, ValueError, LookupError, TypeError):
        content = json.loads(read_bytes(file, 8 * MAX_CASE_BYTES))
        new = content["suggestion"] and Path(content["suggestion"]).name
        name, digest = (f"{new}.toml", None) if new else (case[1], content["digest"])
        origin = content.get("origin", new or "")
        return Draft(file, name, content["text"] + "", digest, origin, file.stat().st_mtime)
    return None


def is_held(draft: Draft) -> bool:
    if slot := Slot.take(draft.file):
        slot.release()
    return slot is None


def _lock_of(file: Path) -> Path:
    return file.with_suffix(".lock")
