"""Lines of the flat sheet as SVG and DXF drawings, to scale."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats

MILLIMETRES = {"nm": 1e-6, "um": 1e-3, "µm": 1e-3, "μm": 1e-3, "mm": 1, "cm": 10, "m": 1e3}
MILLIMETRES |= {"in": 25.4}
COLOURS = {
    "outline": ("#000000", 7),
    "cut": ("#00ff00", 3),
    "mountain": ("#ff0000", 1),
    "valley": ("#0000ff", 5),
    "crease": ("#ff00ff", 6),
    "lcn": ("#000000", 7),
    "rubber": ("#808080", 8),
}
"""The colour of each kind of line: in SVG, and in DXF's palette."""
_DXF_UNITS = {1e-6: 12, 1e-3: 13, 1: 4, 10: 5, 1e3: 6, 25.4: 1}

type Lines = Mapping[str, Sequence[Floats]]
"""Polylines by a key of `COLOURS`."""


@dataclass(frozen=True)
class Page:
    """The corners of a page in flat coordinates, and the length of their unit in millimetres."""

    low: Floats
    high: Floats
    millimetres: float

    @classmethod
    def around(cls, box: Floats, margin: float, unit: str | None) -> "Page":
        """The page around a box.

        It starts at the origin if the box lies in the positive quadrant.
        """
        positive = (box[0] >= -1e-9 * np.ptp(box, axis=0).max()).all()
        low = np.zeros(2) if positive else box[0] - margin
        return cls(low, box[1] + margin, MILLIMETRES.get((unit or "").lower(), 1))


def write_svg(path: Path, page: Page, lines: Lines, width: float) -> None:
    """Write one group of plain strokes for each kind of line.

    The page's y runs down, the sheet's up.
    """
    unit = {10: "cm", 25.4: "in"}.get(page.millimetres, "mm")
    zoom = page.millimetres / MILLIMETRES[unit]
    (w, h), (x, y) = page.high - page.low, page.low
    text = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{w * zoom:.12g}{unit}" '
        f'height="{h * zoom:.12g}{unit}" viewBox="0 0 {w:.12g} {h:.12g}" '
        f'data-lcn-origin="{x:.12g} {y:.12g}">'
    ]
    for kind, group in lines.items():
        if not len(group):
            continue
        style = f'fill="none" stroke="{COLOURS[kind][0]}" stroke-width="{width:.12g}"'
        text.append(f'<g id="{kind}" stroke-linejoin="round">')
        for line in group:
            closed = len(line) > 3 and (line[0] == line[-1]).all()
            placed = (line[: len(line) - closed] - [x, page.high[1]]) * [1, -1] + 0.0
            data = " L".join(f"{u:.10g} {v:.10g}" for u, v in placed.tolist())
            text.append(f'<path {style} d="M{data}{" Z" if closed else ""}"/>')
        text.append("</g>")
    path.write_text("\n".join([*text, "</svg>\n"]), encoding="utf-8")


def write_dxf(path: Path, page: Page, lines: Lines) -> None:
    """Write one layer for each kind of line, in the sheet's own coordinates."""
    from ezdxf.filemanagement import new

    document = new("R2000", units=_DXF_UNITS[page.millimetres])
    for kind, group in lines.items():
        document.layers.add(kind, color=COLOURS[kind][1])
        for line in group:
            closed = len(line) > 3 and bool((line[0] == line[-1]).all())
            points = line[: len(line) - closed].tolist()
            document.modelspace().add_lwpolyline(points, close=closed, dxfattribs={"layer": kind})
    document.saveas(path)
