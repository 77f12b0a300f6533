"""What every call goes through on either protocol: its key, decoding, logs and metrics."""

import asyncio
import math
import re
import secrets
import time
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Mapping
from contextlib import aclosing, asynccontextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from google.protobuf.descriptor import FileDescriptor
from google.protobuf.message import Message
from grpc import StatusCode

from batchline.field_errors import InvalidInputError
from batchline_plant.service import LINK_SECRET_PREFIX
from batchline_server import logs, metrics
from batchline_server.converter import Converter
from batchline_server.encoding import Encoding
from batchline_server.errors import (
    USUAL_RETRY,
    BadRequestError,
    RefusalError,
    failure_of,
    shutting_down,
)
from batchline_server.intake import Intake, Uploads
from batchline_server.outlines import outline_type, read_outline
from batchline_server.security import ApiKeys
from batchline_server.settings import Settings
from batchline_server.spools import Spool

REQUEST_ID_HEADER = "x-request-id"
BOARD_ROUTES, PLANT_CALLS = "/board/api/", "/batchline.v1.PlantService/"
_BOARD = "board"  # stands for the RPC's name in the logs and metrics of the board's routes
_REQUEST_ID = re.compile(r"[\w.:-]{1,128}", re.ASCII)
_ADDRESSES = re.compile(r"[0-9a-fA-F.:, ]{1,200}")


class Caller(NamedTuple):
    owner: str  # the name of its API key
    deadline: float  # on the clock of time.monotonic
    request: Spool  # whole, in the binary format; the handler is given only its outline


@dataclass(frozen=True)
class Rpc:
    service: str
    name: str
    request_type: type[Message]
    response_name: str
    streams: bool
    handler: Callable[[Any, Caller], Any]  # gives messages, or spools in the binary format

    @property
    def path(self) -> str:
        return f"/{self.service}/{self.name}"


def rpcs_of(schema: FileDescriptor, implementation: object) -> list[Rpc]:
    """Pairs each method in the schema with the implementation's method of the same name."""
    return [
        Rpc(
            service.full_name,
            method.name,
            outline_type(method.input_type.full_name),
            method.output_type.full_name,
            method.server_streaming,
            getattr(implementation, method.name),
        )
        for service in schema.services_by_name.values()
        for method in service.methods
    ]


class Envelope:
    """What is known of a call before its request is read."""

    def __init__(
        self, protocol: str, headers: Mapping[str, Any], timeout: float | None, peer: str = ""
    ) -> None:
        self.protocol, self.peer = protocol, peer
        self.forwarded_for: str = headers.get("x-forwarded-for", "")
        self.is_compressed = False  # the transport knows once it has the request
        self.began = time.monotonic()
        self.deadline = math.inf if timeout is None else self.began + timeout
        self.authorization: str = headers.get("authorization", "")
        self.is_json = protocol == "http" and "json" in headers.get("content-type", "").lower()
        chosen = headers.get(REQUEST_ID_HEADER, "")
        self.request_id: str = chosen if _REQUEST_ID.fullmatch(chosen) else secrets.token_hex(8)


