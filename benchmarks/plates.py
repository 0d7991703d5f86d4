"""The plate model against plate theory, and the paper's lab samples."""

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.page import off, order, picture, solve, table
from lcn_dolfinx.geometry.surface import gauss_curvature
from lcn_dolfinx.io.pictures.plots import save_curves
from tests.references.cases import case, curvature


def clamped_plate() -> str:
    exact, counts = 0.1 * 0.02 * 9.81 / (64 * 1e6 * 0.02**3 / 3), (8, 16, 32, 64)
    sags = [-solve("clamped-plate", 1 / n).at([0, 0])[0, 2] for n in counts]
    rows = [(f"R/{n}", sag, off(sag, exact)) for n, sag in zip(counts, sags, strict=True)]
    return f"""
## Plate: a clamped disc under its weight

A disc that is clamped at its rim sags under its own weight. Plate theory gives the sag at its centre as
q R⁴/(64 D), where q is the weight per area and D is the bending stiffness. For the case `clamped-plate`
that is {exact:.5g}. The computed sag approaches this value as the mesh gets finer. The order of convergence is
**{order([1 / n for n in counts], [sag - exact for sag in sags]):.2f}**, so halving h divides the error by four.

{table(["h", "Computed sag", "Difference"], rows, 5)}
"""


def plate_cone() -> str:
    exact, rows = (1 / 0.82 - 0.82**2) ** 0.5, []
    for t in (0.1, 0.03, 0.01, 0.004):
        coarse, fine = (solve("plate-cone", h, thickness=t).height for h in (1 / 24, 1 / 48))
        rows.append((t, coarse, fine, off(fine, coarse), off(fine, exact)))
    return f"""
## Plate: how thickness lowers a cone

An infinitely thin disc with R = 1 and λ = 0.82 rises into a sharp cone of height {exact:.4f}. A real sheet rounds
off the tip over a few thicknesses, so it stays lower. The computed height approaches that of the sharp
cone as the sheet gets thinner. Halving h changes each height by less than 1%.

{table(["t", "Height at h = 1/24", "Height at h = 1/48", "Change", "Difference from the sharp cone"], rows)}
"""


def bilayer() -> str:
    layers = {"through": "bilayer", "top": {"stretch": 0.995}, "bottom": {"stretch": 1}}
    region = {"disc": {"radius": 0.5}, "angle_deg": 20, "s0": 0, **layers}
    d, rows = 0.35 * np.array([np.cos(np.radians(20)), np.sin(np.radians(20))]), []
    for n in (10, 20, 40, 80):
        disc = lcn.solve(lcn.Case(regions=[region], sheet={"thickness": 0.002}, mesh={"h": 1 / n}))
        bend = curvature(disc, -d, 0 * d, d)
        rows.append((f"L/{n}", bend, off(bend, 0.75 * 3.75), disc.energy))
    return f"""
## Plate: a very thin bilayer

Some finite element methods make a thin sheet far too stiff on a coarse mesh. This fault is called locking.
It would show as too little curvature and too much energy in the first rows of the table. The plate shows neither.

The sheet is a bilayer disc whose diameter L is 500 thicknesses. One of its two equal layers contracts by
ε = 0.005, and the disc rolls into a cylinder. For a very thin disc, theory gives the curvature 9ε/(8t) = {0.75 * 3.75:.4g}.

{table(["h", "Computed curvature", "Difference", "Energy"], rows)}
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


def buckling() -> str:
    thicknesses, thresholds, curves = (0.01, 0.02, 0.04), [], {}
    for t in thicknesses:
        cone = case("plate-cone", 1 / 16, thickness=t)
        low, high = 0.0, 0.02
        for _ in range(16):
            trial = {"material.stretch": 1 - (low + high) / 2, "solver.escape": False}
            flat = lcn.solve(cone.set(trial)).stable
            low, high = ((low + high) / 2, high) if flat else (low, (low + high) / 2)
        thresholds.append(high)
        strains = np.linspace(0, 0.004, 33)
        curves[f"t = {t}"] = [(strains, lcn.sweep(cone, "material.stretch", 1 - strains)["height"])]
    image = picture(
        "buckling",
        "The height of three discs against their contraction",
        lambda p: save_curves(p, "Heating a cone", "1 - λ", {"height": curves}),
    )
    rows = [(t, strain, strain / t**2) for t, strain in zip(thicknesses, thresholds, strict=True)]
    return f"""
