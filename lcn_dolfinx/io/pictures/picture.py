"""Picture files of designs and shapes. They need no display."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lcn_dolfinx.base.arrays import Bools
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.io.pictures import style, wording
from lcn_dolfinx.io.pictures.cards import Tray
from lcn_dolfinx.io.pictures.flat import design_extent, design_margin, draw_design, draw_field
from lcn_dolfinx.io.pictures.key import key_cards
from lcn_dolfinx.io.pictures.render import draw_shape
from lcn_dolfinx.io.pictures.target_picture import comparison

__all__ = [
    "draw_design",
    "draw_field",
    "draw_shape",
    "save_design",
    "save_gallery",
    "save_picture",
]


def save_picture(path: str | Path, shape: Shape, title: str) -> None:
    """Save the flat design beside the actuated shape, with their sizes and a key to the set-up."""
    if shape.target:
        return _save(comparison(shape, title), path)
    tray = Tray(key_cards(shape), 11)
    foot = tray.height + _legend_room(shape)
    figure = style.new_figure(11, foot + 5.6)
    style.write(figure, 0.35, foot + 5.4, title, room=10.3, size=14)
    width, height = np.ptp(shape.reference, axis=0)
    size = wording.amount(f"{width:.4g} × {height:.4g}", "length", shape.units)
    for x, heading in ((2.65, f"Flat design, {size}"), (7.8, "Actuated shape")):
        style.write(figure, x, foot + 4.85, heading, 4, 10.5, ha="center", color=style.MUTED)
    draw_design(style.panel(figure, 0.75, foot + 0.85, 3.8, 3.7), shape)
    wide = 4.7 if "length" in shape.units else 5.0
    draw_shape(style.panel(figure, 5.25, foot + 0.15, wide, 4.5), shape, sizes=True, setup=True)
    tray.draw(figure)
    _save(figure, path)


def save_design(
    path: str | Path, shape: Shape, title: str, compatible: Bools | None = None
) -> None:
    """Save the flat design, with a key to its set-up. See `draw_design` for `compatible`."""
    size = np.ptp(design_extent(shape), axis=0)
    width, height = size + 2 * design_margin(shape) * size.max()
    tall = float(np.clip(5.6 * height / width, 1.5, 5.6))
    tray = Tray(key_cards(shape), 7.4)
    foot = tray.height + max(_legend_room(shape) - 0.25, 0)
    figure = style.new_figure(7.4, foot + tall + 1.95)
    style.write(figure, 0.35, foot + tall + 1.75, title, room=6.7, size=14)
    draw_design(style.panel(figure, 0.8, foot + 1.1, 5.6, tall), shape, compatible)
    tray.draw(figure)
    _save(figure, path)


def save_gallery(
    path: str | Path, shapes: Sequence[Shape], captions: Sequence[str], columns: int = 4
) -> None:
    """Save a grid of actuated shapes, each at its own scale and with its caption below."""
    if not shapes or len(shapes) != len(captions) or columns < 1:
        raise ValueError("a gallery needs a shape, a caption for each, and at least one column")
    columns = min(columns, len(shapes))
    rows = -(-len(shapes) // columns)
    width, height = 2.8, 2.7
    figure = style.new_figure(columns * width, rows * height)
    for k, (shape, caption) in enumerate(zip(shapes, captions, strict=True)):
        left, bottom = k % columns * width, (rows - 1 - k // columns) * height
        draw_shape(style.panel(figure, left + 0.1, bottom + 0.5, width - 0.2, height - 0.6), shape)
        style.write(figure, left + width / 2, bottom + 0.45, caption, width - 0.1, 10, ha="center")
    _save(figure, path)


def _legend_room(shape: Shape) -> float:
    """The inches that axis labels and more kinds of line add below the flat design."""
    if (setup := shape.setup) is None:
        return 0.0
    return 0.12 * ("length" in setup.units) + 0.3 * bool(setup.folds) + 0.3 * bool(setup.layers)


def _save(figure: Figure, path: str | Path) -> None:
    # zlib's default level takes twice as long, to save an eighth of the size.
    png: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}}
    figure.savefig(
        path, dpi=figure.dpi, facecolor="white", **(png if Path(path).suffix == ".png" else {})
    )
