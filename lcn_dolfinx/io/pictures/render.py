"""A shaded view of the actuated shape, on ordinary 2D axes."""

from collections.abc import Callable
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from PIL import Image, ImageFilter

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.geometry.setup import Setup
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import face_normals, unit, vertex_sums
from lcn_dolfinx.geometry.triangulation import sides, twins
from lcn_dolfinx.io.pictures import sign_places, signs, style, wording
from lcn_dolfinx.io.pictures.colouring import colour_field, folds
from lcn_dolfinx.io.pictures.labels import draw_labels
from lcn_dolfinx.io.pictures.obstacle_drawing import (
    draw_plates,
    draw_solids,
    name_labels,
    plate_corners,
)
from lcn_dolfinx.io.pictures.obstacle_patches import patches
from lcn_dolfinx.io.pictures.raster import Raster, Window

ELEVATION = 28.0
AZIMUTH = -62.0

# From shade to highlight. The two sides differ so that twists and overhangs can be read.
_UPPER = ("#7d4630", "#c9793f", "#efb15c", "#fbdc9a", "#fff6dc")
_LOWER = ("#24405c", "#3f6f92", "#6fa3bf", "#a9cedd", "#e6f3f6")
_LAMP = unit(np.array([-0.7, 0.57, 0.4]))


