"""Sets the plate beside the 3D solid: ``python -m benchmarks.laminates [NAME]...``

It runs under mpiexec too, and prints one line of JSON for each sheet.
"""

import json
import logging
import sys
from typing import Any

import lcn_dolfinx as lcn
from benchmarks.page import table
from benchmarks.processes import printed_rows
from tests.references.laminate_family import family
from tests.references.laminates import RIGHT, SAMPLES, SOLID, errors
from tests.references.solid_sheet import Sample

KINDS = {
    "bilayer": "An elastomer on a soft layer",
    "film": "An elastomer on a stiff film",
    "wide": "A wide bilayer",
    "trilayer": "An elastomer between a backing and a coat",
    "crossply": "Layers with directors at right angles",
    "angleply": "Layers with directors at opposite angles",
    "helix": "A bilayer cut at an angle to its director",
    "twisted": "A twisted nematic",
    "gripped": "A laminate between two grips",
    "cantilever": "A clamped bilayer, with or without a weight",
    "hinge": "A hinge between stiff panels",
    "patch": "A patch of elastomer on a larger sheet",
}


def verdict(sample: Sample) -> dict[str, Any]:
    # The solid has no contact, so a strip that rolls through a full turn crosses itself in both.
    result = lcn.solve(lcn.Case(**sample.tables, contact={"self": False}))
    summary = result.summary
    notes = [note for note in summary["notes"] if "passes through itself" not in note]
    return {
        "name": sample.name,
        "error": max(errors(sample, result).values(), key=abs),
        "warned": notes or not (result.converged and result.stable),
        "estimate": summary["error_estimate"],
        "cells": summary["cells"],
        "seconds": summary["seconds"]["total"],
        "rank": result.comm.rank,
    }


def laminates() -> str:
    names = family()
    runs, again = printed_rows("laminates", 1), printed_rows("laminates", 2, *names)
    drawn = [row for row in runs if row["name"] in names]
    limits = [row for row in runs if row["name"] not in names]

    def right(rows: Any) -> int:
        return sum(abs(row["error"]) <= RIGHT for row in rows)

    def listed(rows: list[dict[str, Any]]) -> str:
        texts = (f"{row['name']} ({row['error']:+.1%})" for row in rows)
        return ", ".join(dict.fromkeys(texts)) or "none"

    kinds = []
    for kind, text in KINDS.items():
        own = [row for row in drawn if row["name"].startswith(kind)]
        worst = max((row["error"] for row in own), key=abs)
        warned = sum(bool(row["warned"]) for row in own)
        kinds.append((text, f"{right(own)} of {len(own)}", f"{worst:+.1%}", warned))
    header = ["Kind", "Sheets that are right", "Largest error", "Sheets with a warning"]
    silent = [row for row in runs + again if not right([row]) and not row["warned"]]
    return f"""
## Plate: laminates against the 3D solid

A laminate is a sheet of several layers. The plate model treats it as one surface, which is an
approximation. Here it is compared with a much slower program, `benchmarks/solid.py`, which computes the same
material as a full three-dimensional solid and shares no code with the package.

The test has {len(drawn)} laminates that are drawn at random. Their stretches run from 0.5 to 0.95, one layer is up
to 3,000 times as stiff as another, and they are 10 to 100 thicknesses long. The plate uses its default settings.
It counts as right if its bend, twist, stretch, rise or force lies within {RIGHT:.0%} of the solid's.
**{right(drawn)} of the {len(drawn)} laminates are right.** When they are solved on two processes, {right(again)} are right.

{table(header, kinds)}

The plate is least accurate for patches. Near a free edge or the end of a patch, the layers of a solid
shear past each other, and those of a plate cannot.

Another {len(limits)} laminates are made ever narrower, shorter or thicker, to find
[where the plate stops holding](method.md#where-the-plate-stops-holding). Of those, {right(limits)} are right. The
program warns near these limits. This list shows how well it does so, over both sets.

- Laminates that are wrong without a warning: {listed(silent)}.
- Laminates that are right but get a warning: {sum(bool(r["warned"]) for r in runs if right([r]))} of {right(runs)}.

The limits of the warnings were chosen on these same laminates, so another one may be wrong without a warning.
"""


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for name, sample in SAMPLES.items():
        wanted = name.startswith(tuple(sys.argv[1:]) or "") and "readings" in SOLID.get(name, {})
        if wanted and (row := verdict(sample)).pop("rank") == 0:
            print(json.dumps(row, ensure_ascii=False), flush=True)
