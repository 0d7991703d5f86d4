"""Picture files of designs and shapes. They need no display."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lcn_dolfinx.base.arrays import Bools
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.pictures import style
from lcn_dolfinx.pictures.flat import draw_design, draw_field
from lcn_dolfinx.pictures.render import draw_shape

__all__ = [
    "draw_design",
    "draw_field",
    "draw_shape",
    "save_design",
    "save_gallery",
    "save_picture",
]


def save_picture(path: str | Path, shape: Shape, title: str) -> None:
    """Save the flat design beside the actuated shape, with the sizes of both."""
    figure = style.new_figure(11, 5.6)
    style.write(figure, 0.35, 5.4, title, room=10.3, size=14)
    width, height = np.ptp(shape.reference, axis=0)
    for x, heading in ((2.65, f"Flat design, {width:.4g} × {height:.4g}"), (7.8, "Actuated shape")):
        style.write(figure, x, 4.85, heading, room=4, size=10.5, ha="center", color=style.MUTED)
    draw_design(style.panel(figure, 0.75, 0.85, 3.8, 3.7), shape)
    draw_shape(style.panel(figure, 5.25, 0.15, 5.0, 4.5), shape, sizes=True)
    _save(figure, path)


def save_design(
    path: str | Path, shape: Shape, title: str, compatible: Bools | None = None
) -> None:
    """Save the flat design alone. See `draw_design` for `compatible`."""
    width, height = np.ptp(shape.reference, axis=0)
    tall = float(np.clip(5.6 * height / width, 1.5, 5.6))
    figure = style.new_figure(7.4, tall + 1.95)
    style.write(figure, 0.35, tall + 1.75, title, room=6.7, size=14)
    draw_design(style.panel(figure, 0.8, 1.1, 5.6, tall), shape, compatible)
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


def _save(figure: Figure, path: str | Path) -> None:
    # zlib's default level takes twice as long, to save an eighth of the size.
    png: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}}
    figure.savefig(
        path, dpi=figure.dpi, facecolor="white", **(png if Path(path).suffix == ".png" else {})
    )
