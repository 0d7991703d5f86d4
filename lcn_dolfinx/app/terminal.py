"""Shows a run as it goes: a live line on a terminal, plain lines in a log."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import TextIOWrapper
from time import monotonic

from lcn_dolfinx.base.errors import log
from lcn_dolfinx.base.history import LOG_SECONDS, Observer, Step
from lcn_dolfinx.base.launcher import is_launched


class Printer(logging.Handler):
    """Looks its stream up at each message, since the live line redirects both streams."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            print(f"warning: {record.getMessage()}", file=sys.stderr, flush=True)
        else:
            print(record.getMessage(), flush=True)


def print_messages() -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        # A pipe on Windows has no λ.
        sys.stdout.reconfigure(errors="replace")
    log.handlers, log.propagate = [Printer()], False
    log.setLevel(logging.INFO)


@contextmanager
def show_steps(speaks: bool) -> Iterator[Observer | None]:
    if not speaks:
        yield None
    elif _is_live():
        from rich.console import Console

        with Console().status("meshing and compiling") as status:
            yield lambda step: status.update(_describe(step))
    else:
        shown = -LOG_SECONDS

        def write(step: Step) -> None:
            nonlocal shown
            if monotonic() - shown >= LOG_SECONDS or step.kind == "escape":
                shown = monotonic()
                log.info(_describe(step))

        yield write


@contextmanager
def show_time(speaks: bool, end: float) -> Iterator[Callable[[float], None] | None]:
    if not (speaks and end):
        yield None
    elif _is_live():
        from rich.progress import Progress

        with Progress(transient=True) as bar:
            task = bar.add_task("meshing and compiling", total=end)
            yield lambda time: bar.update(task, completed=time, description=f"time {time:<9.4g}")
    else:
        shown = -LOG_SECONDS

        def write(time: float) -> None:
            nonlocal shown
            if monotonic() - shown >= LOG_SECONDS:
                shown = monotonic()
                log.info(f"time {time:<11.6g} {time / end:.0%}")

        yield write


def _is_live() -> bool:
    # Open MPI gives each rank a pseudo-terminal, wherever its own output goes.
    return sys.stdout.isatty() and not is_launched()


def _describe(step: Step) -> str:
    if step.kind == "path":
        return f"{'on the way':<11} energy {step.energy:.9g}"
    remarks = {"start": "start", "escape": "left a saddle", "contact": "contact forces updated"}
    remark = remarks.get(step.kind, f"residual {step.residual:.1e}")
    return f"step {step.step:<6} energy {step.energy:<15.9g} {remark}"
