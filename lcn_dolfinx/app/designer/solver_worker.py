"""The solver's process. It reads requests and writes answers, each a line of JSON."""

import gc
import json
import os
import sys
from contextlib import suppress
from itertools import chain, repeat
from pathlib import Path
from threading import Condition, Thread
from typing import Any

from lcn_dolfinx.base.errors import InputError, SetupError, muted
from lcn_dolfinx.case.case import Case, of_text

FIRST = {
    "regions": [{"disc": {"radius": 1}, "angle_deg": "theta*180/pi + 90", "stretch": 0.9}],
    "sheet": {"thickness": 0.1},
}
"""Solved unseen while the sheet is blank, so that the kernels are compiled in time."""


class Pipes:
    """The solver's input and output. Of the requests that wait, only the newest is kept."""

    def __init__(self) -> None:
        self._out = os.fdopen(os.dup(1), "w")
        os.dup2(2, 1)  # libraries print too
        self._changed, self.number = Condition(), 0
        self._newest: dict[str, Any] | None = None
        Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        for line in sys.stdin:
            with self._changed:
                self._newest = json.loads(line)
                self._changed.notify()
        os._exit(0)  # the server has gone

    def has_news(self, seconds: float | None = 0.0) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self._newest is not None, seconds)

    def take(self) -> dict[str, Any]:
        self.has_news(None)
        with self._changed:
            request, self._newest = self._newest, None
        assert request
        self.number = request["request"]
        self.send({"type": "taken"})
        return request

    def send(self, message: dict[str, Any]) -> None:
        if self.number:
            print(json.dumps(message | {"request": self.number}), file=self._out, flush=True)


def serve(pipes: Pipes) -> None:
    try:
        from lcn_dolfinx.app.designer.live import Cancelled, LiveSolver
    except SetupError as error:
        while pipes.take():
            pipes.send({"type": "error", "cause": str(error), "key": None})
    solver = LiveSolver(pipes)
    gc.freeze()
    for is_first in chain([True], repeat(False)):
        request = pipes.take()
        try:
            if request["text"] is not None:
                case = of_text(request["text"], Path(request["folder"]))
                solver.answer(case, request["heat"], request["edition"], request["since"])
            elif is_first:
                pipes.number = 0
                solver.answer(Case(**FIRST), 1.0, "", 0)
                solver.forget()
        except Cancelled:
            continue
        except Exception as error:
            is_input = isinstance(error, InputError | SetupError)
            cause = (
                str(error) if is_input else f"the solver failed: {type(error).__name__}: {error}"
            )
            key = getattr(error, "key", None)
            pipes.send({"type": "error", "cause": cause.removeprefix(f"{key}: "), "key": key})
            if not is_input:
                with suppress(Exception):
                    solver.forget()


if __name__ == "__main__":
    gc.set_threshold(50_000)
    with muted():
        serve(Pipes())
