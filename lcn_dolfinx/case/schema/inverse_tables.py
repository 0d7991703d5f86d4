"""The tables that ask for a pattern, or for a material's numbers."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.schema.file_tables import Error, Listed, Measured
from lcn_dolfinx.case.schema.shape_tables import Disc
from lcn_dolfinx.case.values import (
    ANY,
    DEGREES,
    LENGTH,
    Dotted,
    Extent,
    File,
    Length,
    Name,
    Number,
    Polygon,
    Positive,
    Spatial,
    Table,
    unit_of,
)


class Target(Table):
    """The shape that `lcn invert` [finds a pattern for](../how-to/shape.md).

    Such a case has no regions, supports or loads. Its `stretch`, `stretch_across` and `s0` are
    plain numbers, and its thickness is 0.0001 to 0.3 times the radius of a disc with the target's
    area.
    """

    exactly_one = ("file", "z")
    at_most_one = (("scale", "width", "area"), ("file", "polygon", "disc"))
    file: File | None = None
    """One [open surface](../inputs.md#target-meshes) in an `.obj`, `.stl`, `.ply` or `.off`
    file."""
    z: Annotated[Spatial, LENGTH] | None = None
    """The height of the surface over a `polygon` or a `disc`."""
    polygon: Polygon | None = None
    """The outline of `z`, seen from above."""
    disc: Disc | None = None
    """A round outline of `z`."""
    scale: Positive | None = None
    """Multiplies the coordinates."""
    width: Length | None = None
    """Scales the target so that its longer extent along x or y is this."""
    area: Annotated[Positive, unit_of("area")] | None = None
    """Scales the target so that its surface has this area."""


class Inverse(Table):
    """What your process can make, for `lcn invert`."""

    vary: tuple[Literal["angle", "twist", "stretch"], ...] = ("angle",)
    """What you can pattern. With `"stretch"`, each point gets a share a of the actuation, from 0 to
    1, and so the stretch λᵃ."""
    tolerance: Positive = 0.01
    """The error up to which the target counts as reached, as a share of the target's size."""
    min_radius: Length | None = None
    """The director turns by at most one radian over this length, which rules out point defects.
    Without it, a turn is only discouraged if it is tighter than 8% of the sheet's radius."""
    max_twist_deg: Annotated[Number, Field(gt=0, le=90), DEGREES] = 30.0
    """The most that the director may turn from the bottom face to the top."""


class Data(Measured):
    """One measurement. All of them are fitted together."""

    exactly_one = ("file", "scan")
    at_most_one = (
        *(("scan", key) for key in ("given", "measured")),
        *(("file", key) for key in ("face", "scale", "extent", "rows", "labels")),
    )
    file: File | None = None
    """A [table](../inputs.md#tables) of measurements."""
    given: Annotated[dict[str, Listed], Dotted] = Field(default_factory=dict)
    """What the experiment set: a parameter or a key, with its column. A table with several of them
    may have 200 rows."""
    measured: Annotated[dict[str, Listed], Dotted] = Field(default_factory=dict)
    """What the experiment read: a [reading](../results.md#readings), with its column."""
    error: Error | None = None
    """The standard deviation of the measured values. Without it, the noise is read off the misfit.
    For a scan it only decides when the run warns of a misfit."""
    set: Annotated[dict[str, Any], Dotted] = Field(default_factory=dict)
    """Keys to change for this measurement alone, such as `{ "sheet.thickness" = 0.2 }`."""
    scan: File | None = None
    """A [3D scan](../inputs.md#scans): a surface, a table of points or a grid of heights."""
    extent: Extent | None = None
    """For a grid of heights: the outer edges of its pixels, as `[xmin, xmax, ymin, ymax]`."""
    rows: Literal["y_down", "y_up", "x"] = "y_down"
    """For a grid of heights: which way its rows run, as for a [map](#map)."""
    labels: Literal["none", "header", "index", "both"] | None = None
    """For a grid of heights: what it has besides them, as for a map."""
    face: Literal["top", "bottom", "both"] | None = None
    """The face that the scan shows. The default is the one that fits best. Give it if you know it,
    because a thick roll seen from inside looks like a tighter one seen from outside."""
    scale: Positive = 1.0
    """The factor from the scan's unit to the case's, if the file names none or a wrong one."""

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        for key in ("given", "measured") if self.file else ():
            if not getattr(self, key):
                raise InputError("is required with a file", key=key)
        if self.scan and isinstance(self.error, str):
            raise InputError("must be a number for a scan", key="error")
        return self


class Fit(Table):
    """What `lcn fit` [looks for](../how-to/material.md). The other commands ignore this table."""

    exactly_one = ("data", "maximize", "minimize")
    vary: Annotated[dict[str, Annotated[tuple[Number, Number], ANY]], Dotted] = Field(
        default_factory=dict
    )
    """The parameters or keys to find, each with its lowest and its highest value. The search starts
    from the case's own values. Without this key, the command only compares."""
    data: Annotated[tuple[Data, ...], Field(min_length=1)] = ()
    """The measurements."""
    maximize: Name | None = None
    """A [reading](../results.md#readings) to make as large as possible."""
    minimize: Name | None = None
    """A reading to make as small as possible."""

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        for key, (low, high) in self.vary.items():
            if low >= high:
                raise InputError("needs a lower bound, and then a higher one", key=f"vary.{key}")
        if not (self.data or self.vary):
            raise InputError("is required to maximize or minimize", key="vary")
        return self
