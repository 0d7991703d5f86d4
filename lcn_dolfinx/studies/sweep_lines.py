"""The routes of a sweep's keys, and its independent lines, shared out among the ranks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lcn_dolfinx.base import files
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, log
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.limits import MAX_STATES
from lcn_dolfinx.base.parallel import on_root, portable
from lcn_dolfinx.base.signals import graceful_stop, stop_requested
from lcn_dolfinx.base.task_sharing import divide, hand_out, shared_out
from lcn_dolfinx.case.case import Case, path_of
from lcn_dolfinx.io.pictures.animation import paint_frames, save_frames
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.simulation.results.figures import Reading
from lcn_dolfinx.simulation.results.folder import Folder
from lcn_dolfinx.studies import study_checkpoint
from lcn_dolfinx.studies.study import Study
from lcn_dolfinx.studies.trace import Row, Trace, animation, claim, plot_lines, publish

TEMPERATURE = "temperature"
IDLE = "changed nothing: does a region give a value of its own?"
FRAMES_PER_TASK = 5


@dataclass(frozen=True)
class Route:
    """The values of one key.

    With a `curve`, whose rows are temperatures and stretches, the targets are temperatures.
    """

    key: str
    targets: list[float]
    curve: Floats | None
    back: bool

    @property
    def values(self) -> list[float]:
        return [*self.targets, *self.targets[-2::-1]] if self.back else self.targets

    @property
    def label(self) -> str:
        return self.key if self.curve is None else TEMPERATURE

    @property
    def identity(self) -> list[Any]:
        settings = [number for value in self.values for number in self.changes(value).values()]
        return [self.key, self.values, settings]

    def changes(self, value: float) -> dict[str, float]:
        if self.curve is None:
            return {self.key: value}
        keys, (x, *stretches) = (self.key, f"{self.key}_across"), self.curve
        return {k: float(np.interp(value, x, y)) for k, y in zip(keys, stretches, strict=False)}

    def labelled(self, rows: Sequence[Row]) -> list[Row]:
        """A study's rows, with the columns of a sweep before their own."""
        turn = self._turn(rows)
        return [
            {self.label: row["value"]}
            | self.changes(row["value"])
            | {"direction": "back" if k > turn else "out"}
            | row
            for k, row in enumerate(rows)
        ]

    def legs(self, rows: Sequence[Row], first: int = 0) -> list[slice]:
        """The way out and perhaps the way back, in a table where these rows begin at `first`."""
        turn, end = first + self._turn(rows), first + len(rows)
        return [slice(first, turn + 1), slice(turn, end)] if turn < end else [slice(first, end)]

    def caption(self, row: Row) -> str:
        return f"{self.label} = {row['value']:.4g}"

    def _turn(self, rows: Sequence[Row]) -> int:
        reached, last = [row["value"] for row in rows], self.targets[-1]
        return reached.index(last) if self.back and last in reached else len(reached)


def plotted(readings: Sequence[Reading]) -> list[Reading]:
    return [*(Reading("", name, 0.0) for name in ("height", "energy")), *readings]


def idle_keys(trace: Trace, keys: Sequence[str], readings: Sequence[Reading]) -> list[str]:
    """The columns among these that vary, while no reading does unless another of them does too."""
    columns = [column for reading in readings for column in reading.columns.values()]

    def is_idle(key: str) -> bool:
        groups: dict[tuple[Any, ...], list[Row]] = {}
        for row in trace.rows:
            groups.setdefault(tuple(row[k] for k in keys if k != key), []).append(row)
        varied = [Trace(rows) for rows in groups.values() if np.ptp(Trace(rows)[key])]
        return bool(varied) and not any(
            np.ptp([row.get(column, 0.0) for row in group.rows])
            for group in varied
            for column in columns
        )

    return [key for key in keys if is_idle(key)]


class Line(NamedTuple):
    """One line of a sweep. `setting` has the value of each key that stays fixed along it."""

    setting: dict[str, float]
    trace: Trace
    readings: list[Reading]
    failure: BaseException | None


def sweep_lines(
    case: Case,
    grid: Mapping[str, list[float]],
    route: Route,
    folder: Folder | None,
    identity: list[Any],
    resume: bool,
    comm: MPI.Intracomm,
) -> Trace:
    """Follow the route once for each combination of the grid's values. Collective."""
    _check_keys(case, grid, route)
    identity, settings = [*identity, list(grid.items())], list(_combinations(grid))
    lines: list[Line] = []
    with graceful_stop() if folder else nullcontext():
        resumed = folder and on_root(comm, partial(_open, folder, identity, len(settings), resume))
        among, each = divide(comm, len(settings), _check_corners(case, grid, route, comm))
        if folder and not resumed:
            on_root(comm, partial(study_checkpoint.keep, folder, identity, ([], [], 0, [])))

        def follow(number: int, setting: dict[str, float]) -> Line:
            own = folder and study_checkpoint.of_line(folder, number)
            goes_on = bool(
                resumed and own and on_root(each, (own.path / study_checkpoint.STATE).exists)
            )
            with closing(Study(each, own, [identity, number], goes_on)) as study:
                study.name, study.shown = _name(setting), {"value": route.label} | study.shown
                if any(each.allgather(stop_requested.is_set())):
                    study.trace.complete = study.trace.reached == len(route.values)
                    study.trace.interrupted = not study.trace.complete
                else:
                    study.follow(lambda x: case.set(setting | route.changes(x)), route.values, True)
            if study.failure:
                study.say(f"the line ends here: {study.failure}")
            return Line(setting, study.trace, study.readings, portable(study.failure))

        def take(line: Line) -> None:
            if folder and not line.trace.interrupted:
                first = sum(len(earlier.trace.rows) for earlier in lines)
                on_root(each, partial(_keep_shapes, folder, first, line.trace))
            lines.append(line)

        hand_out(among, [partial(follow, *pair) for pair in enumerate(settings, 1)], take)
    lines = on_root(among, lambda: lines)
    if lines[0].failure and not any(line.trace.rows for line in lines):
        raise lines[0].failure

    columns = _columns(grid, lines)
    trace = _joined(lines, columns, route)
    trace.summary = {"title": case.title, "key": route.key, "units": case.units} | trace.summary
    shown = plotted(max((line.readings for line in lines), key=len))
    keys = {column: key for key, column in columns.items()} | {"value": route.key}
    for column in idle_keys(trace, list(keys), shown) if comm.rank == 0 else ():
        log.warning(f"{keys[column]} {IDLE}")
    if folder and trace.rows:
        legs, first = {}, 0
        for line in lines:
            legs[_name(line.setting)] = route.legs(line.trace.rows, first)
            first += len(line.trace.rows)
        plot = partial(plot_lines, trace=trace, x=route.label, readings=shown, lines=legs)

        def caption(row: Row) -> str:
            return f"{_name(settings[row['line'] - 1])}, {route.caption(row)}"

        trace.files = _publish(trace, folder, caption, plot, comm)
    return trace


