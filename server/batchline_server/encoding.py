"""Between a message and what travels. The work grows with the message, so see `Converter`."""

import codecs
import gzip
import io
import json
import zlib
from collections.abc import Mapping
from typing import NamedTuple

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import DecodeError, Message

from batchline.field_errors import FieldError, InvalidInputError
from batchline.strict_json import parse_json
from batchline_server.counting.binary import count_binary
from batchline_server.counting.rules import Tally
from batchline_server.schema import whole_type
from batchline_server.settings import MEBIBYTE

UNCOUNTED_BYTES = 128 * 1024  # so little is cheap to build, whatever it holds
TOO_LARGE = "TOO_LARGE"  # a reason that never leaves the server
_GZIP, _ZLIB = b"\x1f\x8b", b"\x78"


class Encoding(NamedTuple):
    type_name: str
    is_json: bool = False
    is_compressed: bool = False


def decode(data: bytes, encoding: Encoding, limits: Mapping[str, float]) -> bytes:
    """A well-formed request in the binary format. Equal requests give equal bytes."""
    message = whole_type(encoding.type_name)()
    if encoding.is_compressed:
        data = inflate(data, int(limits["max_message_mb"]) * MEBIBYTE)
    is_large = len(data) > UNCOUNTED_BYTES
    if encoding.is_json:
        if is_large:
            from batchline_server.counting.json_text import count_json  # loads NumPy

            count_json(_as_utf8(data), message.DESCRIPTOR, Tally(limits))
        data = parse_json(data, message).SerializeToString(deterministic=True)
    try:
        if is_large:  # JSON too: its count misses maps, and keys that are spelt with escapes
            count_binary(data, message.DESCRIPTOR, Tally(limits))
        if encoding.is_json:
            return data
        return message.FromString(data).SerializeToString(deterministic=True)
    except DecodeError:
        problem = f"the request is not a {message.DESCRIPTOR.name} in protobuf's binary format"
        raise InvalidInputError([FieldError("", problem, "MALFORMED")]) from None


def to_json(data: bytes, type_name: str) -> bytes:
    message: Message = whole_type(type_name).FromString(data)
    return json.dumps(MessageToDict(message)).encode() + b"\n"


def looks_compressed(data: bytes) -> bool:
    """No request begins as gzip does, nor as zlib does: that would be a number in field 15."""
    is_zlib = data.startswith(_ZLIB) and int.from_bytes(data[:2]) % 31 == 0
    return is_zlib or data.startswith(_GZIP)


def inflate(data: bytes, most: int) -> bytes:
    try:
        if data.startswith(_ZLIB):
            stream = zlib.decompressobj()
            inflated = stream.decompress(data, most + 1)
            if not stream.eof and len(inflated) <= most:
                raise EOFError
        else:
            inflated = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most + 1)
    except (OSError, EOFError, zlib.error):
        problem = "the request seems to be compressed, but cannot be inflated"
        raise InvalidInputError([FieldError("", problem, "MALFORMED")]) from None
    if len(inflated) > most:
        raise InvalidInputError([FieldError("", "", TOO_LARGE)])
    return inflated


def _as_utf8(text: bytes) -> bytes:
    """The parser also takes UTF-16, as PowerShell writes it."""
    encoding = json.detect_encoding(text)
    if encoding.startswith("utf-8"):
        return text.removeprefix(codecs.BOM_UTF8)
    return text.decode(encoding, "replace").encode()
