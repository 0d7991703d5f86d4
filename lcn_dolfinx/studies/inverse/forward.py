"""A pattern's sheet in the plate model, with its derivative by the pattern, on one rank."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.history import Step
from lcn_dolfinx.base.signals import stop_requested
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.geometry.registration import Surface
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import smooth_transfer
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.materials.side_lengths import fitted, square, squared_lengths, stations
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.mechanics.section import LayeredSection
from lcn_dolfinx.mechanics.terms import cell_data
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.arc import arc
from lcn_dolfinx.solvers.minimization import Guess, Minimization
from lcn_dolfinx.solvers.sensitivity import DataForms, Sensitivity
from lcn_dolfinx.studies.inverse.pattern import Pattern

NUDGE = 1e-6
DATA = ("director", "s", "s0", "prestrain", "rigidity")


class PatternSampler:
    """Samples the material of each triangle, for patterns with the same splines and defects."""

    def __init__(self, pattern: Pattern, mesh: Triangulation) -> None:
        self._process, self._corners = pattern.process, mesh.points[mesh.triangles]
        points = stations(self._corners, geodesic=True)
        self._shape = (*points.shape, 2)
        places = mesh.centroids, points.reshape(-1, 2)
        self._bases = [pattern.splines.at(at) for at in places]
        self._windings = [pattern.winding(at) for at in places]

    def sample(self, pattern: Pattern) -> Sample:
        centres, sides = self._values(pattern)
        squares = squared_lengths(self._corners, self._metrics(sides))
        return fitted(self._process.sample(centres), self._corners, squares, True)

    def derivative(
        self, pattern: Pattern, data: Callable[[Sample], Floats]
    ) -> tuple[sparse.bsr_array, sparse.csr_array]:
        """The derivative of the triangles' `data` by the coefficients, as two factors.

        Between them stand each triangle's three squared lengths, and the fields at its centroid.
        """
        process, corners, (centres, sides) = self._process, self._corners, self._values(pattern)
        count, nudges = len(corners), NUDGE * np.eye(len(centres))[:, :, None]
        metrics, middle = self._metrics(sides), process.sample(centres)
        squares = squared_lengths(corners, metrics)

        def printed(sample: Sample, squares: Floats) -> Floats:
            return data(fitted(sample, corners, squares, True))

        columns = [printed(middle, squares * (1 + NUDGE * side)) for side in np.eye(3)]
        columns += [printed(process.sample(centres + nudge), squares) for nudge in nudges]
        blocks = (np.stack(columns, axis=2) - printed(middle, squares)[:, :, None]) / NUDGE
        outer = sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1)))

        width, inner = blocks.shape[2], []
        rows = (width * np.arange(count)[:, None] + np.arange(3)).ravel()
        for k, nudge in enumerate(nudges):
            change, slopes = self._metrics(sides + nudge) - metrics, []
            for station in np.eye(len(metrics))[:, :, None, None, None, None]:
                # Central, since a geodesic's length is sharply curved in each station alone.
                ahead, behind = (
                    squared_lengths(corners, metrics + sign * station * change) for sign in (1, -1)
                )
                slopes.append((ahead - behind) / (2 * NUDGE * squares))
            places = np.tile(rows, len(metrics)), np.arange(np.size(slopes))
            by_sides = sparse.csr_array((np.ravel(slopes), places), (width * count, sides.shape[1]))
            places = width * np.arange(count) + 3 + k, np.arange(count)
            by_centres = sparse.csr_array((np.ones(count), places), (width * count, count))
            inner.append(by_centres @ self._bases[0] + by_sides @ self._bases[1])
        return outer, sparse.hstack(inner, format="csr")

    def _values(self, pattern: Pattern) -> list[Floats]:
        values = [(basis @ pattern.coefficients.T).T for basis in self._bases]
        for rows, winding in zip(values, self._windings, strict=True):
            rows[0] += winding
        return values

    def _metrics(self, values: Floats) -> Floats:
        return self._process.metric(values).reshape(self._shape)


class ForwardModel(ExitStack):
    """A plate model whose mesh stays, for patterns with the same outline."""

    def __init__(self, pattern: Pattern, h: float) -> None:
        super().__init__()
        case = Case(sheet={"thickness": pattern.process.thickness}, mesh={"h": h})
        # Later patterns need not be round, even if this one is.
        self._goal = Parameters.of(prepare(case, pattern.design)).changed(centre=None)
        self._assembler = self.enter_context(Assembler(MPI.COMM_SELF, self._goal))
        self.mesh, self._layout, self.h = self._goal.meshed.mesh, self._assembler.layout, h
        self._sampler, self._pattern = PatternSampler(pattern, self.mesh), pattern

    @property
    def surface(self) -> Surface:
        return Surface(self._assembler.points(), self.mesh.triangles)

    def set_pattern(self, pattern: Pattern, points: Floats | None = None) -> None:
        """The sheet stays where it is, or goes to these points."""
        if pattern is not self._pattern:
            self._goal = self._goal.changed(material=self._sampler.sample(pattern))
        self._pattern = pattern
        self._assembler.load(self._goal)
        if points is not None:
            self._assembler.place(points)

    def relax(
        self,
        guess: Guess,
        max_steps: int,
        tol: float = 1e-5,
        is_hopeless: Callable[[Floats], bool] = lambda points: False,
    ) -> bool:
        """Find the equilibrium.

        Returns whether it came to a stable shape. It gives up at points that are hopeless.
        """
        if not self._assembler.is_finite:
            return False
        problem = self._assembler.problem
        settings = replace(self._goal.settings, max_steps=max_steps, tol=tol)

        def stops(_: Step) -> bool:
            return stop_requested.is_set() or is_hopeless(self._points(problem.objective.state.x))

        return Minimization(problem, settings, guess).run(stops).converged

    def relax_from(self, shape: Shape) -> bool:
        self._assembler.place(smooth_transfer(shape, self.mesh))
        return self.relax("coarse", tuning.PATIENT_STEPS)

    def sensitivity(self) -> Sensitivity:
        """The sensitivity of the present equilibrium to the pattern's coefficients."""
        problem = self._assembler.problem
        if self._section:
            # Its data are those of an expansion, which must be the present one.
            assert problem.objective.dual
            problem.objective.aim_at(tuning.EXACT_LOCAL)
            problem.objective.show(problem.objective.state.x)
            problem.objective.dual.linearize(exactly=True)
        data = self._section_data if self._section else self._data
        outer, inner = self._sampler.derivative(self._pattern, data)
        order = self._layout.cells[:, None] * (height := outer.blocksize[0]) + np.arange(height)
        outer = outer.tocsr()[order.ravel()]
        outer = outer if self._section else self._averaging(height) @ outer
        return Sensitivity(problem, self._data_forms, outer, inner)

    def predicted(self, move: Floats) -> Floats:
        """The points after a move of the unknowns, which turns the sheet without stretching it."""
        problem = self._assembler.problem
        x = arc(problem, move, tuning.PREDICTED_GAIN * abs(problem.objective.state.value))
        return self._points(x)

    def _points(self, unknowns: Floats) -> Floats:
        return self.mesh.flat + self.by_vertex(unknowns).reshape(-1, 3)

    def by_vertex(self, unknowns: Floats) -> Floats:
        values = np.empty((len(unknowns) // 3, 3))
        values[self._assembler.vertices] = unknowns.reshape(-1, 3)
        return values.ravel()

    def by_node(self, values: Floats) -> Floats:
        return values.reshape(-1, 3)[self._assembler.vertices].ravel()

    @cached_property
    def _data_forms(self) -> DataForms:
        energy = self._assembler.energy
        sheet, dual = energy.sheet, energy.dual
        assert dual
        if self._section:
            return DataForms(energy, [self._section.expansion, self._section.shear])
        return DataForms(energy, [*(getattr(sheet, name) for name in DATA), dual.lengths])

    @property
    def _section(self) -> LayeredSection | None:
        dual = self._assembler.energy.dual
        return dual.local if dual and isinstance(dual.local, LayeredSection) else None

    def _section_data(self, sample: Sample) -> Floats:
        assert self._section
        expansion = self._section.expansion_of(sample)[np.argsort(self._layout.cells)]
        return np.c_[expansion, self._section.shear_of(sample).reshape(-1, 4)]

    def _data(self, sample: Sample) -> Floats:
        """The cells' data, with their own wishes for the lengths in DOLFINx's order of sides."""
        corners = np.empty((len(sample.s), 3, 2))
        corners[self._layout.cells] = self.mesh.points[self._layout.corners]
        facing = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
        data = cell_data(sample, self._goal.typical)
        columns = [data[name].reshape(len(corners), -1) for name in DATA]
        return np.hstack([*columns, np.sqrt(square(facing, sample.metric[:, None]))])

    def _averaging(self, height: int) -> sparse.csr_array:
        """Keeps the rows of the data, but gives each length the mean of the two wishes."""
        rows = np.arange(len(self._layout.cells) * height).reshape(-1, height)
        groups = rows.copy()
        groups[:, -3:] = -1 - self._layout.side_keys
        _, group, sizes = np.unique(groups.ravel(), return_inverse=True, return_counts=True)
        member = sparse.csr_array((sizes[group] ** -0.5, (rows.ravel(), group)))
        return member @ member.T
