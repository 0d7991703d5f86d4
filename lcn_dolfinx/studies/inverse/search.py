"""Looks for the pattern whose sheet comes nearest to the target, and keeps the best on disk."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from lcn_dolfinx.base import files
from lcn_dolfinx.base.errors import InputError, log
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.base.signals import stop_requested
from lcn_dolfinx.base.task_sharing import hand_out
from lcn_dolfinx.geometry.curvature import second_forms
from lcn_dolfinx.geometry.registration import Surface
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.size_field import EQUILATERAL_AREA
from lcn_dolfinx.simulation.results.folder import Folder
from lcn_dolfinx.studies.inverse import steering
from lcn_dolfinx.studies.inverse.attempt import Attempt, Findings
from lcn_dolfinx.studies.inverse.evaluation import Candidate, Evaluator
from lcn_dolfinx.studies.inverse.flat_outline import trimmed
from lcn_dolfinx.studies.inverse.flattening import Flattener, Flattening
from lcn_dolfinx.studies.inverse.pattern import Pattern, defects_of, first_pattern
from lcn_dolfinx.studies.inverse.pattern_case import MAPS
from lcn_dolfinx.studies.inverse.process import Process
from lcn_dolfinx.studies.inverse.target import edge_length

BEST = "best-so-far"
FILES = [f"{BEST}/{name}" for name in ("case.toml", *MAPS)]
FLATTENED, COARSE, FINE = 1500, 1600, 5000
"""Triangles: of the target for its flattening, of the search, and of the result by default."""
TRIES = 3
COARSE_STEPS, FINE_STEPS = 14, 6
GOOD = 0.002
"""An error at which no other start is tried, unless a third of the tolerance is less."""
NEARLY = 1.25
"""The multiple of that error within which little is left to gain, so that a start must beat it at
once."""


class BestSoFar:
    """Writes the case alone, since pictures would slow the search."""

    def __init__(self, folder: Folder | None) -> None:
        self.folder = folder
        self._best: Candidate | None = None

    def offer(self, candidate: Candidate) -> None:
        if self.folder is None or (self._best and self._best.rank <= candidate.rank):
            return
        self._best = candidate
        result = candidate.result
        maps = {Path(name): data for name, data in result.inputs.items() if isinstance(data, bytes)}
        with self.folder.writing(*FILES) as draft:
            files.write_all(draft / BEST, maps | {Path("case.toml"): result.case_text.encode()})


class _Enough(Exception):
    """The starts that other ranks have under way are not needed."""


class Search:
    """The search for a pattern.

    All ranks try starts, and rank 0 does the rest. Only its attributes count.

    Attributes:
        strain: The least that a flattening of the target leaves.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        process: Process,
        best_so_far: BestSoFar | None = None,
        mesh: Surface | None = None,
    ) -> None:
        """`mesh` is the target's, for the flattening."""
        self._best_so_far, self._mesh = best_so_far or BestSoFar(None), mesh
        self.evaluator, self.target, self.process = evaluator, evaluator.target, process
        self.found, self.strain = Findings(), np.inf

    @cached_property
    def flattener(self) -> Flattener:
        h = self.evaluator.given.spec.mesh.h or np.inf
        cells = 2 * np.pi / EQUILATERAL_AREA * (self.target.length / h) ** 2 or FLATTENED
        mesh = self._mesh or self.target.remeshed(int(np.clip(cells, 400, FLATTENED)))
        return Flattener(mesh, self.process)

    @property
    def nearest_fit(self) -> float:
        """The least error on any branch, whether the sheet gets there or not."""
        return min((error for error, _ in self.found.fits), default=np.inf)

    def run(self, comm: MPI.Intracomm) -> None:
        """Collective."""
        starts = on_root(comm, lambda: self.starts()[:TRIES], patient=True)
        tasks = [partial(self.try_start, k, *start) for k, start in enumerate(starts, 1)]
        with suppress(_Enough):
            hand_out(comm, tasks, self._take)
        on_root(comm, self._finish, patient=True)

    def best(self) -> Candidate:
        return min(self.found.candidates, key=lambda candidate: candidate.rank)

    def starts(self) -> list[tuple[Pattern, Shape]]:
        """The starts from geometry, the most promising first."""
        found = sorted(self._flattenings(), key=self._score)
        patterns = ((first_pattern(flat, self.process), flat.shape) for flat in found)
        starts = [(steering.seeded(p, shape), shape) for p, shape in patterns if p is not None]
        if not starts:
            cause = "it overlaps itself when flat: cut it into smaller parts"
            raise InputError(cause, self.evaluator.given.source, "target")
        self.strain = min(flat.strain for flat in found)
        log.info(f"a first guess of the pattern has its lengths right to {self.strain:.2%}")
        return starts

    def coarse(self, pattern: Pattern) -> float:
        return max(edge_length(pattern.outline.area, COARSE), self._fine(pattern))

    def try_start(
        self, number: int, pattern: Pattern, shape: Shape
    ) -> tuple[Findings, InputError | None]:
        """Try a start on the coarse mesh.

        An error counts only if the start turns out to be needed.
        """
        attempt = self._attempt(f"start {number}")
        try:
            if number == 1 or not stop_requested.is_set():
                attempt.improve(pattern, shape, self.coarse(pattern), COARSE_STEPS, self._to_beat)
        except InputError as error:
            return attempt.found, error
        return attempt.found, None

    def _attempt(self, name: str) -> Attempt:
        return Attempt(name, self.evaluator, self._best_so_far.offer)

    @property
    def _good(self) -> float:
        return min(GOOD, self.evaluator.given.spec.inverse.tolerance / 3)

    @property
    def _to_beat(self) -> float:
        doubtful, error = self.best().rank if self.found.candidates else (True, np.inf)
        return np.inf if doubtful or error > NEARLY * self._good else error

    def _take(self, outcome: tuple[Findings, InputError | None]) -> None:
        """Keep only what one rank would have found, which knows of all the earlier starts."""
        found, error = outcome
        if found.cannot_beat(self._to_beat):
            found = Findings(found.fits[:1])
        elif error:
            raise error
        self.found.add(found)
        for candidate in found.candidates:
            self._best_so_far.offer(candidate)
        if self.found.candidates and self.best().error <= self._good:
            raise _Enough

    def _finish(self) -> None:
        if stop_requested.is_set():
            return
        coarse, attempt = self.best(), self._attempt("final mesh")
        pattern, h = coarse.plan.pattern, self._fine(coarse.plan.pattern)
        if coarse.error < 5 * GOOD:
            mesh = self.flattener.mesh
            placed = Surface(coarse.misfit.pose.back(mesh.points), mesh.triangles)
            pattern = replace(pattern, outline=trimmed(coarse.shape, placed) or pattern.outline)
        attempt.improve(pattern, coarse.placed, h, FINE_STEPS)
        expected = coarse.rank[0], 1.1 * coarse.error
        if not any(candidate.rank <= expected for candidate in attempt.found.candidates):
            attempt.evaluate(replace(coarse.plan, h=h))
        self.found.candidates = [coarse] if stop_requested.is_set() else []
        self.found.add(attempt.found)

    def _fine(self, pattern: Pattern) -> float:
        given = self.evaluator.given.spec.mesh.h
        return given / self.target.length if given else edge_length(pattern.outline.area, FINE)

    def _flattenings(self) -> Iterator[Flattening]:
        for k, found in enumerate(self.flattener.candidates()):
            yield found
            if k and stop_requested.is_set():
                break

    def _score(self, found: Flattening) -> float:
        """About the energy that a flattening leaves, with a price on roughness and on defects."""
        process, strength = self.process, np.log(self.process.along / self.process.across) ** 2
        defects = len(defects_of(found)) * (100 if process.min_radius else 10)
        score = found.strain**2 + 1e-5 * strength * (found.roughness + defects)
        if "twist" in process.fields:
            # A twist bends at no cost only about axes at 45° to the director.
            m = np.c_[np.cos(found.angle), np.sin(found.angle)]
            torsion = np.einsum("ni,nij,nj->n", m, second_forms(found.shape), m[:, ::-1] * [-1, 1])
            score -= process.thickness**2 / 24 * np.median(np.abs(torsion)) ** 2
        return float(score)
