"""A smooth director along print paths, but for their turns and connectors."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage, sparse
from scipy.interpolate import NdBSpline, make_interp_spline
from scipy.linalg import solveh_banded

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.plane import spot

STEP = 0.4
KINK, CORNER = np.radians(4), np.radians(30)
"""A vertex is no sample of a curve if it turns by a corner, or by a kink between straight parts."""
U_TURN, U_LENGTH = np.radians(140), 2.2
"""A path that turns by so much within this length is turning round."""
CELL, MOST_CELLS = 0.75, 160
"""The distance between knots in spacings, and the most knots across a square."""
STIFFNESS, TENSION = 0.02, 1e-5
"""The weights of second and first differences against a mean of 1 for the data of a cell."""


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
    """The tangents of the curve through the vertices: a chord has its direction at its middle."""
    # Very short chords show mostly the rounding of their coordinates.
    kept = np.unique(np.floor((arc - arc[0]) / STEP), return_index=True)[1]
    kept = np.r_[0, kept[(kept > 0) & (arc[kept] < arc[-1] - STEP / 2)], len(z) - 1]
    middles, angles = (arc[kept][1:] + arc[kept][:-1]) / 2, np.unwrap(np.angle(np.diff(z[kept])))
    if len(angles) == 1:
        return np.full(len(places), angles[0])
    return make_interp_spline(middles, angles, min(2, len(angles) - 1))(places)


@dataclass(frozen=True, eq=False)
class Director:
    """A cubic spline of cos 2θ and sin 2θ, which are the entries of m⊗m.

    The two stay smooth at a defect and across a jump, where only their common length falls.

    Attributes:
        origin: The place of the first coefficient.
        cell: The distance between coefficients.
        covered: The coefficients near enough to a path to be trusted.
    """

    origin: Floats
    cell: float
    coefficients: Floats
    covered: Bools

    def __call__(self, points: Floats) -> Floats:
        at = ((points - self.origin) / self.cell).T
        nearest = np.rint(at.clip(0, np.array(self.covered.shape)[:, None] - 1)).astype(int)
        if not (covered := self.covered[tuple(nearest)]).all():
            low, high = self.origin + self.cell * np.quantile(np.argwhere(self.covered), [0, 1], 0)
            raise InputError(
                f"no path is near {spot(points[covered.argmin()])}; "
                f"they reach from {spot(low)} to {spot(high)}"
            )
        cos, sin = (ndimage.map_coordinates(c, at, prefilter=False) for c in self.coefficients)
        return np.arctan2(sin, cos) / 2


def fit(points: Floats, angles: Floats, weights: Floats, spacing: float, reach: float) -> Director:
    """The least-squares spline that bends little. It is defined within `reach` of the points."""
    box = np.ptp(points, axis=0) + 2 * reach
    cell = max(CELL * spacing, box.prod() ** 0.5 / MOST_CELLS)
    origin = points.min(axis=0) - reach - 4 * cell
    shape = np.ceil(box / cell).astype(int) + 9
    at = (points - origin) / cell
    empty = np.ones(shape, bool)
    empty[tuple(np.rint(at).astype(int).T)] = False
    covered = ndimage.distance_transform_edt(empty) <= reach / cell + 1

    # The shorter axis runs fastest, which keeps the band narrow.
    axes = np.argsort(-shape)
    rows, columns = shape[axes]
    knots = tuple(np.arange(-2.0, count + 2) for count in (rows, columns))
    basis = NdBSpline.design_matrix(np.ascontiguousarray(at[:, axes]), knots, 3)
    basis.resize(len(at), rows * columns)
    weighted = basis.T * (weights * (spacing / cell) ** 2)

    def squared(first: int, second: int) -> sparse.sparray:
        difference = sparse.kron(_difference(rows, first), _difference(columns, second))
        return difference.T @ difference

    matrix = weighted @ basis + STIFFNESS * (squared(2, 0) + 2 * squared(1, 1) + squared(0, 2))
    upper = sparse.triu(matrix + TENSION * (squared(1, 0) + squared(0, 1)), format="coo")
    band = np.zeros(((upper.col - upper.row).max() + 1, rows * columns), order="F")
    band[upper.col - upper.row, upper.row] = upper.data
    data = weighted @ np.column_stack([np.cos(2 * angles), np.sin(2 * angles)])
    solution = solveh_banded(band, data, overwrite_ab=True, lower=True, check_finite=False)
    coefficients = solution.T.reshape(2, rows, columns).transpose(0, *(axes + 1))
    return Director(origin, cell, np.ascontiguousarray(coefficients), covered)


def _difference(count: int, order: int) -> sparse.sparray:
    matrix = sparse.eye_array(count, format="csr")
    for _ in range(order):
        matrix = matrix[1:] - matrix[:-1]
    return matrix
