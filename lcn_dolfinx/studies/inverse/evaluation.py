"""Judges patterns by what ``lcn solve`` makes of them, from flat."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from lcn_dolfinx.base.errors import muted
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.geometry.registration import Surface
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import positions
from lcn_dolfinx.simulation.refinement import LOST, NOT_HELD
from lcn_dolfinx.simulation.results.result import Result
from lcn_dolfinx.simulation.solve import solve
from lcn_dolfinx.studies.inverse.misfit import Misfit, best_misfit
from lcn_dolfinx.studies.inverse.pattern import Pattern
from lcn_dolfinx.studies.inverse.pattern_case import corner_of, design_case
from lcn_dolfinx.studies.inverse.target import Target


@dataclass(frozen=True)
class Plan:
    """A pattern, and the shape that it was fitted on, placed on the target.

    Attributes:
        error: Of that shape.
        h: The mesh size.
    """

    pattern: Pattern
    shape: Shape
    error: float
    h: float

    @property
    def allowance(self) -> float:
        """The error up to which a sheet has come out as planned."""
        return 1.15 * self.error + 1e-4


@dataclass(frozen=True)
class Candidate:
    """What came of a plan. `shape` is the result's, in the pattern's coordinates."""

    plan: Plan
    result: Result
    shape: Shape
    misfit: Misfit

    @property
    def error(self) -> float:
        return self.misfit.rms

    @property
    def placed(self) -> Shape:
        """The shape, laid on the target."""
        return replace(self.shape, points=self.misfit.pose(self.shape.points))

    @property
    def rank(self) -> tuple[bool, float]:
        """The estimated error does not count, since the search's meshes are coarse on purpose."""
        doubtful = any(note.startswith((NOT_HELD, LOST)) for note in self.result.summary["notes"])
        return doubtful or not self.result.converged, self.error

    @property
    def as_planned(self) -> bool:
        return self.result.converged and self.error <= self.plan.allowance


@dataclass(frozen=True)
class Evaluator:
    """Solves patterns from flat, and judges them. `given` is the inverse case."""

    given: Case
    target: Target

    @contextmanager
    def case_of(self, plan: Plan) -> Iterator[Case]:
        """The case of a plan, whose maps last until the end of the block."""
        with TemporaryDirectory() as folder:
            yield design_case(plan.pattern, self.given, self.target.length, plan.h, Path(folder))

    def solve(self, plan: Plan) -> Candidate:
        """The result holds the maps themselves, so that it can go to another rank."""
        with self.case_of(plan) as case, muted():
            result = solve(case, comm=MPI.COMM_SELF)
            maps = {name: path.read_bytes() for name, path in case.pack()[1].items()}
        return Candidate(plan, replace(result, inputs=maps, comm=None), *self.judge(plan, result))

    def judge(self, plan: Plan, result: Result) -> tuple[Shape, Misfit]:
        found, length = result.shape, self.target.length
        flat = found.reference / length + corner_of(plan.pattern)
        shape = replace(found, reference=flat, points=found.points / length)
        # With no twist, a sheet cannot tell up from down.
        mirror = "twist" not in plan.pattern.process.fields
        surface, guide = Surface(shape.points, shape.triangles), positions(plan.shape, flat)
        return shape, best_misfit(surface, self.target, guide, mirror, plan.allowance)
