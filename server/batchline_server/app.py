"""Puts the server together, runs it until a signal comes, and drains it."""

import asyncio
import ctypes
import gc
import os
import platform
import signal
import socket
import tempfile
import threading
import time
from contextlib import AsyncExitStack

from batchline.v1 import (
    job_service_pb2,
    plant_service_pb2,
    report_service_pb2,
    scheduler_service_pb2,
    server_service_pb2,
)
from batchline_server import logs
from batchline_server.converter import Converter
from batchline_server.errors import StartupError
from batchline_server.gateway import Gateway, Rpc, rpcs_of
from batchline_server.jobs.database import Database, default_location
from batchline_server.jobs.service import JobService
from batchline_server.jobs.system import JobSystem
from batchline_server.plants.record import Record
from batchline_server.plants.service import PlantService
from batchline_server.plants.watches import Watches
from batchline_server.reports import ReportService
from batchline_server.scheduler import Scheduler
from batchline_server.security import Security
from batchline_server.server_info import ServerService
from batchline_server.settings import MEBIBYTE, Settings
from batchline_server.transport import sockets
from batchline_server.transport.board import Board
from batchline_server.transport.grpc_server import GrpcServer
from batchline_server.transport.http_server import HttpServer
from batchline_server.workers.compiler import Compiler, spare_cache
from batchline_server.workers.pool import Pool
from batchline_server.workers.wire import Role

MAX_WAITING_QUICK_CALLS = 1024
JOB_POOL_ROOM = 1024  # never filled: the queue deals out no more jobs than there are processes
LAST_ANSWERS_TIME = 3.0
EXIT_TIME = 3.0
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3


async def serve(settings: Settings, security: Security) -> None:
    async with AsyncExitStack() as cleanup:
        server = _Server(settings, security, cleanup)
        await server.start()
        await server.stopping.wait()
        await server.drain()
    logs.info("stopped")
    # Python waits for threads, and those of DBOS retry for as long as the database is down.
    last_resort = threading.Timer(EXIT_TIME, os._exit, [0])
    last_resort.daemon = True
    last_resort.start()


