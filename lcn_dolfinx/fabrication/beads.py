"""Paths with the heights that they are printed at, and the order of printing them."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.fabrication.filling import Sampler, Stroke
from lcn_dolfinx.fabrication.slicing import Deposit
from lcn_dolfinx.geometry.plane import linestrings, polylines


@dataclass(frozen=True)
class Bead:
    """A path as it is printed, with what the layer holds at each of its points."""

    layer: int
    stroke: Stroke
    deposit: Deposit

    @property
    def lengths(self) -> Floats:
        return np.hypot(*np.diff(self.stroke.points, axis=0).T)

    @property
    def stretch(self) -> float:
        return float(np.average(between(self.deposit.stretch), weights=self.lengths))

    @property
    def is_level(self) -> bool:
        return bool(np.ptp(self.deposit.top) <= 1e-9 * self.deposit.top.max())

    def part(self, points: slice) -> "Bead":
        stroke = replace(self.stroke, points=self.stroke.points[points])
        return Bead(self.layer, stroke, Deposit(*(values[points] for values in self.deposit)))


def beads_of(layer: int, strokes: list[Stroke], sample: Sampler, width: float) -> list[Bead]:
    """A straight path gets points in between only if the layer changes along it."""
    dense = polylines(shapely.segmentize(linestrings([s.points for s in strokes]), width))
    values = np.array(sample(np.vstack(dense)))
    ends = np.cumsum([len(points) for points in dense])
    beads = []
    for stroke, points, held in zip(strokes, dense, np.hsplit(values, ends[:-1]), strict=True):
        # Where a path grazes a part that lacks this layer, it keeps its height.
        held[:, Deposit(*held).height == 0] = held[:, [Deposit(*held).height.argmax()]]
        if (np.ptp(held[1:], axis=1) <= 1e-9 * held[1:].max(axis=1)).all():
            points, held = stroke.points, np.repeat(held[:, :1], len(stroke.points), axis=1)
        beads.append(Bead(layer, replace(stroke, points=points), Deposit(*held)))
    return beads


def between(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


def in_printing_order(layers: list[list[Bead]], start: Floats) -> list[Bead]:
    """The beads by rising height, so that the nozzle never dips beside ink that is already there.

    Layers that only slope gently are printed whole, one after the other.
    """
    beads = [bead for layer in layers for bead in layer]
    passes: dict[tuple[int, int, int], list[Bead]] = defaultdict(list)
    if all(bead.is_level for bead in beads) or any(map(_has_step, layers)):
        levels = _levels(beads)
        for bead in beads:
            for level, part in _cut(bead, levels):
                passes[level, part.layer, part.stroke.ink].append(part)
    else:
        for bead in beads:
            passes[0, bead.layer, bead.stroke.ink].append(bead)
    ordered: list[Bead] = []
    for key in sorted(passes):
        ordered += _nearest_first(passes[key], ordered[-1].stroke.points[-1] if ordered else start)
    return ordered


def _has_step(layer: list[Bead]) -> bool:
    """Whether its top changes by half its height from a point to a neighbour."""
    points = np.vstack([bead.stroke.points for bead in layer])
    top, height = np.hstack([(bead.deposit.top, bead.deposit.height) for bead in layer])
    if len({round(bead.deposit.top[0] / top.max(), 6) for bead in layer if bead.is_level}) > 1:
        return True
    near = KDTree(points).query(points, k=[*range(1, min(9, len(points)) + 1)])[1]
    return bool((np.ptp(top[near], axis=1) > height[near].max(axis=1) / 2).any())


def _levels(beads: list[Bead]) -> Floats:
    """The tops of the level beads, and steps of a layer's height for those that slope."""
    tops = [bead.deposit.top[0] for bead in beads if bead.is_level]
    if sloping := [bead.deposit for bead in beads if not bead.is_level]:
        step, highest = np.max([(d.height.max(), d.top.max()) for d in sloping], axis=0)
        tops += [*np.arange(step, highest + step, step)]
    levels = np.unique(tops)
    return levels[np.r_[np.diff(levels) > 1e-6 * levels[-1], True]] * (1 + 1e-9)


def _cut(bead: Bead, levels: Floats) -> list[tuple[int, Bead]]:
    """A bead's parts, each with the number of the next level above it."""
    numbers = np.searchsorted(levels, between(bead.deposit.top))
    ends = [0, *(np.flatnonzero(np.diff(numbers)) + 1), len(numbers)]
    return [(int(numbers[a]), bead.part(slice(a, b + 1))) for a, b in pairwise(ends)]


def _nearest_first(beads: list[Bead], start: Floats) -> list[Bead]:
    """Always on to the nearest end of a bead that is left."""
    ends = KDTree(np.vstack([bead.stroke.points[[0, -1]] for bead in beads]))
    left, ordered = np.ones(len(beads), bool), []
    for _ in beads:
        count, near = 2, np.empty(0, int)
        while not len(near):
            near = ends.query(start, k=min(count := 4 * count, ends.n))[1]
            near = near[left[near // 2]]
        k, backward = divmod(near[0], 2)
        left[k] = False
        ordered.append(beads[k].part(slice(None, None, -1 if backward else 1)))
        start = ordered[-1].stroke.points[-1]
    return ordered
