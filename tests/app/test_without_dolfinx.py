"""What works where there is no DOLFINx, no MPI and no Unix."""

import pytest
from helpers import run

import lcn_dolfinx as lcn

pytestmark = pytest.mark.serial

BARE = """
import os, signal, sys
for name in "dolfinx ufl basix ffcx petsc4py slepc4py mpi4py fcntl resource".split():
    sys.modules[name] = None
del signal.SIGPIPE, os.sched_getaffinity
from lcn_dolfinx.app.commands import main
for line in sys.argv[1:]:
    sys.argv[1:] = line.split()
    try:
        main()
    except SystemExit as end:
        print("status", end.code)
"""


def test_designs_are_checked_and_results_exported(tmp_path):
    lcn.solve(lcn.load("blocked-force").set({"mesh.h": 2}), tmp_path / "done")
    lines = ["check rod-gripper", "export done a.stl --solid", "export done a.png"]
    lines += ["export pyramid a.fold", "fabricate blocked-force --set fabrication.line_width=1"]
    lines[-1] += " --set fabrication.bore=9"
    done = run("-c", BARE, *lines, "solve cone", module=None, cwd=tmp_path)
    statuses = [line for line in done.stdout.splitlines() if line.startswith("status")]
    assert statuses == ["status 0"] * 5 + ["status 1"], done.stderr
    assert done.stderr.startswith("error: DOLFINx 0.11 with PETSc is not installed here")
    assert all((tmp_path / name).stat().st_size for name in ("a.stl", "a.png", "a.fold"))
