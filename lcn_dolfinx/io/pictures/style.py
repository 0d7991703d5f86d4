"""The colours, lines and lettering that all pictures share."""

from collections.abc import Sequence
from textwrap import wrap
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.transforms import ScaledTranslation, Transform
from PIL import Image

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.io.pictures.colouring import ALARM, Fold
from lcn_dolfinx.io.pictures.raster import Raster, Window

INK = "#26303d"
MUTED = "#6b7583"
RULE = "#b9c0c9"
CUT = "#14834f"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""The options of any text that a user had a part in."""


def new_figure(width: float, height: float, dpi: int = 150) -> Figure:
    """A white figure, sized in inches, that needs no display."""
    figure = Figure((width, height), dpi=dpi, facecolor="white")
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    return figure


def panel(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Axes placed in inches."""
    x, y = figure.get_size_inches()
    return figure.add_axes((left / x, bottom / y, width / x, height / y))


def legible(text: str, longest: int | None = None) -> str:
    """The text on one line, with a question mark for each character that the font lacks."""
    font = get_font(findfont(FontProperties()))
    text = "".join(c if font.get_char_index(ord(c)) else "?" for c in " ".join(text.split()))
    return text[: longest - 1] + "…" if longest and len(text) > longest else text


def text_width(text: str, size: float) -> float:
    """The width of a text, in inches."""
    font = get_font(findfont(FontProperties()))
    font.set_size(size, 300)
    font.set_text(legible(text))
    return font.get_width_height()[0] / 64 / 300


def write(
    figure: Figure, x: float, y: float, text: str, room: float, size: float, **style: Any
) -> None:
    """Set a user's text as it is, hanging from a point given in inches.

    Text wider than `room` inches takes a second line, and is cut off after that.
    """
    properties = FontProperties(size=size)
    lines = wrap(legible(text), int(room * 72 / (0.58 * size)), max_lines=2, placeholder=" …")
    style = {"color": INK, "va": "top", **LITERAL, **style}
    transform = figure.dpi_scale_trans
    figure.text(x, y, "\n".join(lines), fontproperties=properties, transform=transform, **style)


def stroke(ax: Axes, segments: Floats, colour: str, width: float, label: str = "") -> Line2D:
    """Draw segments, shape (k, 2, 2), as one artist."""
    # Pieces are joined first, since overlapping round ends would show as beads.
    chains = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(segments)))
    points, chain = shapely.get_coordinates(chains, return_index=True)
    x, y = np.insert(points, np.flatnonzero(np.diff(chain)) + 1, np.nan, axis=0).T
    line = Line2D(x, y, color=colour, linewidth=width, label=label, solid_capstyle="round")
    line.set_snap(False)
    return ax.add_line(line)


def stroke_fold(ax: Axes, segments: Floats, fold: Fold, width: float) -> Line2D:
    """Draw the creases of one kind. `width` is that of a plain crease."""
    line = stroke(ax, segments, fold.colour, width * fold.width, fold.label)
    if fold.dashed:
        line.set_dashes((3, 1.3))
    if fold.colour == ALARM:
        # Yellow alone is lost on an amber sheet.
        line.set_path_effects([withStroke(linewidth=line.get_linewidth() + 1, foreground=INK)])
    return line


def frame(ax: Axes, points: Floats, margin: float = 0.03) -> float:
    """Fit the axes around points at equal scales, and return the length that a pixel covers."""
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    pad = margin * ((high - low).max() or 1.0)
    low, high = low - pad, high + pad
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    pixels = np.multiply(ax.get_position(original=True).size, ax.figure.bbox.size)
    return float(((high - low) / pixels).max())


def paste(ax: Axes, window: Window, rgba: np.ndarray) -> AxesImage:
    """Show an image over its window, and leave the limits of the axes alone."""
    ax.set_autoscale_on(False)
    image = _Pixels(ax, origin="lower", interpolation="bilinear", resample=False)
    image.set_data(rgba)
    image.set_extent(window.extent)
    image.set_clip_path(ax.patch)
    return ax.add_image(image)


def paste_cells(ax: Axes, raster: Raster, colours: np.ndarray) -> None:
    """Show each triangle in its own colour."""
    clear = np.array([[255, 255, 255, 0]], dtype=np.uint8)
    paste(ax, raster.window, np.concatenate([colours, clear]).take(raster.front, axis=0))


class _Pixels(AxesImage):
    """RGBA bytes. At the resolution of the canvas, Pillow shifts them into place sooner."""

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        box, rgba = self.get_window_extent(renderer), np.asarray(self.get_array())
        height, width = rgba.shape[:2]
        if unsampled or magnification != 1 or not np.allclose(box.size, (width, height), 0, 0.01):
            return super().make_image(renderer, magnification, unsampled)
        (x, dx), (y, dy) = divmod(round(box.x0, 2), 1), divmod(round(box.y0, 2), 1)
        shifted = Image.fromarray(rgba).transform(
            (width, height),
            Image.Transform.AFFINE,
            (1, 0, -dx, 0, 1, -dy),
            Image.Resampling.BILINEAR,
        )
        return np.array(shifted), x, y, None


def colour_scale(colours: Sequence[str], limits: tuple[float, float]) -> ScalarMappable:
    """Evenly spaced colours between two values."""
    return ScalarMappable(Normalize(*limits), LinearSegmentedColormap.from_list("", colours))


def below(ax: Axes, points: float) -> Transform:
    """Axes coordinates, moved down by a fixed distance."""
    return ax.transAxes + ScaledTranslation(0, -points / 72, ax.figure.dpi_scale_trans)


def colour_bar(ax: Axes, scale: ScalarMappable, label: str, values: Floats) -> None:
    """Put a colour bar at the right, pointed at an end that the values pass."""
    low, high = scale.get_clim()
    under, over = bool((values < low).any()), bool((values > high).any())
    extend = ("neither", "min", "max", "both")[under + 2 * over]
    # As tall as the room for the axes, which a thin ribbon does not fill.
    height = 0.7 * ax.get_position(original=True).height / ax.get_position().height
    width = 0.025 * ax.get_position(original=True).width / ax.get_position().width
    bar = ax.figure.colorbar(
        scale, cax=ax.inset_axes((1 + width, (1 - height) / 2, width, height)), extend=extend
    )
    bar.set_label(legible(label), color=INK, size=9, **LITERAL)
    bar.ax.spines[:].set_visible(False)
    bar.ax.locator_params(nbins=5)
    bar.ax.tick_params(labelsize=8, color=RULE, labelcolor=MUTED, length=2)
    bar.ax.yaxis.get_offset_text().set(size=8, color=MUTED)
