"""Takes in a file that was dropped on the page."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base import files, limits
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.case import TARGET_SUFFIXES
from lcn_dolfinx.designer.document import numbered
from lcn_dolfinx.designer.editing import edited
from lcn_dolfinx.readers.tables.delimited import read_table
from lcn_dolfinx.readers.tables.pixels import is_image
from lcn_dolfinx.readers.text import read_text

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
    | dict.fromkeys(MAPS, limits.MAX_MAP_BYTES)
    | dict.fromkeys(TARGET_SUFFIXES, limits.MAX_TARGET_BYTES)
)
"""The bytes allowed, by suffix. No script is among them."""


def store(folder: Path, name: str, content: bytes) -> Path:
    """Under a plain name that is free, or that has this very content."""
    stem, dot, suffix = re.split(r"[/\\]", name)[-1].rpartition(".")
    if (suffix := (dot + suffix).lower()) not in LIMITS:
        raise InputError(f"the designer takes these files: {', '.join(LIMITS)}", name)
    if len(content) > LIMITS[suffix]:
        raise InputError(f"has {len(content):,} bytes, and the limit is {LIMITS[suffix]:,}", name)
    stem = re.sub(r"[^\w-]+", "-", stem).strip("-")[:80] or "file"
    for path in numbered(folder, stem, suffix):
        if not (path.exists() or path.is_symlink()):
            with files.writing_to(path), path.open("xb") as file:
                file.write(content)
            break
        same_size = not path.is_symlink() and path.is_file() and path.stat().st_size == len(content)
        if same_size and path.read_bytes() == content:
            break
    return path


def with_file(
    text: str, path: Path, region: str | None, extent: list[float] | None
) -> tuple[str, str]:
    """The case that uses a stored file, and a remark on what was assumed.

    A map goes to the `region` with this `extent`, or else to a new rectangle.
    """
    title: dict[str, Any] = {"set": "title", "value": path.stem}
    if path.suffix == ".toml":
        return read_text(path, limits.MAX_CASE_BYTES), "Drop the files that it names here too."
    if path.suffix in DRAWINGS:
        changes = [title, {"set": "drawing.file", "value": path.name}]
        changes += [{"set": "material.angle_deg", "value": 0}]
        return edited(BLANK, changes), "Drag on a face with the Director tool to set its director."
    if path.suffix in TARGET_SUFFIXES:
        changes = [title, {"set": "target.file", "value": path.name}]
        changes += [{"set": "inverse.vary", "value": ["angle", "twist"]}]
        return edited(BLANK, changes), "Set the material, and then press Inverse design."
    table, (x0, x1, y0, y1) = _angle_map(path, extent or [0, 20, 0, 20])
    box = {"polygon": [[x0, y0], [x1, y0], [x1, y1], [x0, y1]], "angle_map": table}
    change = (
        {"set": f"{region}.angle_map", "value": table}
        if region
        else {"add": "regions", "value": box}
    )
    unit = "from 0° for black to 180° for white" if "range" in table else "in degrees"
    order = ", with its first row at the top" * ("extent" in table)
    return edited(
        text, [change]
    ), f"The map is read as angles {unit}{order}. If not, edit angle_map."


def _angle_map(path: Path, extent: list[float]) -> tuple[dict[str, Any], list[float]]:
    """With the extent that it covers. A table of x, y and angle has its own."""
    table: dict[str, Any] = {"file": path.name, "unit": "deg"}
    with suppress(InputError):
        if path.suffix == ".csv":
            columns = read_table(path, ("x", "y", "angle"), unused=[])
            ends = [float(end(columns[axis])) for axis in "xy" for end in (np.nanmin, np.nanmax)]
            return table | {"rows": "scattered"}, ends
    table |= {"rows": "y_down", "extent": extent}
    return table | ({"range": [0, 180]} if is_image(path) else {}), extent
