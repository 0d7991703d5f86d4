"""A section as the points of a quadrature through its thickness, and the strain that it prefers."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lcn_dolfinx import theory
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.resultants import AS_TENSOR
from lcn_dolfinx.theory.section_energy import level_density, tightness

MOST_SOLVED = 120
"""The most distinct sections that are solved. Any others are interpolated."""
TIGHTEST = 0.93
"""The `tightness` up to which a section's energy is evaluated."""


class Levels(NamedTuple):
    """A quadrature through the thickness: a row for each section, a column for each level.

    Attributes:
        thickness: Of the slab that it stands for. Levels that only pad have none.
        weight: That times the shear modulus.
        height: Above the surface of reference, in the flat sheet.
        volume: The same, with the swelling of the material in between.
    """

    thickness: Floats
    weight: Floats
    height: Floats
    volume: Floats
    angle: Floats
    s: Floats
    s0: Floats
    swell: Floats
    poisson: Floats

    @classmethod
    def of(cls, array: Floats) -> "Levels":
        return cls(*np.moveaxis(array, -1, 0))

    @property
    def array(self) -> Floats:
        return np.stack(self, axis=-1)

    def at_rest(self) -> "Levels":
        return self._replace(volume=self.height, s=self.s0, swell=np.ones_like(self.swell))

    def toward(self, end: "Levels", share: float) -> "Levels":
        turn = (end.angle - self.angle + np.pi / 2) % np.pi - np.pi / 2
        first = self._replace(angle=end.angle - turn).array
        return Levels.of(first + share * (end.array - first))

    def shear_compliance(self) -> Floats:
        """The compliance to a force across the section, with the stress of a bent beam."""
        half = self.thickness / 2
        z = self.thickness.cumsum(axis=1) - half
        z -= np.average(z, axis=1, weights=self.weight, keepdims=True)
        rigidity = np.vecdot(self.weight, z**2 + half**2 / 3)
        above = (self.weight * z).cumsum(axis=1)
        below = above - self.weight * z
        # Gauss's rule is exact for the square of the stress, a parabola in each slab.
        squares = sum(
            w / 2 * (below + self.weight * (1 + x) * (z + (x - 1) * half / 2) / 2) ** 2
            for x, w in ((-(0.6**0.5), 5 / 9), (0, 8 / 9), (0.6**0.5, 5 / 9))
        )
        return np.vecdot(squares, self._compliances) / rigidity**2

    def shear_lag(self) -> Floats:
        """The length over which the section's warping fades, by inverse iteration."""
        if self.weight.shape[1] == 1:
            return 2 / np.pi * self.thickness[:, 0]
        links, warp = (self._compliances[:, 1:] + self._compliances[:, :-1]) / 2, self.height
        for _ in range(4):
            warp = warp - np.average(warp, axis=1, weights=self.weight, keepdims=True)
            forces = (4 * self.weight * warp).cumsum(axis=1)[:, :-1]
            square = np.vecdot(forces**2, links) / np.vecdot(4 * self.weight * warp, warp)
            warp = np.c_[0 * square, -(forces * links).cumsum(axis=1)] / square[:, None]
        return np.sqrt(square)

    def warping(self, strain: Floats) -> Floats:
        """How far the surface of reference moves at an edge where the levels lose these strains.

        Each mode of warping moves by its own length of shear lag times its strain.
        """
        links = (self._compliances[:, 1:] + self._compliances[:, :-1]) / 2
        roots = np.sqrt(4 * self.weight)
        masses = np.square(roots) / np.square(roots).sum(axis=1, keepdims=True)
        # The force in each link, from a warping of each level about the section's mean.
        below = np.tri(links.shape[1], masses.shape[1]) - masses.cumsum(axis=1)[:, :-1, None]
        forces = below * roots[:, None]
        squares, modes = np.linalg.eigh(forces.mT @ (links[:, :, None] * forces))
        parts = np.sqrt(squares.clip(min=0)) * ((roots * strain)[:, None] @ modes)[:, 0]
        moves = (modes @ parts[:, :, None])[:, :, 0] / np.where(roots > 0, roots, 1)
        rows = zip(self.height, moves, roots > 0, strict=True)
        return np.array([np.interp(0, z[real], move[real]) for z, move, real in rows])

    @property
    def _compliances(self) -> Floats:
        """The compliances of the slabs in shear.

        Along the director they are s + 1 times as soft as across it.
        """
        return (1 + self.s / 2) * self.thickness**2 / np.where(self.weight > 0, self.weight, 1)

    def data(self, inverse: Floats | None = None) -> Floats:
        """What `level_density` takes, along the first axis. `inverse` is that of a prestrain."""
        lam = np.asarray(theory.stretch(self.s, self.s0))
        cos, sin, across = np.cos(self.angle), np.sin(self.angle), self.swell / np.sqrt(lam)
        vectors = [cos / lam, sin / lam, -sin / across, cos / across]
        if inverse is not None:
            rows = inverse.transpose(1, 2, 0)[..., None]
            vectors = [r[0] * x + r[1] * y for x, y in (vectors[:2], vectors[2:]) for r in rows]
        return np.array([self.weight, self.volume, self.s, self.poisson, *vectors])


