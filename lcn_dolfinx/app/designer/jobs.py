"""A command that writes files for a design, and what it has written."""

import asyncio
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from lcn_dolfinx.app.designer.processes import end, start
from lcn_dolfinx.base import files

GRACE = 10.0
"""Seconds for a stopped command to save what it has."""
DESIGNS = ("case.toml", "unfinished/case.toml", "best-so-far/case.toml")
"""The files in which an inverse design leaves its case."""
SHOWN = ("", "unfinished", "best-so-far")
"""The folders whose files the page offers."""
MOST_FILES = 40
ENDS = {0: "done", 3: "short"}

_serials = count()


class Job:
    """Runs ``lcn COMMAND`` on a `copy` of the text, into `out`.

    Attributes:
        contents: Stands for the design that it was run on.
        is_closed: Whether the user has put it away.
    """

    def __init__(
        self,
        command: str,
        copy: Path,
        out: Path,
        options: list[str],
        contents: str,
        tell: Callable[[], None],
    ) -> None:
        self.command, self.out, self.contents, self.is_closed = command, out, contents, False
        self._copy, self._tell, self._is_stopped = copy, tell, False
        self._state, self._lines = "running", list[str]()
        self._serial = next(_serials)  # so that the page loads its picture anew
        self._written: dict[Path, object] = {}
        self._process: asyncio.subprocess.Process | None = None
        self.task = asyncio.create_task(self._run(options))

    @property
    def is_running(self) -> bool:
        return self._state == "running"

    @property
    def files(self) -> list[Path]:
        """The files that the job wrote, and that are still as it left them."""
        return [path for path, stamp in self._written.items() if files.stamp(path) == stamp]

    @property
    def design(self) -> Path | None:
        paths = [self.out / name for name in DESIGNS] * (self.command == "invert")
        return next((path for path in paths if path in self.files), None)

    def report(self) -> dict[str, Any]:
        names = [path.relative_to(self.out).as_posix() for path in self.files]
        report = {"command": self.command, "state": self._state, "lines": self._lines}
        report |= {"folder": self.out.relative_to(self._copy.parent).as_posix()}
        more = {
            "serial": self._serial,
            "is_closed": self.is_closed,
            "has_design": self.design is not None,
        }
        return report | more | {"files": sorted(names, key=_rank)[:MOST_FILES]}

    def stop(self) -> None:
        if self.is_running:
            self._is_stopped = True
            if self._process and self._process.returncode is None:
                self._process.terminate()
            asyncio.get_running_loop().call_later(GRACE, self.task.cancel)

    def _stamps(self) -> dict[Path, object]:
        found = (path for name in SHOWN for path in (self.out / name).glob("[!.]*"))
        return {path: files.stamp(path) for path in found if path.is_file()}

    async def _run(self, options: list[str]) -> None:
        before, status, folder = self._stamps(), -1, self._copy.parent
        words = self.command, self._copy.name, "-o", str(self.out.relative_to(folder))
        streams = {"stdin": asyncio.subprocess.DEVNULL, "stderr": asyncio.subprocess.STDOUT}
        self._process = await start("lcn_dolfinx", *words, *options, cwd=folder, **streams)
        assert self._process.stdout
        try:
            if self._is_stopped:
                self._process.terminate()
            async for line in self._process.stdout:
                text = line.decode(errors="replace").rstrip().replace(f"{self._copy.name}: ", "")
                self._lines = [*self._lines[-60:], text]
                self._tell()
            status = await self._process.wait()
        finally:
            await end(self._process)
            self._copy.unlink(missing_ok=True)
            self._written = dict(self._stamps().items() - before.items())
            is_cut_short = self._is_stopped and status != 0
            self._state = "stopped" if is_cut_short else ENDS.get(status, "failed")
            self._tell()


def _rank(name: str) -> tuple[int, str]:
    """What a user opens comes first."""
    kinds, suffix = (".html", ".gcode", ".png", ".gif"), Path(name).suffix
    return kinds.index(suffix) if suffix in kinds else len(kinds), name
