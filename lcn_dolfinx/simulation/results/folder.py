"""The output folder of a command, in which a run touches only files that a run has written.

A hidden ledger has the digest of each such file, so one that was edited since is the user's too.
"""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from glob import glob
from hashlib import sha256
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np

from lcn_dolfinx.base import files
from lcn_dolfinx.base.errors import InputError, log
from lcn_dolfinx.base.folder_lock import occupied
from lcn_dolfinx.case import migration
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.io.shapes.archive import open_archive

FORMAT = 1
LEDGER, DRAFT, READY = ".lcn-files", ".writing", ".written"
UNFINISHED = "unfinished"
GUESSED = "?"
"""The end of the digest of a file that was there before the ledger."""

type Header = dict[str, Any]
type Ledger = dict[str, str]


@dataclass(frozen=True)
class Folder:
    """An output folder.

    One rank calls its methods. Names and their glob patterns are relative to its `path`.

    Attributes:
        reads: The resolved paths of the run's own inputs, which it never changes.
        fingerprint: Of the run's case, for its checkpoints.
        former: The fingerprints that an earlier release may have given the same case.
    """

    path: Path
    reads: frozenset[Path] = frozenset()
    fingerprint: str = ""
    former: tuple[str, ...] = ()

    @classmethod
    def of(cls, path: str | Path, case: Case, *tables: str, reads: Iterable[Path] = ()) -> "Folder":
        """The folder for a run of this case, which also `reads` those.

        `tables` are as for its fingerprint.
        """
        inputs = resolved(case.path, *case.pack()[1].values(), *reads)
        before = migration.as_formerly_written(case, Path(path))
        former = tuple(own.fingerprint(*tables) for own in before)
        return cls(Path(path), inputs, case.fingerprint(*tables), former)

    def claim(self, *patterns: str, copies: Mapping[str, bytes | Path] | None = None) -> None:
        """Refuse now, and not after the work, if a file that the run may write is the user's.

        `copies` are further files, whose content is known. The same content is never in the way.
        """
        copies = copies or {}
        with self._held() as ledger:
            self._empty_draft().rmdir()
            wanted = {name: _digest(source) for name, source in copies.items()}
            wanted = dict.fromkeys(self._matches(patterns), "") | wanted
            self._check_parents([*patterns, *copies])
            for name, digest in wanted.items():
                self._needs_writing(name, digest, ledger)

    def is_free(self, name: str) -> bool:
        """Whether a run may write this file."""
        return not os.path.lexists(self.path / name) or self._owns(name, self._ledger())

    @contextmanager
    def writing(self, *outdated: str) -> Iterator[Path]:
        """Gives an empty folder to fill. Only once that is done do its files move into place.

        Our own files that match an `outdated` pattern and were not written anew are then removed,
        since they would pass for a part of the new set.
        """
        with self._held() as ledger:
            draft = self._empty_draft()
            try:
                yield draft
            except BaseException:
                shutil.rmtree(draft, ignore_errors=True)
                raise
            made = {p.relative_to(draft).as_posix(): _digest(p) for p in files.under(draft)}
            self._commit(draft, made, ledger)
            self._remove(set(self._matches(outdated)) - made.keys(), ledger)

    def remove(self, *patterns: str) -> None:
        """Remove our own files among these, and the folders that this leaves empty."""
        if names := self._matches(patterns):
            with self._held() as ledger:
                self._remove(names, ledger)

    def resume[T](
        self, name: str, identity: Header, read: Callable[[Header, Mapping[str, Any]], T]
    ) -> T | None:
        """What `read` makes of the header and the arrays that `write_checkpoint` has left.

        The header must have the entries of `identity`. With no such file, it warns.
        """
        with occupied(self.path), files.writing_to(self.path):
            finish_move(self.path)
        if not (path := self.path / name).exists():
            log.warning(f"{self.path} holds nothing unfinished: starting from the beginning")
            return None
        try:
            with _opened(path) as (text, arrays):
                for former in self.former:
                    text = text.replace(former, self.fingerprint)
                header = json.loads(text)
                if header["format"] != FORMAT:
                    cause = f"format {header['format']} is from a later release: upgrade"
                elif json.loads(json.dumps(identity)) != {key: header[key] for key in identity}:
                    cause = "the checkpoint belongs to another case or range; run without --resume"
                else:
                    return read(header, arrays)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError):
            cause = "the checkpoint is damaged; remove it, and run without --resume"
        raise InputError(cause, path)

    @contextmanager
    def _held(self) -> Iterator[Ledger]:
        with occupied(self.path), files.writing_to(self.path):
            finish_move(self.path)
            yield self._ledger()

    def _ledger(self) -> Ledger:
        stored = files.stored_table(self.path / LEDGER)
        return stored or {
            name: _digest(self.path / name) + GUESSED * migration.may_be_edited(name)
            for name in migration.own(self.path)
        }

    def _put_aside(self, names: Iterable[str], ledger: Ledger) -> None:
        """Keep a copy of those that are only taken to be ours."""
        for name in names:
            if ledger.get(name, "").endswith(GUESSED) and (self.path / name).is_file():
                copy = self.path / migration.ASIDE / name
                while os.path.lexists(copy):
                    copy = copy.with_name(f"other-{copy.name}")
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(self.path / name, copy)

    def _empty_draft(self) -> Path:
        shutil.rmtree(draft := self.path / DRAFT, ignore_errors=True)
        draft.mkdir()
        return draft

    def _matches(self, patterns: Iterable[str]) -> list[str]:
        found = (name for pattern in patterns for name in glob(pattern, root_dir=self.path))
        return sorted(Path(name).as_posix() for name in found)

    def _owns(self, name: str, ledger: Ledger) -> bool:
        path = self.path / name
        is_listed = name in ledger and path.resolve() not in self.reads
        return is_listed and path.is_file() and _digest(path) == ledger[name].removesuffix(GUESSED)

    def _needs_writing(self, name: str, digest: str, ledger: Ledger) -> bool:
        """False if the user's file has this content already. Another of theirs is an error."""
        if not os.path.lexists(path := self.path / name) or self._owns(name, ledger):
            return True
        if path.is_file() and digest and _digest(path) == digest:
            return False
        refuse_input(path, self.reads)
        whose = "has been changed since lcn wrote it" if name in ledger else "is not from lcn"
        cause = f"{whose}, and would be overwritten: move it, or choose another folder"
        raise InputError(cause, path)

    def _check_parents(self, patterns: Iterable[str]) -> None:
        parents = {str(parent) for pattern in patterns for parent in Path(pattern).parents[:-1]}
        for name in self._matches(parents):
            if not (path := self.path / name).is_dir():
                raise InputError("is in the way of a folder: move it, or choose another", path)

    def _commit(self, draft: Path, made: Ledger, ledger: Ledger) -> None:
        try:
            self._check_parents(made)
            same = {name for name in made if not self._needs_writing(name, made[name], ledger)}
        except InputError as error:
            aside = draft.rename(Path(mkdtemp(prefix="saved-", dir=self.path), "files"))
            raise InputError(f"{error.cause}; the new files are in {aside}", error.file) from None
        for name in same:
            (draft / name).unlink()
        self._put_aside(made.keys() - same, ledger)
        ledger |= {name: digest for name, digest in made.items() if name not in same}
        (draft / LEDGER).write_text(json.dumps(ledger, indent=0))
        for file in files.under(draft):
            files.sync(file)
        draft.rename(self.path / READY)
        finish_move(self.path)

    def _remove(self, names: Iterable[str], ledger: Ledger) -> None:
        if not (own := [name for name in names if self._owns(name, ledger)]):
            return
        self._put_aside(own, ledger)
        for name in own:
            (self.path / name).unlink()
            del ledger[name]
            with suppress(OSError):
                for parent in Path(name).parents[:-1]:
                    (self.path / parent).rmdir()
        if ledger:
            with files.replacing(self.path / LEDGER) as new:
                new.write_text(json.dumps(ledger, indent=0))
        else:
            (self.path / LEDGER).unlink(missing_ok=True)


