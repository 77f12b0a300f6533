"""Counts lists in protobuf's binary format, level by level.

Messages that are written one after another read as one, with their lists joined. So all entries of
a list are counted as one message, and no Python runs for each of them.
"""

import re
from collections import defaultdict, deque
from collections.abc import Iterator
from functools import cache
from typing import Any

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass
from google.protobuf.unknown_fields import UnknownFieldSet

from batchline.v1.scheduler_service_pb2 import Budget
from batchline_server.counting.rules import Place, Tally

PIECE_BYTES = 1 << 17

_VARINT = rb"[\x80-\xff]{0,9}[\x00-\x7f]"
_CONTINUED = bytes(range(0x80, 0x100))  # the bytes of a varint but its last


def _tag(wire_type: int) -> bytes:
    short, long = (re.escape(bytes(range(low + wire_type, low + 0x80, 8))) for low in (0, 0x80))
    return b"(?:[%b]|[%b]%b)" % (short, long, _VARINT)


_SHORT_TEXT = b"|".join(rb"\x%02x.{%d}" % (length, length) for length in range(0x80))
_SHORT_FIELDS = re.compile(
    b"(?:%b(?:%b)|%b%b|%b.{8}|%b.{4})*"
    % (_tag(2), _SHORT_TEXT, _tag(0), _VARINT, _tag(1), _tag(5)),
    re.DOTALL,
)
_LENGTH = re.compile(b"%b(%b)" % (_tag(2), _VARINT))


def count_binary(data: bytes, message_type: Any, tally: Tally) -> None:
    """Raises DecodeError for some malformed input, and passes the rest."""
    entries = 0
    levels = deque([(Place(), message_type, [data])])
    while levels:
        place, descriptor, runs = levels.popleft()
        below: dict[Any, list[bytes]] = defaultdict(list)
        for piece in (piece for run in runs for piece in _pieces(run)):
            flat = _flat_type(descriptor).FromString(piece)
            tally.add_unknown(len(UnknownFieldSet(flat)))
            for flat_field, values in flat.ListFields():
                field = descriptor.fields_by_number[flat_field.number]
                if field.is_repeated:
                    count = _count(field, values)
                    tally.add(place.below(field), count)
                    entries += count
                if field.message_type and _is_worth_opening(field):
                    below[field].append(b"".join(values))
            tally.check_all_entries(entries)
        if descriptor is Budget.DESCRIPTOR:
            tally.check_budget(Budget.FromString(b"".join(runs)))
        levels.extend((place.below(f), f.message_type, joined) for f, joined in below.items())


def _count(field: Any, values: Any) -> int:
    if field.message_type or field.type == field.TYPE_STRING:
        return len(values)
    return len(b"".join(values).translate(None, _CONTINUED))  # packed numbers


@cache
def _is_worth_opening(field: Any) -> bool:
    """The entries of a list are most of a request, and many kinds hold no list themselves."""
    return not field.is_repeated or _holds_a_list(field.message_type)


def _holds_a_list(descriptor: Any) -> bool:
    return any(
        field.is_repeated or (field.message_type and _holds_a_list(field.message_type))
        for field in descriptor.fields
    )


def _pieces(data: bytes) -> Iterator[bytes]:
    """Cuts between fields, so that no piece holds very many."""
    start = at = 0
    while at < len(data):
        short = _SHORT_FIELDS.match(data, at, at + PIECE_BYTES)
        if short and short.end() > at:
            at = short.end()
        elif long := _LENGTH.match(data, at):
            at = long.end() + sum((byte & 0x7F) << 7 * n for n, byte in enumerate(long[1]))
        else:
            raise DecodeError
        if at >= min(start + PIECE_BYTES // 2, len(data)):
            yield data[start:at]
            start = at


@cache
def _flat_type(descriptor: Any) -> type[Message]:
    """The same fields, but whatever has a length is kept as a list of bytes."""
    file = FileDescriptorProto(name="flat.proto", syntax="proto3")
    flat = file.message_type.add(name="Flat")
    for field in descriptor.fields:
        copy = flat.field.add(name=f"field{field.number}", number=field.number)
        if field.is_repeated or field.message_type:
            copy.label, copy.type = copy.LABEL_REPEATED, copy.TYPE_BYTES
        else:
            copy.type = FieldDescriptorProto.TYPE_INT32 if field.enum_type else field.type
    pool = DescriptorPool()
    pool.Add(file)
    return GetMessageClass(pool.FindMessageTypeByName("Flat"))
