"""Director and actuation maps: pixel grids and scattered tables as fields on the sheet."""

import re
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Field, Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.base.units import UnitSystem
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.io.tables.columns import read_table
from lcn_dolfinx.io.tables.pixels import (
    PICTURES,
    Extent,
    Rows,
    checked_extent,
    is_image,
    read_array,
    read_pixels,
)
from lcn_dolfinx.io.tables.row_labels import Labels

MAX_SAMPLES = 1_000_000


def read_map(
    path: str | Path,
    *,
    unit: Literal["deg", "rad"] | None,
    rows: Rows,
    extent: Extent | None = None,
    value_range: tuple[float, float] | None = None,
    clockwise: bool = False,
    column: str = "angle",
    labels: Labels | None = None,
    sheet: str | None = None,
    units: UnitSystem | None = None,
) -> Field:
    """Read a map of director angles or of a scalar.

    Angles are interpolated through m⊗m, so that 179° and 1° are neighbours.

    Args:
        path: A grid in a table, an array or a greyscale image, or a table of x, y and the value.
        unit: The unit of the angles, or None for a scalar.
        rows: "y_down" if the first row is the top, "y_up" if it is the bottom, "x" if each row
            is one x and runs up in y, or "scattered" for a table.
        extent: A grid's outer edge, (xmin, xmax, ymin, ymax), or the box for a table's points.
        value_range: The values of black and white in an image.
        clockwise: The file's angles turn clockwise from +x.
        column: The name of a table's third column.
        labels: Whether a text file has a "header", an "index" of row labels, "both" or "none".
            By default the file must show it.
        sheet: That of a workbook, or the variable of a MAT file.
        units: Those of a case, to which a table's x and y are converted unless it has an `extent`.

    Returns:
        The field, which raises `InputError` at points that the map does not cover. Angles are in
        radians, counter-clockwise from +x, between -π/2 and π/2.
    """
    with blame(path):
        if Path(path).suffix.lower() in PICTURES and rows == "scattered":
            raise InputError('an image is a grid; set rows = "y_down"')
        if is_image(path) and value_range is None:
            raise InputError("an image needs range = [value of black, value of white]")
        if value_range is not None and not is_image(path):
            raise InputError(
                "range applies to grey TIFF and PNG images only; this one holds plain numbers"
            )
        radians = None if unit is None else (np.pi / 180 if unit == "deg" else 1.0)
        if radians and clockwise:
            radians = -radians
        if rows == "scattered":
            samples, notes = _samples(path, column, unit, labels, sheet, None if extent else units)
            if extent is not None and len(samples) and (size := np.ptp(samples[:, :2], 0)).all():
                low, high = np.reshape(checked_extent(extent), (2, 2)).T
                samples[:, :2] = (
                    low + (samples[:, :2] - samples[:, :2].min(0)) * (high - low) / size
                )
            return _Scattered(path, samples, radians, notes)
        extent = checked_extent(extent)
        values = read_pixels(path, rows, labels=labels, sheet=sheet)
        if value_range is not None:
            black, white = value_range
            if not 0 < abs(white - black) < np.inf:
                raise InputError("range needs two different finite values")
            values = black + (white - black) * values
        return Grid(path, values, extent, radians)


def extent_of_table(
    path: str | Path,
    column: str,
    labels: Labels | None = None,
    sheet: str | None = None,
    units: UnitSystem | None = None,
) -> list[float]:
    """The box around the points of a scattered map."""
    with blame(path):
        points = _samples(path, column, None, labels, sheet, units)[0][:, :2]
        if len(points) < 3:
            raise InputError("a scattered map needs three points that are not on one line")
        return np.c_[points.min(axis=0), points.max(axis=0)].ravel().tolist()


def _encode(values: Floats, radians: float | None) -> Floats:
    """What is interpolated: a scalar itself, or the two components of m⊗m - I/2, doubled."""
    if radians is None:
        return values[:, None]
    double = 2 * (radians * values % np.pi)
    return np.column_stack([np.cos(double), np.sin(double)])


def _decode(mean: Floats) -> Floats:
    return mean[:, 0] if mean.shape[1] == 1 else np.arctan2(mean[:, 1], mean[:, 0]) / 2


def _require(covered: Bools, points: Floats, reason: str, path: str | Path) -> None:
    if not covered.all():
        place = spot(points[covered.argmin()])
        raise InputError(f"the map does not cover the point {place}: {reason}", path)


