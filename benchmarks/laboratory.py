"""Solves the family of laboratory sheets: ``python -m benchmarks.laboratory [SEED [EVERY]]``.

It runs under mpiexec too, and prints one line of JSON for each sheet.
"""

import json
import logging
import sys
from typing import Any

import lcn_dolfinx as lcn
from benchmarks.page import percent, table
from benchmarks.processes import printed_rows
from tests.references.family import Sample, family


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


def right(rows: list[dict[str, Any]]) -> int:
    return sum(not row["faults"] for row in rows)


def laboratory() -> str:
    runs, again = printed_rows("laboratory", 1), printed_rows("laboratory", 2, "0", "4")
    energies = {row["name"]: row["energy"] for row in runs}
    apart = max(abs(row["energy"] / energies[row["name"]] - 1) for row in again)
    rows = []
    for kind in dict.fromkeys(row["name"].partition("-")[0] for row in runs):
        own = [row for row in runs if row["name"].startswith(kind)]
        rows.append((kind, f"{right(own)} of {len(own)}", f"{max(r['error'] for r in own):.1%}"))

    def listed(chosen: list[dict[str, Any]]) -> str:
        return "; ".join(dict.fromkeys(f"{r['name']} ({r['label']})" for r in chosen)) or "none"

    return f"""
## Plate: laboratory sheets from flat

Does a typical sheet come out right if you leave every setting at its default? To find out,
`tests/references/family.py` draws {len(runs)} sheets at random from kinds whose shape is known from theory.
**{right(runs)} of the {len(runs)} come out right.** A sheet counts as right if everything that is compared lies within 5%,
and if it has no kink of over 45° where its pattern asks for none.

{table(["Kind", "Sheets that are right", "Largest error"], rows)}

These are the kinds. R is the radius of a disc, and L is the length of a strip.

| Kind | The sheets | What is compared with theory |
| --- | --- | --- |
| cone, spiral | Discs with circles or spirals as their pattern, λ from 0.45 to 0.98, and R/t from 30 to 500 | The cone's angle and roundness, and the height of a cone that is over 50 t tall |
| anticone, cap, saddle | Discs from the same range that are thin enough to follow their pattern | The Gauss curvature within 0.6 R, and the two lobes of an anticone with λ over 0.8 |
| strip | Clamped strips whose ends are pushed together by 1 to 30%, with L/t from 100 to 1,000 | The height of the arch, which is Euler's elastica |
| bilayer, ribbon | Bilayers and twisted nematic ribbons that are either very narrow or very wide | The curvature, or the twist of a narrow ribbon |
| array | From 2 × 2 to 4 × 4 cones, with λ from 0.7 to 0.95 | The angle of each cone |

It also matters whether the program tells you when a result is in doubt.

- Sheets that are wrong without a warning: {listed([r for r in runs if r["faults"] and r["vouched"]])}.
- Sheets that the program marks as not resolved, not converged or not stable: {listed([r for r in runs if not r["vouched"]])}.

Every fourth sheet is solved again on two processes. Of those {len(again)}, {right(again)} are right, and no energy changes by more than {percent(apart)}.
To draw other sheets, run `python -m benchmarks.laboratory SEED` with any whole number as the seed.
"""


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    seed, every = [*map(int, sys.argv[1:]), *(0, 1)[len(sys.argv) - 1 :]]
    for name, sample in list(family(seed).items())[every - 1 :: every]:
        if (row := verdict(sample)).pop("rank") == 0:
            print(json.dumps({"name": name} | row, ensure_ascii=False), flush=True)
