"""The tables of a case file. docs/case-file.md says what each key means."""

from math import inf
from operator import attrgetter
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    StrictBool,
    model_validator,
)

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_CELLS, MAX_COPIES, MAX_FRAMES
from lcn_dolfinx.case.scope import Scope
from lcn_dolfinx.case.values import (
    Column,
    Count,
    Direction,
    Dotted,
    File,
    Group,
    InSpace,
    Name,
    NonNegative,
    Number,
    Parametric,
    Point,
    Points,
    Polygon,
    Polyline,
    Positive,
    Responsive,
    Spatial,
    Table,
    Timed,
    TimedNonNegative,
    TimedPositive,
    TimedSpatial,
    TimedVector,
)

ANGLE_KEYS = ("angle_deg", "angle_rad", "angle_map", "angle_paths")
ACTUATION_KEYS = ("s", "stretch", "s_map", "stretch_map")
ACROSS_KEYS = ("stretch_across", "stretch_across_map")
TWIST_KEYS = ("twist_deg", "twist_deg_map")
RIVALS = (ANGLE_KEYS, ACTUATION_KEYS, ACROSS_KEYS, TWIST_KEYS)


class Disc(Table):
    center: Point = (0.0, 0.0)
    radius: Positive


class Curve(Table):
    x: Parametric
    y: Parametric
    t: tuple[Number, Number] = (0.0, 1.0)


class Mask(Table):
    file: File
    rows: Literal["y_down", "y_up", "x"]
    extent: tuple[Number, Number, Number, Number]
    labels: Literal["none", "header", "index", "both"] | None = None


class Map(Table):
    file: File
    rows: Literal["y_down", "y_up", "x", "scattered"]
    extent: tuple[Number, Number, Number, Number] | None = None
    range: tuple[Number, Number] | None = None
    labels: Literal["none", "header", "index", "both"] | None = None


class AngleMap(Map):
    unit: Literal["deg", "rad"]
    clockwise: StrictBool = False


class Paths(Table):
    at_most_one = (("scale", "width"),)
    file: File
    scale: Positive | None = None
    width: Positive | None = None
    shift: Point = (0.0, 0.0)
    line_width: Positive | None = None
    layer: Group | None = None
    valve: tuple[Name, Name] | None = None
    ignore: tuple[Name, ...] = ()
    extruder: Literal["A", "B", "C", "D", "E", "U", "V", "W"] | None = None


class Repeat(Table):
    step: Point
    count: tuple[Count, Count]

    @model_validator(mode="after")
    def _check_copies(self) -> Self:
        if self.count[0] * self.count[1] > MAX_COPIES:
            raise InputError(f"makes more than {MAX_COPIES:,} copies", key="count")
        if any(n > 1 and step == 0 for n, step in zip(self.count, self.step, strict=True)):
            raise InputError("is 0, so the copies would lie on each other", key="step")
        return self


class Face(Table):
    at_most_one: ClassVar[tuple[tuple[str, ...], ...]] = RIVALS
    angle_deg: Spatial | None = None
    angle_rad: Spatial | None = None
    angle_map: AngleMap | None = None
    angle_paths: Paths | None = None
    s: Responsive | None = None
    stretch: Responsive | None = None
    s_map: Map | None = None
    stretch_map: Map | None = None
    s0: Spatial | None = None
    stretch_across: Responsive | None = None
    stretch_across_map: Map | None = None


class Layer(Face):
    thickness: Spatial
    shear_modulus: Responsive | None = None
    penetration: Spatial | None = None
    response_time: Spatial | None = None
    density: Spatial | None = None
    poisson: Spatial | None = None
    twist_deg: Spatial | None = None
    twist_deg_map: Map | None = None


class Material(Face):
    at_most_one = (*Face.at_most_one, ("thickness", "layers"))
    top: Face | None = None
    bottom: Face | None = None
    through: Literal["graded", "bilayer"] | None = None
    twist_deg: Spatial | None = None
    twist_deg_map: Map | None = None
    thickness: Spatial | None = None
    shear_modulus: Responsive | None = None
    penetration: Spatial | None = None
    response_time: Spatial | None = None
    density: Spatial | None = None
    poisson: Spatial | None = None
    layers: Annotated[tuple[Layer, ...], Field(min_length=1)] | None = None


class Region(Material):
    at_most_one = (
        *Material.at_most_one,
        ("polygon", "disc", "mask", "paths", "at", "group"),
        ("group", "repeat"),
    )
    polygon: Polygon | None = None
    disc: Disc | None = None
    mask: Mask | None = None
    paths: Paths | None = None
    at: Point | None = None
    group: Group | None = None
    repeat: Repeat | None = None


