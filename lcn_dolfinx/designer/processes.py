"""The server's children: the warm solver, and a command that writes files. Either may die."""

import asyncio
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

DEAF = 15.0
"""Seconds after which a solver that ignores a new edit is replaced. Compiling takes less."""
GRACE = 10.0
"""Seconds for a stopped command to save what it has."""
LONGEST_LINE = 2**30

type Listener = Callable[[dict[str, Any]], None]


async def _start(module: str, *words: str, **options: Any) -> asyncio.subprocess.Process:
    # -P, so that no file in the case's folder is taken for a module.
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", module, *words),
        env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} | dict(os.environ),
        stdout=asyncio.subprocess.PIPE,
        limit=LONGEST_LINE,
        start_new_session=True,
        **options,
    )


async def _end(process: asyncio.subprocess.Process) -> None:
    with suppress(ProcessLookupError):
        process.kill()
    await process.wait()


class Solver:
    """It is started when it is needed, and so again after it has died."""

    def __init__(self, listen: Listener) -> None:
        self._listen, self._request = listen, dict[str, Any]()
        self.process: asyncio.subprocess.Process | None = None
        self._task: asyncio.Task[None] | None = None
        self._deadline: asyncio.TimerHandle | None = None

    def ask(self, request: dict[str, Any]) -> None:
        self._request = request
        if self._task is None:
            self._task = asyncio.create_task(self._run())
        elif self.process:
            self._write()
            self._deadline = self._deadline or asyncio.get_running_loop().call_later(
                DEAF, self._renew
            )

    async def close(self) -> None:
        self._relax()
        if task := self._task:
            task.cancel()
            await asyncio.wait([task])

    def _write(self) -> None:
        assert self.process and self.process.stdin
        self.process.stdin.write(json.dumps(self._request).encode() + b"\n")

    def _relax(self) -> None:
        if self._deadline:
            self._deadline.cancel()
        self._deadline = None

    def _renew(self) -> None:
        assert self._task
        self._relax()
        self._task.cancel()
        self._task = self.process = None
        self.ask(self._request)

    async def _run(self) -> None:
        self.process = process = await _start(
            "lcn_dolfinx.designer.worker", stdin=asyncio.subprocess.PIPE
        )
        assert process.stdout
        try:
            self._write()
            while (line := await process.stdout.readline()).endswith(b"\n"):
                if (message := json.loads(line))["type"] == "taken":
                    self._relax()
                else:
                    self._listen(message)
        finally:
            await _end(process)
        self._relax()
        self._task = self.process = None
        cause = "the solver was ended, perhaps for lack of memory; the next edit starts it again"
        self._listen(
            {"type": "error", "cause": cause, "key": None, "request": self._request["request"]}
        )


class Job:
    """Runs ``lcn COMMAND`` on a copy of the text, and passes on what it prints."""

    def __init__(self, words: list[str], copy: Path, out: str, listen: Listener) -> None:
        self._listen, self._copy, self._is_stopped = listen, copy, False
        self._report = {"type": "job", "command": words[0], "folder": out, "lines": list[str]()}
        self._process: asyncio.subprocess.Process | None = None
        self.task = asyncio.create_task(self._run([words[0], copy.name, "-o", out, *words[1:]]))

    def stop(self) -> None:
        self._is_stopped = True
        if self._process and self._process.returncode is None:
            self._process.terminate()
        asyncio.get_running_loop().call_later(GRACE, self.task.cancel)

    async def _run(self, words: list[str]) -> None:
        lines, status = list[str](), None
        self._listen(self._report | {"state": "running"})
        streams = {"stdin": asyncio.subprocess.DEVNULL, "stderr": asyncio.subprocess.STDOUT}
        self._process = process = await _start(
            "lcn_dolfinx", *words, cwd=self._copy.parent, **streams
        )
        assert process.stdout
        try:
            async for line in process.stdout:
                text = line.decode(errors="replace").rstrip().replace(f"{self._copy.name}: ", "")
                lines = [*lines[-60:], text]
                self._listen(self._report | {"state": "running", "lines": lines})
            status = await process.wait()
        finally:
            await _end(process)
            self._copy.unlink(missing_ok=True)
            state = "stopped" if self._is_stopped else {0: "done", 3: "short"}.get(status, "failed")  # type: ignore[arg-type]
            self._listen(self._report | {"state": state, "lines": lines})
