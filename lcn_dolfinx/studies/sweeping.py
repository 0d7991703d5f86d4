"""Varies one key of a case."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.design.fields import MAX_STRETCH
from lcn_dolfinx.results.figures import Reading
from lcn_dolfinx.runtime.fenicsx import MPI
from lcn_dolfinx.runtime.occupancy import occupies_out
from lcn_dolfinx.runtime.parallel import on_root
from lcn_dolfinx.simulation.model import as_case
from lcn_dolfinx.studies.study import Study
from lcn_dolfinx.studies.trace import Trace, plot_trace

TEMPERATURE = "temperature"


@occupies_out
def sweep(
    case: Case | str | Path,
    key: str,
    values: Sequence[float] | Floats | None = None,
    out: str | Path | None = None,
    *,
    back: bool = False,
    table: str | Path | None = None,
    resume: bool = False,
    comm: MPI.Intracomm = MPI.COMM_WORLD,
) -> Trace:
    """Solve at each value in turn, starting from the shape before.

    Args:
        case: A case, or what `load` takes.
        key: A dotted key, or the name of a parameter.
        values: What the key takes; with a `table`, temperatures, by default the table's own.
        out: A folder for the table, the plot, the animation and the shapes.
        back: Return through the same values, which shows hysteresis.
        table: A file with the columns temperature and stretch. The key then takes the stretch,
            and KEY_across a column stretch_across.
        resume: Go on with the unfinished sweep in `out`.
        comm: The ranks to solve on.
    """
    case = as_case(case, comm)
    curve = None if table is None else on_root(comm, lambda: _read_curve(Path(table)))
    targets = _targets(values, curve, table)

    def changes(value: float) -> dict[str, float]:
        if curve is None:
            return {key: value}
        keys = key, f"{key}_across"
        return {
            k: float(np.interp(value, curve[0], y)) for k, y in zip(keys, curve[1:], strict=False)
        }

    route = [*targets, *targets[-2::-1]] if back else targets
    settings = [number for value in route for number in changes(value).values()]
    study = Study(comm, out, [on_root(comm, case.fingerprint), key, route, settings], resume)
    label = key if curve is None else TEMPERATURE
    study.shown = {"value": label} | study.shown
    study.follow(lambda value: case.set(changes(value)), route)

    trace = study.trace
    reached = [row["value"] for row in trace.rows]
    turn = reached.index(targets[-1]) if back and targets[-1] in reached else len(reached)
    for k, row in enumerate(trace.rows):
        columns = {label: row["value"]} | changes(row["value"])
        trace.rows[k] = columns | {"direction": "back" if k > turn else "out"} | row
    shown = [Reading("", name, 0.0) for name in ("height", "energy")] + study.readings
    columns_shown = [column for reading in shown for column in reading.columns.values()]
    if len(set(reached)) > 1 and not any(np.ptp(trace[column]) for column in columns_shown):
        study.say(f"{key} changed nothing: does a region give a value of its own?")
    trace.summary = {"title": case.title, "key": key, "units": case.units}

    def plot(path: Path) -> None:
        legs = [slice(turn + 1), slice(turn, None)] if turn < len(reached) else [slice(None)]
        plot_trace(path, trace, label, shown, legs)

    study.publish("sweep", lambda row: f"{label} = {row['value']:.4g}", plot)
    return trace


def _read_curve(path: Path) -> Floats:
    from lcn_dolfinx.readers.tables.delimited import read_table

    columns = read_table(path, (TEMPERATURE, "stretch"), optional=["stretch_across"])
    curve = np.array(list(columns.values()))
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


def _targets(
    values: Sequence[float] | Floats | None, curve: Floats | None, table: str | Path | None
) -> list[float]:
    if values is None:
        values = [] if curve is None else curve[0]
    targets = [float(value) for value in values]
    if not targets or not np.isfinite(targets).all():
        raise InputError("needs at least one value, and only finite ones", key="sweep")
    if curve is not None and not curve[0, 0] <= min(targets) <= max(targets) <= curve[0, -1]:
        raise InputError(f"covers only {curve[0, 0]:g} to {curve[0, -1]:g}", table, TEMPERATURE)
    return targets