class Gateway:
    def __init__(
        self,
        rpcs: list[Rpc],
        keys: ApiKeys,
        link_key: Callable[[str], Awaitable[str | None]],
        converter: Converter,
        settings: Settings,
    ) -> None:
        self.rpcs, self.keys, self._link_key = rpcs, keys, link_key
        self.intake = Intake(settings.max_held_mb)
        self.uploads = Uploads(settings.max_uploads, settings.max_upload_time)
        self.draining = False
        self.open_calls = 0
        self._converter, self._max_open_calls = converter, settings.max_open_calls
        metrics.start_at_zero([*(rpc.name for rpc in rpcs), _BOARD, "other"])

    async def screen(self, path: str, envelope: Envelope) -> None:
        """Refuses a caller without a valid key, before its request takes any memory."""
        try:
            await self.identify(path, envelope.authorization)
        except RefusalError as refusal:
            self.record_unread(path, envelope, refusal)
            raise

    def record_unread(self, path: str, envelope: Envelope, refusal: RefusalError) -> None:
        name = next((rpc.name for rpc in self.rpcs if rpc.path == path), "other")
        logs.request_id.set(envelope.request_id)
        _record(name, envelope, "", refusal.code)

    async def unary(self, rpc: Rpc, data: Spool, envelope: Envelope) -> Spool:
        async with self._call(rpc, data, envelope) as (request, caller):
            response = await rpc.handler(request, caller)
            return await self._encode(rpc, response, envelope)

    async def stream(self, rpc: Rpc, data: Spool, envelope: Envelope) -> AsyncGenerator[Spool]:
        async with (
            self._call(rpc, data, envelope) as (request, caller),
            aclosing(rpc.handler(request, caller)) as responses,
        ):
            async for response in responses:
                yield await self._encode(rpc, response, envelope)

    async def board_route(
        self, answer: Callable[[Caller], Awaitable[Spool]], data: Spool, envelope: Envelope
    ) -> Spool:
        async with self._admitted(_BOARD, BOARD_ROUTES, data, envelope) as (owner, _):
            return await answer(Caller(owner, envelope.deadline, data))

    @asynccontextmanager
    async def _call(
        self, rpc: Rpc, data: Spool, envelope: Envelope
    ) -> AsyncIterator[tuple[Message, Caller]]:
        """Gives the request's outline."""
        async with self._admitted(rpc.name, rpc.path, data, envelope) as (owner, hold):
            request, whole = await self._read(rpc, data, envelope, hold)
            yield request, Caller(owner, envelope.deadline, whole)

    @asynccontextmanager
    async def _admitted(
        self, name: str, path: str, data: Spool, envelope: Envelope
    ) -> AsyncIterator[tuple[str, Callable[[int], None]]]:
        """Gives the key's name and a share. Records the call, and lets out only a RefusalError."""
        logs.request_id.set(envelope.request_id)
        owner, code = "", StatusCode.CANCELLED
        self.open_calls += 1
        try:
            owner = await self.identify(path, envelope.authorization)
            self._check_room()
            with self.intake.share() as hold:
                hold(len(data))
                yield owner, hold
            code = StatusCode.OK
        except Exception as error:
            refusal = refusal_for(error)
            code = refusal.code
            raise refusal from None
        finally:
            self.open_calls -= 1
            _record(name, envelope, owner, code)

    async def identify(self, path: str, authorization: str) -> str:
        """The key's name. A tablet's link stands for a key in calls on plants alone."""
        secret = authorization.removeprefix("Bearer ")
        if secret.startswith(LINK_SECRET_PREFIX) and path.startswith(PLANT_CALLS):
            if key := await self._link_key(secret):
                return key
            if not self.keys:  # or a link that was revoked would count as anyone
                raise RefusalError("KEY_REFUSED", "this link has been revoked")
        return self.keys.identify(authorization)

    async def _read(
        self, rpc: Rpc, data: Spool, envelope: Envelope, hold: Callable[[int], None]
    ) -> tuple[Message, Spool]:
        how = Encoding(
            rpc.request_type.DESCRIPTOR.full_name, envelope.is_json, envelope.is_compressed
        )
        whole, outline = await self._converter.decode(data, how)
        hold(max(len(data), len(whole)))
        data.discard()
        return read_outline(bytes(outline), rpc.request_type), whole

    async def _encode(self, rpc: Rpc, response: Message | Spool, envelope: Envelope) -> Spool:
        data = response if isinstance(response, Spool) else Spool(response.SerializeToString())
        return await self._converter.to_json(data, rpc.response_name) if envelope.is_json else data

    def _check_room(self) -> None:
        if self.draining:
            raise shutting_down()
        if self.open_calls > self._max_open_calls:
            message = f"calls fill the limit max_open_calls ({self._max_open_calls})"
            raise RefusalError("SERVER_BUSY", message, USUAL_RETRY)


def refusal_for(error: Exception) -> RefusalError:
    if isinstance(error, RefusalError):
        return error
    if isinstance(error, InvalidInputError):
        return BadRequestError(error.errors)
    logs.error("call failed", error=logs.trace(error))
    return failure_of(error)


def _record(rpc: str, envelope: Envelope, owner: str, code: StatusCode) -> None:
    seconds = time.monotonic() - envelope.began
    protocol = envelope.protocol

    def write() -> None:
        metrics.CALLS.labels(rpc, protocol, code.name).inc()
        metrics.CALL_SECONDS.labels(rpc).observe(seconds)
        elapsed = round(seconds, 4)
        logs.info("call", rpc=rpc, protocol=protocol, code=code.name, seconds=elapsed, key=owner)
        if code is StatusCode.UNAUTHENTICATED:
            # Only a proxy that overwrites this header makes it true.
            claimed = _ADDRESSES.fullmatch(envelope.forwarded_for)
            forwarded = {"forwarded_for": claimed[0]} if claimed else {}
            logs.warning("key refused", protocol=protocol, peer=envelope.peer, **forwarded)

    asyncio.get_running_loop().call_soon(write)  # once the answer is on its way
