"""The true Hessian: applied, or shifted and factored."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.fenicsx import PETSc, fem
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.factors import Factor, Mumps, uses_pardiso
from lcn_dolfinx.solvers.linear_algebra import (
    as_operator,
    componentwise,
    matrix_for,
    owned_values,
    places_of,
    product,
    reassemble,
)
from lcn_dolfinx.solvers.new_contacts import NewContacts
from lcn_dolfinx.solvers.objective import Objective
from lcn_dolfinx.solvers.rigid_motions import RigidMotions, gauge
from lcn_dolfinx.solvers.weight import Bearing

MAX_SHIFT = 1e12
"""A matrix that is indefinite beyond this shift holds an infinity."""
NEAR_TILT = 0.1
"""The tilt, over the root of the softness, within which a factor still gives a good tangent."""


class Hessian:
    """H + shift · metric, where the metric is a scalar matrix acting on each component.

    With a dual field, H is a dense Schur complement. The sparse saddle-point matrix is factored
    in its place: that has one more negative pivot for each dual unknown.

    Attributes:
        definite: Whether `solve` has a positive definite factor.
        shift: That of the factor.
        bearing: The nodes that bear a weight in the next factor.
        contacts: For steps with that factor.
    """

    def __init__(self, objective: Objective, metric: PETSc.Mat, pinned: bool = False) -> None:
        """If `pinned`, the factor leaves out the loose rigid motions, and keeps the `gauge`."""
        self._pinned = pinned
        self.objective, self.space, self._metric = objective, objective.space, metric
        self.apply_metric = componentwise(self.space, metric)
        self.definite, self.shift, self._is_altered = False, 0.0, False
        self._rigid: RigidMotions | None = None
        forms, dual = objective.forms, objective.dual
        self._direct = matrix_for(forms.hessians)
        self._padding, self._fixed, self._dual_pivots = 0, objective.held, 0
        self._multiply = product(self._direct)
        if dual:
            self._coupling = B = self.space.keep(fem.petsc.create_matrix(forms.coupling))
            self._couple = as_operator(self.space, B, B.mult)
            self._couple_back = as_operator(self.space, B, B.multTranspose, transposed=True)
            self._padding = dual.size
            self._fixed = np.r_[objective.held, objective.size + dual.zero]
            self._dual_pivots = self.space.comm.allreduce(self._padding - len(dual.zero))

    @property
    def is_factored(self) -> bool:
        return "_factor" in vars(self)

    @property
    def is_true(self) -> bool:
        """Whether the factor is of H itself, with all its stress and its firm walls."""
        return self.definite and not self._is_altered

    def is_current(self, gain: float) -> bool:
        """Whether the factor is of the true H, from under this share of the energy ago."""
        objective = self.objective
        if not self.is_true or self._version != objective.version:
            return False
        return objective.relative(self._value - objective.state.value) ** 2 <= gain

    def is_at(self, x: Floats) -> bool:
        """Whether the factor is of the true H at this very shape."""
        return self.is_true and not self.space.total(not np.array_equal(x, self._x))

    def is_near(self, x: Floats) -> bool:
        """Whether the factor is of the true H, at a shape that is hardly turned against x."""
        if not self.is_true:
            return False
        near = NEAR_TILT * self.objective.energy.softness**0.5
        return self.objective.tilt(x - self._x) < near

    def assemble(self, x: Floats, relief: float = 0.0, firmness: float = 1.0) -> None:
        """Assemble H at x.

        `relief` is the share of the stiff stress to leave out. `firmness` is as in `Walls`.
        """
        objective = self.objective
        objective.show(x)
        if objective.dual:
            objective.dual.linearize()
        objective.gauge = self._gauge = gauge(objective, x) if self._pinned else None
        objective.set_other(x)
        objective.forms.relief.value = relief
        objective.set_firmness(firmness)
        reassemble(self._direct, objective.forms.hessians)
        if objective.dual:
            # DOLFINx's own matrices must have square blocks.
            self._coupling.zeroEntries()
            fem.petsc.assemble_matrix(self._coupling, objective.forms.coupling).assemble()
        if objective.surface and objective.surface.assemble(x) and self.is_factored:
            self.space.drop(vars(self).pop("_factor"))
        self._x, self._rigid, self.definite = x.copy(), None, False
        self._is_altered = relief > 0 or firmness < 1
        self.bearing = Bearing(objective.energy.walls, x, objective.held, objective.comm)
        objective.set_firmness(1.0)
        self._value, self._version = objective.state.value, objective.version

    def apply(self, v: Floats) -> Floats:
        """H v, with no shift."""
        objective, given = self.objective, v.copy()
        given[objective.held] = 0
        result = self._multiply(given)
        if objective.dual:
            result += self.force_of(self._couple(given))
        if objective.quadratic is not None:
            result += objective.apply_quadratic(given)
        if objective.surface:
            result += objective.surface.apply(given)
        if (bearing := self.bearing).stiffness:
            result -= bearing.stiffness * objective.dot(bearing.mean, v) * bearing.mean
        result[objective.held] = 0
        return result

    def force_of(self, slope: Floats) -> Floats:
        """The force of the dual field that answers this change of its slope."""
        return self._couple_back(self._field(slope))

    def field_of(self, move: Floats) -> Floats:
        """The change of the dual field with a move. It is the transpose of `force_of`."""
        return self._field(self._couple(move))

    def _field(self, slope: Floats) -> Floats:
        dual = self.objective.dual
        assert dual
        slope[dual.zero] = 0
        return dual.solve(slope)

    def factor(self, shift: float) -> int | None:
        """Factor H + shift · metric. Returns its number of negative eigenvalues, or None."""
        objective = self.objective
        loose = objective.energy.loose if self._pinned else ()
        self._rigid = self._rigid or RigidMotions(objective, self._x, loose)
        diagonal = np.zeros(objective.size + self._padding)
        diagonal[self._fixed] = diagonal[self._rigid.pins] = 1
        values = [owned_values(self._direct)]
        if objective.dual:
            values += [self._coupling.getValuesCSR()[2]] * 2
            values.append(-objective.dual.values)
        values += [weight * part for weight, part in zip((shift, 1), self._constant, strict=False)]
        values += [objective.surface.values] if objective.surface else []
        if (negative := self._factor.update(np.concatenate([*values, diagonal]))) is None:
            self.definite = False
            return None
        negative -= self._dual_pivots
        if self._gauge is not None:
            # Its constraint takes away one eigenvalue, of the sign of this pivot.
            turn = self._solve_pinned(self._gauge)
            self._turn = turn / (pivot := objective.dot(self._gauge, turn))
            negative -= pivot < 0
        if (bearing := self.bearing).stiffness:
            # By Sherman and Morrison's formula. The divisor is the pivot of the ceiling's height.
            self._yielding = self._solve_fixed(bearing.mean)
            self._pivot = 1 / bearing.stiffness - objective.dot(bearing.mean, self._yielding)
            negative += self._pivot <= 0
        self.definite, self.shift = negative == 0, shift
        self.contacts = NewContacts(objective, self._x, bearing)
        return negative

    def make_definite(
        self, shift: float, grown: Callable[[float], float] = lambda s: tuning.SHIFT_GROWTH * s
    ) -> float:
        """Raise the shift until the factored matrix is positive definite, and return it."""
        while self.factor(shift) != 0:
            if shift > MAX_SHIFT:
                raise FloatingPointError("no shift makes the Hessian positive definite")
            shift = grown(shift)
        return shift

    def solve(self, load: Floats) -> Floats:
        solution = self._solve_fixed(load)
        if self.bearing.stiffness:
            rise = self.objective.dot(self.bearing.mean, solution)
            solution += rise / self._pivot * self._yielding
        return solution

    def _solve_fixed(self, load: Floats) -> Floats:
        """Solve with the ceiling held where it is."""
        solution = self._solve_pinned(load)
        if self._gauge is not None:
            solution -= self.objective.dot(self._gauge, solution) * self._turn
        return solution

    def _solve_pinned(self, load: Floats) -> Floats:
        assert self._rigid
        wide = np.concatenate([self._rigid.remove(load), np.zeros(self._padding)])
        wide[self._fixed] = 0
        return self._rigid.remove(self._factor.solve(wide)[: self.objective.size])

    @cached_property
    def _scalars(self) -> list[PETSc.Mat]:
        return [part for part in (self._metric, self.objective.quadratic) if part is not None]

    @cached_property
    def _constant(self) -> list[Floats]:
        return [np.repeat(part.getValuesCSR()[2], 3) for part in self._scalars]

    @cached_property
    def _factor(self) -> Factor:
        space, places = self.space, self._places()
        if uses_pardiso(space, "hessian_"):
            from lcn_dolfinx.solvers.pardiso import Pardiso, order_of_elimination

            ends = self.objective.dual.ends if self.objective.dual else np.empty((0, 2), dtype=int)
            order = order_of_elimination(self.objective.size // 3, ends, *places)
            return space.keep(Pardiso(order, *places))
        return Mumps(space, "hessian_", self.objective.size + self._padding, *places)

    def _places(self) -> tuple[Ints, Ints]:
        """The row and the column of each value that `factor` lists, or -1 to leave it out."""
        comm, size = self.space.comm, self.objective.size
        own = np.arange(size + self._padding, dtype=PETSc.IntType)
        own += comm.exscan(len(own)) or 0
        free = own.copy()
        free[self._fixed] = -1
        # By the global numbers of the displacement's and the dual field's own spaces.
        u, dual = (np.concatenate(comm.allgather(part)) for part in (free[:size], free[size:]))
        rows, columns = places_of(self._direct)
        places = [(u[rows], u[columns])]
        if self.objective.dual:
            rows, columns = _scalar_entries(self._coupling)
            places += [(dual[rows], u[columns]), (u[columns], dual[rows])]
            rows, columns = self.objective.dual.places
            places.append((dual[rows], dual[columns]))
        for rows, columns in map(_scalar_entries, self._scalars):
            places.append((u.reshape(-1, 3)[rows].ravel(), u.reshape(-1, 3)[columns].ravel()))
        if surface := self.objective.surface:
            places.append((u[surface.places[0]], u[surface.places[1]]))
        rows, columns = (np.concatenate(part) for part in zip(*places, (own, own), strict=True))
        return rows, columns


def _scalar_entries(matrix: PETSc.Mat) -> tuple[Ints, Ints]:
    starts, columns, _ = matrix.getValuesCSR()
    return np.repeat(np.arange(*matrix.getOwnershipRange()), np.diff(starts)), columns