## Plate: the buckling threshold

A disc with the pattern of a cone does not rise at once. It stays flat until its contraction 1 - λ passes a
threshold, and then it buckles. Theory says that the threshold grows with the square of the thickness. For a disc
with R = 1, the computed exponent is **{order(thicknesses, thresholds):.2f}**.

{table(["t", "Contraction at the threshold", "Divided by t²"], rows)}

{image}
"""


def press_force() -> str:
    sample, delta = case("lab-sample", 0.5), 0.005
    heights = np.arange(7.0, 3.4, -0.5)
    route = (heights[:, None] + [delta, 0, -delta]).ravel()
    trace = lcn.sweep(sample.set({"loads.floor": 0}), "loads.ceiling", route)
    energies, forces = (trace[name].reshape(-1, 3) for name in ("energy", "force_ceiling"))
    slopes = (energies[:, 2] - energies[:, 0]) / (2 * delta)
    rows = [(h, f, s, off(f, s)) for h, f, s in zip(heights, forces[:, 1], slopes, strict=True)]
    return f"""
## Plate: the force of the press

The program finds the force of a press by adding up the contact forces. That force must also equal the slope
of the sheet's energy against the height of the press, and it does. The sheet is `lab-sample` with h = 0.5 mm, and
the slope is taken over {delta} mm to either side.

{table(["Height, mm", "Force, N", "Slope of the energy, N", "Difference"], rows, 5)}
"""


def lab_samples() -> str:
    traces = {
        a: lcn.press(case("lab-sample", 0.4, inner=a), steps=21, to=0.3) for a in (4.8, 8.0, 11.2)
    }
    rows, early = [], ""
    for inner, trace in traces.items():
        heights, forces, summary = trace["height"], trace["force"], trace.summary
        at = [float(np.interp(h, heights[::-1], forces[::-1], right=0)) for h in (2.5, 3.5)]
        rows.append((inner, summary["free_height"], summary["work"], summary["peak_force"], *at))
        if not trace.complete:
            early += f" The {inner:g} mm sample did not converge below {heights[-1]:.3g} mm."
    curves = {f"inner square {a:g} mm": [(t["height"], t["force"])] for a, t in traces.items()}
    image = picture(
        "lifting",
        "The force of each sample against its height",
        lambda p: save_curves(p, "Lab samples", "height, mm", {"force, N": curves}),
    )
    header = ["Inner square, mm", "Free height, mm", "Work, mJ", "Peak force, N"]
    header += ["Force at 2.5 mm, N", "Force at 3.5 mm, N"]
    best = [f"{max(rows, key=lambda row: row[k])[0]:g} mm" for k in range(1, 6)]
    return f"""
## The paper: its laboratory samples

The paper shows three real lifted squares, which are 16 mm wide and 0.45 mm thick and differ in the size of the inner
square. It reports that the smallest inner square lifts best, but it gives no measured values. In our plate model the answer
depends on what you measure. The smallest inner square rises highest and does the most work, but it does not have the largest peak force.

Each sample is pressed to 30% of its free height, without friction and with h = 0.4 mm. The paper gives no modulus, so the
forces and the work are for μ = 1 MPa and grow in proportion to μ. The ring contracts by 30% right beside an
inner square that does not contract at all, which is at the limit of what a plate model covers.{early}

{table(header, [*rows, ["**Largest for**", *best]], 3)}

{image}
"""
