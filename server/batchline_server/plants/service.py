"""PlantService: hands each call to a process that keeps plants in memory."""

import json
import math
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import aclosing, suppress
from functools import partial

from google.protobuf.message import Message

from batchline.field_errors import InvalidInputError
from batchline.v1.plant_service_pb2 import WatchPlantRequest, WatchPlantResponse
from batchline.v1.scheduler_service_pb2 import (
    STOP_REASON_CANCELLED,
    STOP_REASON_DEADLINE,
    STOP_REASON_MEMORY_LIMIT,
    STOP_REASON_SHUTDOWN,
    STOP_REASON_TIME_LIMIT,
)
from batchline_server.errors import DatabaseDownError, RefusalError, shutting_down
from batchline_server.gateway import Caller
from batchline_server.jobs.database import Database
from batchline_server.jobs.engines import LONGEST_PLANT_CALL
from batchline_server.jobs.proposals import ProposalJobs
from batchline_server.plants.watches import Watches
from batchline_server.spools import Spool
from batchline_server.workers.pool import Pool
from batchline_server.workers.process import Task
from batchline_server.workers.wire import Kind

_REPORTS = ("SubmitReports", "RetractReport")
_PROPOSALS = ("ProposePlan", "ProposePromise")


class PlantService:
    """Reports have processes of their own, so that none waits for an import or a long list."""

    def __init__(
        self,
        database: Database,
        reports: Pool,
        others: Pool,
        proposals: ProposalJobs,
        watches: Watches,
    ) -> None:
        self._database, self._reports, self._others = database, reports, others
        self._proposals, self._watches = proposals, watches
        for pool in (reports, others):
            database.on_hang_up(partial(pool.end_tasks, STOP_REASON_CANCELLED))

    def __getattr__(self, rpc: str) -> Callable[[Message, Caller], Awaitable[Spool]]:
        """The handler of any unary RPC."""
        return partial(self._call, rpc)

    async def WatchPlant(
        self, request: WatchPlantRequest, caller: Caller
    ) -> AsyncIterator[WatchPlantResponse]:
        async with aclosing(self._watches.follow(request.name, caller.owner)) as sequences:
            async for sequence in sequences:
                yield WatchPlantResponse(sequence=sequence)

    async def board_route(self, name: str, caller: Caller) -> Spool:
        """The caller's request and the answer are JSON."""
        return await self._run(Kind.BOARD_ROUTE, name, caller, self._others)

    async def _call(self, rpc: str, _outline: Message, caller: Caller) -> Spool:
        pool = self._reports if rpc in _REPORTS else self._others
        answer = await self._run(Kind.PLANT_CALL, rpc, caller, pool)
        if rpc in _PROPOSALS:
            with suppress(DatabaseDownError):  # the proposal is stored, so upkeep will queue it
                async with self._database.impatiently():
                    await self._proposals.queue_unsolved()
        return answer

    async def _run(self, kind: Kind, name: str, caller: Caller, pool: Pool) -> Spool:
        self._database.check_answers()
        detail = json.dumps([self._database.access, name, caller.owner])
        task = Task(kind, caller.request, math.inf, LONGEST_PLANT_CALL, detail, runs_to_end=True)
        await pool.run(task, caller.deadline)
        if not task.answered:
            raise self._failure(task)
        return task.best

    def _failure(self, task: Task) -> Exception:
        if task.errors:
            return InvalidInputError(task.errors)
        if isinstance(task.refusal, DatabaseDownError):
            return self._database.logged(task.refusal)
        if task.refusal:
            return task.refusal
        if task.interruption == STOP_REASON_CANCELLED:  # a caller that cancels is not answered
            return self._database.silence()
        if task.interruption == STOP_REASON_SHUTDOWN:
            return shutting_down()
        if task.interruption in (STOP_REASON_DEADLINE, None):  # it was waiting, or it runs on
            return RefusalError("DEADLINE_PASSED", "the call's deadline came")
        if task.interruption == STOP_REASON_MEMORY_LIMIT:
            message = "the call passed the server's memory cap (--max-memory-mb)"
            return RefusalError("MEMORY_LIMIT", message)
        if task.interruption == STOP_REASON_TIME_LIMIT:
            message = f"the call was given up after {LONGEST_PLANT_CALL:g} s"
            return RefusalError("CALL_TOO_LONG", message)
        message = "the process that served the call died; repeat it with the same request id"
        return RefusalError("PROCESS_DIED", message)
