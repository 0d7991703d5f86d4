"""The strokes of an SVG file, of any colour."""

from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.paths.strokes import Strokes
from lcn_dolfinx.io.svg.path_data import Segment
from lcn_dolfinx.io.svg.scene import Context
from lcn_dolfinx.io.svg.svg_strokes import Reader
from lcn_dolfinx.io.svg.svg_style import keyword
from lcn_dolfinx.io.svg.svg_values import numbers
from lcn_dolfinx.io.svg.transform import view_box, zoom

CAPS = {"round": np.pi / 8, "square": 0.5}
"""The length of line that has the area of a cap, in line widths."""


def read_svg_strokes(path: Path, layers: dict[str, str]) -> Strokes:
    """The strokes in `layers`, or all if it is empty."""
    reader = _PathReader(path, layers)
    reader.read()
    reader.sketch.outline_hint = "only visible strokes count"
    lines, notes = [line for _, line in reader.sketch.polylines("path")], reader.sketch.notes
    pen, cap = (reader.pens.most_common(1) or [((0.0, 0.0), 0)])[0][0]
    if (origin := reader.root.get("data-lcn-origin")) is None:
        return Strokes(lines, notes, pen, cap, floating=True, unit=reader.sketch.unit)
    corner, unit = reader.page_frame()
    try:
        x, y = numbers(origin)
    except ValueError:
        raise InputError(f"data-lcn-origin must be two numbers, not {origin[:40]!r}") from None
    return Strokes([(line - corner) / unit + [x, y] for line in lines], notes, pen / unit, cap)


class _PathReader(Reader):
    def __init__(self, path: Path, layers: dict[str, str]) -> None:
        super().__init__(path, layers)
        self.pens: Counter[tuple[float, float]] = Counter()

    def role_of(self, colour: str) -> str:
        return "ignore" if self.layers else "path"

    def add(self, role: str, segments: list[Segment], context: Context) -> None:
        super().add(role, segments, context)
        # A width that is missing or odd leaves the line width to the spacing.
        with suppress(ValueError):
            width = context.ruler.diagonal(context.style.get("stroke-width", ""))
            cap = CAPS.get(keyword(context.style, "stroke-linecap"), 0.0)
            fixed = keyword(context.style, "vector-effect") == "non-scaling-stroke"
            width *= self.scene.pixel if fixed else zoom(context.matrix)
            self.pens[width, cap] += len(segments)

    def page_frame(self) -> tuple[Floats, float]:
        """The page's lower left corner, and the length of its own unit, which is the design's."""
        left, top = (view_box(self.root) or [0, 0])[:2]
        page = self.scene.page
        if np.isnan(page.ruler.height):
            raise InputError("data-lcn-origin needs the page's height or a viewBox")
        return page.matrix[:2] @ [left, top + page.ruler.height, 1], zoom(page.matrix)
