"""Keeps an output folder to one run at a time."""

import errno
import inspect
import os
import platform
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import BinaryIO

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.files import writing_to
from lcn_dolfinx.base.launcher import once, refuse_lone_copies

MARK = ".running"
PATIENCE = 1.0
"""Seconds to wait for the folder, since a launcher may end before the ranks that it killed."""

_held: set[Path] = set()


def occupies_out[**P, T](call: Callable[P, T]) -> Callable[P, T]:
    """Hold the folder `out`, if one is given, on the first rank of `comm` for the whole call."""
    signature = inspect.signature(call)

    @wraps(call)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> T:
        given = signature.bind(*args, **kwargs).arguments
        with ExitStack() as stack:
            if (out := given.get("out")) is not None:
                comm = given.get("comm")
                # COMM_SELF says that each copy is meant to work alone.
                if comm is None or comm != sys.modules["mpi4py.MPI"].COMM_SELF:
                    refuse_lone_copies()
                once(lambda: stack.enter_context(occupied(Path(out))), comm)
            elif given.get("resume"):
                raise InputError("needs the folder to resume from", key="resume")
            return call(*args, **kwargs)

    return guarded


@contextmanager
def occupied(folder: Path) -> Iterator[None]:
    """Hold the folder in this process. If it is held already, make sure that it still is.

    The system drops the lock of a killed run. Where a lock does not reach other nodes, the later
    run signs the mark, and the earlier one finds that out here, before it writes again.
    """
    with writing_to(folder):
        mark = Path(os.path.realpath(folder)) / MARK
        made = [path for path in mark.parents if not path.exists()]
    if mark in _held:
        if (holder := _holder(mark)) not in ("", _signature()):
            raise InputError(f"another run ({holder}) has taken this folder over", folder)
        yield
        return
    with writing_to(folder):
        file = _take(mark, folder)
    _held.add(mark)
    try:
        yield
    finally:
        _held.remove(mark)
        with suppress(OSError), file:
            if _holder(mark) == _signature():
                if sys.platform == "win32":  # which cannot remove an open file
                    file.close()
                mark.unlink()
        with suppress(OSError):
            for path in made:
                path.rmdir()


def _take(mark: Path, folder: Path) -> BinaryIO:
    deadline = time.monotonic() + PATIENCE
    while True:
        mark.parent.mkdir(parents=True, exist_ok=True)
        if file := locked(mark):
            file.truncate(0)
            file.write(_signature().encode())
            return file
        if time.monotonic() >= deadline:
            cause = f"another run ({_holder(mark) or 'just started'}) is writing here"
            raise InputError(f"{cause}: wait for it, or choose another folder", folder)
        time.sleep(0.05)


def locked(mark: Path) -> BinaryIO | None:
    """This file, open and locked, unless another holder has it."""
    with ExitStack() as stack, suppress(FileNotFoundError):
        file = stack.enter_context(mark.open("ab", buffering=0))
        # The last holder may have removed the file since it was opened here.
        if _lock(file) and os.path.samestat(os.fstat(file.fileno()), mark.stat()):
            stack.pop_all()
            return file
    return None


def _lock(file: BinaryIO) -> bool:
    """False if another process has the lock. Without locks, the signature has to do."""
    try:
        import fcntl
    except ImportError:  # on Windows
        return True
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


def _signature() -> str:
    return f"process {os.getpid()} on {platform.node()}"


def _holder(mark: Path) -> str:
    try:
        return mark.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
