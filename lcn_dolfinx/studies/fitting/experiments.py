"""What the model gives for each data set of a fit. Independent solves go to separate ranks."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, NotConverged, blame, muted
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.base.signals import stop_requested
from lcn_dolfinx.base.task_sharing import in_turns
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics.meshed_case import MeshedCase, prepare
from lcn_dolfinx.simulation.model import Model
from lcn_dolfinx.simulation.solve import converge
from lcn_dolfinx.studies.evolve import evolve
from lcn_dolfinx.studies.fitting.measured_tables import Measurements
from lcn_dolfinx.studies.fitting.runs import (
    Run,
    Stopped,
    UnknownColumn,
    columns_reader,
    picked,
    read_faces,
)
from lcn_dolfinx.studies.fitting.scans import Scan
from lcn_dolfinx.studies.fitting.unknowns import Unknowns, check_key

TANGENT, DIFFERENCE, REMESHED = 1e-5, 0.005, 0.03
"""Steps along an unknown's scale: for a tangent, for a second run, and for one whose mesh moves.
Each must stand out from the noise of its kind of solve."""
FINEST, SCANNED = 1e-4, 5e-4
AGREES = 2e-3
"""The share of a reading's size within which two ways to one state give the same."""

type Task = Callable[[], Any]


class Experiment:
    """One data set, and the cases that stand for it. Only its runs differ between ranks.

    Attributes:
        steps: The step of each unknown for its derivative.
        divides: Whether the way can be cut into parts that each start from flat.
    """

    def __init__(
        self, case: Case, k: int, unknowns: Unknowns, start: Floats, comm: MPI.Intracomm
    ) -> None:
        assert case.spec.fit
        self.key, self.unknowns, table = f"fit.data.{k}", unknowns, case.spec.fit.data[k]
        self.name = getattr(table.file or table.scan, "name", "")
        if both := sorted(set(unknowns.keys) & {*table.given, *table.set}):
            raise InputError(f"sets {both[0]}, which is to be fitted", case.source, self.key)
        self._case = case.set({"fit": None} | table.set)
        for name in table.given:
            with blame(case.source, f"{self.key}.given"):
                check_key(case, name, "time", "height")
        self._names, spec = list(table.measured), self._case.spec
        self.in_time = "time" in table.given and "time" not in spec.parameters
        self.data: Measurements | Scan
        if table.file:
            kinds = [self._case.quantity(name) for name in table.given]
            with blame(case.source, self.key):
                self.data = on_root(comm, partial(Measurements, table, self.in_time, kinds))
        self._meshed = meshed = prepare(self._cases(start, table)[-1])
        if table.scan:
            with blame(case.source, self.key):
                self.data = on_root(comm, partial(Scan, table, _mirrors(meshed)))

        remembers = self.in_time or spec.contact.friction or spec.contact.self
        is_smooth = spec.sheet and not (remembers or spec.has_stimulus)
        self.steps = np.full(len(unknowns), TANGENT if is_smooth else DIFFERENCE)
        for j in range(len(unknowns)):
            other = self._cases(self.nudged(start, j, REMESHED), table)[-1]
            self.steps[j] = self.steps[j] if meshed.has_outline_of(other) else REMESHED
        self.divides = (
            isinstance(self.data, Measurements) and len(self.data.legs) == 1 and not remembers
        )
        self._runs: dict[tuple[int, int], Run] = {}
        self._notes: list[str] = []

    @property
    def resolution(self) -> float:
        """The least step along a scale that it can tell. Scans and new meshes are rough."""
        return max(
            self.steps.max(initial=0) / 20, SCANNED if isinstance(self.data, Scan) else FINEST
        )

    def close(self) -> None:
        with ExitStack() as stack:
            for run in self._runs.values():
                stack.callback(run.close)
        self._runs = {}

    def nudged(self, scaled: Floats, j: int, step: float | None = None) -> Floats:
        """Inward from an upper bound."""
        step = step or self.steps[j]
        return scaled + np.eye(len(scaled))[j] * (step if scaled[j] + step < 1 else -step)

    def choose_mesh(self, scaled: Floats | None) -> None:
        """Refine it for the last state, at these values or else at the start.

        It stays for a whole search, in which a mesh that changed would be noise.
        """
        table = self._meshed.spec.mesh
        if self._meshed.spec.sheet and not (table.h or table.file or self.in_time):
            if scaled is not None:
                self.close()
                self._meshed = prepare(self._cases(scaled, self.data.table)[-1])
            with muted():
                model, state, _ = converge(Model(self._meshed, MPI.COMM_SELF), None, last=True)
            assert state.parameters
            self._meshed = state.parameters.meshed.unexposed or state.parameters.meshed
            model.close()

    def tasks(self, scaled: Floats, j: int | None, parts: int) -> list[Task]:
        """The solves at these values with their tangents, or a second run along unknown j."""
        if j is not None:
            scaled = self.nudged(scaled, j)
        if self.in_time:
            return [partial(self._evolved, scaled)]
        tangents = [i for i, step in enumerate(self.steps) if step == TANGENT and j is None]
        keys, nudged = (
            self.unknowns.keys,
            [self.unknowns.values(self.nudged(scaled, i)) for i in tangents],
        )
        nudges = [{keys[i]: values[keys[i]]} for i, values in zip(tangents, nudged, strict=True)]
        count = len(self.data.settings) if isinstance(self.data, Measurements) else 1
        # Two parts share a state, which shows whether they lie on one branch.
        parts = max(min(parts, count // 3), 1) if self.divides else 1
        ends = np.linspace(0, count - 1, parts + 1).round().astype(int)

        def follow(part: int) -> list[list[Any]]:
            if (name := (-1 if j is None else j, part)) not in self._runs:
                read = (
                    columns_reader(self._names, f"{self.key}.measured")
                    if self._names
                    else read_faces
                )
                self._runs[name] = Run(self._meshed, read)
            rows = slice(ends[part], ends[part + 1] + 1)
            return self._runs[name].follow(self._cases(scaled, self.data.table, rows), nudges)

        return [partial(follow, part) for part in range(parts)]

    def joined(self, parts: list[list[list[Any]]]) -> list[Any] | None:
        """The outcome of those tasks, and then that after each tangent. None if they disagree."""
        if isinstance(self.data, Scan):
            return parts[0][0]
        whole = np.concatenate([parts[0], *(part[1:] for part in parts[1:])])
        allowed = AGREES * np.abs(whole[:, 0]).max(axis=0)
        if any((np.abs(a[-1][0] - b[0][0]) > allowed).any() for a, b in pairwise(parts)):
            self.divides = False
            return None
        return list(whole.swapaxes(0, 1))

    def cool(self) -> None:
        """Let the next runs start from flat."""
        for run in self._runs.values():
            run.forget()

    def warnings(self) -> list[str]:
        """The warnings of this rank's last solves with the values themselves."""
        with muted():
            notes = [note for (j, _), run in self._runs.items() if j < 0 for note in run.warnings()]
        return self._notes + notes

    def _cases(
        self, scaled: Floats, table: schema.Data, rows: slice = slice(-1, None)
    ) -> list[Case]:
        values = self.unknowns.values(scaled)
        settings = (
            self.data.settings[rows] if table.file and isinstance(self.data, Measurements) else [{}]
        )
        try:
            return [self._case.set(values | self._keys(setting)) for setting in settings]
        except InputError as error:
            raise InputError(f"{error.key}: {error.cause}", error.file, self.key) from None

    def _keys(self, setting: Mapping[str, float]) -> dict[str, Any]:
        """The case's keys for what a table gives.

        `time` is the end of a run, and `height` the room under a press.
        """
        keys, spec = dict(setting), self._case.spec
        if self.in_time and isinstance(self.data, Measurements):
            return {"time.end": keys["time"], "time.frames": len(self.data.settings) - 1}
        if "height" in keys and "height" not in spec.parameters:
            floor = spec.loads.floor or 0.0
            keys |= {"loads.floor": floor, "loads.ceiling": floor + keys.pop("height")}
        return keys

    def _evolved(self, scaled: Floats) -> list[list[Floats]]:
        (case,) = self._cases(scaled, self.data.table)
        run = evolve(case, observer=lambda _: stop_requested.is_set(), comm=MPI.COMM_SELF)
        if run.interrupted:
            raise Stopped
        if not run.complete:
            raise NotConverged("the run in time did not reach its end")
        self._notes = run.summary["notes"]
        return [[picked(row, self._names, f"{self.key}.measured")] for row in run.rows]


def attempt(task: Task) -> Any:
    """A task's value, or the error that these values of the unknowns led to."""
    try:
        with muted():
            return task()
    except UnknownColumn:
        raise
    except (InputError, NotConverged, FloatingPointError, np.linalg.LinAlgError) as error:
        return error


def outcomes(
    jobs: list[tuple[Experiment, int | None]], scaled: Floats, comm: MPI.Intracomm
) -> list[list[Any]] | Exception:
    """What each experiment has `joined` for these values or along an unknown, or why it failed."""
    parts = comm.size // np.gcd(comm.size, len(jobs)) if jobs else 1
    tasks = [experiment.tasks(scaled, j, parts) for experiment, j in jobs]
    # A run starts from its last states, which stay on its rank.
    done = iter(in_turns(comm, [partial(attempt, task) for own in tasks for task in own]))
    grouped = [[next(done) for _ in own] for own in tasks]
    for (experiment, _), own in zip(jobs, grouped, strict=True):
        if failures := [part for part in own if isinstance(part, Exception)]:
            if len(own) == 1:
                return failures[0]
            experiment.divides = False
    pairs = zip(jobs, grouped, strict=True)
    found = [e.joined(own) if e.divides or len(own) == 1 else None for (e, _), own in pairs]
    if all(each is not None for each in found):
        return found  # type: ignore[return-value]
    for experiment, _ in jobs:
        experiment.close()
    return outcomes(jobs, scaled, comm)


def _mirrors(meshed: MeshedCase) -> bool:
    """Whether nothing decides which way the sheet buckles."""
    spec, marked = meshed.spec, any(crease.fold != "U" for crease, _ in meshed.mesh.creases)
    is_loaded = spec.loads.model_fields_set - {"floor", "gravity"} or spec.contact.obstacles
    return not (Sample.of(meshed.mesh).levels is not None or marked or is_loaded or spec.initial)
