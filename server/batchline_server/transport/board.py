"""The planning board at /board: its pages, its own routes, and its guard against other sites."""

import ipaddress
from collections.abc import Awaitable, Callable
from functools import partial
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

from batchline_plant.board import guard
from batchline_plant.board.pages import pages
from batchline_server.errors import RefusalError
from batchline_server.gateway import BOARD_ROUTES, PLANT_CALLS, Caller, Envelope, Gateway
from batchline_server.security import Security
from batchline_server.settings import Settings
from batchline_server.spools import Spool, Spooler
from batchline_server.transport import asgi, http_errors
from batchline_server.transport.bodies import HOW_TO_CALL, Download, Upload


class Board:
    def __init__(
        self,
        gateway: Gateway,
        answer: Callable[[str, Caller], Awaitable[Spool]],
        settings: Settings,
        security: Security,
    ) -> None:
        self._gateway, self._answer, self._pages = gateway, answer, pages()
        self._max_message_mb = settings.max_message_mb
        self._origins = settings.allowed_origins or frozenset()
        self._names = {"localhost", settings.http_address.host.lower()}
        # A site that points its own name at this server has neither a key nor its certificate.
        self._takes_any_name = bool(security.keys or security.tls)

    def serves(self, path: str) -> bool:
        return path == "/board" or path.startswith("/board/")

    def refusal(self, scope: asgi.Event) -> RefusalError | None:
        """For a browser that calls on plants from another site's page, unless that is allowed."""
        if not scope["path"].startswith((BOARD_ROUTES, PLANT_CALLS)):
            return None
        headers = asgi.headers_of(scope)
        if "origin" not in headers or self._origins & {"*", headers["origin"]}:
            return None
        if guard.is_own_page(headers) and (self._takes_any_name or self._is_own(headers["origin"])):
            return None
        return RefusalError("ORIGIN_REFUSED", "this page's origin is not in --allowed-origins")

    async def __call__(self, scope: Any, receive: Any, send: asgi.Send) -> None:
        send = asgi.with_headers(send, guard.HEADERS)
        if scope["path"] == "/board":  # relative, since a proxy may serve it under another name
            await send(asgi.start(HTTPStatus.TEMPORARY_REDIRECT, {"location": "board/"}))
            await send(asgi.body(b""))
        elif not scope["path"].startswith(BOARD_ROUTES):
            await self._pages(scope, receive, send)  # type: ignore[arg-type]
        else:
            try:
                await self._route(scope, receive, send)
            except RefusalError as refusal:
                await http_errors.refuse(send, refusal)

    async def _route(self, scope: Any, receive: asgi.Receive, send: asgi.Send) -> None:
        headers, path = asgi.headers_of(scope), scope["path"]
        envelope = Envelope("http", headers, None, asgi.peer_of(scope))
        await self._gateway.screen(path, envelope)
        if scope["method"] != "POST" or not envelope.is_json:
            raise RefusalError("UNSUPPORTED_FORMAT", HOW_TO_CALL)
        upload, body = Upload(receive, headers, self._gateway, self._max_message_mb), Spooler()
        while True:
            event = await upload.receive()
            body.write(event.get("body", b""))
            if not event.get("more_body"):
                break
        answer = partial(self._answer, path.removeprefix(BOARD_ROUTES))
        download = Download(send, headers, as_lines=False)
        download.message = await self._gateway.board_route(answer, body.finish(), envelope)
        await download.send(asgi.start(HTTPStatus.OK, {"content-type": asgi.JSON}))
        await download.send(asgi.body(b""))

    def _is_own(self, origin: str) -> bool:
        try:
            name = urlsplit(origin).hostname or ""
            return name in self._names or bool(ipaddress.ip_address(name))
        except ValueError:
            return False
