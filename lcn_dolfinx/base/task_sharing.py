"""Gives independent tasks to separate ranks."""

import pickle
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any, NamedTuple

from mpi4py import MPI

from lcn_dolfinx.base.parallel import on_all, on_root, portable
from lcn_dolfinx.base.signals import stop_requested

REPORT, NEXT, END = range(3)
"""The tags of the messages."""
PAUSE, LONG_PAUSE = 0.005, 0.05
"""Seconds between looks for a message. A blocking call would take the core from the work."""
WORTH_DIVIDING, LARGEST_COPY = 50_000, 150_000
"""Unknowns: from which a solve gains from more ranks, and up to which each rank may hold one."""


class Division(NamedTuple):
    """The tasks are shared out `among` these ranks, and `each` is solved on those."""

    among: MPI.Intracomm
    each: MPI.Intracomm


def divide(comm: MPI.Intracomm, tasks: int, unknowns: int) -> Division:
    """A rank for each solve, unless the sheet is better divided among all of them."""
    most_would_idle = 2 * tasks <= comm.size
    if unknowns > (WORTH_DIVIDING if most_would_idle else LARGEST_COPY):
        return Division(MPI.COMM_SELF, comm)
    return Division(comm, MPI.COMM_SELF)


def in_turns[T](comm: MPI.Intracomm, tasks: Sequence[Callable[[], T]]) -> list[T]:
    """Share out tasks that keep something on their rank from one call to the next."""
    shares = comm.allgather(
        on_all(comm, lambda: [task() for task in tasks[comm.rank :: comm.size]])
    )
    return [shares[k % comm.size][k // comm.size] for k in range(len(tasks))]


def shared_out[T](comm: MPI.Intracomm, tasks: Sequence[Callable[[], T]]) -> list[T]:
    """Run tasks as `hand_out` does, and give all ranks all values."""
    values: list[T] = []
    hand_out(comm, tasks, values.append)
    return on_root(comm, lambda: values)


def hand_out[T](
    comm: MPI.Intracomm, tasks: Sequence[Callable[[], T]], take: Callable[[T], object]
) -> None:
    """Give each free rank the next task. Rank 0 `take`s the values, in their order.

    Neither may communicate on `comm`. Rank k begins with task k. A request to stop spreads to all
    ranks, and what to do about it is left to the tasks. The first error stops the tasks under way
    through the same request. It is raised on all ranks once the finished values have been taken.
    """
    if comm.size == 1:
        for task in tasks:
            take(task())
    elif not comm.allreduce(MPI.Query_thread() == MPI.THREAD_MULTIPLE, MPI.LAND):
        for first in range(0, len(tasks), comm.size):
            number = first + comm.rank
            reports = comm.gather(_packed(_run(tasks, number)) if number < len(tasks) else None)
            on_root(comm, partial(_take_round, reports or [], take))
            _agree_to_stop(comm, stop_requested.is_set())
    else:
        private = comm.Dup()
        desk = _Desk(private, len(tasks)) if comm.rank == 0 else None
        signalled = desk.lead(tasks, take) if desk else _work(private, tasks)
        try:
            on_root(comm, desk.raise_failure if desk else lambda: None, patient=True)
        finally:
            _agree_to_stop(comm, signalled)
            private.Free()


def _take_round(packed: Sequence[bytes | None], take: Callable[[Any], object]) -> None:
    reports: list[_Report] = [pickle.loads(report) for report in packed if report]
    for report in reports:
        if not report.failure:
            take(report.value)
    for report in reports:
        if report.failure:
            raise report.failure


def _agree_to_stop(comm: MPI.Intracomm, signalled: bool) -> None:
    (stop_requested.set if comm.allreduce(signalled, MPI.LOR) else stop_requested.clear)()


class _Report(NamedTuple):
    number: int
    value: Any
    failure: BaseException | None
    stopped: bool


def _run(tasks: Sequence[Callable[[], Any]], number: int) -> _Report:
    try:
        return _Report(number, tasks[number](), None, stop_requested.is_set())
    except (Exception, KeyboardInterrupt) as error:
        return _Report(number, None, error, stop_requested.is_set())


def _packed(report: _Report) -> bytes:
    try:
        return pickle.dumps(report._replace(failure=portable(report.failure)))
    except Exception as error:
        return pickle.dumps(report._replace(value=None, failure=portable(error)))


def _work(comm: MPI.Intracomm, tasks: Sequence[Callable[[], Any]]) -> bool:
    """Run tasks on a rank other than 0.

    Returns whether there was a signal that rank 0 has not heard of.
    """
    halted = False

    def listen() -> None:
        nonlocal halted
        if halted := _wait(comm, END, LONG_PAUSE):
            stop_requested.set()

    (listener := Thread(target=listen, daemon=True)).start()
    number = comm.rank
    while number < len(tasks):
        comm.send(_packed(_run(tasks, number)), 0, REPORT)
        number = _wait(comm, NEXT, PAUSE)
    listener.join()
    return stop_requested.is_set() and not halted


def _wait(comm: MPI.Intracomm, tag: int, pause: float) -> Any:
    while (message := comm.improbe(0, tag)) is None:
        time.sleep(pause)
    return message.recv()


class _Desk:
    """Rank 0 works too, while a thread answers the others.

    A one-sided counter would not do: MPI may leave it unanswered while its owner computes.
    """

    def __init__(self, comm: MPI.Intracomm, count: int) -> None:
        self._comm, self._count = comm, count
        self._numbers = iter(range(comm.size, count))
        self._reports: SimpleQueue[_Report] = SimpleQueue()
        self._failure: BaseException | None = None
        self._signalled, self._working = False, True

    def lead(self, tasks: Sequence[Callable[[], Any]], take: Callable[[Any], object]) -> bool:
        """Hand out the tasks, as rank 0. Returns whether a signal has asked to stop."""
        (server := Thread(target=self._serve, daemon=True)).start()
        early: dict[int, _Report] = {}
        number, taken, can_take = 0, 0, True
        try:
            while taken < self._count and not self._failure:
                if number < self._count:
                    self._note(_run(tasks, number))
                while report := self._next_report(wait=taken < self._count <= number):
                    early[report.number] = report
                    while taken in early and not self._failure:
                        take(early.pop(taken).value)
                        taken += 1
                number = self._next_number()
        except (Exception, KeyboardInterrupt) as error:
            self._fail(error)
            can_take = False
        self._working = False
        server.join()
        while report := self._next_report(wait=False):
            early[report.number] = report
        # They wait behind the task that failed. An error in taking them would hide its own.
        with suppress(Exception):
            for _, report in sorted(early.items()) if can_take else ():
                if not (report.failure or report.stopped):
                    take(report.value)
        return self._signalled or (stop_requested.is_set() and not self._failure)

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure

    def _next_report(self, wait: bool) -> _Report | None:
        waits = wait and not self._failure
        return self._reports.get() if waits or not self._reports.empty() else None

    def _next_number(self) -> int:
        return self._count if self._failure else next(self._numbers, self._count)

    def _note(self, report: _Report) -> None:
        if report.stopped and not self._failure:
            stop_requested.set()
        if report.failure:
            self._fail(report.failure)
        self._reports.put(report)

    def _fail(self, error: BaseException) -> None:
        if not self._failure:
            self._signalled, self._failure = stop_requested.is_set(), error
            stop_requested.set()

    def _serve(self) -> None:
        comm, status, told = self._comm, MPI.Status(), False
        busy = len(range(1, min(comm.size, self._count)))
        while busy or self._working:
            if not told and (told := stop_requested.is_set()):
                self._end(halt=True)
            if (message := comm.improbe(MPI.ANY_SOURCE, REPORT, status)) is None:
                time.sleep(PAUSE)
                continue
            try:
                self._note(pickle.loads(message.recv()))
            except Exception as error:
                self._note(_Report(self._count, None, error, False))
            comm.send(number := self._next_number(), status.source, NEXT)
            busy -= number == self._count
        if not told:
            self._end(halt=False)

    def _end(self, halt: bool) -> None:
        """Tell each of the other ranks, exactly once, that the work has ended."""
        for rank in range(1, self._comm.size):
            self._comm.send(halt, rank, END)
