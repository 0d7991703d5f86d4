"""Looks for all the stable shapes of a sheet."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from glob import escape
from itertools import count
from pathlib import Path

from lcn_dolfinx.base import files
from lcn_dolfinx.base.errors import InputError, NotConverged, log
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.folder_lock import occupies_out
from lcn_dolfinx.base.limits import MAX_STARTS, check_count
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.base.signals import graceful_stop
from lcn_dolfinx.base.task_sharing import hand_out
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.geometry.congruence import congruent, same_mechanism
from lcn_dolfinx.io.pictures.picture import save_gallery
from lcn_dolfinx.simulation.model import Model, as_case
from lcn_dolfinx.simulation.results.folder import Folder
from lcn_dolfinx.simulation.results.result import ALWAYS, OPTIONAL, Result, result_files
from lcn_dolfinx.simulation.solve import START
from lcn_dolfinx.studies.random_starts import Starts, bumps

PICTURE, TABLE = "shapes.png", "shapes.csv"
SAME_ENERGY = 5e-3
"""Symmetric copies of a shape lie differently on the mesh, so their energies differ a little."""


@occupies_out
def explore(
    case: Case | str | Path,
    out: str | Path | None = None,
    *,
    starts: int = 16,
    seed: int = 0,
    comm: MPI.Intracomm = MPI.COMM_WORLD,
) -> list[Result]:
    """The distinct stable shapes, lowest energy first. ``summary["found"]`` counts their starts.

    Args:
        case: Its own start is the first. The others are random smooth bumps.
        out: A folder for a picture, a table, and each shape's result.
        starts: How many to try, up to 1,000.
        seed: Another number gives other bumps.
        comm: The ranks. Each solves whole starts, unless the sheet is large.

    Raises:
        NotConverged: If a signal stops it.
    """
    check_count(starts, MAX_STARTS, "starts")
    if seed < 0:
        raise InputError("must not be negative", key="seed")
    case = as_case(case, comm)
    folder = None if out is None else on_root(comm, lambda: _open(out, case, int(starts)))
    with graceful_stop() if folder else nullcontext():
        found = _search(case, int(starts), seed, comm)
        if folder and found:
            _save(folder, found, comm)
    return [replace(result, comm=comm) for result in found]


def _open(out: str | Path, case: Case, starts: int) -> Folder:
    folder = Folder.of(out, case)
    names = [*result_files(case.spec.output.export), START, *map(escape, case.pack()[1])]
    folder.claim(
        PICTURE, TABLE, *(f"shape-{k + 1}/{name}" for k in range(starts) for name in names)
    )
    return folder


def _search(case: Case, starts: int, seed: int, comm: MPI.Intracomm) -> list[Result]:
    found: list[Result] = []
    failures: list[BaseException] = []
    numbers = count()

    def take(result: Result | BaseException) -> None:
        k = next(numbers)
        if isinstance(result, BaseException):
            failures.append(result)
            if comm.rank == 0:
                log.warning(f"start {k + 1}/{starts} failed: {result}")
            return
        if result.summary["interrupted"]:
            raise NotConverged(f"stopped after {k} of {starts} starts; nothing was written")
        verdict = _file(result, found, run.model) if result.stable else "no stable shape"
        if comm.rank == 0:
            log.info(f"start {k + 1}/{starts}: energy {result.energy:.6g}, {verdict}")

    with Starts(case, [None, *bumps(starts - 1, seed)], comm) as run:
        run.solve(take)
        # Rounded, so that noise does not order shapes of equal energy.
        found.sort(key=lambda result: round(result.energy / _negligible(run.model)))
    found, failures = on_root(run.among, lambda: (found, failures))
    if failures and not found:
        raise failures[0]
    return found


def repeats(known: Result, result: Result, negligible: float = 0.0) -> bool:
    """Whether it is the same shape, or a symmetric copy. `negligible` is an energy."""
    gap = abs(known.energy - result.energy) - negligible
    return gap <= SAME_ENERGY * abs(known.energy) and (
        same_mechanism(known.shape, result.shape) or congruent(known.shape, result.shape)
    )


def _negligible(model: Model) -> float:
    energy = model.assembler.energy
    return 1e-9 * energy.unit * energy.softness * energy.sheet.area


def _file(result: Result, found: list[Result], model: Model) -> str:
    """Count a result toward the shape it repeats, or add it as a new one."""

    def twin() -> int | None:
        least = _negligible(model)
        return next((k for k, known in enumerate(found) if repeats(known, result, least)), None)

    if (k := on_root(model.comm, twin)) is None:
        result.summary["found"] = 1
        found.append(result)
        return "a new shape"
    found[k].summary["found"] += 1
    return "seen before"


def _save(folder: Folder, found: list[Result], comm: MPI.Intracomm) -> None:
    rows = [
        (k, r.energy, r.height, r.summary["found"], r.summary["resolved"])
        for k, r in enumerate(found, 1)
    ]
    captions = [
        f"{k}: energy {energy:.4g}, found {n}×" + ("" if resolved else ", not resolved")
        for k, energy, _, n, resolved in rows
    ]
    gallery = partial(save_gallery, shapes=[result.shape for result in found], captions=captions)
    tasks = [partial(files.written_by, gallery, PICTURE)]
    tasks += [
        partial(files.written_by, r.write_files, f"shape-{k}") for k, r in enumerate(found, 1)
    ]
    made: list[dict[Path, bytes]] = []
    hand_out(comm, tasks, made.append)

    def write() -> None:
        names = [*ALWAYS, *OPTIONAL, "inputs/*"]
        with folder.writing(*(f"shape-[0-9]*/{name}" for name in names)) as draft:
            for contents in made:
                files.write_all(draft, contents)
            header = "rank", "energy", "height", "found", "resolved"
            files.write_csv(draft / TABLE, header, rows)

    on_root(comm, write)
