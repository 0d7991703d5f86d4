"""Chooses the length of each step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.assembly.preparing import MeshedCase
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.design.exposure import Stimulus
from lcn_dolfinx.motion.multistep import Instant

FIRST, SHORTEST = 1e-3, 1e-8
"""Steps, as shares of the time between two frames."""
GROWTH, CUT, SAFETY = 1.6, 0.2, 0.9
"""Bounds on the ratio of two steps, and a margin. Park's method is unstable if steps double."""
FADING = 0.9
"""Of the remembered rate, in each step. It bridges the turning points of a vibration."""
KINK = 0.1
"""Times the tolerance, the share of a whole change that a step may miss, as at an impact."""
LEAST_MOVE, LEAST_SLIP = 0.01, 0.01
"""The least span: of the thickness, and of the size of a rough sheet, which creeps as it sticks."""
FORGIVEN = np.array([1, 4, 4])
"""An error in the positions stays, but one in the temperature or the light fades with its lag."""
READINGS_PER_FRAME, FEWEST_READINGS, MOST_READINGS, PLACES = 20, 2000, 40_000, 200


class StepControl(NamedTuple):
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


class ErrorGauge:
    """Measures a step against its prediction, in whatever has a rate of its own."""

    def __init__(self, meshed: MeshedCase, lags: Floats, dark: Stimulus) -> None:
        """`lags` are the response times, as in `Optics`."""
        spec, mesh = meshed.spec, meshed.mesh
        assert spec.time
        self._tolerance, self._interval = spec.time.tolerance, spec.time.end / spec.time.frames
        areas, cells = mesh.vertex_areas()[:, None], mesh.areas[:, None] * (lags > 0)
        stores = bool(spec.heat and spec.heat.capacity)
        weights = areas * spec.time.has_rates, areas * stores, cells[:, :, None]
        self._weights = [part / areas.sum() for part in weights]
        self._start = mesh.flat, dark.temperature, dark.light
        creep = LEAST_SLIP * meshed.length * bool(spec.contact.friction)
        spans = np.array([max(LEAST_MOVE * meshed.typical[0], creep), 0, 0])
        self.first = StepControl(FIRST * self._interval, np.zeros(3), spans, np.zeros(2))

    def judge(
        self, control: StepControl, last: Instant, predicted: Instant, now: Instant
    ) -> tuple[float, StepControl]:
        """The error against what is allowed, and the control if the step is taken.

        A parabola through three instants of a vibration misses the next by (ω step)² of its move,
        and Park's method errs in the period by a sixth of that. So that error is the tolerance.
        """
        step, changes = now.time - last.time, self._distances(now, _gauged(last))
        rates, spans = (
            np.maximum(FADING * control.rates, changes / step),
            self._distances(now, self._start),
        )
        # A sheet may start far from flat.
        spans[0] = min(spans[0], control.spans[0] + changes[0])
        spans = np.maximum(spans, control.spans)
        # A stimulus that has just set in is on its way to more than it has reached.
        ahead = np.r_[0, changes[1:] / step * self._interval / 10]
        ahead[1] += 1e-6 * np.abs(now.temperature).max()
        allowed = self._tolerance * FORGIVEN * (6 * step * rates + KINK * np.maximum(spans, ahead))
        error = float(
            (self._distances(now, _gauged(predicted)) / np.maximum(allowed, 1e-300)).max()
        )
        # Nothing predicts the first step, and a jump is not resolved by any.
        if last.time == 0 or step <= SHORTEST * self._interval:
            error = min(error, SAFETY**2)
        ratio = np.clip(SAFETY / max(error, 1e-9) ** (1 / 2 if error < 1 else 1), CUT, GROWTH)
        return error, StepControl(float(ratio * step), rates, spans, control.scales)

    def _distances(self, now: Instant, other: Sequence[Floats]) -> Floats:
        parts = zip(self._weights, _gauged(now), other, strict=True)
        return np.sqrt([(weight * (a - b) ** 2).sum() for weight, a, b in parts])


def _gauged(instant: Instant) -> tuple[Floats, Floats, Floats]:
    return instant.points, instant.temperature, instant.light


class Signals:
    """The formulas of time, read ahead, so that no step passes over a pulse or a switch."""

    def __init__(self, meshed: MeshedCase) -> None:
        spec, places = meshed.spec, meshed.mesh.centroids
        assert spec.time
        end, frames, warm = (
            spec.time.end,
            spec.time.frames,
            spec.heat.ambient + 1 if spec.heat else 0,
        )
        count = frames * max(
            min(READINGS_PER_FRAME, MOST_READINGS // frames), -(-FEWEST_READINGS // frames)
        )
        self._spacing, times = end / count, np.linspace(0, end, count + 1)[:, None]
        x, y = places[np.linspace(0, len(places) - 1, PLACES).astype(int)].T
        self._tables = []
        for formula in spec.scope.timed:
            some = slice(1 if formula.constant else None)
            values = formula.on_trial(x[some], y[some], time=times, z=0, light=1, temperature=warm)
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
