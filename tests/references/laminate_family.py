"""A seeded family of laboratory laminates, and series that walk out of plate theory.

Lengths are in mm and moduli in MPa. `solid_values.json` has the readings of their 3D solids.
"""

from dataclasses import replace

import numpy as np

from tests.references.solid_sheet import Layer, Patch, Sample, Sheet

type Stack = tuple[Layer, ...]
type Drawn = tuple[Sheet, tuple[str, ...]]


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


class Draw:
    """Sample `k` of a Latin hypercube, so that the few sheets of a kind span each range."""

    def __init__(self, seed: list[int], k: int, count: int) -> None:
        self.random, self.k, self.count = np.random.default_rng(seed), k, count

    def __call__(self, low: float, high: float) -> float:
        """Evenly in the logarithm, with some weight on the ends themselves."""
        places = (self.random.permutation(self.count) + self.random.random(self.count)) / self.count
        return rounded(low * (high / low) ** np.clip(1.2 * places[self.k] - 0.1, 0, 1))

    def elastomer(self, low: float = 0.5, high: float = 0.95) -> Layer:
        return Layer(self(0.1, 0.8), self(0.2, 1), round(self(low, high), 2), 0)

    def passive(self, on: Layer, thickness: tuple[float, float], ratio: tuple[float, float]):
        """A layer whose thickness and modulus are multiples of another's."""
        return Layer(rounded(on.thickness * self(*thickness)), rounded(on.modulus * self(*ratio)))


def total(layers: Stack) -> float:
    return sum(layer.thickness for layer in layers)


def beam(layers: Stack) -> tuple[float, float]:
    """A linear beam's rate of bend and twist, and its stiffness per width. They only size a sheet."""
    shares = (np.arange(20) + 0.5) / 20
    dz = np.repeat([a.thickness / 20 for a in layers], 20)
    z, weights = np.cumsum(dz) - dz / 2, 3 * dz * np.repeat([a.modulus for a in layers], 20)
    z -= np.average(z, weights=weights)
    angles = np.radians([(a.angle or 0) + a.twist * (shares - 0.5) for a in layers]).ravel()
    strain = np.repeat([np.log(a.stretch) for a in layers], 20)
    # The strain along the strip, and the shear as its imaginary part.
    moment = (weights * z) @ (strain * (0.25 + 0.75 * np.exp(2j * angles)))
    return abs(moment) / (weights @ z**2), weights @ z**2


def strip(layers: Stack, slender: float, wide: float, turn: float = 10) -> Sheet:
    """Sized in thicknesses, and then cut to about `turn` radians, but to no less than ten."""
    t = total(layers)
    length = max(min(slender * t, turn / (beam(layers)[0] + 1e-9)), 10 * t)
    return Sheet(rounded(length), rounded(min(wide * t, length / 2)), layers)


def bilayer(draw: Draw) -> Drawn:
    active = draw.elastomer()
    layers = (draw.passive(active, (0.4, 2), (1, 10)), active)
    return strip(layers, draw(10, 60), draw(4, 12)), ("turn", "stretch")


def film(draw: Draw) -> Drawn:
    """An elastomer on a polymer film."""
    active = draw.elastomer()
    base = draw.passive(active, (0.12, 0.35), (100, 3000))
    if draw.k < 2:
        base = replace(base, poisson=round(draw(0.3, 0.35), 2))
    # The film blocks the elastomer, which then pulls harder than a linear beam's would.
    lam = active.stretch
    turn = 10 * -3 * np.log(lam) / (lam**-2 - lam)
    return strip((base, active), draw(30, 100), draw(4, 20), turn), ("turn",)


def wide(draw: Draw) -> Drawn:
    active = draw.elastomer(0.85, 0.95)
    layers = (draw.passive(active, (0.2, 1.5), (1, 300)), active)
    return strip(layers, draw(70, 100), draw(25, 50)), ("turn",)


