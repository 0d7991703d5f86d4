"""Sets `error_estimate` beside the true error: ``python -m benchmarks.mesh_error [NAME]...``

The true figures are extrapolated from two finer meshes. It prints one line of JSON for each mesh.
"""

import json
import logging
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

import lcn_dolfinx as lcn
from lcn_dolfinx.simulation.results.figures import readings
from tests.references.mesh_error import SAMPLES

ORDER = 2
"""Of the extrapolation. Where the true order is lower, this makes the true error a little small."""


def _figures(result: lcn.Result, names: tuple[str, ...]) -> list[np.ndarray]:
    found = {reading.label: reading.values for reading in readings(result.summary)}
    parts = result.summary["energy"]
    found |= {"energy": parts["stretching"] + parts["bending"], "height": result.height}
    return [np.atleast_1d(found[name]) for name in names]


def rows(name: str) -> Iterator[dict[str, Any]]:
    case, sizes, names = SAMPLES[name]
    results = [lcn.solve(case.set({"mesh.h": h})) for h in sizes]
    fine, finest = (_figures(result, names) for result in results[-2:])
    gain = (sizes[-2] / sizes[-1]) ** ORDER - 1
    truth = [b + (b - a) / gain for a, b in zip(fine, finest, strict=True)]
    for h, result in zip(sizes[:-2], results, strict=False):
        pairs = zip(_figures(result, names), truth, strict=True)
        error = max(np.linalg.norm(a - b) / max(map(np.linalg.norm, (a, b))) for a, b in pairs)
        yield {"name": name, "h": h, "true": error, "estimate": result.summary["error_estimate"]}


def mesh_error() -> str:
    found = {name: list(rows(name)) for name in SAMPLES}
    ratios = [row["estimate"] / row["true"] for meshes in found.values() for row in meshes]
    return f"""
## Plate: the estimate of the mesh's error

Every plate result comes with an estimate of the error that its mesh causes. Here that estimate is compared with the true
error, which is found by solving the same sheet on two much finer meshes. The estimate lies within a factor of 3 of the true error on
**{sum(1 / 3 <= ratio <= 3 for ratio in ratios)} of {len(ratios)}** meshes. At worst it is {1 / min(ratios):.2g} times too small, or {max(ratios):.2g} times too large. The estimate was developed on these same
sheets, so it may do less well on others.

The true error is the largest among the sheet's energy and the heights, forces or displacements that are read from it.
The command `python -m benchmarks.mesh_error` prints the estimate and the true error for each mesh.
"""


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for name in sys.argv[1:] or SAMPLES:
        for row in rows(name):
            print(json.dumps(row), flush=True)