def _combinations(grid: Mapping[str, Any]) -> Iterator[dict[str, float]]:
    return (dict(zip(grid, values, strict=True)) for values in product(*grid.values()))


def _name(setting: Mapping[str, float]) -> str:
    return ", ".join(f"{key} = {value:g}" for key, value in setting.items())


def _check_keys(case: Case, grid: Mapping[str, list[float]], route: Route) -> None:
    followed = dict.fromkeys([*route.changes(route.targets[0]), route.label])
    seen = []
    for key in [*grid, *followed]:
        if (path := path_of(key, case.data)) in seen:
            raise InputError("is varied twice", key=key)
        seen.append(path)
    for key, values in grid.items():
        if len({_name({key: value}) for value in values}) < len(values):
            raise InputError("takes the same value twice, so two lines would be one", key=key)
    if (count := prod(map(len, grid.values())) * len(route.targets)) > MAX_STATES:
        raise InputError(f"has {count:,} states, and the most is {MAX_STATES:,}", key="sweep")


def _check_corners(
    case: Case, grid: Mapping[str, list[float]], route: Route, comm: MPI.Intracomm
) -> int:
    """Ranges that end in bad input should not take hours to say so. Returns the most unknowns."""
    cases = [
        case.set(setting | route.changes(end))
        for setting in _combinations({key: _ends(values) for key, values in grid.items()})
        for end in _ends(route.targets)
    ]
    return max(shared_out(comm, [partial(_unknowns, corner) for corner in cases]))


def _ends(values: list[float]) -> list[float]:
    return sorted({min(values), max(values)})


def _unknowns(case: Case) -> int:
    return prepare(case).mesh.flat.size


def _open(folder: Folder, identity: list[Any], count: int, resume: bool) -> bool:
    """Claim the output folder. Returns whether there is a sweep to go on with."""
    resumed = resume and study_checkpoint.read(folder, identity) is not None
    claim(folder, "sweep")
    for number in range(1, count + 1):
        if (own := study_checkpoint.of_line(folder, number)).path.exists():
            own.claim(*study_checkpoint.FILES)
    return resumed


def _keep_shapes(folder: Folder, first: int, trace: Trace) -> None:
    with folder.writing() as draft:
        study_checkpoint.write_shapes(draft, trace.shapes, first)


def _columns(grid: Mapping[str, list[float]], lines: list[Line]) -> dict[str, str]:
    """The column for each key. A parameter may have the name of a reading, such as height."""
    taken = {"line", "direction", *(c for line in lines for row in line.trace.rows for c in row)}
    return {key: f"parameters.{key}" if key in taken else key for key in grid}


def _joined(lines: list[Line], columns: Mapping[str, str], route: Route) -> Trace:
    whole, listed = Trace(), []
    for number, (setting, trace, *_) in enumerate(lines, 1):
        first = {"line": number} | {columns[key]: value for key, value in setting.items()}
        whole.rows += [first | row | {"line": number} for row in route.labelled(trace.rows)]
        whole.shapes += trace.shapes
        whole.reached += trace.reached
        whole.interrupted |= trace.interrupted
        listed.append({"keys": setting, "states": len(trace.rows), "complete": trace.complete})
    whole.complete, whole.summary = all(line.trace.complete for line in lines), {"lines": listed}
    return whole


def _publish(
    trace: Trace,
    folder: Folder,
    caption: Callable[[Row], str],
    plot: Callable[[Path], None],
    comm: MPI.Intracomm,
) -> dict[str, Path]:
    """The ranks share the drawing, which would otherwise take as long as many lines."""
    if comm.size == 1 or trace.interrupted:
        return on_root(comm, lambda: publish(trace, folder, "sweep", caption, plot))
    shapes, captions = animation(trace, caption)
    parts = [slice(*ends) for ends in pairwise([*range(0, len(shapes), FRAMES_PER_TASK), None])]
    tasks: list[Callable[[], Any]] = [partial(files.written_by, plot, "sweep.png")]
    drawn: list[Any] = []
    hand_out(
        comm, tasks + [partial(paint_frames, shapes, captions, p) for p in parts], drawn.append
    )

    def store_plot(path: Path) -> None:
        files.write_all(path.parent, drawn[0])

    def store_frames(path: Path, *_: object) -> None:
        save_frames(path, [frame for part in drawn[1:] for frame in part])

    write = partial(publish, trace, folder, "sweep", caption, store_plot, animate=store_frames)
    return on_root(comm, write)
