"""Starts the designer, from the command or from a notebook."""

import asyncio
import atexit
import signal
import webbrowser
from collections.abc import Callable
from concurrent.futures import Future
from html import escape
from pathlib import Path
from threading import Thread

from lcn_dolfinx import gallery
from lcn_dolfinx.base.errors import InputError, suggestion
from lcn_dolfinx.case.case import TARGET_SUFFIXES, Case
from lcn_dolfinx.designer import uploads
from lcn_dolfinx.designer.document import Document, free_path
from lcn_dolfinx.designer.server import serving


def document_of(case: Case | str | Path | None) -> Document:
    """What has no file yet gets a free name in the present folder, and is written when saved."""
    if isinstance(case, Case):
        if case.path and case.is_as_read and case.path.parent != gallery.FOLDER:
            return document_of(case.path)
        folder = Path.cwd() if case.folder == gallery.FOLDER else case.folder
        return Document(free_path(folder, Path(case.source or "untitled").stem), case.text)
    if case is None:
        return Document(free_path(Path.cwd(), "untitled"), uploads.BLANK)
    path = Path(case).absolute()
    if case in gallery.names() and not path.is_file():
        return Document(
            free_path(Path.cwd(), str(case)), gallery.path(str(case)).read_text("utf-8")
        )
    if path.suffix.lower() in (*TARGET_SUFFIXES, *uploads.DRAWINGS) and path.is_file():
        text = uploads.with_file(uploads.BLANK, path, None, None)[0]
        return Document(free_path(path.parent.resolve(), path.stem), text)
    path = path / "case.toml" if path.is_dir() else path
    if not path.exists() and not (path.suffix == ".toml" and path.parent.is_dir()):
        hint = suggestion(str(case), gallery.names())
        raise InputError(f"no such file or gallery case; {hint}", case)
    return Document(path.resolve(), uploads.BLANK)


def run(case: str | None, port: int, browser: bool, say: Callable[[str], None]) -> None:
    """Until Ctrl-C or SIGTERM."""

    async def main() -> None:
        ended = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, ended.set)
        async with serving(document_of(case), port) as designer:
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

    def __init__(self, case: Case | str | Path | None = None, port: int = 0) -> None:
        self._document, started = document_of(case), Future[str]()

        async def main() -> None:
            ended, loop = asyncio.Event(), asyncio.get_running_loop()
            self._end = lambda: loop.call_soon_threadsafe(ended.set)
            try:
                async with serving(self._document, port) as self._designer:
                    started.set_result(self._designer.url)
                    await ended.wait()
            except Exception as error:
                started.set_exception(error)

        self._thread = Thread(target=asyncio.run, args=[main()], daemon=True)
        self._thread.start()
        self.url = started.result()
        atexit.register(self.close)

    @property
    def case(self) -> Case:
        """As the page has it now, saved or not."""
        return self._designer.session.case()

    def close(self) -> None:
        """End the server and its solver."""
        if self._thread.is_alive():
            self._end()
            self._thread.join()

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
