"""Times the designer's answers against a whole ``lcn solve``, and watches its memory."""

import re
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from benchmarks.page import table
from benchmarks.processes import ROOT, command

sys.path.append(str(ROOT / "tests"))
from designer_page import Socket, serving, talking

SLIDERS = {"cone": ("parameters.alpha", 1.57, -0.2), "plate-cone": ("material.stretch", 0.82, 0.1)}
"""A key of each case, its value, and how far it is moved."""
EDITS = 1000


def answer(page: Socket, do: str, **more: object) -> float:
    """The seconds from an edit to its new shape."""
    began = perf_counter()
    page.ask(do, **more)
    page.shape("preview")
    seconds = perf_counter() - began
    page.shape("preview", converged=True)
    return seconds


def setting(page: Socket, key: str, value: float) -> float:
    return answer(page, "edit", changes=[{"set": key, "value": round(value, 6)}])


def memory(pid: int) -> float:
    """In MB, of the server and its solver."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    texts = (Path(f"/proc/{one}/status").read_text() for one in (pid, *children))
    return sum(int(re.findall(r"VmRSS:\s*(\d+)", text)[0]) for text in texts) / 1e3


def times(name: str) -> list[tuple[str, ...]]:
    key, value, span = SLIDERS[name]
    whole, shares = min(command(name)["wall"] for _ in range(5)), np.linspace(0.02, 0.6, 30)
    with (
        TemporaryDirectory() as folder,
        serving(folder, name) as server,
        talking(server.url) as page,
    ):
        page.shape("checked")
        found = {
            "A parameter's slider": [setting(page, key, value + span * s) for s in shares],
            "The heat slider": [answer(page, "heat", value=1 - s) for s in shares],
        }
        answer(page, "heat", value=1)
        found["A new radius"] = [setting(page, "regions.0.disc.radius", 1 + s) for s in shares]
    return [
        (
            f"`{name}`",
            edit,
            f"{1e3 * median(own):.0f}",
            f"{whole:.2f}",
            f"**{whole / median(own):.0f}**",
        )
        for edit, own in found.items()
    ]


def designer() -> str:
    rows, sizes = [row for name in SLIDERS for row in times(name)], []
    with (
        TemporaryDirectory() as folder,
        serving(folder, "plate-cone") as server,
        talking(server.url) as page,
    ):
        for k in range(1, EDITS + 1):
            key, middle = ("material.stretch", 0.85) if k % 5 else ("regions.0.disc.radius", 1)
            setting(page, key, middle + 0.05 * np.sin(k / 9))
            if k % 50 == 0:
                page.shape("checked")
            if k % 200 == 0:
                sizes.append(memory(server.pid))
    header = ["Case", "Edit", "Preview, ms", "`lcn solve`, s", "Times as fast"]
    return f"""
## The designer

The [designer](designer.md) answers each edit with a preview on a coarse mesh. The table gives the median time from an edit until its preview
has come back, without the time that the browser takes to draw it. A whole run of `lcn solve` stands beside it.

{table(header, rows)}

The designer can stay open for a long time. In a run of {EDITS:,} edits, its memory was read after every 200, and it lay between {min(sizes):.0f} and {max(sizes):.0f} MB.
"""
