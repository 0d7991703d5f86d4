"""Reads the formulas of time ahead, so that no step passes over a switch or a pulse.

The run is cut into spans until interval arithmetic shows each formula to be nearly straight on
each. What is still not straight on the shortest span is a switch.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.curves import Curve
from lcn_dolfinx.case.formula import Apply, Formula, applied
from lcn_dolfinx.case.intervals import Step, bounds
from lcn_dolfinx.mechanics.meshed_case import MeshedCase

FIRST_SPANS, CUTS, FINEST = 64, 4, 1e-12
"""The spans to begin with, the parts of each cut, and the shortest span against the run."""
MAX_SWITCHES, MAX_VALUES, AT_ONCE = 100_000, 40_000_000, 100_000
"""Limits of one formula: its switches, its spans times its places, and those that are bounded
together."""
PLACES, STRAY_PLACES = 500, 2
"""The places where a pattern that travels is watched, and how many of those its edge may pass
unremarked."""
SPOT_PLACES, MOST_SPOTS = 25, 40
"""How many more stand in each spot that those would miss, and in how many such spots."""
SLIGHT_JUMP = 0.01
"""A jump that is not worth a stop, against the bend that is allowed."""
CROSSING = 1e-3, 1e-4
"""Half the step across a switch: against the longest step beside it, and against a frame's."""
AT_FRAME = 1e-7
"""How near to a frame a switch is meant to be at it, against the length of the run."""
GRADING = 0.25
"""How much longer a step may be than that of a span, against its distance from it."""
BEND, BEND_FOR_DOSES = 2, 0.25
"""How far a formula may leave its chord within a step, against its size, times the tolerance."""
FACTORS = dict.fromkeys(("Add", "Sub", "Mult"), ("factor", "factor")) | {
    "UAdd": ("factor",),
    "USub": ("factor",),
    "Div": ("factor", "divisor"),
    "where": ("choice", "factor", "factor"),
}
"""The operations that only scale or choose signals, with the role of each operand."""


class Spans(NamedTuple):
    """The spans of time of one formula.

    `steps` are the longest that suit each, and `sizes` how far each is from the usual value.
    """

    starts: Floats
    lengths: Floats
    steps: Floats
    sizes: Floats


class Signals:
    """The times at which the steps of a run must stop, and how long they may be."""

    def __init__(self, meshed: MeshedCase, lags: bool) -> None:
        """If anything `lags` behind the formulas, their doses count and not only their values."""
        time = meshed.spec.time
        assert time
        places, spans, switches = _places(meshed), [np.empty((4, 0))], [np.empty(0)]
        bend = time.tolerance * (BEND_FOR_DOSES if lags else BEND)
        for formula in {formula.source: formula for formula in meshed.spec.scope.timed}.values():
            own, jumps = _Signal(formula, places, time.end, bend).read()
            spans.append(np.array(own))
            switches.append(jumps)
        starts, lengths, steps, _ = np.hstack(spans)
        order = np.argsort(middles := starts + lengths / 2)
        self._middles, steps = middles[order], steps[order]
        # The least of the cones that the spans before each time set up, and of those after it.
        rises = GRADING * self._middles
        self._behind = np.r_[np.inf, np.minimum.accumulate(steps - rises)]
        self._ahead = np.r_[np.minimum.accumulate((steps + rises)[::-1])[::-1], np.inf]
        times = np.sort(np.concatenate(switches))
        times = times[np.diff(times, prepend=-np.inf) > 50 * FINEST * time.end]
        self._stops = _stops(times, self.longest(times), time.end, time.frames)

    def longest(self, now: Any) -> Any:
        """The step over which all formulas are nearly straight, apart from their switches."""
        k = np.searchsorted(self._middles, now)
        return np.minimum(self._behind[k] + GRADING * now, self._ahead[k] - GRADING * now)

    def next_stop(self, now: float) -> float:
        """The next time just before or just after a switch."""
        return float(self._stops[np.searchsorted(self._stops, now, "right")])

    def room_after(self, now: float) -> float:
        """The longest step from now on, or from the end of the present switch."""
        k = np.searchsorted(self._stops, now, "right")
        start = self._stops[k] if k % 2 else now
        return float(min(self._stops[k + k % 2] - start, self.longest(start)))

    def is_switching(self, start: float, end: float) -> bool:
        """Whether this step lies between the two stops of a switch."""
        return bool(np.searchsorted(self._stops, (start + end) / 2) % 2)

    def is_at_switch(self, time: float) -> bool:
        """Whether what came before says nothing of the rates after this time."""
        k = np.searchsorted(self._stops, time)
        return bool(k % 2 or time == self._stops[k])


