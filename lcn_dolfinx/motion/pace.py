"""Chooses the length of each step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.case.formula import Formula

FIRST, SHORTEST = 1e-3, 1e-8
"""Steps, as shares of the time between two frames."""
GROWTH, CUT, SAFETY = 1.6, 0.2, 0.9
"""Bounds on the ratio of two steps, and a margin. Park's method is unstable if steps double."""
FADING = 0.9
"""Of the remembered rate, in each step. It bridges the turning points of a vibration."""
KINK = 0.1
"""Times the tolerance, the share of a whole change that a step may miss, as it does at an impact."""
FORGIVEN = np.array([1, 4, 4])
"""An error in the positions stays, but one in the temperature or the light fades with its lag."""
READINGS_PER_FRAME, FEWEST_READINGS, MOST_READINGS, PLACES = 20, 2000, 40_000, 200


class Pace(NamedTuple):
    """What the steps so far have shown. The arrays are for the positions, temperature and light.

    Attributes:
        step: The length to try next.
        rates: The largest recent ones.
        spans: The largest changes since the start.
        scales: As in `Relaxation`.
    """

    step: float
    rates: Floats
    spans: Floats
    scales: Floats

    def judge(
        self,
        step: float,
        misses: Floats,
        changes: Floats,
        spans: Floats,
        ahead: Floats,
        tolerance: float,
    ) -> tuple[float, "Pace"]:
        """A step's error against what is allowed, and the pace if it is taken.

        A parabola through three instants of a vibration misses the next by (ω step)² of its move,
        and Park's method errs in the period by a sixth of that. So that error is the tolerance.
        `ahead` are changes that are about to come, which count as spans for this step.
        """
        rates, spans = (
            np.maximum(FADING * self.rates, changes / step),
            np.maximum(self.spans, spans),
        )
        allowed = tolerance * FORGIVEN * (6 * step * rates + KINK * np.maximum(spans, ahead))
        error = float((misses / np.maximum(allowed, 1e-300)).max())
        ratio = np.clip(SAFETY / max(error, 1e-9) ** (1 / 2 if error < 1 else 1), CUT, GROWTH)
        return error, Pace(float(ratio * step), rates, spans, self.scales)


class Signals:
    """The formulas of time, read ahead, so that no step passes over a pulse or a switch."""

    def __init__(
        self, formulas: Sequence[Formula], places: Floats, end: float, frames: int, **more: float
    ) -> None:
        """`more` gives the formulas' other variables."""
        count = frames * max(
            min(READINGS_PER_FRAME, MOST_READINGS // frames), -(-FEWEST_READINGS // frames)
        )
        self._spacing, times = end / count, np.linspace(0, end, count + 1)[:, None]
        x, y = places[np.linspace(0, len(places) - 1, PLACES).astype(int)].T
        self._tables = []
        for formula in formulas:
            some = slice(1 if formula.constant else None)
            values = formula.on_trial(x[some], y[some], time=times, **more)
            if span := np.linalg.norm(np.ptp(values, axis=0)):
                self._tables.append((values / span).astype(np.float32))

    def longest(self, time: float, step: float, tolerance: float) -> float:
        """The part of this step over which they all are nearly straight."""
        first = round(time / self._spacing)
        while (count := round((time + step) / self._spacing) - first) > 1:
            parts = [table[first : first + count + 1] for table in self._tables]
            bends = [part - np.linspace(part[0], part[-1], len(part)) for part in parts]
            if all(np.linalg.norm(bend, axis=1).max() <= 2 * tolerance for bend in bends):
                break
            step = self._spacing * max(int(0.7 * count), 1)
        return step
