"""Maps of the flat sheet: its design, or a field."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from lcn_dolfinx import theory
from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import sides, signed_areas, twins
from lcn_dolfinx.pictures import style
from lcn_dolfinx.pictures.fields import colour_field
from lcn_dolfinx.pictures.raster import Raster, Window

# From contraction along the director, through none, to extension.
_STRETCH = ("#f9dcab", "#fcecd0", "#f3f3f1", "#d9e9f1", "#b4d4e6")
_DIRECTOR = "#56657a"
_COMPATIBLE = "#1f6fc0"


def draw_design(ax: Axes, shape: Shape, compatible: Bools | None = None) -> None:
    """Draw the directors, the stretch λ, regions, creases and cuts.

    Args:
        ax: Ordinary 2D axes, with room for a legend below.
        shape: The sheet. Its deformed points are not used.
        compatible: One per row of ``shape.creases``: whether the metrics on its two sides agree
            along it.
    """
    raster = _flat_raster(ax, shape)
    data = shape.cell_data
    stretch = np.asarray(theory.stretch(data["s"], data["s0"]))
    reach = max(float(np.abs(stretch - 1).max()), 1e-3)
    scale = style.colour_scale(_STRETCH, (1 - reach, 1 + reach))
    _paste_cells(ax, raster, scale.to_rgba(stretch, bytes=True))

    handles: list[Artist] = [style.stroke(ax, _dashes(shape, raster), _DIRECTOR, 0.8, "director")]
    levels = np.unique(stretch.round(3))
    if len(levels) <= 3:
        for level, colour in zip(levels, scale.to_rgba(levels), strict=True):
            handles.append(Patch(fc=colour, ec=style.RULE, lw=0.5, label=f"λ = {level:g}"))
    else:
        style.colour_bar(ax, scale, "Stretch λ", np.array([]))
        assert scale.colorbar is not None
        scale.colorbar.ax.set_ylim(levels[0], levels[-1])
    handles += _draw_edges(ax, shape, compatible)
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=style.below(ax, 20),
        ncols=len(handles) if len(handles) <= 5 and compatible is None else 3,
        frameon=False,
        fontsize=9,
        labelcolor=style.INK,
        handlelength=1.3,
        handletextpad=0.5,
        columnspacing=1.3,
    )


def draw_field(ax: Axes, shape: Shape, field: str) -> None:
    """Draw a field on the flat sheet, with a colour bar at the right.

    Args:
        ax: Ordinary 2D axes.
        shape: The sheet.
        field: ``height``, ``metric_defect``, ``stress_l1`` or ``curvature``.
    """
    data = colour_field(shape, field)
    raster = _flat_raster(ax, shape)
    scale = style.colour_scale(data.colours, data.limits)
    if data.on_vertices:
        values = raster.interpolate(data.values[shape.triangles])
        style.paste(ax, raster.window, scale.to_rgba(values, bytes=True))
    else:
        _paste_cells(ax, raster, scale.to_rgba(data.values, bytes=True))
    _draw_edges(ax, shape)
    style.colour_bar(ax, scale, data.label, data.values)


def _flat_raster(ax: Axes, shape: Shape) -> Raster:
    """Set the axes up for the flat sheet, and find the triangle under each pixel."""
    step = style.frame(ax, shape.reference)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set(color=style.RULE, linewidth=0.7)
    ax.tick_params(labelsize=8, color=style.RULE, labelcolor=style.MUTED, length=2.5)
    for axis, length in zip((ax.xaxis, ax.yaxis), np.ptp(shape.reference, axis=0), strict=True):
        bins = int(np.clip(length / step / ax.figure.dpi / 0.55, 1, 5))
        axis.set_major_locator(
            MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10], min_n_ticks=min(bins, 2))
        )
        axis.get_offset_text().set(size=8, color=style.MUTED)
    return Raster(Window.around(shape.reference, step), shape.reference, shape.triangles)


def _paste_cells(ax: Axes, raster: Raster, colours: np.ndarray) -> None:
    clear = np.array([[255, 255, 255, 0]], dtype=np.uint8)
    style.paste(ax, raster.window, np.concatenate([colours, clear]).take(raster.front, axis=0))


def _dashes(shape: Shape, raster: Raster) -> Floats:
    """Strokes along the director on a square lattice, trimmed to their own region."""
    low, size = shape.reference.min(axis=0), np.ptp(shape.reference, axis=0)
    area = signed_areas(shape.reference, shape.triangles).sum()
    spacing = max(np.sqrt(area / 500), size.max() / 40)
    counts = np.rint(size / spacing).clip(min=1)
    x, y = (low[k] + (np.arange(counts[k]) + 0.5) * size[k] / counts[k] for k in (0, 1))
    centres = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    cells = raster.at(raster.window.pixels(centres))
    centres, cells = centres[cells >= 0], cells[cells >= 0]
    along = np.linspace(-0.32, 0.32, 9)[:, None] * spacing
    dashes = centres[:, None] + along * shape.cell_data["director"][cells, None]
    under = raster.at(raster.window.pixels(dashes.reshape(-1, 2))).reshape(dashes.shape[:2])
    region = shape.cell_data["region"]
    inside = (under >= 0) & (region[under] == region[cells, None])
    return np.stack([dashes[:, :-1], dashes[:, 1:]], axis=2)[inside[:, :-1] & inside[:, 1:]]


def _draw_edges(ax: Axes, shape: Shape, compatible: Bools | None = None) -> list[Artist]:
    """Draw region borders, the outline, creases and cuts. Returns those that need a legend."""
    pairs, twin = sides(shape.triangles), twins(shape.triangles)
    region = shape.cell_data["region"]
    between = (twin >= 0) & (np.repeat(region, 3) < region[twin // 3])
    style.stroke(ax, shape.reference[pairs[between]], style.RULE, 0.7, "region border")
    style.stroke(ax, shape.reference[pairs[twin < 0]], style.INK, 1.1, "border")
    if compatible is None:
        kinds = [(shape.creases, style.CREASE, 1.4, "crease")]
    else:
        compatible = np.asarray(compatible, dtype=bool)
        kinds = [
            (shape.creases[compatible], _COMPATIBLE, 1.4, "compatible crease"),
            (shape.creases[~compatible], style.CREASE, 2.6, "incompatible crease"),
        ]
    return [
        style.stroke(ax, shape.reference[edges], colour, width, label)
        for edges, colour, width, label in (*kinds, (shape.cuts, style.CUT, 2.0, "cut"))
        if len(edges)
    ]
