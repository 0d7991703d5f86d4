"""Takes in a file that was dropped on the page."""

import re
from itertools import count
from pathlib import Path
from typing import Any

from lcn_dolfinx.base import files, limits
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.case import TARGET_SUFFIXES
from lcn_dolfinx.designer.editing import edited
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
DRAWINGS, MAPS = (".svg", ".dxf", ".fold", ".cp"), (".csv", ".npy", ".png")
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
    for k in count(1):
        path = folder / f"{stem}{f'-{k}' * (k > 1)}{suffix}"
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

    A map goes to the `region` with this `extent`, or else to a new square.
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
    image = path.suffix == ".png"
    table = {"file": path.name, "unit": "deg", "rows": "y_down", "extent": extent or [0, 20, 0, 20]}
    table |= {"range": [0, 180]} if image else {}
    square = {"polygon": [[0, 0], [20, 0], [20, 20], [0, 20]], "angle_map": table}
    change = (
        {"set": f"{region}.angle_map", "value": table}
        if region
        else {"add": "regions", "value": square}
    )
    unit = "from 0° for black to 180° for white" if image else "in degrees"
    remark = (
        f"The map is read as angles {unit}, with its first row at the top. If not, edit angle_map."
    )
    return edited(text, [change]), remark
