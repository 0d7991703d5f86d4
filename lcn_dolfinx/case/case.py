"""A case: the tables of a case file, checked."""

import copy
import hashlib
import json
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.errors import InputError, blame, suggestion
from lcn_dolfinx.base.files import digest
from lcn_dolfinx.base.limits import MAX_CASE_BYTES
from lcn_dolfinx.base.units import quantity_of
from lcn_dolfinx.case import gallery
from lcn_dolfinx.case.migration import as_solved
from lcn_dolfinx.case.quantities import implied_units, quantities_in
from lcn_dolfinx.case.schema import KEYS, RIVALS, quantity_at
from lcn_dolfinx.case.validation import at_time, validate
from lcn_dolfinx.io.meshes.mesh_formats import companions
from lcn_dolfinx.io.text import read_text

TARGET_SUFFIXES = (".obj", ".stl", ".ply", ".off")
INCIDENTAL = ("title", "solver", "output", "fabrication", "fit")
"""Tables that do not change the problem."""
FILES = ("file", "facet_file", "result", "scan")
FREE_NAMES = ("parameters", "petsc", "layers", "given", "measured", "vary")
"""Tables whose keys the user chooses."""


class Case:
    """A sheet with its material and its loads.

    The keywords are the tables of a case file, as dicts, lists, arrays, numbers and formulas.

    Example:
        >>> Case(material={"s": 0.1}, regions=[{"disc": {"radius": 1}, "angle_rad": "theta"}])

    Attributes:
        data: The tables as they were given.
        spec: The same, with numbers worked out and defaults filled in.
        source: The file or gallery name that messages point to.
        path: The file that it was read from.
    """

    def __init__(self, **tables: Any) -> None:
        self.path: Path | None = None
        self._adopt(tables, None, Path.cwd())

    def _adopt(
        self, data: dict[str, Any], source: str | None, folder: Path, text: str | None = None
    ) -> "Case":
        self.source, self.folder, self._text = source, folder, text
        with blame(source):
            self.data: dict[str, Any] = _plain(data)
            self.spec = validate(self.data, folder)
        return self

    def __repr__(self) -> str:
        return f"<Case {self.title!r}>"

    @property
    def title(self) -> str:
        """The heading of its pictures."""
        return self.spec.title or Path(self.source or "sheet").stem

    @property
    def is_as_read(self) -> bool:
        """Whether it still has the text that it was read from."""
        return self._text is not None

    @property
    def text(self) -> str:
        """The case as TOML. It keeps its comments until it is changed."""
        import tomli_w

        return self._text or tomli_w.dumps(self.data)

    @property
    def units(self) -> dict[str, str]:
        """The labels. A membrane has no modulus, so its forces and energies have no unit."""
        idle = {"convert"} if self.spec.sheet else {"convert", "force"}
        return self.spec.units.model_dump(exclude_none=True, exclude=idle)

    def set(self, changes: Mapping[str, Any]) -> "Case":
        """A copy with new values for dotted keys, such as ``mesh.h``. None removes a key."""
        if not changes:
            return self
        data = _changed(self.data, changes, self.source)
        return copy.copy(self)._adopt(data, self.source, self.folder)

    def quantity(self, key: str) -> str:
        """What a dotted key or a reading measures, such as "length", or "" if that is not known."""
        if key in self.spec.parameters:
            return self.spec.scope.quantities.get(key, "")
        return quantity_at(path_of(key, self.data)) if "." in key else quantity_of(key)

    def at(self, time: float) -> "Case":
        """The case with that time's loads, supports, obstacles, lights and heat in its `spec`."""
        if not self.spec.scope.timed:
            return self
        later = copy.copy(self)
        with blame(self.source):
            later.spec = at_time(self.spec, self.data, time)
        return later

    def pack(self) -> tuple[str, dict[str, Path]]:
        """The case as TOML that reads its files from ``inputs/``, and the file for each name."""
        import tomli_w

        names: dict[Path, str] = {}

        def reserve(path: Path) -> str:
            # Another file names these, so they cannot be renamed.
            for file in companions(path):
                name = f"inputs/{file.name}"
                if file not in names and name in names.values():
                    raise InputError(f"two of its files are called {file.name}", self.source)
                names[file] = name
            return ""

        def rename(path: Path) -> str:
            name = f"inputs/{path.name}"
            while path not in names and name in names.values():
                name = name.replace("/", "/other-")
            return names.setdefault(path, name)

        self._with_files(self.data, reserve)
        data = self._with_files(self.data, rename)
        text = self._text if self._text and data == self.data else tomli_w.dumps(data)
        return text, {name: path for path, name in names.items()}

    def fingerprint(self, *also: str) -> str:
        """A digest of the problem that the case poses, however that is to be solved.

        `also` names tables that count, though they do not change a solve.
        """

        def digests(path: Path) -> str:
            return digest(path) + "".join(map(digest, companions(path)))

        problem = {k: v for k, v in self.data.items() if k not in INCIDENTAL or k in also}
        if not (self.spec.units.convert or any(quantities_in(problem))):
            del problem["units"]
        if {"h", "tolerance"} <= problem.get("mesh", {}).keys():
            # With a given mesh it only decides a warning.
            problem["mesh"] = {k: v for k, v in problem["mesh"].items() if k != "tolerance"}
        try:
            text = json.dumps(self._with_files(problem, digests), sort_keys=True, default=str)
        except OSError as error:
            cause = f"cannot read {error.filename}: {error.strerror}"
            raise InputError(cause, self.source) from None
        return hashlib.sha256(text.encode()).hexdigest()

    def _with_files(self, tables: dict[str, Any], rename: Callable[[Path], str]) -> dict[str, Any]:
        renamed = copy.deepcopy(tables)
        for path, name in _files(tables):
            table = reduce(getitem, path[:-1], renamed)
            table[path[-1]] = rename(shape_file(self.folder / Path(name).expanduser()))
        return renamed


