"""A pattern's sheet in the plate model, on one rank."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.design.sample import Sample
from lcn_dolfinx.design.side_lengths import square
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.smoothing import smooth_transfer
from lcn_dolfinx.inverse.imprint import Imprint
from lcn_dolfinx.inverse.pattern import Pattern
from lcn_dolfinx.inverse.surface import Surface
from lcn_dolfinx.runtime.fenicsx import MPI
from lcn_dolfinx.runtime.signals import stop_requested
from lcn_dolfinx.simulation.energies import sheet_data, typical_plate
from lcn_dolfinx.simulation.simulation import Simulation
from lcn_dolfinx.solvers.arc import arc
from lcn_dolfinx.solvers.loop import Start, descend
from lcn_dolfinx.solvers.sensitivity import DataForms, Sensitivity

DATA = ("director", "s", "prestrain", "curvature", "rigidity")


class Bench(Simulation):
    """Its mesh stays, for patterns with the same outline."""

    def __init__(self, pattern: Pattern, h: float) -> None:
        case = Case(sheet={"thickness": pattern.process.thickness}, mesh={"h": h})
        super().__init__(case, MPI.COMM_SELF, None, pattern.design)
        self.imprint, self._printed, self.h = Imprint(pattern, self.mesh), pattern, h

    @property
    def surface(self) -> Surface:
        return Surface(self.points(), self.mesh.triangles)

    def print(self, pattern: Pattern) -> None:
        if pattern is not self._printed:
            self.goal = replace(self.goal, material=self.imprint.sample(pattern))
        self._printed = pattern
        self.load(self.goal)

    def relax(self, start: Start, max_steps: int, tol: float = 1e-5) -> bool:
        """Returns whether it came to a stable shape."""
        problem, settings = self.problem(), replace(self.settings, max_steps=max_steps, tol=tol)
        if not np.isfinite(problem.objective.state.value):
            return False
        outcome = descend(problem, settings, lambda _: stop_requested.is_set(), (), start, True)
        return outcome.converged

    def relax_from(self, shape: Shape) -> bool:
        self.place(smooth_transfer(shape, self.mesh))
        return self.relax("coarse", 400)

    def sensitivity(self) -> Sensitivity:
        """Of the present equilibrium to the pattern's coefficients."""
        outer, inner = self.imprint.derivative(self._printed, self._data)
        order = self.layout.cells[:, None] * (height := outer.blocksize[0]) + np.arange(height)
        outer = self._averaging(height) @ outer.tocsr()[order.ravel()]
        return Sensitivity(self.problem(), self._data_forms, outer, inner)

    def predicted(self, move: Floats) -> Floats:
        """The points after a move of the unknowns, which turns the sheet without stretching it."""
        problem = self.problem()
        x = arc(problem, move, 0.1 * abs(problem.objective.state.value))
        return self.mesh.flat + self.by_vertex(x).reshape(-1, 3)

    def by_vertex(self, unknowns: Floats) -> Floats:
        values = np.empty((len(unknowns) // 3, 3))
        values[self._vertices] = unknowns.reshape(-1, 3)
        return values.ravel()

    def by_node(self, values: Floats) -> Floats:
        return values.reshape(-1, 3)[self._vertices].ravel()

    @cached_property
    def _data_forms(self) -> DataForms:
        sheet, dual = self.energy.sheet, self.energy.dual
        assert dual
        return DataForms(self.energy, [*(getattr(sheet, name) for name in DATA), dual.lengths])

    def _data(self, sample: Sample) -> Floats:
        """With each triangle's own wish for the lengths, in DOLFINx's order of its sides."""
        corners = np.empty((len(sample.s), 3, 2))
        corners[self.layout.cells] = self.mesh.points[self.layout.corners]
        facing = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
        data = sheet_data(sample, typical_plate(self.mesh))
        columns = [data[name].reshape(len(corners), -1) for name in DATA]
        return np.hstack([*columns, np.sqrt(square(facing, sample.metric[:, None]))])

    def _averaging(self, height: int) -> sparse.csr_array:
        """Keeps the rows of the data, but gives each length the mean of the two wishes."""
        rows = np.arange(len(self.layout.cells) * height).reshape(-1, height)
        groups = rows.copy()
        groups[:, -3:] = -1 - self.layout.side_keys
        _, group, sizes = np.unique(groups.ravel(), return_inverse=True, return_counts=True)
        member = sparse.csr_array((sizes[group] ** -0.5, (rows.ravel(), group)))
        return member @ member.T
