"""Times what comes before the first step: imports, compilation and many creases."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.page import table
from benchmarks.processes import command, process
from tests.references.drawings import write_grid


def start_up() -> str:
    bare = min(
        process(sys.executable, "-c", "from mpi4py import MPI; import dolfinx")[0] for _ in range(5)
    )
    run = min((command("cone") for _ in range(5)), key=lambda run: run["wall"])
    with TemporaryDirectory() as folder:
        walls, counts = [], []
        for more in ([], ["--set", "thickness=0.05"], ["--set", "regions.0.twist_deg=1"]):
            words = "plate-cone", "--set", "mesh.h=0.2", *more
            walls.append(command(*words, XDG_CACHE_HOME=folder)["wall"])
            counts.append(len(list(Path(folder).rglob("*.so"))))
    modules = np.diff([0, *counts]).tolist()
    rows = [
        ("Starting Python and loading DOLFINx, the finite element library", bare, ""),
        ("The whole of `lcn solve cone`", run["wall"], ""),
        ("The part of it that goes to starting and to writing files", run["wall"] - run["meshing"] - run["solve"] - run["stability"], ""),
        ("A small plate, with an empty cache", walls[0], modules[0]),
        ("The same plate with another thickness", walls[1], modules[1]),
        ("The same plate with a twisted director", walls[2], modules[2]),
    ]  # fmt: skip
    header = ["Run", "Time, s", "Modules compiled"]
    return f"""
## Start-up and compilation

The first time that you solve a new kind of sheet, the program compiles code for it, which takes a few seconds. It keeps that code in a cache.
Changing a number, such as the thickness, needs no new code. Adding a feature, such as a twist, can need some.

{table(header, rows, 2)}
"""


def drawings() -> list[tuple[int, float, float]]:
    """The creases of a grid, with the time and the memory up to the solver's first step."""
    script = "import os, sys, lcn_dolfinx as lcn; lcn.solve(sys.argv[1], observer=lambda step: os._exit(0))"

    def first_step(cells: int) -> tuple[float, float]:
        with TemporaryDirectory() as folder:
            path = write_grid(Path(folder), cells, "svg", False)
            return sorted(process(sys.executable, "-c", script, path) for _ in range(3))[1]

    return [(2 * n * (n - 1), *first_step(n)) for n in (25, 50, 100)]
