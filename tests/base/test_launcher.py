"""Copies that a launcher started and MPI did not join."""

import os
import subprocess
import sys

import pytest
from helpers import run

import lcn_dolfinx as lcn
from lcn_dolfinx.app.terminal import show_steps
from lcn_dolfinx.base import launcher
from lcn_dolfinx.base.errors import SetupError
from lcn_dolfinx.base.fenicsx import MPI

pytestmark = pytest.mark.serial
SRUN = {"SLURM_NTASKS": "4", "SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4"}
CALLS = {
    "solve": lambda out: lcn.solve("cone", out),
    "sweep": lambda out: lcn.sweep("cone", "material.s", [0.1], out),
    "press": lambda out: lcn.press("plate-cone", out=out),
    "explore": lambda out: lcn.explore("cone", out),
    "invert": lambda out: lcn.invert("cone", out),
    "fabricate": lambda out: lcn.fabricate("cone", out),
}


@pytest.fixture
def environment(monkeypatch):
    def give(variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)

    return give


@pytest.mark.parametrize("call", CALLS)
def test_a_call_with_a_folder_stops_before_it_writes(call, environment, tmp_path):
    environment(SRUN)
    with pytest.raises(SetupError, match=r"srun started 4 copies .* --mpi=pmix or --mpi=pmi2"):
        CALLS[call](tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["PMI_SIZE", "OMPI_COMM_WORLD_SIZE"])
def test_the_mpiexec_of_another_mpi(name, environment):
    environment({name: "2"})
    with pytest.raises(SetupError, match=f"use the mpiexec of {MPI.get_vendor()[0]}"):
        launcher.refuse_lone_copies()


@pytest.mark.parametrize(
    "variables",
    [
        {"SLURM_NTASKS": "4", "SLURM_PROCID": "0"},
        SRUN | {"SLURM_STEP_NUM_TASKS": "1"},
        SRUN | {"PMI_SIZE": "1"},
    ],
    ids=["batch script", "srun -n 1", "mpiexec -n 1 through srun"],
)
def test_one_process_in_an_allocation_is_fine(variables, environment):
    environment(variables)
    launcher.refuse_lone_copies()


def test_copies_may_work_alone_on_purpose(environment, tmp_path):
    environment(SRUN)
    with pytest.raises(lcn.InputError, match="from 1 to 1,000"):
        lcn.explore("cone", tmp_path, starts=0, comm=MPI.COMM_SELF)


def test_the_command_says_it_in_one_line():
    done = run("gallery", env=os.environ | SRUN)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("error: srun started 4") and done.stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("parent", "refused"), [(["timeout", "60"], True), (["sh", "-c", '"$@" own; exit', "-"], False)]
)
def test_a_wrapper_is_seen_through_but_a_child_is_its_own(parent, refused):
    code = "import sys; sys.modules['mpi4py'] = None\n"
    code += f"from {launcher.__name__} import refuse_lone_copies; refuse_lone_copies()"
    line = [*parent, sys.executable, "-c", code, "word"]
    done = subprocess.run(line, env=os.environ | SRUN, capture_output=True, text=True)
    assert (done.returncode, "without srun" in done.stderr) == (refused, refused)


def test_a_launcher_s_terminal_gets_plain_lines(environment, monkeypatch, capsys):
    environment({"OMPI_COMM_WORLD_SIZE": "1", "TERM": "xterm"})
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    with show_steps(True):
        pass
    assert "\x1b" not in capsys.readouterr().out
