"""Draws the designer's pictures of the gallery: ``python -m benchmarks.thumbnails [NAME]...``."""

import logging
import sys

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

import lcn_dolfinx as lcn
from benchmarks.processes import ROOT
from lcn_dolfinx.case import gallery
from lcn_dolfinx.io.pictures import style
from lcn_dolfinx.io.pictures.render import draw_shape

FOLDER = ROOT / "lcn_dolfinx/app/designer/thumbnails"


def draw(name: str) -> None:
    case = lcn.load(name)
    if case.spec.time:
        shapes = lcn.evolve(case).shapes
        shape = max(shapes, key=lambda shape: np.ptp(shape.points[:, 2]))
    else:
        shape = lcn.solve(case).shape
    figure = style.new_figure(3.2, 2.4)
    draw_shape(style.panel(figure, 0.1, 0.1, 3.0, 2.2), shape)
    (canvas := FigureCanvasAgg(figure)).draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.resize((240, 180), Image.Resampling.LANCZOS).save(FOLDER / f"{name}.webp", quality=75)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for name in sys.argv[1:] or gallery.names():
        draw(name)
