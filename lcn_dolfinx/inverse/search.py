"""Looks for the pattern whose sheet comes nearest to the target from flat."""

from collections.abc import Iterator
from dataclasses import replace
from time import monotonic

import numpy as np

from lcn_dolfinx.base.errors import InputError, log
from lcn_dolfinx.base.history import LOG_SECONDS
from lcn_dolfinx.geometry.curvature import second_forms
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.sizes import EQUILATERAL_AREA
from lcn_dolfinx.geometry.transfer import positions
from lcn_dolfinx.inverse import steering
from lcn_dolfinx.inverse.best_so_far import BestSoFar
from lcn_dolfinx.inverse.evaluation import Candidate, Evaluator, Plan
from lcn_dolfinx.inverse.fitting import Fit
from lcn_dolfinx.inverse.flattening import Flattener, Flattening
from lcn_dolfinx.inverse.forward import ForwardModel
from lcn_dolfinx.inverse.misfit import Misfit
from lcn_dolfinx.inverse.outline import trimmed
from lcn_dolfinx.inverse.pattern import Pattern, defects_of, first_pattern
from lcn_dolfinx.inverse.process import Process
from lcn_dolfinx.inverse.surface import Pose, Surface
from lcn_dolfinx.inverse.target import edge_length
from lcn_dolfinx.runtime.signals import stop_requested

FLATTENED, COARSE, FINE = 1500, 1600, 5000
"""Triangles: of the target for its flattening, of the search, and of the result by default."""
TRIES, STEERINGS = 3, 2
COARSE_STEPS, FINE_STEPS = 14, 6
RIM = 0.02
"""The weight of the distance between the borders, which the surfaces' distance hardly sees."""
GOOD = 0.002
"""An error at which no other start is tried, unless a third of the tolerance is less."""


