"""The bodies of HTTP calls, on their way to and from the Connect library.

The library would inflate and deflate them on the event loop, holds each answer in memory, and has
no plain JSON for streams.
"""

import asyncio
import json
import re
import struct
import zlib
from collections import deque
from collections.abc import Callable
from http import HTTPStatus
from typing import Any

from batchline_server.errors import RefusalError, TooLargeError
from batchline_server.gateway import Gateway
from batchline_server.settings import MEBIBYTE
from batchline_server.spools import PIECE_BYTES, Spool, Spooler
from batchline_server.transport import asgi, http_errors

FRAME = struct.Struct("!BI")  # Connect's flags, and the length of a message in a stream
JSON_LINES = "application/x-ndjson"
WORTH_COMPRESSING = 1024
HOW_TO_CALL = "POST the request with the header `content-type: application/json`"
_ACCEPTS_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))")


class Upload:
    """Reads a request within the server's limits, and then hands it on."""

    def __init__(
        self, receive: asgi.Receive, headers: dict[str, str], gateway: Gateway, max_mb: int
    ) -> None:
        self._receive, self._gateway, self._max_mb = receive, gateway, max_mb
        self._announced = int(headers.get("content-length", 0))
        self._is_gzip = headers.get("content-encoding") == "gzip"
        self._events: deque[asgi.Event] | None = None
        self.needs_frame = False

    async def receive(self) -> asgi.Event:
        if self._events is None:
            self._events = deque()
            with self._gateway.intake.share() as hold:  # from then on, the gateway counts it
                async with self._gateway.uploads.arriving():
                    self._events = await self._read(hold)
        return self._events.popleft() if self._events else await self._receive()

    async def _read(self, hold: Callable[[int], None]) -> deque[asgi.Event]:
        events: deque[asgi.Event] = deque()
        size = 0
        self._check(self._announced)
        while not events or events[-1].get("more_body"):
            events.append(await self._receive())
            size += len(events[-1].get("body", b""))
            self._check(size)
            hold(size)
        if self.needs_frame:
            frame = FRAME.pack(self._is_gzip, size)
            events.appendleft({"type": "http.request", "body": frame, "more_body": True})
        return events

    def _check(self, size: int) -> None:
        if size > self._max_mb * MEBIBYTE:
            raise TooLargeError(self._max_mb)


class Download:
    """Sends the library's response on, in pieces. A stream can become one JSON object a line."""

    def __init__(self, send: asgi.Send, headers: dict[str, str], as_lines: bool) -> None:
        self._send, self._as_lines = send, as_lines
        self._accepts_gzip = bool(_ACCEPTS_GZIP.search(headers.get("accept-encoding", "")))
        self._status, self._started = 0, False
        self._headers: dict[str, str] = {}
        self.message: Spool | None = None  # what the library's next, empty message stands for

    async def send(self, event: asgi.Event) -> None:
        if event["type"] == "http.response.start":
            self._status, self._headers = event["status"], asgi.headers_of(event)
            return
        data, more = await self._body(event["body"]), event.get("more_body", False)
        if not self._started:
            self._started = True
            # nginx would hold a stream's messages back.
            framing = {"x-accel-buffering": "no"} if more else {"content-length": str(len(data))}
            await self._send(asgi.start(self._status, self._headers | framing))
        if len(data) > PIECE_BYTES:
            for piece in data.pieces():
                await self._send(asgi.body(piece, more=True))
                await asyncio.sleep(0)  # sending does not yield to a caller that reads fast
            data = Spool()
        await self._send(asgi.body(bytes(data), more=more))

    async def _body(self, written: bytes) -> Spool:
        message, self.message = self.message, None
        if self._status != HTTPStatus.OK:
            return Spool(self._failure(json.loads(written)) if written else self._unsupported())
        if self._as_lines:
            self._headers["content-type"] = JSON_LINES
            self._headers.pop("connect-content-encoding", None)
            return Spool(self._last_line(written)) if message is None else message
        if message is None:  # the end of a stream
            return Spool(written)
        if written:  # the empty message's frame
            return Spool(FRAME.pack(0, len(message))) + message
        if self._accepts_gzip and len(message) >= WORTH_COMPRESSING:
            self._headers["content-encoding"] = "gzip"
            return await asyncio.to_thread(_gzipped, message)  # which lets the loop run
        return message

    def _last_line(self, frame: bytes) -> bytes:
        if (error := json.loads(frame[FRAME.size :]).get("error")) is None:
            return b""
        if self._started:
            return json.dumps({"error": http_errors.with_plain_details(error)}).encode() + b"\n"
        return self._failure(error)

    def _failure(self, error: dict[str, Any]) -> bytes:
        if "details" not in error:  # the library has refused a header
            refusal = http_errors.library_refusal(error["code"], error["message"])
            error = http_errors.json_of(refusal)
        self._status = http_errors.status_of(error["code"], "retry-after" in self._headers)
        return self._as_json(http_errors.with_plain_details(error))

    def _unsupported(self) -> bytes:
        """The library answers a wrong method or media type with a status alone."""
        return self._as_json(http_errors.json_of(RefusalError("UNSUPPORTED_FORMAT", HOW_TO_CALL)))

    def _as_json(self, error: dict[str, Any]) -> bytes:
        self._headers["content-type"] = asgi.JSON
        return json.dumps(error).encode() + b"\n"


def _gzipped(data: Spool) -> Spool:
    spooler, stream = Spooler(), zlib.compressobj(1, wbits=16 + zlib.MAX_WBITS)
    for piece in data.pieces():
        spooler.write(stream.compress(piece))
    spooler.write(stream.flush())
    return spooler.finish()
