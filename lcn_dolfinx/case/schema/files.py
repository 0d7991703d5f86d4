"""The tables that name a file with a pattern."""

from typing import Literal

from pydantic import StrictBool

from lcn_dolfinx.case.values import File, Group, Name, Number, Point, Positive, Table


class Grid(Table):
    file: File
    """A CSV, NPY, PNG or TIFF file."""
    labels: Literal["none", "header", "index", "both"] | None = None
    """What a text file has besides its data: a first row of labels (`"header"`), a first column of
    labels (`"index"`), both or none. Give it only if a message asks for it."""


class Mask(Grid):
    """An image whose light pixels are the sheet. See [Maps](../inputs.md#maps)."""

    rows: Literal["y_down", "y_up", "x"]
    """Which way the rows of the file run, as for a [map](#map)."""
    extent: tuple[Number, Number, Number, Number]
    """The outer edges of the pixels, as `[xmin, xmax, ymin, ymax]`."""


class Map(Grid):
    """Values over the sheet, from a grid of pixels or a table. See [Maps](../inputs.md#maps)."""

    rows: Literal["y_down", "y_up", "x", "scattered"]
    """With `"y_down"` the first row is the top, as in an image, and with `"y_up"` it is the bottom.
    With `"x"`, each row holds one x and runs up in y. A `"scattered"` map is a table with the
    columns `x`, `y` and the value."""
    extent: tuple[Number, Number, Number, Number] | None = None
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


class Paths(Table):
    """The lines that a printer lays down. See [Print paths](../inputs.md#print-paths)."""

    at_most_one = (("scale", "width"),)
    file: File
    """A G-code, SVG, DXF or CSV file."""
    scale: Positive | None = None
    """Multiplies the coordinates."""
    width: Positive | None = None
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
