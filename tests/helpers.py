"""What several test files need."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import lcn_dolfinx as lcn
from lcn_dolfinx.fenicsx import MPI

COMM = MPI.COMM_WORLD
ROOT = Path(__file__).parents[1]
SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
LAMBDA = (1.1 / 2) ** (1 / 3)


def solve(name, h=None, **changes):
    """A gallery case; ``solver__tau`` stands for ``solver.tau``."""
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    mesh = {"mesh.h": h, "mesh.h_crease": None} if h else {}
    return lcn.solve(lcn.load(name).set(mesh | changes))


def write(path, text):
    if COMM.rank == 0:
        path.write_text(text)
    COMM.barrier()
    return path


def apex_height(result, apex, corners):
    return np.linalg.norm(result.at(apex)[0] - result.at(*corners).mean(axis=0))


def curvature(result, *points):
    """Of the circle through the images of three points, positive if it opens upward."""
    a, b, c = result.at(*points)
    sides = np.prod([np.linalg.norm(side) for side in (b - a, c - b, a - c)])
    return np.sign((a + c - 2 * b)[2]) * 2 * np.linalg.norm(np.cross(b - a, c - a)) / sides


def command(*words, ranks=1, module="lcn_dolfinx"):
    mpiexec = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    launcher = [mpiexec, "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *(["-m", module] if module else []), *map(str, words)]


def run(*words, ranks=1, module="lcn_dolfinx", **options):
    line = command(*words, ranks=ranks, module=module)
    options = {"env": dict(os.environ), "stdin": subprocess.DEVNULL} | options
    return subprocess.run(line, capture_output=True, text=True, timeout=300, **options)
