"""Varies keys of a case."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame, log
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.folder_lock import occupies_out
from lcn_dolfinx.base.limits import MAX_STATES
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.case.fields import MAX_STRETCH
from lcn_dolfinx.simulation.model import as_case
from lcn_dolfinx.simulation.results.folder import Folder
from lcn_dolfinx.studies.study import Study
from lcn_dolfinx.studies.sweep_lines import (
    IDLE,
    TEMPERATURE,
    Route,
    idle_keys,
    plotted,
    sweep_lines,
)
from lcn_dolfinx.studies.trace import Trace, claim, plot_trace

type Values = Sequence[float] | Floats | None


@occupies_out
def sweep(
    case: Case | str | Path,
    key: str | Mapping[str, Values],
    values: Values = None,
    out: str | Path | None = None,
    *,
    back: bool = False,
    table: str | Path | None = None,
    resume: bool = False,
    comm: MPI.Intracomm = MPI.COMM_WORLD,
) -> Trace:
    """Solve at each value in turn, starting from the shape before, and return the `Trace`.

    Args:
        case: A case, or what `load` takes.
        key: A dotted key, or the name of a parameter. Or a dictionary of several, with their
            values. Its last key is followed from state to state, once for each combination of
            the others. Those lines are independent, and go to separate ranks.
        values: What the key takes; with a `table`, temperatures, by default the table's own.
        out: A folder for the table, the plot, the animation and the shapes.
        back: Return through the same values, which shows hysteresis.
        table: A file with the columns temperature and stretch. The key then takes the stretch,
            and KEY_across a column stretch_across.
        resume: Go on with the unfinished sweep in `out`.
        comm: The ranks to solve on.
    """
    if not isinstance(key, str) and (values is not None or not key):
        raise InputError("takes a key and its values, or one dictionary of both", key="sweep")
    *others, (key, values) = [(key, values)] if isinstance(key, str) else key.items()
    case = as_case(case, comm)
    curve = None if table is None else on_root(comm, lambda: _read_curve(Path(table), case))
    route = Route(key, _targets(values, curve, table), curve, back)
    reads = [Path(table)] if table else []
    folder = None if out is None else on_root(comm, lambda: Folder.of(out, case, reads=reads))
    identity = [folder and folder.fingerprint, *route.identity]
    if others:
        grid = {name: _targets(given, None, None) for name, given in others}
        return sweep_lines(case, grid, route, folder, identity, resume, comm)

    study = Study(comm, folder, identity, resume)
    if folder:
        on_root(comm, lambda: claim(folder, "sweep"))
    study.shown = {"value": route.label} | study.shown
    study.follow(lambda value: case.set(route.changes(value)), route.values)

    trace, shown = study.trace, plotted(study.readings)
    trace.rows = route.labelled(trace.rows)
    if idle_keys(trace, ["value"], shown):
        study.say(f"{key} {IDLE}")
    trace.summary = {"title": case.title, "key": key, "units": case.units}
    plot = partial(
        plot_trace, trace=trace, x=route.label, readings=shown, legs=route.legs(trace.rows)
    )
    study.publish("sweep", route.caption, plot)
    return trace


def _read_curve(path: Path, case: Case) -> Floats:
    from lcn_dolfinx.io.tables.columns import read_table

    table = read_table(path, (TEMPERATURE, "stretch"), optional=["stretch_across"])
    table.warn_of_others(
        path, "the columns that can be read are temperature, stretch, stretch_across"
    )
    with blame(path):
        conversion = case.spec.scope.units.of_file("its temperature", table.units[0], TEMPERATURE)
    for note in conversion.notes:
        log.warning(f"{path}: {note}")
    curve = np.array([conversion(table.values[:, 0]), *table.values.T[1:]])
    if curve.shape[1] < 2 or not np.isfinite(curve).all():
        raise InputError("needs at least two rows, each with all its numbers", path)
    if curve[1:].min() <= 0 or curve[1:].max() > MAX_STRETCH:
        raise InputError(
            "is a ratio of lengths such as 0.9, not a strain or a percentage", path, "stretch"
        )
    curve = curve[:, ::-1] if curve[0, 0] > curve[0, -1] else curve
    if (np.diff(curve[0]) <= 0).any():
        raise InputError(
            "must rise or fall from row to row: give one branch only", path, TEMPERATURE
        )
    return curve


def _targets(values: Values, curve: Floats | None, table: str | Path | None) -> list[float]:
    if values is None:
        values = [] if curve is None else curve[0]
    targets = [float(value) for value in islice(values, MAX_STATES + 1)]
    if len(targets) > MAX_STATES:
        raise InputError(f"may have at most {MAX_STATES:,} values", key="sweep")
    if not targets or not np.isfinite(targets).all():
        raise InputError("needs at least one value, and only finite ones", key="sweep")
    if curve is not None and not curve[0, 0] <= min(targets) <= max(targets) <= curve[0, -1]:
        raise InputError(f"covers only {curve[0, 0]:g} to {curve[0, -1]:g}", table, TEMPERATURE)
    return targets
