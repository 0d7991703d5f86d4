"""Follows a page of the manual as a reader would.

A block is written to a file if the paragraph before it says "Save ... as `NAME`" or "Add ... to
`NAME`". Shell and Python blocks are run. A text block after them must be among what they printed.
"""

import os
import re
import subprocess
import sys
from math import isclose
from pathlib import Path

_BLOCK = re.compile(r"(?ms)(.*?)^```(\w+)\n(.*?)^```$")
_FILE = re.compile(r"(?s)\b(?:(Save) [^.]*?as|Add [^.]*?to)\s`([\w.-]+)`")
_NUMBER = re.compile(r"((?:about|±) )?(-?\d[\d,]*\.?\d*(?:e[-+]\d+)?)")
CLOSE = 0.05
"""Another version of gmsh makes another mesh, which moves the figures by less than this."""


def follow(page: Path, folder: Path) -> int:
    """Returns the number of blocks that were run."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed, count = "", 0
    for before, language, text in _BLOCK.findall(page.read_text("utf-8")):
        if named := _FILE.search(before.rstrip().rpartition("\n\n")[2]):
            with (folder / named[2]).open("w" if named[1] else "a", encoding="utf-8") as file:
                file.write(("" if named[1] else "\n") + text)
        elif language in ("sh", "python"):
            words = ["bash", "-ec", text] if language == "sh" else [sys.executable, "-c", text]
            environment = os.environ | {"PATH": path}
            done = subprocess.run(
                words, cwd=folder, env=environment, capture_output=True, text=True
            )
            if done.returncode:
                raise AssertionError(f"{page.name}: {text}{done.stdout}{done.stderr}")
            printed, count = done.stdout + done.stderr, count + 1
        elif language == "text":
            for line in text.splitlines():
                if not any(agree(line, other) for other in printed.splitlines()):
                    raise AssertionError(f"{page.name} shows\n{line}\nbut the run gave\n{printed}")
    return count


def agree(shown: str, printed: str) -> bool:
    """The words are the same and the numbers close. Estimates of errors need not be."""
    if _NUMBER.sub("#", shown).split() != _NUMBER.sub("#", printed).split():
        return False
    return all(
        rough
        or isclose(
            float(a.replace(",", "")), float(b.replace(",", "")), rel_tol=CLOSE, abs_tol=1e-6
        )
        for (rough, a), (_, b) in zip(_NUMBER.findall(shown), _NUMBER.findall(printed), strict=True)
    )
