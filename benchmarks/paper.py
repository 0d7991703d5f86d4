"""Each figure that the paper prints, beside ours."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.page import solve, table
from lcn_dolfinx.case import gallery
from tests.references.cases import case

type Rows = Iterator[tuple[str, object, object]]
"""What is compared, the paper's value, and ours."""


def listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.3g}" for value in values)


def energies(results: list[lcn.Result], term: str = "total") -> list[float]:
    return [result.summary["energy"][term] for result in results]


def metric_defects(results: list[lcn.Result]) -> list[float]:
    return [result.summary["metric_defect"] for result in results]


def defects() -> Rows:
    names = [n for n in gallery.names() if n in ("cone", "anticone") or n.startswith("defect")]
    results = [solve(name) for name in names]
    spans = [f"{min(v):.2g} to {max(v):.2g}" for v in (energies(results), metric_defects(results))]
    yield f"The energies of {len(names)} point defects, at h = 1/32", "About 0.001", spans[0]
    yield "Their metric defects", "About 0.01", spans[1]


def cube_and_table() -> Rows:
    flows = [solve(name, solver__method="flow") for name in ("table", "table-up-down", "cube")]
    yield (
        "The energies at which `flow` stops for the two tables and the cube, whose true energy is zero",
        listed([8.27e-6, 5.97e-6, 7.34e-8]),
        listed(energies(flows)),
    )
    yield "Their metric defects", listed([4.5e-3, 3.7e-3, 3.6e-4]), listed(metric_defects(flows))
    yield "The steps that the cube takes", 1287, flows[2].summary["steps"]


def lifted_square() -> Rows:
    stated, halved = (
        [solve("lifted-square", 1 / n, c_r=c_r) for n in (32, 64, 128, 256)] for c_r in (100, 50)
    )
    yield (
        "The energy of the lifted square with c_r = 100, at h = 1/32, 1/64, 1/128 and 1/256",
        listed([0.0277, 0.0127, 0.00751, 0.00525]),
        listed(energies(stated)),
    )
    yield (
        "The same, if we guess that the paper has c_r = 50 and counts only the stretching",
        "The same",
        listed(energies(halved, "stretching")),
    )
    yield (
        "Its metric defect with c_r = 100",
        listed([0.177, 0.103, 0.0754, 0.0626]),
        listed(metric_defects(stated)),
    )
    softer = [solve("lifted-square", c_r=c_r) for c_r in (100, 1, 0)]
    yield (
        "Its energy with c_r = 100, 1 and 0, at h = 1/64",
        listed([0.012, 0.0026, 8.9e-4]),
        listed(energies(softer)),
    )
    cut = [
        solve(f"lifted-square-{name}", 1 / 32) for name in ("no-creases", "one-cut", "four-cuts")
    ]
    yield (
        "Its energy without creases, and with 0, 1 and 4 cuts",
        listed([0.0303, 0.0269, 0.0173]),
        listed(energies(cut)),
    )


def lab_samples() -> Rows:
    runs = {
        a: lcn.press(case("lab-sample", 0.4, inner=a), steps=21, to=0.3) for a in (4.8, 8, 11.2)
    }
    assert all(run.complete for run in runs.values())
    best = [
        max(runs, key=lambda a, key=key: runs[a].summary[key])
        for key in ("free_height", "work", "peak_force")
    ]
    yield (
        "Which inner square of 4.8, 8 and 11.2 mm lifts best, as a plate",
        "The smallest",
        "{} mm by height, {} mm by work, and {} mm by peak force".format(*best),
    )


def largest_tau() -> Rows:
    """τ rises until one of the first steps fails, and then falls until a whole run succeeds."""

    def works(name: str, h: float, tau: float, steps: float) -> bool:
        solver = {"method": "flow", "tau": tau, "stability": False}
        result = lcn.solve(
            case(name, h, solver=solver), observer=lambda s: s.tau < tau or s.step >= steps
        )
        return result.history[-1].tau == tau

    def limit(name: str, h: float) -> str:
        rung = -8
        while works(name, h, 2 ** ((rung + 1) / 4), 12):
            if (rung := rung + 1) == 40:
                return "over 1024"
        while not works(name, h, 2 ** (rung / 4), np.inf):
            rung -= 1
        return f"{2 ** (rung / 4):.3g}"

    for name, counts in (("lifted-square", (16, 32, 64)), ("cone", (8, 16, 32))):
        what = f"The largest time step of `flow` for `{name}`, at h = 1/{counts[0]}, 1/{counts[1]} and 1/{counts[2]}"
        yield what, "The same on each mesh", ", ".join(limit(name, 1 / n) for n in counts)


def fast_and_flow() -> str:
    membranes = [name for name in gallery.names() if not lcn.load(name).spec.sheet]
    variants: list[tuple[str, dict[str, Any]]] = [(name, {}) for name in membranes]
    variants += [("defect-5", {"c_r": 0.2}), *(("lifted-square", {"c_r": c}) for c in (1, 0))]
    variants += [("lifted-square-no-creases", {"ratio": ratio}) for ratio in (0.3, 0.7)]
    alike, lower = 0, 0
    for name, changes in variants:
        spec = lcn.load(name).spec
        h = 1 / 12 if spec.regions and spec.regions[0].disc else 1 / 16
        # So that the cube is as stiff on this mesh as on its own.
        softer = {"regularization__c_r": 25} if name == "cube" else {}
        fast, flow = (
            lcn.solve(
                case(name, h, solver__method=method, solver__max_steps=6000, **changes, **softer)
            )
            for method in ("fast", "flow")
        )
        is_alike = fast.distance(flow) <= 0.01 * np.ptp(fast.shape.reference, axis=0).max()
        alike, lower = alike + is_alike, lower + (not is_alike and fast.energy < flow.energy)
    return (
        f"On coarse meshes, our default method `fast` ends within 1% of the sheet's width from `flow` for **{alike} of {len(variants)}** membranes.\n"
        f"In {lower} of the others it ends lower, since `flow` stops as soon as the energy falls slowly."
    )


def paper() -> str:
    rows = [*defects(), *cube_and_table(), *lifted_square(), *lab_samples(), *largest_tau()]
    return f"""
## The paper

**We reproduce the paper's exact shapes, but not most of the energies that it prints.** We use its formulas and parameters as printed. Its own method is `flow`.
A separate program, written in NGSolve, gives the same energies as ours on a fixed mesh, and `tests/simulation/test_reference.py` holds those values.
The table and the cube are reconstructed from the paper's text. It does not give the length of its cuts, so we cut the middle half of a side.

{table(["Quantity", "The paper", "This program"], rows)}

{fast_and_flow()}
"""
