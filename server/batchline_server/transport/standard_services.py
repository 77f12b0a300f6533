"""gRPC's own services: health checks, and reflection in its two versions that differ in name."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

import grpc
from google.protobuf import descriptor_pool
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.message import DecodeError, Message
from grpc_health.v1 import health, health_pb2
from grpc_reflection.v1alpha import reflection, reflection_pb2

from batchline.field_errors import FieldError, InvalidInputError
from batchline_server.encoding import UNCOUNTED_BYTES, inflate, looks_compressed
from batchline_server.errors import BadRequestError, RefusalError

_V1 = "grpc.reflection.v1.ServerReflection"
_NAMES = (_V1, reflection.SERVICE_NAME)


# Ends a call with an error. gRPC would log a request that its deserializer refuses as our fault.
_Abort = Callable[[RefusalError, Any], Awaitable[NoReturn]]


def add_health(server: grpc.aio.Server, servicer: Any, abort: _Abort) -> None:
    async def serve(method: Any, data: bytes, context: Any) -> Any:
        return await method(
            await _read(data, health_pb2.HealthCheckRequest, context, abort), context
        )

    write = health_pb2.HealthCheckResponse.SerializeToString
    methods: dict[str, Any] = {
        "Check": grpc.unary_unary_rpc_method_handler(partial(serve, servicer.Check), None, write),
        "Watch": grpc.unary_stream_rpc_method_handler(partial(serve, servicer.Watch), None, write),
    }
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(health.SERVICE_NAME, methods)]
    )


def add_reflection(server: grpc.aio.Server, services: Iterable[str], abort: _Abort) -> None:
    async def serve(stream: AsyncIterator[bytes], context: Any) -> AsyncIterator[Message]:
        kind = reflection_pb2.ServerReflectionRequest
        requests = (await _read(data, kind, context, abort) async for data in stream)
        async for response in servicer.ServerReflectionInfo(requests, context):
            yield response

    _describe_v1()
    servicer: Any = reflection.aio.ReflectionServicer([*services, *_NAMES])
    write = reflection_pb2.ServerReflectionResponse.SerializeToString
    handler: Any = grpc.stream_stream_rpc_method_handler(serve, None, write)
    methods = {"ServerReflectionInfo": handler}
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(name, methods) for name in _NAMES]
    )


async def _read(data: bytes, request_type: type[Message], context: Any, abort: _Abort) -> Message:
    """The server is set to leave requests compressed, and some clients compress them all."""
    request = None
    with suppress(DecodeError, InvalidInputError):
        if len(data) <= UNCOUNTED_BYTES:
            plain = inflate(data, UNCOUNTED_BYTES) if looks_compressed(data) else data
            request = request_type.FromString(plain)
    if request is None:
        problem = f"the request is not a {request_type.DESCRIPTOR.name} of at most 128 KiB"
        await abort(BadRequestError([FieldError("", problem, "MALFORMED")]), context)
    return request


def _describe_v1() -> None:
    """Tools ask for the schema of each service listed, and the library ships only v1alpha's."""
    file = FileDescriptorProto.FromString(reflection_pb2.DESCRIPTOR.serialized_pb)
    file.name, file.package = "grpc/reflection/v1/reflection.proto", "grpc.reflection.v1"
    file.ClearField("options")
    for field in (field for message in file.message_type for field in message.field):
        if field.type_name:
            field.type_name = field.type_name.replace("v1alpha", "v1")
    for method in file.service[0].method:
        method.input_type = method.input_type.replace("v1alpha", "v1")
        method.output_type = method.output_type.replace("v1alpha", "v1")
    descriptor_pool.Default().Add(file)
