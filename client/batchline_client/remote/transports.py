"""Runs a described call, blocking or on asyncio. Only the waiting differs between the two."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import AsyncGenerator, Callable, Generator
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

import grpc
from google.protobuf.message import Message

from batchline.v1.job_service_pb2_grpc import JobServiceStub
from batchline.v1.report_service_pb2_grpc import ReportServiceStub
from batchline.v1.scheduler_service_pb2_grpc import SchedulerServiceStub
from batchline.v1.server_service_pb2_grpc import ServerServiceStub
from batchline_client.remote.channel import (
    ROOM_FOR_ERRORS,
    Tls,
    channel_options,
    credentials,
    metadata,
)
from batchline_client.remote.failures import Attempts

Result = TypeVar("Result")

# A stream that has worked is worth more patience: its server is probably restarting.
_PATIENCE_OF_STREAMS = 5
_STUBS = (SchedulerServiceStub, JobServiceStub, ReportServiceStub, ServerServiceStub)


@dataclass(frozen=True)
class Rpc(Generic[Result]):
    method: str
    request: Message
    timeout: float | None
    unwrap: Callable[[Any], Result]  # picks the result out of a response
    repeatable: bool = True
    resumable: bool = False  # a stream that may be opened again after it has delivered


class Transport:
    _grpc: Any  # grpc or grpc.aio

    def __init__(
        self,
        address: str,
        *,
        api_key: str | None = None,
        tls: Tls | bool | None = None,
        retries: int = 4,
    ) -> None:
        """`address` is HOST:PORT. Nothing is sent before the first call.

        `tls` is True for a server that a public authority vouches for, or a Tls. Without it the
        connection is unencrypted, and a key is sent to another machine only if `tls` is False.
        `retries` is how often to repeat a call that is safe to repeat; 0 for never.
        """
        self._address = address
        self._metadata = metadata(address, api_key, tls)
        self._credentials = credentials(tls)
        self._retries = retries
        self._opening = threading.Lock()
        self._opened: Any = None
        self._methods: dict[str, Any] = {}

    def _open(self) -> Any:
        """The channel. It is made on first use, since an asyncio one belongs to its loop."""
        with self._opening:
            if self._opened is None:
                options = channel_options(self._address)
                if self._credentials is None:
                    self._opened = self._grpc.insecure_channel(self._address, options)
                else:
                    self._opened = self._grpc.secure_channel(
                        self._address, self._credentials, options
                    )
                for stub in _STUBS:
                    self._methods |= vars(stub(self._opened))
            return self._opened

    def _attempts(self, rpc: Rpc[Result]) -> Attempts:
        return Attempts(self._retries if rpc.repeatable else 0, rpc.timeout)

    def _send(self, rpc: Rpc[Result], attempts: Attempts) -> Any:
        self._open()
        headers = (
            (*self._metadata, ROOM_FOR_ERRORS) if attempts.wants_all_errors else self._metadata
        )
        method = self._methods[rpc.method]
        return method(rpc.request, timeout=attempts.seconds_left(), metadata=headers)

    def _delivered(self, rpc: Rpc[Result], attempts: Attempts) -> None:
        attempts.allow(self._retries * _PATIENCE_OF_STREAMS if rpc.resumable else 0)


class BlockingTransport(Transport):
    _grpc = grpc

    def close(self) -> None:
        """Ends the connection, and cancels the calls under way."""
        self._open().close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _unary(self, rpc: Rpc[Result]) -> Result:
        attempts = self._attempts(rpc)
        while True:
            try:
                return rpc.unwrap(self._send(rpc, attempts))
            except grpc.RpcError as failure:
                time.sleep(attempts.pause_after(failure))

    def _stream(self, rpc: Rpc[Result]) -> Generator[Result, None, None]:
        attempts = self._attempts(rpc)
        while True:
            call = self._send(rpc, attempts)
            try:
                for response in call:
                    self._delivered(rpc, attempts)
                    yield rpc.unwrap(response)
                return
            except grpc.RpcError as failure:
                time.sleep(attempts.pause_after(failure))
            finally:
                call.cancel()  # frees the server's worker if the reader leaves early

    def _last(self, rpc: Rpc[Result]) -> Result:
        return deque(self._stream(rpc), maxlen=1).pop()


class AsyncTransport(Transport):
    _grpc = grpc.aio

    async def close(self) -> None:
        """Ends the connection, and cancels the calls under way."""
        await self._open().close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def _unary(self, rpc: Rpc[Result]) -> Result:
        attempts = self._attempts(rpc)
        while True:
            try:
                return rpc.unwrap(await self._send(rpc, attempts))
            except grpc.RpcError as failure:
                await asyncio.sleep(attempts.pause_after(failure))

    async def _stream(self, rpc: Rpc[Result]) -> AsyncGenerator[Result, None]:
        attempts = self._attempts(rpc)
        while True:
            call = self._send(rpc, attempts)
            try:
                async for response in call:
                    self._delivered(rpc, attempts)
                    yield rpc.unwrap(response)
                return
            except grpc.RpcError as failure:
                await asyncio.sleep(attempts.pause_after(failure))
            finally:
                call.cancel()

    async def _last(self, rpc: Rpc[Result]) -> Result:
        async for result in self._stream(rpc):
            last = result
        return last
