"""What several test files need."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.cases import case
from lcn_dolfinx.runtime.fenicsx import MPI

COMM = MPI.COMM_WORLD
ROOT = Path(__file__).parents[1]


def solve(name, h=None, **changes):
    return lcn.solve(case(name, h, **changes))


def lengths(mesh, edges):
    return np.linalg.norm(np.diff(mesh.points[edges], axis=1)[:, 0], axis=1)


def write(path, text):
    if COMM.rank == 0:
        path.write_text(text)
    COMM.barrier()
    return path


def command(*words, ranks=1, module="lcn_dolfinx"):
    mpiexec = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    launcher = [mpiexec, "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *(["-m", module] if module else []), *map(str, words)]


def run(*words, ranks=1, module="lcn_dolfinx", **options):
    line = command(*words, ranks=ranks, module=module)
    options = {"env": dict(os.environ), "stdin": subprocess.DEVNULL} | options
    return subprocess.run(line, capture_output=True, text=True, timeout=300, **options)
