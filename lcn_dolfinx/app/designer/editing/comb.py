"""Turns a region's director toward a stroke of the pointer."""

from collections.abc import Callable
from io import BytesIO
from zlib import crc32

import numpy as np
import shapely

from lcn_dolfinx.app.designer.editing.changes import Change
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.case.drafting import draft

PIXELS = 64
GRIP = 20
"""The weight of the stroke on its own line, against that of the director that was there."""


def combed(
    case: Case, key: str, stroke: Floats, width: float, store: Callable[[str, bytes], str]
) -> Change:
    """The new pattern is a map. `store` keeps a file, and returns its name for the case."""
    design = draft(case)
    region = next((region for region in design.regions if region.key == key), None)
    steps = np.diff(stroke, axis=0)
    lengths = np.hypot(*steps.T)
    if region is None or not (lengths.sum() > 0 and width > 0):
        raise InputError("comb with a stroke that begins on a region which is not repeated")
    shape = region.shape or design.extent()
    x0, y0, x1, y1 = shape.bounds
    centres = (np.arange(PIXELS) + 0.5) / PIXELS
    points = np.stack(np.meshgrid(x0 + (x1 - x0) * centres, y0 + (y1 - y0) * centres), 2)
    points = points.reshape(-1, 2)
    # The old pattern may not reach beyond its region.
    inner = shape.buffer(-1e-3 * shape.area / shape.length)
    nearest = shapely.get_coordinates(shapely.shortest_line(shapely.points(points), inner))[1::2]
    # A director is the same after half a turn, so its square is what is averaged.
    field = (region.material.sample(nearest).director @ [1, 1j]) ** 2
    for middle, step, length in zip(stroke[1:] - steps / 2, steps @ [1, 1j], lengths, strict=True):
        weight = np.exp(-np.square(2 * (points - middle) / width).sum(axis=1)) * length / width
        field += GRIP * weight * np.exp(2j * np.angle(step))
    text = BytesIO()
    np.savetxt(text, np.degrees(np.angle(field) / 2).reshape(PIXELS, -1), "%.2f", ",")
    name = f"combed-{crc32(text.getvalue()):08x}.csv"
    table = {"file": store(name, text.getvalue()), "unit": "deg", "rows": "y_up", "labels": "none"}
    return {"set": f"{key}.angle_map", "value": table | {"extent": [x0, x1, y0, y1]}}
