"""What a solver needs to know of an energy."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.base.fenicsx import Expr, fem, ufl
from lcn_dolfinx.base.parallel import on_all
from lcn_dolfinx.mesh.sheet import Sheet

if TYPE_CHECKING:
    from scipy import sparse

FLOOR, CEILING = 0, 1
"""Their numbers among the `Walls`."""


@dataclass(frozen=True)
class Quadratic:
    """A term that is the same quadratic form in each of the three components.

    One scalar matrix, assembled once, then stands for it.
    """

    name: str
    form: Callable[[Expr], ufl.Form]


class LocalUnknowns(Protocol):
    """Unknowns inside the cells, in which an energy is not quadratic.

    The forms hold its expansion in them, which a solver moves to where the dual field puts them.
    """

    expansion: fem.Function
    rounding: float

    @property
    def moment_force(self) -> Expr:
        """What the dual field adds to the derivative of the energy by the metric."""

    def drift(self) -> float:
        """The largest strain on this rank since the second order was taken."""

    def reset(self) -> None:
        """Go back to an expansion that is always sound."""

    def read(self) -> tuple[float, float]:
        """Take their new values. Returns this rank's energy in their move, and its whole energy."""

    def expand(self, anew: bool) -> None:
        """Move the expansion there, and take its second order `anew` or keep that."""


@dataclass(frozen=True)
class Resultants:
    """A plate's forces and moments, and the elastic strains on which they work, as 2×2 tensors.

    `shape_bending` is the energy per area that would bend a plain sheet into its present shape.
    """

    force: Expr
    strain: Expr
    moment: Expr
    bend: Expr
    shape_bending: Expr


@dataclass(frozen=True)
class Dual:
    """A term whose value is the maximum of `form` over `field`.

    The form is concave and quadratic in the field, vanishes with it, and its quadratic part does
    not depend on the deformation.

    Attributes:
        zero: Local dofs at which the field is held at zero.
        preconditioner: A componentwise quadratic form of about the same stiffness.
        weight: The factor that makes the field a moment.
        lagged: Data that `follow` derives from the deformation. The term's value does not depend
            on it, so it is not differentiated.
        refresh: To call after the sheet's fields have changed.
        lengths: What that derives from them: the natural lengths of each cell's sides.
        clamp: Turns the clamped facets, as `Sides.clamp` does.
        more: A further part of the form, which is quadratic in the field alone.
    """

    name: str
    form: ufl.Form
    field: fem.Function
    zero: Ints
    preconditioner: Callable[[Expr], ufl.Form]
    weight: fem.Constant
    lagged: fem.Function
    follow: Callable[[], None]
    refresh: Callable[[], None]
    lengths: fem.Function
    clamp: Callable[[Ints, Floats, Bools], None]
    local: LocalUnknowns | None = None
    more: ufl.Form | None = None

    @property
    def whole(self) -> ufl.Form:
        return self.form if self.more is None else self.form + self.more


@dataclass(frozen=True)
class Walls:
    """Tells a solver of rigid planes, with a spring at each node y where normal · y < level.

    The first two are the floor and the ceiling. With a `weight`, the solver keeps the ceiling at
    the height where its springs bear that. `firmness` is a factor of the springs, which is 1 but
    for a test of stability.
    """

    normals: fem.Constant
    levels: fem.Constant
    stiffness: fem.Constant
    weight: fem.Constant
    firmness: fem.Constant

    @property
    def spring(self) -> float:
        return float(self.stiffness.value)

    @property
    def floor(self) -> float:
        return float(self.levels.value[FLOOR])

    @property
    def ceiling(self) -> float:
        return -float(self.levels.value[CEILING])

    def depths(self, points: Floats) -> Floats:
        """How far each point is inside each wall, with a row for each wall."""
        return self.levels.value[:, None] - self.normals.value @ points.T


@dataclass
class Symmetry:
    """A round sheet's centre. While it `holds`, turning a deformation about it keeps the energy."""

    centre: fem.Constant
    holds: bool = False


class SurfaceTerm(Protocol):
    """A term in the points of the whole surface, shape (n, 3), and a bound on their moves.

    It may hold some of its own data fixed during a minimization.

    Attributes:
        begun: Whether `begin` has been called since the surface last jumped.
    """

    begun: bool

    @property
    def slides(self) -> bool:
        """Whether it is known that nothing holds the surface against its load."""

    def precision(self, points: Floats) -> float:
        """The unbalanced force that `update` can bear. The energy alone hardly feels such."""

    def has_landed(self, points: Floats) -> bool:
        """Whether something has set in during this stage whose effect depends on just when."""

    def evaluate(self, points: Floats) -> tuple[float, Floats]:
        """The value and the gradient."""

    def hessian(self, points: Floats) -> "sparse.coo_array": ...

    def reach(self, start: Floats | None, end: Floats) -> float:
        """The share of a straight move that is allowed. No `start` means from the beginning."""

    def begin(self, points: Floats) -> None:
        """A stage of the way starts at this equilibrium."""

    def update(self, points: Floats) -> float:
        """Bring the fixed data up to date with a minimum. Returns their relative change."""


