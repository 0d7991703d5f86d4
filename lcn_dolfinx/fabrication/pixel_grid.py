"""A grid of square pixels over the sheet, and maps on it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.plane import TOLERANCE

MAX_PIXELS = 16_000_000


@dataclass(frozen=True)
class Pixels:
    """A grid of pixels, whose first row is the top, as in an image.

    Attributes:
        inside: Whether each pixel's centre is on the sheet.
        touched: The flat numbers of the pixels that hold any of the sheet.
        places: A point of the sheet for each of those: its centre, if that is one.
    """

    extent: list[float]
    inside: Bools
    touched: Ints
    places: Floats

    @classmethod
    def over(cls, shape: shapely.Geometry, pixel: float) -> "Pixels":
        low, high = np.reshape(shape.bounds, (2, 2))
        counts = np.maximum(np.ceil((high - low) / pixel - 1e-9), 1)
        if counts.max() > MAX_PIXELS or counts.prod() > MAX_PIXELS:
            cause = f"gives {counts[0]:.6g} × {counts[1]:.6g} pixels; the limit is {MAX_PIXELS:,}"
            raise InputError(cause, key="fabrication.pixel")
        columns, rows = counts.astype(int)
        # Centred, so that a mirror image lies on the same pixels.
        (left, bottom), (right, top) = (
            (low + high + side * counts * pixel) / 2 for side in (-1, 1)
        )
        x, y = left + (np.arange(columns) + 0.5) * pixel, top - (np.arange(rows) + 0.5) * pixel
        shapely.prepare(shape)
        inside = shapely.contains_xy(shape, x, y[:, None])
        if not inside.any():
            raise InputError("is too large: no pixel lies on the sheet", key="fabrication.pixel")
        i, j = np.nonzero(inside)
        core = shape.buffer(-TOLERANCE * pixel, join_style="mitre")
        rim = shapely.get_coordinates(shapely.segmentize(core, pixel / 4))
        across, down = (np.abs(rim - [left, top]) / pixel).astype(int).T
        numbers = np.r_[i * columns + j, down * columns + across]
        touched, first = np.unique(numbers, return_index=True)
        # A hair off the centre, where a formula may be singular.
        places = np.vstack([np.c_[x[j], y[i]] + 1e-9 * pixel, rim])[first]
        return cls([float(edge) for edge in (left, right, bottom, top)], inside, touched, places)

    def paint(self, values: Floats) -> Floats:
        """The image of a value for each of `places`, with NaN off the sheet."""
        image = np.full(self.inside.shape, np.nan)
        image.flat[self.touched] = values
        return image

    def write_map(self, path: Path, image: Floats) -> dict[str, Any]:
        """Write a map. Returns the table by which a case reads the file."""
        np.savetxt(path, image, fmt="%.7g", delimiter=",")
        return {"file": path.name, "rows": "y_down", "extent": self.extent}


def varies(values: Floats) -> bool:
    return bool(len(values) and np.ptp(values) > 1e-6)


def write_actuation(
    folder: Path,
    suffix: str,
    pixels: Pixels,
    along: Floats,
    across: Floats,
    ordered: Bools,
    arrange: Callable[[Floats], Floats] = np.asarray,
) -> dict[str, Any]:
    """The range of the stretch in the liquid crystal, and a map of each stretch that varies."""
    if not ordered.any():
        return {"stretch": None}
    facts: dict[str, Any] = {
        "stretch": [float(f"{f(along[ordered]):.9g}") for f in (np.min, np.max)]
    }
    own = np.abs(across * np.sqrt(along) - 1).max() > 1e-6
    for name, values in {"stretch": along, **({"stretch_across": across} if own else {})}.items():
        if varies(values[ordered]):
            image = arrange(pixels.paint(values))
            facts[f"{name}_map"] = pixels.write_map(folder / f"{name}{suffix}.csv", image)
    return facts
