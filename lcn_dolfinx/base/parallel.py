"""Work on one rank that every rank must hear the end of."""

import pickle
import sys
import time
from collections.abc import Callable, Generator
from contextlib import closing
from types import TracebackType
from typing import Any

from mpi4py import MPI

from lcn_dolfinx.base.errors import InputError, NotConverged, OutOfMemory


def on_root[T](comm: MPI.Intracomm, task: Callable[[], T], patient: bool = False) -> T:
    """Run `task` on rank 0. Every rank gets its value, or raises its exception.

    `patient` ranks sleep meanwhile, where MPI would keep their cores busy.
    """
    if comm.size == 1:
        return task()
    value, failure = None, None
    if comm.rank == 0:
        try:
            value = task()
        except (Exception, KeyboardInterrupt) as error:
            failure = error
    if patient:
        done = comm.Ibarrier()
        while not done.Test():
            time.sleep(0.02)
    value, sent = comm.bcast((value, portable(failure)))
    if sent is not None:
        raise failure or sent
    return value


def from_root[T, R](
    comm: MPI.Intracomm, make: Callable[[], Generator[T, None, R]]
) -> Generator[T, None, R]:
    """Run a generator on rank 0. Every rank yields its items and returns its value."""
    items = make()

    def step() -> tuple[bool, Any]:
        try:
            return True, next(items)
        except StopIteration as end:
            return False, end.value

    with closing(items):
        while (news := on_root(comm, step))[0]:
            yield news[1]
    return news[1]


def on_all[T](comm: MPI.Intracomm, task: Callable[[], T]) -> T:
    """Run a `task` that does not communicate. If it fails on any rank, it raises on all."""
    value, failure = None, None
    try:
        value = task()
    except Exception as error:
        failure = error
    for sent in comm.allgather(portable(failure)):
        if sent is not None:
            raise failure or sent
    return value  # type: ignore[return-value]


def shared_errors(comm: MPI.Intracomm) -> tuple[type[Exception], ...]:
    """The errors of a solve that all its ranks raise alike, so that they may go on together."""
    return (Exception,) if comm.size == 1 else (InputError, NotConverged, OutOfMemory)


def portable(error: BaseException | None) -> BaseException | None:
    """The error itself if it survives pickling, or else its message."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")


def abort_on_uncaught_errors() -> None:
    """Make an uncaught exception end all ranks: else the others would wait for this one forever."""
    report = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        report(kind, error, trace)
        abort(1)

    if MPI.COMM_WORLD.size > 1:
        sys.excepthook = hook


def abort(status: int) -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    time.sleep(0.2)  # lets the launcher pass the message on before it kills the job
    MPI.COMM_WORLD.Abort(status)
