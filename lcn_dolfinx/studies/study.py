"""Follows a shape through a list of values, each solve starting from the last."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

from lcn_dolfinx.base.errors import log
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.parallel import on_root, shared_errors
from lcn_dolfinx.base.signals import graceful_stop
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.simulation.model import Model, adapted
from lcn_dolfinx.simulation.results import figures
from lcn_dolfinx.simulation.results.folder import Folder
from lcn_dolfinx.simulation.results.result import Result
from lcn_dolfinx.simulation.solve import converge
from lcn_dolfinx.simulation.state import State
from lcn_dolfinx.solvers.settings import Outcome
from lcn_dolfinx.studies import study_checkpoint
from lcn_dolfinx.studies.trace import Row, Trace, publish, row_of

HALVINGS = 5
ON_TERMINAL = ("force", "position", "distance", "fold_angle_deg", "stroke")


class Study:
    """Keeps each state in the folder as it is reached, so that a stopped study can go on."""

    def __init__(
        self, comm: MPI.Intracomm, folder: Folder | None, identity: Any, resume: bool
    ) -> None:
        """`identity` is anything JSON can hold that tells this study from any other."""
        self.comm, self.folder = comm, folder
        self.shown = {"height": "height", "energy": "energy"}  # labels, by column
        self.name = ""  # tells its messages from those of other studies that run beside it
        self._identity = identity
        kept = (
            on_root(comm, partial(study_checkpoint.read, folder, identity))
            if folder and resume
            else None
        )
        rows, shapes, reached, self.readings = kept or ([], [], 0, [])
        self.trace = Trace(rows, shapes, reached)
        self.failure: Exception | None = None
        self._model: Model | None = None
        self._resumed: Case | None = None
        self._state: State | None = None

    def close(self) -> None:
        """Free the model's matrices, which stay from state to state."""
        if self._model is not None:
            self._model.close()

    def follow(
        self, case_at: Callable[[float], Case], targets: Sequence[float], checked: bool = False
    ) -> None:
        """Reach each target not yet reached. Values in between are added where a step fails.

        `checked` says that the ends of the range are known to be sound input. An error on the way
        becomes the `failure`, so that the states before it can be written first.
        """
        trace = self.trace
        if trace.rows and self._state is None:
            self._resumed = case_at(trace.rows[-1]["value"])
        with self.stoppable():
            # A range that ends in bad input should not take hours to say so.
            for end in () if checked else {min(targets), max(targets)}:
                on_root(self.comm, partial(_check, case_at(end)))
            try:
                left = targets[trace.reached :]
                trace.complete = all(self._reach(case_at, float(target)) for target in left)
            except shared_errors(self.comm) as error:
                self.failure = error
        self.close()

    def _reach(self, case_at: Callable[[float], Case], target: float) -> bool:
        trace, whole = self.trace, 2**HALVINGS
        origin = trace.rows[-1]["value"] if trace.rows else target
        done, stride = 0, whole
        while done < whole:
            ahead = min(done + stride, whole)
            value = target - (target - origin) * (1 - ahead / whole)
            result = self.solve(case_at(value))
            if trace.interrupted:
                return False
            if result.converged:
                done = ahead
                trace.reached += done == whole
                self.record(value, result)
            elif origin != target and (stride := (ahead - done) // 2):
                self.say(f"no convergence at {value:g}: the step is halved")
            else:
                self.say(
                    f"no convergence at {value:g}: the {'line' if self.name else 'study'} ends here"
                )
                return False
        return True

    def stoppable(self) -> AbstractContextManager[None]:
        """Let a signal stop the study. With no folder to save to, it keeps its usual meaning."""
        return graceful_stop() if self.folder else nullcontext()

    def solve(self, case: Case) -> Result:
        """Solve from the last state."""
        began = perf_counter()
        if self._model is None:
            self._model = Model(self._resumed or case, self.comm)
            self._goal = self._model.parameters()
            if self._resumed:
                done = Outcome(converged=True)
                self._state = State(self.trace.shapes[-1], parameters=self._goal, outcome=done)
        if self._goal.case is not case:
            meshed = self._goal.meshed.with_case(case, self.comm)
            self._model, self._goal = adapted(self._model, meshed)
        setup = perf_counter() - began
        self._model, state, result = converge(self._model, self._state, self._goal, setup=setup)
        assert state.parameters
        self._goal = state.parameters
        self._state = state if state.converged else self._state
        self.trace.interrupted = state.outcome.interrupted
        return result

    def record(self, value: float, result: Result) -> None:
        summary, trace = result.summary, self.trace
        row = {"value": value} | row_of(summary)
        self.readings = list(figures.readings(summary))
        row["steps"] = summary["steps"] + summary["path"]["steps"]
        trace.rows.append(row | {"notes": "; ".join(summary["notes"])})
        trace.shapes.append(result.shape)
        on_root(self.comm, self._keep)
        if self.comm.rank == 0:
            parts = [f"{label} {row.get(k, 0):<11.6g}" for k, label in self.shown.items()]
            main = [reading for reading in self.readings if reading.quantity in ON_TERMINAL]
            parts += [f"{r.label} {figures.worded(r.values, r.quantity, {})}" for r in main[:4]]
            log.info("  ".join(filter(None, [self.name, *parts])))

    def say(self, text: str) -> None:
        if self.comm.rank == 0:
            log.warning(f"{self.name}: {text}" if self.name else text)

    def publish(
        self, name: str, caption: Callable[[Row], str], plot: Callable[[Path], None]
    ) -> None:
        """Write its files, and then raise any `failure`."""
        if (folder := self.folder) is not None and self.trace.rows:
            write = partial(publish, self.trace, folder, name, caption, plot)
            self.trace.files = on_root(self.comm, write)
        if self.failure:
            raise self.failure

    def _keep(self) -> None:
        if self.folder is not None:
            trace = self.trace
            kept = trace.rows, trace.shapes, trace.reached, self.readings
            study_checkpoint.keep(self.folder, self._identity, kept)


def _check(case: Case) -> None:
    prepare(case)
