"""The layers of a sheet, the section that they make, and where those of its regions lie."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np

from lcn_dolfinx.base.arrays import Field, Floats
from lcn_dolfinx.materials.levels import Levels, relaxed_strains
from lcn_dolfinx.materials.sample import Sample, Section

UNIFORM_LEVELS, GRADED_LEVELS = 3, 4
GENTLE = 0.3
"""The ln((s + 1)/(s0 + 1)), a stretch of 0.9, below which a uniform layer needs one level less."""
TWIST_PER_LEVEL = np.radians(45)
DEEPEST = 400
"""The thickness, in depths of penetration, up to which the levels follow the light."""

type Reference = tuple[int, float] | None
"""The surface of reference: a layer and a share of the way up through it, or the neutral one."""
type Alignment = Literal["neutral", "bottom", "top"] | None
type Kind = tuple[float, ...]
"""A layer's thickness and modulus, and then its order parameters. NaN is one that varies."""


@dataclass(frozen=True)
class Face:
    """The director's angle in radians, the order parameters, and the `swell` of a `Section`.

    If it `ends_isotropic`, only the ratio (s + 1)/(s0 + 1) is given, and s may not fall below 0.
    """

    angle: Field
    s: Field
    s0: Field
    swell: Field
    ends_isotropic: bool = False

    def sample(self, points: Floats) -> Floats:
        """The four fields, shape (4, n)."""
        return np.array([field(points) for field in (self.angle, self.s, self.s0, self.swell)])


@dataclass(frozen=True)
class Layer:
    """Uniform, or changing from `bottom` to `top`: linearly ("graded"), or at its middle.

    Attributes:
        penetration: The depth at which 1/e of the light is left. With none it is opaque.
        stimuli: Those that its actuation or its modulus responds to.
    """

    thickness: Field
    shear_modulus: Field
    density: Field
    bottom: Face
    top: Face | None = None
    through: Literal["graded", "bilayer"] = "graded"
    poisson: Field = lambda points: np.full(len(points), 0.5)
    penetration: Field | None = None
    response_time: Field = lambda points: np.zeros(len(points))
    stimuli: frozenset[str] = frozenset()

    def faces(self, points: Floats) -> tuple[Floats, Floats]:
        bottom = self.bottom.sample(points)
        return bottom, self.top.sample(points) if self.top else bottom

    def least_order(self, bottom: Floats, top: Floats) -> Floats:
        """The lowest s between faces with these two. It is below 0 only if a face says so."""
        pairs = (self.bottom, bottom), (self.top or self.bottom, top)
        return np.minimum(*(0 * s if face.ends_isotropic else s.clip(max=0) for face, s in pairs))


def ordered_enough(s: Floats, s0: Floats, least: Floats) -> tuple[Floats, Floats]:
    """The order parameters with the same stretch, but with an s of at least `least`."""
    is_low = s < least
    return np.where(is_low, least, s), np.where(is_low, (s0 + 1) * (least + 1) / (s + 1) - 1, s0)


def membrane_of(layer: Layer, points: Floats) -> Sample:
    values = layer.bottom.sample(points)
    return _plain(_ordered(values, layer.least_order(values[1], values[1])))


def is_layered(layers: Sequence[Layer]) -> bool:
    return len(layers) > 1 or layers[0].top is not None


