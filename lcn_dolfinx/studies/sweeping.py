"""Varies one key of a case."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.design.material_keys import MAX_STRETCH
from lcn_dolfinx.pictures.curves import save_curves
from lcn_dolfinx.runtime.fenicsx import MPI
from lcn_dolfinx.runtime.parallel import on_root
from lcn_dolfinx.simulation.run import as_case
from lcn_dolfinx.studies.continuation import Continuation, Trace

TEMPERATURE = "temperature"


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
        table: A file with the columns temperature and stretch. The key then takes the stretch.
        resume: Go on with the unfinished sweep in `out`.
        comm: The ranks to solve on.
    """
    case = as_case(case, comm)
    curve = None if table is None else on_root(comm, lambda: _read_curve(Path(table)))
    targets = _targets(values, curve, table)
    setting: Callable[[float], float] = (
        float if curve is None else lambda t: float(np.interp(t, *curve))
    )
    route = [*targets, *targets[-2::-1]] if back else targets
    identity = [on_root(comm, case.fingerprint), key, route, [setting(value) for value in route]]
    study = Continuation(comm, out, identity, resume)
    label = key if curve is None else TEMPERATURE
    study.shown = {"value": label} | study.shown
    study.follow(lambda value: case.set({key: setting(value)}), route)

    trace = study.trace
    reached = [row["value"] for row in trace.rows]
    turn = reached.index(targets[-1]) if back and targets[-1] in reached else len(reached)
    for k, row in enumerate(trace.rows):
        columns = {label: row["value"], key: setting(row["value"])}
        trace.rows[k] = columns | {"direction": "back" if k > turn else "out"} | row
    if len(set(reached)) > 1 and np.ptp(trace["energy"]) == 0 and np.ptp(trace["height"]) == 0:
        study.say(f"{key} changed nothing: does a region give a value of its own?")
    trace.summary = {"title": case.title, "key": key}

    def plot(path: Path) -> None:
        legs = {"out": slice(turn + 1)} | (
            {"back": slice(turn, None)} if turn < len(reached) else {}
        )
        panels = {
            name: {leg: (reached[part], list(trace[name][part])) for leg, part in legs.items()}
            for name in ("height", "energy")
        }
        save_curves(path, case.title, label, panels)

    study.publish("sweep", lambda row: f"{label} = {row['value']:.4g}", plot)
    return trace


def _read_curve(path: Path) -> Floats:
    from lcn_dolfinx.readers.tables import read_table

    columns = read_table(path, (TEMPERATURE, "stretch"))
    curve = np.array([columns[TEMPERATURE], columns["stretch"]])
    if curve.shape[1] < 2 or not np.isfinite(curve).all():
        raise InputError("needs at least two rows, each with both numbers", path)
    if curve[1].min() <= 0 or curve[1].max() > MAX_STRETCH:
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
