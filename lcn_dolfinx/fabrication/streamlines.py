"""Evenly spaced streamlines of a director, after Jobard and Lefer (1997), in line widths."""

from collections import defaultdict, deque
from collections.abc import Iterable

import numpy as np
import shapely
from scipy.spatial import KDTree

from lcn_dolfinx.fabrication.patch import Complexes, Patch, joined, pairs
from lcn_dolfinx.geometry.plane import linestrings, polylines

STEP = 0.5
ABREAST = 0.6 * STEP
"""A point is beside another if it is no farther ahead or behind than this."""
NEAREST = 0.5
"""A line ends this close to another."""
SHORTEST = 1.5
SHARPEST = 0.75
"""The cosine of the largest turn in one step."""

_ROW = 2**20
_AROUND = [i * _ROW + j for i in (-1, 0, 1) for j in (-1, 0, 1)]
REACH, ASIDE = 1.5, 0.5
"""How far apart two ends may be, and how much of that may be sideways."""
ALIGNED = 0.9
"""The least cosine between the directions of two lines that are joined."""


class Streamlines:
    """Lines over a patch. One that reaches the border ends a step beyond it.

    A line also ends between two others that are less than `narrowest` apart.
    """

    def __init__(self, patch: Patch, narrowest: float) -> None:
        self.patch, self.narrowest = patch, narrowest
        self.lines: list[Complexes] = []
        self._cells: dict[int, list[complex]] = defaultdict(list)

    def spread(self, seed: complex) -> None:
        """Lay a line through a point, then lines beside that, and so on while there is room."""
        queue = deque([self._lay(seed)])
        while queue:
            if (line := queue.popleft()) is None:
                continue
            for z in self._beside(line).tolist():
                if min(self._room(z, self.patch.heading(z, 1))) > 0.9:
                    queue.append(self._lay(z))

    def _beside(self, line: Complexes) -> Complexes:
        """Seeds on both sides. First come those whose lines will be a width away on average."""
        normal = 1j * np.exp(1j * np.angle(np.gradient(line)))
        left, right = (self.patch.directors(line + side * normal / 2) for side in (1, -1))
        # The gap to a neighbour grows at the rate of the splay.
        growth = np.cumsum(np.angle((left / right) ** 2)) * STEP / 2
        gaps = np.exp(growth - growth.max())
        order = np.argsort(np.abs(gaps - gaps.mean())[::3].round(3), kind="stable")
        return np.concatenate([(line + side * normal)[::3][order] for side in (1, -1)])

    def fill(self) -> None:
        """Lay lines in the gaps that are left, the widest first."""
        nodes = self.patch.nodes
        laid = KDTree(pairs(np.concatenate([np.empty(0, complex), *self.lines])))
        gaps = laid.query(pairs(nodes), distance_upper_bound=2)[0]
        wide = np.flatnonzero(gaps > self.narrowest / 2 - 0.05)
        for z in nodes[wide[np.argsort(-gaps[wide], kind="stable")]].tolist():
            heading = self.patch.heading(z, 1)
            left, right = self._room(z, heading)
            if min(left, right) > NEAREST and left + right > self.narrowest:
                self.spread(z + 0.5j * heading * (left - right))

    def regrow(self, lines: Iterable[Complexes]) -> None:
        """Take over lines that have moved, and let each find its ends anew."""
        cores = []
        for line in lines:
            if line[0] == line[-1]:
                self.lines.append(line)
                self._mark(line.tolist())
            else:
                cut = min(4, (len(line) - 2) // 2)
                cores.append(line[cut : len(line) - cut].tolist())
                self._mark(cores[-1])
        for core in sorted(cores, key=len, reverse=True):
            ahead = self._trace(core[-1], core[-1] - core[-2])
            behind = self._trace(core[0], core[0] - core[1])
            self._keep([*behind[::-1], *core, *ahead])

    def _lay(self, seed: complex) -> Complexes | None:
        if not self.patch.contains(seed):
            return None
        heading = self.patch.heading(seed, 1)
        self._mark([seed])
        ahead = self._trace(seed, heading)
        gap = (seed - ahead[-1]) / heading if len(ahead) > 6 else 0j
        if 0 < gap.real < 2 * STEP and abs(gap.imag) < 0.25:
            self.lines.append(np.array([seed, *ahead, seed]))
            return self.lines[-1]
        return self._keep([*self._trace(seed, -heading)[::-1], seed, *ahead])

    def _keep(self, line: list[complex]) -> Complexes | None:
        if (len(line) - 1) * STEP < SHORTEST:
            for z in line:
                self._cells[int(z.real) * _ROW + int(z.imag)].remove(z)
            return None
        self.lines.append(np.array(line))
        return self.lines[-1]

    def _trace(self, z: complex, heading: complex) -> list[complex]:
        """The points after `z`, by the midpoint rule."""
        patch, points = self.patch, []
        heading = patch.heading(z, heading)
        while patch.contains(z):
            z += STEP * patch.heading(z + STEP / 2 * heading, heading)
            heading, before = patch.heading(z, heading), heading
            left, right = self._room(z, heading)
            if min(left, right) < NEAREST or left + right < self.narrowest:
                break
            if (heading / before).real < SHARPEST and patch.contains(z):
                break
            points.append(z)
            self._cells[int(z.real) * _ROW + int(z.imag)].append(z)
        return points

    def _mark(self, points: list[complex]) -> None:
        for z in points:
            self._cells[int(z.real) * _ROW + int(z.imag)].append(z)

    def _room(self, z: complex, heading: complex) -> tuple[float, float]:
        """The distance to the next line on the left and on the right, up to 1."""
        left = right = 1.0
        cell, turn, cells = int(z.real) * _ROW + int(z.imag), heading.conjugate(), self._cells
        for offset in _AROUND:
            for other in cells.get(cell + offset, ()):
                way = (other - z) * turn
                if -ABREAST < way.real < ABREAST:
                    if 0 <= way.imag < left:
                        left = way.imag
                    elif 0 < -way.imag < right:
                        right = -way.imag
        return left, right


def splice(patch: Patch, lines: list[Complexes]) -> list[Complexes]:
    ends, before = (np.ravel([line[k] for line in lines]) for k in ([0, -1], [1, -2]))
    free = np.repeat([len(line) > 3 and line[0] != line[-1] for line in lines], 2)
    free &= shapely.contains_xy(patch.area, ends.real, ends.imag)
    out = np.exp(1j * np.angle(ends - before))
    a, b = KDTree(pairs(ends)).query_pairs(REACH, output_type="ndarray").T
    way = (ends[b] - ends[a]) * np.exp(-1j * np.angle(out[a] - out[b]))
    meet = ((out[a] / out[b]).real < -ALIGNED) & (np.abs(way.imag) < ASIDE) & (way.real > 0)
    order = np.flatnonzero(meet)[np.argsort(np.abs(way.imag[meet]))]
    bridges, cut = [], np.zeros(len(ends), int)
    for i, j in zip(a[order], b[order], strict=True):
        if free[i] and free[j]:
            free[[i, j]], cut[[i, j]] = False, 1
            bridge = np.linspace(before[i], before[j], round(abs(before[i] - before[j]) / STEP) + 1)
            bridges.append(bridge)
    if not bridges:
        return lines
    cores = [line[cut[2 * k] : len(line) - cut[2 * k + 1]] for k, line in enumerate(lines)]
    pieces = shapely.multilinestrings(linestrings([pairs(line) for line in [*cores, *bridges]]))
    return [joined(line) for line in polylines(shapely.get_parts(shapely.line_merge(pieces)))]
