"""Meshes from ``.geo`` files. Such a file is a program, which gmsh executes."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_DRAWING_BYTES
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.io.meshes.msh import too_large
from lcn_dolfinx.io.text import read_bytes, read_text
from lcn_dolfinx.mesh.gmsh_session import extract, gmsh_model

_COMMENTS_AND_STRINGS = re.compile(r'"[^"]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_FILE_NAMES = re.compile(r'(\b(?:Include|Merge|ShapeFromFile)[\s(]*")([^"\n]+)')


def run_geo(
    path: Path, parameters: Mapping[str, float], h: float | None, max_cells: int
) -> Triangulation:
    """Run a script and mesh its surfaces. A script that makes its own mesh keeps it."""
    text = read_text(path, MAX_DRAWING_BYTES)
    if re.search(r"\bExit\b", _COMMENTS_AND_STRINGS.sub(" ", text)):
        raise InputError("remove the Exit command: it would end this program too")
    if h is not None and not h > 0:
        raise InputError(f"the mesh size must be positive, not {h:g}")
    with gmsh_model() as gmsh, TemporaryDirectory() as folder:
        script = _readable(path, text, Path(folder))
        try:
            _execute(gmsh, script, parameters, h)
            if not _count(gmsh):
                _check_size(gmsh, max_cells)
                gmsh.model.mesh.generate(2)
        except UnicodeDecodeError as error:
            # gmsh quotes one byte of a character that it does not expect.
            raise _failure(error.object.decode(errors="replace"), script) from None
        except Exception as error:
            # gmsh raises plain exceptions.
            if type(error) is not Exception:
                raise
            raise _failure(str(error), script) from None
        return extract(gmsh)


def _failure(message: str, script: Path) -> InputError:
    cause = " ".join(message.removeprefix("Error: ").replace(f"'{script}', ", "").split())
    return InputError(f"gmsh: {cause[:200]}")


def _readable(path: Path, text: str, folder: Path) -> Path:
    """The script itself, or a copy where gmsh would misread it.

    gmsh reads neither a byte-order mark nor UTF-16, and can silently skip an unended last line.
    """
    raw = read_bytes(path, MAX_DRAWING_BYTES)
    if raw.endswith(b"\n") and raw.replace(b"\r\n", b"\n") == text.encode():
        return path
    home = path.absolute().parent
    text = _FILE_NAMES.sub(lambda match: match[1] + (home / match[2]).as_posix(), text)
    copy = folder / path.name
    copy.write_text(text + "\n", encoding="utf-8")
    return copy


def _execute(gmsh: Any, script: Path, parameters: Mapping[str, float], h: float | None) -> None:
    values = dict(parameters)
    if h is not None:
        values["h"] = h
        gmsh.option.setNumber("Mesh.MeshSizeMax", h)
    for name, value in values.items():
        gmsh.parser.setNumber(name, [value])
    # An error must not unwind through the parser, which would leave it unfit for the next file.
    gmsh.option.setNumber("General.AbortOnError", 0)
    gmsh.logger.start()
    try:
        # Unlike `open`, this keeps the variables.
        gmsh.merge(str(script))
        errors = [line for line in gmsh.logger.get() if line.startswith("Error")]
    finally:
        gmsh.logger.stop()
    if errors:
        raise _failure(errors[0], script)
    gmsh.option.setNumber("General.AbortOnError", 2)
    for name, value in parameters.items():
        if list(gmsh.parser.getNumber(name)) != [value]:
            raise InputError(
                f"the script overwrites the parameter '{name}';"
                f" give it a default with DefineConstant[ {name} = ... ];"
            )
    if h is not None:
        gmsh.option.setNumber("Mesh.MeshSizeMax", min(h, gmsh.option.getNumber("Mesh.MeshSizeMax")))
    if not gmsh.model.getEntities(2):
        raise InputError("the script defines no surface")
    if gmsh.model.getEntities(3):
        raise InputError("the script defines a volume; draw only the flat sheet")


def _count(gmsh: Any) -> int:
    """The triangles, of which a quadrilateral gives two."""
    kinds, cells, _ = gmsh.model.mesh.getElements(2)
    mesh = gmsh.model.mesh
    corners = [mesh.getElementProperties(kind)[5] for kind in kinds]
    return sum((n - 2) * len(tags) for n, tags in zip(corners, cells, strict=True))


def _check_size(gmsh: Any, max_cells: int) -> None:
    """Extrapolate the cell count from ever finer trial meshes.

    Area over h² would miss the sizes that the script sets at points and through fields.
    """
    saved = {
        name: gmsh.option.getNumber(name)
        for name in (
            "Mesh.MeshSizeFactor",
            "Mesh.FlexibleTransfinite",
            "Mesh.LcIntegrationPrecision",
        )
    }
    gmsh.option.setNumber("Mesh.FlexibleTransfinite", 1)
    # At the default precision a distance field makes even the coarsest trial slow.
    gmsh.option.setNumber("Mesh.LcIntegrationPrecision", 1e-2)
    previous = 0
    for factor in (4**k for k in range(12, 0, -1)):
        gmsh.option.setNumber("Mesh.MeshSizeFactor", factor * saved["Mesh.MeshSizeFactor"])
        # A mesh this coarse may fail where the real one does not.
        with suppress(Exception):
            gmsh.model.mesh.generate(2)
        count = _count(gmsh)
        gmsh.model.mesh.clear()
        # Until the count grows with the factor, the outline sets it, not the sizes.
        if count > max(1000, 8 * previous) and previous:
            estimate = count * factor**2
            # Coarse meshes overestimate, and the true count is checked afterwards.
            if estimate > 2 * max_cells:
                raise too_large(f"about {float(f'{estimate:.2g}'):,.0f} triangles", max_cells)
            break
        if count > max_cells:
            raise too_large(f"over {count:,} triangles", max_cells)
        previous = count
    for name, value in saved.items():
        gmsh.option.setNumber(name, value)
