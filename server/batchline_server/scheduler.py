"""SchedulerService: chooses a process for each call, and answers before its deadline."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable, Sequence
from typing import TypeAlias

from batchline.field_errors import InvalidInputError
from batchline.v1 import scheduler_service_pb2 as whole
from batchline_server.converter import Converter
from batchline_server.errors import shutting_down
from batchline_server.gateway import Caller
from batchline_server.outlines import pb
from batchline_server.spools import Spool
from batchline_server.workers.answers import brings_plan, count_solve, response_of
from batchline_server.workers.compiler import Compiler
from batchline_server.workers.pool import QUICK_PATIENCE, Pool
from batchline_server.workers.process import OVERRUN, Task
from batchline_server.workers.wire import Kind
from batchline_server.wrappers import unwrap, wrap
from batchline_solver import api
from batchline_solver.engine.limits import Limits

# A request this small is tried on a quick process. If it needs more than a slice of time after
# all, it starts again on a solver process.
SMALL_BYTES = 16 * 1024
SMALL_ORDERS = 50
SMALL_BATCHES = 2000
SMALL_EVALUATION_BYTES = 128 * 1024  # checking a plan is far cheaper than making one
DEFAULT_CONTENDERS = 2
# Fields that follow a message in the binary format are set in it.
_FINAL = Spool(pb.StreamSolveResponse(final=True).SerializeToString())
_BY_HEURISTIC = Spool(pb.SolveRequest(solver=pb.SOLVER_HEURISTIC).SerializeToString())

_Timed: TypeAlias = pb.SolveRequest | pb.CompareRequest | pb.PromiseRequest | pb.ReplanRequest
Request: TypeAlias = _Timed | pb.EvaluateRequest
_OnProgress: TypeAlias = Callable[[Spool], None] | None
_Solvers: TypeAlias = Sequence["pb.Solver.ValueType"]


class Scheduler:
    def __init__(
        self, quick: Pool, solvers: Pool, compiler: Compiler, converter: Converter, limits: Limits
    ) -> None:
        self._quick, self._solvers, self._compiler = quick, solvers, compiler
        self._converter, self._limits = converter, limits

    async def Solve(self, request: pb.SolveRequest, caller: Caller) -> Spool:
        return await self._solve(request, caller, None)

    async def StreamSolve(
        self, stream: pb.StreamSolveRequest, caller: Caller
    ) -> AsyncIterator[Spool]:
        # Only the newest progress is kept, so a slow reader costs no memory.
        newest, changed = Spool(), asyncio.Event()

        def on_progress(progress: Spool) -> None:
            nonlocal newest
            newest = progress
            changed.set()

        caller = caller._replace(request=unwrap(caller.request))
        solving = asyncio.create_task(self._solve(stream.request, caller, on_progress))
        solving.add_done_callback(lambda _: changed.set())
        try:
            while await changed.wait() and not solving.done():
                changed.clear()
                yield wrap(newest)
            yield wrap(solving.result()) + _FINAL
        finally:
            solving.cancel()

    async def Compare(self, request: pb.CompareRequest, caller: Caller) -> Spool:
        runs = len(request.contenders) or DEFAULT_CONTENDERS
        patience = runs * await self._patience(request, caller)
        task = _task(Kind.COMPARE, caller, patience)
        await self._run(task, request, caller, [entry.solver for entry in request.contenders])
        return response_of(task, pb.CompareResponse).whole

    async def Evaluate(self, request: pb.EvaluateRequest, caller: Caller) -> Spool:
        task = None
        if len(caller.request) <= SMALL_EVALUATION_BYTES:
            task = await self._try_quickly(Kind.EVALUATE, caller)
        if task is None:
            task = _task(Kind.EVALUATE, caller, self._limits.max_time_limit)
            await self._run(task, request, caller, [])
        return response_of(task, pb.EvaluateResponse).whole

    async def Promise(self, request: pb.PromiseRequest, caller: Caller) -> Spool:
        task = _task(Kind.PROMISE, caller, await self._patience(request, caller))
        await self._run(task, request, caller, [pb.SOLVER_AUTO])
        return response_of(task, pb.PromiseResponse).whole

    async def Replan(self, request: pb.ReplanRequest, caller: Caller) -> Spool:
        task = _task(Kind.REPLAN, caller, await self._patience(request, caller))
        task.brings_plan = True
        await self._run(task, request, caller, [request.solver])
        reply = response_of(task, pb.ReplanResponse)
        count_solve(reply.outline.response)
        return reply.whole

    async def _solve(
        self, request: pb.SolveRequest, caller: Caller, on_progress: _OnProgress
    ) -> Spool:
        if request.validate_only:
            return await self._converter.run(Kind.SOLVE, caller.request)
        task = await self._solve_quickly(request, caller)
        if task is None:
            task = _task(Kind.SOLVE, caller, await self._patience(request, caller))
            task.on_progress, task.brings_plan = on_progress, brings_plan(request)
            await self._run(task, request, caller, [request.solver])
        response = response_of(task, pb.SolveResponse)
        count_solve(response.outline)
        return response.whole

    async def _solve_quickly(self, request: pb.SolveRequest, caller: Caller) -> Task | None:
        orders = _count_orders_if_small(caller.request)
        if orders is not None and request.solver == pb.SOLVER_HEURISTIC:
            return await self._try_quickly(Kind.SOLVE, caller)
        # Auto begins with the heuristic, which often proves one order's plan: no need to queue.
        is_auto = request.solver in (pb.SOLVER_UNSPECIFIED, pb.SOLVER_AUTO)
        if is_auto and orders == 1 and not self._solvers.has_idle_process:
            heuristic = caller._replace(request=caller.request + _BY_HEURISTIC)
            task = await self._try_quickly(Kind.SOLVE, heuristic)
            if task and response_of(task, pb.SolveResponse).outline.status == pb.STATUS_OPTIMAL:
                return task
        return None

    async def _try_quickly(self, kind: Kind, caller: Caller) -> Task | None:
        task = _task(kind, caller, QUICK_PATIENCE)
        await _run_on(self._quick, task, caller)
        return None if task.interruption == pb.STOP_REASON_TIME_LIMIT else task

    async def _run(self, task: Task, request: Request, caller: Caller, solvers: _Solvers) -> None:
        if not self._solvers.has_idle_process:
            # A bad request should not queue for its refusal, nor a large one be read in vain.
            if len(task.request) > SMALL_BYTES:
                self._solvers.check_room()
            await self._converter.validate(caller.request, request.DESCRIPTOR.full_name)
        self._compiler.start_for(solvers)
        await _run_on(self._solvers, task, caller)

    async def _patience(self, request: _Timed, caller: Caller) -> float:
        try:
            return api.time_limit(request.budget, self._limits) + OVERRUN
        except InvalidInputError:
            # It lists the other problems too.
            await self._converter.validate(caller.request, request.DESCRIPTOR.full_name)
            raise


async def _run_on(pool: Pool, task: Task, caller: Caller) -> None:
    # Halfway between the solver's deadline and the caller's, go with what there is.
    await pool.run(task, give_up_at=(task.deadline + caller.deadline) / 2)
    if task.started_at is None:
        if task.interruption == pb.STOP_REASON_SHUTDOWN:
            raise shutting_down()
        raise pool.too_busy("no solver process came free before the call's deadline")


def _task(kind: Kind, caller: Caller, patience: float) -> Task:
    data, deadline = caller.request, caller.deadline
    if deadline < math.inf:
        # Time to check the plan, encode it and send it, all of which grow with the request.
        left = max(0.0, deadline - time.monotonic())
        deadline -= min(0.3 + 0.02 * min(left, 60) + 1e-5 * len(data), 0.4 * left)
    return Task(kind, data, deadline, patience)


def _count_orders_if_small(request: Spool) -> int | None:
    if len(request) > SMALL_BYTES:
        return None
    instance = whole.SolveRequest.FromString(bytes(request)).instance
    capacities = [machine.capacity for stage in instance.stages for machine in stage.machines]
    parts = sum(order.quantity for order in instance.orders)
    few_batches = parts * len(instance.stages) <= SMALL_BATCHES * min(capacities, default=1)
    return len(instance.orders) if few_batches and len(instance.orders) <= SMALL_ORDERS else None
