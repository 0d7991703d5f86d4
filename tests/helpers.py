"""What several test files need."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import lcn_dolfinx as lcn
from lcn_dolfinx.base.fenicsx import MPI
from tests.references.cases import case

COMM = MPI.COMM_WORLD
ROOT = Path(__file__).parents[1]
PHYSICS = ROOT / "tests/data/faults/physics"
OPEN_MPI = MPI.get_vendor()[0] == "Open MPI"
# Tests start three ranks on any machine, and in a container as root.
LAUNCHER_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


def solve(name, h=None, **changes):
    return lcn.solve(case(name, h, **changes))


def lengths(mesh, edges):
    return np.linalg.norm(np.diff(mesh.points[edges], axis=1)[:, 0], axis=1)


def write(path, text):
    if COMM.rank == 0:
        path.write_text(text)
    COMM.barrier()
    return path


def launcher(ranks):
    """The mpiexec of the MPI in use. Debian can have both, each under a suffix."""
    suffixed = "mpiexec.openmpi" if OPEN_MPI else "mpiexec.mpich"
    own = shutil.which("mpiexec", path=Path(sys.executable).parent)
    mpiexec = own or shutil.which(suffixed) or shutil.which("mpiexec")
    if not OPEN_MPI:
        # Waiting ranks give way, since there may be more ranks than cores.
        return ["env", "MPIR_CVAR_CH4_PROGRESS_THROTTLE=1", mpiexec, "-n", str(ranks)]
    settings = [f"{name}={value}" for name, value in LAUNCHER_SETTINGS.items()]
    return ["env", *settings, mpiexec, "--oversubscribe", "--bind-to", "none", "-n", str(ranks)]


def own_lines(text):
    """Without the box between dashes in which Open MPI reports an exit status."""
    return re.sub(r"(?ms)^-{70,}\n.*?^-{70,}\n", "", text).splitlines()


def command(*words, ranks=1, module="lcn_dolfinx"):
    start = launcher(ranks) if ranks > 1 else []
    return [*start, sys.executable, *(["-m", module] if module else []), *map(str, words)]


def run(*words, ranks=1, module="lcn_dolfinx", **options):
    line = command(*words, ranks=ranks, module=module)
    options = {"env": dict(os.environ), "stdin": subprocess.DEVNULL} | options
    return subprocess.run(line, capture_output=True, text=True, timeout=300, **options)