def draw_shape(
    ax: Axes,
    shape: Shape,
    *,
    field: str | None = None,
    elevation: float = ELEVATION,
    azimuth: float = AZIMUTH,
    bounds: Floats | None = None,
    limits: tuple[float, float] | None = None,
    sizes: bool = False,
    setup: bool = False,
) -> ScalarMappable | None:
    """Draw an orthographic view at true aspect ratio, with the border, creases and cuts.

    The surface is an image at the figure's resolution, so set the dpi before drawing.

    Args:
        ax: Ordinary 2D axes.
        shape: The sheet.
        field: ``height``, ``metric_defect``, ``stress_l1`` or ``curvature``. Without one, the
            upper side is amber and the lower side blue.
        elevation: The camera's angle above the xy plane, in degrees.
        azimuth: The camera's angle from the x axis, in degrees.
        bounds: Points, shape (k, 3), that fix the frame in place of the shape's own.
        limits: The values at the ends of the field's colour scale.
        sizes: Mark the shape's length along x, y and z.
        setup: Also draw the plates, obstacles, supports, forces, springs and probes.

    Returns:
        The field's colour scale, to pass to ``Figure.colorbar``, or None without a field.
    """
    view = camera(elevation, azimuth)
    bounds = shape.points if bounds is None else np.asarray(bounds, dtype=float)
    centre = (bounds.min(axis=0) + bounds.max(axis=0)) / 2
    points, bounds = shape.points - centre, bounds - centre
    floor = bounds[:, 2].min() - 0.02 * np.ptp(bounds, axis=0).max()
    rig = shape.setup if setup and shape.setup else Setup()
    plates = {name: at - centre for name, at in plate_corners(rig, shape.points).items()}
    bodies = [p._replace(grid=p.grid - centre) for p in patches(rig, shape.points)]
    floor = plates["floor"][0, 2] if "floor" in plates else floor
    plates = {name: corners @ view for name, corners in plates.items()}
    framed = [bounds @ view, _on_floor(bounds, floor) @ view, *plates.values()]
    framed += [patch.points @ view for patch in bodies]
    for fixture, arrow in zip(rig.fixtures, sign_places.arrows(rig), strict=True):
        if arrow.any():
            reach = 0.13 * np.ptp(bounds, axis=0).max() * arrow
            framed.append((sign_places.spots(shape, fixture).of(points) + reach) @ view)
    if sizes:
        framed.append(
            _draw_sizes(ax, points, view, shape.units, floor if "floor" in plates else None)
        )
    step = style.frame(ax, np.concatenate(framed), margin=0.05)
    ax.set_axis_off()
    outline = np.column_stack([ax.get_xlim(), ax.get_ylim()])

    seen = points @ view
    raster = Raster(Window.around(outline, step), seen, shape.triangles)
    normals = unit(face_normals(seen, shape.triangles))
    upper = normals[:, 2] >= 0
    light = raster.interpolate(_light(shape, normals))
    covered = raster.front >= 0
    front, light = raster.front[covered], light[covered].clip(0, 1)

    scale = None
    if field is None:
        ramps = [style.colour_scale(ramp, (0, 255)) for ramp in (_LOWER, _UPPER)]
        table = np.concatenate([ramp.to_rgba(np.arange(256), bytes=True) for ramp in ramps])
        colours = table[256 * upper[front] + (255 * light).astype(int)]
    else:
        data = colour_field(shape, field)
        scale = style.colour_scale(data.colours, limits or data.limits)
        if data.on_vertices:
            values = raster.interpolate(data.values[shape.triangles])[covered]
        else:
            values = data.values[front]
        colours = scale.to_rgba(values, bytes=True)
        colours[:, :3] = colours[:, :3] * np.minimum(0.55 + 0.55 * light, 1)[:, None]

    image = _shadow(raster.window, _on_floor(points, floor) @ view, shape)
    if bodies:
        depth = raster.interpolate(seen[shape.triangles, 2])
        image[draw_solids(ax, bodies, view, raster.window, depth, _LAMP), 3] = 0
    image[covered] = colours
    style.paste(ax, raster.window, image)

    pairs, twin = sides(shape.triangles), twins(shape.triangles)
    contour = (twin >= 0) & np.repeat(upper, 3) & ~upper[twin // 3]
    weight = float(np.clip(np.ptp(outline, axis=0).max() / step / ax.figure.dpi / 5, 0.6, 1))
    for edges, colour, width, label in (
        (pairs[contour], style.INK, 0.7, "contour"),
        (pairs[twin < 0], style.INK, 0.9, "border"),
        (shape.cuts, style.CUT, 1.3, "cut"),
    ):
        if len(edges):
            style.stroke(ax, raster.visible(edges), colour, weight * width, label)
    for fold in folds(shape):
        style.stroke_fold(ax, raster.visible(fold.edges), fold, weight * 1.1)
    if rig.fixtures or plates or bodies:
        point = step * ax.figure.dpi / 72
        labels = signs.draw_fixtures(ax, shape, seen, view, point, _hider(raster, seen, shape))
        labels += name_labels(bodies, view, seen)
        draw_labels(ax, labels + draw_plates(ax, rig, plates, elevation >= 0), point)
    return scale


def camera(elevation: float, azimuth: float) -> Floats:
    """The rotation whose columns point right, up and toward the viewer. Angles are in degrees."""
    e, a = np.radians([elevation, azimuth])
    right = np.array([-np.sin(a), np.cos(a), 0])
    toward = np.array([np.cos(e) * np.cos(a), np.cos(e) * np.sin(a), np.sin(e)])
    return np.column_stack([right, np.cross(toward, right), toward])


def outermost(points: Floats) -> Floats:
    """The few of the points that give `draw_shape` the same frame, from its default camera."""
    view = camera(ELEVATION, AZIMUTH)
    reach = points @ np.column_stack([np.eye(3), view[:, :2], view[:, 1] * [1, 1, 0]])
    return points[np.concatenate([reach.argmin(axis=0), reach.argmax(axis=0)])]


def _hider(raster: Raster, seen: Floats, shape: Shape) -> Callable[[Floats], Bools]:
    """A test of whether the sheet lies well in front of points."""
    depth = raster.interpolate(seen[shape.triangles, 2])

    def hidden(points: Floats) -> Bools:
        column, row = np.rint(raster.window.pixels(points)[:, :2]).astype(int).T
        front = depth[row.clip(0, len(depth) - 1), column.clip(0, depth.shape[1] - 1)]
        return front > points[:, 2] + 8 * raster.window.step

    return hidden


def _on_floor(points: Floats, floor: float) -> Floats:
    return np.column_stack([points[:, :2], np.full(len(points), floor)])


def _light(shape: Shape, normals: Floats) -> Floats:
    """Brightness from 0 to 1 at each triangle's corners: smooth, except across folds."""
    flat = np.broadcast_to(normals[:, None], (len(normals), 3, 3))
    smooth = unit(vertex_sums(shape, flat))
    smooth[shape.creases] = 0
    corners = smooth[shape.triangles]
    sharp = np.einsum("tkd,td->tk", corners, normals) < np.cos(np.radians(25))
    corners[sharp] = flat[sharp]
    corners[normals[:, 2] < 0] *= -1
    gloss = (corners @ unit(_LAMP + np.array([0, 0, 1]))).clip(min=0) ** 24
    return 0.82 * ((1 + corners @ _LAMP) / 2) ** 2 + 0.14 * corners[:, :, 2] + 0.1 * gloss


def _shadow(window: Window, flattened: Floats, shape: Shape) -> np.ndarray:
    """An RGBA image of the soft shadow under the sheet."""
    shrink = 4
    width, height = -(-window.width // shrink), -(-window.height // shrink)
    origin = window.origin + (shrink - 1) / 2 * window.step
    coarse = Window(origin, shrink * window.step, width, height)
    dark = Raster(coarse, flattened[:, :2], shape.triangles).front >= 0
    mask = Image.fromarray(dark.astype(np.uint8) * 44)
    mask = mask.filter(ImageFilter.GaussianBlur(0.013 * max(width, height)))
    mask = mask.resize((shrink * width, shrink * height), Image.Resampling.BILINEAR)
    image = Image.new("RGBA", mask.size, style.INK)
    image.putalpha(mask)
    return np.array(image.crop((0, 0, window.width, window.height)))


def _draw_sizes(
    ax: Axes, points: Floats, view: Floats, units: dict[str, str], floor: float | None
) -> Floats:
    """Draw a dimension line for each axis, and return the points that the frame must hold."""
    low, high = points.min(axis=0), points.max(axis=0)
    size = (high - low).max()
    lines = []
    for along, across in ((0, 1), (1, 0)):
        outward = np.eye(3)[across] * (1 if view[across, 1] < 0 else -1)
        ends = np.array([low, low])
        ends[1, along], ends[:, 2] = high[along], low[2] if floor is None else floor
        ends[:, across] = high[across] if outward[across] > 0 else low[across]
        lines.append((ends, outward))
    corners = np.array(list(product(*zip(low[:2], high[:2], strict=True))))
    x, y = corners[np.argmax(corners @ view[:2, 0])]
    lines.append((np.array([[x, y, low[2]], [x, y, high[2]]]), view[:, 0]))

    framed = []
    for name, length, (ends, outward) in zip("xyz", high - low, lines, strict=True):
        near, line, far = ((ends + gap * size * outward) @ view for gap in (0.04, 0.05, 0.06))
        segments = np.array([line, [near[0], far[0]], [near[1], far[1]]])[:, :, :2]
        style.stroke(ax, segments, style.RULE, 0.7).set_zorder(-1)
        away = unit((outward @ view)[:2])
        x, y = far.mean(axis=0)[:2] + 0.012 * size * away
        text = wording.amount(length if length > 1e-9 * size else 0, "length", units)
        ax.text(
            x,
            y,
            f"{name}  {style.legible(text, 16)}",
            ha="left" if away[0] > 0 else "right",
            va="center" if name == "z" else "top",
            size=9,
            color=style.MUTED,
            **style.LITERAL,
        )
        framed.append(far)
    return np.concatenate(framed)
