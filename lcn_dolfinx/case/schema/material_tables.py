"""The tables that say what the sheet is made of."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field, StrictBool

from lcn_dolfinx.base.limits import MAX_LAYERS
from lcn_dolfinx.case.schema.file_tables import AngleMap, Map, Mask, Paths
from lcn_dolfinx.case.schema.shape_tables import Disc, Repeat
from lcn_dolfinx.case.values import (
    DEGREES,
    LENGTH,
    RATIO,
    STRESS,
    Group,
    Length,
    NonNegative,
    Number,
    Point,
    Polygon,
    Positive,
    Responsive,
    Spatial,
    Table,
    unit_of,
)

ANGLE_KEYS = ("angle_deg", "angle_rad", "angle_map", "angle_paths")
ACTUATION_KEYS = ("s", "stretch", "s_map", "stretch_map")
ACROSS_KEYS = ("stretch_across", "stretch_across_map")
TWIST_KEYS = ("twist_deg", "twist_deg_map")
RIVALS = (ANGLE_KEYS, ACTUATION_KEYS, ACROSS_KEYS, TWIST_KEYS)


class Face(Table):
    """The director and the actuation of the top or the bottom face of a plate."""

    at_most_one: ClassVar[tuple[tuple[str, ...], ...]] = RIVALS
    angle_deg: Annotated[Spatial, DEGREES] | None = None
    """The director's angle in degrees, counter-clockwise from the x axis. A region that does not
    actuate needs none."""
    angle_rad: Annotated[Spatial, unit_of("angle_rad")] | None = None
    """The same angle in radians."""
    angle_map: AngleMap | None = None
    """The same angle, from a file."""
    angle_paths: Paths | None = None
    """The director runs along these print paths."""
    stretch: Annotated[Responsive, RATIO] | None = None
    """The stretch λ: the actuated length along the director, divided by the flat length."""
    s: Responsive | None = None
    """The order parameter after actuation, above -1. It gives λ = ((s + 1)/(s0 + 1))^(1/3)."""
    s_map: Map | None = None
    """`s` from a file."""
    stretch_map: Map | None = None
    """`stretch` from a file."""
    s0: Spatial | None = None
    """The order parameter at printing. The default is 1, or 0 where there is no director. Below
    a `stretch` of 0.794 it is 1/λ³ - 1, so that `s` ends at 0. With `s = 0` and `s0 = 0` the
    material is passive. An ordered one is [softer at 45°](../how-to/material.md#the-order)."""
    stretch_across: Annotated[Responsive, RATIO] | None = None
    """For a plate: the measured stretch across the director and through the thickness. The default
    is 1/√λ, which keeps the volume. A part with λ = 1 does not inherit this key."""
    stretch_across_map: Map | None = None
    """`stretch_across` from a file."""


class Substance(Face):
    shear_modulus: Annotated[Responsive, STRESS] | None = None
    """For a plate: the shear modulus, if it differs from that of `[sheet]`."""
    poisson: Spatial | None = None
    """For a plate: Poisson's ratio of a passive material. An actuated material keeps its volume, so
    it does not inherit this key."""
    density: Annotated[Spatial, unit_of("density")] | None = None
    """For a plate: the mass per volume, if it differs from that of `[sheet]`."""
    penetration: Annotated[Spatial, LENGTH] | None = None
    """For a plate: the depth at which 37% of a lamp's light is left. Without it the material is
    opaque."""
    response_time: Annotated[Spatial, unit_of("time")] | None = None
    """For a plate: the time by which `light` lags behind the lamp. The default is 0."""
    twist_deg: Annotated[Spatial, DEGREES] | None = None
    """For a plate: how far the director turns from the bottom face to the top. Its given angle is
    then the one in the middle."""
    twist_deg_map: Map | None = None
    """`twist_deg` from a file."""


class Layer(Substance):
    """One layer of a laminate. What it leaves out comes from its region, then from `[material]`,
    and then from `[sheet]`."""

    thickness: Annotated[Spatial, LENGTH]
    """The thickness of this layer."""


class Material(Substance):
    """The defaults for every region. A region may give any of these keys itself.

    Where a formula or a map jumps, the mesh follows the jump as if it were a border between
    regions.
    """

    at_most_one = (*Face.at_most_one, ("thickness", "layers"))
    thickness: Annotated[Spatial, LENGTH] | None = None
    """The thickness, if it differs from that of `[sheet]`. It selects the plate model."""
    layers: Annotated[tuple[Layer, ...], Field(min_length=1, max_length=MAX_LAYERS)] | None = None
    """Up to 200 layers of a laminate, from the bottom to the top. They select the plate model, and
    take the place of `top`, `bottom` and the twist."""
    top: Face | None = None
    """For a plate: what differs at the top face, such as `{ stretch = 0.9 }`."""
    bottom: Face | None = None
    """For a plate: what differs at the bottom face."""
    through: Literal["graded", "bilayer"] | None = None
    """Required with `top` or `bottom`. The material changes evenly from face to face, or it has two
    equal layers."""


class Region(Material):
    """A part of the sheet with its own material. A later region covers an earlier one.

    The regions together make the sheet, unless a drawing or a mesh file gives it. A region with no
    shape covers the whole sheet.
    """

    at_most_one = (
        *Material.at_most_one,
        ("polygon", "disc", "mask", "paths", "at", "group"),
        ("group", "repeat"),
    )
    polygon: Polygon | None = None
    """Its corners. Its sides must not cross."""
    disc: Disc | None = None
    """A round region."""
    mask: Mask | None = None
    """The region is the light part of an image."""
    paths: Paths | None = None
    """The region is the area that these print paths cover."""
    at: Point | None = None
    """The region is the panel around this point. It ends at the lines of the drawing, or else at
    the creases, the cuts and the borders of other regions."""
    group: Group | None = None
    """The region is a group of triangles in the mesh file."""
    repeat: Repeat | None = None
    """Makes a grid of copies."""


class Lift(Table):
    """A polygon that does not actuate, inside a ring of panels that shrink along its sides and so
    lift it. The gallery's `lifted-square` is an example. A lift covers the regions under it."""

    at_most_one = (("s", "stretch"),)
    exactly_one = ("width", "outer")
    polygon: Polygon
    """The corners of the part that is lifted."""
    width: Length | None = None
    """The width of the ring."""
    outer: Polygon | None = None
    """The outer corners of the ring, one for each corner of `polygon`."""
    s: Responsive | None = None
    """The order parameter of the ring. The default is that of `[material]`."""
    stretch: Responsive | None = None
    """The stretch of the ring."""
    creases: StrictBool = True
    """Whether there are creases around and between the panels."""


class Regularization(Table):
    """A membrane has no thickness. This table sets the small resistance to bending that keeps it
    smooth."""

    c_r: NonNegative | None = None
    """The weight of that resistance. The product of its square root and `mesh.h` acts like a
    thickness. The default is 100 for creases between panels of uniform director, and otherwise
    1."""


class Sheet(Table):
    """The numbers that hold for the whole of a plate."""

    thickness: Length | None = None
    """The thickness of the flat sheet. Giving it selects the plate model."""
    shear_modulus: Annotated[Positive, STRESS] = 1.0
    """For rubber this is a third of Young's modulus E. In general it is E/(2 + 2ν)."""
    density: Annotated[NonNegative, unit_of("density")] | None = None
    """The mass per volume. Gravity and inertia need it."""
    poisson: Annotated[Number, Field(gt=-1, le=0.5)] = 0.5
    """Poisson's ratio ν of the passive materials, above -1 and at most 0.5."""
    align: Literal["neutral", "bottom", "top"] | None = None
    """How regions of different thickness line up. Use `"bottom"` for a sheet that is printed on a
    bed. By default a layer that they share runs through, or else their
    [neutral surfaces](../method.md#through-the-thickness) do. Supports, loads and results refer to
    that surface."""
