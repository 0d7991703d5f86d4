"""Solves a case."""

from collections.abc import Sequence
from contextlib import nullcontext
from importlib.metadata import version
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from lcn_dolfinx.base.errors import InputError, blame, log
from lcn_dolfinx.base.history import Observer, Step
from lcn_dolfinx.case.case import Case, load
from lcn_dolfinx.energy import measures
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import same_mesh
from lcn_dolfinx.results import checkpoint
from lcn_dolfinx.results.cautions import cautions
from lcn_dolfinx.results.result import FORMAT, Result, check_folder, stored_summary
from lcn_dolfinx.runtime.fenicsx import MPI, PETSc, dolfinx
from lcn_dolfinx.runtime.parallel import on_root
from lcn_dolfinx.runtime.signals import graceful_stop
from lcn_dolfinx.simulation.energies import membrane_weight
from lcn_dolfinx.simulation.simulation import Simulation
from lcn_dolfinx.simulation.watch import Watch
from lcn_dolfinx.solvers.loop import descend
from lcn_dolfinx.solvers.settings import Outcome, Settings
from lcn_dolfinx.solvers.warm_up import buckle_thicker

START = "inputs/start.vtu"


def solve(
    case: Case | str | Path,
    out: str | Path | None = None,
    *,
    start: Result | None = None,
    resume: bool = False,
    observer: Observer | None = None,
    comm: MPI.Intracomm = MPI.COMM_WORLD,
) -> Result:
    """Find the actuated shape. Collective: every rank gets the whole result.

    Args:
        case: A case, or what `load` takes.
        out: A folder for checkpoints and then the result. With it, Ctrl-C and SIGTERM save a
            checkpoint and return the unfinished result.
        start: An earlier result, on any mesh, in place of the case's ``[initial]``.
        resume: Go on from the checkpoint in `out`, if there is one.
        observer: Called with each row of the history. Returning True stops the run.
        comm: The ranks to solve on.
    """
    case, folder = as_case(case, comm), None if out is None else Path(out)
    if resume and folder is None:
        raise InputError("needs the folder to resume from", key="resume")
    with graceful_stop() if folder else nullcontext():
        saved, fingerprint = None, ""
        if folder:
            saved, fingerprint = on_root(comm, lambda: _open(folder, case, resume))
        first = saved.shape if saved else start.shape if start else None
        simulation, past = Simulation(case, comm, first), []
        if saved and same_mesh(saved.shape, simulation.mesh):
            simulation.place(saved.shape.points)
            past = saved.history
        watch = Watch(simulation, observer, folder, fingerprint, past)
        result = finish(watch, start.shape if start else None)
        if folder:
            _store(result, watch, folder)
    return result


def as_case(case: Case | str | Path, comm: MPI.Intracomm) -> Case:
    return case if isinstance(case, Case) else on_root(comm, lambda: load(case))


def finish(watch: Watch, start: Shape | None = None) -> Result:
    """Minimize from the simulation's present deformation. The result's case begins at `start`."""
    simulation, began = watch.simulation, perf_counter()
    case, comm, forms = simulation.case, simulation.comm, simulation.forms
    past: Sequence[Step] = list(watch.history)
    with blame(case.source):
        settings = solver_settings(case, from_flat=case.spec.initial is None)
        unaided = simulation.unaided and settings.escape and not (past or start)
        warm_up = buckle_thicker(forms, settings) if unaided else Outcome()
        outcome = descend(forms, settings, watch, past)
    outcome.seconds += warm_up.seconds
    outcome.stability_seconds += warm_up.stability_seconds
    if watch.frames:
        watch.frames[len(outcome.history) - 1] = simulation.points()
    if outcome.converged:
        simulation.level()
    shape, c_r = (
        simulation.shape(),
        None if case.spec.sheet else membrane_weight(case, simulation.mesh),
    )
    notes = simulation.notes + on_root(comm, lambda: cautions(shape, c_r))
    for note in notes if comm.rank == 0 else ():
        log.warning(note)
    summary = _summary(simulation, outcome, shape, c_r, notes)
    summary["seconds"]["total"] = simulation.seconds["setup"] + perf_counter() - began
    if start:
        case = case.set({"initial": {"result": START}})
    text, files = case.pack()
    inputs: dict[str, Path | Shape] = {**files, START: start} if start else {**files}
    summary, history = comm.bcast((summary, outcome.history))
    return Result(shape, summary, history, text, inputs, watch.frames, comm, case.path)


def _summary(
    simulation: Simulation, outcome: Outcome, shape: Shape, c_r: float | None, notes: list[str]
) -> dict[str, Any]:
    case, spec, energy = simulation.case, simulation.case.spec, simulation.energy
    return {
        "format": FORMAT,
        "title": case.title,
        "model": "plate" if spec.sheet else "membrane",
        "c_r": c_r,
        "method": solver_settings(case).method,
        "converged": outcome.converged,
        "stable": outcome.stable,
        "interrupted": outcome.interrupted,
        "energy": measures.energies(energy),
        "metric_defect": measures.metric_defect(energy),
        "height": float(np.ptp(shape.points[:, 2])),
        "forces": simulation.contact_forces(shape.points),
        "steps": len(outcome.history) - 1,
        "cells": len(shape.triangles),
        "dofs": shape.points.size,
        "ranks": simulation.comm.size,
        "seconds": {
            **simulation.seconds,
            "solve": outcome.seconds,
            "stability": outcome.stability_seconds,
        },
        "exports": list(spec.output.export),
        "notes": outcome.notes + notes,
        "versions": {
            "lcn_dolfinx": version("lcn-dolfinx"),
            "dolfinx": dolfinx.__version__,
            "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
            "gmsh": _gmsh_version(),
            "numpy": np.__version__,
        },
    }


def solver_settings(case: Case, from_flat: bool = False) -> Settings:
    # The flow never leaves the plane by itself.
    given = case.spec.solver.model_dump(exclude_none=True)
    return Settings(**({"escape": True} if from_flat else {}) | given)


def _gmsh_version() -> str:
    import gmsh

    return gmsh.__version__


def _open(folder: Path, case: Case, resume: bool) -> tuple[checkpoint.Checkpoint | None, str]:
    fingerprint = case.fingerprint()
    check_folder(folder, case.pack()[0], case.path)
    saved = checkpoint.Checkpoint.read(folder, fingerprint) if resume else None
    if resume and saved is None:
        log.warning(f"{folder} holds no checkpoint: starting from the beginning")
    return saved, fingerprint


def _store(result: Result, watch: Watch, folder: Path) -> None:
    comm = result.comm
    if not result.converged:
        watch.save()
    # Half a run does not take the place of a whole one.
    whole = on_root(comm, lambda: stored_summary(folder).get("converged"))
    if not (result.summary["interrupted"] and whole):
        result.save(folder)
    if result.converged:
        on_root(comm, lambda: (folder / checkpoint.NAME).unlink(missing_ok=True))
