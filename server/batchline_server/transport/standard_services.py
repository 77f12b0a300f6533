"""gRPC's own services: health checks, and reflection in its two versions that differ in name."""

from collections.abc import Callable, Iterable
from typing import Any

import grpc
from google.protobuf import descriptor_pool
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.message import Message
from grpc_health.v1 import health, health_pb2
from grpc_reflection.v1alpha import reflection, reflection_pb2

from batchline_server.encoding import UNCOUNTED_BYTES, inflate, looks_compressed

_V1 = "grpc.reflection.v1.ServerReflection"
_NAMES = (_V1, reflection.SERVICE_NAME)


def add_health(server: grpc.aio.Server, servicer: Any) -> None:
    read = _reader(health_pb2.HealthCheckRequest)
    write = health_pb2.HealthCheckResponse.SerializeToString
    methods = {
        "Check": grpc.unary_unary_rpc_method_handler(servicer.Check, read, write),
        "Watch": grpc.unary_stream_rpc_method_handler(servicer.Watch, read, write),
    }
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(health.SERVICE_NAME, methods)]
    )


def add_reflection(server: grpc.aio.Server, services: Iterable[str]) -> None:
    _describe_v1()
    servicer: Any = reflection.aio.ReflectionServicer([*services, *_NAMES])
    handler = grpc.stream_stream_rpc_method_handler(
        servicer.ServerReflectionInfo,
        _reader(reflection_pb2.ServerReflectionRequest),
        reflection_pb2.ServerReflectionResponse.SerializeToString,
    )
    methods = {"ServerReflectionInfo": handler}
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(name, methods) for name in _NAMES]
    )


def _reader(request_type: type[Message]) -> Callable[[bytes], Message]:
    """The server is set to leave requests compressed, and some clients compress them all."""

    def read(data: bytes) -> Message:
        if len(data) > UNCOUNTED_BYTES:
            raise ValueError("the request is too large")
        return request_type.FromString(
            inflate(data, UNCOUNTED_BYTES) if looks_compressed(data) else data
        )

    return read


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
