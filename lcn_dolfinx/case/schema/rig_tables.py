"""The tables that hold, load, touch and measure the sheet."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool

from lcn_dolfinx.case.schema.shape_tables import Disc
from lcn_dolfinx.case.values import (
    LENGTH,
    STRESS,
    Count,
    Direction,
    File,
    Group,
    Length,
    Name,
    NonNegative,
    Point,
    Points,
    Polygon,
    Polyline,
    Spatial,
    Table,
    Timed,
    TimedNonNegative,
    TimedPositive,
    TimedSpatial,
    TimedVector,
    unit_of,
)


class Profile(Table):
    """A known shape around a defect, from the [theory](../theory.md#defect-profiles)."""

    name: Literal["cone", "degree-half", "degree-n", "degree-three-halves"]
    """Which shape."""
    degree: Count = 2
    """The degree of `"degree-n"`."""
    a: Length = 0.75
    """The radius near which an approximate profile fits best."""


class Position(Table):
    at_most_one = tuple((axis, "profile", "result") for axis in "xyz")
    x: Annotated[Spatial, LENGTH] | None = None
    """Where each point starts along x. By default it starts where it lies in the flat sheet."""
    y: Annotated[Spatial, LENGTH] | None = None
    """The same along y."""
    z: Annotated[Spatial, LENGTH] | None = None
    """The same along z, such as `"0.1 * (1 - r^2)"` for a low dome."""
    profile: Profile | None = None
    """Takes the positions from a known shape."""


class Initial(Position):
    """A shape to start from, which chooses among several stable shapes.

    Without this table the sheet starts flat. It then buckles as its creases are marked, or else
    upward.
    """

    result: File | None = None
    """A result folder or its `shape.vtu`, on any mesh."""


class Support(Position):
    """A place where the sheet is held. The result gives the force with which it is held."""

    exactly_one = ("where", "points", "line", "rim", "group")
    name: Name | None = None
    """The name of its force in the results. The default is `support-0`, `support-1` and so on."""
    where: str | None = None
    """The part of the border on which this formula is not 0, such as `"x < 1e-6"`. The word
    `"boundary"` holds the whole border, apart from the lips of cuts."""
    points: Annotated[list[Point], Field(min_length=1)] | None = None
    """Single points. A clamp joins them into a line."""
    line: Polyline | None = None
    """A line through these points."""
    rim: Point | None = None
    """The whole rim that this point lies on: that of one hole, or the outer one."""
    group: Group | None = None
    """A group of edges or points in the mesh file."""
    kind: Literal["pinned", "clamped"] = "pinned"
    """A pin holds only the position. A clamp also holds the slope of a plate's border, which
    [turns with its formulas](../how-to/loads.md#twist-or-tilt-a-clamp). A clamp with `fix = ["x"]`
    is a plane of symmetry."""
    fix: Annotated[tuple[Literal["x", "y", "z"], ...], Field(min_length=1)] = ("x", "y", "z")
    """The directions in which it holds. If the whole sheet is still free to slide or to swing, that
    move is taken out of the result."""
    x: Annotated[TimedSpatial, LENGTH] | None = None
    """Where it moves the held points along x, such as `"x + 2"`. By default they stay."""
    y: Annotated[TimedSpatial, LENGTH] | None = None
    """The same along y."""
    z: Annotated[TimedSpatial, LENGTH] | None = None
    """The same along z."""
    side: Point | None = None
    """On a cut, it holds the lip on the side of this point. Without it, a line holds both lips and
    a point holds either, with a warning."""


class Attachment(Table):
    exactly_one = ("at", "line", "polygon", "disc", "group")
    at_most_one = (("polygon", "side"), ("disc", "side"))
    at: Point | None = None
    """It acts at this point."""
    line: Polyline | None = None
    """It is spread along this line."""
    polygon: Polygon | None = None
    """It is spread over this area."""
    disc: Disc | None = None
    """It is spread over this circle."""
    group: Group | None = None
    """It is spread over a group of the mesh file."""
    side: Point | None = None
    """On a cut, it acts on the lip on the side of this point."""


class Force(Attachment):
    """A force that keeps its direction as the sheet moves."""

    force: Annotated[TimedVector, unit_of("force")]
    """The total force."""


class Spring(Attachment):
    """A spring that pulls the sheet toward where it lay flat."""

    stiffness: Annotated[
        tuple[TimedNonNegative, TimedNonNegative, TimedNonNegative], unit_of("stiffness")
    ]
    """The total stiffness along x, y and z."""
    name: Name | None = None
    """The name of its force in the results."""


class Loads(Table):
    """What pushes on a plate."""

    at_most_one = (("ceiling", "weight"),)
    gravity: Annotated[TimedVector, unit_of("gravity")] | None = None
    """The acceleration of gravity. In millimetres and seconds it is `[0, 0, -9810]`."""
    pressure: Annotated[Timed, STRESS] | None = None
    """A pressure on the top face. The whole border must be held: fully, at z = 0, or in planes of
    symmetry."""
    floor: Annotated[Timed, LENGTH] | None = None
    """The z of a rigid floor, which the sheet's middle surface cannot pass. A sheet with no support
    and no load is laid down on it."""
    ceiling: Annotated[Timed, LENGTH] | None = None
    """The z of a rigid ceiling."""
    weight: Annotated[TimedNonNegative, unit_of("force")] | None = None
    """The force of a level weight that rests on the sheet."""
    forces: tuple[Force, ...] = ()
    """Forces at points, along lines or over areas."""
    springs: tuple[Spring, ...] = ()
    """Springs at points, along lines or over areas."""
    order: Literal["loads first", "actuation first", "together"] | None = None
    """What is applied first. Moved supports and obstacles count as loads. [By
    default](../method.md#the-path) gravity comes before the heat, and a weight comes after it."""


class Sphere(Table):
    """A rigid ball."""

    center: Annotated[TimedVector, LENGTH]
    """Its centre."""
    radius: Annotated[TimedPositive, LENGTH]
    """Its radius."""


class Cylinder(Sphere):
    """A rigid rod with no ends."""

    axis: Direction
    """The direction of its axis."""


class Plane(Table):
    """A rigid wall."""

    exactly_one = ("point", "center")
    point: Annotated[TimedVector, LENGTH] | None = None
    """A point on it."""
    center: Annotated[TimedVector, LENGTH] | None = None
    """Another name for `point`."""
    normal: Direction
    """The sheet stays on the side to which this direction points."""


class Obstacle(Table):
    """A rigid body. It stops the sheet's middle surface, so add half the sheet's thickness to its
    radius."""

    exactly_one = ("sphere", "cylinder", "plane")
    at_most_one = (("plane", "side"),)
    name: Name | None = None
    """The name of its force in the results. The default is `obstacle-0`, `obstacle-1` and so on."""
    sphere: Sphere | None = None
    """The body is a ball."""
    cylinder: Cylinder | None = None
    """The body is a rod."""
    plane: Plane | None = None
    """The body is a wall."""
    side: Literal["above", "below"] | None = None
    """Where a ball or a rod comes from, if it is in the way of the flat sheet. The default is the
    side of its centre."""


class Contact(Table):
    """What a plate can touch. The [method](../method.md#contact) gives the limits."""

    self: StrictBool | None = None
    """Whether the sheet is kept from passing through itself. By default it is, from the moment when
    it would. That takes several times as long, and needs the
    [`contact` extra](../install.md#with-pip)."""
    friction: NonNegative = 0.0
    """The coefficient of friction on the floor, the ceiling, a weight, the obstacles and the sheet
    itself."""
    obstacles: tuple[Obstacle, ...] = ()
    """Balls, rods and walls."""


class Probe(Table):
    """Something to measure on the actuated sheet. Its places are those of the flat sheet.

    [Results](../results.md#readings) lists what each kind of probe reads. A probe does not change
    the mesh.
    """

    exactly_one = ("at", "between", "crease", "line")
    at_most_one = (("crease", "side"), ("line", "side"))
    name: Name | None = None
    """Its name in the results. The default is `probe-0`, `probe-1` and so on."""
    at: Point | None = None
    """Follows this point."""
    between: tuple[Point, Point] | None = None
    """Measures the distance between two points."""
    crease: Point | None = None
    """Measures the fold angle at this point of a crease."""
    line: Polyline | None = None
    """Measures how this line bends and twists."""
    side: Points | None = None
    """On a cut, it lies on the lip on the side of this point. With `between`, two sides measure how
    far a cut opens."""
