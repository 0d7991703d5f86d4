"""The text that is being edited: its history, its draft on disk, and its saving."""

import json
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from itertools import count
from pathlib import Path

from lcn_dolfinx.base import files
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_CASE_BYTES
from lcn_dolfinx.readers.text import read_bytes, read_text

UNDO_STEPS = 200


class Document:
    """Each change goes to a hidden draft beside the file, from which the next start goes on.

    Attributes:
        saved: The file's text when it was last read or written, or None if there was no file.
        suggestion: A name to offer before saving, unless the text is an edit of the file's.
        restored: Whether the text came from a draft.
    """

    def __init__(self, path: Path, text: str) -> None:
        """`text` is what to begin with if there is neither a file nor a draft."""
        self.path = path
        self._gesture: object = None
        self.saved: str | None
        self._undo, self._redo = deque[str](maxlen=UNDO_STEPS), list[str]()
        self._read()
        self.text = self._first = text if self.saved is None else self.saved
        self.restored, self.suggestion = False, path.stem if self.saved is None else None
        with suppress(InputError, ValueError, KeyError, TypeError):
            draft = json.loads(read_bytes(self._draft, 8 * MAX_CASE_BYTES))
            if isinstance(draft["text"], str) and draft["text"] != self.text:
                self._undo.append(self.text)
                self.suggestion = draft["suggestion"]
                self.text, self._digest, self.restored = draft["text"], draft["digest"], True

    @property
    def is_saved(self) -> bool:
        return self.text == self.saved

    @property
    def history(self) -> tuple[bool, bool]:
        """Whether there is something to undo, and to redo."""
        return bool(self._undo), bool(self._redo)

    def before(self, gesture: object) -> str:
        """The text that this gesture began with. A drag sends all its change each time."""
        return self._undo[-1] if gesture and gesture == self._gesture else self.text

    def change(self, text: str, gesture: object = None) -> None:
        """The changes of one gesture are undone together."""
        if len(text.encode(errors="replace")) > MAX_CASE_BYTES:
            raise InputError(f"a case may have at most {MAX_CASE_BYTES:,} bytes")
        if text == self.text:
            return
        if not gesture or gesture != self._gesture:
            self._undo.append(self.text)
        self._redo.clear()
        self._become(text, gesture)

    def replace(self, text: str, name: str) -> None:
        """Begin another design, which a plain save must not put in the place of this one."""
        self.suggestion = free_path(self.path.parent, name).stem
        self.change(text)

    def undo(self) -> None:
        if self._undo:
            self._redo.append(self.text)
            self._become(self._undo.pop())

    def redo(self) -> None:
        if self._redo:
            self._undo.append(self.text)
            self._become(self._redo.pop())

    def revert(self) -> None:
        """Take the file as it is now. That can be undone."""
        self._read()
        self.change(self._first if self.saved is None else self.saved)

    def save(self, name: str | None = None) -> None:
        """Under a new name, only if that is free."""
        path = self.path
        if name and name.removesuffix(".toml") != path.stem:
            if not re.fullmatch(r"\w[\w .-]{0,100}", name):
                raise InputError("a name takes letters, digits, spaces, dots and hyphens", name)
            path = path.with_name(f"{name.removesuffix('.toml')}.toml")
            if path.exists() or path.is_symlink():
                raise InputError("exists already; choose another name", path.name)
        elif _digest_of(path) not in (self._digest, None):
            raise InputError("has changed on disk; save under another name, or load it", path.name)
        with files.replacing(path) as draft:
            draft.write_bytes(self.text.encode(errors="replace"))
        self._draft.unlink(missing_ok=True)
        self.suggestion = None
        self.path, self.saved, self._digest = path, self.text, _digest_of(path)

    @property
    def _draft(self) -> Path:
        return self.path.with_name(f".{self.path.name}.draft")

    def _read(self) -> None:
        self._digest = _digest_of(self.path)
        self.saved = read_text(self.path, MAX_CASE_BYTES) if self._digest else None

    def _become(self, text: str, gesture: object = None) -> None:
        self.text, self._gesture = text, gesture
        with files.writing_to(self._draft):
            if self.is_saved:
                self.suggestion = None
                self._draft.unlink(missing_ok=True)
                return
            # Not forced to the disk, since a drag writes many of them a second.
            (new := self._draft.with_suffix(".new")).unlink(missing_ok=True)
            new.write_text(
                json.dumps({"text": text, "digest": self._digest, "suggestion": self.suggestion})
            )
            new.replace(self._draft)


def numbered(folder: Path, stem: str, suffix: str) -> Iterator[Path]:
    """a.toml, a-2.toml, a-3.toml and so on."""
    return (folder / f"{stem}{f'-{k}' * (k > 1)}{suffix}" for k in count(1))


def free_path(folder: Path, stem: str) -> Path:
    return next(path for path in numbered(folder, stem, ".toml") if not path.exists())


def _digest_of(path: Path) -> str | None:
    return sha256(read_bytes(path, MAX_CASE_BYTES)).hexdigest() if path.exists() else None
