"""`fit`, and its files."""

import json
from contextlib import ExitStack, closing, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from lcn_dolfinx.base import files
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, NotConverged, blame, log, muted
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.folder_lock import occupies_out
from lcn_dolfinx.base.parallel import on_all, on_root
from lcn_dolfinx.base.signals import graceful_stop
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.io.pictures.fit_picture import Panel, Trials, save_fit
from lcn_dolfinx.simulation.model import as_case
from lcn_dolfinx.simulation.results.cautions import kind_of
from lcn_dolfinx.simulation.results.figures import fit_figures
from lcn_dolfinx.simulation.results.folder import FORMAT, UNFINISHED, Folder, write_checkpoint
from lcn_dolfinx.simulation.results.result import FIT_FILES, OPTIONAL, Result, result_files
from lcn_dolfinx.simulation.solve import solve
from lcn_dolfinx.studies.fitting import comparison
from lcn_dolfinx.studies.fitting.experiments import Experiment
from lcn_dolfinx.studies.fitting.least_squares import Search
from lcn_dolfinx.studies.fitting.optimum import Designs
from lcn_dolfinx.studies.fitting.runs import Stopped, UnknownColumn
from lcn_dolfinx.studies.fitting.scans import Scan
from lcn_dolfinx.studies.fitting.uncertainty import judged
from lcn_dolfinx.studies.fitting.unknowns import Unknowns

FIGURES, PICTURE, TABLE = FIT_FILES
KEPT = f"{UNFINISHED}/{FIGURES}"


@dataclass
class Found:
    """What a fit has found. `report` goes into ``fit.json``, and `rows` into ``fit.csv``."""

    scaled: Floats
    report: dict[str, Any]
    panels: list[Panel]
    header: list[str]
    rows: list[list[Any]] = field(default_factory=list)
    result: Result | None = None


@occupies_out
def fit(
    case: Case | str | Path,
    out: str | Path | None = None,
    *,
    resume: bool = False,
    comm: MPI.Intracomm = MPI.COMM_WORLD,
) -> Result:
    """The `Result` of the fitted case. Its ``summary["fit"]`` has the fitted values.

    Args:
        case: One with a ``[fit]``, or what `load` takes.
        out: A folder for the result, ``fit.json``, ``fit.png`` and ``fit.csv``.
        resume: Go on from the best values of the stopped fit in `out`.
        comm: The ranks that share the solves.

    Raises:
        NotConverged: If nothing can be solved, or a signal stops the fit.
    """
    case, began = as_case(case, comm), perf_counter()
    if case.spec.fit is None:
        raise InputError("is required: give data, or a reading to maximize", case.source, "fit")
    unknowns, folder, saved = Unknowns(case), None, None
    if out is not None:
        folder, saved = on_root(comm, lambda: _open(out, case, resume))
    progress = Progress(unknowns, folder, comm)
    try:
        with graceful_stop() if folder else nullcontext(), blame(case.source):
            found = (_to_data if case.spec.fit.data else _to_optimum)(
                case, unknowns, progress, saved
            )
    except Stopped:
        kept = folder.path / KEPT if folder else "nowhere"
        raise NotConverged(
            f"stopped, with the best values so far in {kept}; go on with --resume"
        ) from None
    except UnknownColumn as error:
        raise InputError(error.cause, case.source, error.key) from None

    values = unknowns.values(found.scaled)
    with muted():
        result = found.result or solve(case.set(values), comm=comm)
    notes = [*unknowns.notes, *unknowns.at_bounds(found.scaled), *found.report.pop("notes")]
    notes += ["the search ended before it had settled; run it again from this result"] * (
        not found.report["converged"]
    )
    notes += ["the fitted case itself did not converge"] * (not result.converged)
    notes += [note for note in result.summary["notes"] if kind_of(note) not in map(kind_of, notes)]
    for note in notes if comm.rank == 0 else ():
        log.warning(note)
    report = {
        "format": FORMAT,
        "values": values,
        "errors": {},
        "correlation": [],
        "rms": [],
        "data": [],
    }
    report |= found.report | {"notes": notes, "seconds": comm.bcast(perf_counter() - began)}
    result = replace(result, summary=result.summary | {"fit": report, "notes": notes})
    if folder:
        on_root(comm, lambda: _write(folder, result, found))
    return result


def _open(out: str | Path, case: Case, resume: bool) -> tuple[Folder, Floats | None]:
    """Claim the output folder.

    Returns the folder, and what was kept in it if the fit is to go on from that.
    """
    folder, saved = Folder.of(out, case, "fit"), None
    if resume:
        identity = {"fingerprint": folder.fingerprint}
        saved = folder.resume(KEPT, identity, lambda header, _: np.array(header["kept"], float))
    folder.claim(*result_files(case.spec.output.export), *FIT_FILES, KEPT, copies=case.pack()[1])
    return folder, saved