class Search:
    """On one rank.

    Attributes:
        candidates: All designs that were solved from flat.
        strain: The least that a flattening of the target leaves.
        nearest_fit: The least error on any branch, whether the sheet gets there or not.
        latest: The last fit, in case the search is stopped before that is solved.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        process: Process,
        best_so_far: BestSoFar | None = None,
        mesh: Surface | None = None,
    ) -> None:
        """`mesh` is the target's, for the flattening."""
        self._best_so_far = best_so_far or BestSoFar(None)
        self.evaluator, self.target, self.process = evaluator, evaluator.target, process
        h = evaluator.given.spec.mesh.h or np.inf
        cells = 2 * np.pi / EQUILATERAL_AREA * (self.target.length / h) ** 2 or FLATTENED
        mesh = mesh or self.target.remeshed(int(np.clip(cells, 400, FLATTENED)))
        self.flattener = Flattener(mesh, process)
        self.candidates: list[Candidate] = []
        self.latest: Plan | None = None
        self.steps, self._told = 0, monotonic()
        self.strain = self.nearest_fit = np.inf

    def run(self) -> None:
        good = min(GOOD, self.evaluator.given.spec.inverse.tolerance / 3)
        for k, (pattern, shape) in enumerate(self.starts()[:TRIES], 1):
            self.improve(f"start {k}", pattern, shape, self.coarse(pattern), COARSE_STEPS)
            if stop_requested.is_set() or (self.candidates and self.best().error <= good):
                break
        if stop_requested.is_set():
            return
        coarse, self.candidates = self.best(), []
        try:
            self._finish(coarse)
        finally:
            if stop_requested.is_set():
                self.candidates.append(coarse)

    def best(self) -> Candidate:
        return min(self.candidates, key=lambda candidate: candidate.rank)

    def starts(self) -> list[tuple[Pattern, Shape]]:
        """From geometry, the most promising first."""
        found = sorted(self._flattenings(), key=self._score)
        patterns = ((first_pattern(flat, self.process), flat.shape) for flat in found)
        starts = [(steering.seeded(p, shape), shape) for p, shape in patterns if p is not None]
        if not starts:
            cause = "it overlaps itself when flat: cut it into smaller parts"
            raise InputError(cause, self.evaluator.given.source, "target")
        self.strain = min(flat.strain for flat in found)
        log.info(f"geometry: the target flattens with {self.strain:.2%} of strain left")
        return starts

    def coarse(self, pattern: Pattern) -> float:
        return max(edge_length(pattern.outline.area, COARSE), self._fine(pattern))

    def improve(self, name: str, pattern: Pattern, shape: Shape, h: float, steps: int) -> None:
        """Fit on the branch of `shape`, and then get there from flat, or fit where it does get."""
        with ForwardModel(pattern, h) as forward:
            plan = self._fit(name, forward, pattern, shape, steps)
            if (candidate := self._evaluate(name, plan)) is None:
                return
            nearest = candidate
            for _ in range(STEERINGS if "twist" in self.process.fields else 0):
                if candidate.as_planned:
                    break
                pattern = steering.steered(plan.pattern, plan.shape, candidate.shape)
                plan = self._fit(name, forward, pattern, plan.shape, steps // 2)
                if (candidate := self._evaluate(name, plan)) is None:
                    return
                nearest = min(nearest, candidate, key=lambda candidate: candidate.rank)
            for _ in range(2):
                if nearest.as_planned or not nearest.result.converged:
                    return
                plan = self._fit(name, forward, nearest.plan.pattern, _placed(nearest), steps // 2)
                if (
                    candidate := self._evaluate(name, plan)
                ) is None or candidate.rank >= nearest.rank:
                    return
                nearest = candidate

    def _finish(self, coarse: Candidate) -> None:
        pattern, h = coarse.plan.pattern, self._fine(coarse.plan.pattern)
        if coarse.error < 5 * GOOD:
            mesh = self.flattener.mesh
            placed = Surface(coarse.misfit.pose.back(mesh.points), mesh.triangles)
            pattern = replace(pattern, outline=trimmed(coarse.shape, placed) or pattern.outline)
        self.improve("final mesh", pattern, _placed(coarse), h, FINE_STEPS)
        if not self.candidates or self.best().rank > (coarse.rank[0], 1.1 * coarse.error):
            self._evaluate("final mesh, unchanged", replace(coarse.plan, h=h))

    def _fine(self, pattern: Pattern) -> float:
        given = self.evaluator.given.spec.mesh.h
        return given / self.target.length if given else edge_length(pattern.outline.area, FINE)

    def _flattenings(self) -> Iterator[Flattening]:
        for k, found in enumerate(self.flattener.candidates()):
            yield found
            if k and stop_requested.is_set():
                break

    def _score(self, found: Flattening) -> float:
        """About the energy that it leaves, with a price on roughness and on defects."""
        process, strength = self.process, np.log(self.process.along / self.process.across) ** 2
        defects = len(defects_of(found)) * (100 if process.min_radius else 10)
        score = found.strain**2 + 1e-5 * strength * (found.roughness + defects)
        if "twist" in process.fields:
            # A twist bends at no cost only about axes at 45° to the director.
            m = np.c_[np.cos(found.angle), np.sin(found.angle)]
            torsion = np.einsum("ni,nij,nj->n", m, second_forms(found.shape), m[:, ::-1] * [-1, 1])
            score -= process.thickness**2 / 24 * np.median(np.abs(torsion)) ** 2
        return float(score)

    def _fit(
        self, name: str, forward: ForwardModel, pattern: Pattern, shape: Shape, steps: int
    ) -> Plan:
        """From the equilibrium near a shape that lies on the target, or mirrored on it."""
        forward.set_pattern(pattern)
        forward.relax_from(shape)
        surface = forward.surface
        pose = Pose.between(surface.points, positions(shape, forward.mesh.points))
        fit = Fit(
            forward,
            pattern,
            Misfit(surface, self.target, pose, RIM).aligned(),
            pattern.coefficients,
        )
        for trial in fit.steps(steps, enough=0.05):
            self.steps += 1
            if monotonic() - self._told >= LOG_SECONDS:
                self._told = monotonic()
                log.info(f"{name}: step {self.steps}, error {trial.misfit.rms:.3%}")
        misfit = fit.best.misfit
        placed = Shape.of(forward.mesh, misfit.pose(misfit.shape.points))
        self.latest = Plan(fit.best.pattern.within_bounds(), placed, misfit.rms, forward.h)
        self.nearest_fit = min(self.nearest_fit, misfit.rms)
        return self.latest

    def _evaluate(self, name: str, plan: Plan) -> Candidate | None:
        if (
            stop_requested.is_set()
            or (candidate := self.evaluator.solve(plan)).result.summary["interrupted"]
        ):
            return None
        self.candidates.append(candidate)
        self._best_so_far.offer(candidate)
        self.latest, self._told = None, monotonic()
        log.info(f"{name}: error {plan.error:.3%} as fitted, {candidate.error:.3%} from flat")
        return candidate


def _placed(candidate: Candidate) -> Shape:
    return replace(candidate.shape, points=candidate.misfit.pose(candidate.shape.points))
