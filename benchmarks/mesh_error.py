"""Sets `error_estimate` beside the true error: ``python -m benchmarks.mesh_error [NAME]...``

The true figures are extrapolated from two finer meshes. It prints one line of JSON for each mesh.
"""

import json
import logging
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.page import percent, table
from benchmarks.processes import ROOT
from benchmarks.samples import RUBBER, rectangle
from lcn_dolfinx.simulation.results.figures import readings

FAULTS = ROOT / "tests/data/faults"
ORDER = 2
"""Of the extrapolation. Where the true order is lower, this makes the true error a little small."""


class Sample(NamedTuple):
    """The last two mesh sizes give the truth. `figures` are those that count."""

    case: lcn.Case
    sizes: tuple[float, ...]
    figures: tuple[str, ...] = ("energy", "height")


def _samples() -> dict[str, Sample]:
    def load(name: str, changes: dict[str, Any]) -> lcn.Case:
        return lcn.load(FAULTS / f"{name}.toml").set(changes)

    def plain(length: float, width: float, t: float, **tables: Any) -> lcn.Case:
        region = {"polygon": rectangle(0, length, width), **RUBBER}
        return lcn.Case(regions=[region], sheet={"thickness": t}, **tables)

    def pulled(end: float, **motion: str) -> list[dict[str, Any]]:
        base = {"where": "x < 1e-6", "kind": "clamped"}
        return [base, base | {"name": "grip", "where": f"x > {end} - 1e-6", **motion}]

    frame = {
        "regions.0.polygon": rectangle(0, 10.4, 10.4),
        "holes.0.repeat.count": [2, 2],
        "supports.1.where": "y > 10.4 - 1e-6",
    }
    slits = [{"points": [[x, 2], [x, 14]]} for x in (4, 12)]
    slits += [{"points": [[8, a], [8, b]]} for a, b in ((0, 6), (10, 16))]
    cone, tip = (
        lcn.load("plate-cone").set({"mesh.lengths": "geodesic"}),
        [{"name": "tip", "at": [10, 0.5]}],
    )
    beam = {"supports": pulled(10)[:1], "probes": tip}
    held, shape = ("energy", "grip force"), ("energy", "height", "tip displacement")

    def pushed(*force: float) -> dict[str, Any]:
        return beam | {"loads": {"forces": [{"line": [[10, 0], [10, 1]], "force": force}]}}

    layers = [{"thickness": 0.05, **RUBBER}, {"thickness": 0.05, "stretch": 0.93, "angle_deg": 0}]
    return {
        "strut": Sample(load("strut", {"L": 30}), (0.4, 0.2, 0.13, 0.07, 0.05), ("energy", "ends distance")),
        "lattice": Sample(load("lattice", frame), (0.4, 0.2, 0.1, 0.05, 0.033), held),
        "beam": Sample(plain(10, 1, 1, **pushed(0, 1e-3, 0)), (0.5, 0.25, 0.13, 0.06, 0.04), shape[::2]),
        "cantilever": Sample(plain(10, 1, 0.05, **pushed(0, 0, 3e-6)), (1, 0.5, 0.25, 0.1, 0.06), shape),
        "slits": Sample(plain(16, 16, 2, cuts=slits, supports=pulled(16, x="x + 0.05")), (2, 1, 0.5, 0.2, 0.12), held),
        "kirigami": Sample(plain(16, 16, 0.1, cuts=slits, supports=pulled(16, x="x + 3")), (1.2, 0.7, 0.4, 0.22, 0.15), (*held, "height")),
        "wrinkles": Sample(load("wrinkle", {"sheet.thickness": 0.1}), (4, 3, 2.2, 1.6, 1.2)),
        "cone": Sample(cone, (0.15, 0.08, 0.04, 0.02, 0.013)),
        "thin cone": Sample(cone.set({"thickness": 0.008}), (0.08, 0.04, 0.02, 0.013)),
        "weighted cone": Sample(cone.set({"thickness": 0.06, "loads": {"floor": 0, "weight": 1e-3}}), (0.15, 0.08, 0.04, 0.025)),
        "clamped disc": Sample(lcn.load("clamped-plate"), (0.25, 0.12, 0.06, 0.03, 0.02)),
        "arch": Sample(plain(10, 2, 0.05, supports=pulled(10, x="x - 2")), (1, 0.5, 0.25, 0.12, 0.08), (*held, "height")),
        "bilayer": Sample(
            lcn.Case(regions=[{"polygon": rectangle(0, 10, 1), "layers": layers}], **beam).set({"probes.0.at": [5, 0.5]}),
            (0.5, 0.25, 0.1, 0.06),
            shape[1:],
        ),
    }  # fmt: skip


SAMPLES = _samples()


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
    lines = [
        (name, *(f"{percent(row['estimate'])} / {percent(row['true'])}" for row in meshes))
        + ("",) * (3 - len(meshes))
        for name, meshes in found.items()
    ]
    return f"""
## Plate: the estimate of the mesh's error

Every plate result comes with an estimate of the error that its mesh causes. Here that estimate is compared with the true
error, which is found by solving the same sheet on two much finer meshes. The estimate lies within a factor of 3 of the true error on
**{sum(1 / 3 <= ratio <= 3 for ratio in ratios)} of {len(ratios)}** meshes. At worst it is {1 / min(ratios):.2g} times too small, or {max(ratios):.2g} times too large. The estimate was developed on these same
sheets, so it may do less well on others.

Each cell gives the estimated error and then the true error. The true error is the largest among the sheet's energy and the heights, forces
or displacements that are read from it. The sheets are defined in `benchmarks/mesh_error.py`.

{table(["Sheet", "Coarsest mesh", "Finer mesh", "Still finer mesh"], lines)}
"""


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for name in sys.argv[1:] or SAMPLES:
        for row in rows(name):
            print(json.dumps(row), flush=True)
