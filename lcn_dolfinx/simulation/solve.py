"""Solves a case: a loop over the stepper, on finer meshes until one holds the shape."""

from contextlib import ExitStack, closing, nullcontext
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from lcn_dolfinx.base.errors import log
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.files import stored_table
from lcn_dolfinx.base.folder_lock import occupies_out
from lcn_dolfinx.base.history import Observer
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.base.signals import graceful_stop
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.simulation import refinement, verification
from lcn_dolfinx.simulation.model import Model, adapted, as_case
from lcn_dolfinx.simulation.monitor import Monitor
from lcn_dolfinx.simulation.results import checkpoint
from lcn_dolfinx.simulation.results.folder import Folder, resolved
from lcn_dolfinx.simulation.results.result import Result, copied, result_files
from lcn_dolfinx.simulation.state import State, from_checkpoint
from lcn_dolfinx.simulation.stepper import advance
from lcn_dolfinx.simulation.summary import result_of
from lcn_dolfinx.solvers.snap import Snap

START = "inputs/start.vtu"


class Solution(NamedTuple):
    """The `model` is a new one if the mesh was refined. The caller closes it."""

    model: Model
    state: State
    result: Result


@occupies_out
def solve(
    case: Case | str | Path,
    out: str | Path | None = None,
    *,
    start: Result | None = None,
    resume: bool = False,
    observer: Observer | None = None,
    verify: bool = False,
    comm: MPI.Intracomm = MPI.COMM_WORLD,
) -> Result:
    """Find the actuated shape. The `Result` says whether the solve has converged.

    Args:
        case: A case, or what `load` takes.
        out: A folder for checkpoints and then the result. With it, Ctrl-C and SIGTERM save a
            checkpoint and return the unfinished result.
        start: An earlier result, on any mesh, in place of the case's ``[initial]``.
        resume: Go on from the checkpoint in `out`, if there is one.
        observer: Called with a row of the kind "path" for each state on the way, and then with
            each row of the history. That begins again if the mesh is refined. Returning True stops
            the run.
        verify: Solve again at half the mesh size, for ``summary["verification"]``.
        comm: The ranks to solve on.
    """
    case, folder, saved = as_case(case, comm), None, None
    if verify:
        verification.check_verifiable(case)
    if out is not None:
        folder, saved = on_root(comm, lambda: _open(out, case, start, resume))
    with graceful_stop() if folder else nullcontext():
        given = State(start.shape) if start else None
        first = (from_checkpoint(saved) if saved else None) or given
        monitor = Monitor(case, comm, observer, folder)
        model, state, result = converge(Model(case, comm), first, monitor=monitor, last=True)
        result = starting_from(result, case, start.shape) if start else result
        if folder:
            _store(result, state, monitor, folder)
        if verify and result.converged:
            assert state.parameters
            finer = Model(state.parameters.meshed.rescaled(comm, 0.5), comm)
            fine = converge(finer, given, refine=False, last=True).result
            for note in verification.compare(model.assembler.energy, result.summary, fine.summary):
                result.summary["notes"].append(note)
                if comm.rank == 0:
                    log.warning(note)
            if folder:
                on_root(comm, lambda: result.store(folder))
    return result


def converge(
    model: Model,
    first: State | None,
    goal: Parameters | None = None,
    monitor: Monitor | None = None,
    refine: bool = True,
    last: bool = False,
    setup: float | None = None,
) -> Solution:
    """Advance from `first`, and go again on a better mesh while the case leaves that to us.

    Args:
        model, first, goal: As for `advance`.
        monitor: Sees each state, and may stop the run.
        refine: Whether the mesh may change at all.
        last: Whether the matrices may make room for the checks and the pictures.
        setup: The seconds spent on the model and the goal, if they are not the model's own.
    """
    goal, began = goal or model.parameters(), perf_counter()
    monitor = monitor or Monitor(goal.case, model.comm)
    seconds = {"setup": model.seconds if setup is None else setup, "meshing": goal.meshed.seconds}
    start, stages, steps, checking = first, 0, 0, 0.0
    snaps: tuple[Snap, ...] = ()
    while True:
        with ExitStack() as on_error:
            on_error.push(model)
            state = _run(model, start, goal, monitor)
            goal = state.parameters or goal
            stages, steps = stages + state.path.stages, steps + state.path.steps
            snaps = state.path.snaps or snaps
            ended, assembler = perf_counter(), model.assembler
            sharp = refinement.folds(goal.meshed, state)
            checking += perf_counter() - ended + state.outcome.stability_seconds
            better = refine and refinement.improved(assembler, state, sharp)
            if not better:
                state = replace(
                    state,
                    path=replace(state.path, stages=stages, steps=steps, snaps=snaps),
                    outcome=replace(state.outcome, stability_seconds=checking),
                    seconds=perf_counter() - began,
                )
                result = result_of(assembler, state, seconds, sharp, last)
            on_error.pop_all()
        if not better:
            return Solution(model, state, replace(result, frames=monitor.frames))
        start = refinement.restart(assembler, state, first)
        model, goal = adapted(model, better)


def _run(model: Model, first: State | None, goal: Parameters, monitor: Monitor) -> State:
    with closing(advance(model, first, goal)) as states:
        for state in states:
            if state.outcome.interrupted and monitor.stops_at(state):
                break
    return state


def starting_from(result: Result, case: Case, shape: Shape) -> Result:
    """The result with a case that begins at this shape, so that it can be run again."""
    text, files = _started(case).pack()
    return replace(result, case_text=text, inputs={**files, START: shape})


def _started(case: Case) -> Case:
    return case.set({"initial": {"result": START}})


def _open(
    out: str | Path, case: Case, start: Result | None, resume: bool
) -> tuple[Folder, checkpoint.Checkpoint | None]:
    # The result keeps a copy of each input, so it may start from the shape that it replaces.
    folder = replace(Folder.of(out, case), reads=resolved(case.path))
    saved = checkpoint.Checkpoint.read(folder) if resume else None
    names = [*result_files(case.spec.output.export), checkpoint.NAME, *[START] * bool(start)]
    text, inputs = (_started(case) if start else case).pack()
    copies = copied(text, {name: file for name, file in inputs.items() if name not in names})
    folder.claim(*names, copies=copies)
    return folder, saved


def _store(result: Result, state: State, monitor: Monitor, folder: Folder) -> None:
    if not result.converged:
        monitor.save(state)

    def write() -> None:
        # Half a run does not take the place of a whole one.
        whole = stored_table(folder.path / "summary.json").get("converged")
        if not (result.summary["interrupted"] and whole):
            result.store(folder)
        if result.converged:
            folder.remove(checkpoint.NAME)

    on_root(result.comm, write)
