"""Divides the thickness of each part into the uniform layers that are printed."""

from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np
import shapely

from lcn_dolfinx import theory
from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.fields import uniform
from lcn_dolfinx.fabrication.blank import Blank, Part
from lcn_dolfinx.geometry.setup import NO_ORDER
from lcn_dolfinx.materials.laminate import Face, Layer, plate_of

CURVATURE_WEIGHT = 5
"""The weight of a misfit in the curvature times the thickness, against one in the metric."""
MAX_LAYERS = 200
TWIST_PER_LAYER = np.pi / 4


def layer_shares(count: int, middle: Floats, changes: Floats, ends_isotropic: bool) -> Floats:
    """The share of each change between the faces that each layer adds to the middle.

    Both arrays have the four fields of a `Face` as rows, and `changes` has a column for each.
    The layers then prefer nearly the metric and the curvature that the smooth sheet does.
    """
    one, heights = uniform(1), (np.arange(count) + 0.5) / count - 0.5
    # Four layers can match both. Two or three must share one number between them.
    basis = np.array([heights, 4 * heights**3])[: 1 + (count > 3)]

    def face(z: Floats | float) -> Face:
        angle, s, s0, swell = middle[:, None] + z * changes
        return Face(lambda _: angle, lambda _: s, lambda _: s0, lambda _: swell, ends_isotropic)

    def preferred(*layers: Layer) -> Floats:
        sample = plate_of(layers, changes.T)
        return np.c_[sample.metric, CURVATURE_WEIGHT * np.asarray(sample.curvature)].reshape(-1, 8)

    def shares(gains: Floats) -> Floats:
        return (gains @ basis).clip(-0.5, 0.5).T

    def stepped(gains: Floats) -> Floats:
        return preferred(*(Layer(uniform(1 / count), one, one, face(z)) for z in shares(gains)))

    wanted = preferred(Layer(one, one, one, face(-0.5), face(0.5)))
    # That of small strains: steps have a smaller first moment than the ramp through their middles.
    gains = np.outer(np.ones(changes.shape[1]), [1 / (1 - count**-2), 0][: len(basis)])
    for _ in range(4):  # Gauss-Newton
        found, nudges = stepped(gains), 1e-3 * np.eye(len(basis))
        slopes = np.stack([stepped(gains + nudge) - found for nudge in nudges], axis=2) / 1e-3
        steps = np.linalg.pinv(slopes, rtol=0.01) @ (wanted - found)[:, :, None]
        gains += steps[:, :, 0].clip(-0.2, 0.2) * (np.abs(slopes).max(axis=(1, 2)) > 1e-7)[:, None]
    return shares(gains)


class Deposit(NamedTuple):
    """What one layer holds at some points. All is 0 where a part has no such layer.

    Attributes:
        ordered: 1 for liquid crystal, and 0 for passive material.
        top: The height of the layer's upper face over the bed.
    """

    angle: Floats
    stretch: Floats
    stretch_across: Floats
    ordered: Floats
    height: Floats
    top: Floats


@dataclass(frozen=True)
class Ply:
    """A layer of the design, or one half of a bilayer: the `half` 0 at the bottom or 1 on top."""

    layer: Layer
    half: int | None = None

    def faces(self, points: Floats) -> tuple[Floats, Floats]:
        faces = self.layer.faces(points)
        return faces if self.half is None else (faces[self.half], faces[self.half])

    def thickness(self, points: Floats) -> Floats:
        return self.layer.thickness(points) / (1 if self.half is None else 2)


def plies(part: Part) -> list[Ply]:
    return [
        Ply(layer, half)
        for layer in part.material.layers
        for half in ((0, 1) if layer.top and layer.through == "bilayer" else (None,))
    ]


def stretches(face: Floats) -> tuple[Floats, Floats, Bools]:
    """The stretches along the director and across it, and whether there is a director at all."""
    _, s, s0, swell = face
    along = np.asarray(theory.stretch(s, s0))
    return along, swell / np.sqrt(along), (np.abs([s, s0, swell - 1]) > NO_ORDER).any(axis=0)


