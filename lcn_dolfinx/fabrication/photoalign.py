"""The maps and masks that align a cell's faces with polarized light."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.fabrication.blank import Blank
from lcn_dolfinx.fabrication.direct_write import rounded_down
from lcn_dolfinx.fabrication.pixel_grid import Pixels, write_actuation
from lcn_dolfinx.fabrication.print_picture import draw_angles
from lcn_dolfinx.fabrication.slicing import plies, stretches
from lcn_dolfinx.geometry.plane import size

PIXELS_ACROSS = 500


class Face(NamedTuple):
    """An outer face of the liquid crystal, at some points. `ordered` is 0 on passive material."""

    angle: Floats
    stretch: Floats
    stretch_across: Floats
    ordered: Floats


def write_masks(case: Case, blank: Blank, folder: Path) -> dict[str, Any]:
    """Write the masks. Returns this process's part of the summary."""
    table = case.spec.fabrication
    pixel = table.pixel or rounded_down(size(blank.box) / PIXELS_ACROSS)
    pixels = Pixels.over(blank.shape, pixel)
    values = blank.sample(pixels.places, partial(_faces, blank))
    bottom, top = Face(*values[:4]), Face(*values[4:8])
    alike = np.allclose([np.sin(bottom.angle - top.angle), *values[1:4] - values[5:8]], 0)
    single = alike and table.mirror in ("none", "both")

    faces, images = [], {}
    for name, face in ({"both": top} if single else {"bottom": bottom, "top": top}).items():
        suffix, mirrored = "" if single else f"-{name}", table.mirror in ("both", name)
        arrange: Any = np.fliplr if mirrored else np.asarray
        degrees = np.degrees(face.angle) * (-1 if mirrored else 1) + table.offset_deg
        angles = arrange(pixels.paint(degrees.round(4) % 180))
        lit = arrange(pixels.inside & (pixels.paint(face.ordered) > 0))
        if (rubber := arrange(pixels.inside) & ~lit).any():
            _write_mask(folder / f"rubber{suffix}.png", rubber)
        bins = np.floor(np.nan_to_num(angles) * table.bins / 180 + 0.5).astype(int) % table.bins
        masks = []
        for k in range(table.bins):
            file = f"mask{suffix}-{k:0{len(str(table.bins - 1))}}.png"
            _write_mask(folder / file, mask := lit & (bins == k))
            masks.append(
                {"file": file, "angle_deg": 180 * k / table.bins, "pixels": int(mask.sum())}
            )
        errors = np.abs((angles - bins * 180 / table.bins + 90) % 180 - 90)[lit]
        angle_map = pixels.write_map(folder / f"angles{suffix}.csv", angles) | {"unit": "deg"}
        faces.append(
            {"face": name, "mirrored": mirrored, "angle_map": angle_map, "masks": masks}
            | {"angle_error_deg": float(errors.sum() / max(len(errors), 1))}
            | write_actuation(folder, suffix, pixels, *face[1:3], face.ordered > 0, arrange)
        )
        images[name] = np.where(lit, bins * 180 / table.bins, np.nan), rubber
    draw_angles(folder, case, blank, pixels.extent, images, faces)

    notes = []
    if values[8].any():
        notes.append(
            "the director steps or turns by over 90° through the thickness, which two aligned "
            "faces alone do not give: make the layers one by one, or add a chiral dopant"
        )
    if values[9].any():
        notes.append("the masks leave out the passive layers: add those separately")
    rows, columns = pixels.inside.shape
    return {"pixel": pixel, "size": [columns, rows], "faces": faces, "notes": notes}


def _faces(blank: Blank, part: int, points: Floats) -> Floats:
    """The lowest and the highest `Face`, and whether a turn or rubber goes beyond those."""
    faces = [face for ply in plies(blank.parts[part]) for face in ply.faces(points)]
    stack = np.array([(face[0], *stretches(face)) for face in faces])
    angles, ordered, columns = stack[:, 0], stack[:, 3] > 0, np.arange(len(points))
    lowest, highest = ordered.argmax(axis=0), len(stack) - 1 - ordered[::-1].argmax(axis=0)
    highest[~ordered.any(axis=0)] = 0
    twists = np.abs(angles[1::2] - angles[::2]) * ordered[::2]
    steps = np.abs(np.sin(angles[2::2] - angles[1:-1:2])) * ordered[2::2] * ordered[1:-1:2]
    beyond = (twists > np.pi / 2 + 1e-6).any(axis=0) | (steps > 1e-3).any(axis=0)
    backed = ordered.any(axis=0) & ~ordered.all(axis=0)
    return np.vstack([stack[lowest, :, columns].T, stack[highest, :, columns].T, beyond, backed])


def _write_mask(path: Path, mask: Bools) -> None:
    from PIL import Image

    Image.fromarray(mask.astype(np.uint8) * 255).save(path)
