"""Follows a sheet through time."""

from collections.abc import Callable
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path
from time import perf_counter

from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.folder_lock import occupies_out
from lcn_dolfinx.base.parallel import on_root, shared_errors
from lcn_dolfinx.base.signals import graceful_stop
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.simulation.illumination import Stimuli
from lcn_dolfinx.simulation.model import Model, as_case
from lcn_dolfinx.simulation.monitor import Clock
from lcn_dolfinx.simulation.motion.moving_state import TimeState
from lcn_dolfinx.simulation.motion.time_stepper import TimeStepper
from lcn_dolfinx.simulation.stepper import advance
from lcn_dolfinx.studies.recording import FrameRecorder
from lcn_dolfinx.studies.series import TimeSeries, publish_series
from lcn_dolfinx.studies.trace import Trace


@occupies_out
def evolve(
    case: Case | str | Path,
    out: str | Path | None = None,
    *,
    resume: bool = False,
    observer: Callable[[float], bool | None] | None = None,
    comm: MPI.Intracomm = MPI.COMM_WORLD,
) -> Trace:
    """The `Trace` of the motion over the case's ``[time]``, from rest in the dark.

    Args:
        case: A case, or what `load` takes.
        out: A folder for the table, the plot, the animation, the report and the shapes. With it,
            Ctrl-C and SIGTERM save a checkpoint and return the frames so far.
        resume: Go on from the checkpoint in `out`, if there is one.
        observer: Called with the time after each step. Returning True stops the run.
        comm: The ranks to solve on.
    """
    case, folder = as_case(case, comm), None if out is None else Path(out)
    return run_in_time(case, folder, resume, lambda _, __, time: observer and observer(time), comm)


def run_in_time(
    case: Case,
    folder: Path | None,
    resume: bool,
    observer: Callable[[TimeSeries, Stimuli, float], object],
    comm: MPI.Intracomm,
) -> Trace:
    """Run as `evolve`, with an observer that also gets the frames so far."""
    if case.spec.time is None:
        raise InputError("is required, with at least its end", case.source, "time")
    series, saved = on_root(comm, lambda: TimeSeries.open(folder, case, resume))
    stoppable = graceful_stop() if folder else nullcontext()
    with stoppable, blame(case.source), Model(case, comm) as model:
        stepper, clock, began = TimeStepper(model), Clock(case.spec.output, comm), perf_counter()
        recorder, trace = FrameRecorder(model, stepper, series), series.trace
        if saved:
            series.check_mesh(model.meshed.mesh)
            stepper.restore(saved)
        if (last := saved or _begin(model, stepper, recorder, clock)) is None:
            return trace
        failure = None
        try:
            for state in stepper.steps(last):
                recorder.see(state)
                last = state
                trace.interrupted, due = clock.vote(
                    bool(observer(series, stepper.stimuli, last.now.time))
                )
                if due or trace.interrupted:
                    clock.save(partial(series.keep, state))
                if trace.interrupted:
                    break
        except shared_errors(comm) as error:
            failure = error  # the frames before it are written first
        trace.complete = last.count.frames == case.spec.time.frames
        trace.interrupted &= not trace.complete
        if not (trace.interrupted or failure):
            recorder.conclude()
        if stepper.failure:
            recorder.warn(f"the run ends at time {last.now.time:.6g}: {stepper.failure}")
        trace.summary = {
            "title": case.title,
            "end": last.now.time,
            "time_steps": last.count.steps,
            "steps": last.count.iterations,
            "cells": len(model.meshed.mesh.triangles),
            "seconds": model.seconds + perf_counter() - began,
            "notes": series.notes,
            "units": case.units,
        }
        trace.files = on_root(comm, partial(publish_series, series, last, stepper.stimuli))
        if failure:
            raise failure
    return trace


def _begin(
    model: Model, stepper: TimeStepper, recorder: FrameRecorder, clock: Clock
) -> TimeState | None:
    """The first state, or None if the run is stopped or finds no equilibrium to start from."""
    with closing(advance(model, None, stepper.at_rest)) as states:
        for state in states:
            if state.outcome.interrupted and clock.vote(False)[0]:
                recorder.series.trace.interrupted = True
                return None
    if not state.converged:
        recorder.warn("there is no equilibrium at time 0 to start from")
        return None
    recorder.see(first := stepper.first(state))
    return first
