"""Refines a pattern through the plate model: Gauss-Newton, with products by the adjoint."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.signals import stop_requested
from lcn_dolfinx.geometry.registration import Surface, aligned
from lcn_dolfinx.studies.inverse.forward import ForwardModel
from lcn_dolfinx.studies.inverse.misfit import Misfit
from lcn_dolfinx.studies.inverse.pattern import Pattern, Turning

WEIGHTS = {"angle": 1.0, "twist": 0.1, "stretch": 0.3}
"""The weight of each field's roughness."""
SMOOTHING = 2e-7
FIRST_DAMPING = 1e-3
PRODUCTS = 30
DRIFT, HOPELESS = 0.1, 1.1
"""The square move that gets a trial judged, and the value that ends it, both times the last
value."""
SAFE_TURN, TURN_WEIGHT = 0.92, 0.3
"""The share of the bound on turning beyond which it costs, and how much."""
USUAL_RADIUS = 0.08
"""A soft bound where the case gives none. It does not hold near defects."""


class Trial(NamedTuple):
    """A pattern, and its equilibrium against the target. `value` has the penalties too."""

    pattern: Pattern
    misfit: Misfit
    value: float


class Fit:
    """Stays on the branch of the forward model's present equilibrium.

    Attributes:
        best: The last step's result.
    """

    def __init__(
        self, forward: ForwardModel, pattern: Pattern, misfit: Misfit, anchor: Floats
    ) -> None:
        """The roughness of the coefficients is measured from `anchor`."""
        self.forward, self._anchor = forward, anchor.ravel()
        blocks = [WEIGHTS[name] * pattern.splines.roughness for name in pattern.process.fields]
        self._metric = sparse.block_diag(blocks, format="csc")
        self._radius = pattern.process.min_radius or USUAL_RADIUS
        reach = np.abs((pattern.lattice[:, None] - pattern.defects[:, :2]) @ [1, 1j])
        clear = (reach > 3 * USUAL_RADIUS).all(axis=1) | bool(pattern.process.min_radius)
        self._turning = Turning(pattern, pattern.lattice[clear])
        self.best, self.damping = self._trial(pattern, misfit), FIRST_DAMPING

    def steps(self, count: int, enough: float) -> Iterator[Trial]:
        """Improve the pattern until two steps together gain less than the share `enough`."""
        values = [self.best.value]
        while len(values) <= count and not stop_requested.is_set() and self._step():
            yield self.best
            values.append(self.best.value)
            if len(values) > 4 and values[-1] > (1 - enough) * values[-3]:
                break
        self.forward.set_pattern(self.best.pattern, self.best.misfit.shape.points)

    def gradient(self) -> Floats:
        """The gradient of the misfit alone, by the coefficients."""
        terms, slopes = self.best.misfit.linearized
        return 2 * self.forward.sensitivity().adjoint(self.forward.by_node(terms @ slopes))

    def _step(self) -> bool:
        forward, (pattern, misfit, before) = self.forward, self.best
        sensitivity, (terms, slopes) = forward.sensitivity(), misfit.linearized
        basis, sizes, _ = np.linalg.svd(misfit.rigid, full_matrices=False)
        rigid, (excess, over, weight) = basis[:, sizes > 1e-3 * sizes[0]], self._excess(pattern)
        turns = weight * self._turning.slopes(pattern, over)

        def back(terms: Floats) -> Floats:
            # The pose follows the shape, so no rigid motion counts.
            return sensitivity.adjoint(forward.by_node((terms - rigid @ (terms @ rigid)) @ slopes))

        offset = pattern.coefficients.ravel() - self._anchor
        gradient = back(terms) + SMOOTHING * (self._metric @ offset) + excess @ turns
        known = (SMOOTHING + self.damping) * self._metric + turns.T @ turns

        def product(step: Floats) -> Floats:
            return back(slopes @ forward.by_vertex(sensitivity.tangent(step))) + known @ step

        matrix = LinearOperator(known.shape, product, dtype=float)
        inverse = LinearOperator(known.shape, splu(known.tocsc()).solve, dtype=float)
        step = cg(matrix, -gradient, rtol=0.02, maxiter=PRODUCTS, M=inverse)[0]
        move, lengths = sensitivity.tangent(step), (1, 0.35, 0.1)
        guesses = [forward.predicted(length * move) for length in lengths]
        for length, guess in zip(lengths, guesses, strict=True):
            trial = self._relaxed(pattern.moved(length * step), guess)
            if trial and trial.value < before:
                gain = (before - trial.value) / -(gradient @ step)
                self.damping *= 3 / length if length < 1 else 0.25 if gain > 0.5 else 1
                self.best = trial
                return True
        return False

    def _relaxed(self, pattern: Pattern, guess: Floats) -> Trial | None:
        """A pattern's trial, or None if the sheet does not settle or slides to a worse shape."""
        forward, (_, misfit, before), judged = self.forward, self.best, guess

        def trial(points: Floats) -> Trial:
            found = replace(misfit, shape=Surface(points, forward.mesh.triangles))
            return self._trial(pattern, aligned(found, 5, 1e-3))

        def is_hopeless(points: Floats) -> bool:
            nonlocal judged
            if misfit.shape.shares @ np.square(points - judged).sum(axis=1) < DRIFT * before:
                return False
            return trial(judged := points).value > HOPELESS * before

        forward.set_pattern(pattern, guess)
        settled = forward.relax("predicted", 60, is_hopeless=is_hopeless)
        return trial(forward.surface.points) if settled else None

    def _trial(self, pattern: Pattern, misfit: Misfit) -> Trial:
        offset, excess = pattern.coefficients.ravel() - self._anchor, self._excess(pattern)[0]
        penalties = SMOOTHING * offset @ self._metric @ offset + excess @ excess
        return Trial(pattern, misfit, misfit.value + penalties)

    def _excess(self, pattern: Pattern) -> tuple[Floats, Ints, float]:
        """The terms for turning too tightly, the numbers of their rates, and the slope by those."""
        rates, radius = self._turning.rates(pattern), self._radius
        weight, over = TURN_WEIGHT / len(rates) ** 0.5, np.flatnonzero(rates * radius > SAFE_TURN)
        weight *= 1 if pattern.process.min_radius else 0.02
        return weight * (rates[over] * radius - SAFE_TURN), over, weight * radius