def resolved(*paths: Path | None) -> frozenset[Path]:
    return frozenset(path.resolve() for path in paths if path)


def refuse_input(path: Path, reads: frozenset[Path]) -> None:
    if path.resolve() in reads:
        raise InputError("is read by this run, and would be overwritten: write elsewhere", path)


def write_checkpoint(path: Path, header: Header, arrays: Mapping[str, Any] | None = None) -> None:
    """Write a JSON file, or with `arrays` an NPZ file, for `Folder.resume`."""
    text = json.dumps({"format": FORMAT} | header)
    path.parent.mkdir(exist_ok=True)
    if arrays is None:
        path.write_text(text + "\n")
    else:
        np.savez(path, header=np.frombuffer(text.encode(), np.uint8), **arrays)


def finish_move(folder: Path) -> None:
    """Move a complete set of files into place, also one that a killed run has left."""
    if (ready := folder / READY).is_dir():
        for file in files.under(ready):
            target = folder / file.relative_to(ready)
            target.parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):  # a reader of the folder was quicker
                file.replace(target)
        shutil.rmtree(ready, ignore_errors=True)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[str, Mapping[str, Any]]]:
    if path.suffix == ".json":
        yield path.read_text(encoding="utf-8"), {}
    else:
        with open_archive(path) as arrays:
            yield arrays["header"].tobytes().decode(), arrays


def _digest(source: bytes | Path) -> str:
    return sha256(source).hexdigest() if isinstance(source, bytes) else files.digest(source)
