"""Evens out the gaps between streamlines, at the price of a small angle to the director.

Where a director splays, its streamlines must be between about 2/3 and 4/3 of a width apart. Each
point moves sideways to minimize  Σ (gap - 1)² + STIFFNESS² Σ angle².  Lengths are in line widths.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg
from scipy.spatial import KDTree

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.fabrication.patch import Complexes, Patch, pairs
from lcn_dolfinx.fabrication.streamlines import ABREAST, STEP
from lcn_dolfinx.geometry.plane import rings

STIFFNESS = 2.2
"""About the length over which a line swerves."""
DAMPING = 0.005
WIDEST = 1.9
"""A wider gap is a hole in the pattern, which moving its sides will not close."""
PARALLEL = 0.05
"""The sine of the angle within which a line runs along the border, and keeps half a width off."""
LONGEST_MOVE = 0.3

type Rows = tuple[sparse.csr_array, Floats]
"""Residuals: their derivatives by the moves, and their values."""


def even_out(patch: Patch, lines: list[Complexes]) -> list[Complexes]:
    """The lines with more even gaps, after one Gauss-Newton step."""
    z, ends = np.concatenate(lines), np.cumsum([len(line) for line in lines])
    starts, number = np.r_[0, ends[:-1]], np.arange(len(z))
    closed = z[starts] == z[ends - 1]
    number[ends[closed] - 1] = starts[closed]
    first = np.delete(np.arange(len(z)), ends - 1)
    normal = 1j * patch.directors(z)

    terms = [_angles(patch, z, normal, first, number[first + 1]), *_gaps(patch, z, normal, number)]
    slopes = sparse.vstack([slope for slope, _ in terms], format="csr")
    matrix = slopes.T @ slopes + DAMPING * sparse.eye_array(len(z))
    load = -slopes.T @ np.concatenate([value for _, value in terms])
    move, _ = cg(matrix, load, rtol=1e-2, maxiter=200, M=sparse.diags_array(1 / matrix.diagonal()))
    move = LONGEST_MOVE * np.tanh(move / LONGEST_MOVE)
    return np.split((z + move * normal)[number], ends[:-1])


def _angles(patch: Patch, z: Complexes, normal: Complexes, a: Ints, b: Ints) -> Rows:
    def error(start: Complexes, end: Complexes) -> Floats:
        return np.angle(((end - start) / patch.directors((start + end) / 2)) ** 2) / 2

    nudge, now = 1e-3, error(z[a], z[b])
    by_a = (error(z[a] + nudge * normal[a], z[b]) - now) / nudge
    by_b = (error(z[a], z[b] + nudge * normal[b]) - now) / nudge
    slopes = _matrix(a, by_a, len(z)) + _matrix(b, by_b, len(z))
    return STIFFNESS * slopes, STIFFNESS * now


def _gaps(patch: Patch, z: Complexes, normal: Complexes, number: Ints) -> list[Rows]:
    rim, along = rim_of(patch)
    rim = rim[np.abs((along / patch.directors(rim)).imag) < PARALLEL]
    others = np.r_[z, rim]
    normals = np.r_[normal, 1j * patch.directors(rim)]
    tree, terms = KDTree(pairs(others)), []
    for side in (1, -1):
        out = side * normal
        near = tree.query(pairs(z + 0.7 * out), k=8, distance_upper_bound=1.3)[1]
        found, near = near < len(others), near % len(others)
        # Measured along the mean of both normals, the gap between two arcs is their distance.
        across = out[:, None] + normals[near] * np.sign((normals[near] / out[:, None]).real)
        way = (others[near] - z[:, None]) * across.conj() / np.abs(across)
        beside = found & (np.abs(way.imag) < ABREAST) & (way.real > 1e-3)
        gaps = np.where(beside, way.real, np.inf)
        a = np.flatnonzero(gaps.min(axis=1) < WIDEST)
        b, gap = near[a, gaps[a].argmin(axis=1)], gaps[a].min(axis=1)
        is_line = b < len(z)
        # Two lines see their gap twice, and the border is a mirror.
        weight = np.where(is_line, 0.5**0.5, 2**0.5)
        follows = is_line * (normals[b] / out[a]).real
        slopes = _matrix(number[a], -side * weight, len(z))
        slopes += _matrix(number[b * is_line], weight * follows, len(z))
        terms.append((slopes, weight * (gap - np.where(is_line, 1, 0.5))))
    return terms


def rim_of(patch: Patch) -> tuple[Complexes, Complexes]:
    """Points a step apart around the patch, and the direction of the border there."""
    points, along = [], []
    for ring in rings(patch.area):
        corners = ring @ [1, 1j]
        run = np.r_[0, np.abs(np.diff(corners)).cumsum()]
        stations = np.interp(np.linspace(0, run[-1], int(run[-1] / STEP) + 4), run, corners)
        points.append((stations[1:] + stations[:-1]) / 2)
        along.append(np.exp(1j * np.angle(np.diff(stations))))
    return np.concatenate(points), np.concatenate(along)


def _matrix(columns: Ints, values: Floats, width: int) -> sparse.csr_array:
    """A sparse matrix with one value in each row."""
    return sparse.csr_array((values, columns, np.arange(len(columns) + 1)), (len(columns), width))
