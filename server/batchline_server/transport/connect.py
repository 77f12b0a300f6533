"""The RPCs over the Connect protocol, as an ASGI application."""

import gzip
from collections.abc import AsyncIterator
from contextlib import aclosing
from contextvars import ContextVar
from http import HTTPStatus
from typing import Any

from connectrpc.code import Code
from connectrpc.errors import ConnectError, ErrorDetail
from connectrpc.method import IdempotencyLevel, MethodInfo, StreamType
from connectrpc.request import RequestContext
from connectrpc.server import ConnectASGIApplication, Endpoint
from google.protobuf.json_format import MessageToJson
from google.protobuf.message import Message
from protobuf import wkt

from batchline_server.errors import RefusalError
from batchline_server.gateway import REQUEST_ID_HEADER, Envelope, Gateway, Rpc, refusal_for
from batchline_server.settings import MEBIBYTE
from batchline_server.spools import Spool
from batchline_server.transport import asgi, http_errors
from batchline_server.transport.bodies import HOW_TO_CALL, Download, Upload

_Context = RequestContext[Spool, Spool]
_download: ContextVar[Download] = ContextVar("download")  # all calls share the codecs


class ConnectApplication(ConnectASGIApplication[Gateway]):
    def __init__(self, gateway: Gateway, max_message_mb: int) -> None:
        super().__init__(
            service=gateway,
            endpoints=lambda _: {rpc.path: _endpoint(gateway, rpc) for rpc in gateway.rpcs},
            interceptors=[_Screen(gateway)],
            read_max_bytes=None,  # the Upload sees to that
            codecs=[_Spools("json"), _Spools("proto")],
            compressions=[_Gzip()],
        )
        self._gateway, self._max_message_mb = gateway, max_message_mb
        self._streams = {rpc.path for rpc in gateway.rpcs if rpc.streams}

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        asked = asgi.headers_of(scope)
        upload = Upload(receive, asked, self._gateway, self._max_message_mb)
        # The library is not to compress: the Download does.
        headers = {name: text for name, text in asked.items() if "accept-encoding" not in name}
        media_type = asked.get("content-type", "").partition(";")[0].strip().lower()
        if media_type.partition("+")[0] == "application/grpc":  # the library would raise
            refusal = RefusalError("UNSUPPORTED_FORMAT", f"gRPC has its own port; {HOW_TO_CALL}")
            await http_errors.refuse(send, refusal, HTTPStatus.UNSUPPORTED_MEDIA_TYPE)
            return
        if as_lines := scope["path"] in self._streams and media_type == asgi.JSON:
            upload.needs_frame = True
            headers["content-type"] = "application/connect+json"
            headers["connect-content-encoding"] = asked.get("content-encoding", "")
        _download.set(download := Download(send, asked, as_lines))
        await super().__call__(
            scope | {"headers": [(name.encode(), text.encode()) for name, text in headers.items()]},
            upload.receive,
            download.send,
        )

    @property
    def path(self) -> str:
        return "/"


class _Spools:
    """A codec that leaves the work to the gateway, which is strict and stays off the event loop."""

    def __init__(self, name: str) -> None:
        self._name = name

    def name(self) -> str:
        return self._name

    def encode(self, message: Spool) -> bytes:
        """The library would want it all in memory, so it sends an empty message in its place."""
        _download.get().message = message
        return b""

    def decode(self, data: "bytes | bytearray | _Gzipped", message_class: type[Spool]) -> Spool:
        return data if isinstance(data, _Gzipped) else Spool(data)


class _Gzipped(Spool):
    pass


class _Gzip:
    """Only marks a request as compressed. It is inflated in the process that decodes it."""

    def name(self) -> str:
        return "gzip"

    def compress(self, data: bytes | bytearray | memoryview) -> bytes:
        return gzip.compress(data)

    def decompress(self, data: Any, read_max_bytes: int | None = None) -> Any:
        return _Gzipped(data)


class _Screen:
    """Refuses calls whose requests have not been read, and sees that every error has a reason."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway

    async def on_start(self, ctx: _Context) -> None:
        try:
            await self._gateway.screen(_path(ctx), _open(ctx))
        except RefusalError as refusal:
            raise _connect_error(refusal, ctx) from None

    async def on_end(self, token: None, ctx: _Context, error: Exception | None) -> None:
        if isinstance(error, RefusalError):  # its request was not read to the end
            self._gateway.record_unread(_path(ctx), _open(ctx), error)
            raise _connect_error(error, ctx) from None
        if isinstance(error, ConnectError) and not error.details:
            raise _connect_error(http_errors.library_refusal(error.code.value, error.message), ctx)
        if error and not isinstance(error, ConnectError):
            raise _connect_error(refusal_for(error), ctx) from None


class _ReadableDetail(ErrorDetail):
    """An error detail that also shows as JSON under `debug`, for people who use curl."""

    def __init__(self, detail: Message) -> None:
        type_url = f"type.googleapis.com/{detail.DESCRIPTOR.full_name}"
        super().__init__(wkt.Any(type_url=type_url, value=detail.SerializeToString()))
        self._readable = wkt.Struct.from_json(MessageToJson(detail))

    def value(self, *_: object) -> Any:
        return self._readable


def _endpoint(gateway: Gateway, rpc: Rpc) -> Any:
    async def unary(data: Spool, ctx: _Context) -> Spool:
        try:
            return await gateway.unary(rpc, data, _open(ctx, data))
        except RefusalError as refusal:
            raise _connect_error(refusal, ctx) from None

    async def stream(data: Spool, ctx: _Context) -> AsyncIterator[Spool]:
        try:
            async with aclosing(gateway.stream(rpc, data, _open(ctx, data))) as responses:
                async for response in responses:
                    yield response
        except RefusalError as refusal:
            raise _connect_error(refusal, ctx) from None

    method = MethodInfo(
        name=rpc.name,
        service_name=rpc.service,
        input=Spool,
        output=Spool,
        idempotency_level=IdempotencyLevel.UNKNOWN,  # it only decides whether GET is allowed
        stream_type=StreamType.SERVER_STREAM if rpc.streams else StreamType.UNARY,
    )
    return Endpoint.server_stream(method, stream) if rpc.streams else Endpoint.unary(method, unary)


def _path(ctx: _Context) -> str:
    return f"/{ctx.method.service_name}/{ctx.method.name}"


def _open(ctx: _Context, data: Spool | None = None) -> Envelope:
    timeout = None if ctx.timeout_ms is None else ctx.timeout_ms / 1000
    envelope = Envelope("http", ctx.request_headers, timeout, ctx.client_address or "")
    envelope.is_compressed = isinstance(data, _Gzipped)
    ctx.response_headers[REQUEST_ID_HEADER] = envelope.request_id
    return envelope


def _connect_error(refusal: RefusalError, ctx: _Context) -> ConnectError:
    ctx.response_headers.update(http_errors.headers_of(refusal))
    details = [_ReadableDetail(detail) for detail in refusal.details(MEBIBYTE)]
    return ConnectError(Code(http_errors.code_of(refusal)), refusal.message, details)