class _Signal:
    """One formula of time. Its sizes are means over the places."""

    def __init__(
        self, formula: Formula, places: dict[str, Floats], end: float, bend: float
    ) -> None:
        self._formula = formula
        self._steps = _without_masks(_thinned(_in_time(formula, places)))
        self._end, self._bend = end, bend
        # A little longer, so that a switch at the very end is inside.
        self._length = 1.001 * end / FIRST_SPANS
        values = np.nan_to_num(self._at(self._length * np.arange(FIRST_SPANS)), posinf=0, neginf=0)
        self._usual, self._low, self._high = np.median(values, axis=0), values.min(0), values.max(0)

    def read(self) -> tuple[Spans, Floats]:
        """The formula's spans, and the times of its switches."""
        rough, _ = self._cut(lambda sizes: self._range)
        # A weak pulse may carry as much as a strong, short one, so each counts by its own size.
        mean = rough.sizes @ rough.lengths / self._end
        return self._cut(lambda sizes: np.minimum(4 * np.maximum(sizes, mean), self._range))

    @property
    def _range(self) -> float:
        return float(np.mean(self._high - self._low + 1e-9 * np.abs(self._usual)))

    def _at(self, times: Any) -> Floats:
        return bounds(self._steps, times, times).middle

    def _cut(self, scale_of: Callable[[Floats], Any]) -> tuple[Spans, Floats]:
        length, kept = self._length, []
        starts, count = length * np.arange(FIRST_SPANS), len(self._usual)
        while True:
            if len(starts) > min(2 * CUTS * MAX_SWITCHES, MAX_VALUES / count):
                raise self._too_many()
            parts = np.array_split(starts, 1 + len(starts) * count // AT_ONCE)
            bends, telling, sizes = np.hstack([self._measured(part, length) for part in parts])
            allowed = self._bend * scale_of(sizes) + 1e-300
            with np.errstate(divide="ignore", over="ignore"):
                steps = length * np.sqrt(np.maximum(allowed / bends, 1))
            is_straight = telling <= allowed
            kept.append(np.array([starts, 0 * starts + length, steps, sizes])[:, is_straight])
            starts = starts[~is_straight]
            if length < FINEST * self._end or not len(starts):
                break
            length /= CUTS
            starts = (starts[:, None] + length * np.arange(CUTS)).ravel()
        change = np.abs(self._at(starts + 2 * length) - self._at(starts - length)).mean(axis=1)
        least = SLIGHT_JUMP * self._bend * scale_of(0 * change)
        if (is_jump := ~(change <= least)).sum() > MAX_SWITCHES:
            raise self._too_many()
        return Spans(*np.hstack(kept)), starts[is_jump] + length / 2

    def _measured(self, starts: Floats, length: float) -> Floats:
        """How far each span is from straight, how much of that calls for a cut, and its size."""
        # They overlap, since the end of one need not be the very start of the next.
        found = bounds(self._steps, starts, starts + length + FINEST * self._end / 100)
        # Where a formula has no value, the run itself says so if it gets there.
        is_finite: Bools = np.isfinite(found.middle)
        values = np.where(is_finite, found.middle, self._usual)
        self._low = np.minimum(self._low, values.min(axis=0))
        self._high = np.maximum(self._high, values.max(axis=0))
        with np.errstate(invalid="ignore"):
            bends = np.fmin(found.value.width, found.slope.width * length / 8)
        bends = np.where(is_finite, np.nan_to_num(bends, nan=1e200, posinf=1e200), 0)
        jumps, count = bends * found.jumps, values.shape[1]
        if count == 1:
            telling = jumps[:, 0] / SLIGHT_JUMP
        else:
            telling = np.maximum(jumps.sum(axis=1) - STRAY_PLACES * jumps.max(axis=1), 0) / count
            telling[jumps.max(axis=1) >= 1e200] = np.inf
        telling += (bends - jumps).mean(axis=1)
        return np.array([bends.mean(axis=1), telling, np.abs(values - self._usual).mean(axis=1)])

    def _too_many(self) -> InputError:
        cause = f"'{self._formula.source!s:.60}' switches or swings too often to be followed"
        limit = f"the most is {MAX_SWITCHES:,} switches, so shorten the run or give the mean"
        return InputError(f"{cause}; {limit}", key="time.end")


def _places(meshed: MeshedCase) -> dict[str, Floats]:
    """`PLACES` points all over the sheet, and then its vertices and the middles of its triangles.

    They are at heights, lights and temperatures that it may come to.
    """
    mesh, heat, random = meshed.mesh, meshed.spec.heat, np.random.default_rng(0)
    cells = np.searchsorted(mesh.areas.cumsum(), mesh.areas.sum() * np.arange(PLACES) / PLACES)
    weights = random.dirichlet([1, 1, 1], PLACES)
    even = np.einsum("nk,nkd->nd", weights, mesh.points[mesh.triangles[cells]])
    x, y = np.vstack([even, mesh.points, mesh.centroids]).T
    return {
        "x": x,
        "y": y,
        "r": np.hypot(x, y),
        "theta": np.atan2(y, x),
        "z": meshed.length * random.uniform(-1, 1, len(x)) ** 3,
        "light": np.ones(len(x)),
        "temperature": np.full(len(x), heat.ambient + 1 if heat else 0.0),
    }


def _in_time(formula: Formula, places: dict[str, Floats]) -> list[Step]:
    """A formula's steps, with all that does not depend on the time worked out."""
    steps: list[Any] = []
    for step in formula.steps:
        if not isinstance(step, Apply | Curve):
            steps.append(places.get(step) if isinstance(step, str) else np.array(step))
            continue
        operands = steps[-_arity(step) :]
        if not all(isinstance(operand, np.ndarray) for operand in operands):
            steps.append(step)
            continue
        with np.errstate(all="ignore"):
            value = step.at(*operands) if isinstance(step, Curve) else applied(step.names, operands)
        steps[-len(operands) :] = [np.asarray(value)]
    return steps


def _thinned(steps: list[Step]) -> list[Step]:
    """The steps at the first `PLACES`, and in each overlap of masks and peaks that has few."""
    patterns = {k: s for k, s in enumerate(steps) if isinstance(s, np.ndarray) and s.ndim}
    if not patterns:
        return steps
    sizes = np.abs(np.nan_to_num([*patterns.values()]))
    peaks = np.packbits(sizes > sizes.max(axis=1, keepdims=True) / 2, axis=0)
    spots = np.unique(peaks, axis=1, return_inverse=True)[1].ravel()
    seen = np.bincount(spots[:PLACES], minlength=spots.max() + 1)
    missed = [spot for spot in seen.argsort()[:MOST_SPOTS] if seen[spot] < SPOT_PLACES]
    more = [np.resize(np.flatnonzero(spots == spot), SPOT_PLACES) for spot in missed]
    kept = np.concatenate([np.arange(PLACES), *more])
    return [patterns[k][kept] if k in patterns else step for k, step in enumerate(steps)]


def _arity(step: Apply | Curve) -> int:
    return step.arity if isinstance(step, Apply) else 1


def _without_masks(steps: list[Step]) -> list[Step]:
    """The steps with a number for each pattern that only scales a signal.

    So no spot is too small.
    """
    steps, roles, random = [*steps], ["factor"], np.random.default_rng(0)
    for k in reversed(range(len(steps))):
        step, role = steps[k], roles.pop()
        if isinstance(step, Apply | Curve):
            scales = role == "factor" and isinstance(step, Apply) and FACTORS.get(step.names[0])
            roles += scales or [""] * _arity(step)
        elif step is None or not (role and step.ndim):
            continue
        elif role == "choice":
            steps[k] = random.random(len(step)).round()
        else:
            # Uneven numbers, so that two masks of one signal do not cancel.
            size = np.abs(step[np.isfinite(step)]).max(initial=0) or 1
            steps[k] = np.array(size * random.uniform(1, 1.5))
    return steps


def _stops(switches: Floats, longest: Floats, end: float, frames: int) -> Floats:
    """A time just before and one just after each switch, and then infinity."""
    gaps, interval = np.diff(switches, prepend=-np.inf, append=np.inf), end / frames
    to_frame = np.abs(switches - interval * np.round(switches / interval))
    to_frame[to_frame < AT_FRAME * end] = np.inf
    room = np.min([gaps[:-1], gaps[1:], to_frame, longest], axis=0)
    half = np.clip(CROSSING[0] * room, 10 * FINEST * end, CROSSING[1] * interval)
    return np.append(np.c_[switches - half, switches + half], np.inf)
