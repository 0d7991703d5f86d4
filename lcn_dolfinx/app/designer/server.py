"""Serves the page on the loopback address, to whoever knows its token."""

import asyncio
import json
import logging
import secrets
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from http import HTTPStatus
from pathlib import Path
from urllib.parse import unquote

from websockets.asyncio.server import ServerConnection, serve
from websockets.datastructures import Headers
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from lcn_dolfinx.app.designer import uploads
from lcn_dolfinx.app.designer.bulletin import Outbox
from lcn_dolfinx.app.designer.session import Session
from lcn_dolfinx.app.designer.storage.document import Document
from lcn_dolfinx.app.designer.storage.workspace import OUT, Workspace
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.pictures.report import SHARED_SCRIPTS, plotly_script

ADDRESS = "127.0.0.1"
HERE = Path(__file__).parent
TYPES = {
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".svg": "image/svg+xml",
    **{f".{kind}": f"image/{kind}" for kind in ("webp", "png", "gif")},
    **dict.fromkeys((".gcode", ".csv", ".json", ".toml"), "text/plain; charset=utf-8"),
}
# Plotly builds its shaders' code from strings, and sets styles.
_BOTH = "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; base-uri 'none'"
PAGE_POLICY = f"default-src 'self'; script-src 'self' 'unsafe-eval'; {_BOTH}; form-action 'none'"
OUTPUT_POLICY = (
    f"sandbox allow-scripts allow-downloads; default-src 'none'; {_BOTH};"
    " script-src 'unsafe-inline' 'unsafe-eval'"
)
"""A report runs its own scripts, but as a stranger to the page and its socket."""
HEADERS = {
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Connection": "close",
}


class Designer:
    """Make it with `serving`.

    Attributes:
        url: With the token.
    """

    session: Session

    def __init__(self) -> None:
        self.port, self._token = 0, secrets.token_urlsafe(24)
        served = [
            *HERE.glob("page/*"),
            *HERE.glob("thumbnails/*"),
            *SHARED_SCRIPTS,
            plotly_script(),
        ]
        self._files = {path.name: path for path in served if path.suffix in TYPES}

    @property
    def url(self) -> str:
        return f"http://{ADDRESS}:{self.port}/{self._token}/"

    def respond(self, _: ServerConnection, request: Request) -> Response | None:
        """The response to a request, or None to let a page connect its socket."""
        hosts, origins = (request.headers.get_all(name) for name in ("Host", "Origin"))
        # Any port, for a tunnel. Another name could be one that a website has pointed at us.
        is_local = len(hosts) == 1 and hosts[0].rpartition(":")[0] in (ADDRESS, "localhost")
        token, _, name = request.path.partition("?")[0][1:].partition("/")  # type: ignore[assignment]
        is_ours = is_local and origins in ([f"http://{hosts[0]}"], *[[]] * (name != "socket"))
        if not (
            is_ours and secrets.compare_digest(token.encode(errors="replace"), self._token.encode())
        ):
            return _response(HTTPStatus.FORBIDDEN, b"Open the address that lcn design printed.\n")
        if name == "socket":
            return None
        if name.startswith(f"{OUT}/") and (output := self.session.output(unquote(name))):
            kind = TYPES.get(output.suffix, "application/octet-stream")
            return _response(HTTPStatus.OK, output.read_bytes(), kind, OUTPUT_POLICY)
        if (path := self._files.get(name or "index.html")) is None:
            return _response(HTTPStatus.NOT_FOUND, b"Not found.\n")
        return _response(HTTPStatus.OK, path.read_bytes(), TYPES[path.suffix])

    async def talk(self, page: ServerConnection) -> None:
        """An upload is a line of JSON, followed by the file's bytes."""

        async def send(outbox: Outbox) -> None:
            with suppress(ConnectionClosed):
                while True:
                    await page.send(await outbox.get())

        self.session.wake()
        with self.session.bulletin.reading() as outbox, suppress(ConnectionClosed):
            sending = asyncio.create_task(send(outbox))
            try:
                async for sent in page:
                    head, _, content = (
                        sent.partition(b"\n") if isinstance(sent, bytes) else (sent, "", b"")
                    )
                    try:
                        message = dict(json.loads(head))
                    except (ValueError, TypeError, RecursionError):
                        message = {}
                    reply = json.dumps(self.session.handle(message, content))
                    outbox.put(("reply", object()), reply)
            finally:
                sending.cancel()


@asynccontextmanager
async def serving(
    workspace: Workspace, first: Callable[[Workspace], Document], port: int = 0
) -> AsyncIterator[Designer]:
    """Port 0 stands for any free one."""
    designer, quiet = Designer(), logging.Logger("designer", logging.CRITICAL)
    try:
        server = await serve(
            designer.talk,
            ADDRESS,
            port,
            process_request=designer.respond,
            max_size=max(uploads.LIMITS.values()) + 2**16,
            max_queue=1,
            compression=None,
            # A file is sent as part of the handshake, and may take long through a tunnel.
            open_timeout=None,
            close_timeout=None,
            ping_timeout=None,
            server_header=None,
            logger=quiet,
        )
    except OSError as error:
        raise InputError(f"cannot listen on {port}: {error.strerror}", key="--port") from None
    designer.port = next(iter(server.sockets)).getsockname()[1]
    try:
        designer.session = Session(workspace, first(workspace))
        try:
            yield designer
        finally:
            await designer.session.close()
    finally:
        server.close()
        with suppress(TimeoutError):
            await asyncio.wait_for(server.wait_closed(), 1)


def _response(
    status: HTTPStatus, body: bytes, kind: str = "text/plain", policy: str = PAGE_POLICY
) -> Response:
    own = {"Content-Type": kind, "Content-Length": str(len(body))}
    headers = Headers(HEADERS | own | {"Content-Security-Policy": policy})
    return Response(status, status.phrase, headers, body)
