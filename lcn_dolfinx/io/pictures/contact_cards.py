"""The cards that tell what a sheet may touch."""

import numpy as np
from matplotlib.axes import Axes

from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import border_edges
from lcn_dolfinx.io.pictures import style, wording
from lcn_dolfinx.io.pictures.cards import LINE, Card, fitted, put, widest
from lcn_dolfinx.io.pictures.obstacle_drawing import draw_outline
from lcn_dolfinx.io.pictures.obstacle_patches import COLOUR, Patch, patches
from lcn_dolfinx.io.pictures.raster import Raster, Window

WIDE, TALL = 2.4, 1.2


def contact_cards(shape: Shape) -> list[Card]:
    if not (shape.setup and (rows := wording.contact_rows(shape.setup))):
        return []
    near = patches(shape.setup, shape.points)
    shown = {patch.body.name for patch in near}
    if far := [body.name for body in shape.setup.obstacles if body.name not in shown]:
        rows.append(wording.Row("too far to draw", ", ".join(far)))
    return [_words(rows), *(_elevation(shape, near, axis) for axis in (0, 1) if near)]


def _words(rows: list[wording.Row]) -> Card:
    names, texts = [fitted(r.name, 1.8) for r in rows], [fitted(r.text, 4.7) for r in rows]
    column, height = 0.12 + widest(names), LINE * len(rows)

    def draw(ax: Axes) -> None:
        for k, (name, text) in enumerate(zip(names, texts, strict=True)):
            put(ax, 0, y := height - (k + 0.5) * LINE, name, color=COLOUR)
            put(ax, column, y, text)

    return Card("Contact", column + widest(texts), height, draw)


def _elevation(shape: Shape, near: list[Patch], axis: int) -> Card:
    """The sheet and its obstacles, with this axis to the right and z upward."""
    view = np.eye(3)[:, [axis, 2]]
    everything = np.vstack([shape.points, *(patch.points for patch in near)])
    size = np.ptp(everything, axis=0)
    zoom = 1 / max(size[:2].max() / WIDE, size[2] / TALL)
    corner = everything.min(axis=0) @ view - 0.03 / zoom
    points = zoom * (shape.points @ view - corner)

    def draw(ax: Axes) -> None:
        for patch in near:
            draw_outline(ax, patch, zoom * (patch.outline(view) - corner), 0.18, -1)
        raster = Raster(Window.around(points, 1 / ax.figure.dpi), points, shape.triangles)
        amber = np.tile(np.array([239, 177, 92, 200], np.uint8), (len(shape.triangles), 1))
        style.paste_cells(ax, raster, amber)
        style.stroke(ax, points[border_edges(shape.triangles)], style.INK, 0.9, "sheet")

    width, height = zoom * size @ view + 0.06
    return Card(f"{'xy'[axis]}–z view, to scale", width, height, draw)
