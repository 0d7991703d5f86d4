"""What the page may ask for. All that it shows follows from the state that is kept here."""

import asyncio
import json
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from lcn_dolfinx.app.designer import uploads
from lcn_dolfinx.app.designer.bulletin import Bulletin, Message
from lcn_dolfinx.app.designer.editing.changes import edited
from lcn_dolfinx.app.designer.editing.consequences import revised
from lcn_dolfinx.app.designer.jobs import Job
from lcn_dolfinx.app.designer.parsed_case import Reading
from lcn_dolfinx.app.designer.processes import Solving
from lcn_dolfinx.app.designer.storage.document import Document
from lcn_dolfinx.app.designer.storage.workspace import OUTPUTS, Workspace
from lcn_dolfinx.base import files
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_CASE_BYTES
from lcn_dolfinx.case import gallery
from lcn_dolfinx.case.case import Case, tables_of
from lcn_dolfinx.io.text import read_text

LOOK, IDLE = 0.4, 5.0
"""Seconds between two looks at the disk, and for which a solver outlives the last page."""


class Session:
    """A workspace, and the one of its documents that is shown. It needs a running event loop."""

    def __init__(self, workspace: Workspace, document: Document) -> None:
        self.workspace, self.document, self.bulletin = workspace, document, Bulletin()
        self._confinement, self._heat = workspace.confinement, 1.0
        self._solving = Solving(self.bulletin, workspace.folder)
        self._reading = Reading(document.text, self._confinement)
        self._jobs = defaultdict[Document, dict[str, Job]](dict)  # the last of each command
        self._seen: float | None = None  # when a page was last there
        self._watching = asyncio.create_task(self._watch())
        self.bulletin.post({"type": "hello", "gallery": _gallery(), "limits": uploads.LIMITS})
        self._publish()

    def wake(self, is_page: bool = True) -> None:
        """Get ready for a page that has come, or is about to."""
        self._solving.is_wanted, self._seen = True, monotonic() if is_page else None
        self._publish()

    def show(self, document: Document) -> None:
        if document is not self.document:
            self.workspace.leave(self.document)
            self.document, self._heat = document, 1.0
        self._publish()

    def case(self) -> Case:
        return self._confinement.case(self.document.text)

    def output(self, name: str) -> Path | None:
        """The file of this name in the folder, if a job has written it."""
        path = self.workspace.folder / name
        if any(path in job.files for jobs in self._jobs.values() for job in jobs.values()):
            with suppress(InputError):
                return self._confinement.inside(path)
        return None

    async def close(self) -> None:
        self._watching.cancel()
        await self._solving.rest()
        for _, job in self._running():
            job.stop()
            await asyncio.wait([job.task])
        self.workspace.close()

    def handle(self, message: Message, content: bytes = b"") -> Message:
        """Answer a message. Returns the reply to the page that asked."""
        reply: Message = {"type": "reply", "serial": message.get("serial")}
        try:
            if message.get("document", self.document.id) != self.document.id:
                raise InputError("another design has been opened meanwhile, so nothing was changed")
            reply |= self._act(message, content) or {}
        except InputError as error:
            reply["refusal"] = str(error)
        except Exception as error:  # no request may end the link, and with it the page's edits
            reply["refusal"] = f"the request is not understood ({error!r:.200})"
        self._publish()
        return reply

    def _act(self, message: Message, content: bytes) -> Message | None:
        document, gesture = self.document, message.get("gesture")
        match message["do"]:
            case "text":
                document.change(str(message["text"]), gesture)
            case "edit":
                before, scope = document.before(gesture), self._confinement.scope
                text, remark = revised(before, message["changes"], scope)
                document.change(text, gesture)
                return {"remark": remark}
            case "comb":
                self._comb(message["key"], message["stroke"], float(message["width"]))
            case "undo" | "redo" | "revert" as action:
                getattr(document, action)()
            case "heat":
                self._heat = min(max(0.0, float(message["value"])), 1.0)
            case "new":
                name = message["name"]
                text = gallery.path(name).read_text("utf-8") if name else uploads.BLANK
                self._begin(name or "untitled", text, name)
            case "open":
                self.show(self.workspace.pick(message["id"]))
            case "discard" | "list" as action:
                if action == "discard" and message["id"] != document.id:
                    self.workspace.discard(message["id"])
                return {"designs": self.workspace.listing()}
            case "upload":
                return self._upload(message, content)
            case "save":
                self.workspace.save(document, message.get("name"))
                return {"remark": f"Saved as {document.path}"}
            case "job":
                self._run(message["command"])
            case "stop":
                for _, job in self._running():
                    job.stop()
            case "panel":
                for job in self._jobs[document].values():
                    job.is_closed = not message["is_open"]
            case "adopt":
                self._adopt_design()
            case other:
                raise ValueError(other)
        return None

    def _begin(self, stem: str, text: str, origin: str = "") -> Document:
        # It is left first, so that a sheet that was only looked at can pass its name on.
        self.workspace.leave(self.document)
        self.document, self._heat = self.workspace.new(stem, text, origin), 1.0
        return self.document

    def _comb(self, key: str, stroke: list[list[float]], width: float) -> None:
        from lcn_dolfinx.app.designer.editing.comb import combed

        store = self.workspace.inputs(self.document).store
        change = combed(self.case(), key, np.array(stroke[:2000], dtype=float), width, store)
        self.document.change(edited(self.document.text, [change]))

    def _upload(self, message: Message, content: bytes) -> Message:
        """Take in a dropped file.

        Without the answers that it needs, reply with its questions and keep nothing.
        """
        upload = uploads.Upload(message["name"], content, self._reading, message.get("extent"))
        if upload.suffix == ".toml":
            text, path = upload.text, self.workspace.folder / Path(message["name"]).name
            with suppress(InputError):
                if read_text(self._confinement.inside(path), MAX_CASE_BYTES) == text:
                    self.show(self.workspace.open(path.name))
                    return {}
            self._begin(upload.stem, text).keep()
            return {"remark": "Drop the files that it names here too." * upload.names_files}
        answers = message.get("answers")
        if answers is None and (
            questions := upload.questions(message.get("region"), message.get("is_alone", True))
        ):
            return {"questions": questions}
        changes = upload.changes(answers or {})
        if is_new := bool(changes and upload.begins_a_design(answers or {})):
            # The material of a sheet that is still blank goes along.
            is_blank = self._reading.state == "empty"
            self._begin(upload.stem, self.document.text if is_blank else uploads.BLANK)
        stored = self.workspace.inputs(self.document).store(upload.name, content)
        if changes is None:
            return {"remark": f'The case can now name the file "{stored}".'}
        text, remark = revised(self.document.text, changes(stored), self._confinement.scope)
        (self.document.keep if is_new else self.document.change)(text)
        self._heat = 1.0
        return {"remark": f"The design now reads {stored}. {remark}"}

    def _running(self) -> list[tuple[Document, Job]]:
        return [(d, job) for d, own in self._jobs.items() for job in own.values() if job.is_running]

    def _run(self, command: str) -> None:
        for other, _ in self._running():
            raise InputError(f"a job for {other.path.name} is running: stop it, or wait")
        self._publish()
        document, spec = self.document, self.case().spec
        command = "evolve" if command == "solve" and spec.time else command
        if command not in OUTPUTS or (command == "invert" and not spec.target):
            raise InputError("an inverse design needs a [target]: drop an .obj, .stl or .ply file")
        out, copy = self.workspace.output(document, command), f".job-{document.id}.toml"
        with files.replacing(self.workspace.folder / copy) as new:
            new.write_bytes(document.text.encode())
        document.keep()
        title = (
            []
            if spec.title
            else ["--set", f"title={json.dumps(document.path.stem, ensure_ascii=False)}"]
        )
        jobs = self._jobs[document]
        jobs.pop(command, None)
        for job in jobs.values():
            job.is_closed = False
        contents = self._reading.contents
        jobs[command] = Job(command, new.with_name(copy), out, title, contents, self._post_jobs)

    def _adopt_design(self) -> None:
        """Open the case that the inverse design wrote, with its own copies of the maps."""
        if not (job := self._jobs[self.document].get("invert")) or not (case := job.design):
            raise InputError("the inverse design has written no case")
        text = read_text(self._confinement.inside(case), MAX_CASE_BYTES)
        document = self._begin(f"{self.document.path.stem}-pattern", text)
        document.keep(self.workspace.inputs(document).own(text, case.parent, lambda _: True))

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(LOOK)
            if self.document.look() or self._reading.is_stale:
                self._publish()
            self._post_jobs()
            if self.bulletin.outboxes:
                self._seen = monotonic()
            elif self._seen and monotonic() - self._seen > IDLE:
                self._seen = None
                await self._solving.rest()

    def _publish(self) -> None:
        """Tell the pages of the document, and the solver of its problem."""
        document, solving = self.document, self._solving
        document.look()
        if document.text != self._reading.text or self._reading.is_stale:
            self._reading = Reading(document.text, self._confinement)
        solving.follow(document.id, self._reading, self._heat)
        flags = ("is_saved", "is_new", "is_work", "is_kept", "has_conflict", "history")
        message: dict[str, Any] = {name: getattr(document, name) for name in ("id", "text", *flags)}
        message |= {"type": "document", "name": document.path.name, "state": self._reading.state}
        message |= {"request": solving.request, "since": solving.since, "heat": self._heat}
        self.bulletin.post(message | self._reading.facts)
        self._post_jobs()

    def _post_jobs(self) -> None:
        reports = [
            job.report() | {"is_outdated": job.contents != self._reading.contents}
            for job in reversed(self._jobs[self.document].values())
        ]
        self.bulletin.post({"type": "jobs", "document": self.document.id, "jobs": reports})


def _gallery() -> dict[str, str]:
    """The titles by name. Sheets of a real thickness come first."""
    cases = {name: tables_of(gallery.path(name).read_text("utf-8")) for name in gallery.names()}
    order = sorted(cases, key=lambda name: ("sheet" not in cases[name], "time" in cases[name]))
    return {name: cases[name]["title"] for name in order}
