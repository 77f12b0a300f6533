"""Accepts HTTP connections, caps them, and closes those that say nothing.

uvicorn would keep a silent connection for ever, and tells nobody of a failed TLS handshake.
"""

import asyncio
import itertools
import socket
import ssl
import time
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from batchline_server import logs, metrics
from batchline_server.settings import Address

FIRST_REQUEST_WITHIN = 10.0
KEEP_ALIVE = 75  # seconds; longer than load balancers keep theirs
# Connections past the cap get to make one request, so that they can be told to retry.
MOST_SURPLUS = 4096
SURPLUS = "surplus"  # the key of that in a request's state


class Connections:
    def __init__(self, server: uvicorn.Server, tls: ssl.SSLContext | None, most: int) -> None:
        self._server, self._tls, self._most = server, tls, most
        self._tasks: set[asyncio.Task[None]] = set()
        self._admitted = self._surplus = 0

    def start(self, listeners: list[socket.socket]) -> None:
        for listener in listeners:
            listener.setblocking(False)
            self._spawn(self._accept(listener))

    async def stop(self) -> None:
        """Takes no more connections, and leaves the open ones to uvicorn."""
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _accept(self, listener: socket.socket) -> None:
        for accepted in itertools.count():
            try:
                link, peer = await asyncio.get_running_loop().sock_accept(listener)
            except ConnectionError:
                continue
            except OSError as error:
                logs.error("connection not accepted", error=error.strerror)
                await asyncio.sleep(1)
                continue
            is_surplus = self._admitted >= self._most
            if is_surplus:
                metrics.CONNECTIONS_REFUSED.labels("http", "full").inc()
            if is_surplus and self._surplus >= MOST_SURPLUS:
                link.close()
            else:
                self._count(is_surplus, +1)
                self._spawn(self._serve(link, Address(*peer[:2]), is_surplus))
            if accepted % 64 == 0:
                await asyncio.sleep(0)  # accepting does not yield while connections wait

    def _count(self, is_surplus: bool, change: int) -> None:
        if is_surplus:
            self._surplus += change
        else:
            self._admitted += change

    async def _serve(self, link: socket.socket, peer: Address, is_surplus: bool) -> None:
        server = self._server
        protocol = _Protocol(server.config, server.server_state, {SURPLUS: is_surplus})
        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: protocol,
                link,
                ssl=self._tls,
                ssl_handshake_timeout=FIRST_REQUEST_WITHIN if self._tls else None,
            )
            await protocol.close_when_idle()
        except ssl.SSLError as error:
            reason = getattr(error, "verify_message", None) or error.reason
            note_refused_handshake("http", reason, peer=str(peer))
        except OSError:
            link.close()  # such as a probe that only connects
        finally:
            self._count(is_surplus, -1)


class _Protocol(H11Protocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._lost = asyncio.Event()
        self._idle_until = time.monotonic() + FIRST_REQUEST_WITHIN
        super().connection_made(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._lost.set()

    def on_response_complete(self) -> None:
        self._idle_until = time.monotonic() + KEEP_ALIVE
        super().on_response_complete()

    async def close_when_idle(self) -> None:
        """A request whose headers never end counts as none."""
        while not self._lost.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(self._lost.wait(), FIRST_REQUEST_WITHIN)
            in_a_call = self.cycle is not None and not self.cycle.response_complete
            if not in_a_call and time.monotonic() >= self._idle_until:
                self.transport.abort()


def note_refused_handshake(protocol: str, reason: str, **caller: str) -> None:
    metrics.CONNECTIONS_REFUSED.labels(protocol, "tls").inc()
    logs.warning("TLS handshake refused", protocol=protocol, reason=reason, **caller)