def trilayer(draw: Draw) -> Drawn:
    """An elastomer between a backing and a soft coat."""
    active = draw.elastomer()
    layers = (
        draw.passive(active, (0.15, 0.5), (10, 300)),
        active,
        draw.passive(active, (0.2, 0.6), (1, 3)),
    )
    return strip(layers, draw(20, 80), draw(4, 12)), ("turn",)


def crossply(draw: Draw) -> Drawn:
    along = draw.elastomer(*((0.7, 0.95) if draw.k % 2 else (0.5, 0.8)))
    across = replace(along, angle=90, thickness=rounded(along.thickness * draw(0.7, 2)))
    if draw.k % 2:
        return strip((across, along), draw(15, 60), draw(4, 12)), ("turn", "stretch")
    return strip((along, across, along), draw(20, 50), draw(8, 20)), ("stretch", "stretch_across")


def angleply(draw: Draw) -> Drawn:
    ply, angle = draw.elastomer(0.7, 0.95), round(draw(20, 45))
    layers = (replace(ply, angle=-angle), replace(ply, angle=angle))
    return strip(layers, draw(15, 60), draw(4, 8)), ("twist", "stretch")


def helix(draw: Draw) -> Drawn:
    """A bilayer cut at an angle to its director."""
    active = replace(draw.elastomer(0.6, 0.9), angle=round(draw(15, 30)))
    layers = (draw.passive(active, (0.2, 1), (1, 100)), active)
    return strip(layers, draw(20, 60), draw(4, 10)), ("turn", "twist")


def twisted(draw: Draw) -> Drawn:
    """A twisted nematic, cut along its middle director, or at an angle to it."""
    angle = round(draw(15, 30)) * (draw.k % 2)
    layer = replace(draw.elastomer(0.65, 0.95), angle=angle, twist=90)
    read = ("twist", "turn" if angle else "stretch")
    return strip((layer,), draw(15, 80), draw(4, 10)), read


def gripped(draw: Draw) -> Drawn:
    active = draw.elastomer()
    skin = draw.passive(active, (0.1, 0.6), (1, 100))
    across = replace(active, angle=90, thickness=skin.thickness)
    layers = [(skin, active, skin), (skin, active), (active, across, active)][draw.k % 3]
    sheet = strip(layers, draw(20, 100), draw(4, 15), np.inf)
    # Only a cross-ply changes its width between grips.
    read = ("force", "stretch_across") if draw.k % 3 == 2 else ("force",)
    return replace(sheet, held="gripped"), read


def cantilever(draw: Draw) -> Drawn:
    """Every other one lifts a weight, which takes back a part of its turn."""
    active = draw.elastomer(0.75, 0.95)
    layers = (draw.passive(active, (0.15, 1), (2, 1000)), active)
    sheet = strip(layers, draw(15, 80), draw(4, 12), 2.5)
    rate, stiffness = beam(layers)
    weight = rounded(draw(0.5, 1) * rate * stiffness * sheet.width / sheet.length)
    force = (0, 0, -weight) if draw.k % 2 else None
    return replace(sheet, held="clamped", force=force), ("turn", "rise")


def hinge(draw: Draw) -> Drawn:
    """The substrate runs through, under the elastomer and the stiff panels beside it."""
    active = draw.elastomer(0.65, 0.92)
    base = draw.passive(active, (0.15, 0.8), (3, 1500))
    panel = Layer(
        active.thickness, rounded(max(active.modulus * draw(100, 3000), 2 * base.modulus))
    )
    t = total((base, active))
    length, width = rounded(draw(6, 12) * t), rounded(draw(5, 15) * t)
    patch = Patch(length, width, (base, active))
    return Sheet(rounded(length + draw(16, 30) * t), width, (base, panel), patch), ("turn",)


def patch(draw: Draw) -> Drawn:
    """On top of a substrate or under it, across its whole width or as an island."""
    active = draw.elastomer(0.6, 0.92)
    base = draw.passive(active, (0.3, 1.5), (1, 300))
    t = total((base, active))
    length, width = rounded(draw(6, 15) * t), rounded(draw(4, 8) * t)
    part = Patch(length, width, (active, base) if draw.k % 2 else (base, active))
    margin = draw(3, 6) * t * (draw.k >= 2)
    sheet = Sheet(rounded(length + draw(12, 24) * t), rounded(width + margin), (base,), part)
    return sheet, ("turn",)


