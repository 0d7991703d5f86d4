"""Recomputes docs/performance.md: ``python -m benchmarks.speed [SECTION]...`` on an idle machine."""

import logging
import os
import re
import sys
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.cases import case
from benchmarks.designer import designer
from benchmarks.fits import fitting
from benchmarks.page import DOCS, order, solve, table, update
from benchmarks.processes import command, launcher, process
from benchmarks.release import everyday
from benchmarks.start_up import drawings, start_up
from lcn_dolfinx.assembly.parameters import solver_settings
from lcn_dolfinx.assembly.preparing import prepare
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import distance

HEAD = """
# Performance

`make bench` computes this page; `python -m benchmarks.speed NAME` redoes one section, named as in the
page's source. Each ratio compares runs made one after the other, with a warm JIT cache and one thread
per rank. "Solve" is all assembly and factorization of the minimization; the stability check is timed
apart. Short runs are repeated.

Measured on {cores} cores of an {processor}, with DOLFINx {dolfinx} from the wheel, and with PARDISO unless a table says otherwise.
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
        "lifted-square, h = 1/32": case("lifted-square", 1 / 32),
        "cube, h = 1/32, not graded, c_r = 25": case("cube", 1 / 32, regularization__c_r=25),
        "cone, h = 1/32": case("cone"),
    }
    rows = []
    for name, problem in problems.items():
        theirs, ours = run_peer(problem), timed(problem)
        if not np.isclose(theirs["energies"][0], ours.history[0].energy, rtol=1e-8):
            raise RuntimeError("the peer does not start from the same energy")
        rows.append(
            (name, ours.summary["dofs"], int(theirs["solves"]), float(theirs["seconds"]), seconds(ours),
             f"**{theirs['seconds'] / seconds(ours):.0f}**", seconds(ours, "stability"),
             f"{theirs['energies'][-1]:.7g}", f"{ours.energy:.7g}", distance(theirs["points"], ours.shape.points))
        )  # fmt: skip
    header = ["Case", "Unknowns", "Peer's solves", "Peer, s", "`fast`, s", "Ratio", "Stability, s"]
    return f"""
## Against Algorithm 1 in NGSolve

The peer is `benchmarks/ngsolve_peer.py` on NGSolve {version("ngsolve")}, with the same mesh and start and
the paper's τ and tolerances.

{table([*header, "Peer's energy", "Ours", "RMS apart"], rows, 3)}
"""


def own_flow() -> str:
    flow, fast = solve("lifted-square", solver__method="flow"), timed(case("lifted-square"))
    rows = [
        (r.summary["method"], r.summary["steps"], seconds(r), f"{r.energy:.8g}")
        for r in (flow, fast)
    ]
    return f"""
## Against our own `flow`

On the lifted square at h = 1/64, `fast` is **{seconds(flow) / seconds(fast):.0f}** times sooner. The shapes are {fast.distance(flow):.1e} apart (RMS).

{table(["Method", "Steps", "Solve, s", "Energy"], rows, 3)}
"""


def scaling() -> str:
    runs = [
        command("lifted-square", "--set", f"mesh.h=1/{n}", "--set", f"c_r={100 * (n / 128) ** 2}")
        for n in (128, 256, 512)
    ]
    rows = [
        (r["dofs"], r["steps"], r["meshing"], r["solve"], r["wall"] - r["stability"], r["stability"],
         f"{r['memory'] / 1e6:.0f}", r["memory"] / 1e3 / r["dofs"])
        for r in runs
    ]  # fmt: skip
    sizes, walls = [r["dofs"] for r in runs], [row[4] for row in rows]
    header = ["Unknowns", "Steps", "Meshing, s", "Solve, s", "Whole run, s", "Stability, s"]
    return f"""
## Growth with the mesh: a membrane

`lcn solve lifted-square` at c_r h² = 100/128². The whole run, from start-up to the last file but
without the stability check, grows as unknowns^**{order(sizes, walls):.2f}**. With the
check the exponent is {order(sizes, [r["wall"] for r in runs]):.2f}. The peak memory includes the check and about 250 MB of
libraries.

{table([*header, "Peak, MB", "kB per unknown"], rows, 3)}
"""


def plate_scaling() -> str:
    runs = [command(*PLATE, f"mesh.h=1/{n}") for n in (32, 58, 104)]
    rows = [
        (
            r["dofs"],
            r["path"]["steps"],
            r["steps"],
            r["solve"],
            r["wall"],
            f"{r['memory'] / 1e6:.0f}",
        )
        for r in runs
    ]
    return f"""
## Growth with the mesh: a plate

`lcn solve plate-cone` at a thickness of 0.01, from flat. The whole run grows as
unknowns^**{order([r["dofs"] for r in runs], [r["wall"] for r in runs]):.2f}**.

