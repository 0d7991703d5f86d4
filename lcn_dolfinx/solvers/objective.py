"""An energy as a function of a plain vector."""

from dataclasses import dataclass

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.runtime.fenicsx import MPI, PETSc, cell_nodes, dolfinx, fem
from lcn_dolfinx.solvers.forms import Forms
from lcn_dolfinx.solvers.linear import MUMPS, Workspace, as_operator, assemble, eliminate, thrice
from lcn_dolfinx.solvers.packing import Packing

EPSILON = float(np.finfo(float).eps)
# The dual matrix has so little fill that MUMPS spends most of a solve on its own bookkeeping.
SPARSE_CHOLESKY = {
    "ksp_type": "preonly",
    "pc_type": "cholesky",
    "pc_factor_mat_ordering_type": "nd",
}


@dataclass(frozen=True)
class State:
    """The owned unknowns, with the energy and its gradient there.

    Attributes:
        value: The energy, free of rounding noise from one state to the next.
        assembled: The energy as it was summed.
        change: From the state before, with digits that `value` cannot hold.
    """

    x: Floats
    value: float
    gradient: Floats
    assembled: float
    change: float = 0.0


class Objective:
    """Evaluates an energy, and remembers the last state that a solver accepted."""

    def __init__(self, forms: Forms, space: Workspace) -> None:
        self.forms, self.space, self.energy = forms, space, forms.energy
        self.comm, self.u = space.comm, forms.energy.u
        nodes = self.u.function_space.dofmap.index_map
        self.size, self.global_size = 3 * nodes.size_local, 3 * nodes.size_global
        self.held_nodes = np.flatnonzero(self.energy.held[: nodes.size_local])
        self.held = (3 * self.held_nodes[:, None] + np.arange(3)).ravel()
        self.length = float(np.sqrt(forms.area))
        self._gradient = fem.create_vector(self.u.function_space)
        self._safe_move = self.comm.allreduce(_least_height(self.energy.sheet.mesh), MPI.MIN) / 20

        unknowns = [self.u, self.energy.dual.field] if self.energy.dual else [self.u]
        self._gradient_data = Packing(forms.gradient, unknowns)
        self._value_data = None if forms.share_data else Packing(forms.value, [self.u])
        self._flip_data = Packing(forms.flipped, [self.u, forms.before])

        self.quadratic: PETSc.Mat | None = None
        self._stiffness = 0.0
        if forms.quadratic is not None:
            self.quadratic = space.keep(assemble(forms.quadratic))
            self._stiffness = self.quadratic.norm(PETSc.NormType.INFINITY)
            wide = space.keep(thrice(self.quadratic))
            self.apply_quadratic = as_operator(space, wide, wide.mult)
        if dual := self.energy.dual:
            self._slope = fem.create_vector(dual.field.function_space)
            self._slope_data = Packing(forms.dual_slope, unknowns)
            self.dual_size = dual.field.function_space.dofmap.index_map.size_local
            self.dual_zero = dual.zero[dual.zero < self.dual_size]
            matrix = space.keep(assemble(forms.dual_matrix))
            eliminate(matrix, self.dual_zero)
            matrix.setOption(PETSc.Mat.Option.SPD, True)
            solver = space.solver(matrix, "dual_", MUMPS if self.comm.size > 1 else SPARSE_CHOLESKY)
            self.solve_dual = as_operator(space, matrix, solver.solve)

        x = self.u.x.array[: self.size].copy()
        value, gradient = self._assemble(x, with_value=True)
        self.state = State(x, value, gradient, value)

    def dot(self, a: Floats, b: Floats) -> float:
        return self.comm.allreduce(float(a @ b))

    def largest(self, values: Floats) -> float:
        return self.comm.allreduce(float(np.abs(values).max(initial=0)), MPI.MAX)

    def relative(self, squared_norm: float) -> float:
        """A norm of the gradient against the energy, whatever the unit of length.

        Its square estimates the share of the energy still to be lost. The floor keeps that
        meaningful where the minimum is zero.
        """
        floor = 1e-3 * self.energy.softness * self.forms.area
        return float(np.sqrt(abs(squared_norm) / (abs(self.state.value) + floor)))

    def accept(self, state: State) -> None:
        """Make `state` the last accepted one, and the one that the energy's functions show."""
        self.state = state
        if self.comm.allreduce(not np.array_equal(state.x, self.u.x.array[: self.size])):
            self.load(state.x)

    def gradient(self, x: Floats) -> Floats:
        return self._assemble(x, with_value=False)[1]

    def evaluate(self, x: Floats) -> State:
        """The state at x. Its value is infinite if a triangle collapses on the way there."""
        last, move = self.state, x - self.state.x
        assembled, gradient = self._assemble(x, with_value=True)
        if not np.isfinite(assembled) or self._flips(move):
            return State(x.copy(), np.inf, gradient, np.inf, np.inf)
        # Near a minimum the change of the energy drowns in the rounding of its sum. There the
        # trapezoidal rule on the gradient agrees with it, and stays accurate to the end.
        change = assembled - last.assembled
        integrated = self.dot(gradient + last.gradient, move) / 2
        sums = np.sqrt(self.global_size) * abs(assembled) + self._stiffness * self.dot(x, x)
        if max(abs(change), abs(integrated)) <= 4 * EPSILON * sums:
            change = integrated
        return State(x.copy(), last.value + change, gradient, assembled, change)

    def load(self, x: Floats) -> float:
        """Make x the energy's displacement. Returns this rank's share of the dual term."""
        self.u.x.array[: self.size] = x
        self.u.x.scatter_forward()
        if (dual := self.energy.dual) is None:
            return 0.0
        dual.field.x.array[:] = 0
        slope = _assemble_vector(self._slope, self.forms.dual_slope, self._slope_data.refresh())
        slope = slope[: self.dual_size]
        slope[self.dual_zero] = 0
        dual.field.x.array[: self.dual_size] = best = self.solve_dual(np.nan_to_num(slope))
        dual.field.x.scatter_forward()
        return float(slope @ best) / 2

    def _assemble(self, x: Floats, with_value: bool) -> tuple[float, Floats]:
        value, data = self.load(x), self._gradient_data.refresh()
        gradient = _assemble_vector(self._gradient, self.forms.gradient, data)[: self.size].copy()
        if self.quadratic is not None:
            pull = self.apply_quadratic(x)
            gradient += pull
            value += float(x @ pull) / 2
        gradient[self.held] = 0
        if with_value:
            data = self._value_data.refresh() if self._value_data else data
            value = self.comm.allreduce(value + fem.assemble_scalar(self.forms.value, coeffs=data))
        return value, gradient

    def _flips(self, move: Floats) -> bool:
        """Whether a triangle jumped the barrier at zero area: the energy cannot see that."""
        if self.largest(move) < self._safe_move:
            return False
        self.forms.before.x.array[: self.size] = self.state.x
        self.forms.before.x.scatter_forward()
        flipped = fem.assemble_scalar(self.forms.flipped, coeffs=self._flip_data.refresh())
        return self.comm.allreduce(flipped) > 0


def _assemble_vector(vector: dolfinx.la.Vector, form: fem.Form, data: object) -> Floats:
    vector.array[:] = 0
    fem.assemble_vector(vector.array, form, coeffs=data)
    vector.scatter_reverse(dolfinx.la.InsertMode.add)
    return vector.array


def _least_height(mesh: dolfinx.mesh.Mesh) -> float:
    x, y = (mesh.geometry.x[:, k][cell_nodes(mesh)] for k in (0, 1))
    dx, dy = x - np.roll(x, 1, axis=1), y - np.roll(y, 1, axis=1)
    twice_area = np.abs(dx[:, 0] * dy[:, 1] - dx[:, 1] * dy[:, 0])
    return float((twice_area / np.sqrt((dx**2 + dy**2).max(axis=1))).min(initial=np.inf))