def plate_of(
    layers: Sequence[Layer],
    points: Floats,
    layered: bool = False,
    reference: Reference = None,
    relax: Callable[[Levels, Floats], Floats] = relaxed_strains,
) -> Sample:
    """A plate's material. It has levels if these layers or the sheet's others are `layered`."""
    t = np.array([layer.thickness(points) for layer in layers])
    moduli, mass = (
        np.array([getattr(layer, name)(points) for layer in layers])
        for name in ("shear_modulus", "density")
    )
    poisson = np.array([layer.poisson(points) for layer in layers])
    stiffness, floors = (t * moduli).sum(axis=0), t.cumsum(axis=0) - t
    shares = t * moduli / stiffness
    neutral = (shares * (floors + t / 2)).sum(axis=0)
    spread = (shares * ((floors + t / 2 - neutral) ** 2 + t**2 / 12)).sum(axis=0)
    faces = [layer.faces(points) for layer in layers]
    least = [layer.least_order(a[1], b[1]) for layer, (a, b) in zip(layers, faces, strict=True)]
    middles = np.array([_ordered((a + b) / 2, least[k]) for k, (a, b) in enumerate(faces)])
    swell, mean_poisson = (shares * middles[:, 3]).sum(axis=0), (shares * poisson).sum(axis=0)
    sums = t.sum(axis=0), stiffness, 12 * spread * stiffness, (t * mass).sum(axis=0)
    sections = np.column_stack(Section(*sums, swell, mean_poisson))
    middle = replace(_plain(middles[0]), sections=sections)

    if not (layered or is_layered(layers)):
        none, across = np.zeros((len(points), 2, 2)), middle.director[:, ::-1] * [-1, 1]
        wider = (swell - 1)[:, None, None] * across[:, :, None] * across[:, None]
        return replace(middle, prestrain=np.eye(2) + wider, curvature=none)

    origin = neutral if reference is None else floors[reference[0]] + reference[1] * t[reference[0]]
    strains = [
        np.abs(np.log((s + 1) / (s0 + 1))) + 3 * np.abs(np.log(w))
        for pair in faces
        for _, s, s0, w in pair
    ]
    is_gentle = np.max(strains, initial=0) < GENTLE and not any(layer.stimuli for layer in layers)
    rows, below, origin_volume = [], 0 * neutral, 0 * neutral
    for k, layer in enumerate(layers):
        count = max(UNIFORM_LEVELS - int(is_gentle), _levels_for_light(layer, points))
        for z, weight, values in _levels(layer, *faces[k], count):
            volume = below + t[k] * _volume(layer, *faces[k], z)
            height = floors[k] + z * t[k] - origin
            slab, fields = weight * t[k], _ordered(values, least[k])
            rows.append([slab, slab * moduli[k], height, volume, *fields, poisson[k]])
        origin_volume += t[k] * _volume(layer, *faces[k], ((origin - floors[k]) / t[k]).clip(0, 1))
        below = below + t[k] * _volume(layer, *faces[k], 1.0)
    levels = Levels(*np.transpose(rows, (1, 2, 0)))
    levels = levels._replace(volume=levels.volume - origin_volume[:, None])
    if len(layers) > 1:
        middle = replace(middle, director=_leading(middles, shares))
    relaxed = relax(levels, middle.director)
    metric, bend = relaxed[:, 0], relaxed[:, 1] * np.sqrt(np.linalg.det(relaxed[:, :1]))[:, :, None]
    if len(layers) > 1:
        middle = _blend(middle, middles, shares, metric)
    curvature = sums[0][:, None, None] * bend
    return replace(middle, curvature=curvature, levels=levels.array, relaxed=relaxed).with_metric(
        metric
    )


def _levels(
    layer: Layer, bottom: Floats, top: Floats, count: int
) -> Iterator[tuple[float, float, Floats]]:
    """Quadrature through a layer: the share of the way up, the weight, and the fields there."""
    if layer.top and layer.through == "graded":
        twist = np.abs(top[0] - bottom[0]).max(initial=0)
        # In pairs, so that a sweep of the twist seldom changes their number.
        count = max(count, GRADED_LEVELS + 2 * int(np.ceil((twist / TWIST_PER_LEVEL - 1) / 2)))
        for z, weight in _gauss(count):
            yield z, weight, bottom + z * (top - bottom)
        return
    parts = (bottom, top) if layer.top else (bottom,)
    for k, values in enumerate(parts):
        for z, weight in _gauss(count):
            yield (k + z) / len(parts), weight / len(parts), values


def _levels_for_light(layer: Layer, points: Floats) -> int:
    """Gauss's rule with n points misses the integral of exp(-x z) by about exp(-4 n²/x)."""
    if "light" not in layer.stimuli or layer.penetration is None:
        return 0
    depth = (layer.thickness(points) / layer.penetration(points)).max(initial=0)
    return int(np.ceil(1.3 * min(depth, DEEPEST) ** 0.5 + 1.5))


