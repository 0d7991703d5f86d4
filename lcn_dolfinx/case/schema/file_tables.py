"""The tables that name a file, or a column in one."""

from math import inf
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, PlainValidator, StrictBool

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.units import Conversion, UnitSystem
from lcn_dolfinx.case.values import (
    ANY,
    Column,
    Count,
    Extent,
    File,
    FileTable,
    Group,
    Length,
    Name,
    Number,
    Point,
    Positive,
    Table,
)


class Grid(FileTable):
    file: File
    """A [table](../inputs.md#tables), or an NPY, MAT, PNG or TIFF file."""
    sheet: Group | None = None
    """The sheet of a workbook, or the variable of a MAT file, if there are several."""
    labels: Literal["none", "header", "index", "both"] | None = None
    """What a table has besides its data: a first row of labels (`"header"`), a first column of
    labels (`"index"`), both or none. Give it only if a message asks for it."""


class Mask(Grid):
    """An image whose light pixels are the sheet. See [Maps](../inputs.md#maps)."""

    rows: Literal["y_down", "y_up", "x"]
    """Which way the rows of the file run, as for a [map](#map)."""
    extent: Extent
    """The outer edges of the pixels, as `[xmin, xmax, ymin, ymax]`."""


class Map(Grid):
    """Values over the sheet, from a grid of pixels or a table. See [Maps](../inputs.md#maps)."""

    rows: Literal["y_down", "y_up", "x", "scattered"]
    """With `"y_down"` the first row is the top, as in an image, and with `"y_up"` it is the bottom.
    With `"x"`, each row holds one x and runs up in y. A `"scattered"` map is a table with the
    columns `x`, `y` and the value."""
    extent: Extent | None = None
    """For a grid: the outer edges of the pixels, as `[xmin, xmax, ymin, ymax]`. If you give it for
    a table, its points are moved and stretched to fill this box."""
    range: tuple[Number, Number] | None = None
    """For an image of grey levels: the values of black and of white."""


class AngleMap(Map):
    """A map of the director's angle."""

    unit: Literal["deg", "rad"]
    """Degrees or radians."""
    clockwise: StrictBool = False
    """Whether the angles turn clockwise from the x axis. This does not depend on `rows`."""


class Paths(FileTable):
    """The lines that a printer lays down. See [Print paths](../inputs.md#print-paths)."""

    at_most_one = (("scale", "width"),)
    file: File
    """A G-code, SVG, DXF or CSV file."""
    scale: Positive | None = None
    """Multiplies the coordinates. By default they are converted from the file's own unit."""
    width: Length | None = None
    """The width that the printed area gets. All layers of a file are scaled alike."""
    shift: Point = (0.0, 0.0)
    """Added to the coordinates after they are scaled."""
    line_width: Positive | None = None
    """The width of a line, in the file's own unit. The default is the spacing of the lines, or an
    SVG's `stroke-width` if that is 0.6 to 2 times the spacing."""
    layer: Group | None = None
    """In G-code and tables, a number that counts from 0 at the bottom. The default is the first
    layer. In an SVG or DXF file, it is a layer, an id or a colour, and the default is all lines."""
    valve: tuple[Name, Name] | None = None
    """For G-code: how the lines start that open and close the flow, such as `["M64 P1", "M65 P1"]`.
    If one command does both in turn, give it twice."""
    ignore: tuple[Name, ...] = ()
    """For G-code: commands that are harmless, such as `["TAKE_PHOTO"]`. A move beside one is still
    read."""
    extruder: Literal["A", "B", "C", "D", "E", "U", "V", "W"] | None = None
    """For G-code: the axis that feeds the ink, if it is not E."""


def _error(error: Any) -> Any:
    if isinstance(error, str) or (type(error) in (int, float) and 0 < error < 1e100):
        return error
    raise InputError("must be a number above 0, or a column's name in quotes")


Error = Annotated[float | str, PlainValidator(_error)]


class Series(Table):
    """A column of measurements, such as `{ column = "Load", scale = 1e-3 }`. If it needs no
    other key, its name alone will do."""

    column: Column
    """Which column."""
    scale: Number = 1.0
    """The factor from the column's unit to the case's. Without this key, the unit in its
    heading is converted."""
    offset: Annotated[Number, ANY] = 0.0
    """Added after the scale. It takes the place of the shift between two scales of temperature."""
    within: Annotated[tuple[Number, Number], ANY] = (-inf, inf)
    """Rows with a value outside this range are left out, such as those after the sample broke."""
    error: Error | None = None
    """For a fit: the standard deviation of this column, in the column's own unit."""

    @property
    def is_scaled(self) -> bool:
        return "scale" in self.model_fields_set

    def conversion(self, units: UnitSystem, unit: str, quantity: str = "") -> Conversion:
        """From the `unit` that its file names."""
        if self.is_scaled:
            return Conversion(self.scale, self.offset)
        try:
            found = units.of_file(f"the column {self.column!r}", unit, quantity)
        except InputError as error:
            raise InputError(f"{error.cause}; if it is the right one, give it a scale") from None
        return found._replace(offset=self.offset) if "offset" in self.model_fields_set else found

    def values(self, raw: Floats, conversion: Conversion) -> Floats:
        """With NaN for those that are not `within` its range."""
        (low, high), values = self.within, conversion(raw)
        is_whole = (low, high) == (-inf, inf)
        return values if is_whole else np.where((values < low) | (values > high), np.nan, values)


Listed = Annotated[Series, BeforeValidator(lambda v: v if isinstance(v, dict) else {"column": v})]


class Measured(FileTable):
    sheet: Group | None = None
    """The sheet of a workbook, or the variable of a MAT file, if several could be meant."""
    step: Count | None = None
    """If the file has several steps or tables: the one to take, counted from 1. By default all
    with these columns are joined."""
