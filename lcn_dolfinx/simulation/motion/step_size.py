"""Chooses the length of each step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.mechanics.stimulus.exposure import Stimulus
from lcn_dolfinx.simulation.motion.multistep import Instant

FIRST, SHORTEST = 1e-3, 1e-8
"""Steps, as shares of the time between two frames."""
GROWTH, CUT, SAFETY = 1.6, 0.2, 0.9
"""Bounds on the ratio of two steps, and a margin. Park's method is unstable if steps double."""
FADING = 0.9
"""The fading of the remembered rate, in each step. It bridges the turning points of a vibration."""
KINK = 0.1
"""The share of a whole change that a step may miss, as at an impact, times the tolerance."""
LEAST_MOVE, LEAST_SLIP = 0.01, 0.01
"""The least span: of the thickness, and of the size of a rough sheet, which creeps as it sticks."""
FORGIVEN = np.array([1, 4, 4])
"""An error in the positions stays, but one in the temperature or the light fades with its lag."""
RESTART = 0.1
"""The first step after a switch, against the room for it, and against a vibration's step."""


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
        self.has_rates = any(part.any() for part in weights)
        self._start = mesh.flat, dark.temperature, dark.light
        creep = LEAST_SLIP * meshed.length * bool(spec.contact.friction)
        spans = np.array([max(LEAST_MOVE * meshed.typical[0], creep), 0, 0])
        self.first = StepControl(FIRST * self._interval, np.zeros(3), spans, np.zeros(2))

    def judge(
        self, control: StepControl, past: Sequence[Instant], predicted: Instant, now: Instant
    ) -> tuple[float, StepControl]:
        """The error against what is allowed, and the control if the step is taken.

        A parabola through three instants of a vibration misses the next by (ω step)² of its move,
        and Park's method errs in the period by a sixth of that. So that error is the tolerance.
        """
        step, changes = now.time - past[0].time, self._distances(now, _gauged(past[0]))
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
        # Nothing predicts a first step, and a jump is not resolved by any.
        if len(past) == 1 or step <= SHORTEST * self._interval:
            error = min(error, SAFETY**2)
        ratio = np.clip(SAFETY / max(error, 1e-9) ** (1 / 2 if error < 1 else 1), CUT, GROWTH)
        return error, StepControl(float(ratio * step), rates, spans, control.scales)

    def restarted(self, before: StepControl, after: StepControl, room: float) -> StepControl:
        """The control with `room` for a step after a switch.

        A step across one says nothing of rates.
        """
        step = min(FIRST * self._interval, RESTART * room, before.step)
        return after._replace(step=step, rates=before.rates)

    def _distances(self, now: Instant, other: Sequence[Floats]) -> Floats:
        parts = zip(self._weights, _gauged(now), other, strict=True)
        return np.sqrt([(weight * (a - b) ** 2).sum() for weight, a, b in parts])


def _gauged(instant: Instant) -> tuple[Floats, Floats, Floats]:
    return instant.points, instant.temperature, instant.light