class Hole(Table):
    exactly_one = ("polygon", "disc")
    polygon: Polygon | None = None
    disc: Disc | None = None
    repeat: Repeat | None = None


class Line(Table):
    at_most_one = (("group", "repeat"),)
    exactly_one = ("points", "circle", "curve", "group")
    points: Polyline | None = None
    circle: Disc | None = None
    curve: Curve | None = None
    group: Group | None = None
    repeat: Repeat | None = None


class Fold(Table):
    c_r: NonNegative = 0.0
    stiffness: NonNegative = 0.0
    rest_angle_deg: Annotated[Number, Field(gt=-180, lt=180)] = 0.0


class Crease(Line, Fold):
    fold: Literal["mountain", "valley"] | None = None


class Lift(Table):
    at_most_one = (("s", "stretch"),)
    exactly_one = ("width", "outer")
    polygon: Polygon
    width: Positive | None = None
    outer: Polygon | None = None
    s: Responsive | None = None
    stretch: Responsive | None = None
    creases: StrictBool = True


class Drawing(Fold):
    file: File
    scale: Positive | None = None
    width: Positive | None = None
    snap: NonNegative | None = None
    layers: dict[str, str] | None = None
    dashes: Literal["joined", "separate"] | None = None


class Mesh(Table):
    h: Positive | None = None
    h_crease: Positive | None = None
    file: File | None = None
    facet_file: File | None = None
    fit: StrictBool = True
    tolerance: Annotated[Number, Field(gt=0, lt=1)] = 0.03
    lengths: Literal["geodesic", "midpoint"] | None = None
    max_cells: Count = MAX_CELLS


class Regularization(Table):
    c_r: NonNegative | None = None


class Sheet(Table):
    thickness: Positive | None = None
    shear_modulus: Positive = 1.0
    density: NonNegative = 1.0
    poisson: Annotated[Number, Field(gt=-1, le=0.5)] = 0.5
    align: Literal["neutral", "bottom", "top"] | None = None


class Profile(Table):
    name: Literal["cone", "degree-half", "degree-n", "degree-three-halves"]
    degree: Count = 2
    a: Positive = 0.75


class Position(Table):
    at_most_one = tuple((axis, "profile", "result") for axis in "xyz")
    x: Spatial | None = None
    y: Spatial | None = None
    z: Spatial | None = None
    profile: Profile | None = None


class Initial(Position):
    result: File | None = None


class Support(Position):
    exactly_one = ("where", "points", "line", "group")
    x: TimedSpatial | None = None
    y: TimedSpatial | None = None
    z: TimedSpatial | None = None
    where: str | None = None
    points: Annotated[list[Point], Field(min_length=1)] | None = None
    line: Polyline | None = None
    group: Group | None = None
    kind: Literal["pinned", "clamped"] = "pinned"
    name: Name | None = None
    fix: Annotated[tuple[Literal["x", "y", "z"], ...], Field(min_length=1)] = ("x", "y", "z")
    side: Point | None = None


class Attachment(Table):
    exactly_one = ("at", "line", "polygon", "disc", "group")
    at_most_one = (("polygon", "side"), ("disc", "side"))
    at: Point | None = None
    line: Polyline | None = None
    polygon: Polygon | None = None
    disc: Disc | None = None
    group: Group | None = None
    side: Point | None = None


class Force(Attachment):
    force: TimedVector


class Spring(Attachment):
    stiffness: tuple[TimedNonNegative, TimedNonNegative, TimedNonNegative]
    name: Name | None = None


class Loads(Table):
    at_most_one = (("ceiling", "weight"),)
    gravity: TimedVector | None = None
    pressure: Timed | None = None
    forces: tuple[Force, ...] = ()
    floor: Timed | None = None
    ceiling: Timed | None = None
    weight: TimedNonNegative | None = None
    springs: tuple[Spring, ...] = ()
    order: Literal["loads first", "actuation first", "together"] | None = None


class Sphere(Table):
    center: TimedVector
    radius: TimedPositive


class Cylinder(Sphere):
    axis: Direction


class Plane(Table):
    exactly_one = ("point", "center")
    point: TimedVector | None = None
    center: TimedVector | None = None
    normal: Direction


class Obstacle(Table):
    exactly_one = ("sphere", "cylinder", "plane")
    at_most_one = (("plane", "side"),)
    name: Name | None = None
    sphere: Sphere | None = None
    cylinder: Cylinder | None = None
    plane: Plane | None = None
    side: Literal["above", "below"] | None = None