@dataclass(frozen=True, eq=False)
class Grid:
    """Bilinear interpolation between the centres of the pixels that have data."""

    path: str | Path
    values: Floats
    extent: Extent
    radians: float | None

    def __call__(self, points: Floats) -> Floats:
        points = np.asarray(points, float)
        low, high = np.reshape(self.extent, (2, 2)).T
        place = (points - low) / (high - low)
        inside = (abs(place - 0.5) <= 0.5 + 1e-6).all(axis=1)
        _require(inside, points, f"its extent is {list(self.extent)}", self.path)
        last = np.array(self.values.shape) - 1
        place = np.clip(place * (last + 1) - 0.5, 0, last)
        total, weight = self._sum(place, reach=1.0)
        # A smooth outline strays a little from the staircase of pixels that have data.
        bare = weight == 0
        total[bare], weight[bare] = self._sum(place[bare], reach=1.5)
        _require(weight > 0, points, "the pixels there have no data", self.path)
        return _decode(total / weight[:, None])

    def _sum(self, place: Floats, reach: float) -> tuple[Floats, Floats]:
        total = np.zeros((len(place), 1 if self.radians is None else 2))
        weights = np.zeros(len(place))
        for offset in product((0, 1) if reach == 1 else (-1, 0, 1, 2), repeat=2):
            pixel = place.astype(int) + offset
            weight = np.maximum(reach - abs(place - pixel), 0).prod(axis=1)
            value = self.values[*np.clip(pixel, 0, np.array(self.values.shape) - 1).T]
            weight[np.isnan(value)] = 0
            total += weight[:, None] * _encode(np.nan_to_num(value), self.radians)
            weights += weight
        return total, weights


def angle_unit(stated: str) -> Literal["deg", "rad"] | None:
    """What the unit in a heading means."""
    return (
        "deg" if re.match("deg|°", stated.lower()) else "rad" if "rad" in stated.lower() else None
    )


def _samples(
    path: str | Path,
    column: str,
    unit: str | None,
    labels: Labels | None,
    sheet: str | None,
    units: UnitSystem | None,
) -> tuple[Floats, list[str]]:
    """Rows of x, y and the value, and notes on their unit."""
    notes = []
    if Path(path).suffix.lower() == ".npy":
        if (samples := read_array(path)).shape[1] != 3:
            raise InputError(f"the array has shape {samples.shape}, not rows of x, y, {column}")
    else:
        names = ("x", "y", column)
        table = read_table(path, names, gaps=[column], labels=labels or "ask", sheet=sheet)
        table.warn_of_others(path, f"the columns that can be read are x, y, {column}")
        if unit and angle_unit(table.units[2]) not in (unit, None):
            raise InputError(f'the header says {table.units[2]!r}, but unit is "{unit}"')
        samples = table.values
        if units and units.converts_files:
            factor, _, note = units.of_file("its place", table.shared_unit("xy"), "length")
            samples, notes = samples * [factor, factor, 1], [note] * bool(note)
    if len(samples) > MAX_SAMPLES:
        raise InputError(f"the table has more than {MAX_SAMPLES:,} points; use a grid")
    if np.isinf(samples).any():
        raise InputError("the array holds an infinite value; use NaN for no data")
    return samples[~np.isnan(samples).any(axis=1)], notes


class _Scattered:
    """Linear interpolation between samples, and the nearest sample just beyond their hull."""

    def __init__(
        self, path: str | Path, samples: Floats, radians: float | None, notes: list[str]
    ) -> None:
        from scipy.interpolate import LinearNDInterpolator
        from scipy.spatial import KDTree, QhullError

        points, first, group = np.unique(
            samples[:, :2], axis=0, return_index=True, return_inverse=True
        )
        values = _encode(samples[:, 2], radians)
        clash = ~np.isclose(values, values[first][group], atol=1e-9).all(axis=1)
        if clash.any():
            x, y = samples[clash.argmax(), :2]
            raise InputError(f"the point ({x:g}, {y:g}) is listed twice with different values")
        flat = InputError("a scattered map needs three points that are not on one line")
        if len(points) < 3:
            raise flat
        if abs(points).max() > 1e100:
            raise InputError("a coordinate is too large")
        # Qhull loses digits on points that are far from the origin.
        self.path, self.values, self.centre = path, values[first], points.mean(axis=0)
        points, self.notes = points - self.centre, notes
        try:
            self.linear = LinearNDInterpolator(points, self.values)
        except QhullError:
            raise flat from None
        self.tree = KDTree(points)
        # Middle edges follow the coarser direction, where samples lie densely along lines.
        corners = points[self.linear.tri.simplices]
        edges = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
        self.spacing = float(np.median(np.median(edges, axis=1)))

    def __call__(self, points: Floats) -> Floats:
        points = np.asarray(points, float)
        mean = self.linear(points - self.centre)
        outside = np.isnan(mean[:, 0])
        if outside.any():
            import shapely

            beyond = points[outside] - self.centre
            hull = shapely.multilinestrings(self.tree.data[self.linear.tri.convex_hull])
            near = shapely.distance(hull, shapely.points(beyond)) <= 1.001 * self.spacing
            _require(near, points[outside], "it lies beyond the samples", self.path)
            mean[outside] = self.values[self.tree.query(beyond)[1]]
        return _decode(mean)
