"""The direction of the paths at points along them, but for their turns and connectors.

Points are complex numbers here, in units of the spacing.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.interpolate import make_interp_spline

from lcn_dolfinx.base.arrays import Bools, Floats

STEP = 0.4
KINK, CORNER = np.radians(4), np.radians(30)
"""A vertex is no sample of a curve if it turns by a corner, or by a kink between straight parts."""
U_TURN, U_LENGTH = np.radians(140), 2.2
"""A path that turns by so much within this length is turning round."""


def headings(lines: list[Floats], spacing: float) -> tuple[Floats, Floats, Floats]:
    """Points, the angle at each, and the length of path that it stands for, in spacings."""
    runs = [run for line in lines for run in _runs(line @ [1, 1j] / spacing)]
    points, angles, weights = (np.concatenate(part) for part in zip(*runs, strict=True))
    kept = weights > 0
    return spacing * np.column_stack([points.real, points.imag])[kept], angles[kept], weights[kept]


def _runs(z: np.ndarray) -> Iterator[tuple[np.ndarray, Floats, Floats]]:
    """The samples of each smooth stretch of a path."""
    steps = np.diff(z)
    arc, heading = np.r_[0, np.cumsum(abs(steps))], np.unwrap(np.angle(steps))
    turns = abs(np.diff(heading))
    gentle = np.pad(np.where(turns < CORNER, turns, 0), 1)
    kinks = (turns >= CORNER) | (turns > np.maximum(KINK, 3 * np.maximum(gentle[:-2], gentle[2:])))
    # A long segment among short ones is a straight line, not a chord.
    shorter, longer = np.sort([abs(steps[:-1]), abs(steps[1:])], axis=0)
    kinks |= longer > np.maximum(2, 5 * shorter)
    for a, b in pairwise([0, *(np.flatnonzero(kinks) + 1), len(steps)]):
        length = arc[b] - arc[a]
        count = int(np.ceil(length / STEP))
        places = arc[a] + (np.arange(count) + 0.5) * length / count
        wanted = ~_turning_round(places, arc, heading) & (not _connects(z, heading, a, b, length))
        angles = _tangents(z[a : b + 1], arc[a : b + 1], places)
        yield np.interp(places, arc, z), angles, wanted * length / count


def _connects(z: np.ndarray, heading: Floats, a: int, b: int, length: float) -> bool:
    """Whether the stretch from vertex a to b only leads from one line to its neighbour."""
    turns = [heading[k] - heading[k - 1] for k in (a, b) if 0 < k < len(heading)]
    if turns and length < 1.6 and min(map(abs, turns)) > CORNER:
        return True
    if len(turns) < 2:
        return False
    first, second = turns
    back = first * second > 0 and abs(abs(heading[b] - heading[a - 1]) - np.pi) < CORNER
    way = np.exp(1j * heading[a - 1]) - np.exp(1j * heading[b])
    return bool(back and abs(((z[b] - z[a]) * way.conjugate()).imag) < 2.2 * abs(way))


def _turning_round(places: Floats, arc: Floats, heading: Floats) -> Bools:
    def at(shift: Floats) -> Floats:
        return heading[
            (np.searchsorted(arc, places[:, None] + shift) - 1).clip(0, len(heading) - 1)
        ]

    windows = np.linspace(0, U_LENGTH, 5)
    return (abs(at(windows) - at(windows - U_LENGTH)) > U_TURN).any(axis=1)


def _tangents(z: np.ndarray, arc: Floats, places: Floats) -> Floats:
    """Those of the curve that the vertices sample: a chord has its direction at its middle."""
    # Very short chords show mostly the rounding of their coordinates.
    kept = np.unique(np.floor((arc - arc[0]) / STEP), return_index=True)[1]
    kept = np.r_[0, kept[(kept > 0) & (arc[kept] < arc[-1] - STEP / 2)], len(z) - 1]
    middles, angles = (arc[kept][1:] + arc[kept][:-1]) / 2, np.unwrap(np.angle(np.diff(z[kept])))
    if len(angles) == 1:
        return np.full(len(places), angles[0])
    return make_interp_spline(middles, angles, min(2, len(angles) - 1))(places)
