"""What a case sets up on its mesh, as plain data for the pictures."""

from dataclasses import dataclass, field

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.geometry.triangulation import stack_edges

KINDS = ("pinned", "clamped", "force", "spring", "probe", "distance", "fold", "line")
FOLDS = ("mountain", "valley", "against")
PLY_KEYS = ("thickness", "modulus", "density", "stretch", "top_stretch")
NO_ORDER = 1e-9
"""Order parameters below this are those of passive material."""

type Range = tuple[float, float]
type Ply = dict[str, Range]
"""The least and the greatest value over the sheet of each of `PLY_KEYS`.

A ply with a director also has the ``angle`` of its bottom face, that angle's ``turn`` from the
lowest such ply, and its ``twist``, all in degrees. It may have a stretch ``across``.
"""


@dataclass(frozen=True)
class Fixture:
    """A support, a force, a spring or a probe: over `cells`, along `edges`, or else at points.

    Attributes:
        kind: One of `KINDS`. The last four are probes.
        vector: The whole force or stiffness, or 1 for each component that is held.
        corners: Three vertices for each point, shape (k, 3).
        weights: The barycentric coordinates of each point.
        travel: The farthest that a support moves the sheet.
    """

    kind: str
    name: str
    vector: Floats
    corners: Ints
    weights: Floats
    edges: Ints = field(default_factory=lambda: stack_edges([]))
    cells: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    travel: float = 0.0

    @property
    def is_support(self) -> bool:
        return self.kind in ("pinned", "clamped")


@dataclass(frozen=True)
class Body:
    """An obstacle. A plane has no `radius`, and its `axis` points to the free side.

    A sphere's `axis` is zero.
    """

    name: str
    centre: Floats
    axis: Floats
    radius: float

    @property
    def kind(self) -> str:
        return "plane" if not self.radius else "cylinder" if self.axis.any() else "sphere"

    def across(self, vectors: Floats) -> Floats:
        return vectors - (vectors @ self.axis)[..., None] * self.axis

    def gaps(self, points: Floats) -> Floats:
        """Negative inside."""
        if not self.radius:
            return (points - self.centre) @ self.axis
        return np.linalg.norm(self.across(points - self.centre), axis=1) - self.radius


@dataclass(frozen=True)
class Stack:
    """Plies from bottom to top, the keys of the regions that have them, and a triangle of one."""

    plies: list[Ply]
    regions: list[str]
    cell: int


@dataclass(frozen=True)
class Layers:
    """A plate that is more than one even layer. The arrays have a row for each triangle.

    Attributes:
        stacks: The distinct ones, from the largest area to the least.
        angles: Of the lowest and the highest director, in radians. NaN on passive material.
        stretch: That of the layer in which it is farthest from 1.
    """

    stacks: list[Stack]
    angles: Floats
    stretch: Floats
    thickness: Floats

    @property
    def stretches(self) -> set[float]:
        """The extremes of every ply."""
        plies = [ply for stack in self.stacks for ply in stack.plies]
        return {value for ply in plies for value in (*ply["stretch"], *ply["top_stretch"])}

    @property
    def laminated(self) -> bool:
        """Whether the stretch may change through the thickness."""
        return any(
            len(stack.plies) > 1 or stack.plies[0]["stretch"] != stack.plies[0]["top_stretch"]
            for stack in self.stacks
        )


@dataclass(frozen=True)
class Setup:
    """What a case sets up, and the mesh and its cell data do not tell.

    Attributes:
        units: The labels of ``[units]``.
        loads: Those that are given of ``floor``, ``ceiling``, ``weight`` and ``pressure``.
        gravity: The acceleration.
        resting: Whether the flat sheet lies on its floor.
        folds: Edges by any of `FOLDS`. The creases ``against`` folded against their mark.
    """

    units: dict[str, str] = field(default_factory=dict)
    fixtures: list[Fixture] = field(default_factory=list)
    loads: dict[str, float] = field(default_factory=dict)
    gravity: Floats | None = None
    resting: bool = False
    folds: dict[str, Ints] = field(default_factory=dict)
    layers: Layers | None = None
    obstacles: list[Body] = field(default_factory=list)
    self_contact: bool = False
    friction: float = 0.0

    @property
    def has_surroundings(self) -> bool:
        """Whether anything acts on the sheet as a whole."""
        return bool(self.loads) or self.gravity is not None

    @property
    def is_plain(self) -> bool:
        """Whether there is nothing to show but units."""
        contact = self.obstacles or self.self_contact or self.friction
        return not (self.fixtures or self.has_surroundings or self.folds or self.layers or contact)
