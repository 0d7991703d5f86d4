"""The designs of one folder: which there are, their names, and where each one's files go."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

from lcn_dolfinx.app.designer.storage import inputs
from lcn_dolfinx.app.designer.storage.confinement import Confinement
from lcn_dolfinx.app.designer.storage.document import Document
from lcn_dolfinx.app.designer.storage.drafts import (
    Draft,
    Slot,
    draft_files,
    drafts_in,
    is_held,
    read_draft,
)
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_CASE_BYTES
from lcn_dolfinx.case.case import file_keys, tables_of
from lcn_dolfinx.case.schema import Tables
from lcn_dolfinx.io.text import read_text

OUT = "out"
OUTPUTS = {"solve": "", "evolve": "-evolve", "fabricate": "-fabricate", "invert": "-design"}
"""How the folder of each command ends."""
_ENDS = tuple(OUTPUTS.values())
MOST_LISTED = 300


class Workspace:
    """A design that has been opened stays open, with its history, until `close`."""

    def __init__(self, folder: Path, trusted: str = "") -> None:
        self.confinement = Confinement(folder, trusted)
        self.folder, self._open = self.confinement.folder, list[Document]()

    def close(self) -> None:
        for document in self._open:
            document.slot.release()

    def new(self, stem: str, text: str, origin: str = "") -> Document:
        """A new document, under a name that no case, draft or output folder has."""
        taken = self._stems()
        for name in _numbered(stem):
            own = [f"{name}.toml", name + inputs.SUFFIX, *(f"{OUT}/{name}{e}" for e in _ENDS)]
            if name not in taken and not any((self.folder / part).exists() for part in own):
                file = next(draft_files(path := self.folder / own[0]))
                if not file.exists() and (slot := Slot.take(file)):
                    return self._opened(Document(path, slot, text, origin))
        raise AssertionError

    def open(self, name: str, blank: str | None = None) -> Document:
        """A case with its latest draft. One with no file starts as `blank`."""
        if own := next((d for d in self._open if d.path.name == name and not d.is_new), None):
            return own
        path = self.confinement.inside(self.folder / name)
        is_there = path.exists() or blank is None
        drafts = (d for d in drafts_in(self.folder) if d.name == name)
        if found := self._resume(d for d in drafts if d.digest or not is_there):
            return found
        slot, origin = Slot.empty(path), "" if is_there else name
        try:
            return self._opened(Document(path, slot, None if is_there else blank, origin))
        except InputError:
            slot.release()
            raise

    def resume(self, origin: str) -> Document | None:
        """The latest design that has come from this start, unless it is all saved."""
        own = (d for d in self._open[::-1] if d.origin == origin and not d.is_saved)
        drafts = (draft for draft in drafts_in(self.folder) if draft.origin == origin)
        return next(own, None) or self._resume(drafts)

    def _resume(self, drafts: Iterable[Draft]) -> Document | None:
        """The document of the first draft that no other designer holds."""
        for listed in drafts:
            if slot := Slot.take(listed.file):
                if draft := read_draft(listed.file):
                    return self._opened(
                        Document(self.folder / draft.name, slot, draft, draft.origin)
                    )
                slot.release()
        return None

    def pick(self, entry: str) -> Document:
        """The document with the ``id`` of an entry of `listing`."""
        if own := next((document for document in self._open if document.id == entry), None):
            return own
        if entry in (path.name for path in self._cases()):
            return self.open(entry)
        if found := self._resume(d for d in drafts_in(self.folder) if d.file.name == entry):
            return found
        raise InputError("is gone, or is open in another designer", entry)

    def leave(self, document: Document) -> None:
        """Let go of a document. A sheet that was only looked at gives its name back."""
        if document in self._open and not document.is_work:
            self._forget(document)

    def discard(self, entry: str) -> None:
        """Give up the unsaved edits of a design."""
        (document := self.pick(entry)).slot.clear()
        self._forget(document)

    def listing(self) -> list[dict[str, Any]]:
        """The saved cases and the unsaved drafts, the latest first."""
        for document in self._open:
            document.look()
        own = [d for d in self._open if d.is_work and not d.is_saved]
        rows = [_entry(d.id, d.path.name, d.text, d.time, "unsaved") for d in own]
        for draft in drafts_in(self.folder):
            if draft.file not in (document.slot.file for document in self._open):
                state = "elsewhere" if is_held(draft) else "unsaved"
                rows.append(_entry(draft.file.name, draft.name, draft.text, draft.time, state))
        edited = {d.path.name for d in own if not d.is_new}
        edited |= {d.name for d in drafts_in(self.folder) if d.digest and not is_held(d)}
        for path, text in self._texts():
            if path.name not in edited:
                rows.append(_entry(path.name, path.name, text, path.stat().st_mtime, "saved"))
        return sorted(filter(None, rows), key=lambda row: -row["time"])[:MOST_LISTED]

    def inputs(self, document: Document) -> inputs.Inputs:
        return inputs.Inputs(self.confinement, document.path.stem)

    def save(self, document: Document, name: str | None) -> None:
        """The saved case names no output, and no input of another design."""
        path = document.path if name is None else self._named(document, name)
        if name is None and document.is_new:
            raise InputError("give the case a name")
        others = [
            f"{stem}{inputs.SUFFIX}" for stem in (self._stems() | document.names) - {path.stem}
        ]

        def is_foreign(file: Path) -> bool:
            return any(file.is_relative_to(self.folder / part) for part in (OUT, *others))

        text = document.text
        if _tables(text):
            text = inputs.Inputs(self.confinement, path.stem).own(text, self.folder, is_foreign)
        document.save(path, text)

    def output(self, document: Document, command: str) -> Path:
        """A design's folder for this command.

        No other design writes there, and none reads from there.
        """
        others = self._stems() - {document.path.stem}
        taken = {f"{stem}{end}" for stem in others for end in _ENDS}
        texts = [text for _, text in self._texts()] + [d.text for d in drafts_in(self.folder)]
        for _, name in (pair for text in texts for pair in file_keys(_tables(text))):
            taken |= set(Path(name).parts[1:2] if Path(name).parts[:1] == (OUT,) else ())
        stem = document.path.stem
        names = chain([stem + OUTPUTS[command]], _numbered(f"{stem}-{command}"))
        name = next(name for name in names if name not in taken)
        return self.confinement.inside(self.folder / OUT / name)

    def _named(self, document: Document, name: str) -> Path:
        stem = name.removesuffix(".toml")
        if stem == document.path.stem:
            return document.path
        if not re.fullmatch(r"\w[\w .-]{0,100}", stem):
            raise InputError("give a name of letters, digits, spaces, dots and hyphens", name)
        if (path := self.folder / f"{stem}.toml").exists() or path.is_symlink():
            raise InputError("exists already; choose another name", path.name)
        if stem in self._stems():
            raise InputError("is the name of another, unsaved design; choose another", path.name)
        return path

    def _opened(self, document: Document) -> Document:
        self._open.append(document)
        return document

    def _forget(self, document: Document) -> None:
        document.slot.release()
        self._open.remove(document)

    def _stems(self) -> set[str]:
        names = [draft.name for draft in drafts_in(self.folder)]
        names += [path.name for path in (*self._cases(), *(d.path for d in self._open))]
        return {Path(name).stem for name in names}

    def _cases(self) -> list[Path]:
        paths = (path for path in self.folder.glob("[!.]*.toml") if path.is_file())
        return [path for path in paths if path.resolve().is_relative_to(self.folder)]

    def _texts(self) -> Iterator[tuple[Path, str]]:
        for path in self._cases():
            with suppress(InputError):
                yield path, read_text(path, MAX_CASE_BYTES)


def _numbered(stem: str) -> Iterator[str]:
    """a, a-2, a-3 and so on."""
    return (f"{stem}{f'-{k}' * (k > 1)}" for k in count(1))


def _tables(text: str) -> dict[str, Any]:
    try:
        return tables_of(text)
    except InputError:
        return {}


def _entry(id: str, name: str, text: str, time: float, state: str) -> dict[str, Any] | None:
    """An entry of `listing`, or None for a TOML file of another program."""
    tables = _tables(text)
    if state == "saved" and tables and not tables.keys() & Tables.model_fields.keys():
        return None
    title = str(tables.get("title", ""))[:200]
    return {"id": id, "name": name, "title": title, "time": time, "state": state}
