"""Solves the family of laboratory sheets: ``python -m benchmarks.laboratory [SEED]``.

It runs under mpiexec too, and prints one line of JSON for each sheet.
"""

import json
import logging
import sys
from typing import Any

import numpy as np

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
    one, two = (printed_rows("laboratory", ranks) for ranks in (1, 2))
    rows = []
    for kind in dict.fromkeys(row["name"].partition("-")[0] for row in one):
        pairs = [pair for pair in zip(one, two, strict=True) if pair[0]["name"].startswith(kind)]
        both = [row for pair in pairs for row in pair]
        right = (sum(not pair[k]["faults"] for pair in pairs) for k in (0, 1))
        rows.append(
            (kind, len(pairs), " and ".join(map(str, right)), f"{max(r['error'] for r in both):.1%}",
             f"{max(abs(b['energy'] / a['energy'] - 1) for a, b in pairs):.0e}",
             float(np.median([a["seconds"] for a, _ in pairs])))
        )  # fmt: skip
    header = [
        "Kind",
        "Sheets",
        "Right on 1 and 2 ranks",
        "Largest error",
        "Energies apart",
        "Median time, s",
    ]

    def listed(chosen: list[dict[str, Any]]) -> str:
        return "; ".join(dict.fromkeys(f"{r['name']} ({r['label']})" for r in chosen)) or "none"

    return f"""
## Plate: laboratory sheets from flat

`benchmarks/family.py` draws {len(one)} sheets from a seed, and gives each its known answer. They are solved
from flat with default settings. A sheet is right if every figure is within 5% and no edge folds by over 45°,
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
    for name, sample in family(int(sys.argv[1]) if sys.argv[1:] else 0).items():
        if (row := verdict(sample)).pop("rank") == 0:
            print(json.dumps({"name": name} | row, ensure_ascii=False), flush=True)
