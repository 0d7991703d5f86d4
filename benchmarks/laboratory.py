"""Solves the family of laboratory sheets: ``python -m benchmarks.laboratory [SEED [EVERY]]``.

It runs under mpiexec too, and prints one line of JSON for each sheet.
"""

import json
import logging
import sys
from typing import Any

import lcn_dolfinx as lcn
from benchmarks.family import Sample, family
from benchmarks.page import table
from benchmarks.processes import printed_rows


def verdict(sample: Sample) -> dict[str, Any]:
    result = lcn.solve(lcn.Case(**sample.tables))
    summary = result.summary
    return {
        "label": sample.label,
        "faults": sample.faults(result),
        "vouched": bool(result.converged and result.stable and summary["resolved"]),
        "error": float(max(map(abs, sample.errors(result).values()))),
        "energy": result.energy,
        "seconds": summary["seconds"]["total"],
        "rank": result.comm.rank,
    }


def laboratory() -> str:
    one, two = printed_rows("laboratory", 1), printed_rows("laboratory", 2, "0", "4")
    serial = {row["name"]: row for row in one}
    rows = []
    for kind in dict.fromkeys(row["name"].partition("-")[0] for row in one):
        runs = [[row for row in run if row["name"].startswith(kind)] for run in (one, two)]
        right = (f"{sum(not row['faults'] for row in run)} of {len(run)}" for run in runs)
        apart = max(abs(row["energy"] / serial[row["name"]]["energy"] - 1) for row in runs[1])
        rows.append(
            (kind, *right, f"{max(r['error'] for r in runs[0] + runs[1]):.1%}", f"{apart:.0e}")
        )  # fmt: skip
    header = ["Kind", "Right on 1 rank", "On 2 ranks", "Largest error", "Energies apart"]

    def listed(chosen: list[dict[str, Any]]) -> str:
        return "; ".join(dict.fromkeys(f"{r['name']} ({r['label']})" for r in chosen)) or "none"

    return f"""
## Plate: laboratory sheets from flat

`benchmarks/family.py` draws {len(one)} sheets from a seed, and gives each its known answer. They are solved
from flat with default settings, and every fourth one again on two ranks. A sheet is right if every figure is within 5% and no edge folds by over 45°,
but at a defect or between the cells of an array. `python -m benchmarks.laboratory SEED` tries another seed.

| Kind | Range | Checked against |
| --- | --- | --- |
| cone, spiral | λ from 0.45 to 0.98, R/t from 30 to 500 | The thin limit's angle, and roundness; its height, where that is over 50 t |
| anticone, cap, saddle | The same, where (1 - λ)(R/t)² is over 1,000 (anticone) or 3,000 | The Gauss curvature within 0.6 R; two lobes for an anticone at λ > 0.8 |
| strip | Clamped, shortened by 1 to 30%, L/t from 100 to 1,000 | The elastica's height |
| bilayer, ribbon | Narrow (w²k/t < 0.5) or wide (over 100) | Curvature; the twist of a helicoid, or the curvature of a spiral |
| array | 2 × 2 to 4 × 4 cones, λ from 0.7 to 0.95 | The angle of each cone |

{table(header, rows, 2)}

- Wrong, and not marked as such: {listed([r for r in one + two if r["faults"] and r["vouched"]])}.
- Marked as not resolved or not converged: {listed([r for r in one + two if not r["vouched"]])}.
"""


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    seed, every = [*map(int, sys.argv[1:]), *(0, 1)[len(sys.argv) - 1 :]]
    for name, sample in list(family(seed).items())[every - 1 :: every]:
        if (row := verdict(sample)).pop("rank") == 0:
            print(json.dumps({"name": name} | row, ensure_ascii=False), flush=True)
