"""Looks for all the stable shapes of a sheet."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from lcn_dolfinx.assembly.preparing import MeshedCase
from lcn_dolfinx.base import files
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, NotConverged, log
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.geometry.congruence import congruent, same_mechanism
from lcn_dolfinx.geometry.plane import size
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.pictures.picture import save_gallery
from lcn_dolfinx.results.result import Result
from lcn_dolfinx.runtime.fenicsx import MPI
from lcn_dolfinx.runtime.occupancy import occupies_out
from lcn_dolfinx.runtime.parallel import on_root
from lcn_dolfinx.runtime.signals import graceful_stop
from lcn_dolfinx.simulation.model import Model, as_case
from lcn_dolfinx.simulation.run import converge, starting_from
from lcn_dolfinx.simulation.state import State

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
        starts: How many to try.
        seed: Of the bumps.
        comm: The ranks to solve on.

    Raises:
        NotConverged: If a signal stops it.
    """
    if starts < 1 or seed < 0:
        raise InputError("needs at least one start and a seed that is not negative", key="explore")
    case = as_case(case, comm).set({"solver.stability": True})
    if out is not None:
        on_root(comm, lambda: files.check_writable(Path(out)))
    found: list[Result] = []
    with graceful_stop() if out else nullcontext(), Model(case, comm) as model:
        random = np.random.default_rng(seed)
        for k in range(starts):
            bump = Shape.of(model.meshed.mesh, _bump(model.meshed, random)) if k else None
            result = converge(model, State(bump) if bump else None, refine=False, setup=0.0).result
            result = starting_from(result, case, bump) if bump else result
            if result.summary["interrupted"]:
                raise NotConverged(f"stopped after {k} of {starts} starts; nothing was written")
            verdict = _file(result, found, model) if result.stable else "no stable shape"
            if comm.rank == 0:
                log.info(f"start {k + 1}/{starts}: energy {result.energy:.6g}, {verdict}")
        # Rounded, so that noise does not order shapes of equal energy.
        found.sort(key=lambda result: round(result.energy / _negligible(model)))
        if out is not None and found:
            _save(Path(out), found, comm)
    return found


def _bump(meshed: MeshedCase, random: np.random.Generator) -> Floats:
    """A few waves, from a quarter to about two across the sheet."""
    mesh, rig = meshed.mesh, meshed.rig
    length = size(mesh.points)
    waves = random.normal(0, random.uniform(2, 7), (2, 6))
    phases = (mesh.points - mesh.points.min(axis=0)) / length @ waves + random.uniform(0, 7, 6)
    z = np.sin(phases) @ random.normal(size=6)
    plane = np.c_[mesh.points - mesh.points.mean(axis=0), np.full(len(z), length)]
    z -= plane @ np.linalg.lstsq(plane, z)[0]
    points = mesh.flat
    points[:, 2] = 0.1 * length * z / np.ptp(z)
    return np.where(rig.held, rig.start, points)


def _negligible(model: Model) -> float:
    energy = model.assembler.energy
    return 1e-9 * energy.unit * energy.softness * energy.sheet.area


def _file(result: Result, found: list[Result], model: Model) -> str:
    """Count a result toward the shape it repeats, or add it as a new one."""

    def twin() -> int | None:
        for k, known in enumerate(found):
            gap = abs(known.energy - result.energy) - _negligible(model)
            if gap <= SAME_ENERGY * abs(known.energy) and (
                same_mechanism(known.shape, result.shape) or congruent(known.shape, result.shape)
            ):
                return k
        return None

    if (k := on_root(model.comm, twin)) is None:
        result.summary["found"] = 1
        found.append(result)
        return "a new shape"
    found[k].summary["found"] += 1
    return "seen before"


def _save(folder: Path, found: list[Result], comm: MPI.Intracomm) -> None:
    def write() -> None:
        rows = [(k, r.energy, r.height, r.summary["found"]) for k, r in enumerate(found, 1)]
        captions = [f"{k}: energy {energy:.4g}, found {n}×" for k, energy, _, n in rows]
        table = folder / "shapes.csv"
        count = len(table.read_bytes().splitlines()) if table.is_file() else 0
        earlier = [f"shape-{k}" for k in range(1, count)]
        marks = [r.summary["resolved"] for r in found]
        captions = [
            c if ok else f"{c}, not resolved" for c, ok in zip(captions, marks, strict=True)
        ]
        with files.staging(folder, *earlier) as draft:
            for k, result in enumerate(found, 1):
                replace(result, comm=None).save(draft / f"shape-{k}")
            files.write_csv(
                draft / "shapes.csv",
                ("rank", "energy", "height", "found", "resolved"),
                [(*row, ok) for row, ok in zip(rows, marks, strict=True)],
            )
            save_gallery(draft / "shapes.png", [result.shape for result in found], captions)

    on_root(comm, write)
