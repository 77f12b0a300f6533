"""The services that the server offers, and the messages that they are made of."""

from typing import Any

from google.protobuf import descriptor_pool
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from batchline.v1 import (
    job_service_pb2,
    plant_service_pb2,
    report_service_pb2,
    scheduler_service_pb2,
    server_service_pb2,
)

SERVICE_FILES = [
    module.DESCRIPTOR
    for module in (
        scheduler_service_pb2,
        job_service_pb2,
        plant_service_pb2,
        report_service_pb2,
        server_service_pb2,
    )
]


def files() -> list[Any]:
    """The descriptors of all proto files, each after those that it imports."""

    def with_imports(file: Any) -> list[Any]:
        return [*(each for other in file.dependencies for each in with_imports(other)), file]

    return list(dict.fromkeys(each for file in SERVICE_FILES for each in with_imports(file)))


def whole_type(name: str) -> type[Message]:
    """The generated class, as opposed to its outline."""
    return GetMessageClass(descriptor_pool.Default().FindMessageTypeByName(name))
