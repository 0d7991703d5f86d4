"""Recomputes docs/performance.md: ``python -m benchmarks.speed [SECTION]...`` on an idle machine."""

import logging
import os
import re
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any
from unittest.mock import patch

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.designer import designer
from benchmarks.everyday import everyday
from benchmarks.fits import fitting
from benchmarks.page import DOCS, order, table, update
from benchmarks.processes import command, launcher, process
from benchmarks.start_up import drawings, start_up
from benchmarks.tables import tables
from lcn_dolfinx.base import fenicsx
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import distance
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.mechanics.parameters import solver_settings
from lcn_dolfinx.simulation.overlap import Watch
from tests.references.cases import case
from tests.references.contact import ROLL, UNTOUCHED

HEAD = """
# Performance

This page tells you how long a job takes and how much memory it needs. The times were measured on {cores} cores of an {processor}, with DOLFINx {dolfinx}.
They will differ on your computer. The command `make bench` measures them all again, and needs an idle machine. To measure one section, run
`python -m benchmarks.speed NAME` with the name that stands above its heading in this page's source.

A *solve* leaves out meshing, files and the check of stability. *Memory* is the most that a job holds at any time, with its libraries.
Runs on one process use the library PARDISO, unless a table says otherwise. Each process uses one thread. The code that a sheet needs has already been compiled, except where [start-up](#start-up-and-compilation) is measured.
"""
PLATE = ["plate-cone", "--set", "thickness=0.01", "--set"]


