"""Improves one pattern on one mesh, until its sheet gets to the fitted shape from flat."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic

import numpy as np

from lcn_dolfinx.base.errors import log
from lcn_dolfinx.base.history import LOG_SECONDS
from lcn_dolfinx.base.signals import stop_requested
from lcn_dolfinx.geometry.registration import Pose, aligned
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import positions
from lcn_dolfinx.studies.inverse import steering
from lcn_dolfinx.studies.inverse.evaluation import Candidate, Evaluator, Plan
from lcn_dolfinx.studies.inverse.forward import ForwardModel
from lcn_dolfinx.studies.inverse.gauss_newton import Fit
from lcn_dolfinx.studies.inverse.misfit import Misfit
from lcn_dolfinx.studies.inverse.pattern import Pattern

STEERINGS = 2
RIM = 0.02
"""The weight of the distance between the borders, which the surfaces' distance hardly sees."""


@dataclass
class Findings:
    """What came of one or more attempts.

    Attributes:
        fits: The error of each fit on its own branch, and its number of steps.
        candidates: The designs that were solved from flat.
        unsolved: Fits that a stop kept from being solved.
    """

    fits: list[tuple[float, int]] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)
    unsolved: list[Plan] = field(default_factory=list)

    def add(self, other: "Findings") -> None:
        self.fits += other.fits
        self.candidates += other.candidates
        self.unsolved += other.unsolved

    def cannot_beat(self, error: float) -> bool:
        """Judged by the first fit, before any solve from flat."""
        return bool(self.fits) and self.fits[0][0] >= error


class Attempt:
    """The work on one pattern, on one rank. Each candidate is offered as soon as it is solved."""

    def __init__(self, name: str, evaluator: Evaluator, offer: Callable[[Candidate], None]) -> None:
        self.found = Findings()
        self._name, self._evaluator, self._offer = name, evaluator, offer
        self._told = monotonic()

    def improve(
        self, pattern: Pattern, shape: Shape, h: float, steps: int, to_beat: float = np.inf
    ) -> None:
        """Fit on the branch of `shape`, and then get there from flat, or fit where it does get."""
        with ForwardModel(pattern, h) as forward:
            plan = self._fit(forward, pattern, shape, steps)
            if self.found.cannot_beat(to_beat):
                return log.info(f"{self._name}: the best fit, {plan.error:.3%} off, is no gain")
            if (candidate := self.evaluate(plan)) is None:
                return
            nearest = candidate
            for _ in range(STEERINGS if "twist" in pattern.process.fields else 0):
                if candidate.as_planned:
                    break
                pattern = steering.steered(plan.pattern, plan.shape, candidate.shape)
                plan = self._fit(forward, pattern, plan.shape, steps // 2)
                if (candidate := self.evaluate(plan)) is None:
                    return
                nearest = min(nearest, candidate, key=lambda candidate: candidate.rank)
            for _ in range(2):
                if nearest.as_planned or not nearest.result.converged:
                    return
                plan = self._fit(forward, nearest.plan.pattern, nearest.placed, steps // 2)
                if (candidate := self.evaluate(plan)) is None or candidate.rank >= nearest.rank:
                    return
                nearest = candidate

    def evaluate(self, plan: Plan) -> Candidate | None:
        """Solve it from flat, unless the search is stopped."""
        if (
            stop_requested.is_set()
            or (candidate := self._evaluator.solve(plan)).result.summary["interrupted"]
        ):
            self.found.unsolved.append(plan)
            return None
        self.found.candidates.append(candidate)
        self._offer(candidate)
        self._told = monotonic()
        log.info(
            f"{self._name}: the best fit is {plan.error:.3%} off, "
            f"and the sheet heated from flat {candidate.error:.3%}"
        )
        return candidate

    def _fit(self, forward: ForwardModel, pattern: Pattern, shape: Shape, steps: int) -> Plan:
        """Fit from the equilibrium near a shape that lies on the target, or mirrored on it."""
        forward.set_pattern(pattern)
        forward.relax_from(shape)
        surface = forward.surface
        pose = Pose.between(surface.points, positions(shape, forward.mesh.points))
        misfit = aligned(Misfit(surface, self._evaluator.target, pose, RIM))
        fit, taken = Fit(forward, pattern, misfit, pattern.coefficients), 0
        for taken, trial in enumerate(fit.steps(steps, enough=0.05), 1):
            if monotonic() - self._told >= LOG_SECONDS:
                self._told = monotonic()
                log.info(f"{self._name}: step {taken}, error {trial.misfit.rms:.3%}")
        misfit = fit.best.misfit
        self.found.fits.append((misfit.rms, taken))
        placed = Shape.of(forward.mesh, misfit.pose(misfit.shape.points))
        return Plan(fit.best.pattern.within_bounds(), placed, misfit.rms, forward.h)
