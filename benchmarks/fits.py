"""Fits to data from closed forms. ``python -m benchmarks.fits`` times one on its ranks."""

import json
import logging
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
from mpi4py import MPI

import lcn_dolfinx as lcn
from benchmarks.page import off, table
from benchmarks.processes import printed_rows
from tests.references.fits import PULLS, TRUE, cone_scan, force, scanned_cone, tensile, write_table


def trial(seed: int, folder: Path) -> dict:
    """Each force is off by 1% of itself, and the fit is not told so."""
    noise = np.random.default_rng(seed).normal(1, 0.01, len(PULLS))
    file = write_table(folder / f"{seed}.csv", pull=PULLS, force=force(PULLS, **TRUE) * noise)
    return lcn.fit(tensile(file, h=2)).summary["fit"]


def fits() -> str:
    with TemporaryDirectory() as name:
        trials, rows = [trial(seed, Path(name)) for seed in range(100)], []
        for seed, stretch in enumerate((0.55, 0.75, 0.93)):
            np.savetxt(scan := Path(name, "cone.xyz"), cone_scan(stretch, 100_000, seed))
            (found,) = lcn.fit(scanned_cone(scan)).summary["fit"]["values"].values()
            rows.append((stretch, found, off(found, stretch)))
    within = {
        key: sum(abs(t["values"][key] - true) <= 2 * t["errors"][key] for t in trials)
        for key, true in TRUE.items()
    }
    return f"""
## Fitting

A fit should find the true parameters of a material, and its error bars should be honest. Both are tested on
made-up data, for which the true values are known.

**Forces.** Each of 100 trials takes 13 forces from the formula for a strip between two grips, and adds 1% of random noise
to each. The modulus and the stretch are then fitted, and the fit is not told how large the noise is. If the error bars are honest,
the true value lies within two standard errors in about 95 trials. It does so in **{within["mu"]}** trials for the modulus, and in
**{within["lam"]}** for the stretch. The fit gives a warning in {sum(bool(t["notes"]) for t in trials) or "none"} of the trials.

**A 3D scan.** The scan shows a third of a perfect cone, at a random place and angle. It has 100,000 points with a noise of 0.4% of the
radius, and 5% of them are stray points. Each fit starts from a stretch of 0.95, and finds the true stretch within half a percent.

{table(["True stretch", "Fitted stretch", "Difference"], rows)}
"""


def fitting() -> str:
    # In turns, so that a slow spell of the machine meets both.
    runs = [printed_rows("fits", ranks)[0] for ranks in (1, 2) * 3]
    one, two = ({key: min(run[key] for run in runs[k::2]) for key in runs[0]} for k in (0, 1))
    jobs = {
        "fit": "A fit to one table of forces",
        "two": "A fit to two such tables",
        "best": "A search for the lifted square that lifts a weight highest",
    }
    rows = [(job, one[key], two[key], f"{one[key] / two[key]:.2f}") for key, job in jobs.items()]
    header = ["Job", "One process, s", "Two processes, s", "Times as fast"]
    return f"""
## Fitting

A fit solves the same sheet many times. Here a modulus and a stretch are fitted to a table of 13 forces, for a strip with {one["cells"]} triangles. The first guess is 2.5
times too stiff, and contracts a quarter as much as it should. The fit takes {one["fit"] / one["sweep"]:.1f} times as long as computing the 13 forces once.

{table(header, rows, 3)}

Each time is the shortest of three runs, and no files are written.
"""


def _seconds(run) -> float:
    began = perf_counter()
    run()
    return perf_counter() - began


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with TemporaryDirectory() as own:
        case = tensile(
            write_table(Path(own, "pull.csv"), pull=PULLS, force=force(PULLS, **TRUE)), 0.2
        )
        thicker = write_table(Path(own, "thick.csv"), pull=PULLS, force=2 * force(PULLS, **TRUE))
        columns = {"given": {"pull": "pull"}, "measured": {"grip_force_x": "force"}}
        tables = [
            {"file": Path(own, "pull.csv")},
            {"file": thicker, "set": {"sheet.thickness": 0.2}},
        ]
        both = case.set({"fit.data": [columns | each for each in tables]})
        lifting = {"fit": {"vary": {"inner": [4.8, 11.2]}, "maximize": "stroke"}, "mesh.h": 0.8}
        lifting |= {"loads": {"floor": 0, "weight": 0.05}, "initial": None}
        times = {
            "cells": lcn.solve(case).summary["cells"],
            "sweep": _seconds(lambda: lcn.sweep(case, "pull", PULLS)),
            "fit": _seconds(lambda: lcn.fit(case)),
            "two": _seconds(lambda: lcn.fit(both)),
            "best": _seconds(lambda: lcn.fit(lcn.load("lab-sample").set(lifting))),
        }
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(times))