{table(["Unknowns", "Steps on the way", "Last steps", "Solve, s", "Whole run, s", "Peak, MB"], rows, 3)}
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
        "`explore`, 32 starts": "explore plate-cone --set mesh.h=0.05 --starts 32",
        "`sweep`, 12 lines of 10 states": "sweep plate-cone --set mesh.h=0.04 --vary thickness=0.03:0.1:12 --vary material.stretch=0.98:0.8:10",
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
        ("One plate of 203,000 unknowns", mumps, two),
        ("The same, with PARDISO on the one rank", pardiso, two),
    ]
    rows_shown = [(*row, f"**{row[1] / row[2]:.2f}**") for row in rows]
    return f"""
## Two ranks

A study's time is that of the whole command, and a single sheet's is that of its solve. Each is the lesser of two runs, taken in turns.

{table(["Job", "On 1 rank, s", "On 2 ranks, s", "Ratio"], rows_shown, 3)}

Studies gain most, since their solves are independent. In one sheet the assembly divides evenly, but these parts do not:

1. gmsh, the files and the pictures run on rank 0.
2. MUMPS orders the matrix on one rank, and its triangular solves scale poorly. Its parallel ordering and a distributed right-hand side gain nothing on two ranks.
3. Every rank holds the whole triangulation, and estimates the error of the whole mesh.
"""


def iterative() -> str:
    problems = {
        "lifted-square, c_r = 400": ["lifted-square", "--set", "mesh.h=1/256", "--set", "c_r=400"],
        "cone, c_r = 1": ["cone", "--set", "mesh.h=1/96"],
    }
    rows = []
    for name, words in problems.items():
        for linear, n in (("direct", 1), ("gamg", 1), ("direct", 2), ("schwarz", 2)):
            solver = f"solver={{linear='{linear}', stability=false, hessian_limit=1}}"
            run = command(*words, "--set", solver, ranks=n)
            memory = f"{run['memory'] / 1e6:.0f}"
            rows.append((name, run["dofs"], linear, n, run["steps"], run["solve"], memory))
    header = ["Case", "Unknowns", "`solver.linear`", "Ranks", "Steps", "Solve, s"]
    return f"""
## The iterative options

`solver.linear = "gamg"` replaces the factorization by one multigrid cycle, and `"schwarz"` by one
factorization per rank. No run here factors the Hessian, as none would on a large mesh.

{table([*header, "Peak of a rank, MB"], rows, 3)}

Neither is a way to go faster: the regularization is of fourth order, which suits them badly. They are
fallbacks for a factor that does not fit in memory. With them a plate also goes without Newton steps.
"""


def plate() -> str:
    def pair(name: str, thickness: float, **changes: Any) -> tuple[Any, ...]:
        membrane = timed(case(name, **changes))
        real = timed(case(name, regularization=None, sheet={"thickness": thickness}, **changes), 3)
        steps = f"{membrane.summary['steps']}, {real.summary['steps']}"
        return (
            name,
            thickness,
            steps,
            seconds(membrane),
            seconds(real),
            f"**{seconds(real) / seconds(membrane):.1f}**",
        )

    rows = [pair("cone", t) for t in (0.1, 0.03, 0.004)]
    rows += [pair(name, 0.028) for name in ("lifted-square", "lifted-square-no-creases")]
    return f"""
## The plate model

Against the membrane on the same mesh and from the same start. A plate's steps are those on that mesh.

{table(["Case", "Thickness", "Steps: membrane, plate", "Membrane, s", "Plate, s", "Ratio"], rows, 3)}
"""


def evolution() -> str:
    swinging = case("oscillator", time__end=6.5, time__frames=130)
    # The same sheet and a like bend, with no light to work out.
    faces = {"top": {"stretch": 0.998}, "bottom": {"stretch": 1}, "through": "graded"}
    prescribed = swinging.set({"lights": None, "time": None, "material": faces})
    solves = [seconds(timed(problem), "total") for problem in (swinging, prescribed)]
    run = lcn.evolve(swinging).summary
    rows = [("Ten periods", run["seconds"], "")]
    names = (
        "One solve from flat, under the same lamp",
        "One solve from flat, with the strain prescribed",
    )
    rows += [(name, own, run["seconds"] / own) for name, own in zip(names, solves, strict=True)]
    return f"""
## Motion

The gallery's `oscillator` has {run["cells"]} triangles, and takes {run["time_steps"]} steps for ten periods. All times include meshing, and no files are written.

{table(["Run", "Seconds", "Ten periods cost so many"], rows, 3)}
"""


SECTIONS = {
    s.__name__: s
    for s in (
        everyday,
        designer,
        start_up,
        drawings,
        peer,
        own_flow,
        scaling,
        plate_scaling,
        ranks,
        iterative,
        plate,
        evolution,
        fitting,
    )
}


def main(names: list[str]) -> None:
    logging.disable(logging.WARNING)
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    dolfinx = version("dolfinx-solver-real")
    head = HEAD.format(cores=os.cpu_count(), processor=processor, dolfinx=dolfinx)
    for name in names or SECTIONS:
        print(text := SECTIONS[name](), flush=True)
        update(DOCS / "performance.md", head, SECTIONS, {name: text})


if __name__ == "__main__":
    main(sys.argv[1:])