class Progress:
    """Tells of the best values as they come, and keeps them for ``--resume``."""

    def __init__(self, unknowns: Unknowns, folder: Folder | None, comm: MPI.Intracomm) -> None:
        self._unknowns, self._folder, self.comm, self._told = unknowns, folder, comm, ""

    def keep(self, scaled: Floats, kept: Floats, count: int) -> None:
        """Collective. `kept` is what the search needs to go on, after `count` trials."""
        values = self._unknowns.values(scaled)

        def write() -> None:
            if (text := ", ".join(f"{k} = {v:.6g}" for k, v in values.items())) != self._told:
                log.info(f"trial {count:<4} {text}")
                self._told = text
            if self._folder is not None:
                header = {"values": values, "fingerprint": self._folder.fingerprint}
                with self._folder.writing() as draft:
                    write_checkpoint(draft / KEPT, header | {"kept": _listed(kept)})

        on_root(self.comm, write)


def _to_data(case: Case, unknowns: Unknowns, progress: Progress, saved: Floats | None) -> Found:
    assert case.spec.fit
    comm, start = progress.comm, unknowns.start if saved is None else saved
    with ExitStack() as stack:
        experiments = [
            stack.enter_context(closing(Experiment(case, k, unknowns, unknowns.start, comm)))
            for k in range(len(case.spec.fit.data))
        ]
        search = Search(
            experiments, start, comm, lambda s: progress.keep(s.best, s.best, s.evaluations)
        )
        converged = search.run()
        own = on_all(comm, lambda: [(e.name, note) for e in experiments for note in e.warnings()])
        errors, correlation, notes = judged(search.parts(search.best) or [], unknowns.keys)
        errors = np.hypot(errors, max(each.resolution for each in experiments))  # where it stopped
        compared = [
            comparison.of_scan(each.name, each.data, solved)
            if isinstance(each.data, Scan)
            else comparison.of_table(each.name, each.data, solved, len(unknowns))
            for each, (solved, *_) in zip(experiments, search.outcomes, strict=True)
        ]
    notes += [note for each in compared for note in each.notes]
    notes += {
        kind_of(note): f"for {name}, {note}" for part in comm.allgather(own) for name, note in part
    }.values()
    if case.spec.sheet is None:
        notes.append(
            "the values depend on the mesh, which acts as a membrane's thickness; give a real one"
        )
    if search.failures:
        notes.append(f"{search.failures} of the values that were tried had no solution")
    report = {
        "errors": dict(
            zip(unknowns.keys, _listed(errors * unknowns.slopes(search.best)), strict=True)
        ),
        "correlation": correlation.tolist(),
        "rms": [each.rms for each in compared],
        "data": [each.figures for each in compared],
        "converged": converged,
        "trials": search.evaluations,
        "notes": notes,
    }
    header = ["file", "reading", "leg", "given", "measured", "fitted"]
    panels: list[Panel] = [panel for each in compared for panel in each.panels]
    return Found(
        search.best, report, panels, header, [row for each in compared for row in each.rows]
    )


def _to_optimum(case: Case, unknowns: Unknowns, progress: Progress, saved: Floats | None) -> Found:
    designs = Designs(
        case, unknowns, progress.comm, lambda d: progress.keep(d.best[:-1], d.tried, len(d.tried))
    )
    designs.tried = designs.tried if saved is None else saved
    converged, tried, best = designs.run(), designs.tried, designs.best
    failed, readings = int(np.isnan(tried[:, -1]).sum()), tried[:, -1]
    notes = [f"{failed} of the {len(tried)} designs that were tried had no solution"] * bool(failed)
    if np.nanmax(readings) - np.nanmin(readings) <= 1e-9 * np.nanmax(np.abs(readings)):
        notes.append(f"{designs.column} is the same for all designs")
    report = {
        "best": {designs.column: float(best[-1])},
        "converged": converged,
        "trials": len(tried),
        "notes": notes,
    }
    rows = [[*unknowns.values(row[:-1]).values(), row[-1]] for row in tried]
    values, chosen = np.array(rows), unknowns.values(best[:-1])
    panels: list[Panel] = [
        Trials(key, designs.column, values[:, [j, -1]].T, (chosen[key], best[-1]))
        for j, key in enumerate(unknowns.keys)
    ]
    return Found(best[:-1], report, panels, [*unknowns.keys, designs.column], rows, designs.result)


def _listed(values: Floats) -> Any:
    """JSON has no NaN."""
    return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]


def _write(folder: Folder, result: Result, found: Found) -> None:
    report = result.summary["fit"]
    shown = fit_figures(report)
    caption = ",  ".join(f"{key} = {shown[key]}" for key in report["values"])
    with folder.writing(*OPTIONAL, KEPT) as draft:
        result.write_files(draft)
        (draft / FIGURES).write_text(json.dumps(report, indent=2) + "\n")
        save_fit(draft / PICTURE, result.summary["title"], caption, found.panels)
        if found.rows:
            files.write_csv(draft / TABLE, found.header, found.rows)
