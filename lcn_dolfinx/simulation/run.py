"""Solves a case: a loop over the stepper, on finer meshes until one holds the shape."""

from contextlib import ExitStack, closing, nullcontext
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from lcn_dolfinx.assembly.parameters import Parameters
from lcn_dolfinx.base.errors import log
from lcn_dolfinx.base.history import Observer
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.results import checkpoint
from lcn_dolfinx.results.checkpoint import check_resume
from lcn_dolfinx.results.result import Result, check_folder, stored_summary
from lcn_dolfinx.runtime.fenicsx import MPI
from lcn_dolfinx.runtime.occupancy import occupies_out
from lcn_dolfinx.runtime.parallel import on_root
from lcn_dolfinx.runtime.signals import graceful_stop
from lcn_dolfinx.simulation import refinement, verifying
from lcn_dolfinx.simulation.model import Model, adapted, as_case
from lcn_dolfinx.simulation.monitor import Monitor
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
    case, folder = as_case(case, comm), None if out is None else Path(out)
    check_resume(folder, resume)
    if verify:
        verifying.check_verifiable(case)
    with graceful_stop() if folder else nullcontext():
        saved, fingerprint = None, ""
        if folder:
            saved, fingerprint = on_root(comm, lambda: _open(folder, case, resume))
        given = State(start.shape) if start else None
        first = (from_checkpoint(saved) if saved else None) or given
        monitor = Monitor(case, comm, observer, folder, fingerprint)
        model, state, result = converge(Model(case, comm), first, monitor=monitor, last=True)
        result = starting_from(result, case, start.shape) if start else result
        if folder:
            _store(result, state, monitor, folder)
        if verify and result.converged:
            assert state.parameters
            finer = Model(state.parameters.meshed.rescaled(comm, 0.5), comm)
            fine = converge(finer, given, refine=False, last=True).result
            for note in verifying.compare(model.assembler.energy, result.summary, fine.summary):
                result.summary["notes"].append(note)
                if comm.rank == 0:
                    log.warning(note)
            if folder:
                result.save(folder)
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
    """With a case that begins at this shape, so that it can be run again."""
    text, files = case.set({"initial": {"result": START}}).pack()
    return replace(result, case_text=text, inputs={**files, START: shape})


def _open(folder: Path, case: Case, resume: bool) -> tuple[checkpoint.Checkpoint | None, str]:
    fingerprint = case.fingerprint()
    check_folder(folder, case.pack()[0], case.path)
    saved = checkpoint.Checkpoint.read(folder, fingerprint) if resume else None
    if resume and saved is None:
        log.warning(f"{folder} holds no checkpoint: starting from the beginning")
    return saved, fingerprint


def _store(result: Result, state: State, monitor: Monitor, folder: Path) -> None:
    comm = result.comm
    if not result.converged:
        monitor.save(state)
    # Half a run does not take the place of a whole one.
    whole = on_root(comm, lambda: stored_summary(folder).get("converged"))
    if not (result.summary["interrupted"] and whole):
        result.save(folder)
    if result.converged:
        on_root(comm, lambda: (folder / checkpoint.NAME).unlink(missing_ok=True))