class Slicing:
    """The print layers of a blank, from the bed up.

    Args:
        count: How many layers there are to be, if not as few as will do.
        height: In place of that, the greatest height of a layer.
        width: That of a bead, which is also its greatest height if neither of those is given.
    """

    def __init__(self, blank: Blank, count: int | None, height: float | None, width: float) -> None:
        self.blank, self.plies = blank, [plies(part) for part in blank.parts]
        self.even = None if blank.parts[0].material.is_plate else height or width / 2
        thickest, self.counts = [], []
        self._known: dict[tuple[int, int], tuple[Floats, Floats]] = {}
        for part, stack in zip(blank.parts, self.plies, strict=True):
            thickest.append(np.array([ply.thickness(part.probes).max() for ply in stack]))
            self.counts.append(np.array([_fewest(ply, part.probes) for ply in stack], float))
        fewest = int(max(counts.sum() for counts in self.counts))
        if count and count < fewest:
            raise InputError(f"this sheet needs at least {fewest}", key="fabrication.layers")
        if not (count or self.even):
            for counts, t in zip(self.counts, thickest, strict=True):
                counts[:] = np.maximum(counts, np.ceil(t / (height or width) - 1e-6))
        self.count = count or int(max(counts.sum() for counts in self.counts))
        if self.count > MAX_LAYERS:
            key = "layers" if count else "layer_height" if height else "line_width"
            cause = f"gives {self.count:.6g} layers; the limit is {MAX_LAYERS}"
            raise InputError(cause, key=f"fabrication.{key}")
        if self.even or not height:
            for counts, t in zip(self.counts, thickest, strict=True):
                while counts.sum() < (count or fewest):
                    counts[np.argmax(t / counts)] += 1

    def area(self, layer: int) -> shapely.Geometry:
        """The parts that are thick enough to have this layer."""
        shapes = [part.shape for k, part in enumerate(self.blank.parts) if self._place(k, layer)]
        whole = len(shapes) == len(self.blank.parts)
        return self.blank.shape if whole else shapely.union_all(shapes)

    def pattern(self, layer: int) -> tuple[object, ...]:
        """Equal for layers that differ only in their heights."""
        keys = []
        for k, stack in enumerate(self.plies):
            place = self._place(k, layer)
            graded = place and stack[place[0]].layer.top and stack[place[0]].half is None
            keys.append(place if graded else place and place[:1])
        return tuple(keys)

    def sample(self, layer: int, points: Floats) -> Deposit:
        return Deposit(*self.blank.sample(points, lambda k, x: self._deposit(k, layer, x)))

    def _place(self, part: int, layer: int) -> tuple[int, int] | None:
        """The ply that a layer belongs to, and its number within that."""
        for ply, count in enumerate(self.counts[part]):
            if layer < count:
                return ply, layer
            layer -= int(count)
        return None

    def _shares(self, part: int, ply: int) -> tuple[Floats, Floats]:
        """Twists, and the `layer_shares` of those and of the actuation, for its usual material."""
        if (part, ply) not in self._known:
            bottom, top = self.plies[part][ply].faces(self.blank.parts[part].probes)
            count, middle = int(self.counts[part][ply]), np.median(bottom + top, axis=1) / 2
            twists = np.linspace(0.02, 1, 12) * max(np.abs(top - bottom)[0].max(), 0.1)
            ramp = (top - bottom)[:, np.abs(top - bottom)[1:].sum(axis=0).argmax()] * [0, 1, 1, 1]
            changes = np.c_[np.outer([1, 0, 0, 0], twists), ramp]
            face = self.plies[part][ply].layer.bottom
            found = layer_shares(count, middle, changes, face.ends_isotropic)
            self._known[part, ply] = twists, found
        return self._known[part, ply]

    def _deposit(self, part: int, layer: int, points: Floats) -> Floats:
        if (place := self._place(part, layer)) is None:
            return np.zeros((len(Deposit._fields), len(points)))
        (k, j), stack = place, self.plies[part]
        bottom, top = stack[k].faces(points)
        n, change = int(self.counts[part][k]), top - bottom
        face = (bottom + top) / 2
        if n > 1:
            twists, shares = self._shares(part, k)
            face[0] += change[0] * np.interp(np.abs(change[0]), twists, shares[j, :-1])
            face[1:] += change[1:] * shares[j, -1]
        height = np.full(len(points), self.even) if self.even else stack[k].thickness(points) / n
        below = sum(ply.thickness(points) for ply in stack[:k])
        return np.array([face[0], *stretches(face), height, below + (j + 1) * height])


def _fewest(ply: Ply, probes: Floats) -> int:
    change = np.abs(np.subtract(*ply.faces(probes)))
    return max(2, ceil(change[0].max() / TWIST_PER_LAYER - 1e-6)) if change.max() > 1e-9 else 1