def padded(array: Floats, count: int) -> Floats:
    """The array with copies of the last level that have no thickness."""
    array = np.pad(array, [(0, 0), (0, more := count - array.shape[1]), (0, 0)], mode="edge")
    array[:, count - more :, :2] = 0
    return array


def relaxed_strains(levels: Levels, director: Floats) -> Floats:
    """The I and K of least energy, shape (n, 2, 2, 2), if nothing around the section holds it.

    Sections that differ by a turn or a scale are solved once, in the frame of their `director`.
    """
    size, frame = np.ptp(levels.height, axis=1)[:, None], np.arctan2(*director.T[::-1])[:, None]
    order = np.abs(levels.s) + np.abs(levels.s0) + np.abs(levels.swell - 1)
    turn = np.where(order > 0, (levels.angle - frame + np.pi / 2) % np.pi - np.pi / 2, 0)
    weight = levels.weight / levels.weight.sum(axis=1, keepdims=True)
    plain = levels._replace(
        thickness=0 * turn, weight=weight, height=0 * turn, volume=levels.volume / size, angle=turn
    )
    rows = plain.array.round(13)
    keys = rows.reshape(len(rows), -1) @ np.cos(np.arange(rows[0].size) + 1)
    _, first, which = np.unique(keys.round(11), return_index=True, return_inverse=True)
    if len(first) <= MOST_SOLVED:
        found = _remembered(rows[first].tobytes(), rows.shape[1:])[which]
    else:
        found = _interpolated(Levels.of(rows[first]))[which]
    strains = found.reshape(-1, 2, 3)[:, :, AS_TENSOR]
    strains[:, 1] /= size[:, :, None]
    axes = np.stack([director, director[:, ::-1] * [-1, 1]], axis=1)[:, None]
    return axes.mT @ strains @ axes


def estimated_strains(levels: Levels, director: Floats) -> Floats:
    """The relaxed strains to first order: the straight line through the levels' metrics."""
    lam = np.asarray(theory.stretch(levels.s, levels.s0))
    across = levels.swell**2 / lam
    mean, half = (lam**2 + across) / 2, (lam**2 - across) / 2
    cos, sin = half * np.cos(2 * levels.angle), half * np.sin(2 * levels.angle)
    metrics = np.stack([mean + cos, sin, sin, mean - cos], axis=2)
    shares = levels.weight / levels.weight.sum(axis=1, keepdims=True)
    arms = levels.volume - (centre := np.vecdot(shares, levels.volume)[:, None])
    slopes = shares * arms / np.vecdot(shares, arms**2)[:, None]
    rules = np.stack([shares - centre * slopes, -slopes / 2], axis=1)
    return (rules @ metrics).reshape(-1, 2, 2, 2)


