"""What a user should be told about a shape that is a true minimum, but may mislead."""

import re

import numpy as np

from lcn_dolfinx.geometry.self_intersection import self_intersects
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import fold_angles, is_flat
from lcn_dolfinx.geometry.triangulation import signed_areas


def membrane_cautions(shape: Shape, c_r: float) -> list[str]:
    notes = []
    angles, creased = fold_angles(shape)
    remedy = "a [sheet] thickness stops that"
    if self_intersects(shape):
        notes.append(f"the sheet passes through itself: {remedy}")
    elif np.abs(angles[creased]).max(initial=0) > np.radians(170):
        notes.append(f"a crease is folded shut, and may pass through itself: {remedy}")
    if c_r and is_flat(shape) and shape.cell_data["metric_defect"].mean() > 1e-3:
        h = np.sqrt(signed_areas(shape.reference, shape.triangles).mean() * 4 / 3**0.5)
        notes.append(
            f"the sheet is flat under stress; c_r = {c_r:g} on this mesh acts as a thickness near "
            f"{c_r**0.5 * h:.2g}, so a lower regularization.c_r or mesh.h may let it buckle"
        )
    return notes


def kind_of(note: str) -> str:
    """A warning without its numbers, and without the time at which it arose."""
    return re.sub(r"^(at time|for) [^,]+, |[-+]?\d[\d.e+-]*", "", note).split(" of the ")[0]
