"""From a state to its result, with the figures of ``summary.json``."""

from dataclasses import replace
from functools import cache
from importlib.metadata import version
from time import perf_counter
from typing import Any

import numpy as np

from lcn_dolfinx.base.errors import log
from lcn_dolfinx.base.fenicsx import PETSc, dolfinx
from lcn_dolfinx.base.history import Step
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.geometry.resultants import AS_TENSOR, CellResultants, stress_tensor
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import gradients
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.simulation import refinement
from lcn_dolfinx.simulation.description import describe
from lcn_dolfinx.simulation.overlap import overlap_note
from lcn_dolfinx.simulation.placement import load_at_once
from lcn_dolfinx.simulation.readings import stimulus_fields, take_readings
from lcn_dolfinx.simulation.results.cautions import membrane_cautions
from lcn_dolfinx.simulation.results.folder import FORMAT
from lcn_dolfinx.simulation.results.model_limits import (
    elastic_metrics,
    material_limits,
    plate_limits,
)
from lcn_dolfinx.simulation.results.resolution import Flaw
from lcn_dolfinx.simulation.results.result import Result
from lcn_dolfinx.simulation.state import State


def result_of(
    assembler: Assembler,
    state: State,
    seconds: dict[str, float],
    sharp: Flaw | None = None,
    last: bool = False,
) -> Result:
    """Collective.

    Args:
        assembler: One that fits the state's parameters.
        state: From the stepper.
        seconds: Those of ``setup`` and ``meshing``.
        sharp: Its sharpest folds, if the assembler has just reached it and they are known.
        last: Whether the matrices may make room for the checks.
    """
    goal, outcome, comm, began = state.parameters, state.outcome, assembler.comm, perf_counter()
    assert goal
    meshed, case = goal.meshed, goal.case
    if state.is_on_path:
        load_at_once(assembler, state.shape, goal)
    elif sharp is None:
        assembler.show(state.shape, goal)
    faults = refinement.faults(assembler, state, sharp or refinement.folds(meshed, state))
    shape, figures, found, remarks = measured(assembler, state.resultants, outcome.ran_away)
    energies = figures["energy"]
    if last:
        assembler.close()
    shape = replace(shape, setup=on_root(comm, lambda: describe(meshed, figures)))
    notes = [*outcome.notes, *meshed.notes, *faults, *refinement.forks(state.path), *remarks]
    notes += on_root(comm, case.spec.scope.warnings)
    notes += [overlap_note(meshed)] * state.path.overlaps
    if (c_r := meshed.c_r) is not None:
        notes += on_root(comm, lambda: membrane_cautions(shape, c_r))
    if outcome.converged:
        notes += on_root(comm, lambda: _limits(goal, shape, found, energies))
    notes += (coarse := refinement.too_coarse(meshed, state.error))
    for note in notes if comm.rank == 0 else ():
        log.warning(note)

    is_spoilt = meshed.unfitted or (state.path.overlaps and case.spec.contact.self is None)
    history = outcome.history or [Step(0, "start", energies["total"], np.nan, np.nan, 0, 0.0)]
    solving = state.seconds - outcome.stability_seconds
    summary = {
        "format": FORMAT,
        "title": case.title,
        "model": "plate" if case.spec.sheet else "membrane",
        "c_r": meshed.c_r,
        "method": goal.settings.method,
        "converged": outcome.converged,
        "stable": outcome.stable,
        "interrupted": outcome.interrupted,
        **figures,
        "units": case.units,
        "converts_units": case.spec.units.convert,
        "steps": len(history) - 1,
        "path": {"stages": state.path.stages, "steps": state.path.steps},
        "snaps": len(state.path.snaps),
        "refinements": meshed.refinements,
        "lengths": ("geodesic" if meshed.geodesic else "midpoint") if case.spec.sheet else None,
        "cells": len(shape.triangles),
        "dofs": shape.points.size,
        "ranks": comm.size,
        "exports": list(case.spec.output.export),
        "versions": dict(_versions()),
        "resolved": False if faults or coarse or is_spoilt else outcome.converged or None,
        "error_estimate": state.error.total if state.error else None,
        "notes": notes,
        "seconds": seconds
        | {"solve": solving, "stability": outcome.stability_seconds}
        | {"total": seconds["setup"] + state.seconds + perf_counter() - began},
    }
    summary, history = comm.bcast((summary, history))
    return Result(shape, summary, history, *case.pack(), comm=comm, source=case.path)


def measured(
    assembler: Assembler, found: CellResultants | None, ran_away: bool
) -> tuple[Shape, dict[str, Any], CellResultants | None, list[str]]:
    """The present shape with its fields, its figures, a plate's resultants, and their warnings."""
    goal, mesh = assembler.parameters, assembler.parameters.meshed.mesh
    found = (found or assembler.resultants()) if goal.case.spec.sheet else None
    readings, remarks = take_readings(assembler, found, ran_away)
    energies, points = stored_energies(assembler), assembler.points()
    if found:
        defect = np.sqrt(np.square(found.strain) @ [1, 2, 1])
        stresses = 2 * stress_tensor(found.force) @ gradients(Shape.of(mesh, points))
        stress = np.abs(stresses).sum(axis=(1, 2)) / goal.material.section.thickness
    else:
        defect, stress = assembler.layout.gather_cells(assembler.measures.of_cells()).T
    fields = {"metric_defect": defect, "stress_l1": stress} | stimulus_fields(goal.meshed)
    figures = {"energy": energies, "metric_defect": float(mesh.areas @ defect)}
    figures |= {"height": float(np.ptp(points[:, 2]))} | readings
    return Shape.of(mesh, points, **fields), figures, found, remarks


def _limits(
    goal: Parameters, shape: Shape, found: CellResultants | None, energies: dict[str, float]
) -> list[str]:
    """Warnings about where the result lies outside the model."""
    mesh, material = goal.meshed.mesh, goal.material
    if found is None:
        return material_limits(mesh, *elastic_metrics(mesh, shape, None))
    levels, metrics = elastic_metrics(mesh, shape, found.second[:, AS_TENSOR])
    loaded = abs(energies.get("loads", 0)) > energies["bending"] or material.actuation < 1e-9
    notes = material_limits(mesh, levels, metrics)
    return notes + plate_limits(mesh, shape, found, levels, metrics, loaded)


def stored_energies(assembler: Assembler) -> dict[str, float]:
    """The energies, without what only stands for a rate: inertia, drag and viscosity."""
    energies = assembler.measures.energies()
    energies["total"] -= energies.pop("motion", 0.0)
    if assembler.section and assembler.parameters.creep:
        viscous = assembler.energy.unit * assembler.comm.allreduce(
            assembler.section.viscous_energy()
        )
        energies |= {name: energies[name] - viscous for name in ("total", "bending")}
    if assembler.contact:
        stored = assembler.energy.unit * assembler.contact.stored(assembler.points())
        energies |= {name: energies.get(name, 0) + stored for name in ("total", "contact")}
    return energies


@cache
def _versions() -> dict[str, Any]:
    import gmsh

    return {
        "lcn_dolfinx": version("lcn-dolfinx"),
        "dolfinx": dolfinx.__version__,
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "gmsh": gmsh.__version__,
        "numpy": np.__version__,
    }