def timed(problem: lcn.Case, repeats: int = 5) -> lcn.Result:
    """The run with the median solve time."""
    runs = sorted((lcn.solve(problem) for _ in range(repeats)), key=seconds)
    if not runs[0].converged:
        raise RuntimeError(f"{problem} did not converge")
    return runs[repeats // 2]


def seconds(result: lcn.Result, part: str = "solve") -> float:
    return result.summary["seconds"][part]


def run_peer(problem: lcn.Case) -> dict[str, Any]:
    meshed = prepare(problem)
    mesh, rig = meshed.mesh, meshed.rig
    shape, settings = Shape.of(mesh), solver_settings(problem)
    data = {"points": shape.reference, "triangles": shape.triangles, "creases": shape.creases}
    data |= {"start": rig.start, "c_r": problem.spec.regularization.c_r}
    data |= {name: getattr(settings, name) for name in ("tau", "tol_flow", "tol_newton")}
    with TemporaryDirectory() as folder:
        source, target = Path(folder, "problem.npz"), Path(folder, "result.npz")
        np.savez(source, **data, **shape.cell_data)
        process(sys.executable, Path(__file__).with_name("ngsolve_peer.py"), source, target)
        with np.load(target) as file:
            return dict(file)


def peer() -> str:
    problems = {
        "`lifted-square`, h = 1/32": case("lifted-square", 1 / 32),
        "`cube`, h = 1/32 everywhere, c_r = 25": case("cube", 1 / 32, regularization__c_r=25),
        "`cone`, h = 1/32": case("cone"),
    }
    rows = []
    for name, problem in problems.items():
        theirs, ours = run_peer(problem), timed(problem)
        if not np.isclose(theirs["energies"][0], ours.history[0].energy, rtol=1e-8):
            raise RuntimeError("the peer does not start from the same energy")
        rows.append(
            (name, ours.summary["dofs"], float(theirs["seconds"]), seconds(ours),
             f"**{theirs['seconds'] / seconds(ours):.0f}**", seconds(ours, "stability"),
             f"{theirs['energies'][-1]:.7g}", f"{ours.energy:.7g}", distance(theirs["points"], ours.shape.points))
        )  # fmt: skip
    header = [
        "Case",
        "Unknowns",
        "NGSolve, s",
        "Our solve, s",
        "Times as fast",
        "Our stability check, s",
        "Energy in NGSolve",
        "Our energy",
        "Distance",
    ]
    return f"""
## Against the paper's method in NGSolve

The paper that this program is based on (Bouck, Nochetto and Yang, arXiv 2210.02710) computes its shapes with the finite element library NGSolve.
`benchmarks/ngsolve_peer.py` is our version of its method in NGSolve {version("ngsolve")}, with the paper's time steps and tolerances. Both programs get the
same mesh and the same starting shape. Our default method reaches the same shape hundreds of times sooner.

{table(header, rows, 3)}

The ratio leaves out our stability check, because the paper's method has none. The last column is the root mean square distance between the two
shapes, on sheets that are 1 to 2 wide.
"""


def growth() -> str:
    rows = []

    def add(job: str, runs: list[tuple[int, float, float]]) -> None:
        sizes, times, memories = zip(*runs, strict=True)
        memory = ", ".join(f"{size / 1e6:.0f}" for size in memories)
        rows.append(
            (
                job,
                ", ".join(map(str, sizes)),
                ", ".join(f"{t:.3g}" for t in times),
                memory,
                f"{order(sizes, times):.2f}",
            )
        )

    # The smallest first, since a process reports at least the peak memory of its parent.
    add("Reading and meshing an SVG drawing, by creases", drawings())
    plates = [command(*PLATE, f"mesh.h=1/{n}") for n in (32, 58, 104)]
    add(
        "Solving `plate-cone` with a thickness of 0.01, by unknowns",
        [(r["dofs"], r["wall"], r["memory"]) for r in plates],
    )
    # With c_r raised on the finer meshes, so that the sheet stays equally stiff.
    membranes = [
        command("lifted-square", "--set", f"mesh.h=1/{n}", "--set", f"c_r={100 * (n / 128) ** 2}")
        for n in (128, 256, 512)
    ]
    add(
        "Solving the membrane `lifted-square`, by unknowns",
        [(r["dofs"], r["wall"], r["memory"]) for r in membranes],
    )
    header = ["Job", "Sizes", "Times, s", "Memory, MB", "Exponent"]
    return f"""
## Growth with size

Halving the mesh size h gives four times as many unknowns. The time of a whole run is nearly proportional to the size, which would be an exponent of 1.
The fixed time of starting up lowers that figure for small jobs.

{table(header, rows)}
"""


def ranks() -> str:
    def least(*runs: Callable[[], float]) -> list[float]:
        return np.min([[run() for run in runs] for _ in range(2)], axis=0).tolist()

    def study(words: str, ranks: int) -> float:
        with TemporaryDirectory() as out:
            return process(
                *launcher(ranks), sys.executable, "-m", "lcn_dolfinx", *words.split(), "-o", out
            )[0]

    def solving(words: list[str], ranks: int, **variables: int) -> float:
        return command(*words, ranks=ranks, **variables)["solve"]

    studies = {
        "`lcn explore` with 32 starting shapes": "explore plate-cone --set mesh.h=0.05 --starts 32",
        "`lcn sweep` over 12 thicknesses and 10 stretches": "sweep plate-cone --set mesh.h=0.04 --vary thickness=0.03:0.1:12 --vary material.stretch=0.98:0.8:10",
    }  # fmt: skip
    rows = [
        (name, *least(*(partial(study, words, n) for n in (1, 2))))
        for name, words in studies.items()
    ]
    membrane = partial(solving, ["lifted-square", "--set", "mesh.h=1/256", "--set", "c_r=400"])
    rows.append(
        ("One membrane of 230,000 unknowns", *least(partial(membrane, 1), partial(membrane, 2)))
    )
    plate = partial(solving, [*PLATE, "mesh.h=1/136"])
    mumps, pardiso, two = least(
        partial(plate, 1, LCN_NO_PARDISO=1), partial(plate, 1), partial(plate, 2)
    )
    rows += [
        ("One plate of 203,000 unknowns, without PARDISO", mumps, two),
        ("The same plate, with PARDISO on the one process", pardiso, two),
    ]
    rows_shown = [(*row, f"**{row[1] / row[2]:.2f}**") for row in rows]
    header = ["Job", "One process, s", "Two processes, s", "Times as fast"]
    return f"""
## Two processes

With `mpiexec -n 2`, a job runs on two processes, which MPI calls ranks. Jobs that consist of many separate solves gain most. A single sheet gains
less, because its meshing, its files and part of its linear algebra cannot be shared out.

{table(header, rows_shown, 3)}

The first two rows time the whole command, and the others time only the solve. Each time is the shorter of two runs. PARDISO works only on one
process, so the last row shows what you really gain for a plate if you have it.
"""


def evolution() -> str:
    swinging = case("oscillator", time__end=6.5, time__frames=130)
    # The same sheet and a like bend, with no light to work out.
    faces = {"top": {"stretch": 0.998}, "bottom": {"stretch": 1}, "through": "graded"}
    prescribed = swinging.set({"lights": None, "time": None, "material": faces})
    solves = [seconds(timed(problem), "total") for problem in (swinging, prescribed)]
    run = lcn.evolve(swinging).summary
    rows = [
        ("Ten swings", run["seconds"]),
        ("One resting shape under the same lamp", solves[0]),
        ("One resting shape with a given strain and no lamp", solves[1]),
    ]
    header = ["Run", "Time, s"]
    return f"""
## Motion

Following a motion takes much longer than finding one resting shape, because each step in time is a solve of its own. The case `oscillator` has {run["cells"]}
triangles, and takes {run["time_steps"]} steps for ten swings back and forth. The times include meshing, but no files are written.

{table(header, rows, 3)}
"""


def contact() -> str:
    def watching(problem: lcn.Case) -> str:
        spent, overlaps = [], Watch.overlaps

        def timed(*arguments):
            began, found = perf_counter(), overlaps(*arguments)
            spent.append(perf_counter() - began)
            return found

        lcn.solve(problem)
        with patch.object(Watch, "overlaps", timed):
            total = seconds(lcn.solve(problem), "total")
        return f"{sum(spent) / total:.1%}"

    # In turns, so that a slow spell of the machine meets both.
    runs = [lcn.solve(lcn.load(ROLL).set({"contact.self": on})) for on in [False, None] * 3]
    free, guarded = (min(seconds(run, "total") for run in runs[k::2]) for k in (0, 1))
    rows = [(f"`{name}`", watching(case(name))) for name in UNTOUCHED]
    return f"""
## Self-contact

A plate is only watched until it would overlap itself. The table gives the share of a solve's time that this takes, for sheets that never do.
A strip that rolls up onto itself takes {guarded / free:.0f} times as long as it does with `contact.self = false`.

{table(["Case", "Share of the time"], rows)}
"""


SECTIONS = {
    s.__name__: s
    for s in (
        everyday,
        designer,
        start_up,
        evolution,
        fitting,
        contact,
        growth,
        tables,
        ranks,
        peer,
    )
}


def main(names: list[str]) -> None:
    logging.disable(logging.WARNING)
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    dolfinx = fenicsx.dolfinx.__version__
    head = HEAD.format(cores=os.cpu_count(), processor=processor, dolfinx=dolfinx)
    if len(names) == 1:
        print(text := SECTIONS[names[0]](), flush=True)
        return update(DOCS / "performance.md", head, SECTIONS, {names[0]: text})
    # A process reports at least the peak memory of its parent, so each section gets a fresh one.
    for name in names or SECTIONS:
        subprocess.run([sys.executable, "-m", "benchmarks.speed", name], check=True)


if __name__ == "__main__":
    main(sys.argv[1:])