class Contact(Table):
    self: StrictBool = False
    friction: NonNegative = 0.0
    obstacles: tuple[Obstacle, ...] = ()


class Light(Table):
    direction: Direction
    intensity: InSpace


class HotFloor(Table):
    temperature: Timed
    conductance: TimedNonNegative
    gap: Positive | None = None


class Heat(Table):
    ambient: Timed
    convection: TimedNonNegative | None = None
    conductivity: TimedNonNegative = 0.0
    capacity: TimedNonNegative = 0.0
    source: TimedSpatial | None = None
    floor: HotFloor | None = None


class Time(Table):
    end: Positive
    frames: Annotated[Count, Field(le=MAX_FRAMES)] = 100
    inertia: StrictBool = False
    viscosity: NonNegative = 0.0
    drag: NonNegative = 0.0
    tolerance: Annotated[Number, Field(ge=1e-6, le=1)] = 0.01

    @property
    def has_rates(self) -> bool:
        """Whether the sheet's own speed matters, so that it is not always in equilibrium."""
        return bool(self.inertia or self.viscosity or self.drag)


class Function(Table):
    """An entry of ``[curves]``."""

    exactly_one = ("file", "points")
    at_most_one = (("points", "x"), ("points", "y"))
    file: File | None = None
    x: Column | None = None
    y: Column | None = None
    points: Polyline | None = None
    periodic: StrictBool = False


class Probe(Table):
    exactly_one = ("at", "between", "crease", "line")
    at_most_one = (("crease", "side"), ("line", "side"))
    name: Name | None = None
    at: Point | None = None
    between: tuple[Point, Point] | None = None
    crease: Point | None = None
    line: Polyline | None = None
    side: Points | None = None


class Units(Table):
    length: Name | None = None
    force: Name | None = None
    mass: Name | None = None
    temperature: Name | None = None
    time: Name | None = None


class Target(Table):
    exactly_one = ("file", "z")
    at_most_one = (("scale", "width", "area"), ("file", "polygon", "disc"))
    file: File | None = None
    z: Spatial | None = None
    polygon: Polygon | None = None
    disc: Disc | None = None
    scale: Positive | None = None
    width: Positive | None = None
    area: Positive | None = None


class Inverse(Table):
    vary: tuple[Literal["angle", "twist", "stretch"], ...] = ("angle",)
    tolerance: Positive = 0.01
    min_radius: Positive | None = None
    max_twist_deg: Annotated[Number, Field(gt=0, le=90)] = 30.0


def _error(error: Any) -> Any:
    if isinstance(error, str) or (type(error) in (int, float) and 0 < error < 1e100):
        return error
    raise InputError("must be a number above 0, or a column's name in quotes")


Error = Annotated[float | str, PlainValidator(_error)]


class Series(Table):
    """A column of a table. Its values times `scale`, plus `offset`, are in the case's units."""

    column: Column
    scale: Number = 1.0
    offset: Number = 0.0
    within: tuple[Number, Number] = (-inf, inf)
    error: Error | None = None


Listed = Annotated[Series, BeforeValidator(lambda v: v if isinstance(v, dict) else {"column": v})]


class Data(Table):
    exactly_one = ("file", "scan")
    at_most_one = (
        *(("scan", key) for key in ("given", "measured")),
        *(("file", key) for key in ("face", "scale")),
    )
    file: File | None = None
    given: Annotated[dict[str, Listed], Dotted] = Field(default_factory=dict)
    measured: Annotated[dict[str, Listed], Dotted] = Field(default_factory=dict)
    error: Error | None = None
    set: Annotated[dict[str, Any], Dotted] = Field(default_factory=dict)
    scan: File | None = None
    face: Literal["top", "bottom", "both"] | None = None
    scale: Positive = 1.0

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        for key in ("given", "measured") if self.file else ():
            if not getattr(self, key):
                raise InputError("is required with a file", key=key)
        if self.scan and isinstance(self.error, str):
            raise InputError("must be a number for a scan", key="error")
        return self


class Fit(Table):
    exactly_one = ("data", "maximize", "minimize")
    vary: Annotated[dict[str, tuple[Number, Number]], Dotted] = Field(default_factory=dict)
    data: Annotated[tuple[Data, ...], Field(min_length=1)] = ()
    maximize: Name | None = None
    minimize: Name | None = None

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        for key, (low, high) in self.vary.items():
            if low >= high:
                raise InputError("needs a lower bound, and then a higher one", key=f"vary.{key}")
        if not (self.data or self.vary):
            raise InputError("is required to maximize or minimize", key="vary")
        return self


