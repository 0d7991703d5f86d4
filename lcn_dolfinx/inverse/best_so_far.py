"""Keeps the best design of a search on disk, for a run that is killed."""

import shutil
from pathlib import Path

from lcn_dolfinx.base import files
from lcn_dolfinx.inverse.evaluation import Candidate
from lcn_dolfinx.runtime.occupancy import occupied

BEST = "best-so-far"


class BestSoFar:
    """Writes the case alone, since pictures would slow the search."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self._best: Candidate | None = None

    def offer(self, candidate: Candidate) -> None:
        if self.folder is None or (self._best and self._best.rank <= candidate.rank):
            return
        self._best = candidate
        result = candidate.result
        maps = {Path(name): data for name, data in result.inputs.items() if isinstance(data, bytes)}
        with occupied(self.folder), files.staging(self.folder / BEST, "inputs/*") as draft:
            files.write_all(draft, maps | {Path("case.toml"): result.case_text.encode()})


def discard(folder: Path) -> None:
    shutil.rmtree(folder / BEST, ignore_errors=True)
