"""What happens between the steps of a run: checkpoints, frames, and the wish to stop."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from time import monotonic

from lcn_dolfinx.arrays import Floats
from lcn_dolfinx.case.model import Model
from lcn_dolfinx.parallel import on_root
from lcn_dolfinx.results.checkpoint import Checkpoint
from lcn_dolfinx.solvers.settings import Observer, Step

MAX_FRAMES = 48

_stop = threading.Event()
_depth = 0


@contextmanager
def graceful_stop() -> Iterator[threading.Event]:
    """Inside, Ctrl-C and SIGTERM only set an event, so that all ranks can stop at one step."""
    global _depth
    previous = {}
    if _depth == 0 and threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            previous[number] = signal.signal(number, lambda *_: _stop.set())
    _depth += 1
    try:
        yield _stop
    finally:
        _depth -= 1
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
        if _depth == 0:
            _stop.clear()


class Watch:
    """The solver's observer.

    Attributes:
        frames: Evenly spaced states, by step. Their spacing doubles whenever there are too many.
    """

    def __init__(
        self,
        model: Model,
        observer: Observer | None = None,
        folder: Path | None = None,
        fingerprint: str = "",
        past: Sequence[Step] = (),
    ) -> None:
        self.model, self.folder, self.fingerprint = model, folder, fingerprint
        self.history, self.observer = list(past), observer
        self.frames: dict[int, Floats] = {}
        self._stride = 1 if {"series", "gif"} & set(model.spec.output.export) else 0
        self._saved = monotonic()

    def __call__(self, step: Step) -> bool:
        comm = self.model.layout.comm
        self.history.append(step)
        if self._stride and step.step % self._stride == 0:
            self.frames[step.step] = self.model.points()
            if len(self.frames) > MAX_FRAMES:
                self._stride *= 2
                self.frames = {k: p for k, p in self.frames.items() if k % self._stride == 0}
        stop = bool(self.observer and self.observer(step)) or _stop.is_set()
        due = monotonic() - self._saved >= self.model.spec.output.checkpoint_seconds
        # Signals and clocks differ between ranks, so they vote.
        stop, due = map(any, zip(*comm.allgather((stop, due)), strict=True))
        if due and not stop:
            self.save()
        return stop

    def save(self) -> None:
        if (folder := self.folder) is not None:
            shape = self.model.pattern.shape(self.model.points())
            checkpoint = Checkpoint(self.fingerprint, shape, self.history)
            on_root(self.model.layout.comm, lambda: checkpoint.write(folder))
        self._saved = monotonic()