COUNTS = {
    bilayer: 5,
    film: 5,
    wide: 3,
    trilayer: 2,
    crossply: 4,
    angleply: 2,
    helix: 2,
    twisted: 4,
    gripped: 4,
    cantilever: 4,
    hinge: 4,
    patch: 4,
}


def sample(name: str, sheet: Sheet, read: tuple[str, ...]) -> Sample:
    t, part = sheet.thickness, sheet.parts[-1]
    moduli = [layer.modulus for layer in part.layers]
    label = (
        f"λ {min(layer.stretch for layer in part.layers):g}, moduli 1:{max(moduli) / min(moduli):.4g}, "
        f"{sheet.length / t:.3g} × {sheet.width / t:.3g} t"
    )
    if sheet.patch:
        label += f", active {part.length / t:.3g} × {part.width / t:.3g} t"
    if (poisson := min(layer.poisson for layer in part.layers)) < 0.5:
        label += f", ν {poisson}"
    return Sample(name, label + ", end force" * bool(sheet.force), sheet, read)


def family(seed: int = 0) -> dict[str, Sample]:
    samples = [
        sample(f"{kind.__name__}-{k}", *kind(Draw([seed, number], k, count)))
        for number, (kind, count) in enumerate(COUNTS.items())
        for k in range(count)
    ]
    return {one.name: one for one in samples}


def _limits() -> list[Sample]:
    """Every active stack is 1 thick, so a name's number is in thicknesses, or is a modulus ratio."""
    soft = (Layer(0.5, 1), Layer(0.5, 1, 0.7, 0))
    polyimide = (Layer(0.2, 830), Layer(0.8, 0.3, 0.6, 0))
    backed = (Layer(0.25, 30), Layer(0.75, 1, 0.7, 0))
    sheets: dict[str, Drawn] = {}
    for n in (1, 2, 4):
        sheets[f"narrow-soft-{n}"] = Sheet(12, n, soft), ("turn", "stretch")
    for n in (1, 2, 4):
        sheets[f"narrow-film-{n}"] = Sheet(30, n, polyimide), ("turn",)
    for n in (1, 2, 4):
        panels = (backed[0], Layer(0.75, 1000))
        sheets[f"short-hinge-{n}"] = Sheet(16 + n, 6, panels, Patch(n, 6, backed)), ("turn",)
    for n in (1, 2, 4):
        sheets[f"short-patch-{n}"] = Sheet(16 + n, 6, backed[:1], Patch(n, 6, backed)), ("turn",)
    # Skins pass their force through the core's shear, over a length that grows as √ratio.
    for ratio in (10, 100, 1000):
        layers = (Layer(0.2, ratio), Layer(0.75, 1, 0.8, 0), Layer(0.05, ratio))
        sheets[f"lag-sandwich-{ratio}"] = Sheet(20, 5, layers), ("turn",)
    for ratio in (10, 100, 1000):
        layers = (Layer(0.8, 1), Layer(0.2, ratio, 0.9, 0))
        sheets[f"lag-stiff-active-{ratio}"] = Sheet(10, 5, layers), ("turn",)
    for n in (5, 10, 20):
        sheets[f"lag-film-{n}"] = Sheet(n, 5, (Layer(0.1, 1000), Layer(0.9, 1, 0.8, 0))), ("turn",)
    # A beam's tip would sink by a hundredth of its length.
    for n in (2, 4, 8):
        force = (0, 0, -0.03 / n**2)
        sheets[f"stout-{n}"] = Sheet(n, 4, (Layer(1, 1),), held="clamped", force=force), ("rise",)
    extreme = (soft[0], replace(soft[1], stretch=0.4))
    sheets["stretch-0.4"] = Sheet(10, 4, extreme), ("turn", "stretch")
    return [sample(name, *drawn) for name, drawn in sheets.items()]


LIMITS = _limits()
