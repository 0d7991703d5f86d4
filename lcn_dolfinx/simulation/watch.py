"""What happens between the steps of a run: checkpoints, frames, and the wish to stop."""

from collections.abc import Sequence
from pathlib import Path
from time import monotonic

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.history import Observer, Step
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.results.checkpoint import Checkpoint
from lcn_dolfinx.runtime.parallel import on_root
from lcn_dolfinx.runtime.signals import stop_requested
from lcn_dolfinx.simulation.simulation import Simulation

MAX_FRAMES = 48


class Watch:
    """The solver's observer.

    Attributes:
        frames: Evenly spaced states, by step. Their spacing doubles whenever there are too many.
    """

    def __init__(
        self,
        simulation: Simulation,
        observer: Observer | None = None,
        folder: Path | None = None,
        fingerprint: str = "",
        past: Sequence[Step] = (),
    ) -> None:
        self.simulation, self.folder, self.fingerprint = simulation, folder, fingerprint
        self.history, self.observer = list(past), observer
        self.frames: dict[int, Floats] = {}
        self._stride = 1 if {"series", "gif"} & set(simulation.case.spec.output.export) else 0
        self._saved = monotonic()

    def __call__(self, step: Step) -> bool:
        comm = self.simulation.comm
        self.history.append(step)
        if self._stride and step.step % self._stride == 0:
            self.frames[step.step] = self.simulation.points()
            if len(self.frames) > MAX_FRAMES:
                self._stride *= 2
                self.frames = {k: p for k, p in self.frames.items() if k % self._stride == 0}
        stop = bool(self.observer and self.observer(step)) or stop_requested.is_set()
        due = monotonic() - self._saved >= self.simulation.case.spec.output.checkpoint_seconds
        # Signals and clocks differ between ranks, so they vote.
        stop, due = map(any, zip(*comm.allgather((stop, due)), strict=True))
        if due and not stop:
            self.save()
        return stop

    def save(self) -> None:
        if (folder := self.folder) is not None:
            shape = Shape.of(self.simulation.mesh, self.simulation.points())
            checkpoint = Checkpoint(self.fingerprint, shape, self.history)
            on_root(self.simulation.comm, lambda: checkpoint.write(folder))
        self._saved = monotonic()
