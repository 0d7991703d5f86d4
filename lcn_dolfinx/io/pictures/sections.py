"""The cards that show a plate's layers and its thickness."""

from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import Polygon, Rectangle

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.units import titled
from lcn_dolfinx.geometry.setup import Layers, Stack
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import border_edges
from lcn_dolfinx.io.pictures import style, wording
from lcn_dolfinx.io.pictures.cards import Card, fitted, put, widest
from lcn_dolfinx.io.pictures.pattern_drawing import tint
from lcn_dolfinx.io.pictures.raster import Raster, Window

MAX_STACKS, MAX_PLIES = 4, 6
ROW, WIDE = 0.32, 0.6
_THICKNESS = ("#e3e8ee", "#8b9bb0", "#2e3d54")


def lettered(layers: Layers) -> dict[str, Stack]:
    """The stacks that get a section."""
    return dict(zip(ascii_uppercase[:MAX_STACKS], layers.stacks, strict=False))


def layer_cards(shape: Shape) -> list[Card]:
    if not (layers := shape.setup and shape.setup.layers):
        return []
    shown, (_, scale) = lettered(layers), tint(shape)
    plies = [ply for stack in layers.stacks for ply in stack.plies]
    density = len({value for ply in plies for value in ply["density"]}) > 1
    # All sections share one scale of thickness.
    tallest = ROW * min(max(2, *(len(stack.plies) for stack in shown.values())), MAX_PLIES)
    zoom = tallest / max(sum(p["thickness"][1] for p in stack.plies) for stack in shown.values())
    cards = []
    for k, (letter, stack) in enumerate(shown.items(), 1):
        heading = "Section"
        if len(layers.stacks) > 1:
            others = f" and {len(stack.regions) - 1} more" * (len(stack.regions) > 1)
            heading += f" {letter}: {', '.join(stack.regions[:1])}{others}"
        if k == len(shown) < len(layers.stacks):
            heading += f" ({len(layers.stacks) - k} more not shown)"
        texts = [wording.ply_text(ply, shape.units, density) for ply in stack.plies]
        cards.append(_section(heading, stack, texts, zoom, scale))
    if np.ptp(layers.thickness) > 1e-6 * layers.thickness.max():
        cards.append(_thickness_map(shape, layers))
    return cards


def _section(
    heading: str, stack: Stack, texts: list[tuple[str, str]], zoom: float, scale: ScalarMappable
) -> Card:
    """A ply of varying thickness is a wedge, from its least to its greatest."""
    levels = zoom * np.cumsum([(0, 0), *(ply["thickness"] for ply in stack.plies)], axis=0)
    rows: list[tuple[int, tuple[str, ...]]] = [
        (k, tuple(fitted(line, 5.5) for line in lines)) for k, lines in enumerate(texts)
    ]
    if len(rows) > MAX_PLIES:
        left_out = (len(rows) // 2, (f"{len(rows) - MAX_PLIES + 1} more layers", ""))
        rows = [*rows[: MAX_PLIES // 2], left_out, *rows[-((MAX_PLIES - 1) // 2) :]]
    height = max(levels.max(), ROW * len(rows))
    levels += (height - levels.max()) / 2

    def draw(ax: Axes) -> None:
        for k, ply in enumerate(stack.plies):
            ends = np.mean(ply["stretch"]), np.mean(ply["top_stretch"])
            slices = 1 if ends[0] == ends[1] else 8
            steps = np.linspace(levels[k], levels[k + 1], slices + 1)
            for n, colour in enumerate(scale.to_rgba(np.linspace(*ends, slices))):
                ax.add_patch(_band(*steps[n : n + 2], color=colour, lw=0.3))
            ax.add_patch(_band(*levels[k : k + 2], fc="none", ec=style.INK, lw=0.6, label="ply"))
        leaders = []
        for n, (k, lines) in enumerate(rows):
            y = (n + 0.5) * height / len(rows)
            leaders.append([[WIDE + 0.02, levels[k : k + 2, 1].mean()], [WIDE + 0.17, y]])
            put(ax, WIDE + 0.2, y + 0.065, lines[0])
            put(ax, WIDE + 0.2, y - 0.065, lines[1])
        style.stroke(ax, np.array(leaders), style.RULE, 0.6)

    return Card(heading, WIDE + 0.2 + widest([t for _, pair in rows for t in pair]), height, draw)


def _band(lower: Floats, upper: Floats, **options: Any) -> Polygon:
    """The band between two lines, each given by its heights at the left and at the right."""
    return Polygon(np.c_[[0, WIDE, WIDE, 0], [*lower, *upper[::-1]]], clip_on=False, **options)


def _thickness_map(shape: Shape, layers: Layers) -> Card:
    size = np.ptp(shape.reference, axis=0)
    zoom = min(1.8 / size[0], 1.0 / size[1])
    width, height = zoom * size[0] + 0.04, max(zoom * size[1] + 0.04, 0.5)
    points = zoom * (shape.reference - shape.reference.min(axis=0))
    points += [0.02, (height - zoom * size[1]) / 2]
    limits = float(layers.thickness.min()), float(layers.thickness.max())
    scale = style.colour_scale(_THICKNESS, limits)

    def draw(ax: Axes) -> None:
        raster = Raster(Window.around(points, 1 / ax.figure.dpi), points, shape.triangles)
        style.paste_cells(ax, raster, scale.to_rgba(layers.thickness, bytes=True))
        style.stroke(ax, points[border_edges(shape.triangles)], style.INK, 0.5)
        for k, colour in enumerate(scale.to_rgba(np.linspace(*limits, 16))):
            ax.add_patch(Rectangle((width + 0.1, k * height / 16), 0.08, height / 16, color=colour))
        put(ax, width + 0.23, 0.05, f"{limits[0]:.3g}")
        put(ax, width + 0.23, height - 0.05, f"{limits[1]:.3g}")

    return Card(titled("Thickness", "length", shape.units), width + 0.7, height, draw)
