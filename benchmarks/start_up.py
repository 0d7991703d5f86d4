"""Times what comes before the first step: imports, compilation and many creases."""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.drawings import write_grid
from benchmarks.page import order, table
from benchmarks.processes import command, process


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
        ("Importing DOLFINx alone", bare, ""),
        ("`lcn solve cone`", run["wall"], ""),
        ("Of that, all but meshing, solving and checking", run["wall"] - run["meshing"] - run["solve"] - run["stability"], ""),
        ("A small plate, with an empty cache", walls[0], modules[0]),
        ("Then with another thickness", walls[1], modules[1]),
        ("Then with a twist", walls[2], modules[2]),
    ]  # fmt: skip
    return f"""
## Start-up and compilation

{table(["Run", "Seconds", "Modules compiled"], rows, 2)}

Without `mpiexec`, the command loads Matplotlib and draws in a second process, if there is a second core.
"""


def drawings() -> str:
    script = "import os, sys, lcn_dolfinx as lcn; lcn.solve(sys.argv[1], observer=lambda step: os._exit(0))"

    def first_step(cells: int) -> float:
        with TemporaryDirectory() as folder:
            path = write_grid(Path(folder), cells, "svg", False)
            return median(process(sys.executable, "-c", script, path)[0] for _ in range(3))

    rows = [(2 * n * (n - 1), first_step(n)) for n in (25, 50, 100)]
    return f"""
## Many creases

This is the time from the start of Python to the first step, for an SVG grid whose every inner side is a crease. It grows as
creases^**{order(*zip(*rows, strict=True)):.2f}**.

{table(["Creases", "Seconds"], rows, 3)}
"""
