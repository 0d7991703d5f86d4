"""Two runs on one output folder."""

import fcntl

import pytest
from helpers import COMM

import lcn_dolfinx as lcn
from lcn_dolfinx.base import folder_lock
from lcn_dolfinx.base.folder_lock import MARK, occupied

CASE = lcn.load("cone").set({"mesh.h": 0.3, "output.checkpoint_seconds": 0})


def test_a_second_run_is_refused_on_all_ranks(folder, monkeypatch):
    monkeypatch.setattr(folder_lock, "PATIENCE", 0)
    with (folder / MARK).open("a") as mark:
        if COMM.rank == 0:
            fcntl.flock(mark, fcntl.LOCK_EX)
            print("process 7 on there", end="", file=mark, flush=True)
        with pytest.raises(lcn.InputError, match=r"another run \(process 7 on there\) is writing"):
            lcn.solve(CASE, folder)
    assert [path.name for path in folder.iterdir()] == [MARK]


def test_the_mark_of_a_killed_run_blocks_nothing(tmp_path):
    (tmp_path / MARK).write_text("process 7 on there")
    with occupied(tmp_path), occupied(tmp_path):
        pass
    assert not list(tmp_path.iterdir())


def test_where_locks_do_not_reach_the_earlier_run_gives_way(folder):
    def other_node(step):
        if COMM.rank == 0:
            (folder / MARK).write_text("process 7 on there")

    with pytest.raises(lcn.InputError, match="has taken this folder over"):
        lcn.solve(CASE, folder, observer=other_node)
    assert [path.name for path in folder.iterdir()] == [MARK]


def test_bad_input_leaves_no_folder(tmp_path):
    with pytest.raises(lcn.InputError), occupied(tmp_path / "a/b"):
        raise lcn.InputError("bad")
    assert not list(tmp_path.iterdir())
