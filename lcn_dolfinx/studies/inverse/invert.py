"""Finds the pattern for a target."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from lcn_dolfinx.base.errors import log
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.files import stored_table
from lcn_dolfinx.base.folder_lock import occupies_out
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.base.signals import graceful_stop, stop_requested
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.simulation.model import as_case
from lcn_dolfinx.simulation.results.folder import UNFINISHED, Folder
from lcn_dolfinx.simulation.results.result import ERRORS, INVERSE, TARGET, Result, result_files
from lcn_dolfinx.studies.inverse import verdict
from lcn_dolfinx.studies.inverse.evaluation import Candidate, Evaluator
from lcn_dolfinx.studies.inverse.inverse_case import pose
from lcn_dolfinx.studies.inverse.pattern_case import MAPS
from lcn_dolfinx.studies.inverse.process import Process
from lcn_dolfinx.studies.inverse.search import FILES, BestSoFar, Search
from lcn_dolfinx.studies.inverse.target import Target

type Others = list[dict[str, float]] | None
"""The other stable shapes of a design. A stopped search has not looked for them."""


@occupies_out
def invert(
    case: Case | str | Path, out: str | Path | None = None, *, comm: MPI.Intracomm = MPI.COMM_WORLD
) -> Result:
    """The best design for the case's ``[target]``, solved from flat.

    Its ``summary["inverse"]`` is what ``invert.json`` holds, and its `case_text` is the design.

    Args:
        case: A case, a case file, or a target's mesh file.
        out: A folder for the result. With it, Ctrl-C and SIGTERM end the search early.
        comm: The ranks. They share the independent solves. The design is the same on any number.
    """
    case = as_case(case, comm)
    folder = None if out is None else on_root(comm, lambda: _open(out, case))
    with graceful_stop() if folder else nullcontext():
        result = replace(_invert(case, folder, comm), comm=comm)
        if folder:
            on_root(comm, lambda: _store(result, folder))
    return result


def _open(out: str | Path, case: Case) -> Folder:
    folder = Folder.of(out, case)
    names = [*result_files(case.spec.output.export), TARGET, INVERSE, ERRORS, *MAPS]
    aside = [f"{UNFINISHED}/{name}" for name in names] * _is_finished(folder)
    folder.claim(*names, *aside, *FILES)
    return folder


def _is_finished(folder: Folder) -> bool:
    return stored_table(folder.path / "summary.json").get("inverse", {}).get("interrupted") is False


def _store(result: Result, folder: Folder) -> None:
    # Half a search does not take the place of a whole one.
    if result.summary["inverse"]["interrupted"] and _is_finished(folder):
        result.store(folder, UNFINISHED)
        log.warning(f"{folder.path} keeps its finished design; this one is in its '{UNFINISHED}'")
    else:
        result.store(folder)
    folder.remove(*FILES)


def _invert(case: Case, folder: Folder | None, comm: MPI.Intracomm) -> Result:
    began = perf_counter()
    target, process = on_root(comm, lambda: _pose(case), patient=True)
    keeper = BestSoFar(folder if comm.rank == 0 else None)
    search = Search(Evaluator(case, target), process, keeper)
    search.run(comm)
    best, interrupted = on_root(comm, lambda: _choose(search), patient=True)
    others = None if interrupted else verdict.other_shapes(search, best, comm)
    return on_root(comm, lambda: _result(search, best, others, began), patient=True)


def _pose(case: Case) -> tuple[Target, Process]:
    target, process = pose(case)
    for note in target.notes:
        log.warning(note)
    return target, process


def _choose(search: Search) -> tuple[Candidate, bool]:
    """The best design, and whether the search was stopped."""
    if interrupted := stop_requested.is_set():
        stop_requested.clear()
        found = search.found
        plan = min(found.unsolved, key=lambda plan: plan.error, default=None)
        if plan and not (found.candidates and search.best().error < plan.error):
            log.info("stopped: solving the last design from flat")
            coarse = replace(plan, h=search.coarse(plan.pattern))
            found.candidates.append(search.evaluator.solve(coarse))
    return search.best(), interrupted


def _result(search: Search, best: Candidate, others: Others, began: float) -> Result:
    target = search.target
    report, notes = _report(search, best, others)
    for note in (notes := best.result.summary["notes"] + notes):
        log.warning(note)
    report["seconds"] = perf_counter() - began
    misfit, shape = best.misfit, best.result.shape
    placed = target.length * misfit.pose.back(target.surface.points), target.surface.triangles
    error = target.length * misfit.out.distance[shape.triangles].mean(axis=1)
    return replace(
        best.result,
        shape=replace(shape, cell_data=shape.cell_data | {"error": error}, target=placed),
        summary=best.result.summary | {"notes": target.notes + notes, "inverse": report},
        source=search.evaluator.given.path,
    )


def _report(search: Search, best: Candidate, others: Others) -> tuple[dict[str, Any], list[str]]:
    interrupted = others is None
    table, pattern, length = (
        search.evaluator.given.spec.inverse,
        best.plan.pattern,
        search.target.length,
    )
    reached = best.result.converged and best.error <= table.tolerance
    lacking = not (reached or interrupted) and search.nearest_fit > table.tolerance
    needed = verdict.stretch_that_would_do(search) if lacking else None
    twisted = "twist" in pattern.process.fields
    twist = pattern.process.twist(pattern.values(pattern.lattice))
    defects = np.c_[
        length * (pattern.defects[:, :2] - pattern.outline.bounds[:2]), pattern.defects[:, 2]
    ]
    report = {
        "error": {"rms": best.error, "max": best.misfit.largest},
        "tolerance": table.tolerance,
        "reached": reached,
        "interrupted": interrupted or stop_requested.is_set(),
        "vary": list(pattern.process.fields),
        "diagonal": length * search.target.diagonal,
        "mirrored": bool(np.linalg.det(best.misfit.pose.turn) < 0),
        "other_shapes": others,
        "stretch_needed": needed and needed["stretch"],
        "stronger_material": needed,
        "nearest_fit": search.nearest_fit,
        "tightest_radius": length * pattern.tightest_radius,
        "defects": [dict(zip(("x", "y", "charge"), row, strict=True)) for row in defects.tolist()],
        "largest_twist_deg": float(np.degrees(np.abs(twist).max())),
        "steps": sum(steps for _, steps in search.found.fits),
    }
    notes = []
    if others:
        lowest = min(other["energy_ratio"] for other in others)
        notes.append(
            f"this is one of several stable shapes: {len(others)} more found, with {lowest:.3g}"
            " times its energy or more; heated gradually from flat, the sheet takes this one"
        )
    if not reached:
        notes.append(
            f"the error of {best.error:.2%} is above inverse.tolerance"
            + _advice(search, needed, twisted, interrupted)
        )
    return report, notes


def _advice(search: Search, needed: dict[str, float] | None, twisted: bool, stopped: bool) -> str:
    if stopped:
        return ", since the search was stopped"
    parts = [""]
    if search.nearest_fit <= search.evaluator.given.spec.inverse.tolerance:
        parts.append("a pattern holds the target, but the sheet does not get there from flat")
    elif needed:
        parts.append(f"a stretch of {needed['stretch']:g} would do, with {needed['error']:.2%}")
    else:
        parts.append("no stronger stretch that was tried would do: try a thinner sheet")
    parts += [] if twisted else ["'twist' in inverse.vary can steer it"]
    parts += ["a smaller inverse.min_radius may help"] if search.process.min_radius else []
    return "; ".join(parts)
