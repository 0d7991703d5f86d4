"""The files that belong to one design. None is ever changed, so that undo finds its own."""

import re
from collections.abc import Callable
from itertools import count
from pathlib import Path

from lcn_dolfinx.app.designer.editing.changes import edited
from lcn_dolfinx.app.designer.storage.confinement import Confinement
from lcn_dolfinx.base import files
from lcn_dolfinx.base.limits import MAX_MAP_BYTES
from lcn_dolfinx.case.case import file_keys, shape_file, tables_of
from lcn_dolfinx.io.meshes.mesh_formats import companions
from lcn_dolfinx.io.text import read_bytes

SUFFIX = "-inputs"


def plain_name(name: str) -> str:
    stem, dot, suffix = re.split(r"[/\\]", name)[-1].rpartition(".")
    stem = re.sub(r"[^\w-]+", "-", stem).strip("-")[:80] or "file"
    return stem + dot + re.sub(r"\W", "", suffix.lower())[:20]


class Inputs:
    """The folder NAME-inputs beside the case NAME.toml."""

    def __init__(self, confinement: Confinement, stem: str) -> None:
        self._confinement, self._folder = confinement, confinement.folder / f"{stem}{SUFFIX}"

    def store(self, name: str, content: bytes) -> str:
        """Store a file, and return its name for the case.

        A later version goes into the subfolder 2, then 3, and so on.
        """
        for version in count(1):
            path = self._folder / (str(version) * (version > 1)) / plain_name(name)
            if not (self._confinement.inside(path).exists() or path.is_symlink()):
                with files.replacing(path) as new:
                    new.write_bytes(content)
            if path.is_file() and path.read_bytes() == content:
                break
        return path.relative_to(self._confinement.folder).as_posix()

    def own(self, text: str, folder: Path, is_wanted: Callable[[Path], bool]) -> str:
        """The case with its own copies of the wanted files, which it names from `folder`."""
        changes = []
        for key, name in file_keys(tables_of(text)):
            if is_wanted(path := self._confinement.path(name, folder)):
                file = self._confinement.inside(shape_file(path))
                if file.is_file() and not companions(file):
                    stored = self.store(file.name, read_bytes(file, MAX_MAP_BYTES))
                    changes.append({"set": key, "value": stored})
        return edited(text, changes)
