"""Damps the rounds in which a stimulus is worked out anew from the shape it gave."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.design.exposure import Stimulus
from lcn_dolfinx.simulation.exposing import Stimuli
from lcn_dolfinx.solvers import tuning


class Relaxation:
    """Aitken's method. Its steps are positive, so it only ends at a state that is not repelling.

    Attributes:
        scales: The largest mean rise of temperature, and the largest mean light, that it has seen.
    """

    def __init__(self, stimuli: Stimuli, dark: Stimulus, scales: Floats | None = None) -> None:
        self._stimuli, self._dark = stimuli, stimuli.weighted(dark)
        self.scales: Floats = np.zeros(2) if scales is None else scales
        self.share = 1.0
        self._residuals: list[list[Floats]] = []

    def mismatch(self, had: Stimulus, found: Stimulus) -> float:
        """Between the stimulus that the material had, and the one on the shape that it took."""
        before, after = self._stimuli.weighted(had), self._stimuli.weighted(found)
        sizes = [np.abs(new - dark).sum() for new, dark in zip(after, self._dark, strict=True)]
        noise = [1e-9 * np.abs(part).sum() + 1e-300 for part in before]
        self.scales = np.array([self.scales, sizes, noise], dtype=float).max(axis=0)
        self._residuals = [
            *self._residuals[-1:],
            [b - a for a, b in zip(before, after, strict=True)],
        ]
        return float(np.abs(self._scaled(-1)).sum())

    def next(self, had: Stimulus, found: Stimulus) -> Stimulus:
        """After `mismatch` of the same two."""
        if len(self._residuals) > 1:
            last, change = self._scaled(0), self._scaled(1) - self._scaled(0)
            best = -self.share * float(last @ change) / max(float(change @ change), 1e-300)
            # Where the residual grows along itself, the sheet is on its way elsewhere.
            wanted = best if best > 0 else tuning.RELAXATION_GROWTH * self.share
            most = min(tuning.RELAXATION_GROWTH * self.share, 1)
            self.share = float(
                np.clip(wanted, tuning.LEAST_RELAXATION, max(most, tuning.LEAST_RELAXATION))
            )
        return had.toward(found, self.share)

    def _scaled(self, k: int) -> Floats:
        return np.concatenate(
            [part / float(self.scales[j]) for j, part in enumerate(self._residuals[k])]
        )
