"""The table of ``lcn fabricate``."""

from math import pi
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from lcn_dolfinx.case.values import (
    DEGREES,
    LENGTH,
    Count,
    File,
    Length,
    NonNegative,
    Number,
    Positive,
    Table,
    unit_of,
)


def _faces(mirror: Any) -> Any:
    return ("both" if mirror else "none") if isinstance(mirror, bool) else mirror


class Template(Table):
    """A piece of G-code of your own, such as `{ file = "header.gcode" }`."""

    file: File
    """A text file, which may hold [placeholders](../how-to/print.md#change-the-g-code)."""


class Fabrication(Table):
    """How `lcn fabricate` [makes the sheet](../how-to/print.md). It does not change the solve."""

    at_most_one = (("layers", "layer_height"), ("bore", "extrusion"))
    process: Literal["print", "photoalign"] = "print"
    """Print paths with G-code, or masks for photo-alignment. The last four keys are for the masks,
    and the others are for printing."""
    printer: Literal["plain", "marlin", "klipper", "valve"] = "plain"
    """The kind of machine that runs the G-code."""
    line_width: Length | None = None
    """The width of a bead, which is also the distance between paths. The default is about a
    hundredth of the sheet's size, and less for a narrow sheet. The sheet's area may be a million
    times its square, or ten million times over all layers."""
    layers: Count | None = None
    """The number of layers, up to 200. By default no layer is taller than `line_width`."""
    layer_height: Length | None = None
    """The greatest height of a layer."""
    slit_width: Annotated[NonNegative, LENGTH] | None = None
    """The gap between the paths on the two sides of a cut. The default is half of `line_width`. The
    round ends of beads can bridge a gap that is narrower than `line_width`."""
    speed: Annotated[Positive, unit_of("speed_mm")] = 10.0
    """The speed of printing, in mm/s."""
    travel_speed: Annotated[Positive, unit_of("speed_mm")] = 50.0
    """The speed between paths, in mm/s."""
    bore: Annotated[Positive, unit_of("length_mm")] | None = None
    """The inner diameter of the syringe, or that of the filament, in mm. Without this key or
    `extrusion`, G-code is written only for a valve."""
    extrusion: Positive | None = None
    """How far the E axis moves for each mm³ of ink, if it does not count millimetres of a plunger.
    Use 1 if it counts mm³."""
    temperature: Annotated[Number, Field(gt=0, le=500), unit_of("temperature_celsius")] | None = (
        None
    )
    """The temperature of the liquid crystal ink, in °C. Without it the nozzle is not heated."""
    bed_temperature: (
        Annotated[Number, Field(gt=0, le=500), unit_of("temperature_celsius")] | None
    ) = None
    """The temperature of the bed, in °C."""
    hop: Annotated[NonNegative, unit_of("length_mm")] = 1.0
    """How far above the finished sheet the nozzle travels, in mm."""
    bed: Annotated[tuple[Positive, Positive], unit_of("length_mm")] | None = None
    """The size of the bed along X and Y, in mm. The sheet is printed in its middle. Without this
    key, the sheet starts 10 mm from the bed's corner."""
    shift: Annotated[tuple[Number, Number], unit_of("length_mm")] = (0.0, 0.0)
    """Places the sheet by hand. If you give it, X and Y are the sheet's own coordinates plus this,
    in mm."""
    header: Template | None = None
    """The start of the program."""
    footer: Template | None = None
    """The end of the program."""
    path_start: Template | None = None
    """What comes before each path. It must move the nozzle to the path's first point."""
    path_end: Template | None = None
    """What comes after each path."""
    pixel: Length | None = None
    """The side of a mask's pixel. The default is about 1/500 of the sheet's size, and there may be
    16 million pixels."""
    bins: Annotated[Count, Field(le=360)] = 18
    """The number of masks, up to 360. Their angles are evenly spaced from 0° to 180°."""
    mirror: Annotated[Literal["none", "both", "top", "bottom"], BeforeValidator(_faces)] = "none"
    """The faces whose masks have left and right swapped. `true` stands for both."""
    offset_deg: Annotated[Number, Field(ge=-360, le=360), DEGREES] = 0.0
    """Added to the masks' angles after mirroring. Use 90 for a dye that aligns across the
    polarization."""

    @property
    def feed_per_volume(self) -> float | None:
        """The move of the E axis for each mm³, if it is known."""
        return 4 / (pi * self.bore**2) if self.bore else self.extrusion
