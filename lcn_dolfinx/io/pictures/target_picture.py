"""A design beside its target, the shape that it takes, and their distance."""

import numpy as np
from matplotlib.figure import Figure

from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.io.pictures import style, wording
from lcn_dolfinx.io.pictures.flat import draw_design, draw_field
from lcn_dolfinx.io.pictures.render import draw_shape


def target_of(shape: Shape) -> Shape:
    """The surface that it was designed for, as a shape to draw."""
    assert shape.target
    (points, triangles), none = shape.target, shape.cuts[:0]
    return Shape(points[:, :2], points, triangles, {"region": np.zeros(len(triangles))}, none, none)


def comparison(shape: Shape, title: str) -> Figure:
    target = target_of(shape)
    width, height = np.ptp(shape.reference, axis=0)
    size = wording.amount(f"{width:.4g} × {height:.4g}", "length", shape.units)
    figure = style.new_figure(15.4, 5.2, dpi=120)
    style.write(figure, 0.35, 5.05, title, room=14, size=14)
    headings = {2.2: f"Pattern, {size}", 6.2: "Target", 9.7: "Reached from flat", 13.2: "Error"}
    for x, heading in headings.items():
        style.write(figure, x, 4.55, heading, 3.4, 10.5, ha="center", color=style.MUTED)
    draw_design(style.panel(figure, 0.7, 1.3, 3.0, 2.9), shape)
    bounds = np.vstack([target.points, shape.points])
    for left, shown in ((4.5, target), (8.0, shape)):
        draw_shape(style.panel(figure, left, 0.6, 3.4, 3.7), shown, bounds=bounds, elevation=40)
    draw_field(style.panel(figure, 12.0, 1.3, 2.4, 2.9), shape, "error")
    return figure
