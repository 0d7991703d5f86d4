"""Maps of the flat sheet: its design, or a field."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.base.units import titled
from lcn_dolfinx.geometry.plane import in_space
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import sides, twins
from lcn_dolfinx.io.pictures import sign_places, style
from lcn_dolfinx.io.pictures.colouring import colour_field, folds
from lcn_dolfinx.io.pictures.labels import draw_labels
from lcn_dolfinx.io.pictures.obstacle_drawing import draw_outline, name_labels
from lcn_dolfinx.io.pictures.obstacle_patches import patches
from lcn_dolfinx.io.pictures.pattern_drawing import draw_directors, tint
from lcn_dolfinx.io.pictures.raster import Raster, Window
from lcn_dolfinx.io.pictures.sections import lettered
from lcn_dolfinx.io.pictures.signs import draw_fixtures

LIP_OFFSET = 5.5
"""How far from a cut, in points, the signs on each of its lips are drawn."""


def draw_design(ax: Axes, shape: Shape, compatible: Bools | None = None) -> None:
    """Draw the directors, the stretch λ, regions, creases, cuts, and what is attached.

    Args:
        ax: Ordinary 2D axes, with room for a legend below.
        shape: The sheet. Its deformed points are not used.
        compatible: One per row of ``shape.creases``: whether the metrics on its two sides agree
            along it.
    """
    layers = shape.setup.layers if shape.setup else None
    raster = _flat_raster(ax, shape, design_margin(shape), design_extent(shape))
    stretch, scale = tint(shape)
    style.paste_cells(ax, raster, scale.to_rgba(stretch, bytes=True))

    handles = draw_directors(ax, shape, raster)
    laminated = layers is not None and layers.laminated
    levels = np.unique(stretch.round(3))
    if len(levels) <= 3:
        for level, colour in zip(levels, scale.to_rgba(levels), strict=True):
            handles.append(Patch(fc=colour, ec=style.RULE, lw=0.5, label=f"λ = {level:g}"))
    else:
        style.colour_bar(
            ax, scale, "λ of the most active layer" if laminated else "Stretch λ", np.array([])
        )
        assert scale.colorbar is not None
        scale.colorbar.ax.set_ylim(levels[0], levels[-1])
    handles += _draw_edges(ax, shape, compatible)
    _draw_setup(ax, shape, raster.window.step * ax.figure.dpi / 72)
    if not handles:
        return
    letters = sum(len(str(handle.get_label())) + 6 for handle in handles)
    ax.legend(
        handles=handles,
        title="λ is that of the most active layer" if laminated and len(levels) <= 3 else None,
        title_fontsize=8,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=style.below(ax, 28 if ax.get_xlabel() else 20),
        ncols=len(handles) if letters <= 70 and compatible is None else 3,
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
        style.paste_cells(ax, raster, scale.to_rgba(data.values, bytes=True))
    _draw_edges(ax, shape)
    style.colour_bar(ax, scale, data.label, data.values)


def design_margin(shape: Shape) -> float:
    """The room for signs and arrows around the design, as a share of its size."""
    kinds = {fixture.kind for fixture in shape.setup.fixtures} if shape.setup else set()
    return 0.1 if "force" in kinds else 0.06 if kinds else 0.03


def design_extent(shape: Shape) -> Floats:
    """The points that the design's frame must hold: the sheet, and the obstacles near it."""
    near = patches(shape.setup, in_space(shape.reference))
    return np.vstack([shape.reference, *(patch.points[:, :2] for patch in near)])


def _flat_raster(
    ax: Axes, shape: Shape, margin: float = 0.03, extent: Floats | None = None
) -> Raster:
    """Set the axes up for the flat sheet, and find the triangle under each pixel."""
    extent = shape.reference if extent is None else extent
    step = style.frame(ax, extent, margin)
    if "length" in shape.units:
        x, y = (style.legible(titled(name, "length", shape.units)) for name in "xy")
        ax.set_xlabel(x, size=8, color=style.MUTED, labelpad=2, **style.LITERAL)
        ax.set_ylabel(y, size=8, color=style.MUTED, labelpad=2, **style.LITERAL)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set(color=style.RULE, linewidth=0.7)
    ax.tick_params(labelsize=8, color=style.RULE, labelcolor=style.MUTED, length=2.5)
    for axis, length in zip((ax.xaxis, ax.yaxis), np.ptp(extent, axis=0), strict=True):
        bins = int(np.clip(length / step / ax.figure.dpi / 0.55, 1, 5))
        axis.set_major_locator(
            MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10], min_n_ticks=min(bins, 2))
        )
        axis.get_offset_text().set(size=8, color=style.MUTED)
    return Raster(Window.around(shape.reference, step), shape.reference, shape.triangles)


def _draw_setup(ax: Axes, shape: Shape, point: float) -> None:
    """Draw the set-up on the flat sheet. `point` is a typographic point in the sheet's units."""
    if shape.setup is None:
        return
    apart = shape.reference + LIP_OFFSET * point * sign_places.lip_normals(shape)
    near, above = patches(shape.setup, in_space(shape.reference)), np.eye(3)
    for patch in near:
        draw_outline(ax, patch, patch.outline(above), 0.14 * patch.whole, 2.4)
    labels = draw_fixtures(ax, shape, in_space(apart), above, point)
    taken = draw_labels(ax, labels + name_labels(near, above, shape.reference), point)
    if (layers := shape.setup.layers) and len(layers.stacks) > 1:
        box = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": style.MUTED, "lw": 0.6}
        for letter, stack in lettered(layers).items():
            x, y = at = _free_spot(shape, stack.cell, taken, 14 * point)
            ax.text(x, y, letter, size=8, ha="center", va="center", bbox=box, color=style.INK)
            taken = np.vstack([taken, at])


def _free_spot(shape: Shape, cell: int, taken: Floats, room: float) -> Floats:
    """A point of this triangle's region, near it, and `room` away from those `taken` if any is."""
    region = shape.cell_data["region"]
    cells = np.flatnonzero(region == region[cell])
    cells = np.append(cell, cells[:: len(cells) // 400 + 1])
    points = shape.reference[shape.triangles[cells]].mean(axis=1)
    gaps = np.linalg.norm(points[:, None] - taken, axis=2).min(axis=1, initial=room)
    return points[np.lexsort((np.hypot(*(points - points[0]).T), -gaps))[0]]


def _draw_edges(ax: Axes, shape: Shape, compatible: Bools | None = None) -> list[Artist]:
    """Draw region borders, the outline, creases and cuts. Returns those that need a legend."""
    pairs, twin = sides(shape.triangles), twins(shape.triangles)
    region = shape.cell_data["region"]
    between = (twin >= 0) & (np.repeat(region, 3) < region[twin // 3])
    style.stroke(ax, shape.reference[pairs[between]], style.RULE, 0.7, "region border")
    style.stroke(ax, shape.reference[pairs[twin < 0]], style.INK, 1.1, "border")
    # The creases of a large array must leave room for what is between them.
    length = np.linalg.norm(np.diff(shape.reference[shape.creases], axis=1), axis=2).sum()
    width = 1.4 if length < 25 * np.ptp(shape.reference, axis=0).max() else 0.8
    handles: list[Artist] = [
        style.stroke_fold(ax, shape.reference[fold.edges], fold, width)
        for fold in folds(shape, compatible)
    ]
    if len(shape.cuts):
        handles.append(style.stroke(ax, shape.reference[shape.cuts], style.CUT, 2.0, "cut"))
    return handles