@lru_cache(64)
def _remembered(rows: bytes, shape: tuple[int, ...]) -> Floats:
    return _solved(Levels.of(np.frombuffer(rows).reshape(-1, *shape)))


def _interpolated(levels: Levels) -> Floats:
    """A pattern has few varying keys, so its sections lie on a curve or a surface among all."""
    from scipy.interpolate import RBFInterpolator

    lam = np.asarray(theory.stretch(levels.s, levels.s0))
    orders = np.log(lam**1.5 / levels.swell), np.log1p(levels.s)
    turned = [order * wave(2 * levels.angle) for order in orders for wave in (np.cos, np.sin)]
    sizes = np.log(levels.weight + 1e-9) / 4, levels.volume, levels.swell, levels.poisson
    features = np.hstack([*turned, *orders, *sizes])
    features -= features.mean(axis=0)
    spreads, axes = np.linalg.eigh(features.T @ features)
    places = features @ axes[:, spreads > 1e-13 * spreads[-1]][:, -8:]
    # Each next one is the farthest from those before.
    squares = np.vecdot(places, places)
    gaps, chosen = squares + squares.max(), list[int]()
    while len(chosen) < MOST_SOLVED and gaps.max() > 1e-9 * squares.max():
        chosen.append(k := int(gaps.argmax()))
        gaps = np.minimum(gaps, squares - 2 * places @ places[k] + squares[k])
    known = _solved(Levels.of(levels.array[chosen or [0]]))
    if len(chosen) <= places.shape[1] + 1:  # they differ by rounding alone
        return known[np.linalg.norm(places[:, None] - places[chosen or [0]], axis=2).argmin(axis=1)]
    return RBFInterpolator(places[chosen], known, kernel="cubic", degree=1)(places)


def _solved(levels: Levels) -> Floats:
    """The relaxed strains, by Newton's method from flat with the mean of the layers' metrics."""
    data, weight = levels.data(), levels.weight
    a0, a1, b0, b1 = data[4:]
    entries = np.array([a1 * a1 + b1 * b1, -a0 * a1 - b0 * b1, a0 * a0 + b0 * b0])
    mean = (weight * entries / (a0 * b1 - a1 * b0) ** 2).sum(axis=2).T
    strain, faces = np.c_[mean, 0 * mean], (levels.volume.min(axis=1), levels.volume.max(axis=1))

    def energy(x: Floats) -> Floats:
        return level_density(np.moveaxis(x, -1, 0)[..., None], data, np.sqrt).sum(axis=-1)

    for _ in range(60):
        # The gradient by complex steps, and the Hessian by differences of that.
        nearby = strain + 1e-7 * np.eye(7, 6, -1)[:, None]
        slopes = energy(nearby + 1e-30j * np.eye(6)[:, None, None]).imag.T / 1e-30
        gradient, hessian = slopes[:, 0], (slopes[:, 1:] - slopes[:, :1]) / 1e-7
        values, vectors = np.linalg.eigh((hessian + hessian.mT) / 2)
        step = -(vectors @ (gradient[:, None] @ vectors / (np.abs(values)[:, None] + 1e-12)).mT)[
            ..., 0
        ]
        if np.abs(step).max() < 1e-7:
            return strain + step
        before = energy(strain)
        for _ in range(30):
            with np.errstate(invalid="ignore"):
                trial = strain + step
                allowed = (trial[:, 0] > 0) & (trial[:, 0] * trial[:, 2] > trial[:, 1] ** 2)
                allowed &= tightness(trial.T, *faces) < TIGHTEST
                allowed &= energy(trial) <= before + 1e-13
            if allowed.all():
                break
            step[~allowed] /= 2
        strain = strain + step
    return strain
