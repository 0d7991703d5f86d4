"""An energy as a function of a plain vector."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.fenicsx import MPI, PETSc, cell_nodes, dolfinx, fem
from lcn_dolfinx.geometry.triangulation import edge_keys, sides
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.dual import DualSolver
from lcn_dolfinx.solvers.energy import CEILING
from lcn_dolfinx.solvers.forms import Assembly, Forms
from lcn_dolfinx.solvers.global_term import GlobalAssembler
from lcn_dolfinx.solvers.linear_algebra import Workspace, assemble, componentwise
from lcn_dolfinx.solvers.weight import resting_height

ENERGY_FLOOR = 1e-3
"""The energy, per softness and area, that keeps a relative residual meaningful at a zero
minimum."""
SAFE_MOVE = 1 / 20
"""A move below this share of the lowest triangle's height cannot turn a triangle over."""
LOCAL_DOUBT = 4
"""The most that further iterations inside the cells might gain, over the estimate of that."""
LOCAL_NOISE = 1e-29
"""The energy per area that rounding may leave in the move of the unknowns inside the cells."""
EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Iterate:
    """The owned unknowns, with the energy and its gradient there.

    Attributes:
        value: The energy, free of rounding noise from one state to the next.
        assembled: The energy as it was summed.
        change: From the state before, with digits that `value` cannot hold.
        reach: The share of the way here that is allowed. Below 1, the value is infinite.
    """

    x: Floats
    value: float
    gradient: Floats
    assembled: float
    change: float = 0.0
    reach: float = 1.0


