"""Each number that the paper prints, beside ours."""

from itertools import pairwise

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.page import off, picture, solve, table
from lcn_dolfinx.case import gallery

COMPARED = ["Paper's energy", "Our energy", "Difference"]
COMPARED += ["Paper's metric defect", "Our metric defect", "Difference"]


def beside(result: lcn.Result, energy: float, defect: float, term: str = "total") -> list[object]:
    ours = result.summary["energy"][term], result.summary["metric_defect"]
    return [energy, ours[0], off(ours[0], energy), defect, ours[1], off(ours[1], defect)]


def falling(results: list[lcn.Result]) -> str:
    return "does" if all(a.energy > b.energy for a, b in pairwise(results)) else "**does not**"


def defects() -> str:
    names = [n for n in gallery.names() if n in ("cone", "anticone") or n.startswith("defect")]
    results = {f"`{name}`": solve(name) for name in names}
    results["`defect-5` with c_r = 0.2"] = solve("defect-5", c_r=0.2)
    rows = [(name, r.energy, r.summary["metric_defect"]) for name, r in results.items()]
    return f"""
## The paper: point defects

The remaining sections compare the program with the paper. **We reproduce its exact shapes, but not most of
the energies that it prints.** We use its formulas and parameters as printed. A separate program, written in NGSolve, gives the same
energies as ours on a fixed mesh, and `tests/simulation/test_reference.py` holds those values.

A point defect is a point around which the director turns. For these patterns the paper gives only orders of magnitude, which
are 0.001 for the energy and 0.01 for the metric defect. On a mesh of the same size, h = 1/32, **our values are larger**. For the
defects of high degree they are up to about a hundred times as large.

{table(["Case", "Energy", "Metric defect"], rows, 3)}
"""


def cube_and_table() -> str:
    printed = {"table": (8.27e-6, 4.5e-3), "table-up-down": (5.97e-6, 3.7e-3)}
    printed["cube"] = (7.34e-8, 3.6e-4)
    flows = {name: solve(name, solver__method="flow") for name in printed}
    rows = [(f"`{n}`", *beside(flows[n], *printed[n]), solve(n).energy) for n in printed]
    gap = np.linalg.norm(np.subtract(*flows["cube"].at([0, 2], [3**0.5, 1])))
    steps = flows["cube"].summary["steps"]
    return f"""
## The paper: the table and the cube

These origami patterns fold without any stretching, so their true energy is zero. The values that the paper prints only show where its
method stopped. We run the same method, `flow`, with the paper's mesh sizes, time steps and tolerances, and it stops at values of
the same order of magnitude. Our default method, `fast`, goes on to zero within rounding. The patterns are reconstructed from the paper's text.

{table(["Case", *COMPARED, "Our energy with `fast`"], rows, 3)}

With `flow`, the cube takes {steps} steps, where the paper reports 1287. The corners that should meet end {gap:.1g} apart.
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
    image = picture(
        "c_r",
        "The lifted square for three values of c_r",
        lambda p: lcn.picture.save_gallery(p, shapes, captions),
    )
    return f"""
## The paper: the lifted square

In the lifted square, a ring contracts around a passive inner square and lifts it. The paper prints a table for four mesh sizes with
c_r = 100. **Our energies do not match that table.** They are up to about twice as high.

{table(["h", *COMPARED], stated, 3)}

The paper's values are closer to ours if we take c_r = 50 and count only the energy of stretching. That is our own guess, and the paper does not say so.

{table(["h", COMPARED[0], "Our energy of stretching", *COMPARED[2:]], halved, 3)}

The paper also reports that the energy falls as c_r gets smaller, and ours {falling(results)}. These runs have h = 1/64.

{table(["c_r", *COMPARED], rows, 3)}

{image}
"""


def cuts() -> str:
    printed = {"no-creases": 0.0303, "one-cut": 0.0269, "four-cuts": 0.0173}
    results = [solve(f"lifted-square-{name}", 1 / 32) for name in printed]
    rows = [
        (count, energy, r.energy, off(r.energy, energy))
        for count, energy, r in zip((0, 1, 4), printed.values(), results, strict=True)
    ]
    return f"""
## The paper: cuts

The paper cuts the lifted square along the sides of its inner square. It finds that the energy falls with more cuts, and ours {falling(results)}.
**The values do not match**, even with no cut, and we know of no reading of the paper that explains this. The paper does not give the length
of its cuts, so we cut the middle half of a side.

{table(["Number of cuts", *COMPARED[:3]], rows, 3)}
"""
