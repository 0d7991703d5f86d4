"""One design: its text, its history, its draft and its file."""

import codecs
import secrets
import shutil
import time
from collections import defaultdict, deque
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from lcn_dolfinx.app.designer.storage.drafts import Draft, Slot
from lcn_dolfinx.base import files
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_CASE_BYTES
from lcn_dolfinx.io.text import decoded, encoding_of, read_bytes

UNDO_STEPS = 200
UNREADABLE = "unreadable"


class Document:
    """Whenever its text is not that of its file, it is in its draft.

    Attributes:
        id: It stays the same under a new name.
        names: The stems that it has had.
        saved: The file's text now, or None if there is none.
        time: Of its last change.
        is_kept: False if the draft could not be written.
    """

    def __init__(self, path: Path, slot: Slot, start: Draft | str | None, origin: str) -> None:
        """A document `start`s from a draft, from a text that has no file yet, or from its file."""
        self.id, self.path, self.slot, self.origin = secrets.token_hex(8), path, slot, origin
        self.names, self.time, self.is_kept = {path.stem}, time.time(), True
        self._undo, self._redo = deque[str](maxlen=UNDO_STEPS), list[str]()
        self._gesture: object = None
        self._untouched = start if isinstance(start, str) else None  # which needs no draft
        self._read()
        if isinstance(start, Draft):
            self.text, self._base, self.time = start.text, start.digest, start.time
            if self.saved is not None and not self.is_saved:
                self._undo.append(self.saved)
        elif start is None:
            self.text = decoded(read_bytes(path, MAX_CASE_BYTES), path)
            self._base = self._digest
        else:
            self.text, self._base = start, None
        if self.is_saved:
            self._keep()

    @property
    def is_saved(self) -> bool:
        return self.text == self.saved

    @property
    def is_new(self) -> bool:
        """Whether it has never had a file, so that saving needs a name."""
        return self._base is None

    @property
    def is_work(self) -> bool:
        """Whether anything would be lost with it."""
        return self.text != self._untouched or bool(self._redo)

    @property
    def has_conflict(self) -> bool:
        """Whether the file is no longer the one that the unsaved edits began with."""
        return self._digest not in (None, self._base)

    @property
    def history(self) -> tuple[bool, bool]:
        """Whether there is something to undo, and to redo."""
        return bool(self._undo), bool(self._redo)

    def before(self, gesture: object) -> str:
        """The text that this gesture began with. A drag sends all its change each time."""
        return self._undo[-1] if gesture and gesture == self._gesture else self.text

    def change(self, text: str, gesture: object = None) -> None:
        """Set the text. The changes of one gesture are undone together."""
        text = text.encode(errors="replace").decode().replace("\r\n", "\n")
        if len(text.encode()) > MAX_CASE_BYTES:
            raise InputError(f"a case may have at most {MAX_CASE_BYTES:,} bytes")
        if text == self.text:
            return
        if not gesture or gesture != self._gesture:
            self._undo.append(self.text)
        elif text == self._undo[-1]:
            self._undo.pop()
            gesture = None
        self._redo.clear()
        self._become(text, gesture)

    def undo(self) -> None:
        if self._undo:
            self._redo.append(self.text)
            self._become(self._undo.pop())

    def redo(self) -> None:
        if self._redo:
            self._undo.append(self.text)
            self._become(self._redo.pop())

    def keep(self, text: str | None = None) -> None:
        """Give it a draft even if it is never edited. A `text` is no step to undo."""
        self._untouched = None
        self._become(text or self.text)

    def look(self) -> bool:
        """Whether the file has changed. Unless there are unsaved edits, its text is taken."""
        if files.stamp(self.path) == self._stamp:
            return False
        was_saved = self.is_saved
        self._read()
        if was_saved and self.saved is not None:
            self.change(self.saved)
        self._keep()
        return True

    def revert(self) -> None:
        """Take the file as it is now. That can be undone."""
        self.look()
        self.change(decoded(read_bytes(self.path, MAX_CASE_BYTES), self.path))

    def save(self, path: Path, text: str) -> None:
        """Another `path` must be free. `text` is its own, but for where its inputs lie."""
        self.look()
        if path == self.path and self.has_conflict:
            raise InputError("has changed on disk; save under another name, or load it", path.name)
        with files.replacing(path) as new:
            new.write_bytes(_like(text, self._bytes, self.saved or ""))
            with suppress(OSError):
                shutil.copymode(path, new)
        slot = self.slot
        if path != self.path:
            self.path, self.slot = path, Slot.empty(path)
            self.names.add(path.stem)
        self._read()
        self._base = self._digest
        self._untouched = None
        self._become(text)
        if slot is not self.slot:
            slot.clear()
            slot.release()

    def _read(self) -> None:
        self._stamp, self._bytes = files.stamp(self.path), b""
        self.saved: str | None = None
        self._digest = UNREADABLE if self._stamp else None
        with suppress(InputError):
            self._bytes = read_bytes(self.path, MAX_CASE_BYTES)
            self.saved = decoded(self._bytes, self.path)
            self._digest = sha256(self._bytes).hexdigest()

    def _become(self, text: str, gesture: object = None) -> None:
        self.text, self._gesture, self.time = text, gesture, time.time()
        self._keep()

    def _keep(self) -> None:
        if self.is_saved:
            self._base = self._digest
        self.is_kept = True
        if self.is_saved or self.text == self._untouched:
            return self.slot.clear()
        try:
            self.slot.write(self.path.name, self.text, self._base, self.origin)
        except InputError:
            self.is_kept = False


def _like(text: str, old: bytes, old_text: str) -> bytes:
    """The text as bytes.

    Each line that the `old` file had keeps its bytes, unless its code page lacks a new sign.
    """
    encoding = "cp1252" if encoding_of(old) == "Windows-1252" else "utf-8"
    if any(sign.encode(encoding, "ignore") == b"" for sign in set(text) - set(old_text)):
        encoding, old = "utf-8", old.decode(encoding, "replace").encode()
    mark = codecs.BOM_UTF8 * old.startswith(codecs.BOM_UTF8)
    raw = [] if b"\0" in old else old.removeprefix(mark).splitlines(keepends=True)
    known = defaultdict[str, deque[bytes]](deque)
    for line, content in zip(old_text.split("\n")[:-1], raw, strict=False):
        known[line].append(content)
    newline = b"\r\n" if 2 * old.count(b"\r\n") > old.count(b"\n") else b"\n"
    *lines, last = text.split("\n")
    ended = (
        known[line].popleft() if known[line] else line.encode(encoding, "replace") + newline
        for line in lines
    )
    return mark + b"".join(ended) + last.encode(encoding, "replace")
