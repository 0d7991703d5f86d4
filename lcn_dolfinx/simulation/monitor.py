"""What happens between the states of a run: checkpoints, frames, and the wish to stop."""

from collections.abc import Callable
from time import monotonic

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import log
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.history import LOG_SECONDS, Observer
from lcn_dolfinx.base.launcher import kills_soon
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.base.signals import stop_requested
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.case.schema import Output
from lcn_dolfinx.simulation.results.folder import Folder
from lcn_dolfinx.simulation.state import State, to_checkpoint

MAX_FRAMES = 48
SHORTEST_PAUSE, SAVING_SHARE = 0.25, 0.02
"""The least seconds between checkpoints, and their most cost, where a stop comes unannounced."""


class Clock:
    """Tells when a checkpoint is due, and when to stop. Its calls are collective."""

    def __init__(self, output: Output, comm: MPI.Intracomm) -> None:
        self._output, self._comm, self._saved, self._saving = output, comm, monotonic(), 0.0

    def vote(self, stop: bool) -> tuple[bool, bool]:
        """Whether any rank wants to stop or has had a signal, and whether a checkpoint is due."""
        stop |= stop_requested.is_set()
        # Signals and clocks differ between ranks.
        votes = self._comm.allgather((stop, monotonic() - self._saved >= self._interval()))
        return any(stop for stop, _ in votes), any(due for _, due in votes)

    def save(self, write: Callable[[], None]) -> None:
        """Rank 0 writes."""
        began = monotonic()
        on_root(self._comm, write)
        self._saved = monotonic()
        self._saving = self._saved - began

    def _interval(self) -> float:
        output = self._output
        if not kills_soon() or "checkpoint_seconds" in output.model_fields_set:
            return output.checkpoint_seconds
        return min(max(SHORTEST_PAUSE, self._saving / SAVING_SHARE), output.checkpoint_seconds)


class Monitor:
    """Reads what the stepper yields.

    Attributes:
        frames: Evenly spaced states, by step. Their spacing doubles whenever there are too many.
    """

    def __init__(
        self,
        case: Case,
        comm: MPI.Intracomm,
        observer: Observer | None = None,
        folder: Folder | None = None,
    ) -> None:
        self._output, self._comm, self._observer = case.spec.output, comm, observer
        self._folder = folder
        self.frames: dict[int, Floats] = {}
        self._stride = 1 if {"series", "gif"} & set(self._output.export) else 0
        self._clock, self._told = Clock(self._output, comm), monotonic()

    def stops_at(self, state: State) -> bool:
        """Collective. Whether the observer or a signal on any rank ends the run at this state."""
        step = state.step
        assert step
        if not state.is_on_path:
            self._keep_frame(step.step, state.shape.points)
        elif not (self._observer or self._comm.rank) and monotonic() - self._told >= LOG_SECONDS:
            self._told = monotonic()
            log.info(f"on the way: stage {state.path.stages}, after {state.path.steps} steps")
        stop, due = self._clock.vote(bool(self._observer and self._observer(step)))
        # A kill may follow a signal sooner than the result can be measured and drawn.
        if due or stop:
            self.save(state)
        return stop

    def save(self, state: State) -> None:
        def write() -> None:
            if self._folder is not None:
                to_checkpoint(state).write(self._folder)

        self._clock.save(write)

    def _keep_frame(self, number: int, points: Floats) -> None:
        if not self._stride:
            return
        # A refined mesh starts a history of its own. The newest state is always a frame.
        kept = {k: p for k, p in self.frames.items() if k % self._stride == 0 and k < number}
        if len(kept) > MAX_FRAMES:
            self._stride *= 2
            kept = {k: p for k, p in kept.items() if k % self._stride == 0}
        self.frames = kept | {number: points}
