"""What mpiexec or srun tells a process, and serial work that needs no MPI."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lcn_dolfinx.base.errors import SetupError

OPEN_MPI, SLURM = "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"
# Slurm's comes last, since mpiexec reaches the nodes through srun. SLURM_NTASKS would not do:
# the batch script itself has it.
SIZES = (OPEN_MPI, "PMI_SIZE", "MV2_COMM_WORLD_SIZE", SLURM)
RANKS = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")


def is_launched() -> bool:
    return any(name in os.environ for name in SIZES + RANKS)


def kills_soon() -> bool:
    """Whether SIGINT and SIGTERM make the launcher kill the ranks, with little or no warning."""
    return OPEN_MPI in os.environ


def refuse_lone_copies() -> None:
    """Raise if a launcher started several copies of this process, and MPI did not join them."""
    name = next((name for name in SIZES if os.environ.get(name, "").isdecimal()), None)
    if name is None or (copies := int(os.environ[name])) < 2:
        return
    size, library = _world()
    if size > 1 or _is_inherited(name):
        return
    launcher = "srun" if name == SLURM else "mpiexec"
    if library is None:
        advice = f"there is no MPI here, so start it without {launcher}"
    elif name == SLURM:
        advice = f"give srun --mpi=pmix or --mpi=pmi2, whichever {library} has"
    else:
        advice = f"use the mpiexec of {library}, which this Python uses"
    raise SetupError(f"{launcher} started {copies} copies that each run alone: {advice}")


def _world() -> tuple[int, str | None]:
    """The number of ranks, and the name of the MPI library."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):  # the second is mpi4py's, when it finds no MPI library
        return 1, None
    return MPI.COMM_WORLD.size, MPI.get_vendor()[0]


def _is_inherited(name: str) -> bool:
    """Whether the variable was meant for a program that then chose to start this one.

    A wrapper such as ``time`` makes no choice. Its command line ends as ours does.
    """
    if not Path("/proc/self").exists():
        return True
    entry = os.fsencode(f"{name}={os.environ[name]}")
    words = [os.fsencode(word) for word in sys.argv[1:] or sys.orig_argv[-1:]]
    parent = os.getppid()
    try:
        while entry in _listed(parent, "environ"):
            if _listed(parent, "cmdline")[-len(words) :] != words:
                return True
            parent = int(Path(f"/proc/{parent}/stat").read_bytes().rpartition(b")")[2].split()[1])
    except OSError:  # Slurm's daemon belongs to root
        pass
    return False


def _listed(process: int, file: str) -> list[bytes]:
    return Path(f"/proc/{process}/{file}").read_bytes().removesuffix(b"\0").split(b"\0")


def once[T](task: Callable[[], T], comm: Any = None) -> T:
    """Run `task` on the first rank of `comm`, by default the world. All share its outcome."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):  # the second is mpi4py's, when it finds no MPI library
        return task()
    from lcn_dolfinx.base.parallel import on_root

    return on_root(MPI.COMM_WORLD if comm is None else comm, task)
