"""The HTTP door: the RPCs, /metrics and /healthz on one port."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager, nullcontext
from http import HTTPStatus
from typing import Any

import prometheus_client
import uvicorn

from batchline_server.errors import RefusalError
from batchline_server.gateway import Gateway
from batchline_server.security import Tls
from batchline_server.settings import MEBIBYTE, Settings
from batchline_server.transport import sockets
from batchline_server.transport.connect import ConnectApplication

_Send = Callable[[Any], Awaitable[None]]
_RPC_HINT = "POST a request with the header `content-type: application/json` to one of:\n"


class HttpServer:
    def __init__(self, gateway: Gateway, settings: Settings, tls: Tls | None) -> None:
        self._gateway = gateway
        self._connect = ConnectApplication(gateway, settings.max_message_mb * MEBIBYTE)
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
            timeout_keep_alive=75,  # longer than load balancers keep theirs
            timeout_graceful_shutdown=2,
            ssl_context_factory=(lambda *_: tls.context) if tls else None,
        )
        self._server = _Uvicorn(config)
        self._serving: asyncio.Task[None] | None = None

    def start(self) -> None:
        self._serving = asyncio.create_task(self._server.serve(self._listeners))

    async def stop(self) -> None:
        self._server.should_exit = True
        if self._serving:
            await self._serving

    async def _route(self, scope: Any, receive: Any, send: _Send) -> None:
        path = scope["path"]
        if path in self._paths:
            await self._connect(scope, receive, send)
        elif path == "/healthz":
            draining = self._gateway.draining
            await _reply(send, HTTPStatus.SERVICE_UNAVAILABLE if draining else HTTPStatus.OK)
        elif not self._has_key(scope):
            await _reply(send, HTTPStatus.UNAUTHORIZED)
        elif path == "/metrics":
            await self._metrics(scope, receive, send)
        else:
            hint = _RPC_HINT + "".join(f"{path}\n" for path in self._paths)
            await _reply(send, HTTPStatus.NOT_FOUND, hint if self._paths else "")

    def _has_key(self, scope: Any) -> bool:
        authorization = dict(scope["headers"]).get(b"authorization", b"")
        try:
            self._gateway.keys.identify(authorization.decode(errors="replace"))
        except RefusalError:
            return False
        return True


class _Uvicorn(uvicorn.Server):
    def capture_signals(self) -> AbstractContextManager[None]:  # type: ignore[override]
        """The whole server drains as one, so signals are not uvicorn's to handle."""
        return nullcontext()


async def _reply(send: _Send, status: HTTPStatus, text: str = "") -> None:
    headers = [(b"content-type", b"text/plain")]
    await send({"type": "http.response.start", "status": status.value, "headers": headers})
    await send({"type": "http.response.body", "body": f"{status.phrase}\n{text}".encode()})
