"""Runs a described call over gRPC, blocking or on asyncio. Only the waiting differs."""

import asyncio
import threading
import time
from collections.abc import AsyncGenerator, Generator
from contextlib import closing
from typing import Any

import grpc

from batchline.v1.job_service_pb2_grpc import JobServiceStub
from batchline.v1.plant_service_pb2_grpc import PlantServiceStub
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
from batchline_client.remote.rpc import BlockingTransport, Result, Rpc, Steps

# A stream that has worked is worth more patience: its server is probably restarting.
_PATIENCE_OF_STREAMS = 5
_STUBS = (
    SchedulerServiceStub,
    JobServiceStub,
    ReportServiceStub,
    ServerServiceStub,
    PlantServiceStub,
)


class _Connection:
    _grpc: Any  # grpc or grpc.aio

    def __init__(
        self, address: str, api_key: str | None, tls: Tls | bool | None, retries: int
    ) -> None:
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
        retries = self._retries * (_PATIENCE_OF_STREAMS if rpc.patient else 1)
        return Attempts(retries if rpc.repeatable else 0, rpc.timeout)

    def _send(self, rpc: Rpc[Result], attempts: Attempts) -> Any:
        self._open()
        headers = (
            (*self._metadata, ROOM_FOR_ERRORS) if attempts.wants_all_errors else self._metadata
        )
        method = self._methods[rpc.method]
        return method(rpc.request, timeout=attempts.seconds_left(), metadata=headers)

    def _delivered(self, rpc: Rpc[Result], attempts: Attempts) -> None:
        attempts.allow(self._retries * _PATIENCE_OF_STREAMS if rpc.resumable else 0)


class GrpcTransport(_Connection, BlockingTransport):
    _grpc = grpc

    def close(self) -> None:
        self._open().close()

    def unary(self, rpc: Rpc[Result]) -> Result:
        attempts = self._attempts(rpc)
        while True:
            try:
                return rpc.unwrap(self._send(rpc, attempts))
            except grpc.RpcError as failure:
                time.sleep(attempts.pause_after(failure))

    def stream(self, rpc: Rpc[Result]) -> Generator[Result, None, None]:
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


class AsyncTransport(_Connection):
    _grpc = grpc.aio

    async def close(self) -> None:
        await self._open().close()

    async def unary(self, rpc: Rpc[Result]) -> Result:
        attempts = self._attempts(rpc)
        while True:
            try:
                return rpc.unwrap(await self._send(rpc, attempts))
            except grpc.RpcError as failure:
                await asyncio.sleep(attempts.pause_after(failure))

    async def stream(self, rpc: Rpc[Result]) -> AsyncGenerator[Result, None]:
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

    async def last(self, rpc: Rpc[Result]) -> Result:
        async for result in self.stream(rpc):
            last = result
        return last

    async def steps(self, steps: Steps[Result]) -> Result:
        result = None
        with closing(steps):
            while True:
                try:
                    step = steps.send(result)
                except StopIteration as end:
                    outcome: Result = end.value
                    return outcome
                if isinstance(step, Rpc):
                    result = await self.unary(step)
                else:
                    await asyncio.sleep(step)
