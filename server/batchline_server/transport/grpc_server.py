"""The gRPC door, with standard health checks and reflection."""

from collections.abc import Awaitable, Callable
from contextlib import aclosing
from functools import partial
from typing import Any, NoReturn
from urllib.parse import unquote

import grpc
from google.rpc.status_pb2 import Status
from grpc import StatusCode
from grpc_health.v1 import health, health_pb2

from batchline_server.encoding import looks_compressed
from batchline_server.errors import RefusalError, StartupError
from batchline_server.gateway import REQUEST_ID_HEADER, Envelope, Gateway, Rpc
from batchline_server.security import Tls
from batchline_server.settings import MEBIBYTE, Address, Settings
from batchline_server.spools import Spool
from batchline_server.transport import sockets
from batchline_server.transport.standard_services import add_health, add_reflection

# Error details travel in trailers, of which nginx takes 4 KiB and most clients 8 KiB. The message
# is there too, once escaped and once in base64. A caller that has more room says so in this header.
ERROR_BYTES_HEADER = "x-max-error-bytes"
DEFAULT_ERROR_BYTES = 1300
PUSHBACK_HEADER = "grpc-retry-pushback-ms"
# gRPC cancels the calls that wait for Python beyond this number, unseen and with no hint to retry.
# So it is out of reach, and the gateway does the refusing.
MAX_PENDING_CALLS = 1 << 30

_Context = grpc.aio.ServicerContext[Any, Any]


class GrpcServer:
    def __init__(self, gateway: Gateway, settings: Settings, tls: Tls | None) -> None:
        self._gateway = gateway
        self._server = grpc.aio.server(
            interceptors=[_Screen(gateway)],
            options=[
                ("grpc.so_reuseport", 0),  # or a second server would silently share the port
                ("grpc.max_receive_message_length", settings.max_message_mb * MEBIBYTE),
                ("grpc.per_message_decompression", 0),  # it would inflate on the event loop
                ("grpc.max_send_message_length", -1),
                ("grpc.server.max_pending_requests", MAX_PENDING_CALLS),
                ("grpc.server.max_pending_requests_hard_limit", MAX_PENDING_CALLS),
                ("grpc.max_allowed_incoming_connections", settings.max_connections),
                ("grpc.max_concurrent_streams", settings.max_open_calls),
                ("grpc.server_handshake_timeout_ms", 10_000),
                ("grpc.max_connection_idle_ms", 300_000),  # clients reconnect by themselves
                # Notice callers that vanish, and let callers check on us.
                ("grpc.keepalive_time_ms", 30_000),
                ("grpc.http2.max_pings_without_data", 0),
                ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
                ("grpc.keepalive_permit_without_calls", 1),
            ],
        )
        self._health = health.aio.HealthServicer()
        self._services = sorted({rpc.service for rpc in gateway.rpcs})
        self._add_services()
        self.address = self._bind(settings.listen, tls)

    async def start(self) -> None:
        for service in self._services:
            await self._health.set(service, health_pb2.HealthCheckResponse.SERVING)
        await self._server.start()

    async def report_not_serving(self) -> None:
        await self._health.enter_graceful_shutdown()

    async def stop(self, grace: float) -> None:
        await self._server.stop(grace)

    def _add_services(self) -> None:
        for service in self._services:
            rpcs = (rpc for rpc in self._gateway.rpcs if rpc.service == service)
            handlers = {rpc.name: self._handler(rpc) for rpc in rpcs}
            self._server.add_generic_rpc_handlers(
                [grpc.method_handlers_generic_handler(service, handlers)]
            )
        add_health(self._server, self._health, _refuse)
        add_reflection(self._server, [*self._services, health.SERVICE_NAME], _refuse)

    def _bind(self, address: Address, tls: Tls | None) -> Address:
        # gRPC is content if it gets the port on just one of a name's addresses, and never says why
        # it failed, so try them first.
        for listener in sockets.bind(address):
            listener.close()
        try:
            if tls is None:
                return address._replace(port=self._server.add_insecure_port(str(address)))
            credentials = grpc.ssl_server_credentials(
                [(tls.key, tls.certificate)], tls.client_authority, bool(tls.client_authority)
            )
            return address._replace(port=self._server.add_secure_port(str(address), credentials))
        except RuntimeError:
            raise StartupError(f"cannot listen on {address}") from None

    def _handler(self, rpc: Rpc) -> "grpc.RpcMethodHandler[Any, Any]":
        # Requests arrive as bytes: gRPC would report one that it cannot decode as our fault. They
        # are read as streams of one, or gRPC would wait for any number of them for any time.
        async def unary(_requests: object, context: _Context) -> bytes:
            envelope = _open(context)
            try:
                data = await self._read(rpc, envelope, context)
                return bytes(await self._gateway.unary(rpc, data, envelope))
            except RefusalError as refusal:
                await _abort(refusal, envelope, context)

        async def stream(_requests: object, context: _Context) -> None:
            envelope = _open(context)
            try:
                data = await self._read(rpc, envelope, context)
                async with aclosing(self._gateway.stream(rpc, data, envelope)) as responses:
                    async for response in responses:
                        await context.write(bytes(response))
            except RefusalError as refusal:
                await _abort(refusal, envelope, context)

        if rpc.streams:
            return grpc.stream_stream_rpc_method_handler(stream)
        return grpc.stream_unary_rpc_method_handler(unary)

    async def _read(self, rpc: Rpc, envelope: Envelope, context: _Context) -> Spool:
        try:
            async with self._gateway.uploads.arriving():
                data = await context.read()
            if not isinstance(data, bytes):  # the caller left, or gRPC has refused the size
                raise RefusalError("CALL_CANCELLED", "no request came")
        except RefusalError as refusal:
            self._gateway.record_unread(rpc.path, envelope, refusal)
            raise
        envelope.is_compressed = looks_compressed(data)
        return Spool(data)


