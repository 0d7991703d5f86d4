"""The server's children, and the warm solver among them. Any of them may die."""

import asyncio
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

DEAF = 15.0
"""Seconds after which a solver that ignores a new edit is replaced. Compiling takes less."""
LONGEST_LINE = 2**30


async def start(module: str, *words: str, **options: Any) -> asyncio.subprocess.Process:
    # -P, so that no file in the case's folder is taken for a module.
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", module, *words),
        env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} | dict(os.environ),
        stdout=asyncio.subprocess.PIPE,
        limit=LONGEST_LINE,
        start_new_session=True,
        **options,
    )


async def end(process: asyncio.subprocess.Process) -> None:
    with suppress(ProcessLookupError):
        process.kill()
    await process.wait()


class Solver:
    """It is started when it is needed, and so again after it has died or was closed."""

    def __init__(self, listen: Callable[[dict[str, Any]], None]) -> None:
        self._listen, self._request = listen, dict[str, Any]()
        self._process: asyncio.subprocess.Process | None = None
        self._task: asyncio.Task[None] | None = None
        self._deadline: asyncio.TimerHandle | None = None

    def ask(self, request: dict[str, Any]) -> None:
        self._request = request
        if self._task is None:
            self._task = asyncio.create_task(self._run())
        elif self._process:
            self._write()
            self._deadline = self._deadline or asyncio.get_running_loop().call_later(
                DEAF, self._renew
            )

    async def close(self) -> None:
        if task := self._drop():
            task.cancel()
            await asyncio.wait([task])

    def _write(self) -> None:
        assert self._process and self._process.stdin
        self._process.stdin.write(json.dumps(self._request).encode() + b"\n")

    def _relax(self) -> None:
        if self._deadline:
            self._deadline.cancel()
        self._deadline = None

    def _drop(self) -> asyncio.Task[None] | None:
        self._relax()
        task, self._task, self._process = self._task, None, None
        return task

    def _renew(self) -> None:
        if task := self._drop():
            task.cancel()
        self.ask(self._request)

    async def _run(self) -> None:
        process = await start("lcn_dolfinx.designer.worker", stdin=asyncio.subprocess.PIPE)
        self._process = process
        assert process.stdout
        try:
            self._write()
            while (line := await process.stdout.readline()).endswith(b"\n"):
                if (message := json.loads(line))["type"] == "taken":
                    self._relax()
                else:
                    self._listen(message)
        finally:
            await end(process)
        self._drop()
        cause = "the solver was ended, perhaps for lack of memory; the next edit starts it again"
        self._listen(
            {"type": "error", "cause": cause, "key": None, "request": self._request["request"]}
        )
