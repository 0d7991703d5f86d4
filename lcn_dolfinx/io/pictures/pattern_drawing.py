"""What is printed on the flat sheet: its stretch as a tint, and its directors as dashes."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from lcn_dolfinx import theory
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.setup import NO_ORDER
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import signed_areas
from lcn_dolfinx.io.pictures import style
from lcn_dolfinx.io.pictures.raster import Raster

# From contraction along the director, through none, to extension.
_STRETCH = ("#f9dcab", "#fcecd0", "#f3f3f1", "#d9e9f1", "#b4d4e6")
DIRECTOR, LOWER_DIRECTOR = "#56657a", "#e07b1a"


def tint(shape: Shape) -> tuple[Floats, ScalarMappable]:
    """The stretch of each triangle, and its colours.

    The mean of a laminate could be 1 where it bends the most, so its most active layer counts.
    """
    if layers := shape.setup and shape.setup.layers:
        stretch = layers.stretch
    else:
        stretch = np.asarray(theory.stretch(shape.cell_data["s"], shape.cell_data["s0"]))
    reach = max(float(np.abs(stretch - 1).max()), 1e-3)
    return stretch, style.colour_scale(_STRETCH, (1 - reach, 1 + reach))


def draw_directors(ax: Axes, shape: Shape, raster: Raster) -> list[Artist]:
    """Draw the directors as dashes. Returns the artists, for a legend."""
    data = shape.cell_data
    if layers := shape.setup and shape.setup.layers:
        lower, upper = (np.column_stack([np.cos(a), np.sin(a)]) for a in layers.angles.T)
        differ = np.abs(np.sin(np.diff(layers.angles))) > 1e-3
        kinds = [
            (np.where(differ, lower, np.nan), LOWER_DIRECTOR, "bottom director"),
            (upper, DIRECTOR, "top director" if differ.any() else "director"),
        ]
    else:
        ordered = np.maximum(np.abs(data["s"]), np.abs(data["s0"])) > NO_ORDER
        kinds = [(np.where(ordered[:, None], data["director"], np.nan), DIRECTOR, "director")]
    centres, spacing = _lattice(shape)
    drawn: list[Artist] = [
        style.stroke(ax, _dashes(shape, raster, centres, spacing, directors), colour, 0.8, label)
        for directors, colour, label in kinds
        if np.isfinite(directors).any()
    ]
    return drawn[::-1]


def _lattice(shape: Shape) -> tuple[Floats, float]:
    low, size = shape.reference.min(axis=0), np.ptp(shape.reference, axis=0)
    area = signed_areas(shape.reference, shape.triangles).sum()
    spacing = max(np.sqrt(area / 500), size.max() / 40)
    regions = np.count_nonzero(np.bincount(shape.cell_data["region"].astype(int)))
    # Each cell of an array needs a few dashes for its pattern to be read.
    spacing = min(spacing, max(np.sqrt(area / regions) / 4, size.max() / 60))
    counts = np.rint(size / spacing).clip(min=1)
    x, y = (low[k] + (np.arange(counts[k]) + 0.5) * size[k] / counts[k] for k in (0, 1))
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2), spacing


def _dashes(
    shape: Shape, raster: Raster, centres: Floats, spacing: float, directors: Floats
) -> Floats:
    """Strokes along the directors that are not NaN, trimmed to their own region."""
    cells = raster.at(raster.window.pixels(centres))
    shown = (cells >= 0) & np.isfinite(directors[cells, 0])
    centres, cells = centres[shown], cells[shown]
    along = np.linspace(-0.32, 0.32, 9)[:, None] * spacing
    dashes = centres[:, None] + along * directors[cells, None]
    under = raster.at(raster.window.pixels(dashes.reshape(-1, 2))).reshape(dashes.shape[:2])
    region = shape.cell_data["region"]
    inside = (under >= 0) & (region[under] == region[cells, None])
    return np.stack([dashes[:, :-1], dashes[:, 1:]], axis=2)[inside[:, :-1] & inside[:, 1:]]
