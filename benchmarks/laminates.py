"""Sets the plate beside the 3D solid: ``python -m benchmarks.laminates [NAME]...``

It runs under mpiexec too, and prints one line of JSON for each sheet.
"""

import json
import logging
import sys
from pathlib import Path
from typing import Any

import lcn_dolfinx as lcn
from benchmarks.laminate_family import LIMITS, family
from benchmarks.page import table
from benchmarks.processes import printed_rows
from benchmarks.solid_sheet import Sample

SOLID = json.loads(Path(__file__).with_name("solid_values.json").read_text())
SAMPLES = family() | {sample.name: sample for sample in LIMITS}
RIGHT = 0.04


def errors(sample: Sample, result: lcn.Result) -> dict[str, float]:
    """Relative to the solid's readings."""
    forces = {name: support["force"] for name, support in result.summary["reactions"].items()}
    found = sample.readings(lambda points: result.at(*points), forces)
    return {name: found[name] / value - 1 for name, value in SOLID[sample.name]["readings"].items()}


def verdict(sample: Sample) -> dict[str, Any]:
    result = lcn.solve(lcn.Case(**sample.tables))
    summary = result.summary
    # A strip that rolls through a full turn says that it crosses itself, as the solid does too.
    notes = [note for note in summary["notes"] if "passes through itself" not in note]
    return {
        "name": sample.name,
        "error": max(errors(sample, result).values(), key=abs),
        "warned": notes or not (result.converged and result.stable and summary["resolved"]),
        "estimate": summary["error_estimate"],
        "cells": summary["cells"],
        "seconds": summary["seconds"]["total"],
        "rank": result.comm.rank,
    }


def laminates() -> str:
    names = family()
    runs = printed_rows("laminates", 1), printed_rows("laminates", 2, *names)
    pairs = list(zip(runs[0], runs[1], strict=False))
    limits = [row for row in runs[0] if row["name"] not in names]

    def right(rows: Any) -> int:
        return sum(abs(row["error"]) <= RIGHT for row in rows)

    def listed(rows: list[dict[str, Any]]) -> str:
        texts = (f"{row['name']} ({row['error']:+.1%})" for row in rows)
        return ", ".join(dict.fromkeys(texts)) or "none"

    kinds = []
    for kind in dict.fromkeys(name.partition("-")[0] for name in names):
        one, two = zip(*(pair for pair in pairs if pair[0]["name"].startswith(kind)), strict=True)
        worst = max((row["error"] for row in one + two), key=abs)
        kinds.append(
            (kind, len(one), f"{right(one)} and {right(two)}", f"{worst:+.1%}",
             sum(bool(row["warned"]) for row in one))
        )  # fmt: skip
    header = ["Kind", "Sheets", "Right on 1 and 2 ranks", "Largest error", "Warned"]
    wrong = [row for run in runs for row in run if not right([row])]
    count = min(map(right, zip(*pairs, strict=True)))
    return f"""
## Plate: laminates against the 3D solid

`benchmarks/solid.py` solves the paper's 3D energy on a solid mesh with quartic cells, and shares no code with the package.
`benchmarks/laminate_family.py` draws {len(pairs)} sheets from a seed. Their stretches run from 0.5 to 0.95, their modulus ratios from 1 to 3,000,
and their lengths from 10 to 100 thicknesses. The plate solves them with default settings. A sheet is right if its turn, twist, stretch, rise or force is within {RIGHT:.0%}.

{table(header, kinds, 2)}

**{count} of {len(pairs)} are right,** which is {count / len(pairs):.0%}. The others are {listed([r for r in wrong if r["name"] in names])}.
Near a free edge or the end of a patch the layers of a solid slide past each other, and those of a plate do not.

Another {len(limits)} sheets are made ever narrower, shorter or thicker, to find [the limits](method.md#where-the-plate-stops-holding) of the plate. Of those, {right(limits)} are right.
The limits of the warnings were set on these two sets, so other sheets may slip past them.

- Wrong with no warning, in both sets: {listed([r for r in wrong if not r["warned"]])}.
- Right, but with a warning: {sum(bool(r["warned"]) for r in runs[0] if right([r]))} of {right(runs[0])}.
"""


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for name, sample in SAMPLES.items():
        wanted = name.startswith(tuple(sys.argv[1:]) or "") and "readings" in SOLID.get(name, {})
        if wanted and (row := verdict(sample)).pop("rank") == 0:
            print(json.dumps(row, ensure_ascii=False), flush=True)
