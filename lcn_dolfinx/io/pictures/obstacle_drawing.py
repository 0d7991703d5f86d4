"""Draws obstacles, the floor, the ceiling and the weight: shaded, or as outlines."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Polygon

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.geometry.setup import Setup
from lcn_dolfinx.io.pictures import sign_places, style, wording
from lcn_dolfinx.io.pictures.labels import Label
from lcn_dolfinx.io.pictures.obstacle_patches import COLOUR, Patch
from lcn_dolfinx.io.pictures.raster import Raster, Window

_SHADES = ("#4c6a5f", "#86a698", "#c3d8ce", "#f1f7f4")
SLACK = 5
"""The pixels by which the sheet may dip into a body, as its flat cells do, and still cover it."""


def draw_solids(
    ax: Axes, patches: Sequence[Patch], view: Floats, window: Window, depth: Floats, lamp: Floats
) -> Bools:
    """The sheet hides a body behind it, and shows through one in front as through glass.

    `depth` is the sheet's at each pixel, or NaN. Returns the pixels that whole bodies fill.
    """
    filled = np.zeros(depth.shape, dtype=bool)
    # Whole bodies hide each other. The rest are too wide to be anything but see-through.
    groups = [[patch] for patch in patches if not patch.whole]
    for group in filter(None, [*groups, [patch for patch in patches if patch.whole]]):
        starts = np.cumsum([0, *(len(patch.points) for patch in group)])
        triangles = np.vstack([p.triangles + k for p, k in zip(group, starts, strict=False)])
        seen = np.vstack([patch.points for patch in group]) @ view
        normals = np.vstack([patch.normals.reshape(-1, 3) for patch in group]) @ view
        raster, whole = Raster(window, seen, triangles), group[0].whole
        facing = np.where(whole | (normals[:, 2] >= 0), 1, -1)
        light = raster.interpolate(((1 + facing * (normals @ lamp)) / 2)[triangles])
        there = raster.front >= 0
        image = np.zeros((*there.shape, 4), np.uint8)
        image[there] = style.colour_scale(_SHADES, (0, 1)).to_rgba(light[there], bytes=True)
        # A surface that is seen from within its body is in front of a sheet that touches it.
        slack = SLACK * window.step * facing
        nearer = raster.interpolate((seen[:, 2] - slack)[triangles]) > depth
        for mask, alpha, order in (
            (there, 255 if whole else 110, -1.5),
            (nearer, 150 if whole else 80, 2.4),
        ):
            image[..., 3] = alpha * mask
            style.paste(ax, window, image.copy()).set_zorder(order)
        filled |= there & whole
    for patch in patches:
        ax.plot(*patch.outline(view).T, color=COLOUR, lw=0.6, zorder=-1.4, label="obstacle")
    return filled


def draw_outline(ax: Axes, patch: Patch, line: Floats, alpha: float, order: float) -> None:
    """Dashed if the body goes on beyond it."""
    face, dashes = to_rgba(COLOUR, alpha), "-" if patch.whole else "--"
    # A plane seen edge-on would fill its own dashes on the way back.
    polygon = Polygon(
        line, closed=len(line) > 2, fc=face, ec=COLOUR, lw=0.9, ls=dashes, zorder=order
    )
    polygon.set(label="obstacle", clip_on=False)
    ax.add_patch(polygon)


def name_labels(patches: Sequence[Patch], view: Floats, sheet: Floats) -> list[Label]:
    """The labels of the bodies.

    Each goes on its outline, far from the `sheet`'s points in the picture.
    """
    labels, sheet = [], sheet[:: len(sheet) // 300 + 1, :2]
    for patch in patches if len(patches) <= wording.MAX_ROWS else ():
        line = patch.outline(view)
        gaps = np.linalg.norm(line[:, None] - sheet, axis=2).min(axis=1)
        at = line[(gaps + 0.3 * line[:, 1]).argmax()]
        labels.append(Label(patch.body.name, at, COLOUR, at[None]))
        sheet = np.vstack([sheet, at])
    return labels


def plate_corners(setup: Setup, points: Floats) -> dict[str, Floats]:
    """The four corners of each plate, which is a little wider than the sheet."""
    pad = 0.025 * np.ptp(points, axis=0).max()
    (x0, y0), (x1, y1) = points[:, :2].min(axis=0) - pad, points[:, :2].max(axis=0) + pad
    return {
        name: np.array([[x0, y0, z], [x1, y0, z], [x1, y1, z], [x0, y1, z]])
        for name, z in sign_places.plate_heights(setup, points).items()
    }


def draw_plates(ax: Axes, setup: Setup, seen: dict[str, Floats], from_above: bool) -> list[Label]:
    """Draw the floor and the ceiling.

    `seen` has the corners in the camera's axes. A plate in front of the sheet is like glass.
    """
    texts = {row.name: f"{row.name} {row.text}" for row in wording.load_rows(setup)}
    labels = []
    for name, corners in seen.items():
        behind = (name == "floor") == from_above
        colour = sign_places.COLOURS["force"] if name == "weight" else style.MUTED
        face, edge = to_rgba(colour, 0.13 if behind else 0.05), to_rgba(colour, 0.7)
        plate = Polygon(corners[:, :2], fc=face, ec=edge, lw=0.7, label=name)
        plate.set_zorder(-2 if behind else 2.5)
        ax.add_patch(plate)
        at = corners[corners[:, 1].argmin() if name == "floor" else corners[:, 1].argmax(), :2]
        inside = at + np.linspace(0, 0.2, 6)[:, None] * (corners[:, :2].mean(axis=0) - at)
        labels.append(Label(texts[name], at, colour, inside))
    return labels
