"""Paths with the heights that they are printed at."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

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
