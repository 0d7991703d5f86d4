"""The tables for light, heat and time."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool

from lcn_dolfinx.base.limits import MAX_FRAMES
from lcn_dolfinx.case.schema.file_tables import Listed, Measured
from lcn_dolfinx.case.values import (
    ANY,
    Count,
    Direction,
    File,
    InSpace,
    Length,
    NonNegative,
    Number,
    Positive,
    Table,
    Timed,
    TimedNonNegative,
    TimedSpatial,
    unit_of,
)


class Light(Table):
    """A lamp with parallel rays. Several lamps add up. See [Light and heat](../how-to/light.md)."""

    direction: Direction
    """The direction in which the light travels."""
    intensity: Annotated[InSpace, unit_of("power_per_area")]
    """The power per area of the beam. A formula of `x`, `y` and `z` makes a spot or a mask."""


class HotFloor(Table):
    """Makes `loads.floor` a hot plate."""

    temperature: Annotated[Timed, unit_of("temperature")]
    """The temperature of the plate."""
    conductance: Annotated[TimedNonNegative, unit_of("heat_transfer")]
    """The power per area and degree that flows into the face that lies on it. For that face it
    takes the place of the convection."""
    gap: Length | None = None
    """The height over the plate at which that flow has faded to nothing. The default is one
    thickness."""


class Heat(Table):
    """The sheet's temperature. All keys but `ambient` need a plate and a `convection`."""

    ambient: Annotated[Timed, unit_of("temperature")]
    """The temperature of the air. If this is the only key, the sheet has that temperature too."""
    convection: Annotated[TimedNonNegative, unit_of("heat_transfer")] | None = None
    """The power per deformed area that each face loses, for each degree that it is warmer than
    the air."""
    conductivity: Annotated[TimedNonNegative, unit_of("conductivity")] = 0.0
    """The thermal conductivity. With 0, no heat flows along the sheet, and both faces are equally
    warm."""
    capacity: Annotated[TimedNonNegative, unit_of("heat_capacity_per_volume")] = 0.0
    """The heat per cold volume and degree. With 0, the temperature follows at once."""
    source: Annotated[TimedSpatial, unit_of("power_per_area")] | None = None
    """The power per flat area of a heater in the sheet."""
    floor: HotFloor | None = None
    """A hot plate under the sheet."""


class Time(Table):
    """The run of `lcn evolve`. With no inertia, viscosity or drag, the sheet is at rest at every
    moment, and a snap takes no time."""

    end: Annotated[Positive, unit_of("time")]
    """The last time."""
    frames: Annotated[Count, Field(le=MAX_FRAMES)] = 100
    """How many states are saved after the first, at even times. The steps between them choose their
    own length."""
    inertia: StrictBool = False
    """Whether the sheet's mass counts. It comes from the `density`."""
    viscosity: Annotated[NonNegative, unit_of("time")] = 0.0
    """The material's retardation time τ. A vibration with the angular frequency ω gets the damping
    ratio τω/2. Creases are not damped."""
    drag: Annotated[NonNegative, unit_of("drag")] = 0.0
    """The force per area and speed with which the air or a liquid holds the sheet back."""
    tolerance: Annotated[Number, Field(ge=1e-6, le=1)] = 0.01
    """About the relative error of a vibration's period. A larger one is quicker."""

    @property
    def has_rates(self) -> bool:
        """Whether the sheet's own speed matters, so that it is not always in equilibrium."""
        return bool(self.inertia or self.viscosity or self.drag)


class Function(Measured):
    """Each entry names a measured curve, which formulas can then call, as in `"ink(temperature)"`.

    The curve runs straight from point to point. Beyond its ends it keeps its end values, and the
    run warns.
    """

    exactly_one = ("file", "points")
    at_most_one = tuple(("points", key) for key in ("x", "y", "sheet", "step", "branch"))
    file: File | None = None
    """A [table](../inputs.md#tables) of measurements."""
    x: Listed | None = None
    """The column of the curve's argument. Rows with the same value are averaged."""
    y: Listed | None = None
    """The column of the curve's value."""
    branch: Literal["rising", "falling"] | None = None
    """If x turns back, as in heating and cooling: the part to take. The default is the first in
    which it rises."""
    points: Annotated[list[tuple[Number, Number]], Field(min_length=2), ANY] | None = None
    """The points of the curve, such as `[[0, 0], [1, 1], [5, 1]]`."""
    periodic: StrictBool = False
    """Whether the curve repeats beyond its ends."""
