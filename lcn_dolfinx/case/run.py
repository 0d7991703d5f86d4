"""Solves a case."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from lcn_dolfinx.case.blueprint import prepare
from lcn_dolfinx.case.case import Case, load
from lcn_dolfinx.case.model import Model
from lcn_dolfinx.case.schema import Spec
from lcn_dolfinx.case.watch import Watch
from lcn_dolfinx.errors import InputError, blame, log
from lcn_dolfinx.fenicsx import MPI, PETSc, dolfinx
from lcn_dolfinx.parallel import on_root
from lcn_dolfinx.results import checkpoint, measures
from lcn_dolfinx.results.cautions import cautions
from lcn_dolfinx.results.result import FORMAT, Result, check_folder, stored_summary
from lcn_dolfinx.results.shape import Shape
from lcn_dolfinx.results.transfer import same_mesh
from lcn_dolfinx.signals import graceful_stop
from lcn_dolfinx.solvers.forms import Forms
from lcn_dolfinx.solvers.loop import descend
from lcn_dolfinx.solvers.settings import Observer, Outcome, Settings, Step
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
        run = Run(case, comm, first)
        past = saved.history if saved and run.restore(saved.shape) else []
        watch = Watch(run.model, observer, folder, fingerprint, past)
        result = run.finish(watch, start.shape if start else None)
        if folder:
            _store(result, watch, folder)
    return result


def as_case(case: Case | str | Path, comm: MPI.Intracomm) -> Case:
    return case if isinstance(case, Case) else on_root(comm, lambda: load(case))


class Run:
    """A case that is meshed and compiled, and can be minimized from any number of starts."""

    def __init__(self, case: Case, comm: MPI.Intracomm, start: Shape | None = None) -> None:
        self.case, self.comm, self._began = case, comm, perf_counter()
        self.blueprint = on_root(comm, lambda: prepare(case, start))
        self.model = Model(comm, case.spec, self.blueprint.pattern, self.blueprint.conditions)
        self.forms = Forms(self.model.energy)
        flat = start is not None and np.ptp(start.points[:, 2]) == 0
        self._unaided = flat or (start is None and case.spec.initial is None)
        self._setup = perf_counter() - self._began

    def restore(self, shape: Shape) -> bool:
        """Take a checkpoint's positions as they are, unless its mesh differs."""
        if same := same_mesh(shape, self.model.pattern.mesh):
            self.model.place(shape.points)
        return same

    def finish(self, watch: Watch, start: Shape | None = None) -> Result:
        """Minimize from the model's present deformation. The result's case begins at `start`."""
        case, model, began = self.case, self.model, perf_counter()
        past: Sequence[Step] = list(watch.history)
        with blame(case.source):
            settings = _settings(case.spec)
            unaided = self._unaided and settings.escape and not (past or start)
            warm_up = buckle_thicker(self.forms, settings) if unaided else Outcome()
            outcome = descend(self.forms, settings, watch, past)
        outcome.seconds += warm_up.seconds
        outcome.stability_seconds += warm_up.stability_seconds
        if watch.frames:
            watch.frames[len(outcome.history) - 1] = model.points()
        if outcome.converged:
            model.level()
        shape, c_r = model.shape(), None if case.spec.sheet else model.c_r
        notes = self.blueprint.notes + on_root(self.comm, lambda: cautions(shape, c_r))
        for note in notes if self.comm.rank == 0 else ():
            log.warning(note)
        summary = self._summary(outcome, shape, notes)
        summary["seconds"]["total"] = self._setup + perf_counter() - began
        if start:
            case = case.set({"initial": {"result": START}})
        text, files = case.pack()
        inputs: dict[str, Path | Shape] = {**files, START: start} if start else {**files}
        summary, history = self.comm.bcast((summary, outcome.history))
        return Result(shape, summary, history, text, inputs, watch.frames, self.comm, case.path)

    def _summary(self, outcome: Outcome, shape: Shape, notes: list[str]) -> dict[str, Any]:
        spec, energy = self.case.spec, self.model.energy
        return {
            "format": FORMAT,
            "title": self.case.title,
            "model": "plate" if spec.sheet else "membrane",
            "c_r": None if spec.sheet else self.model.c_r,
            "method": _settings(spec).method,
            "converged": outcome.converged,
            "stable": outcome.stable,
            "interrupted": outcome.interrupted,
            "energy": measures.energies(energy),
            "metric_defect": measures.metric_defect(energy),
            "height": float(np.ptp(shape.points[:, 2])),
            "forces": self.model.contact_forces(shape.points),
            "steps": len(outcome.history) - 1,
            "cells": len(shape.triangles),
            "dofs": shape.points.size,
            "ranks": self.comm.size,
            "seconds": {
                "setup": self._setup,
                "meshing": self.blueprint.meshing_seconds,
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


def _settings(spec: Spec) -> Settings:
    settings = Settings(**spec.solver.model_dump(exclude_none=True))
    # The flow never leaves the plane by itself.
    unaided = settings.escape is None and spec.initial is None
    return replace(settings, escape=True) if unaided else settings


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
