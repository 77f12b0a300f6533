"""The HTTP door: the RPCs, their description, the board, /metrics and /healthz on one port."""

import asyncio
import json
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cached_property
from http import HTTPStatus
from typing import Any

import prometheus_client
import uvicorn

from batchline_server.errors import RefusalError
from batchline_server.gateway import Envelope, Gateway
from batchline_server.security import Tls
from batchline_server.settings import Settings
from batchline_server.transport import asgi, http_errors, openapi, origins, sockets
from batchline_server.transport.board import Board
from batchline_server.transport.bodies import HOW_TO_CALL
from batchline_server.transport.connect import ConnectApplication
from batchline_server.transport.connections import KEEP_ALIVE, SURPLUS, Connections


class HttpServer:
    def __init__(
        self, gateway: Gateway, board: Board | None, settings: Settings, tls: Tls | None
    ) -> None:
        self._gateway, self._board = gateway, board
        self._connect = ConnectApplication(gateway, settings.max_message_mb)
        self._origins = settings.allowed_origins or frozenset()
        self._max_connections = settings.max_connections
        self._paths = [rpc.path for rpc in gateway.rpcs]
        self._metrics = prometheus_client.make_asgi_app()
        self._listeners = sockets.bind(settings.http_address)
        address = settings.http_address._replace(port=self._listeners[0].getsockname()[1])
        self.url = f"{'https' if tls else 'http'}://{address}"
        config = uvicorn.Config(
            self._route,
            interface="asgi3",
            lifespan="off",
            http="h11",  # it bounds the size of headers, which are read before the key is checked
            ws="none",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=KEEP_ALIVE,
            timeout_graceful_shutdown=2,
        )
        self._server = _Uvicorn(config)
        self._connections = Connections(
            self._server, tls.context if tls else None, settings.max_connections
        )
        self._serving: asyncio.Task[None] | None = None

    def start(self) -> None:
        self._serving = asyncio.create_task(self._server.serve(sockets=[]))
        self._connections.start(self._listeners)

    async def stop(self) -> None:
        await self._connections.stop()
        for listener in self._listeners:
            listener.close()
        self._server.should_exit = True
        if self._serving:
            await self._serving

    async def _route(self, scope: Any, receive: Any, send: asgi.Send) -> None:
        path, is_surplus = scope["path"], scope["state"][SURPLUS]
        send = origins.permitting(scope, send, self._origins)
        if is_surplus:
            send = asgi.with_headers(send, {"connection": "close"})
        if path == "/healthz":
            draining = self._gateway.draining
            await asgi.reply(send, HTTPStatus.SERVICE_UNAVAILABLE if draining else HTTPStatus.OK)
        elif origins.is_preflight(scope):
            await origins.answer_preflight(scope, send, self._origins)
        elif self._board and (refusal := self._board.refusal(scope)):
            await http_errors.refuse(send, refusal)
        elif self._board and self._board.serves(path):
            await self._board(scope, receive, send)
        elif path in self._paths and is_surplus:
            await self._turn_away(scope, receive, send)
        elif path in self._paths:
            await self._connect(scope, receive, send)
        elif refusal := await self._key_refusal(scope):
            await http_errors.refuse(send, refusal)
        elif path == "/metrics":
            await self._metrics(scope, receive, send)
        elif path == "/openapi.json" and self._paths:
            await send(asgi.start(HTTPStatus.OK, {"content-type": asgi.JSON}))
            await send(asgi.body(self._description))
        else:
            await http_errors.refuse(send, self._unknown_call(), HTTPStatus.NOT_FOUND)

    def _unknown_call(self) -> RefusalError:
        if not self._paths:
            return RefusalError("UNKNOWN_CALL", "this is a worker, which takes no calls")
        hint = f"{HOW_TO_CALL} to a path in /openapi.json, such as {self._paths[0]}"
        return RefusalError("UNKNOWN_CALL", f"there is no such call; {hint}")

    @cached_property
    def _description(self) -> bytes:
        return json.dumps(openapi.describe(needs_key=bool(self._gateway.keys))).encode()

    async def _key_refusal(self, scope: Any) -> RefusalError | None:
        envelope = Envelope("http", asgi.headers_of(scope), None, asgi.peer_of(scope))
        try:
            await self._gateway.screen(scope["path"], envelope)
        except RefusalError as refusal:
            return refusal
        return None

    async def _turn_away(self, scope: Any, receive: asgi.Receive, send: asgi.Send) -> None:
        async def refuse() -> asgi.Event:
            # Closing on a body that is unread would reset the connection, and lose the reply.
            with suppress(TimeoutError):
                async with asyncio.timeout(1):
                    while (await receive()).get("more_body"):
                        pass
            message = f"connections fill the limit max_connections ({self._max_connections})"
            raise RefusalError("TOO_MANY_CONNECTIONS", message)

        await self._connect(scope, refuse, send)


class _Uvicorn(uvicorn.Server):
    def capture_signals(self) -> AbstractContextManager[None]:  # type: ignore[override]
        """The whole server drains as one, so signals are not uvicorn's to handle."""
        return nullcontext()
