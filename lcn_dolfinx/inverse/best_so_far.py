"""Keeps the best design of a search on disk, for a run that is killed."""

from pathlib import Path

from lcn_dolfinx.base import files
from lcn_dolfinx.inverse.evaluation import Candidate
from lcn_dolfinx.inverse.writing import MAPS
from lcn_dolfinx.results.folder import Folder

BEST = "best-so-far"
FILES = [f"{BEST}/{name}" for name in ("case.toml", *MAPS)]


class BestSoFar:
    """Writes the case alone, since pictures would slow the search."""

    def __init__(self, folder: Folder | None) -> None:
        self.folder = folder
        self._best: Candidate | None = None

    def offer(self, candidate: Candidate) -> None:
        if self.folder is None or (self._best and self._best.rank <= candidate.rank):
            return
        self._best = candidate
        result = candidate.result
        maps = {Path(name): data for name, data in result.inputs.items() if isinstance(data, bytes)}
        with self.folder.writing(*FILES) as draft:
            files.write_all(draft / BEST, maps | {Path("case.toml"): result.case_text.encode()})
