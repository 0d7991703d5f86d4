"""The tables that draw the flat sheet and its lines."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_CELLS, MAX_COPIES
from lcn_dolfinx.case.values import (
    ANY,
    DEGREES,
    LENGTH,
    Count,
    File,
    FileTable,
    Group,
    Length,
    NonNegative,
    Number,
    Parametric,
    Point,
    Polygon,
    Polyline,
    Positive,
    Table,
    unit_of,
)


class Disc(Table):
    """A circle, such as `{ center = [0, 0], radius = 5 }`."""

    center: Point = (0.0, 0.0)
    """Its centre."""
    radius: Length
    """Its radius."""


class Curve(Table):
    """A curved line, such as `{ x = "t", y = "sin(t)", t = [0, 3] }`."""

    x: Annotated[Parametric, LENGTH]
    """The x of its points."""
    y: Annotated[Parametric, LENGTH]
    """The y of its points."""
    t: Annotated[tuple[Number, Number], ANY] = (0.0, 1.0)
    """The first and the last value of `t`."""


class Repeat(Table):
    """A grid of up to 10,000 copies, such as `{ step = [5, 5], count = [10, 10] }`.

    Each copy of a region takes its pattern along, even if that comes from a map or from
    `[material]`.
    """

    step: Point
    """The distance between copies, along x and along y."""
    count: tuple[Count, Count]
    """The number of copies along x and along y."""

    @model_validator(mode="after")
    def _check_copies(self) -> Self:
        if self.count[0] * self.count[1] > MAX_COPIES:
            raise InputError(f"makes more than {MAX_COPIES:,} copies", key="count")
        if any(n > 1 and step == 0 for n, step in zip(self.count, self.step, strict=True)):
            raise InputError("is 0, so the copies would lie on each other", key="step")
        return self


class Hole(Table):
    """An opening in the sheet."""

    exactly_one = ("polygon", "disc")
    polygon: Polygon | None = None
    """The corners of the hole."""
    disc: Disc | None = None
    """A round hole."""
    repeat: Repeat | None = None
    """Makes a grid of copies."""


class Line(Table):
    """A cut is a slit of no width, and its two sides are its lips.

    Cuts and creases may cross, meet, span a hole, reach the border or end inside the sheet.
    Points that are closer than 0.0001 of the sheet's size count as one point.
    """

    at_most_one = (("group", "repeat"),)
    exactly_one = ("points", "circle", "curve", "group")
    points: Polyline | None = None
    """The line runs straight from each of these points to the next."""
    circle: Disc | None = None
    """The line is a circle."""
    curve: Curve | None = None
    """The line follows a formula."""
    group: Group | None = None
    """The line is a group of edges in the mesh file."""
    repeat: Repeat | None = None
    """Makes a grid of copies."""


class Fold(Table):
    c_r: NonNegative = 0.0
    """For a membrane: how much the crease resists folding, on the scale of `regularization.c_r`."""
    stiffness: Annotated[NonNegative, unit_of("moment_per_length")] = 0.0
    """For a plate: the moment, per length of crease, that folds it by one radian."""
    rest_angle_deg: Annotated[Number, Field(gt=-180, lt=180), DEGREES] = 0.0
    """For a plate: the angle to which a crease with a stiffness folds by itself. A flat crease has
    0, and a valley has a positive angle."""


class Crease(Line, Fold):
    """A line along which the sheet can fold sharply. The border between two regions does not."""

    fold: Literal["mountain", "valley"] | None = None
    """The way that it should fold, seen from above. This mark only
    [chooses the start](../method.md#marked-creases), and the run warns if the crease folds the
    other way."""


class Drawing(Fold, FileTable):
    """Takes the outline, the creases and the cuts from a [drawing](../inputs.md#drawings).

    The keys of a crease apply to all the creases of the drawing. Valleys take `rest_angle_deg`,
    mountains take its negative, and the other creases take 0.
    """

    file: File
    """An `.svg`, `.dxf`, `.fold` or `.cp` file."""
    scale: Positive | None = None
    """Multiplies the coordinates. By default they are converted from the file's own unit."""
    width: Length | None = None
    """In place of `scale`: the width that the outline gets."""
    snap: NonNegative | None = None
    """Gaps up to this share of the sheet's size are closed, and smaller features are lost. It may
    be up to 0.05. If you leave it out, [small slips of the
    hand](../inputs.md#drawings-made-by-hand) are mended."""
    layers: dict[str, str] | None = None
    """The role of a layer, a colour or an SVG id, such as
    `{ Score = "crease", "#ff8800" = "border" }`."""
    dashes: Literal["joined", "separate"] | None = None
    """Whether a dashed cut in an SVG file is one cut, which is the default, or a row of short cuts,
    as a laser makes it."""


class Mesh(Table):
    """The mesh is the net of small triangles on which the shape is computed."""

    h: Length | None = None
    """The length of a triangle's side. If you leave it out, it is a fortieth of the square root of
    the area, and down to a third of that for a repeated pattern. A plate's mesh is then
    [refined](../method.md#resolution) where the shape needs it."""
    h_crease: Length | None = None
    """The length of a side along creases and cuts, if it should be shorter than `h`."""
    file: File | None = None
    """A [mesh of your own](../inputs.md#mesh-files)."""
    facet_file: File | None = None
    """A second XDMF or VTU file, which holds the tagged edges or points of `file`."""
    fit: StrictBool = True
    """Whether the triangles follow creases and the borders of regions. If they do not, all sides
    of a triangle that a crease crosses can fold."""
    tolerance: Annotated[Number, Field(gt=0, lt=1)] = 0.03
    """For a plate: the estimated error to refine to. A larger one is quicker. If `h` or `file`
    fixes the mesh, this is the error above which the run warns, and the default is 0.05."""
    lengths: Literal["geodesic", "midpoint"] | None = None
    """For a plate: how the sides of triangles get [their natural lengths](../method.md#the-plate).
    By default the run chooses."""
    max_cells: Count = MAX_CELLS
    """A mesh with more triangles is refused before it is made."""
