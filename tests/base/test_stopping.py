"""What is on disk when a launcher kills a run soon after a signal, or with none."""

import signal

import pytest
from helpers import COMM

import lcn_dolfinx as lcn
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.base.signals import graceful_stop, stop_requested
from lcn_dolfinx.simulation import monitor, summary
from lcn_dolfinx.simulation.results.checkpoint import Checkpoint
from lcn_dolfinx.simulation.results.folder import Folder

CASE = lcn.load("cone").set({"mesh.h": 0.3, "solver.method": "flow"})


class Killed(Exception):
    pass


def kill(*_):
    raise Killed


def saved_step(folder):
    saved = on_root(COMM, lambda: Checkpoint.read(Folder.of(folder, CASE)))
    return saved and saved.history[-1].step


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1])
def test_the_checkpoint_comes_before_the_result(number, folder, monkeypatch):
    def observer(step):
        if step.step == 2 and COMM.rank == COMM.size - 1:
            signal.raise_signal(number)

    monkeypatch.setattr(summary, "take_readings", kill)
    with pytest.raises(Killed):
        lcn.solve(CASE, folder, observer=observer)
    assert saved_step(folder) == 2


@pytest.mark.parametrize(("seconds", "step"), [(None, 2), (1000, None)])
def test_open_mpi_gets_frequent_checkpoints_by_default(seconds, step, folder, monkeypatch):
    monkeypatch.setattr(monitor, "kills_soon", lambda: True)
    monkeypatch.setattr(monitor, "SHORTEST_PAUSE", 0)
    monkeypatch.setattr(monitor, "SAVING_SHARE", float("inf"))
    case = CASE.set({"output.checkpoint_seconds": seconds} if seconds else {})
    with pytest.raises(Killed):
        lcn.solve(case, folder, observer=lambda step: step.step == 3 and kill())
    assert saved_step(folder) == step


def test_a_script_keeps_its_own_use_of_sigusr1():
    seen = []
    before = signal.signal(signal.SIGUSR1, lambda *_: seen.append(True))
    try:
        with graceful_stop():
            signal.raise_signal(signal.SIGUSR1)
            assert seen and not stop_requested.is_set()
    finally:
        signal.signal(signal.SIGUSR1, before)
