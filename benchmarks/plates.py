"""The plate model against plate theory."""

from collections.abc import Iterable, Iterator

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.page import COMPARED, compared, order, picture, solve, table
from lcn_dolfinx.geometry.surface import gauss_curvature
from tests.references import samples
from tests.references.cases import case, curvature

type Rows = Iterator[tuple[str, float, float]]
"""What is compared, the computed value, and the right one."""


def cones() -> Rows:
    for along, across in ((0.9, 1.08), (0.98, 1)):
        yield (
            f"The height R √(λ⊥² - λ²) of a cone with R/t = 1000, λ = {along}, and the stretch λ⊥ = {across} across the director",
            *samples.glassy_cone(along, across),
        )
    for t in (0.004, 0.03, 0.1):
        yield (
            f"The same for rubber with λ = 0.82 and R/t = {1 / t:.0f}",
            solve("plate-cone", 1 / 48, thickness=t).height,
            (1 / 0.82 - 0.82**2) ** 0.5,
        )
    yield (
        "The height of a cone under a weight, against that under a press with the same force",
        *samples.weighted_cone(0.06, 0.85),
    )


def buckling() -> Rows:
    thicknesses, thresholds = (0.01, 0.02, 0.04), []
    for t in thicknesses:
        cone = case("plate-cone", 1 / 16, thickness=t)
        low, high = 0.0, 0.02
        for _ in range(16):
            trial = {"material.stretch": 1 - (low + high) / 2, "solver.escape": False}
            flat = lcn.solve(cone.set(trial)).stable
            low, high = ((low + high) / 2, high) if flat else (low, (low + high) / 2)
        thresholds.append(high)
    yield (
        "The power of t with which the contraction grows at which a flat cone buckles",
        order(thicknesses, thresholds),
        2,
    )


def bilayers() -> Rows:
    stacks = [(1 / 3, 0.1), (1 / 3, 10), (1, 1), (3, 0.1), (3, 10)]
    pairs = [samples.bilayer(*stack, 0.005) for stack in stacks]
    yield (
        "Timoshenko's curvature of a bilayer that contracts by 0.5%, for the worst of five",
        *worst(pairs),
    )
    yield "The same for one that contracts by 2%", *samples.bilayer(3, 0.1, 0.02)
    layers = {"through": "bilayer", "top": {"stretch": 0.995}, "bottom": {"stretch": 1}}
    region = {"disc": {"radius": 0.5}, "angle_deg": 20, "s0": 0, **layers}
    d = 0.35 * np.array([np.cos(np.radians(20)), np.sin(np.radians(20))])
    for n in (10, 80):
        disc = lcn.solve(lcn.Case(regions=[region], sheet={"thickness": 0.002}, mesh={"h": 1 / n}))
        yield (
            f"The curvature of a bilayer disc that is 500 t and {n} h wide",
            curvature(disc, -d, 0 * d, d),
            0.75 * 3.75,
        )


def loaded() -> Rows:
    yield (
        "The blocked force μ t w (1/λ² - λ) of a strip of width w, with λ = 0.5",
        *samples.blocked_force(0.5),
    )
    result, beam = samples.stepped_cantilever(0.1)
    yield (
        "The sag of a cantilever with a thick and a thin part, under its weight",
        -result.summary["probes"]["tip"]["displacement"][2],
        beam["sag"],
    )
    yield "The force on its clamp", result.summary["reactions"]["root"]["force"][2], beam["weight"]
    exact, sizes = 0.1 * 0.02 * 9.81 / (64 * 1e6 * 0.02**3 / 3), 1 / np.array([8, 16, 32, 64])
    sags = np.array([-solve("clamped-plate", h).at([0, 0])[0, 2] for h in sizes])
    yield "The sag of a clamped disc under its weight, with h = R/64", sags[-1], exact
    yield "Its order of convergence", order(sizes, sags - exact), 2


def press_force() -> Rows:
    sample, delta = case("lab-sample", 0.5), 0.005
    route = (np.arange(7.0, 3.4, -0.5)[:, None] + [delta, 0, -delta]).ravel()
    trace = lcn.sweep(sample.set({"loads.floor": 0}), "loads.ceiling", route)
    energies, forces = (trace[name].reshape(-1, 3) for name in ("energy", "force_ceiling"))
    slopes = (energies[:, 2] - energies[:, 0]) / (2 * delta)
    yield (
        "The force of a press against the slope of the energy, at the worst of eight heights",
        *worst(zip(forces[:, 1], slopes, strict=True)),
    )


def worst(pairs: Iterable[tuple[float, float]]) -> tuple[float, float]:
    return max(pairs, key=lambda pair: abs(pair[0] / pair[1] - 1))


def formulas() -> str:
    rows = [*cones(), *buckling(), *bilayers(), *loaded(), *press_force()]
    return f"""
## Plate: against formulas

These samples have a textbook formula. That of the cone holds for a very thin disc of radius R, and a thicker one stays lower because it rounds
off its tip. The bilayer disc shows that a coarse mesh does not make a thin sheet too stiff, a fault that is called locking.

{table(["Quantity", *COMPARED], [(what, *compared(*pair)) for what, *pair in rows])}
"""


def ribbon() -> str:
    widths, rows, shapes = (0.04, 0.1, 0.2, 0.3, 0.5, 0.8), [], []
    natural = 18 / np.pi**2 * 0.03 / 0.01
    for width in widths:
        result = solve("twisted-ribbon", width=width)
        middle = np.abs(result.shape.reference - [1, 0]) <= np.array([0.4, width / 4])
        gauss = gauss_curvature(result.shape)[middle.all(axis=1)].mean()
        bend = abs(curvature(result, [0.8, 0], [1, 0], [1.2, 0]))
        rows.append((f"{width:g}", f"{bend:.2f}", f"{gauss / -(natural**2):z.2f}"))
        shapes.append(result.shape)
    helicoid = "Very narrow (theory)", 0, 1
    spiral = "Very wide (theory)", f"{natural / (4 + 3 * (0.97**3 - 1)):.2f}", 0
    captions = [f"width {width}" for width in widths]
    image = picture(
        "ribbons",
        "Ribbons of six widths, from a helicoid to a spiral",
        lambda p: lcn.picture.save_gallery(p, shapes, captions, 3),
    )
    return f"""
## Plate: a twisted ribbon

In a twisted nematic ribbon, the director turns by 90° from the bottom face to the top face. Theory says that a
narrow ribbon becomes a helicoid, which twists about a straight centre line. A wide one becomes a spiral, which
winds around a cylinder. The plate gives both shapes, and changes from one to the other between the widths 0.2 and 0.3.

Here t = 0.01 and λ = 0.97, so the ribbon prefers a twist of about k = 18 (1 - λ)/(π² t) = {natural:.3g} radians per unit of length.
The first and the last row are the limits from theory.

{table(["Width", "Curvature of the centre line", "Gauss curvature divided by -k²"], [helicoid, *rows, spiral])}

{image}
"""
