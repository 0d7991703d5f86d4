"""Times everyday jobs: ``python -m benchmarks.everyday [NAME]...``.

The face needs LCN_TARGETS, as in `benchmarks.inverse`.
"""

import json
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import workloads
from benchmarks.page import table
from benchmarks.processes import process
from benchmarks.workloads import WORKLOADS, Figures


def timed(name: str) -> Figures:
    """The quickest run, after a small one that fills the cache of compiled code."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "figures.json")

        def run(*words: str) -> Figures:
            memory = process(sys.executable, workloads.__file__, path, name, *words)[1]
            return json.loads(path.read_text()) | {"memory": memory / 1e6}

        run("small")
        return min((run() for _ in range(WORKLOADS[name].repeats)), key=lambda run: run["seconds"])


def times(names: list[str]) -> str:
    names = names or [name for name in WORKLOADS if name != "face" or "LCN_TARGETS" in os.environ]
    rows = [
        (
            WORKLOADS[name].label,
            run["cells"],
            float(f"{run['seconds']:.2g}"),
            f"{run['memory']:.0f}",
        )
        for name, run in zip(names, map(timed, names), strict=True)
    ]
    return table(["Job", "Triangles", "Time, s", "Memory, MB"], rows)


def everyday() -> str:
    return f"""
## Everyday jobs

A single sheet takes a few seconds, and a large or difficult job takes up to a few minutes. The table gives the time of the computation on one
process. Starting Python, making the first mesh and writing the files take about a second more. The jobs are defined in `benchmarks/workloads.py`.

{times([])}

A press takes longer when the sheet snaps often, because the program finds and follows each snap.
"""


if __name__ == "__main__":
    print(times(sys.argv[1:]))
