"""Keeps the solver at work on the design that the pages show."""

from pathlib import Path

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.designer.bulletin import Bulletin, Message
from lcn_dolfinx.designer.processes import Solver
from lcn_dolfinx.designer.reading import Reading

ANSWERS = ("flat", "shape", "played", "checking", "error")


class Solving:
    """Each new question has a number, which its answers carry.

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
