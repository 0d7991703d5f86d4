"""Line plots of a study's table."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from lcn_dolfinx.pictures import worker

type Curve = tuple[Sequence[float], Sequence[float]]
type Panels = Mapping[str, Mapping[str, Sequence[Curve]]]
"""By the label of the y axis, and then of the legend: the way out, and perhaps the way back."""
MARKED = 70
"""More points than this would hide their line."""


def save_curves(path: Path, title: str, x_label: str, panels: Panels) -> None:
    worker.draw(_paint, path, title, x_label, panels)


def _paint(path: Path, title: str, x_label: str, panels: Panels) -> None:
    from lcn_dolfinx.pictures import style

    colours = ("#1f5f8b", "#c8442f", "#2f8f5b", style.MUTED)
    columns = 2 if len(panels) in (2, 4) else min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = style.new_figure(4.6 * columns + 0.2, 3.5 * rows + 0.6, dpi=110)
    style.write(figure, 0.3, 3.5 * rows + 0.45, title, room=4.4 * columns, size=13)
    for k, (quantity, curves) in enumerate(panels.items()):
        row, column = divmod(k, columns)
        ax = style.panel(figure, 0.95 + 4.6 * column, 0.6 + 3.5 * (rows - 1 - row), 3.6, 2.7)
        for n, (label, legs) in enumerate(curves.items()):
            for back, (x, y) in enumerate(legs):
                text = ", ".join(filter(None, [label, ("out", "back")[back] * (len(legs) > 1)]))
                colour = colours[(n if label else back) % len(colours)]
                ax.plot(
                    x,
                    y,
                    "x--" if back else "o-",
                    ms=(3 + back) * (len(x) <= MARKED),
                    label=text,
                    color=colour,
                )
        ax.set_xlabel(x_label, parse_math=False)
        ax.set_ylabel(quantity, parse_math=False)
        ax.ticklabel_format(scilimits=(-3, 4))
        ax.spines[["top", "right"]].set_visible(False)
        if len(ax.lines) > 1:
            ax.legend(frameon=False, fontsize=8)
    figure.savefig(path)
