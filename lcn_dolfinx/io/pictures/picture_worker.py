"""A second process that loads Matplotlib while the first one solves, and then draws for it.

Matplotlib takes as long to import as DOLFINx. The process only saves time: where there is none,
or it fails in any way, the picture is drawn here.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Concatenate

from lcn_dolfinx.base.launcher import is_launched

if TYPE_CHECKING:
    from lcn_dolfinx.geometry.shape import Shape

_SERVE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"

_process: "subprocess.Popen[bytes] | None" = None


def is_welcome() -> bool:
    """Whether a process can be started safely, and has a core to itself."""
    # Not every MPI survives a fork, and under a launcher the cores belong to the ranks.
    if "mpi4py.MPI" in sys.modules or is_launched():
        return False
    return hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) > 1


def start() -> None:
    """Start the process. It ends when its input closes, so also if this one is killed."""
    global _process
    with suppress(OSError):
        _process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # Ctrl-C asks a solve to stop and save, for which the picture is still needed.
            start_new_session=True,
        )


def stop() -> None:
    """Let the process end by itself: a kill could leave Matplotlib's font cache locked."""
    global _process
    for pipe in (_process.stdin, _process.stdout) if _process else ():
        with suppress(OSError):
            assert pipe is not None
            pipe.close()
    _process = None


@contextmanager
def drawing[**P](
    painter: Callable[Concatenate[Path, P], None], path: Path, /, *args: P.args, **options: P.kwargs
) -> Iterator[None]:
    """Have `painter`, a module's function, write `path` by the end of the block.

    The block runs meanwhile. It must not draw.
    """
    sent = _send((painter, path.name, args, options))
    try:
        yield
        content = _receive() if sent else None
    except BaseException:
        stop()  # or its answer would pass for that of the next request
        raise
    if content is None:
        painter(path, *args, **options)
    else:
        path.write_bytes(content)


def draw[**P](
    painter: Callable[Concatenate[Path, P], None], path: Path, /, *args: P.args, **options: P.kwargs
) -> None:
    with drawing(painter, path, *args, **options):
        pass


def save_picture(path: Path, shape: "Shape", title: str) -> None:
    """Call `picture.save_picture`, for callers that must not import Matplotlib."""
    from lcn_dolfinx.io.pictures import picture

    picture.save_picture(path, shape, title)


def serve() -> None:
    """Answer each request with the file's bytes. Only the caller writes to the user's folder."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not get into an answer
    gc.disable()
    _warm_up()
    gc.freeze()
    gc.enable()
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        painter, name, args, options = pickle.load(sys.stdin.buffer)
        with TemporaryDirectory() as folder:
            painter(path := Path(folder, name), *args, **options)
            content = path.read_bytes()
        pickle.dump(content, answers)
        answers.flush()


def _warm_up() -> None:
    """Load what Matplotlib and Pillow leave until the first picture: fonts and file formats."""
    from io import BytesIO

    from lcn_dolfinx.io.pictures import picture

    figure = picture.style.new_figure(1, 1)
    picture.style.panel(figure, 0.2, 0.2, 0.6, 0.6)
    figure.savefig(BytesIO(), format="png")


def _send(request: Any) -> bool:
    if _process is None or _process.stdin is None:
        return False
    try:
        pickle.dump(request, _process.stdin, pickle.HIGHEST_PROTOCOL)
        _process.stdin.flush()
    except OSError:
        stop()
        return False
    return True


def _receive() -> bytes | None:
    assert _process is not None and _process.stdout is not None
    try:
        return pickle.load(_process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        stop()
        return None
