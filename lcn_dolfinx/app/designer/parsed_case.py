"""What a text says, with the files that it names as they are on disk."""

import json
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from lcn_dolfinx.app.designer.editing.handles import Item, sketch
from lcn_dolfinx.app.designer.editing.toml_spans import line_of
from lcn_dolfinx.app.designer.storage.confinement import Confinement
from lcn_dolfinx.base import files
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.case import file_keys, shape_file, tables_of
from lcn_dolfinx.case.schema import Tables
from lcn_dolfinx.case.validation import validate


class Reading:
    """A parsed case, which holds until the text changes or it `is_stale`.

    Attributes:
        state: "error", "empty", "target" or "drawn".
        edition: The same for as long as a solve would read the same.
        facts: For the page. Those that an error hides are left out.
    """

    def __init__(self, text: str, confinement: Confinement) -> None:
        self.text, self._confinement = text, confinement
        self.tables: dict[str, Any] = {}
        self.items: list[Item] = []
        self._stamps: dict[Path, object] = {}
        self.facts: dict[str, Any] = {"error": None}
        try:
            self.state = _state_of(self._read())
        except InputError as error:
            self.state, self.facts["error"] = "error", self.located(error)
        self.edition = repr((self.tables, self._stamps))

    @property
    def is_stale(self) -> bool:
        return any(files.stamp(path) != stamp for path, stamp in self._stamps.items())

    @cached_property
    def contents(self) -> str:
        """A text that is the same for the same design, wherever its files lie."""
        text = repr(self.tables)
        for _, name in file_keys(self.tables):
            with suppress(InputError, OSError, LookupError):
                path = shape_file(self._confinement.path(name))
                text = text.replace(repr(name), _digest(path, self._stamps[path]))
        return text

    def path(self, name: str) -> Path:
        """The path of a file that the case names."""
        return self._confinement.inside(self._confinement.path(name))

    def located(self, error: InputError) -> dict[str, Any]:
        cause = str(error).removeprefix(f"{error.key}: ")
        return {"cause": cause, "key": error.key, "line": line_of(self.text, error)}

    def _read(self) -> Tables:
        tables = self.tables = tables_of(self.text)
        # JSON has no dates and no infinities.
        self.facts["tables"] = json.loads(json.dumps(tables, default=str), parse_constant=str)
        for path in self._confinement.files(tables):
            self._stamps[path] = files.stamp(path)
        scope = self._confinement.scope(tables)
        self.facts["parameters"] = scope.parameters
        self.items = sketch(tables, scope)
        self.facts["items"] = [
            asdict(item) | {"points": [{"key": k, "at": at} for k, at in item.points.items()]}
            for item in self.items
        ]
        spec = validate(tables, self._confinement.folder)  # `scope` has checked its files
        self.facts |= {"is_lit": spec.has_stimulus, "moves": spec.time is not None}
        self.facts["is_plate"] = spec.sheet is not None
        return spec


def _state_of(spec: Tables) -> str:
    if spec.target:
        return "target"
    return "drawn" if spec.regions or spec.lifts or spec.drawing or spec.mesh.file else "empty"


@lru_cache(64)
def _digest(path: Path, stamp: object) -> str:
    return files.digest(path)
