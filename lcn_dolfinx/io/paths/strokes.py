"""What the formats of print paths have in common."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.plane import linestrings, polylines, size
from lcn_dolfinx.io.drawings.sketch import MAX_POINTS


@dataclass
class Strokes:
    """The centre lines of one layer, in the file's coordinates.

    Attributes:
        lines: Polylines. Those that meet end to end are joined.
        pen: The line width that the file states, or 0.
        cap: How far ink reaches beyond the end of a line, in line widths.
        floating: Whether the file leaves the origin open.
        unit: That of the coordinates, if the file names one.
    """

    lines: list[Floats]
    notes: Counter[str] = field(default_factory=Counter)
    pen: float = 0.0
    cap: float = 0.0
    floating: bool = False
    unit: str = ""

    def __post_init__(self) -> None:
        lines = [line for line in self.lines if len(line) > 1]
        points = np.vstack([np.empty((0, 2)), *lines])
        if len(points) > MAX_POINTS:
            raise InputError(f"the paths have more than {MAX_POINTS:,} points")
        if not (abs(points) < 1e15).all():
            raise InputError("a coordinate is not finite or is too large")
        if not len(points) or size(points) < 1e-15:
            raise InputError("the file has no path of any length")
        # Curves end only within rounding of where the next begins.
        grid = 2.0 ** np.floor(np.log2(size(points)) - 26)
        rounded = shapely.transform(linestrings(lines), lambda x: np.rint(x / grid) * grid)
        merged = shapely.line_merge(shapely.multilinestrings(rounded[shapely.length(rounded) > 0]))
        self.lines = polylines(shapely.get_parts(merged))


def numbered_layer(layers: list[list[Floats]], layer: str | None, notes: Counter[str]) -> Strokes:
    """One of several layers from the bottom up. The default is the first."""
    if layer is not None and not (layer.isdecimal() and int(layer) < len(layers)):
        raise InputError(f"layer must be a number from 0 to {len(layers) - 1}, not {layer:.40}")
    strokes = Strokes(layers[int(layer or 0)], notes)
    if layer is None and len(layers) > 1:
        moments = np.array([_moments(lines) for lines in layers])
        if abs(moments - moments[0]).max() > 0.02 * moments[0, 0].real:
            notes[f"the {len(layers)} layers differ, and layer 0 is read; choose with layer"] += 1
    return strokes


def _moments(lines: list[Floats]) -> np.ndarray:
    """The length, and sums that tell hatchings apart, and radial lines from rings."""
    steps = np.vstack([np.empty((0, 2)), *(np.diff(line, axis=0) for line in lines)]) @ [1, 1j]
    if not (weights := abs(steps)).any():
        return np.zeros(3)
    middles = np.vstack([line[1:] + line[:-1] for line in lines]) @ [0.5, 0.5j]
    around = np.angle(middles - np.average(middles, weights=weights))
    return np.exp(2j * np.array([0 * around, np.angle(steps), np.angle(steps) - around])) @ weights
