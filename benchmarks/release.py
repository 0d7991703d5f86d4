"""Times everyday jobs, in turns with an earlier release: ``python -m benchmarks.release [NAME]...``.

The face needs LCN_TARGETS, as in `benchmarks.inverse`.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import workloads
from benchmarks.page import off, table
from benchmarks.processes import ROOT, process
from benchmarks.workloads import WORKLOADS, Figures

RELEASE = "b0fc0fd"
SAME = 0.03
"""Of the energy and the height. That is the default `mesh.tolerance`."""


def timed(name: str, homes: list[Path], **variables: str) -> list[Figures]:
    """The quickest run from each home."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "figures.json")

        def run(home: Path, *words: str) -> Figures:
            line = sys.executable, workloads.__file__, path, name, *words
            memory = process(*line, home=home, **variables)[1]
            return json.loads(path.read_text()) | {"memory": memory / 1e6}

        for home in homes:
            run(home, "small")
        turns = [[run(home) for home in homes] for _ in range(WORKLOADS[name].repeats)]
    return [min(runs, key=lambda run: run["seconds"]) for runs in zip(*turns, strict=True)]


def compare(names: list[str]) -> dict[str, Figures]:
    """Print the ratios to the release, and return our own figures."""
    names = names or [name for name in WORKLOADS if name != "face" or "LCN_TARGETS" in os.environ]
    header = ["Job", "Triangles", "Seconds", "Sooner by", "Peak, MB", "Against the release"]
    print(table(header, []), flush=True)
    ours = {}
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for name in names:
            old, ours[name] = timed(name, [Path(folder), ROOT])
            print(_row(name, old, ours[name]), flush=True)
    return ours


def _row(name: str, old: Figures, new: Figures) -> str:
    keys = [key for key in ("energy", "height", "error") if key in new]
    apart = max((abs(new[key] / old[key] - 1) for key in keys if key != "error"), default=0)
    if apart > SAME and not WORKLOADS[name].multistable:
        raise RuntimeError(f"{name}: the shapes differ by {apart:.1%}")
    cells = (
        name,
        f"{old['cells']} → {new['cells']}",
        f"{old['seconds']:.3g} → {new['seconds']:.3g}",
        f"{old['seconds'] / new['seconds']:.2f}",
        f"{old['memory']:.0f} → {new['memory']:.0f}",
        ", ".join(f"{key} {off(new[key], old[key])}" for key in keys),
    )
    return f"| {' | '.join(cells)} |"


def everyday() -> str:
    rows = [
        (WORKLOADS[name].label, run["cells"], run["seconds"], f"{run['memory']:.0f}")
        for name, run in compare([]).items()
    ]
    return f"""
## Everyday jobs

These are the jobs of `benchmarks/workloads.py`, on one rank with PARDISO. A solve's time leaves out the start of Python, the first mesh and the files, which take about a second more.

{table(["Job", "Triangles", "Seconds", "Peak, MB"], rows, 2)}

A press takes long when the sheet snaps often, because each snap is found and followed.
"""


if __name__ == "__main__":
    compare(sys.argv[1:])
