"""Line plots of a study's table."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from lcn_dolfinx.pictures import studio

type Curve = tuple[Sequence[float], Sequence[float]]


def save_curves(
    path: Path, title: str, x_label: str, panels: Mapping[str, Mapping[str, Curve]]
) -> None:
    """One panel for each quantity, with one curve for each legend entry."""
    studio.draw(_paint, path, title, x_label, panels)


def _paint(path: Path, title: str, x_label: str, panels: Mapping[str, Mapping[str, Curve]]) -> None:
    from lcn_dolfinx.pictures import style

    colours = ("#1f5f8b", style.CREASE, style.CUT, style.MUTED)
    figure = style.new_figure(4.6 * len(panels) + 0.2, 4.1, dpi=110)
    style.write(figure, 0.3, 3.95, title, room=4.4 * len(panels), size=13)
    for k, (quantity, curves) in enumerate(panels.items()):
        ax = style.panel(figure, 0.95 + 4.6 * k, 0.6, 3.6, 2.8)
        for n, (label, (x, y)) in enumerate(curves.items()):
            ax.plot(x, y, "o-", markersize=3, label=label, color=colours[n % len(colours)])
        ax.set_xlabel(x_label, parse_math=False)
        ax.set_ylabel(quantity)
        ax.ticklabel_format(scilimits=(-3, 4))
        ax.spines[["top", "right"]].set_visible(False)
        if len(curves) > 1:
            ax.legend(frameon=False)
    figure.savefig(path)
