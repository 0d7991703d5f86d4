"""Squeezes the actuated sheet between two rigid plates."""

from functools import partial
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.folder_lock import occupies_out
from lcn_dolfinx.base.limits import MAX_STEPS, check_count
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.simulation.model import as_case
from lcn_dolfinx.simulation.results.figures import Reading
from lcn_dolfinx.simulation.results.folder import Folder
from lcn_dolfinx.studies.study import Study
from lcn_dolfinx.studies.trace import Trace, claim, plot_trace


@occupies_out
def press(
    case: Case | str | Path,
    out: str | Path | None = None,
    *,
    steps: int = 30,
    to: float = 0.2,
    back: bool = False,
    resume: bool = False,
    comm: MPI.Intracomm = MPI.COMM_WORLD,
) -> Trace:
    """The `Trace` of a press. Its summary has the ``peak_force`` and the ``work``.

    Args:
        case: A case with a ``[sheet]``. The lower plate is its floor, or else its lowest point.
        out: A folder for the table, the plot, the animation and the shapes.
        steps: How many equal steps the upper plate takes, up to 10,000.
        to: The last height, as a share of the free one.
        back: Lift the plate again through the same heights, which shows hysteresis.
        resume: Go on with the unfinished press in `out`.
        comm: The ranks to solve on.
    """
    case = as_case(case, comm)
    loads = case.spec.loads
    if case.spec.sheet is None:
        raise InputError("a force needs the plate model: give a thickness", case.source, "sheet")
    if loads.ceiling is not None:
        raise InputError("the press sets the ceiling itself", case.source, "loads.ceiling")
    check_count(steps, MAX_STEPS, "steps")
    if not 0 <= to < 1:
        raise InputError(f"must be a share of the height from 0 to below 1, not {to:g}", key="to")

    folder = None if out is None else on_root(comm, partial(Folder.of, out, case))
    identity = [folder and folder.fingerprint, "press", int(steps), to, *["back"] * back]
    study = Study(comm, folder, identity, resume)
    if folder:
        on_root(comm, lambda: claim(folder, "press"))
    trace, study.shown = study.trace, {"value": "height", "force_ceiling": "force"}
    if loads.weight is not None:
        study.say("loads.weight is left out: the press takes its place")
        case = case.set({"loads.weight": None})
    thickness = on_root(comm, lambda: _thickest(case))
    if not trace.rows:
        with study.stoppable():
            contact = case.spec.contact
            rubs = loads.floor is not None or contact.obstacles or contact.self is not False
            free = study.solve(case if rubs else case.set({"contact.friction": None}))
        if not free.converged:
            study.close()
            return trace
        if free.height < 1e-3 * thickness:
            study.close()
            raise InputError("the sheet stays flat, so there is nothing to press", case.source)
        z = free.shape.points[:, 2]
        study.record(z.max() - (z.min() if loads.floor is None else loads.floor), free)
    height = trace.rows[0]["value"]
    floor = trace.shapes[0].points[:, 2].max() - height

    def squeezed(room: float) -> Case:
        return case.set({"loads.floor": floor, "loads.ceiling": floor + room})

    rooms = list(height * np.linspace(1, to, int(steps) + 1))
    study.follow(squeezed, rooms[1:] + (rooms[-2::-1] if back else []))

    for k, row in enumerate(trace.rows):
        force, room = row.pop("force_ceiling", 0.0), row.pop("value")
        row.pop("force_floor", None)
        row.pop("height")
        trace.rows[k] = {"height": room, "gap": room + thickness, "force": force} | row
    turn = int(trace["height"].argmin())
    legs = [slice(turn + 1), slice(turn, None)] if trace.rows[turn + 1 :] else [slice(None)]
    for k, row in enumerate(trace.rows if back else []):
        row["direction"] = "back" if k > turn else "out"
    heights, forces = trace["height"][legs[0]], trace["force"][legs[0]]
    trace.summary = {
        "title": case.title,
        "free_height": height,
        "peak_force": float(forces.max()),
        "height_at_peak": float(heights[forces.argmax()]),
        "work": float(-np.trapezoid(forces, heights)),
        "stored_energy": float(trace["energy"][turn] - trace["energy"][0]),
        "units": case.units,
    }

    if back and trace.complete:
        trace.summary["dissipated"] = float(-np.trapezoid(trace["force"], trace["height"]))

    def plot(path: Path) -> None:
        shown = [Reading("", name, 0.0) for name in ("force", "energy")] + study.readings
        plot_trace(path, trace, "height", shown, legs)

    study.publish(
        "press", lambda row: f"height {row['height']:.4g}, force {row['force']:.4g}", plot
    )
    return trace


def _thickest(case: Case) -> float:
    return float(Sample.of(prepare(case).mesh).section.thickness.max())