def _give_back_large_blocks() -> None:
    """By default glibc keeps freed blocks of up to 32 MiB for reuse, and for each thread apart."""
    if platform.libc_ver()[0] == "glibc":
        for threshold in (M_TRIM_THRESHOLD, M_MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(threshold, MEBIBYTE)


class _Server:
    def __init__(self, settings: Settings, security: Security, cleanup: AsyncExitStack) -> None:
        self._settings, self._cleanup = settings, cleanup
        self.stopping = asyncio.Event()
        self._drain_until = 0.0
        under_nohup = signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
        for number in (signal.SIGTERM, signal.SIGINT, *([] if under_nohup else [signal.SIGHUP])):
            asyncio.get_running_loop().add_signal_handler(number, self._on_signal)

        sockets.allow_open_files()
        _give_back_large_blocks()
        cleanup.enter_context(spare_cache())
        self._compiler = Compiler(on_ready=self._load_search)
        cleanup.push_async_callback(self._compiler.close)
        self._database = Database(self._database_location())
        cleanup.callback(self._database.close)
        self._record = Record(self._database, settings)
        self._job_pool = self._pool(Role.JOB, settings.job_processes, JOB_POOL_ROOM)
        self._jobs = JobSystem(
            self._database, self._record, self._job_pool, self._compiler, settings
        )
        self._quick = self._pool(Role.QUICK, settings.quick_processes, MAX_WAITING_QUICK_CALLS)
        self._solvers = self._pool(
            Role.SOLVER, settings.solver_processes, settings.max_waiting_calls
        )
        self._call_pools = [] if settings.worker_only else [self._quick, self._solvers]
        self._reports = self._pool(Role.REPORT, settings.report_processes, MAX_WAITING_QUICK_CALLS)
        self._plants = self._pool(Role.PLANT, settings.plant_processes, MAX_WAITING_QUICK_CALLS)
        # Never full and never stopped early, so that an answer once found is always written out.
        self._converters = self._pool(
            Role.CONVERTER, settings.converter_processes, settings.max_open_calls
        )
        converter = Converter(self._quick, self._converters, settings)
        watches = Watches(self._record.sequence, self.stopping)
        plants = PlantService(
            self._database, self._reports, self._plants, self._jobs.proposals, watches
        )
        rpcs = [] if settings.worker_only else self._rpcs(converter, plants)
        self._gateway = Gateway(rpcs, security.keys, self._record.link_key, converter, settings)
        board = Board(self._gateway, plants.board_route, settings, security) if rpcs else None
        self._grpc = (
            None if settings.worker_only else GrpcServer(self._gateway, settings, security.tls)
        )
        self._http = HttpServer(self._gateway, board, settings, security.tls)

    async def start(self) -> None:
        # Where there are calls to serve, the processes for jobs start with the first job.
        pools = self._call_pools or [self._job_pool]
        if self._call_pools and not self._settings.compile_on_demand:
            pools = [*pools, self._converters, self._reports, self._plants]
        for pool in pools:
            pool.start()
        address = str(self._grpc.address) if self._grpc else None
        await self._jobs.start(place=f"{socket.gethostname()} {address or self._http.url}")
        try:
            await asyncio.gather(*(pool.wait_until_ready() for pool in pools))
        except StartupError:
            await self._jobs.stop()
            raise
        if not self._settings.compile_on_demand:
            self._compiler.start()
        gc.freeze()  # later collections skip all that was loaded, and so hold up no call
        self._http.start()
        if self._grpc:
            await self._grpc.start()
        logs.info(
            "ready",
            grpc=address,
            http=self._http.url,
            database=self._database.label,
            worker=self._jobs.worker_id,
        )
        doors = f"gRPC {address}" if address else "jobs only"
        print(f"batchline-server is ready: {doors}, HTTP {self._http.url}", flush=True)

    async def drain(self) -> None:
        logs.info("draining", calls=self._gateway.open_calls)
        self._gateway.draining = True
        if self._grpc:
            await self._grpc.report_not_serving()
        await asyncio.gather(self._jobs.stop(), self._finish_calls())
        await asyncio.gather(self._http.stop(), *([self._grpc.stop(1)] if self._grpc else []))

    async def _finish_calls(self) -> None:
        await self._wait_for_calls()
        for pool in (*self._call_pools, self._reports, self._plants):
            pool.stop_tasks()
        self._drain_until = time.monotonic() + LAST_ANSWERS_TIME
        await self._wait_for_calls()

    async def _wait_for_calls(self) -> None:
        while self._gateway.open_calls and time.monotonic() < self._drain_until:
            await asyncio.sleep(0.05)

    def _on_signal(self) -> None:
        """A second signal ends the wait for running calls."""
        patience = 0 if self.stopping.is_set() else self._settings.drain_time
        self._drain_until = time.monotonic() + patience
        self.stopping.set()

    def _load_search(self) -> None:
        for pool in (self._job_pool, *self._call_pools):
            pool.load_search()

    def _rpcs(self, converter: Converter, plants: PlantService) -> list[Rpc]:
        settings, store = self._settings, self._jobs.store
        scheduler = Scheduler(
            self._quick, self._solvers, self._compiler, converter, settings.limits
        )
        return [
            *rpcs_of(scheduler_service_pb2.DESCRIPTOR, scheduler),
            *rpcs_of(job_service_pb2.DESCRIPTOR, JobService(store, converter, self.stopping)),
            *rpcs_of(plant_service_pb2.DESCRIPTOR, plants),
            *rpcs_of(report_service_pb2.DESCRIPTOR, ReportService(store, converter)),
            *rpcs_of(server_service_pb2.DESCRIPTOR, ServerService(settings)),
        ]

    def _pool(self, role: Role, size: int, max_waiting: int) -> Pool:
        pool = Pool(role, size, max_waiting, self._settings, self._compiler.start_again)
        self._cleanup.push_async_callback(pool.close)
        return pool

    def _database_location(self) -> str:
        if self._settings.database is not None:
            return self._settings.database
        if port := self._settings.listen.port:
            return default_location(port)
        logs.warning("with port 0 and no --database, jobs and plants end with this server")
        folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="batchline-"))
        return f"{folder}/jobs.sqlite"
