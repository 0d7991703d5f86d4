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


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for name, sample in SAMPLES.items():
        wanted = name.startswith(tuple(sys.argv[1:]) or "") and "readings" in SOLID.get(name, {})
        if wanted and (row := verdict(sample)).pop("rank") == 0:
            print(json.dumps(row, ensure_ascii=False), flush=True)
