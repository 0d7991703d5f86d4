"""Keeps a case from the page inside its folder, and from running anything."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case.case import Case, file_keys, of_text, shape_file, tables_of
from lcn_dolfinx.readers.meshes.formats import companions


class Confinement:
    """Scripts and raw PETSc options can run code, so only those in the `trusted` text pass."""

    def __init__(self, folder: Path, trusted: str) -> None:
        self.folder = folder.resolve()
        self._scripts: set[Path] = set()
        self._options = None
        with suppress(InputError):
            tables = tables_of(trusted)
            self._options = _raw_options(tables)
            self._scripts = {self._path(name) for _, name in file_keys(tables)}

    def case(self, text: str, tables: dict[str, Any] | None = None) -> Case:
        """No file is opened before all are known to be allowed. `tables` are the text's."""
        tables = tables or tables_of(text)
        if _raw_options(tables) not in (None, self._options):
            cause = "cannot be changed from the page: edit the file, and start the designer again"
            raise InputError(cause, key="solver.petsc")
        for key, name in file_keys(tables):
            with blame(key=key):
                self._check(name)
        return of_text(text, self.folder)

    def inside(self, path: Path) -> Path:
        """The same path, if it stays in the folder once its links are followed."""
        if not path.resolve().is_relative_to(self.folder):
            raise InputError(f"{path.name} lies outside the case's folder; copy it there")
        return path

    def _check(self, name: str) -> None:
        path = self.inside(shape_file(self.inside(self._path(name))))
        # gmsh takes more suffixes than ours for a script, such as .geo_unrolled.
        if path.suffix.lower().startswith(".geo") and path not in self._scripts:
            raise InputError(
                "the designer runs only a .geo script that the case named at its start"
            )
        for file in companions(path) if path.is_file() else ():
            self.inside(file)

    def _path(self, name: str) -> Path:
        try:
            path = self.folder / Path(name).expanduser()
            path.resolve()
        except (OSError, RuntimeError, ValueError):
            raise InputError(f"{name!r:.60} is not the name of a file") from None
        return path


def _raw_options(tables: dict[str, Any]) -> Any:
    solver = tables.get("solver")
    return solver.get("petsc") if isinstance(solver, dict) else None
