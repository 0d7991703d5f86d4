"""Follows a sheet through time."""

from collections.abc import Callable
from contextlib import closing, nullcontext
from pathlib import Path
from time import perf_counter

from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.design.sample import Sample
from lcn_dolfinx.motion.marching import March
from lcn_dolfinx.motion.moment import Moment
from lcn_dolfinx.runtime.fenicsx import MPI
from lcn_dolfinx.runtime.occupancy import occupies_out
from lcn_dolfinx.runtime.parallel import on_root
from lcn_dolfinx.runtime.signals import graceful_stop
from lcn_dolfinx.simulation.model import Model, as_case
from lcn_dolfinx.simulation.monitor import Clock
from lcn_dolfinx.simulation.stepper import advance
from lcn_dolfinx.studies.film import Film, publish_film
from lcn_dolfinx.studies.frames import Camera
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
    """The motion under the case's ``[time]``, from its equilibrium in the dark. Collective.

    Args:
        case: A case, or what `load` takes.
        out: A folder for the table, the plot, the animation, the report and the shapes. With it,
            Ctrl-C and SIGTERM save a checkpoint and return the frames so far.
        resume: Go on from the checkpoint in `out`, if there is one.
        observer: Called with the time after each step. Returning True stops the run.
        comm: The ranks to solve on.
    """
    case, folder = as_case(case, comm), None if out is None else Path(out)
    if case.spec.time is None:
        raise InputError("is required, with at least its end", case.source, "time")
    if resume and folder is None:
        raise InputError("needs the folder to resume from", key="resume")
    film, moment = on_root(comm, lambda: Film.open(folder, case, resume))
    with (
        graceful_stop() if folder else nullcontext(),
        blame(case.source),
        Model(case, comm) as model,
    ):
        if case.spec.time.inertia and not Sample.of(model.meshed.mesh).section.mass.all():
            raise InputError("needs a density above 0 all over the sheet", key="time.inertia")
        march, clock, began = March(model), Clock(case.spec.output, comm), perf_counter()
        camera, trace = Camera(model, march, film), film.trace
        if moment is None:
            moment = _begin(model, march, camera, clock)
        else:
            film.check_mesh(model.meshed.mesh)
            march.restore(moment)
        for moment in march.steps(moment) if moment else ():  # noqa: B020
            camera.see(moment)
            trace.interrupted, due = clock.vote(bool(observer and observer(moment.now.time)))
            if due or trace.interrupted:
                clock.save(lambda moment=moment: film.keep(moment))  # type: ignore[misc]
            if trace.interrupted:
                break
        if moment is None:
            return trace
        trace.complete = moment.count.frames == case.spec.time.frames
        trace.interrupted &= not trace.complete
        if march.failure:
            camera.warn(f"the run ends at time {moment.now.time:.6g}: {march.failure}")
        trace.summary = {
            "title": case.title,
            "end": moment.now.time,
            "time_steps": moment.count.steps,
            "steps": moment.count.iterations,
            "cells": len(model.meshed.mesh.triangles),
            "seconds": model.seconds + perf_counter() - began,
            "notes": film.notes,
            "units": case.units,
        }
        last = moment
        trace.files = on_root(comm, lambda: publish_film(film, last, march.stimuli))
    return trace


def _begin(model: Model, march: March, camera: Camera, clock: Clock) -> Moment | None:
    """None if the run is stopped, or finds no equilibrium to start from."""
    with closing(advance(model, None, march.at_rest)) as states:
        for state in states:
            if state.outcome.interrupted and clock.vote(False)[0]:
                camera.film.trace.interrupted = True
                return None
    if not state.converged:
        camera.warn("there is no equilibrium at time 0 to start from")
        return None
    march.outcome, march.path = state.outcome, state.path
    camera.see(moment := march.first())
    return moment
