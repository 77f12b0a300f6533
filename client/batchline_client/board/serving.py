"""Serves a session on the loopback address."""

import secrets
import socket
from contextlib import suppress

import uvicorn

from batchline import platforms
from batchline.field_errors import refusal
from batchline_client.board.app import board_app
from batchline_client.board.guard import Guard
from batchline_client.board.session import Session

_HOST = "127.0.0.1"


class BoardServer:
    """Listens from the moment it is made, so `address` can be opened before `run`."""

    def __init__(self, session: Session, port: int | None = None) -> None:
        with session.changing():
            habits = session.workspace.habits
            self._listener = _listen(port, habits.port)
            habits.port = self._listener.getsockname()[1]
        key = secrets.token_urlsafe(24)
        # A fragment is never sent, so the key reaches no log and no other site.
        self.address = f"http://{_HOST}:{habits.port}/#key={key}"
        config = uvicorn.Config(
            Guard(board_app(session), habits.port, key),
            log_level="error",
            # Windows' default loop prints a traceback whenever a browser drops a connection.
            loop="asyncio:SelectorEventLoop",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        """Until `stop`, or a signal in the main thread."""
        self._server.run([self._listener])

    def stop(self) -> None:
        self._server.should_exit = True


def _listen(asked: int | None, last: int) -> socket.socket:
    """The last run's port if it is free, so that a tab left open finds the board again."""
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
