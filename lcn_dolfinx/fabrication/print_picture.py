"""The picture of what is to be printed or exposed."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.base.units import titled
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.fabrication.blank import Blank
from lcn_dolfinx.fabrication.filling import Stroke
from lcn_dolfinx.fabrication.print_summary import PICTURE, quality
from lcn_dolfinx.geometry.plane import rings
from lcn_dolfinx.io.pictures import style

MAX_PANELS, SIDE = 6, 5.5
PATHS = ("#c9770e", "#8792a0")
"""The colour of each ink."""
LINES = {"cut": style.CUT, "mountain": "#d62728", "valley": "#1f5fd0", "crease": "#a03ca8"}


def draw_paths(
    folder: Path,
    case: Case,
    blank: Blank,
    panels: dict[int, list[Stroke]],
    layers: list[dict[str, Any]],
    width: float,
) -> None:
    """A panel for each of the layers that differ, or for an even choice of them."""
    chosen = np.unique(np.linspace(0, len(panels) - 1, MAX_PANELS).round().astype(int))
    numbers = [list(panels)[k] for k in chosen]
    titles = [f"layer {k}: {quality(layers[k])}" for k in numbers]
    figure, axes = _sheets(case, blank, titles)
    for k, ax in zip(numbers, axes, strict=True):
        # Narrower than the bead, so that single paths show.
        points = 0.6 * width / style.frame(ax, blank.box) * 72 / figure.dpi
        colours = [PATHS[stroke.ink] for stroke in panels[k]]
        lines = [stroke.points for stroke in panels[k]]
        ax.add_collection(LineCollection(lines, colors=colours, linewidths=points), autolim=False)
        _draw_lines(ax, blank, mirrored=False)
    figure.savefig(folder / PICTURE)


def draw_angles(
    folder: Path,
    case: Case,
    blank: Blank,
    extent: list[float],
    images: dict[str, tuple[Floats, Bools]],
    faces: list[dict[str, Any]],
) -> None:
    """Draw the angles of the faces.

    `images` has each face's binned angles, and where it is passive.
    """
    titles = [
        ("both faces" if face["face"] == "both" else f"{face['face']} face")
        + (", mirrored" if face["mirrored"] else "")
        for face in faces
    ]
    figure, axes = _sheets(case, blank, titles)
    for face, ax in zip(faces, axes, strict=True):
        angles, rubber = images[face["face"]]
        every = slice(None, None, max(angles.shape) // 1500 + 1)
        placing: dict[str, Any] = {"extent": extent, "interpolation": "nearest"}
        ax.imshow(np.where(rubber, 0.3, np.nan)[every, every], "Greys", vmin=0, vmax=1, **placing)
        image = ax.imshow(angles[every, every], "hsv", vmin=0, vmax=180, **placing)
        style.frame(ax, blank.box)
        _draw_lines(ax, blank, face["mirrored"])
    style.colour_bar(axes[-1], image, "angle of the mask (°)", np.zeros(1))
    figure.savefig(folder / PICTURE)


def _sheets(case: Case, blank: Blank, titles: list[str]) -> tuple[Figure, list[Axes]]:
    wide, high = np.ptp(blank.box, axis=0)
    height = SIDE * float(np.clip(high / wide, 0.25, 1))
    columns = len(titles) if len(titles) <= 3 else (len(titles) + 1) // 2
    rows = -(-len(titles) // columns)
    total = columns * (SIDE + 0.9) + 0.9, rows * (height + 1) + 0.6
    figure, axes = style.new_figure(*total), []
    style.write(figure, 0.8, total[1] - 0.15, case.title, total[0] - 1, 12)
    for k, title in enumerate(titles):
        row, column = divmod(k, columns)
        corner = 0.8 + column * (SIDE + 0.9), 0.6 + (rows - 1 - row) * (height + 1)
        axes.append(ax := style.panel(figure, *corner, SIDE, height))
        ax.set_title(title, size=9, color=style.INK)
        label = style.legible(titled("x", "length", case.units))
        ax.set_xlabel(label, size=8, color=style.MUTED, **style.LITERAL)
        ax.spines[:].set_color(style.RULE)
        ax.tick_params(labelsize=8, color=style.RULE, labelcolor=style.MUTED)
    return figure, axes


def _draw_lines(ax: Axes, blank: Blank, mirrored: bool) -> None:
    for role, lines in {**blank.lines, "outline": rings(blank.shape)}.items():
        if mirrored:
            lines = [line * [-1, 1] + [blank.box[:, 0].sum(), 0] for line in lines]
        drawn = LineCollection(lines, colors=LINES.get(role, style.INK), linewidths=0.8)
        ax.add_collection(drawn, autolim=False)
