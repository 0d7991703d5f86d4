"""Times this checkout against the release, side by side, and checks that their shapes agree."""

import csv
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.drawings import write_grid
from benchmarks.page import order, table
from benchmarks.processes import ROOT, command, process

RELEASE = "4ba1114"
AVERAGING = "b0fc0fd"
"""The last release that averaged the metrics of layers."""
FAULTS = ROOT / "tests/data/faults"
SCRATCH = TemporaryDirectory()


@cache
def homes(release: str = RELEASE) -> tuple[Path, Path]:
    """Where the release and this checkout are imported from, both with their kernels compiled."""
    (old := Path(SCRATCH.name, release)).mkdir()
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
    for home in (old, ROOT):
        for name in ("cone", "twisted-ribbon", "plate-cone"):
            command(name, "--set", "mesh.h=0.2", home=home)
        press("plate-cone", "--set", "mesh.h=0.3", "--steps", 1, "--to", 0.9, home=home)
    return old, ROOT


def side_by_side(
    run: Callable[[Path], dict[str, Any]], key: str, repeats: int, release: str = RELEASE
) -> list[dict[str, Any]]:
    """The median run of each, taken in turns."""
    turns = [[run(home) for home in homes(release)] for _ in range(repeats)]
    return [sorted(runs, key=lambda r: r[key])[repeats // 2] for runs in zip(*turns, strict=True)]


def press(*words: Any, home: Path) -> dict[str, Any]:
    with TemporaryDirectory() as out:
        wall, _ = process(
            sys.executable, "-m", "lcn_dolfinx", "press", *words, "-o", out, home=home
        )
        rows = list(csv.DictReader(Path(out, "press.csv").read_text().splitlines()))
    return {"wall": wall, "rows": rows}


def disc(angle: str) -> Path:
    region = {"disc": {"radius": 1}, "angle_rad": angle, "s": 0, "s0": 1}
    tables = {
        "sheet": {"thickness": 0.01336},
        "mesh": {"h": 1 / 32},
        "initial": {"z": "0.05*(1-r*r)"},
    }
    (path := Path(SCRATCH.name, "disc.toml")).write_text(
        lcn.Case(regions=[region], **tables).pack()[0]
    )
    return path


def timing(old: dict[str, Any], new: dict[str, Any], key: str) -> str:
    return f"{old[key]:.3g} → {new[key]:.3g}, **{old[key] / new[key]:.1f}×**"


def solves(name: str, path: Path, repeats: int) -> tuple[Any, ...]:
    old, new = side_by_side(lambda home: command(path, home=home), "solve", repeats)
    apart = new["result"].distance(old["result"], mirror=True) / np.ptp(
        old["result"].shape.reference
    )
    if apart > 0.01 or new["energy"]["total"] > 1.001 * old["energy"]["total"]:
        raise RuntimeError(f"{name}: the shapes differ by {apart:.1%}")
    steps = f"{old['steps']} → {new['path']['steps']} + {new['steps']}"
    return name, steps, timing(old, new, "solve"), timing(old, new, "wall"), f"{apart:.0e}"


def presses(name: str, *words: Any) -> tuple[Any, ...]:
    old, new = side_by_side(lambda home: press(*words, home=home), "wall", 1)
    heights = [np.array([float(row["height"]) for row in run["rows"]]) for run in (old, new)]
    shared = np.nonzero(np.isclose(heights[0][:, None], heights[1], rtol=1e-4))
    forces = [
        np.array([float(run["rows"][k]["force"]) for k in at])
        for run, at in zip((old, new), shared, strict=True)
    ]
    alike = int(np.cumprod(np.isclose(*forces, rtol=0.01, atol=0)).sum())
    if alike < 3:
        raise RuntimeError(f"{name}: the curves differ from the start")
    energies = [
        np.array([float(run["rows"][k]["energy"]) for k in at])
        for run, at in zip((old, new), shared, strict=True)
    ]
    later = energies[1][alike:] / energies[0][alike:] - 1
    steps = " → ".join(str(sum(int(row["steps"]) for row in run["rows"])) for run in (old, new))
    beyond = f"{later.min():+.0%} to {later.max():+.0%}" if len(later) else ""
    return name, steps, timing(old, new, "wall"), f"{alike} of {len(forces[0])}", beyond


def release() -> str:
    angles = ("theta + pi/2", "theta + pi/4 + pi/4*r*r")
    rows = [solves(f"Disc, `{angle}`", disc(angle), 5) for angle in angles]
    curves = [
        presses(
            "press-cell, 6 steps to 0.4", FAULTS / "press-cell.toml", "--steps", 6, "--to", 0.4
        ),
        presses("lab-sample", "lab-sample"),
    ]
    return f"""
## Plates against release {RELEASE}

The discs have radius 1, s = 0, s0 = 1, t = 0.01336 and h = 1/32, and start as a slight dome. The
cell is in `tests/data/faults/`. Our steps are those on the way, mostly on a coarse mesh, plus the last ones.
"Apart" is the RMS distance of the two shapes over the sheet's size.

{table(["Solve", "Steps", "Solve, s", "Whole command, s", "Apart"], rows)}

{table(["Press", "Steps", "Whole command, s", "First states with forces within 1%", "Our energy in the later ones"], curves)}

Once a pressed sheet snaps, it has many close minima, and the size of the steps decides between them.
"""


def layers() -> str:
    def row(name: str, kind: str, *words: str) -> tuple[Any, ...]:
        def run(home: Path) -> dict[str, Any]:
            summary = command(*words, home=home)
            return summary | {"seconds": summary["total"] - summary["setup"]}

        old, new = side_by_side(run, "seconds", 3, AVERAGING)
        steps = " → ".join(str(r["path"]["steps"] + r["steps"]) for r in (old, new))
        ratios = (new[key] / old[key] for key in ("seconds", "wall"))
        return name, kind, new["cells"], steps, new["seconds"], *ratios

    rows = [row(name, "uniform", name) for name in ("plate-cone", "clamped-plate", "lab-sample")]
    rows += [
        row(name, "layered", name)
        for name in ("bilayer-strip", "bilayer-gripper", "twisted-ribbon", "rod-gripper")
    ]
    rows.append(row("roll", "layered", str(FAULTS / "roll.toml")))
    header = ["Case", "Sheet", "Triangles", "Steps", "Seconds", "Over the release", "Whole command"]
    return f"""
## The cost of layers and of the error estimate

Each case has the same mesh here and in release {AVERAGING}, which averaged the layers and estimated no error. The seconds are those of the solve, the
stability check and the estimate, as the median of three runs. The last two columns are our time over the release's.

{table(header, rows, 2)}
"""


def start_up() -> str:
    def rest(home: Path) -> dict[str, float]:
        bare = process(sys.executable, "-c", "from mpi4py import MPI; import dolfinx")[0]
        run = command("cone", home=home)
        seconds = run["wall"] - run["meshing"] - run["solve"] - run["stability"]
        return {"seconds": seconds, "ratio": seconds / bare, "wall": run["wall"]}

    def cold(home: Path) -> dict[str, float]:
        with TemporaryDirectory() as folder:
            words, options = (
                ("plate-cone", "--set", "mesh.h=0.2"),
                {"home": home, "XDG_CACHE_HOME": folder},
            )
            walls, counts = [], []
            for more in ([], ["--set", "thickness=0.05"], ["--set", "regions.0.twist_deg=1"]):
                walls.append(command(*words, *more, **options)["wall"])
                counts.append(len(list(Path(folder).rglob("*.so"))))
        return {"wall": walls[0]} | dict(enumerate(np.diff([0, *counts])))

    warm, fresh = side_by_side(rest, "ratio", 7), side_by_side(cold, "wall", 3)
    rows = [
        ("`lcn solve cone`, s", *(r["wall"] for r in warm)),
        ("Of that, all but meshing, solving and checking, s", *(r["seconds"] for r in warm)),
        ("The same over a bare `import dolfinx`", *(r["ratio"] for r in warm)),
        ("A small plate with an empty cache, s", *(r["wall"] for r in fresh)),
        ("C modules that it builds", *(r[0] for r in fresh)),
        ("Then with another thickness", *(r[1] for r in fresh)),
        ("Then with a twist", *(r[2] for r in fresh)),
    ]
    return f"""
## Start-up and compilation

{table(["", f"Release {RELEASE}", "Now"], rows, 3)}

Without `mpiexec`, the command loads Matplotlib and draws in a second process, if there is a second core.
"""


def drawings() -> str:
    script = "import os, sys, lcn_dolfinx as lcn; lcn.solve(sys.argv[1], observer=lambda step: os._exit(0))"

    def first_step(cells: int, home: Path) -> float:
        with TemporaryDirectory() as folder:
            path = write_grid(Path(folder), cells, "svg", False)
            return process(sys.executable, "-c", script, path, home=home)[0]

    counts = {n: 2 * n * (n - 1) for n in (25, 50, 100)}
    old = first_step(50, homes()[0])
    times = {n: median(first_step(n, ROOT) for _ in range(3)) for n in counts}
    return f"""
## Many creases

From the start of Python to the first step, for an SVG grid whose every inner side is a line. With
{counts[50]:,} creases, release {RELEASE} takes {old:.3g} s, which is **{old / times[50]:.1f}** times as long. The time grows as
creases^**{order(list(counts.values()), list(times.values())):.2f}**.

{table(["Creases", "Seconds"], [(counts[n], times[n]) for n in counts], 3)}
"""