class _Screen(grpc.aio.ServerInterceptor):
    """Refuses a wrong key on every service, health and reflection included, or an unknown call."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway

    async def intercept_service(
        self,
        continuation: Callable[[grpc.HandlerCallDetails], Awaitable[Any]],
        handler_call_details: grpc.HandlerCallDetails,
    ) -> Any:
        authorization = dict(handler_call_details.invocation_metadata).get("authorization", "")
        try:
            await self._gateway.identify(handler_call_details.method, str(authorization))
            if handler := await continuation(handler_call_details):
                return handler
            raise RefusalError("UNKNOWN_CALL", "there is no such call; reflection lists them")
        except RefusalError as refusal:
            # A streaming handler suits any method, and runs before a request has been read.
            turn_away = partial(self._turn_away, handler_call_details.method, refusal)
            return grpc.stream_stream_rpc_method_handler(turn_away)

    async def _turn_away(
        self, path: str, refusal: RefusalError, _requests: object, context: _Context
    ) -> None:
        envelope = _open(context)
        envelope.peer = unquote(context.peer()).partition(":")[2]  # from ipv4:HOST:PORT
        self._gateway.record_unread(path, envelope, refusal)
        await _abort(refusal, envelope, context)


def _headers(context: _Context) -> dict[str, Any]:
    return dict(context.invocation_metadata() or ())


def _open(context: _Context) -> Envelope:
    envelope = Envelope("grpc", _headers(context), context.time_remaining())
    context.set_trailing_metadata(((REQUEST_ID_HEADER, envelope.request_id),))
    return envelope


async def _refuse(refusal: RefusalError, context: _Context) -> NoReturn:
    await _abort(refusal, _open(context), context)


async def _abort(refusal: RefusalError, envelope: Envelope, context: _Context) -> NoReturn:
    allowed = _headers(context).get(ERROR_BYTES_HEADER, "")[:8]
    status = Status(code=refusal.code.value[0], message=refusal.message)
    for detail in refusal.details(int(allowed) if allowed.isdecimal() else DEFAULT_ERROR_BYTES):
        status.details.add().Pack(detail)
    trailers = (
        (REQUEST_ID_HEADER, envelope.request_id),
        ("grpc-status-details-bin", status.SerializeToString()),
        *_pushback(refusal),
    )
    await context.abort(refusal.code, refusal.message, trailers)


def _pushback(refusal: RefusalError) -> list[tuple[str, str]]:
    """Tells a client with a retry policy how long to wait, or by a negative time not to retry."""
    if refusal.retry_after is not None:
        return [(PUSHBACK_HEADER, str(round(1000 * refusal.retry_after)))]
    return [(PUSHBACK_HEADER, "-1")] if refusal.code is StatusCode.RESOURCE_EXHAUSTED else []
