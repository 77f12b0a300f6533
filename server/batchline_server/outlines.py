"""The messages as the server process reads them: without their bulk.

An outline is a message whose type does not declare the long lists. The classes here stand in for
the generated ones. Asking one for `orders` is an AttributeError: work on the bulk belongs in a
worker process. The whole message travels beside its outline, as a spool.

To be changed, a whole message can be read into these classes too. Protobuf keeps the
lists as bytes and writes them out again, at the cost of a copy each way.
"""

import copy
from collections.abc import Callable
from types import ModuleType, SimpleNamespace
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from batchline_server import schema
from batchline_server.spools import Spool, spooled

# The only lists that an outline has. `counting.rules` keeps those of a request short.
SHORT_LISTS = {"contenders", "results", "notes", "findings", "jobs", "labels", "limits"}
LONGEST_TEXT = 1000  # more than the server reads of a name, and than a valid id has

M = TypeVar("M", bound=Message)

_pool = DescriptorPool()


class Outlined(NamedTuple, Generic[M]):
    outline: M
    whole: Spool

    def changed(self, change: Callable[[M], None]) -> "Outlined[M]":
        """The whole is read only if the change makes a difference to the outline."""
        outline = copy.deepcopy(self.outline)
        change(outline)
        if outline == self.outline:
            return self
        whole = type(outline).FromString(bytes(self.whole))
        change(whole)
        return Outlined(outline, spooled(whole.SerializeToString()))


def outlined(data: bytes, outline_class: type[M]) -> Outlined[M]:
    # A copy, since a message keeps the memory of what was cut from it.
    return Outlined(copy.deepcopy(read_outline(data, outline_class)), spooled(data))


def outline_type(name: str) -> type[Message]:
    return GetMessageClass(_pool.FindMessageTypeByName(name))


def read_outline(data: bytes, outline_class: type[M]) -> M:
    """Of a whole message, or of one that a worker has cut down in this way."""
    outline = outline_class.FromString(data)
    outline.DiscardUnknownFields()
    if len(data) > LONGEST_TEXT:
        _clip_texts(outline)
    return outline


def _clip_texts(outline: Message) -> None:
    for field, value in outline.ListFields():
        if isinstance(value, Message):
            _clip_texts(value)
        elif isinstance(value, str | bytes) and len(value) > LONGEST_TEXT:
            setattr(outline, field.name, value[:LONGEST_TEXT])


def _declare_outlines() -> None:
    for file in schema.files():
        outline = FileDescriptorProto.FromString(file.serialized_pb)
        for message in outline.message_type:
            for field in list(message.field):
                if field.label == field.LABEL_REPEATED and field.name not in SHORT_LISTS:
                    message.field.remove(field)
        _pool.Add(outline)


def _outlines_of(module: ModuleType) -> Any:
    messages = module.DESCRIPTOR.message_types_by_name
    outlines = {name: outline_type(message.full_name) for name, message in messages.items()}
    return SimpleNamespace(**vars(module) | outlines)


_declare_outlines()

if TYPE_CHECKING:
    from batchline.v1 import job_service_pb2 as job_pb
    from batchline.v1 import report_service_pb2 as report_pb
    from batchline.v1 import scheduler_service_pb2 as pb
else:
    job_pb = _outlines_of(schema.job_service_pb2)
    report_pb = _outlines_of(schema.report_service_pb2)
    pb = _outlines_of(schema.scheduler_service_pb2)

__all__ = ["Outlined", "job_pb", "outline_type", "outlined", "pb", "read_outline", "report_pb"]
