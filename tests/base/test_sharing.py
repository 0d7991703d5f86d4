"""Independent tasks on separate ranks."""

import signal
import time
from functools import partial

import pytest
from helpers import COMM, ROOT, run

from lcn_dolfinx.base import task_sharing
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.signals import graceful_stop, stop_requested
from lcn_dolfinx.base.task_sharing import divide, hand_out, shared_out

several = pytest.mark.skipif(COMM.size == 1, reason="needs a second rank")


def compute_until(condition):
    """Keeps the interpreter busy, and makes no call to MPI."""
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the other rank never got there"


@pytest.mark.parametrize("count", [0, 1, 7])
@pytest.mark.parametrize("threads", [MPI.THREAD_MULTIPLE, MPI.THREAD_SINGLE])
def test_every_rank_gets_the_values_in_order(count, threads, monkeypatch):
    monkeypatch.setattr(task_sharing.MPI, "Query_thread", lambda: threads)
    assert shared_out(COMM, [partial(pow, k, 2) for k in range(count)]) == [
        k * k for k in range(count)
    ]


@several
@pytest.mark.parametrize("slow", [0, 1])
def test_the_others_do_the_rest_while_one_rank_computes(slow, folder):
    def task(k):
        (folder / str(k)).touch()
        if k == slow:
            compute_until((folder / "7").exists)
        return COMM.rank

    ranks = shared_out(COMM, [partial(task, k) for k in range(8)])
    assert ranks[slow] == slow and ranks.count(slow) == 1


@pytest.mark.parametrize("failing", sorted({0, COMM.size - 1}))
def test_an_error_stops_the_other_tasks_and_reaches_every_rank(failing):
    begun = []

    def task(k):
        begun.append(k)
        if k == failing:
            raise InputError("is bad", key="this")
        compute_until(stop_requested.is_set)

    with pytest.raises(InputError, match="this: is bad"):
        shared_out(COMM, [partial(task, k) for k in range(20)])
    assert begun == [COMM.rank] and not stop_requested.is_set()


def test_an_error_in_taking_a_value_reaches_every_rank():
    with pytest.raises(ZeroDivisionError):
        hand_out(COMM, [partial(int, k) for k in range(9)], lambda k: 1 / (k - 3))


@several
def test_a_value_that_cannot_travel_is_an_error():
    with pytest.raises(Exception, match=r"pickle|local object"):
        shared_out(COMM, [lambda: lambda: 0] * 2)


@pytest.mark.parametrize("signalled", sorted({0, COMM.size - 1}))
def test_a_signal_to_one_rank_reaches_the_tasks_of_all(signalled):
    def task(k):
        if k == signalled:
            signal.raise_signal(signal.SIGTERM)
        compute_until(stop_requested.is_set)
        return k

    with graceful_stop():
        assert shared_out(COMM, [partial(task, k) for k in range(5)]) == list(range(5))
        assert stop_requested.is_set()


@several
def test_only_a_large_sheet_is_divided_among_the_ranks():
    sizes = [(99, 1000), (1, 1000), (99, 100_000), (1, 100_000), (99, 10**6)]
    ranks = [divide(COMM, *size).each.size for size in sizes]
    assert ranks == [1, 1, 1, COMM.size, COMM.size]


@pytest.mark.serial
@pytest.mark.slow
def test_on_three_ranks():
    done = run("-q", "-p", "no:cacheprovider", __file__, ranks=3, module="pytest", cwd=ROOT)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("threads", [MPI.THREAD_MULTIPLE, MPI.THREAD_SINGLE])
def test_an_error_loses_no_value_that_was_finished(threads, monkeypatch, folder):
    monkeypatch.setattr(task_sharing.MPI, "Query_thread", lambda: threads)
    taken = []

    def task(k):
        if k < 4 or k == 5:
            (folder / str(k)).touch()
            return k
        if k == 4 and COMM.size > 1:
            compute_until((folder / "5").exists)
            time.sleep(0.1)
        elif k > 5:
            compute_until(stop_requested.is_set)
        raise InputError("is bad")

    with pytest.raises(InputError, match="is bad"):
        hand_out(COMM, [partial(task, k) for k in range(6)], taken.append)
    assert COMM.rank or taken == [0, 1, 2, 3, *[5] * (COMM.size > 1)]
