"""What every call goes through on either protocol: its key, decoding, logs and metrics."""

import asyncio
import json
import math
import re
import secrets
import time
from collections.abc import AsyncGenerator, Callable, Iterator, Mapping
from contextlib import aclosing, contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from google.protobuf.descriptor import FileDescriptor
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode

from batchline.field_errors import FieldError, InvalidInputError
from batchline.strict_json import parse_json
from batchline_server import logs, metrics
from batchline_server.errors import BadRequestError, RefusalError, shutting_down
from batchline_server.intake import Intake
from batchline_server.security import ApiKeys

REQUEST_ID_HEADER = "x-request-id"
_REQUEST_ID = re.compile(r"[\w.:-]{1,128}", re.ASCII)
INLINE_JSON_BYTES = 4096  # more than this is converted in a thread, so that other calls go on


class Caller(NamedTuple):
    owner: str  # the name of its API key
    deadline: float  # on the clock of time.monotonic


@dataclass(frozen=True)
class Rpc:
    service: str
    name: str
    request_type: type[Message]
    streams: bool
    handler: Callable[[Any, Caller], Any]

    @property
    def path(self) -> str:
        return f"/{self.service}/{self.name}"


def rpcs_of(schema: FileDescriptor, implementation: object) -> list[Rpc]:
    """Pairs each method in the schema with the implementation's method of the same name."""
    return [
        Rpc(
            service.full_name,
            method.name,
            GetMessageClass(method.input_type),
            method.server_streaming,
            getattr(implementation, method.name),
        )
        for service in schema.services_by_name.values()
        for method in service.methods
    ]


class Envelope:
    """What is known of a call before its request is read."""

    def __init__(self, protocol: str, headers: Mapping[str, Any], timeout: float | None) -> None:
        self.protocol = protocol
        self.began = time.monotonic()
        self.deadline = math.inf if timeout is None else self.began + timeout
        self.authorization: str = headers.get("authorization", "")
        self.is_json = protocol == "http" and "json" in headers.get("content-type", "").lower()
        chosen = headers.get(REQUEST_ID_HEADER, "")
        self.request_id: str = chosen if _REQUEST_ID.fullmatch(chosen) else secrets.token_hex(8)


class Gateway:
    def __init__(self, rpcs: list[Rpc], keys: ApiKeys, intake: Intake) -> None:
        self.rpcs, self.keys, self.intake = rpcs, keys, intake
        self.draining = False
        self.open_calls = 0

    def screen(self, path: str, envelope: Envelope) -> None:
        """Refuses a caller without a valid key, before its request takes any memory."""
        try:
            self.keys.identify(envelope.authorization)
        except RefusalError as refusal:
            self.record_unread(path, envelope, refusal)
            raise

    def record_unread(self, path: str, envelope: Envelope, refusal: RefusalError) -> None:
        name = next((rpc.name for rpc in self.rpcs if rpc.path == path), "other")
        logs.request_id.set(envelope.request_id)
        _record(name, envelope, "", refusal.code)

    async def unary(self, rpc: Rpc, data: bytes, envelope: Envelope) -> bytes:
        with self._call(rpc, len(data), envelope) as caller:
            request = await _decode(data, rpc.request_type, envelope)
            return await _encode(await rpc.handler(request, caller), envelope)

    async def stream(self, rpc: Rpc, data: bytes, envelope: Envelope) -> AsyncGenerator[bytes]:
        with self._call(rpc, len(data), envelope) as caller:
            request = await _decode(data, rpc.request_type, envelope)
            async with aclosing(rpc.handler(request, caller)) as responses:
                async for response in responses:
                    yield await _encode(response, envelope)

    @contextmanager
    def _call(self, rpc: Rpc, size: int, envelope: Envelope) -> Iterator[Caller]:
        """Records the call, and lets no error but a RefusalError out."""
        logs.request_id.set(envelope.request_id)
        owner, code = "", StatusCode.CANCELLED
        self.open_calls += 1
        try:
            owner = self.keys.identify(envelope.authorization)
            if self.draining:
                raise shutting_down()
            with self.intake.share() as hold:
                hold(size)
                yield Caller(owner, envelope.deadline)
            code = StatusCode.OK
        except Exception as error:
            refusal = _refusal_for(error, envelope)
            code = refusal.code
            raise refusal from None
        finally:
            self.open_calls -= 1
            _record(rpc.name, envelope, owner, code)


def _refusal_for(error: Exception, envelope: Envelope) -> RefusalError:
    if isinstance(error, RefusalError):
        return error
    if isinstance(error, InvalidInputError):
        return BadRequestError(error.errors)
    logs.error("call failed", error=logs.trace(error))
    message = f"the server failed; its log has more under the request id {envelope.request_id}"
    return RefusalError(StatusCode.INTERNAL, message)


def _record(rpc: str, envelope: Envelope, owner: str, code: StatusCode) -> None:
    seconds = time.monotonic() - envelope.began
    protocol = envelope.protocol

    def write() -> None:
        metrics.CALLS.labels(rpc, protocol, code.name).inc()
        metrics.CALL_SECONDS.labels(rpc).observe(seconds)
        elapsed = round(seconds, 4)
        logs.info("call", rpc=rpc, protocol=protocol, code=code.name, seconds=elapsed, key=owner)

    asyncio.get_running_loop().call_soon(write)  # once the answer is on its way


async def _decode(data: bytes, request_type: type[Message], envelope: Envelope) -> Message:
    if not envelope.is_json:
        try:
            return request_type.FromString(data)
        except DecodeError:
            problem = f"the request is not a {request_type.__name__} in protobuf's binary format"
            raise InvalidInputError([FieldError("", problem, "MALFORMED")]) from None
    if len(data) <= INLINE_JSON_BYTES:
        return parse_json(data, request_type())
    return await asyncio.to_thread(parse_json, data, request_type())


async def _encode(response: Message, envelope: Envelope) -> bytes:
    if not envelope.is_json:
        return response.SerializeToString()
    if response.ByteSize() <= INLINE_JSON_BYTES:
        return _to_json(response)
    return await asyncio.to_thread(_to_json, response)


def _to_json(response: Message) -> bytes:
    return json.dumps(MessageToDict(response)).encode() + b"\n"
