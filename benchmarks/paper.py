"""Each number that the paper prints, beside ours."""

from itertools import pairwise

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.page import off, picture, solve, table
from lcn_dolfinx import gallery as built_in

COMPARED = ["Paper's E", "Our E_h", "Difference", "Paper's defect", "Our defect", "Difference"]


def beside(result: lcn.Result, energy: float, defect: float, term: str = "total") -> list[object]:
    ours = result.summary["energy"][term], result.summary["metric_defect"]
    return [energy, ours[0], off(ours[0], energy), defect, ours[1], off(ours[1], defect)]


def falling(results: list[lcn.Result]) -> str:
    return "holds" if all(a.energy > b.energy for a, b in pairwise(results)) else "**fails**"


def gallery() -> str:
    results = {name: solve(name) for name in built_in.names() if not lcn.load(name).spec.time}
    results["defect-5, c_r = 0.2"] = solve("defect-5", c_r=0.2)
    for ratio in (0.3, 0.7):
        results[f"no creases, ratio {ratio}"] = solve("lifted-square-no-creases", ratio=ratio)
    shapes = [result.shape for result in results.values()]
    image = picture(
        "gallery", "The gallery", lambda p: lcn.picture.save_gallery(p, shapes, list(results), 6)
    )
    rows = [
        (name, r.energy, r.summary["metric_defect"])
        for name, r in results.items()
        if name in ("cone", "anticone") or name.startswith("defect")
    ]
    return f"""
## The gallery

{image}

{sum(bool(r.stable) for r in results.values())} of these {len(results)} shapes pass the stability check.

## Point defects

The paper gives only scales: 10⁻³ for the energy and 10⁻² for the defect. Ours, at its h = 1/32, are
larger, by up to two orders for the high degrees.

{table(["Case", "E_h", "Defect"], rows, 3)}
"""


def cube_and_table() -> str:
    printed = {"table": (8.27e-6, 4.5e-3), "table-up-down": (5.97e-6, 3.7e-3)}
    printed["cube"] = (7.34e-8, 3.6e-4)
    flows = {name: solve(name, solver__method="flow") for name in printed}
    rows = [(n, *beside(flows[n], *printed[n]), solve(n).energy) for n in printed]
    gap = np.linalg.norm(np.subtract(*flows["cube"].at([0, 2], [3**0.5, 1])))
    steps = flows["cube"].summary["steps"]
    return f"""
## The table and the cube along the flow

The minimum is zero, so the printed values only say where Algorithm 1 stopped. These runs use `flow`
with the paper's meshes, τ and tolerances.

{table(["Case", *COMPARED, "E_h with `fast`"], rows, 3)}

The cube takes {steps} steps against the paper's 1287 ({off(steps, 1287)}). The corners that should
meet end {gap:.1e} apart.
"""


def lifted_square() -> str:
    printed = {32: (0.0277, 0.177), 64: (0.0127, 0.103), 128: (0.00751, 0.0754)}
    printed[256] = (0.00525, 0.0626)
    stated, halved = (
        [
            (f"1/{n}", *beside(solve("lifted-square", 1 / n, c_r=c_r), *printed[n], term))
            for n in printed
        ]
        for c_r, term in ((100, "total"), (50, "stretching"))
    )
    by_weight = {100: (0.012, 0.1), 1: (0.0026, 0.035), 0: (8.9e-4, 0.01)}
    results = [solve("lifted-square", c_r=c_r) for c_r in by_weight]
    rows = [(c, *beside(r, *by_weight[c])) for c, r in zip(by_weight, results, strict=True)]
    shapes, captions = [r.shape for r in results], [f"c_r = {c_r}" for c_r in by_weight]
    image = picture("c_r", "Three weights", lambda p: lcn.picture.save_gallery(p, shapes, captions))
    return f"""
## The lifted square

With c_r = 100, as the paper states, **our energies do not match its table**:

{table(["h", *COMPARED], stated, 3)}

The table is closer to the stretching energy alone at c_r = 50. That is our inference, not something
the paper says:

{table(["h", "Paper's E", "Our E_str", *COMPARED[2:]], halved, 3)}

At h = 1/64, that the energy falls with c_r {falling(results)}:

{table(["c_r", *COMPARED], rows, 3)}

{image}
"""


def cuts() -> str:
    printed = {"no-creases": 0.0303, "one-cut": 0.0269, "four-cuts": 0.0173}
    results = [solve(f"lifted-square-{name}", 1 / 32) for name in printed]
    rows = [
        (count, energy, r.energy, off(r.energy, energy), r.summary["metric_defect"])
        for count, energy, r in zip((0, 1, 4), printed.values(), results, strict=True)
    ]
    return f"""
## Cuts

Each cut is the middle half of a side of the inner square, 0.25 long; the paper gives no length.
The order four cuts < one cut < no cut {falling(results)}. **The values do not match**, even with no
cut, and we know of no reading of the paper that explains it.

{table(["Cuts", *COMPARED[:3], "Our defect"], rows, 3)}
"""


SECTIONS = [gallery, cube_and_table, lifted_square, cuts]
