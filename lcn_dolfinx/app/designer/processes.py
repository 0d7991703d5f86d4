"""The server's child processes, and the warm solver among them. Any of them may die."""

import asyncio
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from lcn_dolfinx.app.designer.bulletin import Bulletin, Message
from lcn_dolfinx.app.designer.parsed_case import Reading
from lcn_dolfinx.base.errors import InputError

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


ANSWERS = ("flat", "shape", "played", "checking", "error")


class Solver:
    """The solver's process, started when it is needed: also after it has died or was closed."""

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
        process = await start(
            "lcn_dolfinx.app.designer.solver_worker", stdin=asyncio.subprocess.PIPE
        )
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


class Solving:
    """The questions put to the solver. Each has a number, which its answers carry.

    Attributes:
        request: The number of the present one.
        since: Answers to those before this one are of no design that is still there.
        is_wanted: Without a page, nothing is solved.
    """

    def __init__(self, bulletin: Bulletin, folder: Path) -> None:
        self._bulletin, self._folder, self._solver = bulletin, folder, Solver(self._hear)
        self.request, self.since, self.is_wanted = 0, 0, False
        self._asked: object = None
        self._design = "", ""

    def follow(self, document: str, reading: Reading, heat: float) -> None:
        """Ask anew if the problem has changed."""
        self._reading, is_solved = reading, reading.state in ("drawn", "target")
        question = document, reading.state, is_solved and (reading.edition, heat), self.is_wanted
        if question == self._asked:
            return
        self._asked, self.request = question, self.request + 1
        self._bulletin.withdraw("error")
        # Through an error, the last good shape stays.
        if document != self._design[0] or reading.state not in ("error", self._design[1]):
            self._design, self.since = (document, reading.state), self.request
            self._bulletin.withdraw(*ANSWERS)
        if self.is_wanted:
            request = {"request": self.request, "since": self.since, "folder": str(self._folder)}
            request |= {"text": reading.text if is_solved else None, "heat": heat}
            self._solver.ask(request | {"edition": reading.edition})

    async def rest(self) -> None:
        """End the solver's process, which holds much memory."""
        self.is_wanted, self._asked = False, None
        await self._solver.close()

    def _hear(self, message: Message) -> None:
        if message["type"] == "error":
            if message["request"] != self.request:
                return
            message |= self._reading.located(InputError(message["cause"], key=message["key"]))
            self._asked = None  # so that the same edit tries again
        if message["request"] >= self.since:
            if message["type"] == "shape" and not message.get("frame"):
                self._bulletin.withdraw("shape", "played")
            self._bulletin.post(message)
