"""Crease patterns from Oriedita and ORIPA: a type and two points on each line."""

from pathlib import Path

import numpy as np

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_DRAWING_BYTES
from lcn_dolfinx.io.drawings.sketch import Sketch
from lcn_dolfinx.io.text import read_text

_TYPES = {0: "border", 1: "outline", 2: "mountain", 3: "valley", 4: "border"}


def read_cp(path: Path) -> Sketch:
    """Read the lines as the editors show them: their y points down."""
    sketch = Sketch(outline_hint="give its edges the type 1")
    for number, text in enumerate(read_text(path, MAX_DRAWING_BYTES).split("\n"), 1):
        if not (words := text.partition("#")[0].split()):
            continue
        sketch.spend()
        try:
            kind, x1, y1, x2, y2 = map(float, words)
        except ValueError:
            raise InputError(
                f"line {number}: expected a type and four coordinates, not {text.strip()[:40]!r}"
            ) from None
        if kind not in _TYPES:
            raise InputError(
                f"line {number}: the type is {kind:g}, "
                "not 1 (outline), 2 (mountain), 3 (valley), or 0 or 4 (auxiliary)"
            )
        if (role := _TYPES[int(kind)]) == "border":
            sketch.notes["an auxiliary line does not fold"] += 1
        sketch.strokes.append((role, np.array([[x1, 0.0 - y1], [x2, 0.0 - y2]])))
    return sketch