def _faces(mirror: Any) -> Any:
    return ("both" if mirror else "none") if isinstance(mirror, bool) else mirror


class Template(Table):
    file: File


class Fabrication(Table):
    at_most_one = (("layers", "layer_height"),)
    process: Literal["print", "photoalign"] = "print"
    line_width: Positive | None = None
    layers: Count | None = None
    layer_height: Positive | None = None
    slit_width: NonNegative | None = None
    speed: Positive = 10.0
    travel_speed: Positive = 50.0
    extrusion: Positive = 1.0
    hop: NonNegative = 1.0
    shift: Point = (0.0, 0.0)
    bed: tuple[Positive, Positive] | None = None
    printer: Literal["plain", "marlin", "klipper", "valve"] = "plain"
    temperature: Annotated[Number, Field(gt=0, le=500)] | None = None
    bed_temperature: Annotated[Number, Field(gt=0, le=500)] | None = None
    header: Template | None = None
    footer: Template | None = None
    path_start: Template | None = None
    path_end: Template | None = None
    pixel: Positive | None = None
    bins: Annotated[Count, Field(le=360)] = 18
    mirror: Annotated[Literal["none", "both", "top", "bottom"], BeforeValidator(_faces)] = "none"
    offset_deg: Annotated[Number, Field(ge=-360, le=360)] = 0.0


class Solver(Table):
    """What is left out takes its value from `Settings`."""

    method: Literal["fast", "flow"] | None = None
    path: Literal["gradual", "direct"] | None = None
    tol: Positive | None = None
    tau: Positive | None = None
    tol_flow: Positive | None = None
    tol_newton: Positive | None = None
    max_steps: Count | None = None
    max_move: Positive | None = None
    linear: Literal["direct", "gamg", "schwarz"] | None = None
    hessian_limit: Count | None = None
    stability: StrictBool | None = None
    escape: StrictBool | None = None
    petsc: dict[str, str | bool | int | float] | None = None


class Output(Table):
    export: tuple[Literal["stl", "obj", "series", "gif"], ...] = ()
    checkpoint_seconds: NonNegative = 10.0


class Tables(Table):
    """A whole case, with its formulas parsed and its numbers worked out."""

    at_most_one = (("sheet", "regularization"),)
    title: str | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    curves: dict[str, Function] = Field(default_factory=dict)
    material: Material = Field(default_factory=Material)
    regions: tuple[Region, ...] = ()
    lifts: tuple[Lift, ...] = ()
    holes: tuple[Hole, ...] = ()
    creases: tuple[Crease, ...] = ()
    cuts: tuple[Line, ...] = ()
    drawing: Drawing | None = None
    mesh: Mesh = Field(default_factory=Mesh)
    regularization: Regularization = Field(default_factory=Regularization)
    sheet: Sheet | None = None
    loads: Loads = Field(default_factory=Loads)
    supports: tuple[Support, ...] = ()
    contact: Contact = Field(default_factory=Contact)
    lights: tuple[Light, ...] = ()
    heat: Heat | None = None
    time: Time | None = None
    probes: tuple[Probe, ...] = ()
    units: Units = Field(default_factory=Units)
    target: Target | None = None
    inverse: Inverse = Field(default_factory=Inverse)
    fit: Fit | None = None
    initial: Initial | None = None
    solver: Solver = Field(default_factory=Solver)
    output: Output = Field(default_factory=Output)
    fabrication: Fabrication = Field(default_factory=Fabrication)
    _scope: Scope = PrivateAttr(default_factory=Scope)

    @property
    def scope(self) -> Scope:
        return self._scope

    @property
    def conducts_heat(self) -> bool:
        """Whether the sheet has a temperature of its own, and not just the ambient one."""
        return self.heat is not None and self.heat.convection is not None

    @property
    def has_stimulus(self) -> bool:
        """Whether light or heat have to be worked out."""
        return bool(self.lights) or self.conducts_heat

    def named(self, path: str) -> list[tuple[str, str, Any]]:
        """The key, the name and the table of each of the supports, springs, obstacles or probes."""
        kind = path.rpartition(".")[2].removesuffix("s")
        tables = enumerate(attrgetter(path)(self))
        return [(f"{path}.{k}", table.name or f"{kind}-{k}", table) for k, table in tables]


KEYS = {
    key
    for table in list(globals().values())
    if isinstance(table, type) and issubclass(table, Table)
    for key in table.model_fields
}
"""Every key of any table."""
