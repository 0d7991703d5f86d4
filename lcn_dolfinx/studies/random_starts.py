"""Solves one case from many starting shapes, each on a rank of its own."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.parallel import portable, shared_errors
from lcn_dolfinx.base.task_sharing import divide, hand_out
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.mechanics.meshed_case import MeshedCase, on_every_rank, prepare
from lcn_dolfinx.simulation.model import Model
from lcn_dolfinx.simulation.results.result import Result
from lcn_dolfinx.simulation.solve import converge, starting_from
from lcn_dolfinx.simulation.state import State


@dataclass(frozen=True)
class Bump:
    """A few waves, from a quarter to about two across the sheet."""

    waves: Floats
    phases: Floats
    heights: Floats

    def on(self, meshed: MeshedCase) -> Shape:
        mesh, rig, length = meshed.mesh, meshed.rig, meshed.length
        places = (mesh.points - mesh.points.min(axis=0)) / length
        z = np.sin(places @ self.waves + self.phases) @ self.heights
        plane = np.c_[mesh.points - mesh.points.mean(axis=0), np.full(len(z), length)]
        z -= plane @ np.linalg.lstsq(plane, z)[0]
        points = mesh.flat
        points[:, 2] = 0.1 * length * z / np.ptp(z)
        return Shape.of(mesh, np.where(rig.held, rig.start, points))


def bumps(count: int, seed: int) -> list[Bump]:
    random = np.random.default_rng(seed)

    def draw() -> Bump:
        waves = random.normal(0, random.uniform(2, 7), (2, 6))
        return Bump(waves, random.uniform(0, 7, 6), random.normal(size=6))

    return [draw() for _ in range(count)]


class Starts(ExitStack):
    """Collective. None stands for the case's own start.

    Attributes:
        among: The ranks that share the starts. If that is one, all solve each start together.
    """

    def __init__(
        self, case: Case, starts: Sequence[Bump | Shape | None], comm: MPI.Intracomm
    ) -> None:
        super().__init__()
        self._case, self._starts = case.set({"solver.stability": True}), starts
        self._meshed = on_every_rank(comm, self._case, partial(prepare, self._case))
        self.among, self._each = divide(comm, len(starts), self._meshed.mesh.flat.size)

    @cached_property
    def model(self) -> Model:
        # The design does not travel, so a rank that works alone makes its own.
        own = self._case if self.among.rank else self._meshed
        return self.enter_context(Model(own, self._each))

    def solve(self, take: Callable[[Result | BaseException], object]) -> None:
        """Solve all starts.

        The first rank of `among` takes each result or error, in their order.
        """
        hand_out(self.among, [partial(self._reach, start) for start in self._starts], take)

    def _reach(self, start: Bump | Shape | None) -> Result | BaseException:
        shape = start.on(self._meshed) if isinstance(start, Bump) else start
        first = State(shape) if shape else None
        model = self.model
        try:
            result = converge(model, first, refine=False, setup=0.0).result
        except shared_errors(self._each) as error:
            return portable(error) or error
        return replace(starting_from(result, self._case, shape) if shape else result, comm=None)
