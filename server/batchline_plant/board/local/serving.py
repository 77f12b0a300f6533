"""Runs the local host on the loopback address."""

import secrets
import socket
from collections.abc import Mapping
from contextlib import suppress

import uvicorn

from batchline import platforms
from batchline.field_errors import refusal
from batchline_plant.board.calls import Route
from batchline_plant.board.local.host import LocalHost, Plants

_HOST = "127.0.0.1"


class BoardServer(uvicorn.Server):
    """Listens from the moment it is made, so `address` can be opened before `serve_board`."""

    def __init__(
        self,
        plants: Plants,
        own: Mapping[str, Route],
        port: int | None = None,
        last_port: int = 0,
        key: str = "",
    ) -> None:
        """Without a `port` it tries the last run's, so that a tab left open finds it again."""
        self._listener = _listen(port, last_port)
        self.port: int = self._listener.getsockname()[1]
        key = key or secrets.token_urlsafe(24)
        # A fragment is never sent, so the key reaches no log and no other site.
        self.address = f"http://{_HOST}:{self.port}/board/#key={key}"
        self._host = LocalHost(plants, own, self.port, key)
        config = uvicorn.Config(
            self._host,
            log_level="error",
            # Windows' default loop prints a traceback whenever a browser drops a connection.
            loop="asyncio:SelectorEventLoop",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        super().__init__(config)

    def serve_board(self) -> None:
        """Until `should_exit` is set, or a signal comes in the main thread."""
        self.run([self._listener])

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._host.is_stopping = True
        await super().shutdown(sockets)


def _listen(asked: int | None, last: int) -> socket.socket:
    if asked is None:
        with suppress(OSError):
            return _bound(last)
    try:
        return _bound(asked or 0)
    except (OSError, OverflowError) as error:
        raise refusal("--port", f"cannot listen on {asked or 'any port'}: {error}") from None


def _bound(port: int) -> socket.socket:
    # asyncio turns off Nagle's delay only on sockets that name their protocol.
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        platforms.allow_restart(listener)
        listener.bind((_HOST, port))
        listener.listen()
    except BaseException:
        listener.close()
        raise
    return listener
