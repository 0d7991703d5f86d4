"""Line plots of a study's table."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lcn_dolfinx.io.pictures import picture_worker

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

type Curve = tuple[Sequence[float], Sequence[float]]
type Panels = Mapping[str, Mapping[str, Sequence[Curve]]]
"""Curves by the label of the y axis, and then of the legend: the way out, and perhaps the way
back."""
MARKED = 70
"""The most points that get markers. More would hide their line."""
COLOURS = ("#1f5f8b", "#c8442f", "#2f8f5b")
MOST_NAMED = 24
"""The most lines that the key names. Of more, it names an even selection."""


def save_curves(path: Path, title: str, x_label: str, panels: Panels) -> None:
    picture_worker.draw(_paint, path, title, x_label, panels)


def save_families(path: Path, title: str, x_label: str, panels: Panels) -> None:
    """Draw panels that all have the same labels. Each label has a colour, and all share one key."""
    picture_worker.draw(_paint_families, path, title, x_label, panels)


def _paint(path: Path, title: str, x_label: str, panels: Panels) -> None:
    from lcn_dolfinx.io.pictures import style

    colours = (*COLOURS, style.MUTED)
    figure, axes = _frame(title, x_label, list(panels))
    for ax, curves in zip(axes, panels.values(), strict=True):
        for n, (label, legs) in enumerate(curves.items()):
            for back, curve in enumerate(legs):
                text = ", ".join(filter(None, [label, ("out", "back")[back] * (len(legs) > 1)]))
                _draw(ax, curve, back, colours[(n if label else back) % len(colours)], text)
        if len(ax.lines) > 1:
            ax.legend(frameon=False, fontsize=8)
    figure.savefig(path)


def _paint_families(path: Path, title: str, x_label: str, panels: Panels) -> None:
    from matplotlib import colormaps
    from matplotlib.lines import Line2D

    from lcn_dolfinx.io.pictures import style

    first = next(iter(panels.values()))
    labels, colours = list(first), colormaps["viridis"](np.linspace(0, 0.88, len(first)))
    named = np.unique(np.linspace(0, len(labels) - 1, MOST_NAMED).round().astype(int))
    key = [Line2D([], [], marker="o", ms=3, color=colours[k], label=labels[k]) for k in named]
    if any(len(legs) > 1 for legs in first.values()):
        key.append(Line2D([], [], marker="x", ms=4, ls="--", color=style.MUTED, label="way back"))
    columns = 1 + (len(key) > MOST_NAMED / 2 + 1)
    room = columns * (0.7 + 0.07 * max(map(len, labels)))
    figure, axes = _frame(title, x_label, list(panels), room)
    for ax, curves in zip(axes, panels.values(), strict=True):
        for colour, legs in zip(colours, curves.values(), strict=True):
            for back, curve in enumerate(legs):
                _draw(ax, curve, back, colour)
    width, height = figure.get_size_inches()
    corner = 1 - (room + 0.1) / width, 1 - 0.7 / height
    look: dict[str, Any] = {"frameon": False, "fontsize": 8, "ncols": columns}
    legend = figure.legend(handles=key, loc="upper left", bbox_to_anchor=corner, **look)
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.savefig(path)


def _frame(
    title: str, x_label: str, y_labels: Sequence[str], room: float = 0.0
) -> "tuple[Figure, list[Axes]]":
    """Empty panels, with so many inches to their right."""
    from lcn_dolfinx.io.pictures import style

    columns = 2 if len(y_labels) in (2, 4) else min(len(y_labels), 3)
    rows, axes = -(-len(y_labels) // columns), []
    figure = style.new_figure(4.6 * columns + 0.2 + room, 3.5 * rows + 0.6, dpi=110)
    style.write(figure, 0.3, 3.5 * rows + 0.45, title, room=4.4 * columns, size=13)
    for k, quantity in enumerate(y_labels):
        row, column = divmod(k, columns)
        ax = style.panel(figure, 0.95 + 4.6 * column, 0.6 + 3.5 * (rows - 1 - row), 3.6, 2.7)
        ax.set_xlabel(x_label, parse_math=False)
        ax.set_ylabel(quantity, parse_math=False)
        ax.ticklabel_format(scilimits=(-3, 4))
        ax.locator_params(axis="x", nbins=6)
        ax.spines[["top", "right"]].set_visible(False)
        axes.append(ax)
    return figure, axes


def _draw(ax: "Axes", curve: Curve, back: int, colour: Any, label: str = "") -> None:
    size = (3 + back) * (len(curve[0]) <= MARKED)
    ax.plot(*curve, "x--" if back else "o-", ms=size, label=label, color=colour)
