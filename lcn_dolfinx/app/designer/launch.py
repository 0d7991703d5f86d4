"""Starts the designer, from the command or from a notebook."""

import asyncio
import atexit
import signal
import webbrowser
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from html import escape
from pathlib import Path
from threading import Thread

from lcn_dolfinx.app.designer.editing.changes import edited
from lcn_dolfinx.app.designer.server import serving
from lcn_dolfinx.app.designer.storage.document import Document
from lcn_dolfinx.app.designer.storage.workspace import Workspace
from lcn_dolfinx.app.designer.uploads import BLANK, DRAWINGS, design_of
from lcn_dolfinx.base.errors import InputError, suggestion
from lcn_dolfinx.base.limits import MAX_CASE_BYTES
from lcn_dolfinx.case import gallery
from lcn_dolfinx.case.case import TARGET_SUFFIXES, Case, load
from lcn_dolfinx.io.text import read_text


@dataclass(frozen=True)
class Start:
    """What a designer is started with.

    Attributes:
        name: Of a case file, or the stem for a new design if there is a `text`.
        origin: The drafts that come from this start are marked with it.
    """

    folder: Path
    name: str
    text: str | None = None
    origin: str = ""

    @classmethod
    def of(cls, case: Case | str | Path | None) -> "Start":
        here = Path.cwd().resolve()
        if isinstance(case, Case):
            if case.path and case.is_as_read:
                return cls.of(case.path.stem if case.folder == gallery.FOLDER else case.path)
            folder = here if case.folder == gallery.FOLDER else case.folder.resolve()
            stem, digest = Path(case.source or "untitled").stem, sha256(case.text.encode())
            return cls(folder, stem, case.text, digest.hexdigest())
        if case is None:
            return cls(here, "untitled", BLANK)
        path = Path(case).resolve()
        if case in gallery.names() and not path.is_file():
            return cls(here, str(case), gallery.path(str(case)).read_text("utf-8"), str(case))
        if path.suffix.lower() in (*TARGET_SUFFIXES, *DRAWINGS) and path.is_file():
            return cls(path.parent, path.stem, edited(BLANK, design_of(path.name)), path.name)
        path = path / "case.toml" if path.is_dir() else path
        if not path.exists() and not (path.suffix == ".toml" and path.parent.is_dir()):
            hint = suggestion(str(case), gallery.names())
            raise InputError(f"no such file or gallery case; {hint}", case)
        with suppress(InputError):
            # That of an earlier release's result may need a key, to mean what it did.
            if path.name == "case.toml" and not (stored := load(path)).is_as_read:
                return cls.of(stored)
        return cls(path.parent, path.name, origin=path.name)

    def workspace(self) -> Workspace:
        is_file = self.text is None and (path := self.folder / self.name).exists()
        return Workspace(self.folder, read_text(path, MAX_CASE_BYTES) if is_file else "")

    def document(self, workspace: Workspace) -> Document:
        """The document, with the edits that this start has led to before, if they are not saved."""
        if self.text is None and (self.folder / self.name).exists():
            return workspace.open(self.name)
        if not self.origin:
            latest = next((e for e in workspace.listing() if e["state"] != "elsewhere"), None)
            if latest and latest["state"] == "unsaved":
                return workspace.pick(latest["id"])
        elif found := workspace.resume(self.origin):
            return found
        if self.text is None:
            return workspace.open(self.name, BLANK)
        return workspace.new(self.name, self.text, self.origin)


def run(case: str | None, port: int, browser: bool, say: Callable[[str], None]) -> None:
    """Serve the designer until Ctrl-C or SIGTERM."""

    async def main() -> None:
        ended, start = asyncio.Event(), Start.of(case)
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, ended.set)
        async with serving(start.workspace(), start.document, port) as designer:
            designer.session.wake(is_page=False)
            say(f"The designer is at {designer.url} until you press Ctrl-C")
            if browser:
                Thread(target=webbrowser.open, args=[designer.url], daemon=True).start()
            await ended.wait()

    asyncio.run(main())


class OpenDesigner:
    """The designer, served from a thread. A notebook shows it as the value of a cell.

    Attributes:
        url: Its address, for a browser on this machine.
    """

    def __init__(self, start: Start, port: int) -> None:
        started = Future[str]()

        async def main() -> None:
            self._ended, self._loop = asyncio.Event(), asyncio.get_running_loop()
            try:
                async with serving(start.workspace(), start.document, port) as self._designer:
                    started.set_result(self._designer.url)
                    await self._ended.wait()
            except Exception as error:
                started.set_exception(error)

        self._thread = Thread(target=asyncio.run, args=[main()], daemon=True)
        self._thread.start()
        self.url, self._start = started.result(), start
        _open.append(self)
        atexit.register(self.close)

    @property
    def case(self) -> Case:
        """The case as the page has it now, saved or not."""
        return self._designer.session.case()

    def close(self) -> None:
        """End the server and its solver."""
        if self._thread.is_alive():
            _open.remove(self)
            self._loop.call_soon_threadsafe(self._ended.set)
            self._thread.join()

    def _return_to_start(self) -> None:
        async def show() -> None:
            session = self._designer.session
            session.show(self._start.document(session.workspace))

        asyncio.run_coroutine_threadsafe(show(), self._loop).result()

    def __repr__(self) -> str:
        return f"<The designer at {self.url}>"

    def _repr_html_(self) -> str:
        url = escape(self.url)
        frame = (
            f'<iframe src="{url}" title="Designer" style="width: 100%; height: 720px; border: 0">'
        )
        return (
            f'{frame}</iframe><p><a href="{url}" target="_blank">Open in a tab of its own</a></p>'
        )


_open: list[OpenDesigner] = []


def design(case: Case | str | Path | None = None, *, port: int = 0) -> OpenDesigner:
    """Serve the designer from a thread, for a notebook to show.

    Args:
        case: A case, what `load` takes, or None for a blank sheet.
        port: On the loopback address. The default is any free one.

    Returns:
        An object with its ``url``, the ``case`` as it is now, and ``close()``.
    """
    start = Start.of(case)
    # A cell that runs again gets the designer that it has started, with its edits.
    for earlier in list(_open):
        is_same, has_port = earlier._start == start, earlier._designer.port == port
        if is_same and (has_port or not port):
            earlier._return_to_start()
            return earlier
        if is_same or has_port:
            earlier.close()
    return OpenDesigner(start, port)