@cache
def _gauss(count: int) -> list[tuple[float, float]]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return list(zip((nodes + 1) / 2, weights / 2, strict=True))


def _volume(layer: Layer, bottom: Floats, top: Floats, z: Floats | float) -> Floats:
    """The volume of the layer below this share of it, over its own before it swelled."""
    a, b = bottom[3], top[3]
    if layer.through == "bilayer":
        return np.minimum(z, 0.5) * a**2 + np.maximum(z - 0.5, 0) * b**2
    return z * (a**2 + z * a * (b - a) + (z * (b - a)) ** 2 / 3)


def _leading(middles: Floats, shares: Floats) -> Floats:
    """The director of the most ordered layer. Of equals the upper one leads."""
    angles, s, s0, _ = middles.transpose(1, 0, 2)
    order = shares * (np.abs(s) + np.abs(s0)) + 1e-9 * np.arange(len(s))[:, None]
    return _director(np.take_along_axis(angles, order.argmax(axis=0)[None], axis=0)[0])


def _blend(middle: Sample, middles: Floats, shares: Floats, metric: Floats) -> Sample:
    """One material with the stack's stretch and its modulus in shear, for pictures and files."""
    (angles, s, *_), m = middles.transpose(1, 0, 2), middle.director
    turns = angles - np.arctan2(m[:, 1], m[:, 0])
    shear = (shares * (1 - s / (s + 1) * np.cos(2 * turns) ** 2)).sum(axis=0)
    stretch = np.sqrt(np.einsum("ni,nij,nj->n", m, metric, m))
    return replace(middle, s=1 / shear - 1, s0=1 / (shear * stretch**3) - 1)


def _ordered(values: Floats, least: Floats) -> Floats:
    """The values in rising order.

    Each level is raised by itself, so that the stretch between two faces stays as it is.
    """
    angle, s, s0, swell = values
    return np.array([angle, *ordered_enough(s, s0, least), swell])


def _plain(values: Floats) -> Sample:
    return Sample(_director(values[0]), values[1], values[2])


def _director(angle: Floats) -> Floats:
    return np.c_[np.cos(angle), np.sin(angle)]


def references(
    stacks: Sequence[tuple[Sequence[Layer], Floats]], align: Alignment
) -> list[Reference]:
    """The surface that runs through all regions, from the layers of each, with points in it.

    Unless `align` says otherwise, a layer that different stacks share runs through unbroken.
    """
    if align in ("bottom", "top"):
        return [(0, 0.0) if align == "bottom" else (len(layers) - 1, 1.0) for layers, _ in stacks]
    if align or all(len(layers) == 1 for layers, _ in stacks):
        return [None] * len(stacks)
    kinds = [[_kind(layer, points) for layer in layers] for layers, points in stacks]

    def holders(wanted: Kind) -> int:
        having = (stack for stack in kinds if _places(stack, wanted))
        return len({repr([kind[:2] for kind in stack]) for stack in having})

    # Two layers of one body are told apart by their actuation, where that can be done.
    candidates = dict.fromkeys(kind[:n] for stack in kinds for kind in stack for n in (4, 2))
    shared = max(candidates, key=lambda kind: (holders(kind), len(kind), kind[0] * kind[1]))
    if holders(shared) < 2:
        return [None] * len(stacks)
    places = [_places(stack, shared) for stack in kinds]
    on_top = any(at == [len(stack) - 1] != [0] for at, stack in zip(places, kinds, strict=True))
    return [(at[-1 if on_top else 0], 0.5) if at else None for at in places]


def _kind(layer: Layer, points: Floats) -> Kind:
    orders = np.hstack(layer.faces(points))[1:3]
    fields = layer.thickness(points), layer.shear_modulus(points), *orders
    return tuple(float(f"{v[0]:.9g}") if np.allclose(v, v[0], 1e-9, 0) else np.nan for v in fields)


def _places(stack: list[Kind], wanted: Kind) -> list[int]:
    return [k for k, kind in enumerate(stack) if np.array_equal(kind[: len(wanted)], wanted)]