@dataclass(frozen=True)
class GlobalTerm:
    """A term of the whole surface.

    `vertices` has the row of each local node in the whole surface, which lies `flat`.
    """

    term: SurfaceTerm
    vertices: Ints
    flat: Floats


@dataclass
class Energy:
    """A sum of named UFL terms in a deformation y.

    The unknown is the displacement u = y - (x₁, x₂, 0), which keeps its digits however far from
    the origin the sheet lies.

    Attributes:
        terms: The UFL forms by name. They can be differentiated by the director, s and s0.
        unit: What the terms are multiplied by when they are reported.
        softness: The stiffness of the softest modes against stretching, at most 1. It scales the
            thresholds for a small residual and for a neutral mode.
        unevenness: How far from flat a real sheet is, which lets it lift off what it lies on.
        stiff: The density of a term that is far stiffer than the rest, as a function of FᵀF.
        loose: Rigid motions that are known to leave the energy as it is: 0 to 2 for translations
            along x, y and z, and 3 to 5 for rotations about them.
        imperfection: Gives a height for each local node: the way to buckle, if there is a choice.
        second_form: That of the deformation, if the energy has a good estimate of it.
        held: For each component of each local node, whether it keeps its value.
    """

    sheet: Sheet
    terms: dict[str, ufl.Form] = field(default_factory=dict)
    quadratic: Quadratic | None = None
    dual: Dual | None = None
    unit: float = 1.0
    softness: float = 1.0
    unevenness: float = 0.0
    stiff: Callable[[Expr], Expr] | None = None
    walls: Walls | None = None
    global_term: GlobalTerm | None = None
    symmetry: Symmetry | None = None
    loose: tuple[int, ...] = ()
    imperfection: Callable[[], Floats] | None = None
    second_form: Expr | None = None
    resultants: Resultants | None = None
    u: fem.Function = field(init=False)
    held: Bools = field(init=False)

    def __post_init__(self) -> None:
        self.u = fem.Function(self.sheet.space, name="u")
        self.held = np.zeros((len(self.u.x.array) // 3, 3), dtype=bool)
        self._per_unit = self.sheet.constant(1 / self.unit)

    def set_unit(self, unit: float) -> None:
        self.unit, self._per_unit.value = unit, 1 / unit

    @property
    def y(self) -> Expr:
        """The deformation, for use in a term."""
        x = ufl.SpatialCoordinate(self.sheet.mesh)
        return ufl.as_vector([x[0], x[1], 0]) + self.u

    @property
    def F(self) -> Expr:
        """The gradient of the deformation."""
        return deformation_gradient(self.u)

    def all_terms(self) -> dict[str, ufl.Form]:
        """The terms, with the quadratic or the dual one."""
        forms = dict(self.terms)
        if self.quadratic:
            forms[self.quadratic.name] = self.quadratic.form(self.u)
        if self.dual:
            forms[self.dual.name] = self.dual.whole
        return forms

    def add(self, name: str, form: ufl.Form) -> None:
        """Add a term, given in the units in which the energy is reported."""
        scaled = self._per_unit * form
        self.terms[name] = self.terms[name] + scaled if name in self.terms else scaled

    def place(self, position: Callable[[Floats], Floats]) -> None:
        """Move the nodes that are not held to ``position(x)``; x and its value are (3, n)."""
        self._move(~self.held.any(axis=1), position)

    def hold(
        self, where: Callable[[Floats], Bools], position: Callable[[Floats], Floats] | None = None
    ) -> None:
        """Keep the nodes at which ``where(x)`` is true at ``position(x)``, or where they lay."""
        x = self.sheet.space.tabulate_dof_coordinates().T
        chosen = on_all(self.sheet.mesh.comm, lambda: np.asarray(where(x), dtype=bool))
        self._move(chosen, position or (lambda x: x))
        self.held[chosen] = True

    def deformation(self) -> fem.Function:
        """A copy of the present deformation."""
        y = fem.Function(self.sheet.space, name="y")
        y.x.array[:] = self.u.x.array + self.sheet.space.tabulate_dof_coordinates().ravel()
        return y

    def _move(self, nodes: Bools, position: Callable[[Floats], Floats]) -> None:
        x = self.sheet.space.tabulate_dof_coordinates()[nodes]
        moves = on_all(self.sheet.mesh.comm, lambda: np.transpose(position(x.T)) - x)
        self.u.x.array.reshape(-1, 3)[nodes] = moves


def deformation_gradient(u: Expr) -> Expr:
    return ufl.as_matrix([[1, 0], [0, 1], [0, 0]]) + ufl.grad(u)


def normal(F: Expr) -> Expr:
    """The normal of the deformed sheet, as long as the ratio of areas."""
    return ufl.cross(F[:, 0], F[:, 1])
