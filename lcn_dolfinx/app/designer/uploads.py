"""A file that was dropped on the page: what it needs to know, and what it changes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from lcn_dolfinx.app.designer.editing.changes import Change, value_at
from lcn_dolfinx.app.designer.parsed_case import Reading
from lcn_dolfinx.app.designer.questions import Answers, Question, choice, number
from lcn_dolfinx.app.designer.storage.inputs import plain_name
from lcn_dolfinx.base import limits
from lcn_dolfinx.base.errors import InputError, muted
from lcn_dolfinx.base.units import UnitSystem
from lcn_dolfinx.case.case import TARGET_SUFFIXES, file_keys, tables_of
from lcn_dolfinx.io.text import decoded

BLANK = """title = "Untitled sheet"

[units]
length = "mm"
force = "N"

[material]
stretch = 0.8  # along the director, when it is hot

[sheet]
thickness = 0.2
shear_modulus = 1  # MPa
"""
DRAWINGS, MAPS = (".svg", ".dxf", ".fold", ".cp"), (".csv", ".npy", ".png", ".tif", ".tiff")
LIMITS = (
    {".toml": limits.MAX_CASE_BYTES}
    | dict.fromkeys(DRAWINGS, limits.MAX_DRAWING_BYTES)
    | dict.fromkeys(
        (*MAPS, ".xlsx", ".xls", ".ods", ".mat", ".txt", ".tsv", ".gcode"), limits.MAX_MAP_BYTES
    )
    | dict.fromkeys(TARGET_SUFFIXES, limits.MAX_TARGET_BYTES)
)
"""The bytes allowed, by suffix. No script is among them."""


class Upload:
    """A dropped file. `extent` is that of the sheet on the page, if there is one."""

    def __init__(self, name: str, content: bytes, case: Reading, extent: list[float] | None):
        self.name, self._content, self._case, self._extent = plain_name(name), content, case, extent
        self.stem, self.suffix = Path(self.name).stem, Path(self.name).suffix
        if self.suffix not in LIMITS:
            raise InputError(f"the designer takes these files: {', '.join(LIMITS)}", name)
        if len(content) > (limit := LIMITS[self.suffix]):
            raise InputError(f"has {len(content):,} bytes, and the limit is {limit:,}", name)
        self._table = "target" if self.suffix in TARGET_SUFFIXES else "drawing"
        self._is_map = self.suffix not in (*DRAWINGS, *TARGET_SUFFIXES)
        self._versions = dict[str, list[str]]()  # the keys that name each file of this name
        for key, file in file_keys(case.tables):
            if plain_name(file) == self.name:
                self._versions.setdefault(file, []).append(key)

    @property
    def text(self) -> str:
        return decoded(self._content, self.name)

    @property
    def names_files(self) -> bool:
        with suppress(InputError):
            return bool(file_keys(tables_of(self.text)))
        return False

    def questions(self, region: str | None, is_alone: bool) -> list[Question]:
        """The questions about a file, which was dropped on `region`.

        A newer version of a file has none.
        """
        # The very same map, dropped by itself, is meant for another role or region.
        if self._versions and not (is_alone and self._is_map and self._is_known()):
            options = {file: file for file in self._versions}
            return [choice("older", "It replaces", options)] * (len(options) > 1)
        if self.suffix == ".gcode":
            return []
        with self._on_disk() as path:
            if self._is_map:
                from lcn_dolfinx.app.designer.map_questions import map_questions

                return map_questions(path, self._case, region)
            width = _width_of(path)
        roles = {"new": "A new design"}
        if old := value_at(self._case.tables, f"{self._table}.file"):
            roles["replace"] = f"A new version of {Path(old).name}"
        return [
            *[choice("role", "It is", roles)] * (len(roles) > 1),
            number("width", "Its width, mm", width, {"role": ["new"]} if old else {}),
        ]

    def begins_a_design(self, answers: Answers) -> bool:
        if self._replaces(answers):
            return False
        return not self._is_map or "target" in self._case.tables

    def changes(self, answers: Answers) -> Callable[[str], list[Change]] | None:
        """A function of the name under which the file is stored. None if it is only stored."""
        from lcn_dolfinx.app.designer.map_questions import ROLES, map_changes, newer_table

        if self._replaces(answers):
            first = next(iter(self._versions.values()), [f"{self._table}.file"])
            keys = self._versions.get(answers.get("older", ""), first)
            with self._on_disk() as path:
                more = [change for key in keys for change in newer_table(path, self._case, key)]
            return lambda file: [{"set": k, "value": file, "is_meant": True} for k in keys] + more
        if not self._is_map:
            return lambda file: design_of(file, answers.get("width"))
        if answers.get("role") not in ROLES:
            return None
        with self._on_disk() as path:
            return map_changes(path, self._case, answers, self._extent)

    def _replaces(self, answers: Answers) -> bool:
        return answers.get("role", "replace" * bool(self._versions)) == "replace"

    def _is_known(self) -> bool:
        with suppress(InputError, OSError):
            return any(self._case.path(n).read_bytes() == self._content for n in self._versions)
        return False

    @contextmanager
    def _on_disk(self) -> Iterator[Path]:
        with TemporaryDirectory() as folder, muted():
            (path := Path(folder, self.name)).write_bytes(self._content)
            try:
                yield path
            except InputError as error:
                raise InputError(error.cause, self.name) from None


def design_of(file: str, width: float | None = None) -> list[Change]:
    """What makes a blank sheet the design for this drawing or target."""
    keys: dict[str, Any] = {"drawing.file": file, "drawing.width": width, "material.angle_deg": 0}
    if Path(file).suffix.lower() in TARGET_SUFFIXES:
        keys = {"target.file": file, "target.width": width, "inverse.vary": ["angle", "twist"]}
    keys = {"title": Path(file).stem} | keys
    return [{"set": key, "value": value} for key, value in keys.items() if value is not None]


def _width_of(path: Path) -> float | None:
    """The width that a drawing's file states.

    One that needs more keys gets them in the case, from its error.
    """
    if path.suffix in TARGET_SUFFIXES:
        from lcn_dolfinx.io.surfaces.target_surface import read_target

        return float(np.ptp(read_target(path)[0][:, :2], axis=0).max())
    from lcn_dolfinx.io.drawings.drawing import read_drawing

    with suppress(InputError):
        left, _, right, _ = read_drawing(path, units=UnitSystem(length="mm")).outline.bounds
        return float(right - left)
    return None
