"""What the page may ask for, and what every open page is told."""

import asyncio
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx import gallery
from lcn_dolfinx.base import files
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_CASE_BYTES
from lcn_dolfinx.case.case import Case, file_keys, tables_of
from lcn_dolfinx.case.schema import Tables
from lcn_dolfinx.designer import uploads
from lcn_dolfinx.designer.confinement import Confinement
from lcn_dolfinx.designer.document import Document
from lcn_dolfinx.designer.editing import edited, line_of
from lcn_dolfinx.designer.processes import Job, Solver
from lcn_dolfinx.designer.sketch import sketch
from lcn_dolfinx.readers.text import read_text

FOLDERS = {"solve": "", "evolve": "-evolve", "fabricate": "-fabricate", "invert": "-design"}

type Message = dict[str, Any]


class Session:
    """One document with its solver. It needs a running event loop."""

    def __init__(self, document: Document, broadcast: Callable[[str], None]) -> None:
        self.document, self._broadcast = document, broadcast
        self._confinement = Confinement(document.path.parent, document.saved or "")
        self.solver = Solver(self._from_solver)
        self._job: Job | None = None
        self._heat, self._request, self._edition = 1.0, 0, 0
        self._asked: tuple[Any, ...] | None = ()  # None asks for no solve
        self._last: dict[str, str] = {}  # by type, for a page that opens later
        self._frames: list[str] = []
        self._first_request = 0  # about the present design
        self._take_in()

    def greeting(self) -> list[str]:
        hello: Message = {"type": "hello", "gallery": _gallery(), "limits": uploads.LIMITS}
        hello |= {
            "restored": self.document.restored,
            "is_blank": self.document.text == uploads.BLANK,
        }
        self.document.restored = False
        return [json.dumps(hello), *self._last.values(), *self._frames]

    async def close(self) -> None:
        await self.solver.close()
        if self._job:
            self._job.stop()
            await asyncio.wait([self._job.task])

    def handle(self, message: Message, content: bytes = b"") -> Message:
        """Returns the reply to the page that asked."""
        reply: Message = {"type": "reply", "serial": message.get("serial")}
        try:
            reply["remark"] = self._act(message, content)
        except InputError as error:
            reply["refusal"] = str(error)
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            reply["refusal"] = f"the request is not understood ({error!r:.200})"
        self._take_in(anew=message.get("do") in ("upload", "revert"))
        return reply

    def _act(self, message: Message, content: bytes) -> str | None:
        document, gesture = self.document, message.get("gesture")
        match message["do"]:
            case "text":
                document.change(str(message["text"]), gesture)
            case "edit":
                document.change(edited(document.before(gesture), message["changes"]), gesture)
            case "comb":
                self._comb(message["key"], message["stroke"], float(message["width"]))
            case "undo" | "redo" | "revert" as action:
                getattr(document, action)()
            case "heat":
                self._heat = min(max(0.0, float(message["value"])), 1.0)
            case "open":
                name, self._heat = message["name"], 1.0
                text = gallery.path(name).read_text("utf-8") if name else uploads.BLANK
                self._replace(text, name or "untitled")
            case "upload":
                return self._upload(message, content)
            case "save":
                document.save(message.get("name"))
                return f"Saved as {document.path}"
            case "job":
                self._run(message["command"])
            case "stop":
                if self._job:
                    self._job.stop()
            case "adopt":
                self._adopt_design()
            case other:
                raise ValueError(other)
        return None

    def case(self) -> Case:
        return self._confinement.case(self.document.text)

    def _replace(self, text: str, name: str) -> None:
        self.document.replace(text, name)
        self._asked = ()
        self._clear()

    def _clear(self) -> None:
        """The last shape is of no design that is still there."""
        self._last, self._frames = {k: v for k, v in self._last.items() if k == "job"}, []
        self._first_request = self._request + 1
        self._broadcast(json.dumps({"type": "cleared"}))

    def _comb(self, key: str, stroke: list[list[float]], width: float) -> None:
        from lcn_dolfinx.designer.combing import combed

        maps = self._confinement.inside(self.document.path.with_name("combed"))
        change = combed(self.case(), key, np.array(stroke[:2000], dtype=float), width, maps)
        self.document.change(edited(self.document.text, [change]))

    def _upload(self, message: Message, content: bytes) -> str:
        path = uploads.store(self._confinement.folder, message["name"], content)
        with suppress(InputError):
            if path.name in dict(file_keys(tables_of(self.document.text))).values():
                return f"Stored {path.name}, which the case names."
        text, remark = uploads.with_file(
            self.document.text, path, message["region"], message["extent"]
        )
        if path.suffix in uploads.MAPS:
            self.document.change(text)
        else:
            self._replace(text, path.stem)
        return f"Stored {path.name}. {remark}"

    def _out(self, command: str) -> Path:
        folder = self._confinement.folder / "out" / f"{self.document.path.stem}{FOLDERS[command]}"
        return self._confinement.inside(folder)

    def _run(self, command: str) -> None:
        if self._job and not self._job.task.done():
            raise InputError("another job is running: stop it, or wait")
        case = self.case()
        command = "evolve" if command == "solve" and case.spec.time else command
        out = self._out(command).relative_to(self._confinement.folder)
        if command == "invert" and not case.spec.target:
            raise InputError("an inverse design needs a [target]: drop an .obj, .stl or .ply file")
        with files.replacing(
            copy := self.document.path.with_name(f".job-{self.document.path.name}")
        ) as new:
            new.write_bytes(self.document.text.encode(errors="replace"))
        title = [] if case.spec.title else ["--set", f"title={json.dumps(self.document.path.stem)}"]
        self._job = Job([command, *title], copy, str(out), self._tell)

    def _adopt_design(self) -> None:
        """Open the case that the inverse design wrote. Its maps stay in its folder."""
        folder = self._out("invert")
        text = read_text(self._confinement.inside(folder / "case.toml"), MAX_CASE_BYTES)
        within = folder.relative_to(self._confinement.folder)
        moved = [
            {"set": key, "value": str(within / name)} for key, name in file_keys(tables_of(text))
        ]
        self._replace(edited(text, moved), folder.name)

    def _take_in(self, anew: bool = False) -> None:
        """Tell the pages of the text, and ask the solver if the problem has changed."""
        document, text = self.document, self.document.text
        tables, spec, error = None, None, None
        try:
            tables = tables_of(text)
            spec = self._confinement.case(text, tables).spec
        except InputError as failure:
            error = self._located(failure)
        state = _state_of(spec)
        question = (repr(tables), self._heat) if state == "drawn" else None
        if anew or question != self._asked:
            same_tables = question and self._asked and question[0] == self._asked[0]
            self._edition += anew or not same_tables
            self._asked, self._request = question, self._request + 1
            self._last.pop("error", None)
            request = {"request": self._request, "folder": str(self._confinement.folder)}
            request |= {"edition": self._edition}
            self.solver.ask(request | {"text": text if question else None, "heat": self._heat})
        if state in ("empty", "target"):
            self._clear()
        message = {"type": "document", "text": text, "name": document.path.name, "state": state}
        message |= {"is_saved": document.is_saved, "suggestion": document.suggestion}
        message |= {"history": document.history, "error": error, "tables": _finite(tables)}
        message |= {"request": self._request, "heat": self._heat}
        if spec:
            message |= {"items": list(sketch(spec)), "parameters": spec.scope.parameters}
            message |= {"is_lit": spec.has_stimulus, "moves": spec.time is not None}
            message |= {"is_plate": spec.sheet is not None}
        self._tell(message)

    def _located(self, error: InputError) -> Message:
        cause = str(error).removeprefix(f"{error.key}: ")
        return {"cause": cause, "key": error.key, "line": line_of(self.document.text, error)}

    def _from_solver(self, message: Message) -> None:
        if message["type"] == "error":
            if message["request"] != self._request:
                return
            message |= self._located(InputError(message["cause"], key=message["key"]))
            self._asked = ()  # so that the same edit tries again
        if message["request"] >= self._first_request:
            self._tell(message)

    def _tell(self, message: Message) -> None:
        text = json.dumps(message)
        if message["type"] == "shape" and not message.get("frame"):
            self._frames.clear()
            for kind in ("shape", "played"):
                self._last.pop(kind, None)
        if "frame" in message:
            self._frames.append(text)
        else:
            self._last[message["type"]] = text
        self._broadcast(text)


def _state_of(spec: Tables | None) -> str:
    if spec is None:
        return "error"
    if spec.target:
        return "target"
    return "drawn" if spec.regions or spec.lifts or spec.drawing or spec.mesh.file else "empty"


def _gallery() -> dict[str, str]:
    """The titles by name. Sheets of a real thickness come first."""
    cases = {name: tables_of(gallery.path(name).read_text("utf-8")) for name in gallery.names()}
    order = sorted(cases, key=lambda name: ("sheet" not in cases[name], "time" in cases[name]))
    return {name: cases[name]["title"] for name in order}


def _finite(tables: Any) -> Any:
    """JSON has no dates and no infinities."""
    return json.loads(json.dumps(tables, default=str), parse_constant=str)
