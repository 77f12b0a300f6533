"""The RPCs over the Connect protocol, as an ASGI application."""

import math
from collections.abc import AsyncIterator
from contextlib import aclosing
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
from batchline_server.gateway import REQUEST_ID_HEADER, Envelope, Gateway, Rpc
from batchline_server.settings import MEBIBYTE

_Context = RequestContext[bytes, bytes]


class ConnectApplication(ConnectASGIApplication[Gateway]):
    def __init__(self, gateway: Gateway, max_message_bytes: int) -> None:
        super().__init__(
            service=gateway,
            endpoints=lambda _: {rpc.path: _endpoint(gateway, rpc) for rpc in gateway.rpcs},
            interceptors=[_KeyCheck(gateway)],
            read_max_bytes=max_message_bytes,
            codecs=[_Bytes("json"), _Bytes("proto")],
        )

    @property
    def path(self) -> str:
        return "/"


class _Bytes:
    """A codec that leaves the work to the gateway, which is strict and stays off the event loop."""

    def __init__(self, name: str) -> None:
        self._name = name

    def name(self) -> str:
        return self._name

    def encode(self, message: bytes) -> bytes:
        return message

    def decode(self, data: bytes | bytearray, message_class: type[bytes]) -> bytes:
        return bytes(data)


class _KeyCheck:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway

    async def on_start(self, ctx: _Context) -> None:
        try:
            self._gateway.screen(f"/{ctx.method.service_name}/{ctx.method.name}", _open(ctx))
        except RefusalError as refusal:
            ctx.response_headers["www-authenticate"] = "Bearer"
            raise _connect_error(refusal, ctx) from None

    async def on_end(self, token: None, ctx: _Context, error: Exception | None) -> None:
        """Part of the interceptor protocol; the gateway has already recorded the call."""


class _ReadableDetail(ErrorDetail):
    """An error detail that also shows as JSON under `debug`, for people who use curl."""

    def __init__(self, detail: Message) -> None:
        type_url = f"type.googleapis.com/{detail.DESCRIPTOR.full_name}"
        super().__init__(wkt.Any(type_url=type_url, value=detail.SerializeToString()))
        self._readable = wkt.Struct.from_json(MessageToJson(detail))

    def value(self, *_: object) -> Any:
        return self._readable


def _endpoint(gateway: Gateway, rpc: Rpc) -> Any:
    async def unary(data: bytes, ctx: _Context) -> bytes:
        try:
            return await gateway.unary(rpc, data, _open(ctx))
        except RefusalError as refusal:
            raise _connect_error(refusal, ctx) from None

    async def stream(data: bytes, ctx: _Context) -> AsyncIterator[bytes]:
        try:
            async with aclosing(gateway.stream(rpc, data, _open(ctx))) as responses:
                async for response in responses:
                    yield response
        except RefusalError as refusal:
            raise _connect_error(refusal, ctx) from None

    method = MethodInfo(
        name=rpc.name,
        service_name=rpc.service,
        input=bytes,
        output=bytes,
        idempotency_level=IdempotencyLevel.UNKNOWN,  # it only decides whether GET is allowed
        stream_type=StreamType.SERVER_STREAM if rpc.streams else StreamType.UNARY,
    )
    return Endpoint.server_stream(method, stream) if rpc.streams else Endpoint.unary(method, unary)


def _open(ctx: _Context) -> Envelope:
    timeout = None if ctx.timeout_ms is None else ctx.timeout_ms / 1000
    envelope = Envelope("http", ctx.request_headers, timeout)
    ctx.response_headers[REQUEST_ID_HEADER] = envelope.request_id
    return envelope


def _connect_error(refusal: RefusalError, ctx: _Context) -> ConnectError:
    if refusal.retry_after is not None:
        ctx.response_headers["retry-after"] = str(math.ceil(refusal.retry_after))
    details = [_ReadableDetail(detail) for detail in refusal.details(MEBIBYTE)]
    return ConnectError(Code[refusal.code.name], refusal.message, details)