def load(case: str | Path, changes: Mapping[str, Any] | None = None) -> Case:
    """Read a gallery case by its name, a case file, the case of a result folder, or a target.

    `changes` are as for `Case.set`, and are made before the case is checked.
    """
    path = Path(case)
    if isinstance(case, str) and case in gallery.names() and not path.is_file():
        path = gallery.path(case)
    elif path.is_dir():
        case = path = path / "case.toml"
    elif not path.exists() and not path.suffix:
        hint = suggestion(str(case), gallery.names())
        raise InputError(f"no such file or gallery case; {hint}", case)
    if path.suffix.lower() in TARGET_SUFFIXES:
        text, tables = None, {"title": path.stem, "target": {"file": path.name}}
    else:
        with blame(str(case)):
            tables = tables_of(text := read_text(path, MAX_CASE_BYTES))
    loaded = Case.__new__(Case)
    loaded.path = path.absolute() if text is not None else None
    changes = {**as_solved(path, tables, _files(tables)), **(changes or {})}
    tables = _changed(tables, changes, str(case))
    return loaded._adopt(tables, str(case), path.absolute().parent, None if changes else text)


def _changed(
    data: dict[str, Any], changes: Mapping[str, Any], source: str | None
) -> dict[str, Any]:
    changed = copy.deepcopy(data) if changes else data
    for key, value in changes.items():
        with blame(source), blame(key=key):
            _assign(changed, path_of(key, changed), _plain(value))
    # A fit or a sweep may replace the last number with a unit, which had implied these.
    if changes and isinstance(changed.get("units"), dict):
        lost = implied_units(data).items() - implied_units(changed).items()
        changed["units"] = changed["units"] | dict(sorted(lost)) | changed["units"]
    return changed


def of_text(text: str, folder: Path, source: str | None = None) -> Case:
    """The case of a text, whose files are looked for in `folder`."""
    with blame(source):
        tables = tables_of(text)
    case = Case.__new__(Case)
    case.path = None
    return case._adopt(tables, source, folder, text)


def tables_of(text: str) -> dict[str, Any]:
    try:
        return _plain(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}") from None
    except RecursionError:
        raise InputError("not valid TOML: nested too deeply") from None


def file_keys(tables: dict[str, Any]) -> list[tuple[str, str]]:
    """The dotted key and the name of each file that these tables refer to."""
    return [(".".join(map(str, path)), name) for path, name in _files(tables)]


def _files(node: Any, *path: Any) -> Iterator[tuple[tuple[Any, ...], str]]:
    has_free_names = path and path[-1] in FREE_NAMES and path[0] != "curves"
    if isinstance(node, list) or (isinstance(node, dict) and not has_free_names):
        for key, item in enumerate(node) if isinstance(node, list) else node.items():
            yield from _files(item, *path, key)
    elif isinstance(node, str) and path[-1] in FILES:
        yield path, node


def shape_file(path: Path) -> Path:
    """A result folder stands for the shape in it."""
    return path / "shape.vtu" if path.is_dir() else path


def path_of(key: str, data: Mapping[str, Any]) -> list[str]:
    """The names that lead to a dotted key in these tables, the same for all its spellings."""
    path = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
    if len(path) == 1 and key in data.get("parameters", {}):
        return ["parameters", key]
    return ["heat", "ambient"] if key == "temperature" and "heat" in data else path


def _assign(data: dict[str, Any], path: list[str], value: Any) -> None:
    if path[0] == "parameters" and len(path) == 2:
        known = data.get("parameters", {})
        if path[1] not in known:
            raise InputError(f"the case has no such parameter; {suggestion(path[1], known)}")
    node: Any = data
    *parents, last = path
    for name in parents:
        node = node.setdefault(name, {}) if isinstance(node, dict) else node[_index(node, name)]
    if not isinstance(node, dict):
        node[_index(node, last)] = value
    elif value is None:
        if node.pop(last, None) is None and last not in KEYS:
            raise InputError(f"unknown key; {suggestion(last, KEYS)}")
    else:
        for rivals in RIVALS:
            if last in rivals and parents != ["parameters"]:
                for rival in rivals:
                    node.pop(rival, None)
        node[last] = value


def _index(node: Any, name: str) -> int:
    if not isinstance(node, list):
        raise InputError(f"what comes before '{name}' is a value, not a table")
    if not (name.isdecimal() and int(name) < len(node)):
        raise InputError(f"'{name}' must be a position in a list, from 0 to {len(node) - 1}")
    return int(name)


def _plain(node: Any, depth: int = 0) -> Any:
    """Python objects as TOML would give them."""
    if type(node) in (int, float, str) and depth <= 50:
        return node
    if isinstance(node, np.ndarray | np.generic):
        return node.tolist()
    if depth > 50:
        raise InputError("the tables are nested too deeply")
    if isinstance(node, Mapping):
        return {str(key): _plain(item, depth + 1) for key, item in node.items() if item is not None}
    if isinstance(node, list | tuple):
        return [_plain(item, depth + 1) for item in node]
    return str(node) if isinstance(node, Path) else node
