"""Keeps a case from the page inside its folder, and from running anything."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case.case import Case, file_keys, of_text, shape_file, tables_of
from lcn_dolfinx.case.scope import Scope
from lcn_dolfinx.case.validation import scope_of
from lcn_dolfinx.io.meshes.mesh_formats import companions


class Confinement:
    """Scripts and raw PETSc options can run code, so only those in the `trusted` text pass."""

    def __init__(self, folder: Path, trusted: str) -> None:
        self.folder = folder.resolve()
        self._scripts: set[Path] = set()
        self._options = None
        with suppress(InputError):
            tables = tables_of(trusted)
            self._options = _raw_options(tables)
            self._scripts = {self.path(name) for _, name in file_keys(tables)}

    def case(self, text: str) -> Case:
        self._check(tables_of(text))
        return of_text(text, self.folder)

    def scope(self, tables: dict[str, Any]) -> Scope:
        """A case's parameters and curves, whatever else is wrong, if its files are allowed."""
        self._check(tables)
        own = {name: table for name, table in tables.items() if name in ("parameters", "curves")}
        return scope_of(own, self.folder)

    def files(self, tables: dict[str, Any]) -> Iterator[Path]:
        """The files that the case reads. None is opened before it is known to be allowed."""
        for key, name in file_keys(tables):
            with blame(key=key):
                yield (path := self.inside(shape_file(self.inside(self.path(name)))))
                # gmsh takes more suffixes than ours for a script, such as .geo_unrolled.
                if path.suffix.lower().startswith(".geo") and path not in self._scripts:
                    cause = "the designer runs only a .geo script that the case named at its start"
                    raise InputError(cause)
                yield from map(self.inside, companions(path) if path.is_file() else ())

    def inside(self, path: Path) -> Path:
        """The same path, if it stays in the folder once its links are followed."""
        if not path.resolve().is_relative_to(self.folder):
            raise InputError(f"{path.name} lies outside the case's folder; copy it there")
        return path

    def _check(self, tables: dict[str, Any]) -> None:
        if _raw_options(tables) not in (None, self._options):
            cause = "cannot be changed from the page: edit the file, and start the designer on it"
            raise InputError(cause, key="solver.petsc")
        list(self.files(tables))

    def path(self, name: str, folder: Path | None = None) -> Path:
        try:
            path = (folder or self.folder) / Path(name).expanduser()
            path.resolve()
        except (OSError, RuntimeError, ValueError):
            raise InputError(f"{name!r:.60} is not the name of a file") from None
        return path


def _raw_options(tables: dict[str, Any]) -> Any:
    solver = tables.get("solver")
    return solver.get("petsc") if isinstance(solver, dict) else None
