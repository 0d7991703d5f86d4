"""The picture of a fit: data, model and residuals, maps of a scan's distance, or designs tried."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.io.pictures import picture_worker
from lcn_dolfinx.io.pictures.colouring import FIELDS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDTH, HEIGHT = 5.2, 4.9
COLOURS = ("#1f5f8b", "#c8442f")


class CurveFit(NamedTuple):
    """A fitted curve. Each leg has three rows: what was given, what was measured, and the model."""

    name: str
    given: str
    measured: str
    legs: list[Floats]
    is_curve: bool

    def draw(self, main: "Axes", below: "Axes") -> None:
        for k, (x, y, model) in enumerate(self.legs):
            colour, way = COLOURS[k % 2], ", " + ("out", "back")[k % 2] if self.legs[1:] else ""
            dots = {
                "ms": 4 if len(x) < 100 else 1.5,
                "color": colour,
                "alpha": 0.55 if len(x) < 100 else 0.25,
                "mew": 0,
            }
            main.plot(x, y, "o", label=f"measured{way}" * (k < 2), **dots)  # type: ignore[arg-type]
            main.plot(
                x,
                model,
                ("-", "--")[k % 2] if self.is_curve and len(x) > 1 else "x",
                color=colour,
                label=f"model{way}" * (k < 2),
            )
            below.plot(x, y - model, "o", **dots)  # type: ignore[arg-type]
        below.axhline(0, color="#5d6775", lw=0.7)
        below.set_xlim(main.get_xlim())
        main.legend(frameon=False, fontsize=8)
        _label(main, self.name, "", self.measured)
        _label(below, "", self.given, "measured less model")


class DistanceMap(NamedTuple):
    """The points of a scan, at their places on the flat sheet."""

    name: str
    places: Floats
    distances: Floats
    is_near: Bools
    border: Floats

    def draw(self, main: "Axes", below: "Axes") -> None:
        from lcn_dolfinx.io.pictures import style

        near = self.distances[self.is_near]
        reach = max(float(np.quantile(np.abs(near), 0.99)), 1e-12)
        scale = style.colour_scale(FIELDS["curvature"][1], (-reach, reach))
        size = float(np.clip(15_000 / len(near), 2, 20))
        x, y = self.places[self.is_near].T
        main.scatter(x, y, s=size, c=scale.to_rgba(near), linewidths=0)
        style.stroke(main, self.border, style.INK, 0.9)
        style.frame(main, self.border.reshape(-1, 2))
        style.colour_bar(main, scale, "distance from the face", near)
        below.hist(near, 60, color=COLOURS[0])
        below.locator_params("x", nbins=5)
        _label(main, f"{self.name}, on the flat sheet", "", "")
        _label(below, "", f"distance, without {1 - self.is_near.mean():.1%} of outliers", "points")


class Trials(NamedTuple):
    """The designs that were tried, against one unknown."""

    key: str
    reading: str
    points: Floats
    best: tuple[float, float]

    def draw(self, main: "Axes", below: "Axes") -> None:
        main.plot(*self.points, "o", ms=4, color=COLOURS[0], label="tried")
        main.plot(*self.best, "*", ms=13, color=COLOURS[1], label="best")
        main.legend(frameon=False, fontsize=8)
        below.plot(self.points[0], np.arange(self.points.shape[1]) + 1, "o", ms=3, color=COLOURS[0])
        _label(main, "", "", self.reading)
        _label(below, "", self.key, "trial")


type Panel = CurveFit | DistanceMap | Trials


def save_fit(path: Path, title: str, caption: str, panels: Sequence[Panel]) -> None:
    picture_worker.draw(_paint, path, title, caption, panels)


def _paint(path: Path, title: str, caption: str, panels: Sequence[Panel]) -> None:
    from lcn_dolfinx.io.pictures import style

    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = style.new_figure(WIDTH * columns + 0.5, HEIGHT * rows + 0.9, dpi=110)
    style.write(
        figure,
        0.3,
        HEIGHT * rows + 0.75,
        style.legible(title, 44 * columns),
        room=WIDTH * columns,
        size=13,
    )
    style.write(figure, 0.3, HEIGHT * rows + 0.42, caption, room=WIDTH * columns, size=10)
    for k, panel in enumerate(panels):
        left, bottom = 0.95 + WIDTH * (k % columns), 0.6 + HEIGHT * (rows - 1 - k // columns)
        panel.draw(
            style.panel(figure, left, bottom + 1.45, 3.7, 2.5),
            style.panel(figure, left, bottom, 3.7, 1),
        )
    figure.savefig(path)


def _label(ax: "Axes", title: str, x: str, y: str) -> None:
    from lcn_dolfinx.io.pictures.style import legible

    ax.set_title(legible(title, 45), fontsize=10, loc="right", parse_math=False)
    ax.set_xlabel(legible(x), parse_math=False)
    ax.set_ylabel(legible(y), parse_math=False, fontsize=9)
    ax.ticklabel_format(scilimits=(-3, 4))
    ax.spines[["top", "right"]].set_visible(False)
