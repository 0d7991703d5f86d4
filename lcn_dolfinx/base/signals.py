"""Ctrl-C, SIGTERM and SIGUSR1 as a request to stop at the next step."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

stop_requested = threading.Event()
_depth = 0


@contextmanager
def graceful_stop() -> Iterator[None]:
    """Inside, the signals only set `stop_requested`, so that all ranks can stop at one step."""
    global _depth
    previous = {}
    if _depth == 0 and _in_main_thread():
        for number in _stop_signals():
            previous[number] = signal.signal(number, lambda *_: stop_requested.set())
    _depth += 1
    try:
        yield
    finally:
        _depth -= 1
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
        if _depth == 0:
            stop_requested.clear()


def reinstate_handlers() -> None:
    """PETSc and gmsh replace Python's signal handlers when they start, behind its back."""
    for number in _known("SIGINT", "SIGTERM", "SIGUSR1", "SIGPIPE") if _in_main_thread() else ():
        if (handler := signal.getsignal(number)) is not None:
            signal.signal(number, handler)


def _stop_signals() -> list[int]:
    """Launchers pass SIGUSR1 on and kill nothing. A script may have its own use for it."""
    free = [number for number in _known("SIGUSR1") if signal.getsignal(number) == signal.SIG_DFL]
    return [signal.SIGINT, signal.SIGTERM, *free]


def _known(*names: str) -> list[int]:
    """Windows lacks some."""
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