class Objective:
    """Evaluates an energy, and remembers the last state that a solver accepted.

    Attributes:
        load_share: How much of the full loading acts, which scales what counts as small.
        dual: Eliminates the energy's dual field, if it has one.
        surface: The energy's global term, if it has one.
        gauge: A force that is left unbalanced, since all it does is turn a round sheet's lobes.
        version: Changes whenever the state does otherwise than by a step.
    """

    def __init__(self, forms: Forms, space: Workspace) -> None:
        self.forms, self.space, self.energy = forms, space, forms.energy
        self.comm, self.u = space.comm, forms.energy.u
        nodes = self.u.function_space.dofmap.index_map
        self.size, self.global_size = 3 * nodes.size_local, 3 * nodes.size_global
        self.held = np.flatnonzero(self.energy.held[: nodes.size_local])
        self.flat = self.u.function_space.tabulate_dof_coordinates()[: nodes.size_local]
        self.load_share, self.version = 1.0, 0
        self.gauge: Floats | None = None
        self._moved = self._changed = False
        self.length = float(np.sqrt(forms.area))
        self._gradient = fem.create_vector(self.u.function_space)
        lowest = self.comm.allreduce(_least_height(self.energy.sheet.mesh), MPI.MIN)
        self._safe_move = SAFE_MOVE * lowest

        dual, self._assembly = self.energy.dual, Assembly(forms)
        self.dual = DualSolver(dual, self._assembly, space) if dual else None
        self.local, self._tol = dual.local if dual else None, tuning.EXACT_LOCAL
        global_term = self.energy.global_term
        self.surface = GlobalAssembler(global_term, self.size, self.comm) if global_term else None
        self.quadratic: PETSc.Mat | None = None
        self._stiffness = 0.0
        if forms.quadratic is not None:
            self.quadratic = space.keep(assemble(forms.quadratic))
            self._stiffness = self.quadratic.norm(PETSc.NormType.INFINITY)
            self.apply_quadratic = componentwise(space, self.quadratic)
        self.reload()

    def reload(self) -> None:
        """Start from the energy's displacement, with its data as they are now."""
        if self.energy.dual:
            self.energy.dual.refresh()
        (self.dual or self._assembly).reload()
        self._changed = False
        if not (self.energy.symmetry and self.energy.symmetry.holds):
            self.gauge = None
        self.restart(self.u.x.array[: self.size].copy())

    def aim_at(self, tol: float) -> None:
        """Find local unknowns so precisely, in the accepted state and from now on."""
        tighter, self._tol = tol < self._tol, tol
        if tighter and self.local:
            self.restart(self.state.x)

    def outdate(self, data: bool) -> None:
        """The energy's displacement has been set from outside, or its `data` too."""
        self._moved, self._changed = True, self._changed or data

    def update(self) -> None:
        """Take in what has been set from outside."""
        if self._changed:
            self.reload()
        elif self._moved:
            self.restart(self.u.x.array[: self.size].copy())

    def restart(self, x: Floats) -> None:
        """Accept x, whatever lies on the way there."""
        value, gradient = self._assemble(x, with_value=True)
        self.state, self.version = Iterate(x, value, gradient, value), self.version + 1
        self._moved = False

    def set_firmness(self, factor: float) -> None:
        if self.energy.walls:
            self.energy.walls.firmness.value = factor

    def set_other(self, values: Floats) -> None:
        self.forms.other.x.array[: self.size] = values
        self.forms.other.x.scatter_forward()

    def vector(self, *forms: fem.Form) -> Floats:
        """The sum of these forms over the unknowns, at the loaded displacement."""
        return self._assembly.vector(self._gradient, forms)[: self.size].copy()

    def dot(self, a: Floats, b: Floats) -> float:
        return self.space.total(float(a @ b))

    def largest(self, values: Floats) -> float:
        return self.space.total(float(np.abs(values).max(initial=0)), MPI.MAX)

    def relative(self, squared_norm: float) -> float:
        """A norm of the gradient against the energy, whatever the unit of length.

        Its square estimates the share of the energy still to be lost. The floor keeps that
        meaningful where the minimum is zero.
        """
        return float(np.sqrt(abs(squared_norm) / (abs(self.state.value) + self._floor)))

    @property
    def _floor(self) -> float:
        return ENERGY_FLOOR * self.energy.softness * self.forms.area * self.load_share**2

    def accept(self, state: Iterate) -> None:
        """Make `state` the last accepted one, and the one that the energy's functions show."""
        self.state = state
        self.show(state.x)

    def show(self, x: Floats) -> None:
        """Load x, unless it is loaded."""
        if self.space.total(not np.array_equal(x, self.u.x.array[: self.size]) or self._stale):
            self.load(x)

    def overstretch(self, step: Floats) -> Floats:
        """The force against the strain of second order in a step from the accepted state."""
        # This form needs no dual field, which is then out of date.
        self.u.x.array[: self.size], self._stale = self.state.x, True
        self.u.x.scatter_forward()
        self.set_other(step)
        force = self.vector(self.forms.overstretch)
        force[self.held] = 0
        return force

    def reactions(self) -> Floats:
        """The gradient at the accepted state in the held unknowns, and zero in the others."""
        forces = np.zeros(self.size)
        forces[self.held] = self._pulls(self.state.x)[1][self.held]
        return forces

    def gradient(self, x: Floats) -> Floats:
        return self._assemble(x, with_value=False)[1]

    def begin_stage(self, only_first: bool = False) -> None:
        """Tell a global term that the way goes on from the accepted state."""
        if (surface := self.surface) and not (only_first and surface.term.begun):
            self.show(self.state.x)
            surface.term.begin(surface.points(self.state.x))
            self.restart(self.state.x)

    def evaluate(self, x: Floats, cleared: bool = False) -> Iterate:
        """The state at x. Its value is infinite if the way there is barred, unless it is `cleared`.

        A triangle that collapses on the way always bars it.
        """
        last, move = self.state, x - self.state.x
        assembled, gradient = self._assemble(x, with_value=True, bar=last.assembled)
        if not np.isfinite(assembled) or self._flips(move):
            return Iterate(x.copy(), np.inf, gradient, np.inf, np.inf)
        # Near a minimum the change of the energy drowns in the rounding of its sum. There the
        # trapezoidal rule on the gradient agrees with it, and stays accurate to the end.
        change = assembled - last.assembled
        integrated = self.dot(gradient + last.gradient, move) / 2
        sums = np.sqrt(self.global_size) * abs(assembled) + self._stiffness * self.dot(x, x)
        sums += self.local.rounding if self.local else 0
        if max(abs(change), abs(integrated)) <= tuning.ROUNDING * EPSILON * sums:
            change = integrated
        # No solver takes a higher state, so only a lower one is worth the search for collisions.
        asks = change <= 0 and not cleared
        if asks and self.surface and (reach := self.surface.reach(last.x, x)) < 1:
            return Iterate(x.copy(), np.inf, gradient, np.inf, np.inf, reach)
        return Iterate(x.copy(), last.value + change, gradient, assembled, change)

    def load(self, x: Floats, bar: float = np.inf) -> float:
        """Make x the energy's displacement. Returns this rank's share of the dual term.

        An energy that is clearly above `bar` is found only roughly.
        """
        self.u.x.array[: self.size], self._stale = x, False
        self.u.x.scatter_forward()
        if (walls := self.energy.walls) and (weight := float(walls.weight)):
            walls.levels.value[CEILING] = -resting_height(x[2::3], weight / walls.spring, self.comm)

        def enough(value: float, move: float, energy: float) -> bool:
            noise = LOCAL_NOISE * self.forms.area
            if move <= self._tol**2 * (energy + self._floor) + noise:
                return True
            if bar < np.inf:
                total = self.comm.allreduce(value + self._assembly.scalar(self.forms.values))
                self._stale = total - LOCAL_DOUBT * move > bar
            return self._stale

        return self.dual.maximum(enough) if self.dual else 0.0

    def _pulls(self, x: Floats, bar: float = np.inf) -> tuple[float, Floats]:
        """This rank's share of the terms that are no plain forms, and the whole gradient."""
        value, gradient = self.load(x, bar), self.vector(*self.forms.gradients)
        if self.quadratic is not None:
            pull = self.apply_quadratic(x)
            gradient += pull
            value += float(x @ pull) / 2
        if self.surface:
            share, push = self.surface.evaluate(x)
            value, gradient = value + share, gradient + push
        return value, gradient

    def _assemble(self, x: Floats, with_value: bool, bar: float = np.inf) -> tuple[float, Floats]:
        value, gradient = self._pulls(x, bar)
        gradient[self.held] = 0
        if with_value:
            value += self._assembly.scalar(self.forms.values)
            value = self.space.total(value)
        return value, gradient

    def tilt(self, move: Floats) -> float:
        """The largest change of an edge's vector against its flat length: about its turn."""
        self.set_other(move)
        start, end, squares = self._edges
        moved = self.forms.other.x.array.reshape(-1, 3)
        change = moved.take(start, axis=0) - moved.take(end, axis=0)
        return max(self.largest(np.einsum("ij,ij->i", change, change) / squares) ** 0.5, 1e-100)

    @cached_property
    def _edges(self) -> tuple[Ints, Ints, Floats]:
        space = self.u.function_space
        pairs = sides(space.dofmap.list)
        start, end = pairs[np.unique(edge_keys(pairs), return_index=True)[1]].T
        flat = space.tabulate_dof_coordinates()
        return start, end, np.square(flat[start] - flat[end]).sum(axis=1)

    def _flips(self, move: Floats) -> bool:
        """Whether a triangle jumped the barrier at zero area: the energy cannot see that."""
        if self.largest(move) < self._safe_move:
            return False
        self.set_other(self.state.x)
        flipped = self._assembly.scalar([self.forms.flipped])
        return self.space.total(flipped) > 0


def _least_height(mesh: dolfinx.mesh.Mesh) -> float:
    x, y = (mesh.geometry.x[:, k][cell_nodes(mesh)] for k in (0, 1))
    dx, dy = x - np.roll(x, 1, axis=1), y - np.roll(y, 1, axis=1)
    twice_area = np.abs(dx[:, 0] * dy[:, 1] - dx[:, 1] * dy[:, 0])
    return float((twice_area / np.sqrt((dx**2 + dy**2).max(axis=1))).min(initial=np.inf))
